"""How far a lattice reaches, and whether the board ends there or only the view does."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

LEFT, TOP, RIGHT, BOTTOM = range(4)
_CLEARANCE = 0.2  # squares of the image around a place, for a missing corner there to mean something
_STRAIGHT = 0.7  # the last row of a board has this share of the corners of the row before; a hand's edge less


class Extent(NamedTuple):
    """Each field is in the order left, top, right, bottom."""

    bounds: np.ndarray
    """The least and the greatest u and v of the corners."""
    ends: np.ndarray
    """Whether the image shows that no corners follow on that side."""

    @property
    def squares(self) -> tuple[int, int]:
        """(cols, rows) of the board that has just these corners."""
        cols, rows = (self.bounds[2:] - self.bounds[:2] + 2).tolist()
        return cols, rows


def bounds_of(u: np.ndarray, v: np.ndarray) -> np.ndarray:
    return np.array([u.min(), v.min(), u.max(), v.max()])


def extent_of(corners: np.ndarray, image_size: tuple[int, int]) -> Extent:
    """Of the corners of one lattice, in an image of (width, height)."""
    bounds = bounds_of(corners["u"], corners["v"])
    sides = zip("uvuv", bounds, (-1, -1, 1, 1), strict=True)
    return Extent(bounds, np.array([_ends(corners, *side, image_size) for side in sides]))


def clearance(points: np.ndarray, image_size: tuple[int, int]) -> np.ndarray:
    """The distance from each complex point to the image's rim; negative outside it."""
    width, height = image_size
    return np.min([points.real, points.imag, width - 1 - points.real, height - 1 - points.imag], axis=0)


def in_view(corners: np.ndarray, places: np.ndarray, image_size: tuple[int, int]) -> np.ndarray:
    """Whether each place u + iv would lie in the image, going by the nearest of a lattice's corners."""
    steps = places[:, None] - (corners["u"] + 1j * corners["v"])
    rows = abs(steps).argmin(axis=1)
    steps = steps[np.arange(len(places)), rows]
    points = (
        corners["point"][rows] + corners["step_u"][rows] * steps.real + corners["step_v"][rows] * steps.imag
    )
    return clearance(points, image_size) > 0


def _ends(corners: np.ndarray, axis: str, bound: int, sign: int, image_size: tuple[int, int]) -> bool:
    last = corners[corners[axis] == bound]
    steps = last[f"step_{axis}"]
    beyond = last["point"] + sign * steps + last[f"bend_{axis}{axis}"]
    in_view = np.count_nonzero(clearance(beyond, image_size) > _CLEARANCE * abs(steps))
    return bool(in_view >= 2 and len(last) >= _STRAIGHT * np.count_nonzero(corners[axis] == bound - sign))
