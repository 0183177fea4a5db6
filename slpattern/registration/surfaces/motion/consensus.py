"""The motion of the rigid majority, where a large part moved by a little.

No weight tells such a part from the rest: ICP tilts the whole until all is a little off. One of the surface's
halves leaves the part out, though, and the least median of the misses shows which. They are averaged over
blocks first, so that a change shows which is no larger than the noise.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from slpattern.registration.surfaces.motion.descent import descend
from slpattern.registration.surfaces.motion.icp import (
    BLOCKS,
    LEAST_IN_BLOCK,
    IcpFit,
    Schedule,
    refine,
)
from slpattern.registration.surfaces.motion.pairs import Pairing, blocks_of, middle
from slpattern.registration.surfaces.motion.twists import jacobian, motion_of, per_millimetre
from slpattern.registration.surfaces.shapes.samples import robust_sigma

_LEAST_BLOCKS = 40
_BEARINGS = np.arange(12) * (2 * np.pi / 12)  # of the halves
_STEPS = 6
_BETTER = 0.6  # of the usual miss: noise alone does not give a half so much luck


class _Blocks(NamedTuple):
    """The mean pair of each block of a fit."""

    centre: np.ndarray
    offsets: np.ndarray
    rows: np.ndarray
    misses: np.ndarray
    variances: np.ndarray


def consensus(pairing: Pairing, motion: np.ndarray, schedule: Schedule, *, off_mm: float) -> IcpFit:
    """As `refine`."""
    fit = refine(pairing, motion, schedule, off_mm=off_mm)
    blocks = _blocks_of(fit)
    if blocks is None:
        return fit
    wanted_miss = _BETTER * robust_sigma(blocks.misses)
    step, miss = _best_half(blocks)
    if miss >= wanted_miss:
        return fit
    other = refine(pairing, step @ fit.motion, schedule, off_mm=0)
    blocks = _blocks_of(other)
    return other if blocks is not None and robust_sigma(blocks.misses) < wanted_miss else fit


def _blocks_of(fit: IcpFit) -> _Blocks | None:
    """None if there are too few."""
    pairs = fit.pairs
    used = np.flatnonzero(pairs.alike)
    if len(used) < _LEAST_BLOCKS * LEAST_IN_BLOCK:
        return None
    xyz = pairs.xyz.take(used, axis=0)
    centre = middle(xyz)
    offsets = xyz - centre
    blocks = blocks_of(offsets, min(BLOCKS, len(offsets) // LEAST_IN_BLOCK))
    counts = np.bincount(blocks)
    if len(counts) < _LEAST_BLOCKS:
        return None
    rows = jacobian(offsets, pairs.normals.take(used, axis=0))
    columns = [*offsets.T, *rows.T, pairs.misses[used], pairs.variances[used]]
    means = np.column_stack([np.bincount(blocks, column) / counts for column in columns])
    return _Blocks(centre, means[:, :3], means[:, 3:9], means[:, 9], means[:, 10] / counts)


def _best_half(blocks: _Blocks) -> tuple[np.ndarray, float]:
    """The step (4, 4) that fits it, and the usual miss that this leaves on the whole."""
    spreads, axes = np.linalg.eigh(blocks.offsets.T @ blocks.offsets / len(blocks.offsets))
    along = np.column_stack([np.cos(_BEARINGS), np.sin(_BEARINGS)]) @ (blocks.offsets @ axes[:, 1:]).T
    halves = along <= np.sort(along, axis=1)[:, [along.shape[1] // 2]]
    unit = per_millimetre(np.sqrt(spreads.sum()))
    off_mm = robust_sigma(blocks.misses)
    descent = descend(
        blocks.rows * unit, blocks.misses, blocks.variances, halves, steps=_STEPS, off_mm=off_mm
    )
    best = np.argmin(np.sort(abs(descent.misses), axis=1)[:, along.shape[1] // 2])
    return motion_of(descent.amounts[best] * unit, blocks.centre), robust_sigma(descent.misses[best])
