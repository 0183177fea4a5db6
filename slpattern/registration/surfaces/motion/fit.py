"""Robust point-to-plane ICP.

A small motion is a twist: a rotation vector about a stated centre, and a shift, in the reference's frame.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.linalg import expm

from slpattern.geometry.motion import POSE, transform
from slpattern.registration.surfaces.shapes.patches import LEAST_POINTS, Patches, cubes_of, median

ALIKE = 0.8
"""The cosine between two normals that belong to one place."""
AGREES = 3.5
"""Standard deviations within which two surfaces are the same."""
OF_REFERENCE, OF_MOVING, UNSEEN = range(3)

# The scale is read off the best third of the misses, so that most of a surface may be something else.
_QUANTILE, _QUANTILE_IN_SIGMA = 1 / 3, 0.4307
_LEAST_SCALE = 0.3  # of the expected noise: equal inputs have no misses at all
_TUKEY = 4.685
_SHRINK = 0.6  # of the scale in a step, lest a face that is still a little off be dropped for good
_STEPS_PER_PAIRING = 3
_DAMPING = 1e-5  # holds still what the shape does not show
_SETTLED = 0.3  # of the scale: after so small a step, new pairs would be the same
_SLID = 0.03  # of a patch's radius
BLOCKS, LEAST_IN_BLOCK = 150, 6


class Pairs(NamedTuple):
    """Samples of either surface, each against the other, in the reference's frame."""

    xyz: np.ndarray
    normals: np.ndarray
    other_normals: np.ndarray
    """Of the surface that `normals` are not of, so that their noise is their own."""
    misses: np.ndarray
    """How far the moving surface is outside the reference."""
    variances: np.ndarray
    radii: np.ndarray
    """Over which the normals were measured."""
    inner: np.ndarray
    """Whether the sample, and its partner if it has one, are away from any rim."""
    found: np.ndarray
    """Whether the other surface has anything there."""
    sides: np.ndarray
    """OF_REFERENCE, OF_MOVING, or UNSEEN for a sample that faces away from the camera."""

    def only(self, chosen: np.ndarray) -> Pairs:
        return Pairs(*(each[chosen] for each in self))

    @property
    def alike(self) -> np.ndarray:
        return self.found & (np.einsum("ni,ni->n", self.normals, self.other_normals) > ALIKE)


Pairing = Callable[[np.ndarray], Pairs]
"""The pairs under a motion reference_from_moving."""


@dataclass(frozen=True, eq=False)
class Fit:
    motion: np.ndarray
    """reference_from_moving."""
    pairs: Pairs
    weights: np.ndarray
    sigmas: np.ndarray
    """The miss that each pair may be expected to have, given how well the others fit."""

    @cached_property
    def limits(self) -> np.ndarray:
        """The greatest miss of each pair that is still agreement."""
        return AGREES * np.maximum(self.sigmas, np.sqrt(self.pairs.variances) * self.sigmas.any())

    @cached_property
    def agrees(self) -> np.ndarray:
        return self.pairs.alike & (abs(self.pairs.misses) < self.limits)

    @cached_property
    def misfit(self) -> float:
        """The usual miss where the surfaces agree, as a standard deviation."""
        return usual_miss(self.pairs.misses[self.agrees])


def usual_miss(misses: np.ndarray) -> float:
    """A standard deviation, from the median."""
    return 1.4826 * median(abs(misses)) if len(misses) else np.inf


def between(reference: Patches, moving: Patches, of_reference: np.ndarray, of_moving: np.ndarray) -> Pairing:
    """Pairs the chosen patches of each surface with the other."""
    farthest = max(min(reference.size, moving.size) / 3, 3 * reference.pitch, 3 * moving.pitch)

    def one_way(own: Patches, chosen: np.ndarray, other: Patches, motion: np.ndarray) -> Pairs:
        xyz, normals = transform(motion, own.xyz[chosen]), own.normals[chosen] @ motion[:3, :3].T
        closest = other.closest(xyz, farthest)
        sides = np.where(np.einsum("ni,ni->n", normals, closest.normals) < 0, -1, 1)
        found = closest.found & ((sides > 0) | (not (own.oriented and other.oriented)))
        radii = np.minimum(own.radii[chosen], other.radii[closest.patches])
        variances, whose = own.variances[chosen] + closest.variances, np.full(len(xyz), OF_MOVING)
        return Pairs(
            xyz,
            closest.normals,
            normals * sides[:, None],
            closest.distances,
            variances,
            radii,
            own.inner[chosen] & (other.inner[closest.patches] | ~found),
            found,
            whose,
        )

    def pairing(motion: np.ndarray) -> Pairs:
        forth, back = (
            one_way(moving, of_moving, reference, motion),
            one_way(reference, of_reference, moving, np.linalg.inv(motion)),
        )
        back = back._replace(
            xyz=reference.xyz[of_reference],
            normals=back.normals @ motion[:3, :3].T,
            other_normals=back.other_normals @ motion[:3, :3].T,
            misses=-back.misses,
            sides=np.full(len(of_reference), OF_REFERENCE),
        )
        return Pairs(*map(np.concatenate, zip(forth, back, strict=True)))

    return pairing


