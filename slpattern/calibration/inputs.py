"""The one door: specs and detections become a `Target` and `Corners` here, and results get them back."""

from __future__ import annotations

from dataclasses import replace
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from slpattern.calibration.corners import Corners
from slpattern.compute.grid import Grid
from slpattern.decode.corners import require_match, require_printed, require_projected, shortcoming
from slpattern.decode.detection import Detection
from slpattern.errors import InputError, require_type
from slpattern.geometry.motion import transform
from slpattern.geometry.target import (
    Observations,
    Target,
    lattice,
    on_plane,
    plane_from_target,
    reshaped,
    too_few,
)
from slpattern.pattern.chessboards import Chessboard
from slpattern.pattern.shape import MOST_NODES, Shape
from slpattern.pattern.spec import Spec

# The public functions name their arguments' types from here.
__all__ = [
    "AnyBoard",
    "AnyView",
    "Detection",
    "GivenBoard",
    "Spec",
    "outline_mm",
    "pattern_corners",
    "points_on",
    "require_projected",
]

AnyBoard = Spec | Target
AnyView = Detection | Observations
"""A `Detection` goes with a `Spec`, and `Observations` with a `Target`."""

_LEAST_SIGMA_PX = 1e-4  # keeps the weights finite


class GivenBoard:
    """A board as the caller gave it, and as the solvers take it: a `target` that lies at z = 0."""

    def __init__(self, board: AnyBoard) -> None:
        self._given = board
        if isinstance(board, Target):
            self.plane_from_board = plane_from_target(board)
            flat = transform(self.plane_from_board, board.points_mm)
            self.target = reshaped(board, flat, frame=np.eye(4))
        else:
            require_printed(board)
            self.plane_from_board = np.eye(4)
            self.target = _target_of(board)

    def corners(self, view: AnyView) -> Corners:
        """Those of one view. If they are of no use, their `fault` says why."""
        if not isinstance(self._given, Target):
            if isinstance(view, Observations):
                raise InputError("Observations go with a Target, not with a Spec")
            return pattern_corners(view, self._given)
        if isinstance(view, Detection):
            raise InputError("a Detection goes with its Spec; a Target takes Observations")
        require_type(Observations, view=view)
        if view.ids.max(initial=0) >= len(self.target):
            raise InputError(f"there is an id {view.ids.max()}, but the target has {len(self.target)} points")
        sigma = np.maximum(view.sigma, _LEAST_SIGMA_PX)
        corners = Corners.on(self.target, view.ids, view.xy, sigma, view.image_size)
        return replace(corners, fault=too_few(corners.cells, len(self.target)), given=view)

    def view_as_given(self, corners: Corners) -> Any:
        """What the caller gave for a whole view, turned or renumbered if the calibration has done that."""
        view = corners.given
        if isinstance(view, Observations):
            if np.array_equal(view.ids, corners.ids) and np.array_equal(view.xy, corners.pixels):
                return view
            return Observations(corners.ids, corners.pixels, view.image_size, corners.sigma)
        assert isinstance(view, Detection)
        if np.array_equal(view.pattern_points, corners.cells) and np.array_equal(
            view.image_points, corners.pixels
        ):
            return view
        return replace(view, pattern_points=corners.cells, image_points=corners.pixels, sigma=corners.sigma)

    def with_shape(self, measured: Target) -> AnyBoard:
        """The caller's board with the points of a measured `target`."""
        board = self._given
        if isinstance(board, Target):
            return reshaped(board, transform(np.linalg.inv(self.plane_from_board), measured.points_mm))
        offsets = measured.points_mm / np.mean(board.placement.pitch) - on_plane(lattice(measured).cells)
        inner = offsets.reshape(board.cells[1] - 1, board.cells[0] - 1, 3)
        whole = np.pad(inner, ((1, 1), (1, 1), (0, 0)), "reflect", reflect_type="odd")  # it goes straight on
        nodes = Grid.over((0, 0), board.cells, MOST_NODES)
        kept = Grid((0, 0), board.cells, whole.shape[1::-1]).interpolate(whole.reshape(-1, 3), nodes.nodes)
        return replace(board, shape=Shape(kept.reshape(*nodes.counts[::-1], 3)))

    @property
    def remedy_for_stretch(self) -> str:
        """What to do about a board whose proportions are not those that were given."""
        if isinstance(self._given, Target):
            return "measure the board both ways, and correct the target's points"
        if getattr(self._given.placement, "measured_cell_mm", None):
            return "measure it again, across and down: the pitch that was given does not fit"
        return "measure the pitch both ways, and give it as the measured cell size"


def pattern_corners(found: Detection, spec: Spec | None = None) -> Corners:
    """Of a printed or a projected pattern. Without its spec, their `sources` are in cells."""
    if fault := shortcoming(found):
        return replace(Corners.none(found.image_size, fault), mirrored=found.mirrored, given=found)
    cells = sources = np.asarray(found.pattern_points, float)
    if spec:
        require_match(found, spec)
        sources = spec.points_mm(cells)[:, :2] if spec.shape else spec.to_units(cells)
    pixels = np.asarray(found.image_points, float)
    sigma = np.maximum(found.sigma, _LEAST_SIGMA_PX, dtype=float)
    return Corners(
        found.ids, cells, sources, pixels, sigma, found.image_size, mirrored=found.mirrored, given=found
    )


def points_on(board: AnyBoard, where: ArrayLike) -> np.ndarray:
    """(N, 3) for points (u, v) of a spec, or for IDs of a target."""
    if not isinstance(board, Target):
        return board.points_mm(where)
    ids = np.asarray(where)
    if ids.ndim != 1 or not np.isin(ids, np.arange(len(board))).all():
        raise InputError(f"a target's points go by their IDs, (N,) from 0 to {len(board) - 1}")
    return board.points_mm[ids.astype(int)]


def outline_mm(board: AnyBoard) -> np.ndarray:
    """(4, 3) the outer corners of a pattern, or those of the rectangle around a target's points."""
    shares = np.array([(0, 0), (1, 0), (1, 1), (0, 1)])
    if not isinstance(board, Target):
        return board.points_mm(shares * board.cells)
    places = transform(plane_from_target(board), board.points_mm)[:, :2]
    rectangle = on_plane(places.min(axis=0) + shares * np.ptp(places, axis=0))
    return transform(np.linalg.inv(plane_from_target(board)), rectangle)


@lru_cache(maxsize=4)
def _target_of(spec: Spec) -> Target:
    """Its inner corners, in the order of their IDs."""
    cols, rows = spec.cells
    cells = np.indices((rows - 1, cols - 1))[::-1].reshape(2, -1).T + 1
    # Colours tell some turns of a chessboard apart, but not all detectors heed them.
    turns_deg: tuple[int, ...] | None = None
    if type(spec.pattern) is not Chessboard:
        turns_deg = ()
    elif len(spec.pattern.turns) > 1:
        turns_deg = Target(cells).turns_deg
    flat = Target(spec.to_units(cells), turns_deg=turns_deg)
    return reshaped(flat, spec.points_mm(cells))
