"""Measures of the distances by which points miss their model."""

from __future__ import annotations

import math

import numpy as np

_USUAL_DIAGONAL_PX = 2200  # 1080p; in larger images the same flaws of a board make more pixels
_MEDIAN_SQUARE = math.log(2)  # the median of a squared 2-D Gaussian distance, over its mean
_MEDIAN_SQUARE_ONE_WAY = 0.455 / 2  # likewise, of one of its two components


def excess_px(distances: np.ndarray, sigma: np.ndarray, *, one_way: bool = False) -> float:
    """The error that corners have beyond their sigma, as from a bent board. Outliers do not count.

    With `one_way` the distances are from a line, and so hold only one of the error's two directions.
    """
    squares = distances**2 / (_MEDIAN_SQUARE_ONE_WAY if one_way else _MEDIAN_SQUARE) - sigma**2
    return math.sqrt(max(0.0, np.median(squares))) if len(squares) else 0.0


def median_ratio(distances: np.ndarray, sigma: np.ndarray, *, one_way: bool = False) -> float:
    """How many times their sigma the corners are off. Outliers do not count."""
    usual = _MEDIAN_SQUARE_ONE_WAY if one_way else _MEDIAN_SQUARE
    return float(np.median(distances / sigma)) / math.sqrt(usual) if len(sigma) else 1.0


def rms(errors: np.ndarray) -> float:
    """The root mean square length of (N, 2) errors."""
    return math.sqrt((errors**2).sum() / max(len(errors), 1))


def image_scale(size: tuple[int, int]) -> float:
    """The factor by which limits in pixels grow for a large image."""
    return max(1.0, math.hypot(*size) / _USUAL_DIAGONAL_PX)
