"""Weighted linear least squares on one window."""

from __future__ import annotations

from typing import Any

import numpy as np

from slpattern.compute.kernels import inline, kernel, signed, single, unsigned
from slpattern.compute.simd import LANES, lanes_field, load, spread, store, total
from slpattern.decode.fit.templates import TILES

# An equation is one `Lanes`: its coefficients, and in the last three lanes three right sides.
MOST_TERMS = LANES - 3
SIDE, UNIT_0, UNIT_1 = range(MOST_TERMS, LANES)  # with the last two come two columns of the inverse matrix


# One problem: find the answers for which the sum of answer[i]·terms[i] is nearest to the samples.
SYSTEM = np.dtype(
    [
        lanes_field("terms", MOST_TERMS + 2, TILES),  # the spare ones let `solve` take three at a time
        lanes_field("weights", TILES),
        lanes_field("weighted", TILES),  # scratch
        lanes_field("residual", TILES),
        lanes_field("equations", MOST_TERMS),  # the normal equations
        lanes_field("answers", MOST_TERMS),  # each unknown's value for each right side
        lanes_field("priors"),  # how strongly each unknown is held to zero
    ]
)
System = Any  # for annotations: one record of SYSTEM


@inline
def answer(system: System, term: int) -> float:
    """The share of a term in the last fit."""
    return system.answers[term, SIDE]


@kernel
def solve(system: System, samples: np.ndarray, count: int) -> None:
    """Fit the first `count` terms to `samples`, and leave the answers and the residual in `system`."""
    for i in range(count):
        _write_equation(system, samples, unsigned(i), count)
    system.equations[0, UNIT_0] = system.equations[1, UNIT_1] = 1
    eliminate(system.equations, system.answers, count)
    for row in range(0, TILES, 3):
        first, second, third = load(samples, row), load(samples, row + 1), load(samples, row + 2)
        for i in range(count):
            value = system.answers[i, SIDE]
            first -= load(system.terms, (i, row)) * value
            second -= load(system.terms, (i, row + 1)) * value
            third -= load(system.terms, (i, row + 2)) * value
        store(system.residual, row, first)
        store(system.residual, row + 1, second)
        store(system.residual, row + 2, third)


@inline
def _write_equation(system: System, samples: np.ndarray, i: int, count: int) -> None:
    terms, equations = system.terms, system.equations
    store(equations, i, spread(0.0))
    side = spread(0.0)
    for tile in range(TILES):
        weighted = load(terms, (i, tile)) * load(system.weights, tile)
        store(system.weighted, tile, weighted)
        side += weighted * load(samples, tile)
    for j in range(signed(i), count, 3):
        first, second, third = spread(0.0), spread(0.0), spread(0.0)
        for tile in range(TILES):
            weighted = load(system.weighted, tile)
            first += weighted * load(terms, (j, tile))
            second += weighted * load(terms, (j + 1, tile))
            third += weighted * load(terms, (j + 2, tile))
        equations[i, unsigned(j)] = total(first)
        equations[i, unsigned(j + 1)] = total(second)
        equations[i, unsigned(j + 2)] = total(third)
    equations[i, i] += system.priors[i]
    equations[i, SIDE], equations[i, UNIT_0] = total(side), 0


@inline
def eliminate(equations: np.ndarray, answers: np.ndarray, count: int) -> None:
    """Solve symmetric equations, of which only the upper triangle is read, by Gauss's method."""
    for k in range(count):
        pivot, inverse = load(equations, k), single(1) / equations[unsigned(k), unsigned(k)]
        for i in range(k + 1, count):
            store(equations, i, load(equations, i) - pivot * (equations[unsigned(k), unsigned(i)] * inverse))
        store(equations, k, pivot * inverse)
    for k in range(count - 1, -1, -1):
        known = load(equations, k)
        for j in range(count - 1, k, -1):
            known -= load(answers, j) * equations[unsigned(k), unsigned(j)]
        store(answers, k, known)
