"""Pairing a reference with a depth map along the camera's rays, which needs no search."""

from __future__ import annotations

import numpy as np

from slpattern.geometry.motion import transform
from slpattern.geometry.rays import pixel_rays
from slpattern.registration.surfaces.fit import OF_REFERENCE, UNSEEN, Pairing, Pairs, usual_miss
from slpattern.registration.surfaces.patches import Patches, variances_of
from slpattern.scanning.surface import Surface

_ACROSS = np.array([(1, 0), (-1, 0), (0, 1), (0, -1)])
_SPAN = 0.6  # of a patch's radius: how far to each side the depth map's own normal is measured
_STEEPEST = 0.15  # the cosine between a ray and a normal


def depths_at(surface: Surface, pixels: np.ndarray) -> np.ndarray:
    """(N,) between pixels; NaN outside the image."""
    height, width = surface.depth_mm.shape
    x, y = pixels.T
    inside = (x >= 0) & (x < width - 1) & (y >= 0) & (y < height - 1)
    (x, left), (y, top) = (np.modf(np.where(inside, each, 0)) for each in (x, y))
    at, depth = (top * width + left).astype(int), surface.depth_mm.ravel()
    upper, lower = (depth[row] + x * (depth[row + 1] - depth[row]) for row in (at, at + width))
    return np.where(inside, upper + y * (lower - upper), np.nan)


def onto(surface: Surface, samples: Patches) -> Pairing:
    """Pairs each sample with what the camera sees in its direction."""
    camera = surface.rig.camera
    rays, depth = pixel_rays(camera).reshape(-1, 2), surface.depth_mm.ravel()
    radius = float(np.median(samples.radii))

    def pairing(motion: np.ndarray) -> Pairs:
        xyz, normals = transform(np.linalg.inv(motion), samples.xyz), samples.normals @ motion[:3, :3]
        leaning = np.einsum("ni,ni->n", normals, xyz)
        slants = (-leaning if samples.oriented else abs(leaning)) / np.linalg.norm(xyz, axis=1)
        pixels = camera.project(xyz)
        misses = (depths_at(surface, pixels) / xyz[:, 2] - 1) * leaning
        span = max(round(_SPAN * radius * camera.matrix[0, 0] / max(abs(np.median(xyz[:, 2])), radius)), 1)
        middle = np.rint(np.nan_to_num(pixels).clip(span, np.subtract(camera.size, span + 1))).astype(int) @ (
            1,
            camera.size[0],
        )
        at = (middle + span * (_ACROSS @ (1, camera.size[0]))[:, None]).clip(0, len(depth) - 1)
        right, left, below, above = np.concatenate([rays[at] * depth[at, None], depth[at, None]], axis=2)
        seen = np.cross(below - above, right - left)
        seen *= (-np.sign(leaning) / np.maximum(np.linalg.norm(seen, axis=1), 1e-30))[:, None]
        found = (slants > _STEEPEST) & (abs(misses) < samples.size / 3) & np.isfinite(seen[:, 0])
        bumps = np.where(found, (depth[at].mean(axis=0) - depth[middle.clip(0, len(depth) - 1)]) * slants, 0)
        stated = np.where(found, surface.sigma_mm.ravel().take(middle, mode="clip") * slants, 0)
        usual = usual_miss(bumps[found]) ** 2 if found.any() else 0
        return Pairs(
            samples.xyz,
            samples.normals,
            np.nan_to_num(seen) @ motion[:3, :3].T,
            np.where(found, misses, 0),
            samples.variances
            + variances_of(np.square(np.nan_to_num(bumps)) / 2, usual / 2, np.nan_to_num(stated)),
            samples.radii,
            found,
            np.where(slants > _STEEPEST, OF_REFERENCE, UNSEEN),
        )

    return pairing
