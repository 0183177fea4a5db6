"""Anchors: a facet through each decoded corner and its eight neighbours."""

from __future__ import annotations

import numpy as np

from slpattern.compute.kernels import Floats, Floats2D, Indices2D, entry, inline
from slpattern.compute.simd import LANES, broadcast, load, store
from slpattern.compute.solvers import eliminate
from slpattern.scanning.dense.facets import MISFIT, QUADRIC, REACH, TERMS, X, Y, new_facets

_REACH = 0.68  # of the way to the farthest neighbour
_STEEPEST = 0.8  # disparity over distance; a neighbour beyond it lies across a jump
_SLOPE_RIDGE, _CURVATURE_RIDGE = 0.1, 30.0  # they matter only where neighbours are missing


def corner_facets(cells: np.ndarray, points: np.ndarray, disparities: np.ndarray) -> np.ndarray:
    """For corners at (u, v) `cells` and at `points`.

    The `MISFIT` of each says how far its neighbours' quadrics depart from its own. It is negative if any
    corner within two cells is missing.
    """
    u, v = (cells - cells.min(axis=0, initial=cells.max(initial=0)) + 1).T
    index = np.full((v.max(initial=0) + 2, u.max(initial=0) + 2), -1, np.int32)
    index[v, u] = np.arange(len(u))
    steps = (np.arange(-1, 2) + index.shape[1] * np.arange(-1, 2)[:, None]).ravel()
    around = index.ravel()[(v * index.shape[1] + u)[:, None] + steps]
    facets, disparities = new_facets(points, disparities), disparities.astype(np.float32)
    _fit_quadrics(disparities, around, facets, np.zeros((TERMS + 1, LANES), np.float32))
    return facets


@entry
def _fit_quadrics(disparities: Floats, around: Indices2D, facets: Floats2D, scratch: Floats2D) -> None:
    for number in range(len(facets)):
        whole = _fit_quadric(disparities, around[number], number, facets, scratch)
        facets[number, MISFIT] = 0 if whole else -1
    for number in range(len(facets)):
        squares, whole = 0.0, facets[number, MISFIT] >= 0
        for other in around[number] if whole else around[number][:0]:
            x, y = (facets[other, X] - facets[number, X]) / 2, (facets[other, Y] - facets[number, Y]) / 2
            squares += (_value(facets[number], x, y) - _value(facets[other], -x, -y)) ** 2
            whole &= facets[other, MISFIT] != -1
        if facets[number, MISFIT] >= 0:
            facets[number, MISFIT] = np.sqrt(squares / 8) if whole else -2


@inline
def _fit_quadric(
    disparities: np.ndarray, around: np.ndarray, number: int, facets: np.ndarray, scratch: np.ndarray
) -> bool:
    """Whether all nine corners took part."""
    row, count = scratch[TERMS], 0
    for term in range(TERMS):
        store(scratch, term, broadcast(0))
        scratch[term, term] = _CURVATURE_RIDGE if term > 2 else _SLOPE_RIDGE
    for other in around:
        if other < 0:
            continue
        x, y = facets[other, X] - facets[number, X], facets[other, Y] - facets[number, Y]
        rise = disparities[other] - disparities[number]
        if rise * rise <= _STEEPEST**2 * (x * x + y * y):
            row[0], row[1], row[2], row[3], row[4], row[5], row[TERMS] = 1.0, x, y, x * x, x * y, y * y, rise
            for term in range(TERMS):
                store(scratch, term, load(scratch, term) + load(row, 0) * row[term])
            facets[number, REACH] = max(facets[number, REACH], _REACH * np.sqrt(x * x + y * y))
            count += 1
    eliminate(scratch, TERMS)
    for term in range(TERMS):
        facets[number, QUADRIC + term] += scratch[term, TERMS]
    return count == len(around)


@inline
def _value(facet: np.ndarray, x: float, y: float) -> float:
    along = facet[QUADRIC + 1] + facet[QUADRIC + 3] * x + facet[QUADRIC + 4] * y
    return facet[QUADRIC] + along * x + (facet[QUADRIC + 2] + facet[QUADRIC + 5] * y) * y
