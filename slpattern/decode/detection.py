"""What decoding an image gives."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import numpy as np

if TYPE_CHECKING:
    from slpattern.pattern.pattern import Pattern


@dataclass(frozen=True)
class Region:
    """The evidence for the IDs of one connected set of corners."""

    corners: int
    marks_read: int
    marks_wrong: int
    false_alarm: float
    """A bound on the probability that marks unrelated to the pattern agree this well anywhere in it."""


@dataclass(frozen=True, eq=False)
class Detection:
    """The corners of one copy of one pattern in one image, in the order of their IDs.

    It is falsy when it has no corners, and `reason` then says why, and what to try.
    """

    pattern: Pattern
    image_size: tuple[int, int]
    """(width, height) in pixels."""
    pattern_points: np.ndarray = field(default_factory=lambda: np.zeros((0, 2)))
    """(N, 2) float (u, v) in cells; (0, 0) is the pattern's top-left outer corner."""
    image_points: np.ndarray = field(default_factory=lambda: np.zeros((0, 2)))
    """(N, 2) float (x, y) in pixels; (0, 0) is the centre of the first pixel."""
    sigma: np.ndarray = field(default_factory=lambda: np.zeros(0))
    """(N,) the expected (root mean square) distance in pixels from each image point to the true one."""
    region_index: np.ndarray = field(default_factory=lambda: np.zeros(0, np.int64))
    """(N,) the entry of `regions` that each corner belongs to."""
    regions: tuple[Region, ...] = ()
    mirrored: bool = False
    """Whether this copy was seen in a mirror."""
    reason: str = ""
    warnings: tuple[str, ...] = ()
    negative: bool = False
    """Whether black and white are swapped in this copy."""
    false_alarm: np.ndarray = field(default_factory=lambda: np.zeros(0))
    """(N,) a bound on the chance that each ID is wrong; empty for corners from another detector."""

    @property
    def ids(self) -> np.ndarray:
        """(N,) int64: the inner corners numbered row by row from 0, (v − 1)·(cols − 1) + (u − 1)."""
        u, v = np.rint(self.pattern_points).astype(np.int64).T
        return (v - 1) * (self.pattern.symbols.shape[1] - 1) + (u - 1)

    def __len__(self) -> int:
        return len(self.image_points)
