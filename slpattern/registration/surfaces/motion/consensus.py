"""The motion of the rigid majority, where a large part moved by a little.

No weight tells such a part from the rest: ICP tilts the whole until all is a little off. One of the surface's
halves leaves the part out, though, and the least median of the misses shows which. They are averaged over
blocks first, so that a change shows which is no larger than the noise.
"""

from __future__ import annotations

import numpy as np
from scipy.sparse import csr_array

from slpattern.registration.surfaces.motion.fit import (
    BLOCKS,
    LEAST_IN_BLOCK,
    Fit,
    Pairing,
    blocks_of,
    jacobian,
    middle,
    motion_of,
    refine,
    solved,
    usual_miss,
)

_LEAST_BLOCKS, _HALVES, _STEPS = 40, 12, 6
_BETTER = 0.6  # of the usual miss: noise alone does not give a half so much luck


def consensus(pairing: Pairing, motion: np.ndarray, *, off_mm: float, rounds: int) -> Fit:
    """As `refine`."""
    fit = refine(pairing, motion, off_mm=off_mm, rounds=rounds)
    if not (blocks := _Blocks(fit)):
        return fit
    motion, miss = blocks.of_best_half()
    if miss >= _BETTER * blocks.miss:
        return fit
    other = refine(pairing, motion @ fit.motion, off_mm=0, rounds=rounds)
    return other if (after := _Blocks(other)) and after.miss < _BETTER * blocks.miss else fit


class _Blocks:
    """The mean pair of each block of a fit. It is falsy if there are too few."""

    def __init__(self, fit: Fit) -> None:
        used = np.flatnonzero(fit.pairs.alike)
        self._misses = np.zeros(0)
        if len(used) < _LEAST_BLOCKS * LEAST_IN_BLOCK:
            return
        self._centre = middle(fit.pairs.xyz[used])
        offsets = fit.pairs.xyz[used] - self._centre
        blocks = blocks_of(offsets, min(BLOCKS, len(used) // LEAST_IN_BLOCK))
        mean = csr_array((1 / np.bincount(blocks)[blocks], (blocks, np.arange(len(used)))))
        self._offsets, self._misses = mean @ offsets, mean @ fit.pairs.misses[used]
        self._rows = mean @ jacobian(offsets, fit.pairs.normals[used])

    def __bool__(self) -> bool:
        return len(self._misses) >= _LEAST_BLOCKS

    @property
    def miss(self) -> float:
        return usual_miss(self._misses)

    def of_best_half(self) -> tuple[np.ndarray, float]:
        """The step (4, 4) that fits it, and the usual miss that this leaves on the whole."""
        spreads, axes = np.linalg.eigh(np.cov(self._offsets.T))
        unit, angles = np.repeat([spreads.sum() ** -0.5, 1], 3), np.arange(_HALVES) * (2 * np.pi / _HALVES)
        along = np.column_stack([np.cos(angles), np.sin(angles)]) @ (self._offsets @ axes[:, 1:]).T
        inside = along <= np.median(along, axis=1, keepdims=True)
        rows, weights = self._rows * unit, inside.astype(float)
        for _ in range(_STEPS):
            twists = solved(rows, weights, self._misses)
            misses = abs(self._misses + twists @ rows.T)
            usual = np.sort(np.where(inside, misses, np.inf), axis=1)[:, [len(rows) // 4]] + 1e-12
            weights = inside / np.square(1 + np.square(misses / (3 * usual)))
        best = np.argmin(np.median(misses, axis=1))
        return motion_of(twists[best] * unit, self._centre), usual_miss(misses[best])
