"""The smooth warp that passes through the corners around one."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from slpattern.decode.compiled import inline, kernel
from slpattern.decode.corners import NONE, STEPS, cell_area, in_pixels, square
from slpattern.decode.least_squares import factorise, substitute

REACH = 2  # cells
TERMS = 6  # 1, u, v, u², v², uv
_NEARNESS = np.exp(-np.arange(2 * REACH**2 + 1) / 2.5)  # the weight of a corner, by its squared distance
# Where too few corners fix a term, it is held to about this many cells.
_SPREADS = np.array([1.0, 0.1, 0.1, 0.02, 0.02, 0.02])


class Fit(NamedTuple):
    count: int
    usual_variance: float
    """Of the corners used."""
    roughness: float
    """Their squared residuals over their variances: about 1 on a smooth surface."""
    variance: float
    """Of the fitted point in the middle, on a smooth surface."""


class Surface(NamedTuple):
    """Room for one fit."""

    around: np.ndarray
    """[REACH + v, REACH + u] the index of the corner (u, v) away, or NONE."""
    normal: np.ndarray
    x: np.ndarray
    y: np.ndarray
    terms: np.ndarray


def new_surface() -> Surface:
    around = np.zeros((2 * REACH + 1, 2 * REACH + 1), np.int64)
    return Surface(around, np.zeros((TERMS, TERMS)), np.zeros(TERMS), np.zeros(TERMS), np.zeros(TERMS))


@kernel
def _gather(corners: np.ndarray, index: int, around: np.ndarray) -> None:
    """Fill `around` by following links outwards from one corner, along u and then v, or v and then u."""
    for v in range(2 * REACH + 1):
        for u in range(2 * REACH + 1):
            around[v, u] = NONE
    around[REACH, REACH] = index
    for k in range(4):
        on_axis = index
        for along in range(1, REACH + 1):
            on_axis = corners[on_axis].neighbours[k]
            if on_axis == NONE:
                break
            u, v = REACH + along * STEPS[k][0], REACH + along * STEPS[k][1]
            around[v, u] = on_axis
            for side in ((k + 1) & 3, (k + 3) & 3):
                beside = on_axis
                for across in range(1, REACH + 1):
                    beside = corners[beside].neighbours[side]
                    if beside == NONE:
                        break
                    around[v + across * STEPS[side][1], u + across * STEPS[side][0]] = beside


@kernel
def fit_surface(corners: np.ndarray, index: int, with_own: bool, surface: Surface) -> Fit:
    """Fit a quadratic to the points around `corners[index]`, each weighted by its variance.

    What it adds to that corner's own point and steps is left in `surface.x` and `surface.y`.
    """
    middle, normal, terms = corners[index], surface.normal, surface.terms
    _gather(corners, index, surface.around)
    if not with_own:
        surface.around[REACH, REACH] = NONE
    for i in range(TERMS):
        surface.x[i] = surface.y[i] = 0.0
        for j in range(TERMS):
            normal[i, j] = 0.0
    squares, nearness, count = 0.0, 0.0, 0
    for v in range(-REACH, REACH + 1):
        for u in range(-REACH, REACH + 1):
            if surface.around[REACH + v, REACH + u] == NONE:
                continue
            other = corners[surface.around[REACH + v, REACH + u]]
            miss = other.point - middle.point - in_pixels(middle, u, v)
            weight = _NEARNESS[u * u + v * v] / other.variance
            terms[0], terms[1], terms[2], terms[3], terms[4], terms[5] = 1, u, v, u * u, v * v, u * v
            for i in range(TERMS):
                surface.x[i] += weight * terms[i] * miss.real
                surface.y[i] += weight * terms[i] * miss.imag
                for j in range(TERMS):
                    normal[i, j] += weight * terms[i] * terms[j]
            squares += weight * square(miss)
            nearness += _NEARNESS[u * u + v * v]
            count += 1
    precision = normal[0, 0]
    for i in range(TERMS):
        normal[i, i] += 1 / (_SPREADS[i] ** 2 * cell_area(middle))
    factorise(normal, TERMS)
    squares -= _solve(surface, surface.x) + _solve(surface, surface.y)
    for i in range(TERMS):
        terms[i] = i == 0
    substitute(normal, terms, TERMS)
    freedom = nearness * max(count - TERMS, 1) / max(count + TERMS / 2, 1)
    return Fit(count, nearness / precision, squares / freedom, terms[0])


@inline
def _solve(surface: Surface, side: np.ndarray) -> float:
    """Solve in place, and give the sum of squares that the solution explains."""
    for i in range(TERMS):
        surface.terms[i] = side[i]
    substitute(surface.normal, side, TERMS)
    explained = 0.0
    for i in range(TERMS):
        explained += surface.terms[i] * side[i]
    return explained


@inline
def is_surrounded(surface: Surface) -> bool:
    """Whether the corner of the last fit has all its eight neighbours."""
    for v in range(REACH - 1, REACH + 2):
        for u in range(REACH - 1, REACH + 2):
            if surface.around[v, u] == NONE and (u, v) != (REACH, REACH):
                return False
    return True


@inline
def coefficient(surface: Surface, term: int) -> complex:
    return complex(surface.x[term], surface.y[term])
