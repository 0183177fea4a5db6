"""The smooth warp that passes through the corners around one."""

from __future__ import annotations

from typing import Annotated, Any, NamedTuple

import numpy as np

from slpattern.compute.kernels import inline, kernel
from slpattern.compute.plane import square
from slpattern.compute.simd import LANES, broadcast, load, new_records, store, vector_field
from slpattern.compute.solvers import eliminate
from slpattern.compute.threads import per_thread
from slpattern.decode.fit.corner import TINY_CELL_PX, Corner, cell_area, in_pixels

REACH = 2  # cells
_POWERS = ((0, 0), (1, 0), (0, 1), (2, 0), (0, 2), (1, 1))  # of u and v in each term
TERMS = len(_POWERS)
X, Y, UNIT = range(TERMS, TERMS + 3)  # the lanes of the three right sides
_SPREADS = np.array(
    [1.0, 0.1, 0.1, 0.02, 0.02, 0.02]
)  # cells: what a term is held to if too few corners fix it

LEAST_ROUGHNESS = 0.7  # so few neighbours can agree better than they should by chance
TINY_ROUGHNESS = 3.0  # what the pixel grid's moiré alone gives on tiny cells
ROUGH_SHARE = 0.7  # of the neighbours' unexplained scatter, which the corner itself is expected to share

_V, _U = np.mgrid[-REACH : REACH + 1, -REACH : REACH + 1]
_NEARNESS = np.exp(-(_U**2 + _V**2) / 2.5)
# The normal equations hold only 15 different sums, of the powers up to the fourth: they fit in one vector.
_ALL_POWERS = [(i, j) for i in range(5) for j in range(5 - i)]
_PRODUCTS = np.array([[_ALL_POWERS.index((i + k, j + m)) for k, m in _POWERS] for i, j in _POWERS])
_MOMENTS, _SIDE_X, _SIDE_Y = np.zeros((3, *_U.shape, LANES), np.float32)
_MOMENTS[..., : len(_ALL_POWERS)] = np.stack([_U**i * _V**j for i, j in _ALL_POWERS], axis=-1)
_SIDE_X[..., :TERMS] = _SIDE_Y[..., TERMS : 2 * TERMS] = _MOMENTS[..., _PRODUCTS[0]]


class Fit(NamedTuple):
    corners: int
    usual_variance: float
    """Of the corners used."""
    roughness: float
    """Their squared residuals over their variances: about 1 on a smooth surface."""
    variance: float
    """Of the fitted point in the middle, on a smooth surface."""


# The workspace of one fit.
SURFACE = np.dtype([vector_field("equations", TERMS), vector_field("moments"), vector_field("sides")])
Surface = Annotated[Any, SURFACE]


@per_thread
def own_surface() -> Surface:
    return new_records(SURFACE, 1)[0]


@kernel
def fit_surface(
    weights: np.ndarray, corners: np.ndarray, u: int, v: int, with_own: bool, surface: Surface
) -> Fit:
    """Fit a quadratic to the corners around (u, v). `weights` is one over each variance, or 0 to leave it
    out.

    `coefficient` then gives what it adds to that corner's own point and steps.
    """
    middle, equations = corners[v, u], surface.equations
    moments, sides, count, nearness, squares = broadcast(0.0), broadcast(0.0), 0, 0.0, 0.0
    for row in range(2 * REACH + 1):
        for column in range(2 * REACH + 1):
            du, dv = column - REACH, row - REACH
            if not weights[v + dv, u + du] or not (with_own or du or dv):
                continue
            other = corners[v + dv, u + du]
            miss = other.point - middle.point - in_pixels(middle, complex(du, dv))
            weight = _NEARNESS[row, column] * weights[v + dv, u + du]
            moments += load(_MOMENTS, (row, column)) * weight
            sides += load(_SIDE_X, (row, column)) * (weight * miss.real) + load(_SIDE_Y, (row, column)) * (
                weight * miss.imag
            )
            count, nearness, squares = (
                count + 1,
                nearness + _NEARNESS[row, column],
                squares + weight * square(miss),
            )
    store(surface.moments, 0, moments)
    store(surface.sides, 0, sides)
    for i in range(TERMS):
        store(equations, i, broadcast(0.0))
        for j in range(TERMS):
            equations[i, j] = surface.moments[_PRODUCTS[i, j]]
        equations[i, i] += 1 / (_SPREADS[i] ** 2 * cell_area(middle))
        equations[i, X], equations[i, Y], equations[i, UNIT] = (
            surface.sides[i],
            surface.sides[TERMS + i],
            i == 0,
        )
    eliminate(equations, TERMS)
    for i in range(TERMS):
        squares -= surface.sides[i] * equations[i, X] + surface.sides[TERMS + i] * equations[i, Y]
    freedom = nearness * max(count - TERMS, 1) / (count + TERMS / 2)
    return Fit(count, nearness / surface.moments[0], squares / freedom, float(np.float64(equations[0, UNIT])))


@inline
def coefficient(surface: Surface, term: int) -> complex:
    return complex(np.float64(surface.equations[term, X]), np.float64(surface.equations[term, Y]))


@inline
def prediction_variance(corner: Corner, fit: Fit, scale: float) -> float:
    """How well the neighbours predict a corner: by their own errors, and by how rough their surface is."""
    roughness = fit.roughness / scale
    excess = max(roughness - (TINY_ROUGHNESS if cell_area(corner) < TINY_CELL_PX**2 else 1.0), 0.0)
    own = max(min(roughness, 1 + excess), LEAST_ROUGHNESS) * fit.variance
    return scale * (own + ROUGH_SHARE * excess * fit.usual_variance)
