"""A coarse map of the parts of the image that need no more searching."""

from __future__ import annotations

from typing import Annotated

import numpy as np

from slpattern.compute.intrinsics import floor_within
from slpattern.compute.kernels import ArrayOf, inline, kernel

GRAIN = 4  # an entry stands for 4×4 pixels
FOUND = 1  # this bit is set where corners with IDs lie, and bit 1 + L where a search from level L has failed

Coverage = Annotated[np.ndarray, ArrayOf(np.uint16, 2)]


def new_coverage(height: int, width: int) -> np.ndarray:
    return np.zeros((height // GRAIN + 1, width // GRAIN + 1), np.uint16)


@inline
def bits_at(coverage: np.ndarray, point: complex) -> int:
    """The entry for a point; for one outside the image, the nearest."""
    y = floor_within(point.imag / GRAIN, 0, coverage.shape[0] - 1)
    return coverage[y, floor_within(point.real / GRAIN, 0, coverage.shape[1] - 1)]


@kernel
def cover(coverage: np.ndarray, point: complex, a: complex, b: complex, bit: int) -> None:
    """Set a bit in the box around the parallelogram `point` ± a ± b."""
    half_width, half_height = abs(a.real) + abs(b.real), abs(a.imag) + abs(b.imag)
    left, right = _span(point.real, half_width, coverage.shape[1])
    top, bottom = _span(point.imag, half_height, coverage.shape[0])
    for y in range(top, bottom):
        for x in range(left, right):
            coverage[y, x] |= bit


@inline
def _span(middle: float, half: float, size: int) -> tuple[int, int]:
    first = floor_within((middle - half + 1.5) / GRAIN, 0, size)
    return first, floor_within((middle + half - 0.5) / GRAIN + 1, 0, size)
