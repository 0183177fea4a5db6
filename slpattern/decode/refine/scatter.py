"""Check the fits' variances against how much neighbouring corners really scatter."""

from __future__ import annotations

import math

import numpy as np

from slpattern.decode.fit.corner import ACCEPTED, NONE, follow

_STENCIL = np.outer([1, -2, 1], [1, -2, 1]).ravel()
SURVEYED = 250  # corners
SCALE_RANGE = (0.1, 2.2)  # more scatter than that is the surface's own
UNSCALED_WEIGHT = 6  # the fits' own variances count as much as this many surveyed corners


def variance_scale(corners: np.ndarray) -> float:
    """How much more the points scatter than their variances say."""
    middle = np.flatnonzero(corners["state"] == ACCEPTED)
    middle = middle[:: len(middle) // SURVEYED + 1]
    near, far = (_scatter(corners, middle, stride) for stride in (1, 2))
    # Errors that alternate with the corners' colours swell the first; the second is blind to them.
    return min(near, math.sqrt(near * far))


def _scatter(corners: np.ndarray, middle: np.ndarray, stride: int) -> float:
    """The second difference along u of that along v, over its variance. Surfaces up to cubics give none."""

    def step(indices: np.ndarray, k: int) -> np.ndarray:
        for _ in range(stride):
            indices = follow(corners, indices, k)
        return indices

    row = np.column_stack([step(middle, 0), middle, step(middle, 2)])
    block = np.hstack([step(row, 1), row, step(row, 3)])
    block = block[(block != NONE).all(axis=1)]
    if not len(block):
        return 1.0
    differences = (corners["point"][block] * _STENCIL).sum(axis=1)
    ratios = abs(differences) ** 2 / (corners["variance"][block] * _STENCIL**2).sum(axis=1)
    measured = np.median(ratios) / math.log(2)  # from the median of an exponential distribution to its mean
    return float(np.clip(measured, *SCALE_RANGE) ** (len(block) / (len(block) + UNSCALED_WEIGHT)))
