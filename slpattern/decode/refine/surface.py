"""The smooth warp that passes through the corners around one."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from slpattern.compute.kernels import inline, kernel, signed, unsigned
from slpattern.compute.simd import LANES, lanes_field, load, new_records, spread, store
from slpattern.decode.fit.corner import NONE, STEPS, Corner, cell_area, in_pixels, square
from slpattern.decode.fit.least_squares import SIDE, UNIT_0, UNIT_1, eliminate

REACH = 2  # cells
TERMS = 6  # 1, u, v, u², v², uv
X, Y, UNIT = SIDE, UNIT_0, UNIT_1  # the three right sides

_V, _U = np.mgrid[-REACH : REACH + 1, -REACH : REACH + 1]
_NEARNESS = np.exp(-(_U**2 + _V**2) / 2.5)
_TERMS = np.zeros((*_U.shape, LANES), np.float32)
_TERMS[..., :TERMS] = np.stack([_U**0, _U, _V, _U**2, _V**2, _U * _V], axis=-1)
_ONE_LANE = np.eye(LANES, dtype=np.float32)
# Where too few corners fix a term, it is held to about this many cells.
_SPREADS = np.array([1.0, 0.1, 0.1, 0.02, 0.02, 0.02])


class Fit(NamedTuple):
    corners: int
    usual_variance: float
    """Of the corners used."""
    roughness: float
    """Their squared residuals over their variances: about 1 on a smooth surface."""
    variance: float
    """Of the fitted point in the middle, on a smooth surface."""


# Room for one fit.
SURFACE = np.dtype(
    [
        lanes_field("equations", TERMS),
        lanes_field("eliminated", TERMS),
        lanes_field("answers", TERMS),
        ("around", np.int64, _U.shape),  # [REACH + v, REACH + u] the index of the corner (u, v) away, or NONE
    ]
)
Surface = Any  # for annotations: one record of SURFACE


def new_surface() -> Surface:
    return new_records(SURFACE, 1)[0]


@inline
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

    `coefficient` then gives what it adds to that corner's own point and steps.
    """
    middle, equations = corners[index], surface.equations
    _gather(corners, index, surface.around)
    if not with_own:
        surface.around[REACH, REACH] = NONE
    count, nearness, squares = _write_equations(corners, middle, surface)
    precision = equations[0, 0]
    equations[0, UNIT] = 1
    for i in range(TERMS):
        equations[i, i] += 1 / (_SPREADS[i] ** 2 * cell_area(middle))
    for i in range(TERMS):
        store(surface.eliminated, i, load(equations, i))
    eliminate(surface.eliminated, surface.answers, signed(TERMS))
    for i in range(TERMS):
        squares -= equations[i, X] * surface.answers[i, X] + equations[i, Y] * surface.answers[i, Y]
    freedom = nearness * max(count - TERMS, 1) / max(count + TERMS / 2, 1)
    return Fit(count, nearness / precision, squares / freedom, np.float64(surface.answers[0, UNIT]))


@inline
def _write_equations(corners: np.ndarray, middle: Corner, surface: Surface) -> tuple[int, float, float]:
    """Give the number of corners used, their summed nearness, and their weighted sum of squares."""
    for i in range(TERMS):
        store(surface.equations, i, spread(0.0))
    count, nearness, squares = 0, 0.0, 0.0
    for row in range(2 * REACH + 1):
        for column in range(2 * REACH + 1):
            if surface.around[row, column] == NONE:
                continue
            other = corners[unsigned(surface.around[row, column])]
            miss = other.point - middle.point - in_pixels(middle, column - REACH, row - REACH)
            weight = _NEARNESS[row, column] / other.variance
            sides = load(_ONE_LANE, X) * miss.real + load(_ONE_LANE, Y) * miss.imag
            weighted = (load(_TERMS, (row, column)) + sides) * weight
            for i in range(TERMS):
                store(surface.equations, i, load(surface.equations, i) + weighted * _TERMS[row, column, i])
            count += 1
            nearness += _NEARNESS[row, column]
            squares += weight * square(miss)
    return count, nearness, squares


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
    return complex(surface.answers[term, X], surface.answers[term, Y])
