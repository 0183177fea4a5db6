"""The camera and the reference image as a stereo pair."""

from __future__ import annotations

from typing import NamedTuple

import cv2
import numpy as np

from slpattern.compute.kernels import Floats2D, Floats3D
from slpattern.geometry.rays import pixel_rays
from slpattern.geometry.rig import Rig
from slpattern.scanning.dense.reference import Reference

_TRUSTED_CORNERS = 3.0  # the rig's calibration counts as much as this many corners that agree with it


class Stereo(NamedTuple):
    """In the pixels of the working image, each of which is the mean of `factor`² of the camera's."""

    rays: Floats3D
    """(height, width, 2): x/z and y/z."""
    projection: Floats2D
    """(3, 4): from a ray, 1 and a disparity to a homogeneous texel."""
    depth_scale: float
    """Depth times disparity."""
    factor: int


def new_stereo(rig: Rig, reference: Reference, factor: int) -> Stereo:
    scale = float(rig.camera.matrix[0, 0]) / factor * rig.baseline_mm
    projection = reference.matrix @ np.column_stack([rig.rotation, rig.translation_mm / scale])
    return Stereo(binned(pixel_rays(rig.camera), factor), projection.astype(np.float32), scale, factor)


def binned(image: np.ndarray, factor: int) -> np.ndarray:
    """With a pixel for each whole block of `factor`²."""
    height, width = (side // factor for side in image.shape[:2])
    if factor == 1:
        return image
    return cv2.resize(
        image[: height * factor, : width * factor], (width, height), interpolation=cv2.INTER_AREA
    )


def enlarged(image: np.ndarray, factor: int, shape: tuple[int, ...]) -> np.ndarray:
    """From `binned` back to (height, width).

    The outer pixels, which lie between no two samples, are unknown.
    """
    if factor == 1:
        return image
    unknown = np.nan if image.dtype.kind == "f" else 0
    framed = cv2.copyMakeBorder(image, 1, 1, 1, 1, cv2.BORDER_CONSTANT, value=(unknown,) * 4)
    large = cv2.resize(framed, None, fx=factor, fy=factor, interpolation=cv2.INTER_LINEAR)
    return np.ascontiguousarray(large[factor : factor + shape[0], factor : factor + shape[1]])


def rays_at(stereo: Stereo, points: np.ndarray) -> np.ndarray:
    """(N, 3), with z = 1, for points (N, 2)."""
    height, width, _ = stereo.rays.shape
    whole = np.clip(points, 0, (width - 2, height - 2)).astype(int)
    index = whole @ (1, width)
    rest = points - whole
    flat = stereo.rays.reshape(-1, 2)
    here, right, below = (flat.take(index + step, axis=0) for step in (0, 1, width))
    rays = here + rest[:, :1] * (right - here) + rest[:, 1:] * (below - here)
    return np.column_stack([rays, np.ones(len(rays))])


def texels_at(stereo: Stereo, points: np.ndarray, disparities: np.ndarray) -> np.ndarray:
    """(N, 2) what the points (N, 2) show."""
    texels = np.column_stack([rays_at(stereo, points), disparities]) @ stereo.projection.T
    return texels[:, :2] / texels[:, 2:]


def triangulate(stereo: Stereo, rays: np.ndarray, texels: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The disparity (N,) at which each ray comes nearest to its texel, and the step (N, 2) that is left."""
    far = rays @ stereo.projection[:, :3].T
    epipole = stereo.projection[:, 3]
    along = epipole[:2] - texels * epipole[2]
    wanted = texels * far[:, 2:] - far[:, :2]
    disparities = np.einsum("ij,ij->i", along, wanted) / np.einsum("ij,ij->i", along, along)
    return disparities, (wanted - disparities[:, None] * along) / (far[:, 2] + disparities * epipole[2])[
        :, None
    ]


def adjusted(stereo: Stereo, rays: np.ndarray, texels: np.ndarray) -> Stereo:
    """With its epipolar lines moved sideways onto the corners, which a real rig misses by some
    tenths of a pixel.
    """
    disparities, misses = triangulate(stereo, rays, texels)
    points = np.column_stack([rays[:, :2], disparities])
    spread = np.array([1, 1, 10 * disparities.mean()]) / 10
    standard = np.column_stack([np.diag(1 / spread), -points.mean(axis=0) / spread])
    standard = np.vstack([standard, [0, 0, 0, 1]])[:, [0, 1, 3, 2]]
    points = np.column_stack([rays, disparities])
    terms = points @ standard.T
    misses = misses * (points @ stereo.projection[2])[:, None]
    change = np.linalg.solve(terms.T @ terms + _TRUSTED_CORNERS * np.eye(4), terms.T @ misses)
    projection = stereo.projection.copy()
    projection[:2] += change.T @ standard
    return stereo._replace(projection=projection)
