"""Where the corners really are, and how well a decoder found them."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from slpattern.geometry.camera import Camera
from slpattern.geometry.rig import Rig
from slpattern.simulate.board import Board
from slpattern.simulate.slide import Slide
from slpattern.simulate.surface import Surface, in_sight, nearest_reach, rotate
from slpattern.simulate.view import EYE

# A corner counts as visible if these points around it are: half a cell is the least that shows a saddle.
_SURROUNDINGS = np.array([(0, 0), (-0.5, -0.5), (0.5, -0.5), (-0.5, 0.5), (0.5, 0.5)])
# This far off the middle of a diagonal, as a share of it, one cell looks three times as long as the other.
_TORN = 0.25
# Where cells are squeezed to nothing, being this near to the truth is still no wrong ID.
_LEAST_TOLERANCE_PX = 1.5
# Outside its field, a distortion polynomial folds points back into the image; their rays then disagree.
_SAME_RAY = 1e-4


@dataclass(frozen=True, eq=False)
class Truth:
    """One copy of one pattern in one photograph. The first four fields hold the visible corners only.

    A corner is visible if it and the middles of its four cells are in the image, unhidden and lit, and
    no depth jump tears them apart.
    """

    ids: np.ndarray
    """(N,) as in `Detection.ids`."""
    pattern_points: np.ndarray
    """(N, 2) (u, v) in cells."""
    image_points: np.ndarray
    """(N, 2) (x, y) in pixels."""
    points_mm: np.ndarray
    """(N, 3) in the camera's frame."""
    image_points_by_id: np.ndarray
    """(corners of the pattern, 2), hidden ones included; NaN where a corner lands nowhere."""
    points_mm_by_id: np.ndarray
    """(corners of the pattern, 3), likewise."""
    cells: tuple[int, int]
    """(cols, rows) of the pattern."""
    mirrored: bool = False

    def __len__(self) -> int:
        return len(self.ids)


@dataclass(frozen=True)
class Score:
    """A detection against the truth. Errors are over the corners with a right ID; NaN if there are none."""

    visible: int
    found: int
    """Visible corners that were reported with the right ID."""
    wrong: int
    """Reported corners that are over half a cell from where their ID belongs."""
    rms_px: float
    bias_px: tuple[float, float]
    """The mean error in x and y."""

    @property
    def share(self) -> float:
        """`found` over `visible`."""
        return self.found / max(self.visible, 1)

    def __str__(self) -> str:
        wrong = "1 wrong ID" if self.wrong == 1 else f"{self.wrong} wrong IDs"
        return (
            f"{self.found} of {self.visible} corners ({self.share:.1%}), {wrong}, "
            f"error {self.rms_px:.3f} px RMS"
        )


class Corners(Protocol):
    """A `Detection`, or another reader's result."""

    @property
    def ids(self) -> np.ndarray: ...

    @property
    def image_points(self) -> np.ndarray: ...


def score(found: Corners, truth: Truth) -> Score:
    """Compare a `Detection`, or anything else with `ids` and `image_points`, with the truth."""
    ids = np.asarray(found.ids, np.int64).ravel()
    known = (ids >= 0) & (ids < len(truth.image_points_by_id))
    expected = truth.image_points_by_id[ids[known]]
    errors = np.reshape(found.image_points, (-1, 2))[known] - expected
    right = np.hypot(*errors.T) < _half_cell_px(truth)[ids[known]]
    errors = errors[right] if right.any() else np.full((1, 2), np.nan)
    return Score(
        visible=len(truth),
        found=int(np.isin(truth.ids, ids[known][right]).sum()),
        wrong=len(ids) - int(right.sum()),
        rms_px=math.sqrt((errors**2).sum(axis=1).mean()),
        bias_px=(float(errors[:, 0].mean()), float(errors[:, 1].mean())),
    )


def _half_cell_px(truth: Truth) -> np.ndarray:
    """By ID, half the distance from a corner to the nearest of its four neighbours."""
    cols, rows = truth.cells
    grid = truth.image_points_by_id.reshape(rows - 1, cols - 1, 2)
    padded = np.pad(grid, ((1, 1), (1, 1), (0, 0)), constant_values=np.nan)
    neighbours = np.array([padded[:-2, 1:-1], padded[2:, 1:-1], padded[1:-1, :-2], padded[1:-1, 2:]])
    nearest = np.fmin.reduce(np.linalg.norm(neighbours - grid, axis=-1))
    return np.fmax(nearest.ravel() / 2, _LEAST_TOLERANCE_PX)


def printed_truth(camera: Camera, board: Board, surfaces: Sequence[Surface]) -> Truth:
    """The corners of a board that is one of `surfaces`."""

    def facing(points: np.ndarray) -> np.ndarray:
        return np.isfinite(board.hit(EYE, points.T).reach) & (board.own_point(EYE)[2] < 0)

    return _truth(camera, surfaces, board.cells, board.points_mm, facing, board.mirrored)


def projected_truth(rig: Rig, slide: Slide, surfaces: Sequence[Surface]) -> Truth:
    """The corners of a projected pattern, where they first meet a surface."""

    def landing(pattern_points: np.ndarray) -> np.ndarray:
        rays = rotate(rig.rotation.T, rig.projector.unproject(slide.to_pixels(pattern_points)).T)
        reach = nearest_reach(surfaces, rig.projector_in_camera, rays)
        return (rays * np.where(np.isfinite(reach), reach, np.nan)).T + rig.projector_in_camera

    def landed(points: np.ndarray) -> np.ndarray:
        return np.isfinite(points[:, 0])

    return _truth(rig.camera, surfaces, slide.cells, landing, landed, False)


def _truth(
    camera: Camera,
    surfaces: Sequence[Surface],
    cells: tuple[int, int],
    locate: Callable[[np.ndarray], np.ndarray],
    shown: Callable[[np.ndarray], np.ndarray],
    mirrored: bool,
) -> Truth:
    """`locate` takes pattern points to the camera's frame; `shown` says which of those carry the pattern."""
    corners = np.stack(np.meshgrid(*(np.arange(1.0, count) for count in cells)), axis=-1).reshape(-1, 2)
    points = locate((corners + _SURROUNDINGS[:, None]).reshape(-1, 2))
    pixels = camera.project(points)
    visible = shown(points) & in_sight(surfaces, EYE, points.T) & _in_frame(camera, points, pixels)
    around = pixels.reshape(len(_SURROUNDINGS), -1, 2)
    ids = np.flatnonzero(visible.reshape(len(_SURROUNDINGS), -1).all(axis=0) & _whole(around))
    return Truth(
        ids, corners[ids], pixels[ids], points[ids], around[0], points[: len(corners)], cells, mirrored
    )


def _whole(around: np.ndarray) -> np.ndarray:
    """Whether each corner lies about midway between its opposite cells, as it does unless a jump tears it."""
    corner, first, second = around[0], around[[1, 2]], around[[4, 3]]
    off_middle = np.linalg.norm((first + second) / 2 - corner, axis=-1)
    return np.asarray((off_middle < _TORN * np.linalg.norm(first - second, axis=-1)).all(axis=0))


def _in_frame(camera: Camera, points: np.ndarray, pixels: np.ndarray) -> np.ndarray:
    inside = np.asarray(((pixels >= -0.5) & (pixels <= np.subtract(camera.size, 0.5))).all(axis=1))
    mismatch = camera.rays(pixels[inside]) - points[inside] / np.linalg.norm(
        points[inside], axis=1, keepdims=True
    )
    inside[inside] = np.linalg.norm(mismatch, axis=1) < _SAME_RAY
    return inside
