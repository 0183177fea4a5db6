"""The correlations of a marked image with the arrays of its watermark, each with its peak."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from slpattern.plots import drawing
from slpattern.plots.colours import heat

_TILE_PX, _MARGIN_PX, _TITLE_PX = 250, 10, 26
_SLANT, _DEPTH = 0.25, 0.3  # how far the last row lies to the right of the first and below it, in tiles
_ROW_STEP = 3  # more rows of noise would fill the floor
_LEAST_TOP = 10.0  # standard deviations, so that noise alone stays flat


def draw_peaks(correlations: Sequence[np.ndarray]) -> np.ndarray:
    """An RGB picture with a landscape for each. They are in standard deviations, by (down, right) shift."""
    top = max(_LEAST_TOP, *(float(each.max()) for each in correlations))
    tiles = [_landscape(scores, top, number) for number, scores in enumerate(correlations, start=1)]
    across = math.ceil(math.sqrt(len(tiles)))
    tiles += [np.full_like(tiles[0], drawing.BACKGROUND)] * (-len(tiles) % across)
    return np.vstack([np.hstack(tiles[start : start + across]) for start in range(0, len(tiles), across)])


def _landscape(scores: np.ndarray, top: float, number: int) -> np.ndarray:
    tile = np.full((_TILE_PX, _TILE_PX, 3), drawing.BACKGROUND, np.uint8)
    rows, cols = scores.shape
    peak_row, peak_col = divmod(int(scores.argmax()), cols)
    width = _TILE_PX - 2 * _MARGIN_PX
    floor = _TILE_PX - 2 * _MARGIN_PX - _DEPTH * width
    rise = (floor - _TITLE_PX) / top
    for row in range(peak_row % _ROW_STEP, rows, _ROW_STEP):
        x = _MARGIN_PX + width * ((1 - _SLANT) * np.arange(cols) / cols + _SLANT * row / rows)
        points = np.column_stack([x, floor + _DEPTH * width * row / rows - rise * scores[row]])
        heights = np.maximum(scores[row, 1:], scores[row, :-1])
        drawing.strokes(tile, points[:-1], points[1:], heat(heights / top))
    title = f"{number}: {scores.max():.0f} high at {peak_row}, {peak_col}"
    drawing.label(tile, title, np.array([_TILE_PX, _TITLE_PX]) / 2, drawing.INK)
    return tile
