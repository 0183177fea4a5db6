"""A wall with something standing out of it."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property

import cv2
import numpy as np

from slpattern.compute.kernels import Floats, Floats2D, entry, inline
from slpattern.compute.plane import clip
from slpattern.simulate.surface import Hit, Surface
from slpattern.simulate.texture import Texture

# Sideways travel of a ray between two looks at the height; and how many looks that takes where the relief
# is steep enough for a ray to go in and come out again, as at the edge of a block.
_STRIDE_MM, _CLOSE_LOOKS = 6.0, 24
# A thousandth of a pixel, for a camera at a metre.
_TOLERANCE_MM = 1e-3
# Enough for bisection alone to reach the tolerance on the side of a block.
_MOST_REFINEMENTS = 40
# Rays flatter than this to the wall are taken to miss it, which bounds the march.
_FLATTEST_SLOPE = 0.05


@dataclass(frozen=True, eq=False)
class Relief(Surface):
    """Heights towards the viewer, on a square grid from the origin. Its outermost ones go on for ever."""

    camera_from_surface: np.ndarray
    texture: Texture
    heights_mm: np.ndarray
    pitch_mm: float

    def meet(self, origin: np.ndarray, rays: np.ndarray) -> Hit:
        flat = np.ascontiguousarray(rays.reshape(3, -1), np.float32)
        reach, heights = (
            np.full(rays.shape[1:], np.inf, np.float32),
            np.ascontiguousarray(self.heights_mm, np.float32),
        )
        x, y, z = origin.tolist()
        _march(
            heights,
            *self._bounds,
            self.pitch_mm,
            max(-float(heights.max()) - _TOLERANCE_MM, z),
            (x, y, z),
            flat,
            reach.ravel(),
        )
        return Hit(reach, origin[0] + reach * rays[0], origin[1] + reach * rays[1])

    def coat(self, origin: np.ndarray) -> Texture:
        return self.texture

    @cached_property
    def _bounds(self) -> tuple[np.ndarray, np.ndarray]:
        """The greatest height and the greatest slope within a stride of each point of the grid."""
        heights, side = np.asarray(self.heights_mm, np.float32), 2 * math.ceil(_STRIDE_MM / self.pitch_mm) + 5
        steps = (abs(np.diff(heights, axis=k, append=heights.take([-1], k))) for k in (0, 1))
        highest, down, along = (cv2.dilate(each, np.ones((side, side))) for each in (heights, *steps))
        return highest, np.hypot(down, along) / np.float32(self.pitch_mm)


@entry
def _march(
    heights: Floats2D,
    highest: Floats2D,
    steepest: Floats2D,
    pitch: float,
    top: float,
    origin: tuple[float, float, float],
    rays: Floats2D,
    reach: Floats,
) -> None:
    """Walk each ray from `top`, above the highest point, to its first crossing, then close in on that."""
    for index in range(rays.shape[1]):
        x, y, z = np.float64(rays[0, index]), np.float64(rays[1, index]), np.float64(rays[2, index])
        sideways = math.sqrt(x * x + y * y)
        if not z > _FLATTEST_SLOPE * sideways or origin[2] >= 0:
            continue
        line = (origin[0] / pitch, origin[1] / pitch, origin[2], x / pitch, y / pitch, z)
        near, end = (top - origin[2]) / z, (_TOLERANCE_MM - origin[2]) / z
        stride = (end - near) / math.ceil((end - near) * sideways / _STRIDE_MM + 1)
        while True:
            col = int(clip(line[0] + near * line[3], 0, heights.shape[1] - 1))
            row = int(clip(line[1] + near * line[4], 0, heights.shape[0] - 1))
            is_clear = origin[2] + (near + stride) * z + highest[row, col] < 0
            step = stride if is_clear or steepest[row, col] * sideways < z else stride / _CLOSE_LOOKS
            if not _depth(heights, line, near + step) < 0:
                break
            near += step
        reach[index] = _crossing(heights, line, near, near + step)


@inline
def _crossing(heights: np.ndarray, line: tuple[float, ...], near: float, far: float) -> float:
    """False position; every third step bisects, since the sides of blocks stall it."""
    above, below = _depth(heights, line, near), _depth(heights, line, far)
    middle = far
    for step in range(_MOST_REFINEMENTS):
        share = 0.5 if step % 3 == 2 or above == below else above / (above - below)
        middle = near + share * (far - near)
        depth = _depth(heights, line, middle)
        if abs(depth) < _TOLERANCE_MM:
            break
        if depth < 0:
            near, above = middle, depth
        else:
            far, below = middle, depth
    return middle


@inline
def _depth(heights: np.ndarray, line: tuple[float, ...], reach: float) -> float:
    """How far under the surface a ray is. `line` is its origin and direction, with x and y in grid steps."""
    x0, y0, z0, dx, dy, dz = line
    x = clip(x0 + reach * dx, 0, heights.shape[1] - 1)
    y = clip(y0 + reach * dy, 0, heights.shape[0] - 1)
    col, row = min(int(x), heights.shape[1] - 2), min(int(y), heights.shape[0] - 2)
    upper = heights[row, col] + (x - col) * (heights[row, col + 1] - heights[row, col])
    lower = heights[row + 1, col] + (x - col) * (heights[row + 1, col + 1] - heights[row + 1, col])
    return z0 + reach * dz + upper + (y - row) * (lower - upper)
