"""Small symmetric systems of equations, with each equation in one vector."""

from __future__ import annotations

import numpy as np

from slpattern.compute.kernels import inline
from slpattern.compute.simd import load, store


@inline
def eliminate(equations: np.ndarray, count: int) -> None:
    """Gauss–Jordan elimination of `count` unknowns, which leaves the solutions in place of the right sides.

    Row i holds its coefficients, of which only those from i on are read, and in the further lanes any number
    of right sides.
    """
    for k in range(count):
        pivot = load(equations, k) * (np.float32(1) / equations[k, k])
        for i in range(k):
            store(equations, i, load(equations, i) - pivot * equations[i, k])
        for i in range(k + 1, count):
            store(equations, i, load(equations, i) - pivot * equations[k, i])
        store(equations, k, pivot)
