"""Read a corner's four marks, knowing nothing of what they should be, and weigh them against an ID."""

from __future__ import annotations

import math

import numpy as np

from slpattern.decode.compiled import inline, kernel
from slpattern.decode.corners import Corner
from slpattern.decode.lanes import load, total
from slpattern.decode.model import nearest_template
from slpattern.decode.templates import CELL_WEIGHTS, MARK_WEIGHTS, Templates
from slpattern.decode.window import Window

MARK_TILES = (5, 7, 3, 1)  # in the order of STEPS
SUREST = 4.0  # log odds: one mark in fifty may be misread however clear it looks, through dirt or glare
READING_FLOOR = 0.45  # the error of a reading, whose true value is ±1, where the fit is perfect
READING_NOISE = 1.2  # and how it grows with the misfit: a mark is the mean of a few correlated samples
FAINTEST_EDGE = 0.2  # an edge with less of the corner's contrast is hidden, and so is its mark


@inline
def cell_greys(window: Window) -> tuple[float, float, float, float]:
    """The four cells, turning from the one towards +u, −v: mark k lies between cells k and k + 1."""
    weights = load(CELL_WEIGHTS, 0)
    return (
        total(load(window.grey, 2) * weights),
        total(load(window.grey, 8) * weights),
        total(load(window.grey, 6) * weights),
        total(load(window.grey, 0) * weights),
    )


@kernel
def read_marks(templates: Templates, corner: Corner, window: Window, readings: np.ndarray) -> None:
    """Compare each mark with the two cells beside it: about +1 is white, −1 black, and 0 unreadable."""
    index = nearest_template(corner, window)
    mark_level, cell_level = templates.mark_level[index], templates.cell_level[index]
    cells = cell_greys(window)
    contrast = abs(cells[1] + cells[3] - cells[0] - cells[2]) / 4
    for k in range(4):
        first, second = cells[k], cells[(k + 1) & 3]
        edge = (second - first) * corner.polarity * (0.5 - (k & 1))
        weights = load(MARK_WEIGHTS, 0)
        seen = total(load(window.seen, MARK_TILES[k]) * weights)
        readings[k] = 0.0
        if edge > FAINTEST_EDGE * contrast and seen > 0.5:
            above = (total(load(window.grey, MARK_TILES[k]) * weights) - (first + second) / 2) / edge
            swollen = corner.swell * (mark_level**2 + templates.edge_power[index, k & 1] - cell_level**2)
            reading = (above * cell_level - swollen) / mark_level
            readings[k] = min(max(reading, -1.0), 1.0) * min(edge / contrast, 1.0)


@inline
def note_marks(
    templates: Templates, corner: Corner, window: Window, residual: np.ndarray, readings: np.ndarray
) -> None:
    """Turn readings into the corner's log odds, trusting each less where the fit around it is poor."""
    signal = corner.contrast * templates.mark_level[nearest_template(corner, window)]
    for k in range(4):
        miss = load(residual, MARK_TILES[k])
        noise = total(miss * miss * load(CELL_WEIGHTS, 0)) * (READING_NOISE / signal) ** 2
        corner.marks[k] = min(max(2 * readings[k] / (READING_FLOOR**2 + noise), -SUREST), SUREST)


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
