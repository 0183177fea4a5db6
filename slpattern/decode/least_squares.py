"""Weighted linear least squares on one window."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from slpattern.decode.compiled import inline, kernel
from slpattern.decode.lanes import LANES, load, spread, store, total
from slpattern.decode.templates import TILES
from slpattern.decode.window import aligned


class System(NamedTuple):
    """One problem: find the `solution` for which the sum of solution[i]·terms[i] is nearest to the samples."""

    terms: np.ndarray
    """(terms, TILES, LANES)"""
    weights: np.ndarray
    """(TILES, LANES)"""
    priors: np.ndarray
    """How strongly each unknown is held to zero."""
    solution: np.ndarray
    residual: np.ndarray
    """(TILES, LANES)"""
    factors: np.ndarray
    """The normal matrix as L·D·Lᵀ: L below the diagonal, L·D transposed above it, and 1/D on it."""
    weighted: np.ndarray
    """(TILES, LANES) scratch."""


def new_system(terms: int) -> System:
    return System(
        terms=aligned(terms, TILES, LANES),
        weights=aligned(TILES, LANES),
        priors=np.zeros(terms),
        solution=np.zeros(terms),
        residual=aligned(TILES, LANES),
        factors=np.zeros((terms, terms)),
        weighted=aligned(TILES, LANES),
    )


@kernel
def solve(system: System, samples: np.ndarray, count: int) -> None:
    """Fit the first `count` terms to `samples`, and leave the solution and the residual in `system`."""
    _normal_equations(system, samples, count)
    factorise(system.factors, count)
    substitute(system.factors, system.solution, count)
    for tile in range(TILES):
        left = load(samples, tile)
        for i in range(count):
            left -= load(system.terms, (i, tile)) * system.solution[i]
        store(system.residual, tile, left)


@kernel
def inverse_entry(system: System, first: int, second: int, count: int) -> float:
    """One entry of the inverse normal matrix of the last `solve`. It overwrites the solution."""
    for i in range(count):
        system.solution[i] = 1.0 if i == first else 0.0
    substitute(system.factors, system.solution, count)
    return system.solution[second]


@inline
def _normal_equations(system: System, samples: np.ndarray, count: int) -> None:
    for i in range(count):
        products = spread(0.0)
        for tile in range(TILES):
            weighted = load(system.terms, (i, tile)) * load(system.weights, tile)
            store(system.weighted, tile, weighted)
            products += weighted * load(samples, tile)
        system.solution[i] = total(products)
        for j in range(i + 1):
            products = spread(0.0)
            for tile in range(TILES):
                products += load(system.weighted, tile) * load(system.terms, (j, tile))
            system.factors[i, j] = total(products)
        system.factors[i, i] += system.priors[i]


@kernel
def factorise(matrix: np.ndarray, count: int) -> None:
    """Turn the lower triangle of a symmetric matrix into its factors, as `System.factors` holds them."""
    size = np.uint64(count)  # unsigned indices spare numba its check for negative ones
    for k in range(size):
        matrix[k, k] = inverse = 1.0 / matrix[k, k]
        for i in range(k + np.uint64(1), size):
            matrix[k, i] = matrix[i, k]
            matrix[i, k] = ratio = matrix[i, k] * inverse
            for j in range(k + np.uint64(1), i + np.uint64(1)):
                matrix[i, j] -= ratio * matrix[k, j]


@kernel
def substitute(factors: np.ndarray, vector: np.ndarray, count: int) -> None:
    """Replace `vector` by the solution of the factorised equations whose right side it is."""
    for i in range(count):
        left = vector[i]
        for j in range(i):
            left -= factors[i, j] * vector[j]
        vector[i] = left
    for i in range(count - 1, -1, -1):
        vector[i] = known = vector[i] * factors[i, i]
        for j in range(i):
            vector[j] -= factors[j, i] * known
