"""Pictures of an array and of its correlation, and the plain matrix as a PNG file that reads back."""

from __future__ import annotations

import os

import numpy as np
from numpy.typing import ArrayLike
from PIL import Image, PngImagePlugin

from slpattern.codes.inputs import as_matrix, as_numbers, require_entries
from slpattern.codes.integers import whole
from slpattern.codes.settings import format_value, list_of, parse_number, parse_whole
from slpattern.errors import InputError
from slpattern.files.atomic import replacing
from slpattern.files.images.stills import read_image

PICTURE_SIDE_PX = 768  # a small array is enlarged to about this, which any screen shows whole
MAX_SIDE_PX = 8192  # of an enlarged matrix: 64 megapixels, which viewers still open
GREY_LEVELS = 256
MAX_PLAIN_LEVELS = 16  # in a picture from elsewhere; more come from smoothing or a camera, not from symbols
ROUNDING = 1e-9  # of the peak: the error of the FFT lies below, and must not be stretched over the scale
# Negative, zero and positive correlation: blue, white and red, which colour-blind eyes tell apart too.
DIVERGING_RGB = ((33, 102, 172), (247, 247, 247), (178, 24, 43))
PEAK_RGB = (0, 0, 0)
PEAK_RATIO = (
    2  # a zero shift that stands this far above the rest gets its own colour, to leave them the scale
)
_VALUES_KEY, _CELL_KEY = "slpattern values", "slpattern cell_px"  # text chunks of the PNG


def matrix_picture(array: ArrayLike, *, cell_px: int | None = None) -> np.ndarray:
    """RGB uint8, a square for each entry, in evenly spaced greys from the least value, black, to white."""
    matrix = as_matrix(array)
    grey = _enlarged(_greys(matrix), _cell_px(matrix, cell_px))
    return np.repeat(grey[..., None], 3, axis=2)


def correlation_picture(correlation: ArrayLike) -> np.ndarray:
    """RGB uint8, with the zero shift in the middle: blue below 0, red above, and a lone peak in black.

    Of complex values the magnitude is shown, with the sign of the real part.
    """
    values = as_matrix(correlation)
    signed = np.copysign(np.abs(values), values.real)
    rest = np.abs(signed.ravel()[1:]).max(initial=0)
    lone_peak = signed[0, 0] > PEAK_RATIO * rest
    scale = max(rest, abs(signed[0, 0]) * (ROUNDING if lone_peak else 1)) or 1
    channels = [np.interp(signed / scale, (-1, 0, 1), stops) for stops in zip(*DIVERGING_RGB, strict=True)]
    picture = np.stack(channels, axis=2).round().astype(np.uint8)
    if lone_peak:
        picture[0, 0] = PEAK_RGB
    return _enlarged(np.fft.fftshift(picture, axes=(0, 1)), _cell_px(values, None))


def write_matrix(path: str | os.PathLike[str], matrix: np.ndarray, cell_px: int | None) -> None:
    """Save `matrix_picture` in grey, with the size of a square and the value of each grey as text."""
    values, cell_px = np.unique(matrix), _cell_px(matrix, cell_px)
    if len(values) > GREY_LEVELS:
        raise InputError(f"cannot write {path}: {len(values)} values are too many for a PNG; use CSV or NPY")
    notes = PngImagePlugin.PngInfo()
    notes.add_text(_VALUES_KEY, format_value(values.tolist()))
    notes.add_text(_CELL_KEY, str(cell_px))
    with replacing(path) as file:
        Image.fromarray(_enlarged(_greys(matrix), cell_px)).save(file, "PNG", pnginfo=notes)


def read_matrix(path: str | os.PathLike[str]) -> np.ndarray:
    """The array in a PNG. Without notes, greys count 0, 1, 2… and squares are the largest possible."""
    pixels = read_image(path)
    try:
        if pixels.ndim == 3 and (pixels != pixels[..., :1]).any():
            raise InputError("it is in colour, and a plain matrix is grey")
        grey = pixels[..., 0] if pixels.ndim == 3 else pixels
        with PngImagePlugin.PngImageFile(os.fspath(path)) as image:
            notes = image.info
        return _read_squares(grey, notes.get(_CELL_KEY), notes.get(_VALUES_KEY))
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def _read_squares(grey: np.ndarray, cell_note: str | None, values_note: str | None) -> np.ndarray:
    edges = [np.flatnonzero(np.diff(grey, axis=axis).any(axis=1 - axis)) + 1 for axis in (0, 1)]
    largest = int(np.gcd.reduce(np.concatenate([*edges, grey.shape])))
    cell_px = largest if cell_note is None else whole(parse_whole(cell_note), _CELL_KEY, least=1)
    squares = grey[::cell_px, ::cell_px]
    require_entries(*squares.shape)
    levels = np.unique(squares)
    values = np.arange(len(levels)) if values_note is None else np.array(list_of(parse_number)(values_note))
    if largest % cell_px or len(levels) != len(values):
        raise InputError("it has been resized or edited since it was saved, and no longer shows its array")
    if values_note is None and len(levels) > MAX_PLAIN_LEVELS:
        raise InputError(
            f"it has {len(levels)} greys, so it is a photograph or a smoothed picture, not a plain matrix"
        )
    return as_numbers(values, "its list of values")[np.searchsorted(levels, squares)]


def _greys(matrix: np.ndarray) -> np.ndarray:
    values = np.unique(matrix)
    return (
        np.linspace(0, GREY_LEVELS - 1, len(values)).round().astype(np.uint8)[np.searchsorted(values, matrix)]
    )


def _cell_px(matrix: np.ndarray, cell_px: int | None) -> int:
    if cell_px is None:
        return max(1, PICTURE_SIDE_PX // max(matrix.shape))
    return whole(cell_px, "cell_px for this array", least=1, most=max(1, MAX_SIDE_PX // max(matrix.shape)))


def _enlarged(picture: np.ndarray, cell_px: int) -> np.ndarray:
    return picture.repeat(cell_px, axis=0).repeat(cell_px, axis=1)
