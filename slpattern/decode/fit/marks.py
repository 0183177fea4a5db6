"""Read a corner's four marks, knowing nothing of what they should be."""

from __future__ import annotations

import numpy as np

from slpattern.compute.kernels import inline, kernel
from slpattern.compute.plane import clip
from slpattern.compute.simd import load, total, totals
from slpattern.decode.fit.corner import STEP_U, STEP_V, Corner
from slpattern.decode.fit.templates import CELL_WEIGHTS, MARK_WEIGHTS, Template
from slpattern.decode.fit.window import Window

Cells = tuple[float, float, float, float]

CLEAR_MARK = 0.5  # where blur leaves less of a mark, reading it takes more care
SUREST = 4.0  # log odds: one mark in fifty may be misread however clear it looks, through dirt or glare
READING_FLOOR = 0.45  # the error of a reading, whose true value is ±1, where the fit is perfect
READING_NOISE = 1.2  # and how it grows with the misfit: a mark is the mean of a few correlated samples

_MARK_TILES = 4 + STEP_U + 3 * STEP_V


@inline
def cell_greys(window: Window) -> Cells:
    """The four cells, turning from the one towards +u, −v: mark k lies between cells k and k + 1."""
    weights, grey = load(CELL_WEIGHTS, 0), window.grey
    return totals(
        load(grey, 2) * weights, load(grey, 8) * weights, load(grey, 6) * weights, load(grey, 0) * weights
    )


@inline
def cell_swing(cells: Cells) -> float:
    """Half the step between the black cells and the white, with the sign of the corner's polarity."""
    return (cells[1] + cells[3] - cells[0] - cells[2]) / 4


@kernel
def read_marks(template: Template, corner: Corner, window: Window) -> None:
    """Compare each mark with the two cells beside it: about +1 is white, −1 black, and 0 unreadable.

    The readings replace the corner's own four `signs`; the others there tell what blur brings in.
    """
    signs, readings, cells = window.signs, window.readings, cell_greys(window)
    for k in range(4):
        signs[2 + STEP_V[k], 2 + STEP_U[k]] = 0
    for _ in range(1 if template.mark_level > CLEAR_MARK else 2):
        for k in range(4):
            readings[k] = _read_mark(template, corner, window, cells, k)
        for k in range(4):
            signs[2 + STEP_V[k], 2 + STEP_U[k]] = clip(2 * readings[k], -1, 1)


@inline
def _read_mark(template: Template, corner: Corner, window: Window, cells: Cells, k: int) -> float:
    signs, du, dv = window.signs, STEP_U[k], STEP_V[k]
    first, second, weights = cells[k], cells[(k + 1) & 3], load(MARK_WEIGHTS, 0)
    edge, swing = (second - first) * corner.polarity * (0.5 - (k & 1)), abs(cell_swing(cells))
    if not (edge > 0 and total(load(window.seen, _MARK_TILES[k]) * weights) > 0.5):
        return 0.0
    above = (total(load(window.grey, _MARK_TILES[k]) * weights) - (first + second) / 2) / edge
    others = corner.response * template.response_gap[k & 1]
    for side in (-1, 1):
        u, v = 2 + side * dv, 2 + side * du
        others += (signs[v, u] + signs[v + 2 * dv, u + 2 * du]) * template.crosstalk[k & 1, 0]
        others += signs[v + side * du + dv, u + side * dv + du] * template.crosstalk[k & 1, 1]
    reading = (above * template.cell_level - others) / template.mark_level
    return clip(reading, -1, 1) * min(edge / swing, 1.0)


@inline
def note_marks(template: Template, corner: Corner, window: Window, residual: np.ndarray) -> None:
    """Turn readings into the corner's log odds, trusting each less where the fit around it is poor."""
    for k in range(4):
        miss = load(residual, _MARK_TILES[k])
        noise = (
            total(miss * miss * load(CELL_WEIGHTS, 0))
            * (READING_NOISE / (corner.contrast * template.mark_level)) ** 2
        )
        corner.marks[k] = clip(2 * window.readings[k] / (READING_FLOOR**2 + noise), -SUREST, SUREST)
