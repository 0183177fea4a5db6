"""Fitting predicted facets to the end, and deciding which of them show the pattern."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from slpattern.scanning.dense.facets import Facets
from slpattern.scanning.dense.matching import Pair, step

# Levels and residuals are shares of the contrast, and disparities are in cells.
_USUAL_MISFIT = 0.03
_WORST_SPOT = 0.07  # a wrong mark gives 0.4, and an edge that is half a pixel off 0.15
_WORST_IN_NOISES = 2.2  # white noise alone gives 1.3, and rarely 2
_MOST_MISFIT = 0.5
_SETTLED = 0.05  # a last step of this size leaves far less
_SETTLED_IN_NOISES = 0.3
_LEAST_MODULATION = 0.15  # a whole window of the pattern has 0.35
_MOST_SIGMA = 0.02
_MOST_SURPRISE = 0.16  # from the predicted disparity; more is a jump
_MOST_STRETCH = 4.0  # a surface at 75° to one lens that faces the other
_CURVATURE_KEPT = 0.7


class Guess(NamedTuple):
    """How well facets are known before they are fitted."""

    slope_sigma: float
    most_steps: int
    hopeless: float
    """A facet whose worst spot is this many times the allowed one takes no further step."""


FROM_NEIGHBOUR = Guess(slope_sigma=0.05, most_steps=2, hopeless=1.5)
DISPARITY_ONLY = Guess(slope_sigma=0.3, most_steps=4, hopeless=3.0)


def inside(pair: Pair, centres: np.ndarray) -> np.ndarray:
    """The nearest centres (N, 2) at which the window is in the image."""
    radius = pair.window.radius
    return np.clip(np.floor(centres), radius - 1, np.subtract(pair.image.shape[::-1], radius + 1)) + 0.5


def fit(pair: Pair, facets: Facets, threads: int, guess: Guess = FROM_NEIGHBOUR) -> np.ndarray:
    """Match the facets in place, and say which are accepted."""
    facets.curvature *= _CURVATURE_KEPT
    facets.predicted = facets.quadric
    facets.misfit = np.fmax(facets.misfit, _USUAL_MISFIT)
    facets.reach = pair.window.radius
    step(pair, facets, guess.slope_sigma, threads)
    for _ in range(guess.most_steps - 1):
        hopeful = facets.worst_spot < guess.hopeless * _allowed_spot(facets)
        again = np.flatnonzero(hopeful & ~_is_settled(facets))
        if not len(again):
            break
        unsettled = facets[again]
        step(pair, unsettled, guess.slope_sigma, threads)
        facets.table[again] = unsettled.table
    stretch = facets.area / pair.area
    return (
        (facets.worst_spot < _allowed_spot(facets))
        & (facets.misfit < _MOST_MISFIT)
        & _is_settled(facets)
        & (facets.modulation > _LEAST_MODULATION)
        & (facets.variance < (_MOST_SIGMA * pair.cell) ** 2)
        & (abs(facets.disparity - facets.predicted[:, 0]) < _MOST_SURPRISE * pair.cell)
        & (stretch > 1 / _MOST_STRETCH)
        & (stretch < _MOST_STRETCH)
    )


def _allowed_spot(facets: Facets) -> np.ndarray:
    return np.hypot(_WORST_SPOT, _WORST_IN_NOISES * facets.noise)


def _is_settled(facets: Facets) -> np.ndarray:
    return facets.last_step <= np.maximum(_SETTLED, _SETTLED_IN_NOISES * facets.noise)
