"""Corners as pairs of rays, and how far they miss their epipolar lines when the rig changes.

A miss is the signed distance of the camera's ray from the plane through the baseline and the projector's ray,
times the camera's focal length. That is pixels, but for the lens's distortion.
"""

from __future__ import annotations

import copy
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache

import cv2
import numpy as np
from scipy.sparse import csc_array

from slpattern.decode.detection import Detection
from slpattern.geometry.camera import Camera, linearise, model_of, pixel_grid
from slpattern.geometry.rig import Rig
from slpattern.pattern.spec import Spec
from slpattern.scanning.diagnosis.changes import (
    CAMERA,
    CX,
    CY,
    PROJECTOR,
    Changes,
    cross_matrix,
    rotation_of,
    small_turn_by,
)

_BLOCKS = 100  # to an image: several for each term that is fitted
_CORRELATED = 2.0  # the variance of a block's mean, over that which independent corners would give
_LEAST_BLOCK_SIGMA_PX = 0.005  # shading and the pixels' grid bias all corners of a block by this much
_GRID = 48  # nodes each way; between them a lens's change departs from a line by 0.005 px
_ROW = 1024  # points to a row of a map, which OpenCV limits in both sides
_NEXT, _LAST = [1, 2, 0], [2, 0, 1]


@dataclass(frozen=True, eq=False)
class Sightings:
    """The corners of one image or of several, row by row. Rays are NaN where a lens has none."""

    pixels: np.ndarray
    sources: np.ndarray
    """(N, 2) the projector's pixels."""
    sigma: np.ndarray
    rays: np.ndarray
    """(N, 3) the camera's, with z = 1; or of unit length, if the lens sees past 90°."""
    beams: np.ndarray
    """(N, 3) the projector's, in its own frame, with z = 1."""
    region: np.ndarray
    """(N,) a number for each connected set of corners."""
    block: np.ndarray
    """(N,) a number for each square of neighbouring corners in a region."""

    @classmethod
    def of(cls, detections: Sequence[Detection], spec: Spec, rig: Rig) -> Sightings:
        cells = np.rint(np.vstack([found.pattern_points for found in detections])).astype(int)
        pixels = np.vstack([found.image_points for found in detections])
        regions, blocks = [], []
        first_region = 0
        for found in detections:
            own = found.region_index if len(found.region_index) == len(found) else np.zeros(len(found), int)
            regions.append(own + first_region)
            first_region += own.max() + 1
            side = max(round(np.sqrt(len(found) / _BLOCKS)), 2)
            u, v = (found.pattern_points / side).astype(int).T
            blocks.append((regions[-1] * (spec.cells[1] + 1) + v) * (spec.cells[0] + 1) + u)
        return cls(
            pixels=pixels,
            sources=spec.to_units(cells),
            sigma=np.concatenate([found.sigma for found in detections]),
            rays=camera_rays(rig.camera, pixels),
            beams=_beams_of_corners(rig.projector, spec)[cells[:, 1], cells[:, 0]],
            region=np.concatenate(regions),
            block=np.concatenate(blocks),
        )

    def with_rays(self) -> tuple[Sightings, np.ndarray]:
        """Those for which both lenses have a ray, and their rows."""
        rows = np.flatnonzero(np.isfinite(self.rays[:, 0] + self.beams[:, 0]))
        return self if len(rows) == len(self) else self[rows], rows

    def through(self, old: Rig, new: Rig) -> Sightings:
        """The same corners through the lenses of another rig."""
        rays = self.rays if new.camera is old.camera else camera_rays(new.camera, self.pixels)
        beams = self.beams if new.projector is old.projector else new.projector.unproject(self.sources)
        return Sightings(self.pixels, self.sources, self.sigma, rays, beams, self.region, self.block)

    def misses_px(self, rig: Rig) -> np.ndarray:
        """(N,) for the rig whose lenses gave the rays."""
        return _misses_px(self.rays, self.beams, rig.rotation.T, rig.projector_in_camera, _focal_px(rig))

    def misses_after(self, changes: Changes, change: np.ndarray) -> np.ndarray:
        """(N,) after a change of that rig."""
        rig = changes.rig
        rays = self.rays + _ray_changes(rig.camera, change[changes.lens[CAMERA]], self.pixels)
        beams = self.beams + _ray_changes(rig.projector, change[changes.lens[PROJECTOR]], self.sources)
        return _misses_px(rays, beams, *changes.pose(change), _focal_px(rig))

    def points_mm(self, rig: Rig) -> tuple[np.ndarray, np.ndarray]:
        """The point (N, 3) on each beam whose image is nearest to its corner, and its millimetres a pixel.

        Both are NaN where the beam and the ray meet behind a lens.
        """
        position = rig.projector_in_camera
        beams = self.beams @ rig.rotation
        normals = beams @ cross_matrix(position).T
        unit = np.eye(len(rig.camera.parameters))
        by_x, by_y = (_ray_changes(rig.camera, -unit[term], self.pixels) for term in (CX, CY))
        # A point is at `reach` times its beam, where reach = (ray · above) / (ray · below).
        # Steps and gradients in the image are complex numbers.
        above = normals @ cross_matrix(position).T
        below = _cross(normals, beams)
        with np.errstate(divide="ignore", invalid="ignore"):
            across = _dot(by_x, normals) + 1j * _dot(by_y, normals)
            of_above = _dot(by_x, above) - 1j * _dot(by_y, above)
            of_below = _dot(by_x, below) - 1j * _dot(by_y, below)
            onto_line = -_dot(self.rays, normals) / across.conj()
            denominator = _dot(self.rays, below) + (onto_line * of_below).real
            reach = (_dot(self.rays, above) + (onto_line * of_above).real) / denominator
            by_pixel = ((of_above - reach * of_below) * across).imag / (abs(across) * denominator)
            points = position + reach[:, None] * beams
            mm_per_px = abs(by_pixel) * np.sqrt(_dot(beams, beams))
            is_behind = ~((reach > 0) & (_dot(points, self.rays) > 0))
        points[is_behind] = mm_per_px[is_behind] = np.nan
        return points, mm_per_px

    def share_in_front(self, rig: Rig) -> float:
        return _share_in_front(self.rays, self.beams @ rig.rotation, rig.projector_in_camera)

    def __getitem__(self, rows: np.ndarray) -> Sightings:
        """Those with these indices."""
        return Sightings(**{name: values.take(rows, axis=0) for name, values in vars(self).items()})

    def __len__(self) -> int:
        return len(self.pixels)


