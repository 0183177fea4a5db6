"""What residuals are made of. Noise differs from each corner to the next; what a model lacks does not."""

from __future__ import annotations

import math
from collections.abc import Collection
from typing import NamedTuple

import numpy as np

from slpattern.calibration.adjustment.solver import BundleFit
from slpattern.calibration.adjustment.weights import OUTLIER_SIGMAS
from slpattern.calibration.corners import CornerKind

_CLIP_MEDIANS = 2 * OUTLIER_SIGMAS  # an outlier counts, but only so far
_CHANCE_SIGMAS = 2.0


class ResidualParts(NamedTuple):
    """Root mean square distances in pixels."""

    noise_px: float
    smooth_px: float
    """The part that neighbours share, less what chance could give."""
    stated_px: float
    """The corners' usual `sigma`."""


def residual_parts(
    fit: BundleFit, kinds: Collection[CornerKind] = (CornerKind.PRINTED,), camera: int = 0
) -> ResidualParts:
    """Of one camera's residuals."""
    chosen = [
        (sighting.corners, errors)
        for sighting, errors in zip(fit.problem.sightings, fit.errors, strict=True)
        if sighting.camera == camera and sighting.kind in kinds
    ]
    limit = _CLIP_MEDIANS * np.median(np.concatenate([np.hypot(*errors.T) for _, errors in chosen])) + 1e-12
    products = [np.zeros(1)]
    squares = [np.zeros(1)]
    for corners, errors in chosen:
        clipped = errors * (limit / np.maximum(np.hypot(*errors.T), limit))[:, None]
        first, second = (clipped[each] for each in neighbours(corners.cells))
        products.append((first * second).sum(axis=1))
        squares.append(((first - second) ** 2).sum(axis=1) / 2)
    shared = np.concatenate(products)
    noise = np.concatenate(squares).mean()
    smooth = shared.mean() - _CHANCE_SIGMAS * noise / math.sqrt(2 * len(shared))
    stated = np.median(np.concatenate([corners.sigma for corners, _ in chosen]))
    return ResidualParts(math.sqrt(noise), math.sqrt(max(smooth, 0)), float(stated))


def neighbours(cells: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The rows of pairs of corners that are diagonal neighbours, and so alike in their colours."""
    u, v = np.rint(cells - cells.min(axis=0)).astype(int).T
    rows = np.full((v.max() + 2, u.max() + 3), -1)
    rows[v, u] = np.arange(len(u))
    others = np.concatenate([rows[v + 1, u + 1], rows[v + 1, u - 1]])
    return np.tile(np.arange(len(u)), 2)[others >= 0], others[others >= 0]
