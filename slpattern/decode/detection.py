"""What decoding an image gives."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from slpattern.errors import InputError, require_type
from slpattern.geometry.findings import Finding
from slpattern.pattern.chessboards import Chessboard
from slpattern.pattern.pattern import Pattern
from slpattern.pattern.placement import checked_count, pair

_SIDE_PX_RANGE = (1, 1_000_000)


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

    pattern: Pattern | Chessboard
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

    @classmethod
    def from_points(
        cls,
        pattern: Pattern | Chessboard,
        uv: ArrayLike,
        xy: ArrayLike,
        *,
        image_size: tuple[int, int],
        sigma: ArrayLike = 0.2,
    ) -> Detection:
        """The corners that another detector found, in any order.

        Args:
            pattern: The board's, which is `spec.pattern`.
            uv: (N, 2) whole numbers; the first inner corner is (1, 1).
            xy: (N, 2) pixels; (0, 0) is the centre of the first.
            image_size: (width, height).
            sigma: The expected distance from each point to the true one, in pixels: one for all, or (N,).

        Raises `InputError` that names the first point that cannot be used.
        """
        if not isinstance(pattern, Chessboard):
            require_type(Pattern, pattern=pattern)
        width, height = (
            checked_count("image_size", n, _SIDE_PX_RANGE) for n in pair("image_size", image_size)
        )
        cells, pixels, sigmas = _points(uv, "uv"), _points(xy, "xy"), _numbers(sigma, "sigma").ravel()
        if len(pixels) != len(cells) or len(sigmas) not in (1, len(cells)):
            counts = f"uv has {len(cells)} points, xy {len(pixels)} and sigma {len(sigmas)}"
            raise InputError(f"{counts}; each corner needs one of each")
        if not len(cells):
            return cls(pattern, (width, height), reason=Finding("no_corners_given", "no corners were given"))
        sigmas = np.resize(sigmas, len(cells))
        _refuse_bad_points(pattern, cells, pixels, sigmas, (width, height))
        order = np.lexsort(cells.T)
        regions = np.zeros(len(order), np.int64)
        return cls(pattern, (width, height), cells[order], pixels[order], sigmas[order], regions)

    @property
    def ids(self) -> np.ndarray:
        """(N,) int64: the inner corners numbered row by row from 0, (v − 1)·(cols − 1) + (u − 1)."""
        u, v = np.rint(self.pattern_points).astype(np.int64).T
        return (v - 1) * (self.pattern.cols - 1) + (u - 1)

    def __len__(self) -> int:
        return len(self.image_points)


def _numbers(values: ArrayLike, name: str) -> np.ndarray:
    try:
        return np.array(values, float)
    except (TypeError, ValueError):
        raise InputError(f"{name} must be an array of numbers") from None


def _points(values: ArrayLike, name: str) -> np.ndarray:
    """OpenCV's (N, 1, 2) will do."""
    points = _numbers(values, name)
    if points.size and points.shape[1:] not in ((2,), (1, 2)):
        raise InputError(f"{name} must have the shape (N, 2), not {points.shape}")
    return points.reshape(-1, 2)


def _refuse_bad_points(
    pattern: Pattern | Chessboard, uv: np.ndarray, xy: np.ndarray, sigma: np.ndarray, size: tuple[int, int]
) -> None:
    last, repeated = (pattern.cols - 1, pattern.rows - 1), np.ones(len(uv), bool)
    repeated[np.unique(uv, axis=0, return_index=True)[1]] = False
    faults = {
        "uv is not finite": ~np.isfinite(uv),
        "xy is not finite; leave out the corners that were not found": ~np.isfinite(xy),
        "uv must be whole numbers of cells": uv != np.rint(uv),
        f"uv is outside the pattern, whose inner corners run from (1, 1) to {last}": (uv < 1) | (uv > last),
        "uv is given twice": repeated[:, None],
        f"xy is outside the image, whose (width, height) is {size}": (xy < -1) | (xy > size),
        "sigma must be a positive, finite number": ~((sigma > 0) & (sigma < np.inf))[:, None],
    }
    for fault, where in faults.items():
        for row in np.flatnonzero(where.any(axis=1)):
            point = "uv ({:g}, {:g}) and xy ({:g}, {:g})".format(*uv[row], *xy[row])
            raise InputError(f"point {row}, with {point}: {fault}")
