"""Pictures of a matrix and of its correlation, with a square for each entry."""

from __future__ import annotations

import numpy as np

from slpattern.plots.colours import diverging

GREY_LEVELS = 256

_SIDE_PX = 768  # a small matrix is enlarged to about this, which any screen shows whole
_ROUNDING = 1e-9  # of the peak: the error of the FFT lies below, and must not be stretched over the scale
_PEAK_RGB = (0, 0, 0)
_PEAK_RATIO = 2  # a peak that stands this far above the rest gets its own colour, to leave them the scale


def matrix_picture(matrix: np.ndarray, *, cell_px: int | None = None) -> np.ndarray:
    """RGB uint8, in evenly spaced greys from the least value, black, to white."""
    return np.repeat(matrix_greys(matrix, cell_px=cell_px)[..., None], 3, axis=2)


def matrix_greys(matrix: np.ndarray, *, cell_px: int | None = None) -> np.ndarray:
    """The same in one channel."""
    values = np.unique(matrix)
    greys = np.linspace(0, GREY_LEVELS - 1, len(values)).round().astype(np.uint8)
    return _enlarged(greys[np.searchsorted(values, np.atleast_2d(matrix))], cell_px)


def correlation_picture(correlation: np.ndarray) -> np.ndarray:
    """RGB uint8, with the zero shift in the middle: blue below 0, red above, and a lone peak in black.

    Of complex values the magnitude is shown, with the sign of the real part.
    """
    values = np.atleast_2d(correlation)
    signed = np.copysign(np.abs(values), values.real)
    peak = signed[0, 0]
    rest = np.abs(signed.ravel()[1:]).max(initial=0)
    is_lone_peak = peak > _PEAK_RATIO * rest
    scale = max(rest, _ROUNDING * peak if is_lone_peak else abs(peak)) or 1
    picture = diverging(0.5 + signed / scale / 2)
    if is_lone_peak:
        picture[0, 0] = _PEAK_RGB
    return _enlarged(np.fft.fftshift(picture, axes=(0, 1)), None)


def usual_cell_px(shape: tuple[int, ...]) -> int:
    return max(1, _SIDE_PX // max(shape[:2]))


def _enlarged(picture: np.ndarray, cell_px: int | None) -> np.ndarray:
    cell_px = cell_px or usual_cell_px(picture.shape)
    return picture.repeat(cell_px, axis=0).repeat(cell_px, axis=1)
