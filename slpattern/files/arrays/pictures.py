"""A matrix as a PNG file that reads back."""

from __future__ import annotations

import os

import numpy as np
from PIL import Image, PngImagePlugin

from slpattern.codes.inputs import as_numbers, require_entries
from slpattern.codes.integers import whole
from slpattern.codes.settings import format_value, list_of, parse_number, parse_whole
from slpattern.errors import InputError
from slpattern.files.atomic import replacing
from slpattern.files.images.stills import read_image
from slpattern.plots.matrices import GREY_LEVELS, matrix_greys, usual_cell_px

MAX_SIDE_PX = 8192  # of an enlarged matrix: 64 megapixels, which viewers still open
MAX_PLAIN_LEVELS = 16  # in a picture from elsewhere; more come from smoothing or a camera, not from symbols
# Text chunks of the PNG.
_VALUES_KEY = "slpattern values"
_CELL_KEY = "slpattern cell_px"


def write_matrix(path: str | os.PathLike[str], matrix: np.ndarray, cell_px: int | None) -> None:
    """Save it in greys, with the size of a square and the value of each grey as text."""
    values = np.unique(matrix)
    if cell_px is None:
        cell_px = usual_cell_px(matrix.shape)
    cell_px = whole(cell_px, "cell_px for this array", least=1, most=max(1, MAX_SIDE_PX // max(matrix.shape)))
    if len(values) > GREY_LEVELS:
        raise InputError(f"cannot write {path}: {len(values)} values are too many for a PNG; use CSV or NPY")
    notes = PngImagePlugin.PngInfo()
    notes.add_text(_VALUES_KEY, format_value(values.tolist()))
    notes.add_text(_CELL_KEY, str(cell_px))
    with replacing(path) as file:
        Image.fromarray(matrix_greys(matrix, cell_px=cell_px)).save(file, "PNG", pnginfo=notes)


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
