"""A coarse map of the parts of the image that need no more searching."""

from __future__ import annotations

import numpy as np

from slpattern.compute.kernels import inline, kernel, unsigned
from slpattern.decode.fit.corner import Corner

SHIFT = 2  # an entry stands for 4×4 pixels
FOUND = 255  # corners with IDs lie here; a smaller entry is 1 + the level at which a search failed


def new_coverage(height: int, width: int) -> np.ndarray:
    return np.zeros(((height >> SHIFT) + 1, (width >> SHIFT) + 1), np.uint8)


@inline
def is_covered(coverage: np.ndarray, x: int, y: int) -> bool:
    return coverage[unsigned(y >> SHIFT), unsigned(x >> SHIFT)] == FOUND


@inline
def is_open(coverage: np.ndarray, x: int, y: int, level: int) -> bool:
    """Whether a seed from this level is worth trying at a pixel."""
    return (
        not is_covered(coverage, x, y) and coverage[unsigned(y >> SHIFT), unsigned(x >> SHIFT)] != 1 + level
    )


@inline
def is_covered_near(coverage: np.ndarray, point: complex) -> bool:
    """As `is_covered`, for a point that may lie outside the image."""
    x = min(max(int(point.real), 0), (coverage.shape[1] << SHIFT) - 1)
    return is_covered(coverage, x, min(max(int(point.imag), 0), (coverage.shape[0] << SHIFT) - 1))


@kernel
def cover(coverage: np.ndarray, corner: Corner, reach: float, entry: int) -> None:
    """Enter `entry` for about `reach` cells around a corner, except where corners were FOUND."""
    a, b = corner.step_u, corner.step_v
    half_width, half_height = reach * (abs(a.real) + abs(b.real)), reach * (abs(a.imag) + abs(b.imag))
    left, right = _span(corner.point.real, half_width, coverage.shape[1])
    top, bottom = _span(corner.point.imag, half_height, coverage.shape[0])
    for y in range(top, bottom):
        for x in range(left, right):
            coverage[y, x] = FOUND if coverage[y, x] == FOUND else entry


@inline
def _span(middle: float, half: float, size: int) -> tuple[int, int]:
    first, last = int(middle - half + 1.5) >> SHIFT, int(middle + half - 0.5) >> SHIFT
    return unsigned(min(max(first, 0), size)), unsigned(min(max(last + 1, 0), size))
