"""Robust point-to-plane ICP, for one motion or for many at once."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from slpattern.registration.surfaces.motion.descent import DAMPING, SHRINK, Descent, descend
from slpattern.registration.surfaces.motion.pairs import AGREES, Pairing, Pairs, blocks_of
from slpattern.registration.surfaces.motion.twists import jacobian, motion_of, per_millimetre
from slpattern.registration.surfaces.shapes.patches import LEAST_POINTS
from slpattern.registration.surfaces.shapes.samples import robust_sigma

BLOCKS, LEAST_IN_BLOCK = 150, 6

_SETTLED = 0.3  # of the scale: after so small a step, new pairs would be the same
_SLID = 0.03  # of a patch's radius


@dataclass(frozen=True)
class Schedule:
    """How long ICP goes on."""

    rounds: int
    """Of pairing, at most."""
    steps: int = 3
    """Of reweighting, on the pairs of each round."""
    damping: float = DAMPING


class Twists(NamedTuple):
    """Some of the twists about a centre."""

    centre: np.ndarray
    columns: np.ndarray
    """(6, K)."""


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
        descent = descend(
            rows,
            pairs.misses,
            pairs.variances,
            usable,
            steps=schedule.steps,
            off_mm=off_mm,
            damping=schedule.damping,
            blocks=blocks,
        )
        motion = motion_of((columns @ descent.amounts[..., None])[..., 0], centre) @ motion
        off_mm *= SHRINK**schedule.steps
        if _has_settled(pairs, usable, descent, off_mm):
            break
    return IcpFit(motion, pairs._replace(misses=descent.misses), descent.weights, descent.sigmas)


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
    if np.any(off_mm > descent.scale):
        return False
    changes = usable * (descent.misses - pairs.misses)
    lifted = np.sqrt(np.square(changes).sum(axis=-1) / np.maximum(usable.sum(axis=-1), 1))
    slid = np.linalg.norm(descent.amounts, axis=-1)
    return bool(np.all((lifted <= _SETTLED * descent.scale) & (slid < _SLID * pairs.radii.mean())))
