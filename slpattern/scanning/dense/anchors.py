"""Anchors: a facet through each decoded corner and its eight neighbours."""

from __future__ import annotations

import numpy as np

from slpattern.compute.kernels import Floats, Floats2D, Indices2D, entry, inline
from slpattern.compute.simd import LANES, broadcast, load, store
from slpattern.compute.solvers import eliminate
from slpattern.scanning.dense import columns
from slpattern.scanning.dense.facets import Facets

_REACH = 0.68  # of the way to the farthest neighbour
_STEEPEST = 0.8  # disparity over distance; a neighbour beyond it lies across a jump
_SLOPE_RIDGE, _CURVATURE_RIDGE = 0.1, 30.0  # they matter only where neighbours are missing
_NEIGHBOUR_MISSING, _NEXT_BUT_ONE_MISSING = -1, -2  # in place of a misfit


def corner_facets(cells: np.ndarray, points: np.ndarray, disparities: np.ndarray) -> Facets:
    """For corners at (u, v) `cells` and at `points`.

    The `misfit` of each says how far its neighbours' quadrics depart from its own. It is negative if any
    corner within two cells is missing.
    """
    u, v = (cells - cells.min(axis=0, initial=cells.max(initial=0)) + 1).T
    index = np.full((v.max(initial=0) + 2, u.max(initial=0) + 2), -1, np.int32)
    index[v, u] = np.arange(len(u))
    steps = (np.arange(-1, 2) + index.shape[1] * np.arange(-1, 2)[:, None]).ravel()
    around = index.ravel()[(v * index.shape[1] + u)[:, None] + steps]
    facets = Facets.facing_camera(points, disparities)
    scratch = np.zeros((columns.TERMS + 1, LANES), np.float32)
    _fit_quadrics(disparities.astype(np.float32), around, facets.table, scratch)
    return facets


@entry
def _fit_quadrics(disparities: Floats, around: Indices2D, facets: Floats2D, scratch: Floats2D) -> None:
    for number in range(len(facets)):
        whole = _fit_quadric(disparities, around[number], number, facets, scratch)
        facets[number, columns.MISFIT] = 0 if whole else _NEIGHBOUR_MISSING
    for number in range(len(facets)):
        squares = 0.0
        whole = facets[number, columns.MISFIT] >= 0
        for other in around[number] if whole else around[number][:0]:
            x = (facets[other, columns.X] - facets[number, columns.X]) / 2
            y = (facets[other, columns.Y] - facets[number, columns.Y]) / 2
            squares += (_value(facets[number], x, y) - _value(facets[other], -x, -y)) ** 2
            whole &= facets[other, columns.MISFIT] != _NEIGHBOUR_MISSING
        if facets[number, columns.MISFIT] >= 0:
            facets[number, columns.MISFIT] = np.sqrt(squares / 8) if whole else _NEXT_BUT_ONE_MISSING


@inline
def _fit_quadric(
    disparities: np.ndarray, around: np.ndarray, number: int, facets: np.ndarray, scratch: np.ndarray
) -> bool:
    """Whether all nine corners took part."""
    row = scratch[columns.TERMS]
    count = 0
    for term in range(columns.TERMS):
        store(scratch, term, broadcast(0))
        scratch[term, term] = _CURVATURE_RIDGE if term > 2 else _SLOPE_RIDGE
    for other in around:
        if other < 0:
            continue
        x = facets[other, columns.X] - facets[number, columns.X]
        y = facets[other, columns.Y] - facets[number, columns.Y]
        rise = disparities[other] - disparities[number]
        if rise * rise <= _STEEPEST**2 * (x * x + y * y):
            for term, value in enumerate((np.float32(1), x, y, x * x, x * y, y * y, rise)):
                row[term] = value
            for term in range(columns.TERMS):
                store(scratch, term, load(scratch, term) + load(row, 0) * row[term])
            facets[number, columns.REACH] = max(
                facets[number, columns.REACH], _REACH * np.sqrt(x * x + y * y)
            )
            count += 1
    eliminate(scratch, columns.TERMS)
    for term in range(columns.TERMS):
        facets[number, columns.DISPARITY + term] += scratch[term, columns.TERMS]
    return count == len(around)


@inline
def _value(facet: np.ndarray, x: float, y: float) -> float:
    along = facet[columns.SLOPE_X] + facet[columns.CURVE_XX] * x + facet[columns.CURVE_XY] * y
    return facet[columns.DISPARITY] + along * x + (facet[columns.SLOPE_Y] + facet[columns.CURVE_YY] * y) * y
