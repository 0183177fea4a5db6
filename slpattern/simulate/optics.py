"""A lens model applied to millions of rays, by interpolating it on a coarse grid."""

from __future__ import annotations

from functools import lru_cache

import cv2
import numpy as np

from slpattern.geometry.camera import Camera, model_of

# Interpolating a lens over this many pixels errs by about a thousandth of one.
_GRID_STEP_PX = 4
_TABLE_SIDE = 256
# The table reaches this far past the frame, as a share of its size.
_TABLE_PADDING = 0.02


@lru_cache(maxsize=2)
def sample_rays(camera: Camera, samples: int) -> np.ndarray:
    """(3, height·samples, width·samples) float32 rays, spread evenly over each pixel. Not of unit length."""
    width, height = camera.size
    centres = ((np.arange(-2, side // _GRID_STEP_PX + 3) + 0.5) * _GRID_STEP_PX - 0.5 for side in camera.size)
    # A fisheye's unit rays vary slowly, as a pinhole's do on the plane z = 1.
    coarse = (camera.rays if model_of(camera).angular else camera.unproject)(
        np.stack(np.meshgrid(*centres), axis=-1)
    )
    factor = _GRID_STEP_PX * samples
    rays = np.empty((3, height * samples, width * samples), np.float32)
    for axis, plane in enumerate(rays):
        nodes = coarse[..., axis].copy()
        nodes -= cv2.Laplacian(nodes, -1) / 12  # chords then straddle the curve, which leaves no bias
        fine = cv2.resize(nodes[1:-1, 1:-1].astype(np.float32), None, fx=factor, fy=factor)
        plane[:] = fine[factor:, factor:][: plane.shape[0], : plane.shape[1]]
    rays.setflags(write=False)
    return rays


def project_map(lens: Camera, points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Maps of x and y in pixels for (3, height, width) float32 points. Exact only within the frame."""
    low, step, bending = _bending_table(lens)
    with np.errstate(divide="ignore", invalid="ignore"):
        x, y = points[:2] / np.where(points[2] > 0, points[2], np.nan)
    col, row = (x - low[0]) / step[0], (y - low[1]) / step[1]
    bent = cv2.remap(bending, col, row, cv2.INTER_LINEAR, borderMode=cv2.BORDER_REPLICATE)
    (fx, _, cx), (_, fy, cy), _ = lens.matrix.tolist()
    return fx * x + cx + bent[..., 0], fy * y + cy + bent[..., 1]


@lru_cache(maxsize=2)
def _bending_table(lens: Camera) -> tuple[list[float], list[float], np.ndarray]:
    """What distortion adds to a pinhole's pixels. It is so smooth that the steps of `remap` do not show."""
    frame = np.stack(np.meshgrid(*(np.linspace(0, side, 9) for side in lens.size)), axis=-1)
    edges = lens.unproject(frame).reshape(-1, 3)[:, :2]
    low, high = np.nanmin(edges, axis=0), np.nanmax(edges, axis=0)
    low, high = low - _TABLE_PADDING * (high - low), high + _TABLE_PADDING * (high - low)
    x, y = np.meshgrid(*np.linspace(low, high, _TABLE_SIDE).T)
    straight = np.stack([x, y], axis=-1) * lens.matrix.diagonal()[:2] + lens.matrix[:2, 2]
    bending = lens.project(np.stack([x, y, np.ones_like(x)], axis=-1)) - straight
    return low.tolist(), ((high - low) / (_TABLE_SIDE - 1)).tolist(), bending.astype(np.float32)
