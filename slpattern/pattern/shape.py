"""The shape of one printed board, as a calibration measured it."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from slpattern.compute.grid import Grid
from slpattern.errors import InputError

MOST_NODES = 129  # along a side; a larger board is interpolated between them
DECIMALS = 5  # of a cell: 0.1 µm on a usual board


class Shape:
    """How far the print lies from a flat grid of squares, at nodes spread evenly over the whole pattern."""

    def __init__(self, offsets: ArrayLike) -> None:
        """`offsets` is (rows, cols, 3): along u, along v and into the paper, in cells of the mean pitch."""
        try:
            self.offsets = np.array(offsets, float).round(DECIMALS) + 0.0
        except (TypeError, ValueError, OverflowError):
            self.offsets = np.zeros(0)
        *sides, axes = self.offsets.shape or (0,)
        usable = len(sides) == 2 and axes == 3 and min(sides) >= 2 and max(sides) <= MOST_NODES
        if not (usable and np.isfinite(self.offsets).all()):
            raise InputError(
                f"a shape has 2 to {MOST_NODES} equally long rows of points, of three numbers each"
            )
        self.offsets.setflags(write=False)

    def points(self, pattern_points: np.ndarray, cells: tuple[int, int]) -> np.ndarray:
        """(N, 3) in cells, for (N, 2) points of a pattern of (cols, rows)."""
        grid = Grid((0, 0), cells, (self.offsets.shape[1], self.offsets.shape[0]))
        points = grid.interpolate(self.offsets.reshape(-1, 3), pattern_points)
        points[:, :2] += pattern_points
        return points

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Shape) and np.array_equal(self.offsets, other.offsets)

    def __hash__(self) -> int:
        return hash(self.offsets.tobytes())

    def __repr__(self) -> str:
        return f"<Shape of {self.offsets.shape[1]}×{self.offsets.shape[0]} nodes>"
