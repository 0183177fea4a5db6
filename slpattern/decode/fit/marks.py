"""Read a corner's four marks, knowing nothing of what they should be, and weigh them against an ID."""

from __future__ import annotations

import math

import numpy as np

from slpattern.compute.kernels import inline, kernel
from slpattern.compute.simd import load, total
from slpattern.decode.fit.corner import STEPS, Corner
from slpattern.decode.fit.model import nearest_template
from slpattern.decode.fit.templates import CELL_WEIGHTS, MARK_WEIGHTS, Template
from slpattern.decode.fit.window import Window

Cells = tuple[float, float, float, float]

CLEAR_MARK = 0.5  # where blur leaves less of a mark, reading it takes more care
MARK_TILES = (5, 7, 3, 1)  # in the order of STEPS
SUREST = 4.0  # log odds: one mark in fifty may be misread however clear it looks, through dirt or glare
READING_FLOOR = 0.45  # the error of a reading, whose true value is ±1, where the fit is perfect
READING_NOISE = 1.2  # and how it grows with the misfit: a mark is the mean of a few correlated samples
CROSSTALK = 0.04  # of the contrast: what is left unexplained of other marks
UNSEEN_CROSSTALK = 0.1  # and of each cell that lies outside the image
FAINTEST_EDGE = 0.2  # an edge with less of the corner's contrast is hidden, and so is its mark


@inline
def cell_greys(window: Window) -> Cells:
    """The four cells, turning from the one towards +u, −v: mark k lies between cells k and k + 1."""
    weights = load(CELL_WEIGHTS, 0)
    return (
        total(load(window.grey, 2) * weights),
        total(load(window.grey, 8) * weights),
        total(load(window.grey, 6) * weights),
        total(load(window.grey, 0) * weights),
    )


@inline
def cell_swing(cells: Cells) -> float:
    """Half the step between the black cells and the white, with the sign of the corner's polarity."""
    return (cells[1] + cells[3] - cells[0] - cells[2]) / 4


@kernel
def read_marks(templates: np.ndarray, corner: Corner, window: Window) -> None:
    """Compare each mark with the two cells beside it: about +1 is white, −1 black, and 0 unreadable.

    The readings replace the corner's own four `signs`; the others there tell what blur brings in.
    """
    template, signs, readings = nearest_template(templates, corner, window), window.signs, window.readings
    cells = cell_greys(window)
    for du, dv in STEPS:
        signs[2 + dv, 2 + du] = 0
    for _ in range(1 if template.mark_level > CLEAR_MARK else 2):
        for k in range(4):
            readings[k] = _read_mark(template, corner, window, cells, k)
        for k in range(4):
            signs[2 + STEPS[k][1], 2 + STEPS[k][0]] = min(max(2 * readings[k], -1.0), 1.0)


@inline
def _read_mark(template: Template, corner: Corner, window: Window, cells: Cells, k: int) -> float:
    signs = window.signs
    first, second, weights = cells[k], cells[(k + 1) & 3], load(MARK_WEIGHTS, 0)
    edge, swing = (second - first) * corner.polarity * (0.5 - (k & 1)), abs(cell_swing(cells))
    if not (edge > FAINTEST_EDGE * swing and total(load(window.seen, MARK_TILES[k]) * weights) > 0.5):
        return 0.0
    above = (total(load(window.grey, MARK_TILES[k]) * weights) - (first + second) / 2) / edge
    others = corner.swell * template.swell_gap[k & 1]
    du, dv = STEPS[k]
    for side in (-1, 1):
        u, v = 2 + side * dv, 2 + side * du
        others += (signs[v, u] + signs[v + 2 * dv, u + 2 * du]) * template.crosstalk[k & 1, 0]
        others += signs[v + side * du + dv, u + side * dv + du] * template.crosstalk[k & 1, 1]
    reading = (above * template.cell_level - others) / template.mark_level
    return min(max(reading, -1.0), 1.0) * min(edge / swing, 1.0)


@inline
def note_marks(templates: np.ndarray, corner: Corner, window: Window, residual: np.ndarray) -> None:
    """Turn readings into the corner's log odds, trusting each less where the fit around it is poor."""
    level = nearest_template(templates, corner, window).mark_level
    unseen = 0.0
    for tile in (0, 2, 6, 8):
        unseen += 1 - total(load(window.seen, tile) * load(CELL_WEIGHTS, 0))
    crosstalk = CROSSTALK + UNSEEN_CROSSTALK * unseen
    for k in range(4):
        miss = load(residual, MARK_TILES[k])
        noise = total(miss * miss * load(CELL_WEIGHTS, 0)) * (READING_NOISE / corner.contrast) ** 2
        noise = (noise + crosstalk**2) / level**2
        corner.marks[k] = min(max(2 * window.readings[k] / (READING_FLOOR**2 + noise), -SUREST), SUREST)


@inline
def mark_evidence(odds: float) -> float:
    """The log likelihood ratio, against chance, of a mark with these log odds of being as expected.

    Over marks that are random, the ratio itself averages exactly 1, whatever the odds.
    """
    if odds == SUREST:
        return math.log(2 / (1 + math.exp(-SUREST)))
    return math.log(2 / (1 + math.exp(-odds)))


@inline
def corner_evidence(corner: Corner, code: int) -> float:
    """The evidence of a corner's marks for the ID whose mark k is bit k of `code`."""
    evidence = 0.0
    for k in range(4):
        evidence += mark_evidence(corner.marks[k] if code >> k & 1 else -corner.marks[k])
    return evidence