def refine(
    pairing: Pairing,
    motion: np.ndarray,
    *,
    off_mm: float,
    rounds: int,
    allowed: Callable[[np.ndarray], np.ndarray] | None = None,
) -> Fit:
    """The best fit near a motion that is up to about `off_mm` from it.

    `allowed(centre)` gives (6, K) twists to which the steps are confined.
    """
    least = off_mm
    for _ in range(rounds):
        pairs = pairing(motion)
        used = np.flatnonzero(pairs.alike)
        if len(used) < LEAST_POINTS:
            return Fit(motion, pairs, np.zeros(len(pairs.xyz)), np.zeros(len(pairs.xyz)))
        xyz, misses, variances = pairs.xyz[used], pairs.misses[used], pairs.variances[used]
        centre, usual = middle(xyz), median(variances)
        offsets = xyz - centre
        size = np.sqrt(np.vdot(offsets, offsets) / len(used))
        basis = allowed(centre) if allowed else np.diag(np.repeat([1 / size, 1], 3))
        rows, amounts = jacobian(offsets, pairs.normals[used]) @ basis, np.zeros(basis.shape[1])
        blocks = blocks_of(offsets, BLOCKS) if len(used) > BLOCKS * LEAST_IN_BLOCK else None
        for _ in range(_STEPS_PER_PAIRING):
            scale = max(_from_best(misses), _LEAST_SCALE * np.sqrt(usual))
            weights = _weights(
                misses, _sigmas(variances, max(scale, least), usual), blocks if least < scale else None
            )
            step = solved(rows, weights, misses)
            amounts, misses, least = amounts + step, misses + rows @ step, least * _SHRINK
        motion = motion_of(basis @ amounts, centre) @ motion
        # Sliding goes on for ever, and counts only by how far it takes the pairs from their patches.
        if (
            least < scale
            and np.std(rows @ amounts) < _SETTLED * scale
            and np.linalg.norm(amounts) < _SLID * pairs.radii[0]
        ):
            break
    pairs.misses[used] = misses
    all_weights = np.zeros(len(pairs.xyz))
    all_weights[used] = weights
    return Fit(motion, pairs, all_weights, _sigmas(pairs.variances, scale, usual))


def jacobian(offsets: np.ndarray, normals: np.ndarray) -> np.ndarray:
    """(..., 6) how the misses change with a twist, for points at these offsets from its centre."""
    rows = np.empty((*offsets.shape[:-1], POSE))
    for axis, (first, second) in enumerate(((1, 2), (2, 0), (0, 1))):
        rows[..., axis] = (
            offsets[..., first] * normals[..., second] - offsets[..., second] * normals[..., first]
        )
    rows[..., 3:] = normals
    return rows


def solved(
    rows: np.ndarray, weights: np.ndarray, misses: np.ndarray, damping: float = _DAMPING
) -> np.ndarray:
    """(..., K) the step of least squares, for rows (..., N, K) and weights and misses (..., N)."""
    shares = weights / np.maximum(weights.sum(axis=-1, keepdims=True), np.finfo(float).tiny)
    weighted = rows.swapaxes(-1, -2) * shares[..., None, :]
    normal = weighted @ rows + damping * np.eye(rows.shape[-1])
    return -np.linalg.solve(normal, weighted @ misses[..., None])[..., 0]


def skew(vector: np.ndarray) -> np.ndarray:
    """(3, 3) takes the cross product of this vector with another."""
    x, y, z = vector
    return np.array([[0, -z, y], [z, 0, -x], [-y, x, 0]])


def motion_of(twist: np.ndarray, centre: np.ndarray) -> np.ndarray:
    """(4, 4) the screw motion, which keeps a sphere or a cylinder on itself however far it goes."""
    rate = np.zeros((4, 4))
    rate[:3, :3], rate[:3, 3] = skew(twist[:3]), twist[3:]
    motion = expm(rate)
    motion[:3, 3] += centre - motion[:3, :3] @ centre
    return motion


def middle(xyz: np.ndarray) -> np.ndarray:
    """The mean point; several times as quick as `mean` along the first axis."""
    return np.ones(len(xyz)) @ xyz / len(xyz)


def blocks_of(offsets: np.ndarray, count: int) -> np.ndarray:
    """(N,) numbers that cut a surface into about so many compact blocks, given offsets from its middle."""
    _, second, first = np.sqrt(np.linalg.eigvalsh(offsets.T @ offsets / len(offsets)).clip(0))
    return cubes_of(offsets, max(np.sqrt(12 * first * second / count), first / count, 1e-12))[0]


def _from_best(misses: np.ndarray) -> float:
    """A standard deviation, from the smallest misses."""
    rank = int(_QUANTILE * len(misses))
    return float(np.partition(abs(misses), rank)[rank] / _QUANTILE_IN_SIGMA)


def _sigmas(variances: np.ndarray, scale: float, usual: float) -> np.ndarray:
    """What the scale has beyond the noise is the same for all pairs."""
    return np.sqrt(variances * min(scale**2 / usual, 1) + max(scale**2 - usual, 0))


def _weights(misses: np.ndarray, sigmas: np.ndarray, blocks: np.ndarray | None) -> np.ndarray:
    """Tukey's, of each pair and of each block: a change of shape shows in a mean before
    it does in a point.
    """
    weights = _tukey(misses / sigmas) / np.square(sigmas)
    if blocks is None:
        return weights
    totals = np.bincount(blocks, weights)
    if not (filled := totals > 0).any():
        return weights
    means = np.bincount(blocks, weights * misses)[filled] / totals[filled]
    chance = 1 / totals[filled]
    shared = _from_best(means) ** 2
    trust = np.zeros(len(totals))
    trust[filled] = _tukey(means / np.sqrt(2 * (shared + chance)))
    return weights * trust[blocks]


def _tukey(scores: np.ndarray) -> np.ndarray:
    return np.square(np.maximum(1 - np.square(scores / _TUKEY), 0))
