"""What calibration and pose take: a flat board's points, and where one image shows some of them."""

from __future__ import annotations

import math
from copy import copy
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.spatial import KDTree

from slpattern.errors import InputError
from slpattern.geometry.camera import checked_size, finite_array
from slpattern.geometry.findings import Finding
from slpattern.geometry.immutable import Immutable
from slpattern.geometry.motion import transform

_LEAST_POINTS = 4  # fix a plane's pose
_MOST_RELIEF = 0.05  # of the diagonal: a board that bends by 25° stays this near to its plane
_LEAST_BREADTH = 1e-3  # of the length; narrower points are a line
_SAME_PLACE = 1e-5  # of the diagonal: above the rounding of float32
_MOST_NODES_A_POINT = 4  # a staggered grid of circles has two; a finer lattice is a coincidence
_MARGIN = 0.01  # of an image's sides: a fit can place a corner a little outside
_TURNS_DEG = (90, 180, 270)
_LEAST_BREADTH_CELLS = 0.35  # two rows of corners have 0.5, or 0.4 if one is short; one row fixes no plane
_LEAST_OF_SMALL = 6  # one more than a homography can fit whatever they are, and one to spare
LEAST_CORNERS = 12
"""Of a view: thrice what a homography needs, so that a wrong one shows. Half of a small board will do."""


class Lattice(NamedTuple):
    """A square grid over a board. A chessboard's corners are its nodes; other points lie between them."""

    origin_mm: np.ndarray
    """(2,) one pitch before the first node, as a chessboard's outer corner is."""
    pitch_mm: np.ndarray
    """(2,)."""
    cells: np.ndarray
    """(N, 2) where the board's points are, in pitches from the origin."""


@dataclass(frozen=True, eq=False, init=False)
class Target(Immutable):
    """Any flat board, as designed: a chessboard, a grid of circles, the corners of tags.

    >>> target = Target([(x, y, 0) for y in (0, 25, 50) for x in (0, 25, 50, 75)])
    >>> len(target), target.turns_deg
    (12, (180,))

    Args:
        points_mm: (N, 3), or (N, 2) if z is 0. A point's ID is its row.
        turns_deg: The turns (90, 180, 270) after which the board looks the same, so that a detector may
            number it from another corner. Calibration then settles each view's turn from the data. By
            default they are all that take the points onto one another, if every view shows the whole board.
            One camera's views are then turned by 180° only. Give () if the IDs are certain.
    """

    points_mm: np.ndarray
    turns_deg: tuple[int, ...]

    def __init__(self, points_mm: ArrayLike, *, turns_deg: tuple[int, ...] | None = None) -> None:
        points = _checked_points(points_mm)
        plane_from_target = _plane(points)
        places = transform(plane_from_target, points)[:, :2]
        wanted = _TURNS_DEG if turns_deg is None else turns_deg
        renumberings = {turn: ids for turn in wanted if (ids := _renumbering(places, turn)) is not None}
        if turns_deg is not None and (wrong := set(turns_deg) - renumberings.keys()):
            raise InputError(f"a turn by {min(wrong)}° does not take the target's points onto one another")
        vars(self).update(
            points_mm=points,
            turns_deg=tuple(renumberings),
            _plane_from_target=plane_from_target,
            _lattice=_lattice(places),
            _renumberings=renumberings,
            _turns_stated=turns_deg is not None,
        )

    def __len__(self) -> int:
        return len(self.points_mm)


def plane_from_target(target: Target) -> np.ndarray:
    """(4, 4) to a frame in which the board lies at z = 0. Usually the target's own frame is one."""
    return vars(target)["_plane_from_target"]


def lattice(target: Target) -> Lattice:
    """In the frame of its plane."""
    return vars(target)["_lattice"]


def renumberings(target: Target, *, partial: bool = False) -> dict[int, np.ndarray]:
    """For each of `turns_deg`, (N,) the ID of the place that each point takes in that turn.

    A detector that numbers `partial` views reads codes, so only turns that were stated are open then.
    """
    return {} if partial and not vars(target)["_turns_stated"] else vars(target)["_renumberings"]


def reshaped(target: Target, points_mm: np.ndarray, *, frame: np.ndarray | None = None) -> Target:
    """The same design with its points as measured, or in another frame, whose `plane_from_target` that is."""
    other = copy(target)
    vars(other)["points_mm"] = finite_array(points_mm, "points_mm")
    if frame is not None:
        vars(other)["_plane_from_target"] = frame
    return other


@dataclass(frozen=True, eq=False, init=False)
class Observations(Immutable):
    """The points of a `Target` that one image shows. It is falsy if there are none.

    Args:
        ids: (N,) rows of the target, in any order.
        xy: (N, 2) pixels; (0, 0) is the centre of the first. OpenCV's (N, 1, 2) will do.
        image_size: (width, height).
        sigma: The expected distance from each point to the true one, in pixels: one for all, or (N,).
    """

    ids: np.ndarray
    xy: np.ndarray
    image_size: tuple[int, int]
    sigma: np.ndarray

    def __init__(
        self, ids: ArrayLike, xy: ArrayLike, image_size: tuple[int, int], sigma: ArrayLike = 0.2
    ) -> None:
        size = checked_size(image_size)
        numbers = _checked_ids(ids)
        pixels = _checked_pixels(xy, size)
        sigmas = finite_array(sigma, "sigma").ravel()
        if len(pixels) != len(numbers) or len(sigmas) not in (1, len(numbers)):
            raise InputError(
                f"there are {len(numbers)} ids, {len(pixels)} points in xy and {len(sigmas)} sigmas; "
                "each point needs one of each"
            )
        if (sigmas <= 0).any():
            raise InputError("sigma must be positive")
        vars(self).update(
            ids=numbers, xy=pixels, image_size=size, sigma=np.broadcast_to(sigmas, len(numbers))
        )

    def __len__(self) -> int:
        return len(self.ids)


