"""Weighted linear least squares on one window."""

from __future__ import annotations

import math
from typing import Annotated, Any

import numpy as np

from slpattern.compute.kernels import inline, kernel
from slpattern.compute.simd import LANES, broadcast, load, store, total, totals, vector_field
from slpattern.compute.solvers import eliminate
from slpattern.decode.fit.templates import TILES

# An equation is one vector: its coefficients, and in the last three lanes three right sides.
MOST_TERMS = LANES - 3
USUAL_TERMS = 6  # this size gets code of its own, without loops
SIDE, UNIT_0, UNIT_1 = range(MOST_TERMS, LANES)  # with the last two come two columns of the inverse matrix

# One problem: find the answers for which the sum of answer[i]·terms[i] is nearest to the samples.
SYSTEM = np.dtype(
    [
        vector_field("terms", MOST_TERMS + 1, TILES),  # a spare one lets `solve` take two at a time
        vector_field("weights", TILES),
        vector_field("weighted", 2, TILES),  # scratch
        vector_field("residual", TILES),
        vector_field("equations", MOST_TERMS + 1),  # the normal equations, and then their solutions
        vector_field("priors"),  # how strongly each unknown is held to zero
    ]
)
System = Annotated[Any, SYSTEM]


@inline
def answer(system: System, term: int) -> float:
    """The share of a term in the last fit."""
    return system.equations[term, SIDE]


@kernel
def solve(system: System, samples: np.ndarray, count: int) -> None:
    """Fit the first `count` terms to `samples`, and leave the answers and the residual in `system`."""
    if count == USUAL_TERMS:
        _solve(system, samples, USUAL_TERMS)
    else:
        _solve(system, samples, count)


@inline
def _solve(system: System, samples: np.ndarray, count: int) -> None:
    terms, equations = system.terms, system.equations
    for pair in range((count + 1) >> 1):
        _write_two_equations(system, samples, 2 * pair, count)
    equations[0, UNIT_0] = equations[1, UNIT_1] = 1
    eliminate(equations, count)
    for row in range(TILES // 3):
        tile = 3 * row
        first, second, third = load(samples, tile), load(samples, tile + 1), load(samples, tile + 2)
        for i in range(count):
            first -= load(terms, (i, tile)) * equations[i, SIDE]
            second -= load(terms, (i, tile + 1)) * equations[i, SIDE]
            third -= load(terms, (i, tile + 2)) * equations[i, SIDE]
        store(system.residual, tile, first)
        store(system.residual, tile + 1, second)
        store(system.residual, tile + 2, third)


@inline
def _write_two_equations(system: System, samples: np.ndarray, i: int, count: int) -> None:
    """Rows i and i + 1, in blocks of 2×2 products, which fit in the registers."""
    terms, equations, weighted = system.terms, system.equations, system.weighted
    store(equations, i, broadcast(0.0))
    store(equations, i + 1, broadcast(0.0))
    side, next_side = broadcast(0.0), broadcast(0.0)
    for tile in range(TILES):
        upper = load(terms, (i, tile)) * load(system.weights, tile)
        lower = load(terms, (i + 1, tile)) * load(system.weights, tile)
        store(weighted, (0, tile), upper)
        store(weighted, (1, tile), lower)
        side += upper * load(samples, tile)
        next_side += lower * load(samples, tile)
    j = i
    while j < count:
        a, b, c, d = broadcast(0.0), broadcast(0.0), broadcast(0.0), broadcast(0.0)
        for tile in range(TILES):
            left, right = load(terms, (j, tile)), load(terms, (j + 1, tile))
            upper, lower = load(weighted, (0, tile)), load(weighted, (1, tile))
            a, b, c, d = a + upper * left, b + upper * right, c + lower * left, d + lower * right
        equations[i, j], equations[i, j + 1], equations[i + 1, j], equations[i + 1, j + 1] = totals(
            a, b, c, d
        )
        j += 2
    equations[i, i] += system.priors[i]
    equations[i + 1, i + 1] += system.priors[i + 1]
    equations[i, SIDE], equations[i + 1, SIDE] = total(side), total(next_side)


@kernel
def residual_rms(system: System, weights: np.ndarray) -> float:
    squares, weight = broadcast(0.0), broadcast(0.0)
    for tile in range(TILES):
        squares += load(system.residual, tile) * load(system.residual, tile) * load(weights, tile)
        weight += load(weights, tile)
    return math.sqrt(total(squares) / total(weight))
