"""Looking a picture up without aliasing, at any scale and slant.

Each sample is the exact mean of the picture over a box as wide as the sample's footprint, taken from a
summed-area table. So an edge lands where it should to far less than a texel, and nothing is quantised.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Annotated

import numpy as np

from slpattern.compute.kernels import ArrayOf, Floats2D, entry, inline
from slpattern.compute.plane import clip

# In texels. Keeps the mean well conditioned where a texel spans many samples.
_NARROWEST_BOX = 1e-2


@dataclass(frozen=True, eq=False)
class Texture:
    """A picture that covers the rectangle from (0, 0) to `size`, and is `outside` elsewhere."""

    sums: np.ndarray
    size: tuple[float, float]
    outside: float

    @classmethod
    def of(cls, picture: np.ndarray, size: tuple[float, float], outside: float) -> Texture:
        sums = np.zeros((picture.shape[0] + 1, picture.shape[1] + 1))
        np.subtract(picture, outside, out=sums[1:, 1:])
        np.cumsum(sums, axis=1, out=sums)
        np.cumsum(sums, axis=0, out=sums)
        return cls(sums, size, outside)

    def paint(self, canvas: np.ndarray, x: np.ndarray, y: np.ndarray, where: np.ndarray) -> None:
        """Fill `canvas`, where `where` holds, with the picture at the maps `x` and `y`."""
        rows, cols = self.sums.shape
        x, y = (np.ascontiguousarray(each, np.float32) for each in (x, y))
        _paint(
            canvas,
            x,
            y,
            np.ascontiguousarray(where),
            self.sums,
            (cols - 1) / self.size[0],
            (rows - 1) / self.size[1],
            self.outside,
        )


@entry
def _paint(
    canvas: Floats2D,
    x: Floats2D,
    y: Floats2D,
    where: Annotated[np.ndarray, ArrayOf(np.bool_, 2)],
    sums: Annotated[np.ndarray, ArrayOf(np.float64, 2)],
    x_scale: float,
    y_scale: float,
    outside: float,
) -> None:
    for row in range(canvas.shape[0]):
        for col in range(canvas.shape[1]):
            if not where[row, col]:
                continue
            width = max(_footprint(x, row, col) * x_scale, _NARROWEST_BOX)
            height = max(_footprint(y, row, col) * y_scale, _NARROWEST_BOX)
            left, top = x[row, col] * x_scale - width / 2, y[row, col] * y_scale - height / 2
            right, bottom = left + width, top + height
            total = 0.0
            if right > 0 and bottom > 0 and left < sums.shape[1] and top < sums.shape[0]:
                total = _sum_to(sums, right, bottom) - _sum_to(sums, left, bottom)
                total -= _sum_to(sums, right, top) - _sum_to(sums, left, top)
            canvas[row, col] = outside + total / (width * height)


@inline
def _footprint(values: np.ndarray, row: int, col: int) -> float:
    """The length of the map's gradient."""
    last_row, last_col = values.shape[0] - 1, values.shape[1] - 1
    here = values[row, col]
    across = _smaller_step(here, values[row, abs(col - 1)], values[row, last_col - abs(last_col - col - 1)])
    down = _smaller_step(here, values[abs(row - 1), col], values[last_row - abs(last_row - row - 1), col])
    return math.sqrt(across * across + down * down)


@inline
def _smaller_step(here: float, before: float, after: float) -> float:
    """The larger step may cross a depth jump, or lead to a ray that hit nothing."""
    back, forth = abs(here - before), abs(after - here)
    if back <= forth:
        return back
    return forth if math.isfinite(forth) else back if math.isfinite(back) else 0.0


@inline
def _sum_to(sums: np.ndarray, x: float, y: float) -> float:
    """The integral of the picture from the origin to (x, y)."""
    x, y = clip(x, 0, sums.shape[1] - 1), clip(y, 0, sums.shape[0] - 1)
    col, row = min(int(x), sums.shape[1] - 2), min(int(y), sums.shape[0] - 2)
    upper = sums[row, col] + (x - col) * (sums[row, col + 1] - sums[row, col])
    lower = sums[row + 1, col] + (x - col) * (sums[row + 1, col + 1] - sums[row + 1, col])
    return upper + (y - row) * (lower - upper)
