"""Fitting predicted facets to the end, and deciding which of them show the pattern."""

from __future__ import annotations

import numpy as np

from slpattern.scanning.dense.facets import (
    AREA,
    EXPECTED,
    MISFIT,
    MODULATION,
    MOVED,
    NOISE,
    QUADRIC,
    REACH,
    TERMS,
    VARIANCE,
    WORST,
)
from slpattern.scanning.dense.matching import Pair, step

# Levels and residuals are shares of the contrast, and disparities are in cells.
_USUAL_MISFIT = 0.03
_WORST_SPOT = 0.07  # a wrong mark gives 0.4, and an edge that is half a pixel off 0.15
_WORST_IN_NOISES = 2.2  # white noise alone gives 1.3, and rarely 2
_MOST_MISFIT = 0.5
_SETTLED, _SETTLED_IN_NOISES = 0.05, 0.3
_HOPELESS = 1.5  # times the worst spot allowed, after a step
_LEAST_MODULATION = 0.15  # a whole window of the pattern has 0.35
_MOST_SIGMA, _MOST_SURPRISE = 0.02, 0.16
_MOST_STRETCH = 4.0  # a surface at 75° to one lens that faces the other
_CURVATURE_KEPT = 0.7
# Of the slopes, the prior's standard deviation; and the most steps.
_PREDICTED, _BLIND = (0.05, 2), (0.3, 4)


def inside(pair: Pair, centres: np.ndarray) -> np.ndarray:
    """The nearest centres (N, 2) at which the window is in the image."""
    radius = pair.window.radius
    return np.clip(np.floor(centres), radius - 1, np.subtract(pair.image.shape[::-1], radius + 1)) + 0.5


def fit(pair: Pair, facets: np.ndarray, threads: int, *, blind: bool = False) -> np.ndarray:
    """Match the facets, and say which are accepted. Of `blind` ones, only the disparity is predicted."""
    slope, steps = _BLIND if blind else _PREDICTED
    facets[:, QUADRIC + 3 : QUADRIC + TERMS] *= _CURVATURE_KEPT
    facets[:, EXPECTED : EXPECTED + TERMS] = facets[:, QUADRIC : QUADRIC + TERMS]
    facets[:, MISFIT], facets[:, REACH] = np.fmax(facets[:, MISFIT], _USUAL_MISFIT), pair.window.radius
    step(pair, facets, slope, threads)
    for _ in range(steps - 1):
        hopeful = facets[:, WORST] < _HOPELESS * (1 + blind) * _allowed(facets)
        if not len(again := np.flatnonzero(hopeful & ~_is_settled(facets))):
            break
        step(pair, part := facets[again], slope, threads)
        facets[again] = part
    stretch = facets[:, AREA] / pair.area
    return (
        (facets[:, WORST] < _allowed(facets))
        & (facets[:, MISFIT] < _MOST_MISFIT)
        & _is_settled(facets)
        & (facets[:, MODULATION] > _LEAST_MODULATION)
        & (facets[:, VARIANCE] < (_MOST_SIGMA * pair.cell) ** 2)
        & (abs(facets[:, QUADRIC] - facets[:, EXPECTED]) < _MOST_SURPRISE * pair.cell)
        & (stretch > 1 / _MOST_STRETCH)
        & (stretch < _MOST_STRETCH)
    )


def _allowed(facets: np.ndarray) -> np.ndarray:
    return np.hypot(_WORST_SPOT, _WORST_IN_NOISES * facets[:, NOISE])


def _is_settled(facets: np.ndarray) -> np.ndarray:
    return facets[:, MOVED] <= np.maximum(_SETTLED, _SETTLED_IN_NOISES * facets[:, NOISE])