class Blocks:
    """The mean miss of each block of corners, as a function of the change of the rig.

    A miss is linear in each of its two rays, so a block's follows from their means and their covariance.
    """

    def __init__(self, changes: Changes, corners: Sightings, sigma_px: np.ndarray) -> None:
        """`sigma_px` is the standard deviation of each corner's miss."""
        self.changes = changes
        block = np.unique(corners.block, return_inverse=True)[1]
        weights = sigma_px**-2.0
        totals = np.bincount(block, weights)
        mean = csc_array((weights / totals[block], block, np.arange(len(block) + 1)))
        self._rays = mean @ corners.rays
        self._beams = mean @ corners.beams
        products = np.dstack([mean @ (corners.rays * each[:, None]) for each in corners.beams.T])
        self._covariance = products - self._rays[:, :, None] * self._beams[:, None]
        self._rays_by_lens = _rays_by_lens(changes.rig.camera, self._rays)
        self._beams_by_lens = _rays_by_lens(changes.rig.projector, self._beams)
        self._focal_px = _focal_px(changes.rig)
        self.sigma_px = np.sqrt(_CORRELATED / totals + _LEAST_BLOCK_SIGMA_PX**2)

    def with_error(self, error_px: float) -> Blocks:
        """The same, with a further error of each block."""
        blocks = copy.copy(self)
        blocks.sigma_px = np.hypot(self.sigma_px, error_px)
        return blocks

    def linearised(self, change: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The misses (B,) after this change, and their derivatives by it."""
        changes = self.changes
        camera_axes, projector_axes, position = self._frames(change)
        rays, beams = self._changed_rays(change, camera_axes, projector_axes)
        across = cross_matrix(position)
        normals = beams @ across.T
        scale = (self._focal_px / np.sqrt(_dot(normals, normals)))[:, None]
        by_ray = scale * normals
        essential = camera_axes.T @ across @ projector_axes
        misses = _dot(rays, by_ray) + scale[:, 0] * (self._covariance.reshape(-1, 9) @ essential.ravel())
        in_plane = rays - by_ray * (misses / self._focal_px**2)[:, None]
        by_beam = scale * (in_plane @ across)
        by_change = [
            np.einsum("ni,nik->nk", by_ray @ camera_axes, self._rays_by_lens),
            np.einsum("ni,nik->nk", by_beam @ projector_axes, self._beams_by_lens),
            _cross(rays, by_ray) @ small_turn_by(change[changes.turn[CAMERA]]),
            _cross(beams, by_beam) @ small_turn_by(change[changes.turn[PROJECTOR]]),
            scale * _cross(beams, in_plane),
        ]
        return misses, np.hstack(by_change)

    def share_in_front(self, change: np.ndarray) -> float:
        """Of the blocks, those whose two rays meet in front of both lenses. A miss does not show that."""
        camera_axes, projector_axes, position = self._frames(change)
        rays, beams = self._changed_rays(change, camera_axes, projector_axes)
        return _share_in_front(rays, beams, position)

    def _frames(self, change: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The axes of both devices and the projector's position, in the frame that the camera had."""
        changes = self.changes
        return (
            rotation_of(change[changes.turn[CAMERA]]),
            rotation_of(change[changes.turn[PROJECTOR]]) @ changes.rig.rotation.T,
            changes.rig.projector_in_camera + change[changes.shift],
        )

    def _changed_rays(
        self, change: np.ndarray, camera_axes: np.ndarray, projector_axes: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        rays = self._rays + self._rays_by_lens @ change[self.changes.lens[CAMERA]]
        beams = self._beams + self._beams_by_lens @ change[self.changes.lens[PROJECTOR]]
        return rays @ camera_axes.T, beams @ projector_axes.T

    def __len__(self) -> int:
        return len(self.sigma_px)


def camera_rays(camera: Camera, pixels: np.ndarray) -> np.ndarray:
    return camera.rays(pixels) if model_of(camera).angular else camera.unproject(pixels)


@lru_cache(maxsize=4)
def _beams_of_corners(projector: Camera, spec: Spec) -> np.ndarray:
    """(rows + 1, cols + 1, 3)."""
    cells = np.stack(np.meshgrid(*(np.arange(count + 1) for count in spec.cells)), axis=-1)
    return projector.unproject(spec.to_units(cells))


def _misses_px(
    rays: np.ndarray, beams: np.ndarray, projector_axes: np.ndarray, position: np.ndarray, focal_px: float
) -> np.ndarray:
    normals = beams @ (cross_matrix(position) @ projector_axes).T
    return focal_px * _dot(rays, normals) / np.sqrt(_dot(normals, normals))


def _share_in_front(rays: np.ndarray, beams: np.ndarray, position: np.ndarray) -> float:
    normals = _cross(beams, rays)
    across = cross_matrix(position)
    return float(np.mean((_dot(rays @ across, normals) > 0) & (_dot(beams @ across, normals) > 0)))


def _ray_changes(lens: Camera, change: np.ndarray, pixels: np.ndarray) -> np.ndarray:
    """(N, 3), interpolated: that takes a hundredth of the time of undistorting each pixel again."""
    nodes = (_grid_by_lens(lens) @ change).astype(np.float32).reshape(_GRID, _GRID, 3)
    places = (pixels * ((_GRID - 1) / np.subtract(lens.size, 1))).astype(np.float32)
    rows = np.resize(places, (-(-len(places) // _ROW), _ROW, 2))
    changes = cv2.remap(nodes, rows[..., 0], rows[..., 1], cv2.INTER_LINEAR, borderMode=cv2.BORDER_REPLICATE)
    return changes.reshape(-1, 3)[: len(pixels)].astype(float)


@lru_cache(maxsize=8)
def _grid_by_lens(lens: Camera) -> np.ndarray:
    by_lens = _rays_by_lens(lens, camera_rays(lens, pixel_grid(lens.size, _GRID)))
    return np.nan_to_num(by_lens).reshape(-1, len(lens.parameters))


def _rays_by_lens(lens: Camera, rays: np.ndarray) -> np.ndarray:
    """(N, 3, K) how the rays of fixed pixels move with the lens's parameters, keeping their scaling."""
    seen = linearise(lens, rays)
    by_x, by_y = seen.by_point.transpose(1, 0, 2)
    fixed = rays if model_of(lens).angular else np.broadcast_to([0.0, 0.0, 1.0], rays.shape)
    inverse = np.stack([_cross(by_y, fixed), _cross(fixed, by_x)], axis=2)
    return -(inverse / _dot(by_x, inverse[..., 0])[:, None, None]) @ seen.by_lens


def _focal_px(rig: Rig) -> float:
    return float(rig.camera.matrix[0, 0] + rig.camera.matrix[1, 1]) / 2


def _dot(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    return np.einsum("ni,ni->n", a, b)


def _cross(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    """Several times as quick as NumPy's, for a hundred rows."""
    return a[:, _NEXT] * b[:, _LAST] - a[:, _LAST] * b[:, _NEXT]
