"""Robust point-to-plane ICP, for one motion or for many at once."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from slpattern.registration.surfaces.motion.pairs import AGREES, Pairing, Pairs, blocks_of
from slpattern.registration.surfaces.motion.twists import jacobian, motion_of, per_millimetre
from slpattern.registration.surfaces.shapes.patches import LEAST_POINTS
from slpattern.registration.surfaces.shapes.samples import robust_sigma

BLOCKS, LEAST_IN_BLOCK = 150, 6

# The scale is read off the best third of the misses, so that most of a surface may be something else.
_QUANTILE, _QUANTILE_IN_SIGMA = 1 / 3, 0.4307
_LEAST_SCALE = 0.3  # of the expected noise: equal inputs have no misses at all
_TUKEY = 4.685
_SHRINK = 0.6  # of the scale in a step, lest a face that is still a little off be dropped for good
_SETTLED = 0.3  # of the scale: after so small a step, new pairs would be the same
_SLID = 0.03  # of a patch's radius
_TINY = np.finfo(float).tiny


@dataclass(frozen=True)
class Schedule:
    """How long ICP goes on."""

    rounds: int
    """Of pairing, at most."""
    steps: int = 3
    """Of reweighting, on the pairs of each round."""
    damping: float = 1e-5
    """It holds still what the shape does not show."""


class Twists(NamedTuple):
    """Some of the twists about a centre."""

    centre: np.ndarray
    columns: np.ndarray
    """(6, K)."""


class Descent(NamedTuple):
    """Where some steps of reweighted least squares led."""

    amounts: np.ndarray
    """Of each column of the Jacobian."""
    misses: np.ndarray
    weights: np.ndarray
    sigmas: np.ndarray
    """The miss that each pair may be expected to have, given how well the others fit."""
    scale: np.ndarray
    """The usual one of those."""


@dataclass(frozen=True, eq=False)
class IcpFit:
    """Of several motions, each array has a first axis for those."""

    motion: np.ndarray
    """reference_from_moving."""
    pairs: Pairs
    weights: np.ndarray
    sigmas: np.ndarray
    """As in `Descent`."""

    @cached_property
    def limits(self) -> np.ndarray:
        """The greatest miss of each pair that is still agreement."""
        return AGREES * np.maximum(self.sigmas, np.sqrt(self.pairs.variances))

    @cached_property
    def agrees(self) -> np.ndarray:
        return self.pairs.alike & (abs(self.pairs.misses) < self.limits)

    @cached_property
    def misfit(self) -> float:
        """The usual miss where the surfaces agree, as a standard deviation."""
        return robust_sigma(self.pairs.misses[self.agrees])


def refine(
    pairing: Pairing, motion: np.ndarray, schedule: Schedule, *, off_mm: float, only: Twists | None = None
) -> IcpFit:
    """The best fit near a motion (4, 4) that is up to about `off_mm` from it; or near each of (K, 4, 4).

    `only` confines the steps to some twists.
    """
    for _ in range(schedule.rounds):
        pairs = pairing(motion)
        usable = pairs.alike & (pairs.alike.sum(axis=-1, keepdims=True) >= LEAST_POINTS // 2)
        centre, columns = only or _all_twists(pairs.xyz, usable)
        rows = jacobian(pairs.xyz - centre[..., None, :], pairs.normals) @ columns
        blocks = _blocks_for(pairs.xyz, usable)
        descent = descend(rows, pairs.misses, pairs.variances, usable, schedule, off_mm=off_mm, blocks=blocks)
        motion = motion_of((columns @ descent.amounts[..., None])[..., 0], centre) @ motion
        off_mm *= _SHRINK**schedule.steps
        if _has_settled(pairs, usable, descent, off_mm):
            break
    return IcpFit(motion, pairs._replace(misses=descent.misses), descent.weights, descent.sigmas)


def descend(
    rows: np.ndarray,
    misses: np.ndarray,
    variances: np.ndarray,
    usable: np.ndarray,
    schedule: Schedule,
    *,
    off_mm: float,
    blocks: np.ndarray | None = None,
) -> Descent:
    """Reweighted least squares on fixed pairs, with Tukey's weights. `rows` (..., N, K) is the Jacobian.

    The scale starts no lower than `off_mm`. Once it is past that, whole `blocks` of pairs are weighed too.
    """
    usual = _quantile(variances, usable, 0.5) + _TINY
    damping = schedule.damping * np.eye(rows.shape[-1])
    amounts = np.zeros((*usable.shape[:-1], rows.shape[-1]))
    for _ in range(schedule.steps):
        scale = np.maximum(_scale_of(misses, usable), _LEAST_SCALE * np.sqrt(usual))
        sigmas = _sigmas(variances, np.maximum(scale, off_mm), usual)
        weights = usable * _tukey(misses / sigmas) / np.square(sigmas)
        if blocks is not None and off_mm < scale:
            weights *= _block_weights(misses, weights, blocks)
        shares = weights / (weights.sum(axis=-1, keepdims=True) + _TINY)
        weighted = (rows * shares[..., None]).swapaxes(-1, -2)
        step = -np.linalg.solve(weighted @ rows + damping, weighted @ misses[..., None])
        amounts += step[..., 0]
        misses = misses + (rows @ step)[..., 0]
        off_mm *= _SHRINK
    return Descent(amounts, misses, weights, _sigmas(variances, scale, usual), scale[..., 0])


def _all_twists(xyz: np.ndarray, usable: np.ndarray) -> Twists:
    """About the middle of the usable pairs, each moving those by about a millimetre."""
    shares = (usable / np.maximum(usable.sum(axis=-1, keepdims=True), 1))[..., None, :]
    centre = shares @ xyz
    size = np.sqrt((shares @ np.square(xyz - centre)).sum(axis=(-1, -2)))
    columns = per_millimetre(np.where(size > 0, size, 1))[..., None] * np.eye(6)
    return Twists(centre[..., 0, :], columns)


def _blocks_for(xyz: np.ndarray, usable: np.ndarray) -> np.ndarray | None:
    """Only the fit of one motion to many pairs has them."""
    if usable.ndim > 1 or usable.sum() <= BLOCKS * LEAST_IN_BLOCK:
        return None
    blocks = np.zeros(len(xyz), int)
    blocks[usable] = blocks_of(xyz.compress(usable, axis=0), BLOCKS)
    return blocks


def _has_settled(pairs: Pairs, usable: np.ndarray, descent: Descent, off_mm: float) -> bool:
    """Sliding goes on for ever, and counts only by how far it takes the pairs from their patches."""
    if (off_mm > descent.scale).any():
        return False
    changes = usable * (descent.misses - pairs.misses)
    lifted = np.sqrt(np.square(changes).sum(axis=-1) / np.maximum(usable.sum(axis=-1), 1))
    slid = np.linalg.norm(descent.amounts, axis=-1)
    return bool(np.all((lifted <= _SETTLED * descent.scale) & (slid < _SLID * pairs.radii.mean())))


def _quantile(values: np.ndarray, usable: np.ndarray, share: float) -> np.ndarray:
    """(..., 1) of the usable values along the last axis; 0 if there are none."""
    if usable.ndim == 1:
        chosen = values[usable]
        rank = int(share * len(chosen))
        return np.partition(chosen, rank)[rank : rank + 1] if len(chosen) else np.zeros(1)
    counts = usable.sum(axis=-1, keepdims=True)
    ordered = np.sort(np.where(usable, values, np.inf), axis=-1)
    return np.where(counts > 0, np.take_along_axis(ordered, (share * counts).astype(int), axis=-1), 0)


def _scale_of(misses: np.ndarray, usable: np.ndarray) -> np.ndarray:
    """A standard deviation, from the smallest misses."""
    return _quantile(abs(misses), usable, _QUANTILE) / _QUANTILE_IN_SIGMA


def _sigmas(variances: np.ndarray, scale: np.ndarray, usual: np.ndarray) -> np.ndarray:
    """What the scale has beyond the noise is the same for all pairs."""
    squared = np.square(scale)
    return np.sqrt(variances * (np.minimum(squared, usual) / usual) + np.maximum(squared - usual, 0))


def _block_weights(misses: np.ndarray, weights: np.ndarray, blocks: np.ndarray) -> np.ndarray:
    """(N,) a change of shape shows in the mean of a block before it does in a single pair."""
    totals = np.bincount(blocks, weights)
    filled = totals > 0
    totals[~filled] = 1
    means = np.bincount(blocks, weights * misses) / totals
    shared_variance = np.square(_scale_of(means, filled))
    return _tukey(means / np.sqrt(2 * (shared_variance + 1 / totals)))[blocks]


def _tukey(scores: np.ndarray) -> np.ndarray:
    return np.square(np.maximum(1 - np.square(scores) / _TUKEY**2, 0))