def too_few(cells: np.ndarray, total: int) -> str:
    """Why these of a board's `total` points cannot fix its plane; empty if they can."""
    needed = int(np.clip(math.ceil(total / 2), min(total, _LEAST_OF_SMALL), LEAST_CORNERS))
    if len(cells) < needed:
        text = f"it shows {len(cells)} corners, and {needed} are needed"
        return Finding("too_few_corners", text, corners=len(cells), needed=needed)
    if np.linalg.eigvalsh(np.cov(cells.T))[0] < _LEAST_BREADTH_CELLS**2:
        return Finding("corners_on_a_line", "its corners lie on one line")
    return ""


def on_plane(points: np.ndarray, z: float = 0.0) -> np.ndarray:
    """(N, 2) points as (N, 3)."""
    return np.column_stack([points, np.full(len(points), z)])


def _checked_points(values: ArrayLike) -> np.ndarray:
    points = finite_array(values, "points_mm")
    if points.ndim == 3 and 1 in points.shape[:2]:
        points = points.reshape(-1, points.shape[2])
    if points.ndim != 2 or points.shape[1] not in (2, 3):
        raise InputError(f"points_mm must have the shape (N, 3) or (N, 2), not {points.shape}")
    if len(points) < _LEAST_POINTS:
        raise InputError(f"a target needs {_LEAST_POINTS} points or more, not {len(points)}")
    return points if points.shape[1] == 3 else finite_array(on_plane(points), "points_mm")


def _plane(points: np.ndarray) -> np.ndarray:
    middle = points.mean(axis=0)
    _, spreads, axes = np.linalg.svd(points - middle, full_matrices=False)
    if spreads[1] <= _LEAST_BREADTH * spreads[0]:
        raise InputError("the target's points lie on one line")
    allowed_mm = _MOST_RELIEF * np.linalg.norm(np.ptp(points, axis=0))
    relief_mm = abs((points - middle) @ axes[2]).max()
    if relief_mm > allowed_mm:
        raise InputError(f"a target must be flat, but a point lies {relief_mm:.3g} mm off its plane")
    matrix = np.eye(4)
    if abs(points[:, 2]).max() > allowed_mm:
        normal = axes[2] * np.sign(axes[2, abs(axes[2]).argmax()])
        across = np.eye(3)[np.argmax(abs(normal) < math.sqrt(1 / 2))]  # the first axis that lies along it
        across = across - (across @ normal) * normal
        across /= np.linalg.norm(across)
        matrix[:3, :3] = across, np.cross(normal, across), normal
        matrix[2, 3] = -normal @ middle
    return matrix


def _lattice(places: np.ndarray) -> Lattice:
    """The points' own lattice if they have one, and else one with as many nodes as there are points."""
    first = places.min(axis=0)
    sides = np.ptp(places, axis=0)
    tolerance = _SAME_PLACE * np.hypot(*sides)
    gaps = np.diff(np.sort(places, axis=0), axis=0)
    steps = np.rint(sides / np.where(gaps > tolerance, gaps, np.inf).min(axis=0).clip(max=sides))
    cells = (places - first) / sides * steps
    on_nodes = (abs(cells - np.rint(cells)) * sides / steps).max() <= tolerance
    if on_nodes and np.prod(steps + 1) <= _MOST_NODES_A_POINT * len(places):
        cells = np.rint(cells)
    else:
        per_mm = np.roots([sides.prod(), sides.sum(), 1 - len(places)]).max()  # (w·x + 1)(h·x + 1) = N
        steps = np.maximum(np.rint(sides * per_mm), 1)
        cells = (places - first) / sides * steps
    return Lattice(first - sides / steps, sides / steps, cells + 1)


def _renumbering(places: np.ndarray, turn_deg: float) -> np.ndarray | None:
    """None if the turn is no symmetry of the points. Its two pitches may differ, as measured ones do."""
    if turn_deg not in _TURNS_DEG:
        return None
    sides = np.ptp(places, axis=0)
    if turn_deg != 180 and sides.min() < (1 - _MOST_RELIEF) * sides.max():
        return None
    centred = (places - places.mean(axis=0)) / sides
    turned = (centred @ (1, 1j)) * 1j ** (turn_deg // 90)
    distances, ids = KDTree(centred).query(np.column_stack([turned.real, turned.imag]))
    return ids if distances.max() < _SAME_PLACE else None


def _checked_ids(values: ArrayLike) -> np.ndarray:
    numbers = finite_array(values, "ids").ravel()
    if (numbers % 1).any() or (numbers < 0).any() or (numbers > np.iinfo(np.int32).max).any():
        raise InputError("ids must be rows of the target: whole numbers from 0")
    ids = numbers.astype(np.int64)
    distinct, counts = np.unique(ids, return_counts=True)
    if len(distinct) < len(ids):
        raise InputError(f"the id {distinct[counts.argmax()]} is given twice")
    ids.setflags(write=False)
    return ids


def _checked_pixels(values: ArrayLike, size: tuple[int, int]) -> np.ndarray:
    pixels = finite_array(values, "xy")
    if pixels.size and pixels.shape[1:] not in ((2,), (1, 2)):
        raise InputError(f"xy must have the shape (N, 2), not {pixels.shape}")
    pixels = pixels.reshape(-1, 2)
    margin = 1 + _MARGIN * np.array(size)
    for x, y in pixels[((pixels < -margin) | (pixels > size + margin)).any(axis=1)]:
        raise InputError(f"the point ({x:g}, {y:g}) is outside the image, whose (width, height) is {size}")
    return pixels
