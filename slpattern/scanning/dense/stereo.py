"""The camera and the reference image as a stereo pair."""

from __future__ import annotations

import math
from typing import NamedTuple
from weakref import WeakKeyDictionary

import cv2
import numpy as np

from slpattern.compute.kernels import Floats2D, Floats3D
from slpattern.geometry.camera import Camera
from slpattern.geometry.rays import pixel_rays
from slpattern.geometry.rig import Rig
from slpattern.scanning.dense.reference import Reference

_TRUSTED_CORNERS = 3.0  # the rig's calibration counts as much as this many corners that agree with it
_NODE_CELLS = 2  # between the nodes of a warp
_WARP_SCALES = ((1.0, 1.0), (4.0, 0.03), (16.0, 0.001))  # in nodes, and weights: far corners fill only gaps

_rays_by_factor: WeakKeyDictionary[Camera, dict[int, np.ndarray]] = WeakKeyDictionary()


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
    return Stereo(_binned_rays(rig.camera, factor), projection.astype(np.float32), scale, factor)


def _binned_rays(camera: Camera, factor: int) -> np.ndarray:
    known = _rays_by_factor.setdefault(camera, {})
    if factor not in known:
        known[factor] = binned(pixel_rays(camera), factor)
    return known[factor]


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
    """With its epipolar lines moved sideways towards the corners, by an affine change of the projection."""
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


def warped(stereo: Stereo, points: np.ndarray, texels: np.ndarray, cell: float) -> Stereo:
    """With its rays moved sideways onto the lines of the corners nearby, at `points`.

    That follows a calibration which is pixels off, whatever the shape of its error, and changes no depth.
    """
    rays = rays_at(stereo, points)
    homogeneous = np.column_stack([texels, np.ones(len(texels))])
    lines = np.cross(homogeneous, stereo.projection[:, 3]) @ stereo.projection[:, :3]
    steps = -lines[:, :2] * (np.einsum("ni,ni->n", lines, rays) / (lines[:, :2] ** 2).sum(axis=1))[:, None]
    height, width, _ = stereo.rays.shape
    cols, rows = (math.ceil(side / (_NODE_CELLS * cell)) for side in (width, height))
    x, y = ((points + 0.5) * (cols / width, rows / height)).astype(int).clip(0, (cols - 1, rows - 1)).T
    sums = [np.bincount(y * cols + x, each, rows * cols) for each in (*steps.T, np.ones(len(steps)))]
    nodes = np.stack(sums, axis=1).reshape(rows, cols, 3).astype(np.float32)
    smooth = sum(weight * cv2.GaussianBlur(nodes, (0, 0), sigma) for sigma, weight in _WARP_SCALES)
    means = np.asarray(smooth)[..., :2] / np.maximum(np.asarray(smooth)[..., 2:], 1e-20)
    return stereo._replace(rays=cv2.add(stereo.rays, cv2.resize(means, (width, height))))
