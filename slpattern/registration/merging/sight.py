"""The space that a camera saw to be empty."""

from __future__ import annotations

from dataclasses import dataclass

import cv2
import numpy as np

_POINTS_TO_A_PIXEL = 6  # so that few pixels on a surface stay without one
_LEAST_COSINE = 0.2  # to the middle ray: a flat picture cannot hold more


@dataclass(frozen=True, eq=False)
class Sight:
    """A coarse picture of how far each ray went before it met a surface."""

    eye: np.ndarray
    """(3,) in the scan's frame."""
    projection: np.ndarray
    """(3, 3) takes an offset from the eye to (column, row, 1) times its depth."""
    clear_mm: np.ndarray
    """The least depth in and around each pixel; 0 where nothing came back."""

    @classmethod
    def of(cls, xyz: np.ndarray, eye: np.ndarray) -> Sight:
        """From all points of a scan, the backdrop's too."""
        rays = xyz - eye
        rays /= np.maximum(np.linalg.norm(rays, axis=1, keepdims=True), np.finfo(float).tiny)
        ahead = rays.mean(axis=0)
        axes = np.roll(np.linalg.svd(ahead[None])[2], -1, axis=0)
        axes[2] *= np.sign(axes[2] @ ahead)
        x, y, depth = axes @ (xyz[rays @ axes[2] > _LEAST_COSINE] - eye).T
        slopes = np.array([x, y]) / depth
        low = slopes.min(axis=1)
        pixel = _pixel_size(slopes - low[:, None])
        cols, rows = ((slopes - low[:, None]) / pixel).astype(int) + 1
        nearest = np.full((rows.max() + 2, cols.max() + 2), np.inf, np.float32)
        np.minimum.at(nearest, (rows, cols), depth.astype(np.float32))
        nearest[np.isinf(nearest)] = 0
        to_pixels = np.array([[1, 0, pixel - low[0]], [0, 1, pixel - low[1]], [0, 0, pixel]]) / pixel
        return cls(eye, to_pixels @ axes, cv2.erode(nearest, np.ones((3, 3), np.uint8)))

    def clearance(self, xyz: np.ndarray) -> np.ndarray:
        """(N,) how far the camera saw past each point of the scan's frame. Not above 0 if it did not."""
        x, y, depth = self.projection @ (xyz - self.eye).T
        depth = np.where(depth > 0, depth, np.inf)
        height, width = self.clear_mm.shape
        rows = (y / depth).clip(0, height - 1).astype(int)
        cols = (x / depth).clip(0, width - 1).astype(int)
        return self.clear_mm[rows, cols] - depth


def _pixel_size(slopes: np.ndarray) -> float:
    """From the share of their bounding box that the rays (2, N) fill, as a coarser picture shows it."""
    count = slopes.shape[1]
    coarse = max(slopes.max(), np.finfo(np.float32).eps) / np.sqrt(count / _POINTS_TO_A_PIXEL)
    cols, rows = (slopes / coarse).astype(int)
    filled = np.count_nonzero(np.bincount(rows * (cols.max() + 1) + cols))
    return float(coarse * np.sqrt(filled * _POINTS_TO_A_PIXEL / count))
