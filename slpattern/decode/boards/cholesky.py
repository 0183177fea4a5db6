"""Symmetric systems of equations that are too large for one vector, in double precision."""

from __future__ import annotations

import math

import numpy as np

from slpattern.compute.kernels import kernel

_LEAST_PIVOT = 1e-12  # keeps the solution of a singular system finite


@kernel
def cholesky(matrix: np.ndarray, count: int, size: int) -> None:
    """Replace the upper half of the first `count` rows and columns by R, such that RᵀR is the matrix.

    The diagonal is left inverted. If the matrix has a larger `size`, the rest becomes its Schur complement.
    """
    for k in range(count):
        inverse = 1 / math.sqrt(max(matrix[k, k], _LEAST_PIVOT))
        matrix[k, k] = inverse
        for j in range(k + 1, size):
            matrix[k, j] *= inverse
        for i in range(k + 1, size):
            factor = matrix[k, i]
            for j in range(i, size):
                matrix[i, j] -= factor * matrix[k, j]


@kernel
def substitute(factor: np.ndarray, count: int, side: np.ndarray) -> None:
    """Replace a right side, real or complex, by its solution, given the result of `cholesky`."""
    for k in range(count):
        side[k] *= factor[k, k]
        for i in range(k + 1, count):
            side[i] -= factor[k, i] * side[k]
    for k in range(count - 1, -1, -1):
        rest = side[k]
        for j in range(k + 1, count):
            rest -= factor[k, j] * side[j]
        side[k] = rest * factor[k, k]
