"""Samples of one surface, each with the closest place on the other."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from slpattern.registration.surfaces.shapes.patches import Patches, cubes_of
from slpattern.registration.surfaces.shapes.samples import Samples

ALIKE = 0.8
"""The cosine between two normals that belong to one place."""
AGREES = 3.5
"""Standard deviations within which two surfaces are the same."""


class Pairs(NamedTuple):
    """In the reference's frame. Under several motions at once, each array has a first axis for those."""

    xyz: np.ndarray
    normals: np.ndarray
    """At the closest place."""
    sample_normals: np.ndarray
    """Of the other surface, so that their noise is their own."""
    misses: np.ndarray
    """How far the moving surface is outside the reference."""
    variances: np.ndarray
    radii: np.ndarray
    """Over which the normals were measured."""
    inner: np.ndarray
    """Whether the sample, and its partner if it has one, are away from any rim."""
    found: np.ndarray
    """Whether the other surface has anything there."""
    alike: np.ndarray
    """Whether it has, and faces the same way."""
    shares: np.ndarray
    """How much of its own surface the sample stands for."""
    of_moving: np.ndarray
    """Whether the sample is of the moving surface."""

    def only(self, chosen: np.ndarray) -> Pairs:
        """Of the pairs under one motion, those that a mask chooses."""
        indices = np.flatnonzero(chosen)
        return Pairs(*(each.take(indices, axis=0) for each in self))

    def sides(self) -> list[np.ndarray]:
        """A mask for the samples of each surface that has any."""
        return [side for side in (self.of_moving, ~self.of_moving) if side.any()]


Pairing = Callable[[np.ndarray], Pairs]
"""The pairs under a motion reference_from_moving, (4, 4), or under several, (K, 4, 4)."""


def onto(surface: Patches, samples: Samples, farthest: float, area: float | None = None) -> Pairing:
    """Pairs samples of the moving surface with the reference. Their shares are of `area`, or else equal."""
    shares = samples.areas / area if area else np.full(len(samples), 1 / len(samples))
    signed = samples.oriented and surface.oriented

    def pairing(motions: np.ndarray) -> Pairs:
        turns = np.ascontiguousarray(motions[..., :3, :3].swapaxes(-1, -2))
        xyz = samples.xyz @ turns + motions[..., None, :3, 3]
        sample_normals = samples.normals @ turns
        closest = surface.closest(
            xyz.reshape(-1, 3), farthest, sample_normals.reshape(-1, 3) if signed else None
        )
        shape = xyz.shape[:-1]
        normals = closest.normals.reshape(xyz.shape)
        patches = closest.patches.reshape(shape)
        found = closest.found.reshape(shape)
        cosines = np.einsum("...i,...i->...", sample_normals, normals)
        if signed:
            found = found & (cosines > 0)
        else:
            sample_normals *= np.where(cosines < 0, -1.0, 1.0)[..., None]
        return Pairs(
            xyz=xyz,
            normals=normals,
            sample_normals=sample_normals,
            misses=closest.distances.reshape(shape),
            variances=samples.variances + closest.variances.reshape(shape),
            radii=np.minimum(samples.radii, surface.radii[patches]),
            inner=samples.inner & (surface.inner[patches] | ~found),
            found=found,
            alike=found & (abs(cosines) > ALIKE),
            shares=np.broadcast_to(shares, shape),
            of_moving=np.ones(shape, bool),
        )

    return pairing


def between(reference: Patches, moving: Patches, of_reference: Samples, of_moving: Samples) -> Pairing:
    """Pairs some samples of each surface with the other surface, under one motion."""
    farthest = reach_of(reference, moving)
    forwards = onto(reference, of_moving, farthest)
    backwards = onto(moving, of_reference, farthest)

    def pairing(motion: np.ndarray) -> Pairs:
        back = backwards(np.linalg.inv(motion))
        back = back._replace(
            xyz=of_reference.xyz,
            normals=back.normals @ motion[:3, :3].T,
            sample_normals=back.sample_normals @ motion[:3, :3].T,
            misses=-back.misses,
            of_moving=~back.of_moving,
        )
        return Pairs(*map(np.concatenate, zip(forwards(motion), back, strict=True)))

    return pairing


def reach_of(reference: Samples, moving: Samples) -> float:
    """What is farther off than this is something else, and no change of shape."""
    return max(min(reference.size, moving.size) / 3, 3 * reference.pitch, 3 * moving.pitch)


def blocks_of(xyz: np.ndarray, count: int) -> np.ndarray:
    """(N,) numbers that cut a surface into about so many compact blocks."""
    offsets = xyz - middle(xyz)
    _, width, length = np.sqrt(12 * np.linalg.eigvalsh(offsets.T @ offsets / len(offsets)).clip(0))
    return cubes_of(offsets, max(np.sqrt(length * width / count), length / count, 1e-12))[0]


def middle(xyz: np.ndarray) -> np.ndarray:
    """The mean point; several times as quick as `mean` along the first axis."""
    return np.ones(len(xyz)) @ xyz / len(xyz)
