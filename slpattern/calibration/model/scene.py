"""Cameras, and perhaps a projector, before one board. Poses lead from the board to the first camera."""

from __future__ import annotations

from collections.abc import Collection, Sequence
from functools import cached_property

import numpy as np

from slpattern.calibration.adjustment.problem import (
    FIXED,
    FREE,
    Block,
    Layout,
    Prediction,
    Sighting,
    State,
    node_values,
    start,
)
from slpattern.calibration.corners import CornerKind
from slpattern.calibration.model.board import FORM, BoardModel, BoardPoints
from slpattern.calibration.model.timing import MovingCorners, shift_to_moment, timing_blocks
from slpattern.geometry.beams import Beams
from slpattern.geometry.camera import Camera, from_vector, linearise, to_vector
from slpattern.geometry.motion import POSE, moved, pose_matrix, transform
from slpattern.geometry.target import Target, reshaped
from slpattern.geometry.triangulation import meet

BOARD_POSE = "board pose"
PROJECTOR = -1
"""Its number among the lenses."""

# Real lenses have smaller coefficients. This only holds those that the views leave open.
_DISTORTION_SIGMA = 2.0
_LANDING_STEPS = 3  # of Newton's method, from the flat board
_TANGENT_STEPS = 1e-4 * np.array([(0, 0), (1, 0), (0, 1)])  # in cells


def lens_blocks(number: int) -> tuple[str, str]:
    return f"matrix {number}", f"distortion {number}"


def pose_block(number: int) -> str:
    """A camera's leads from the first camera to it; the projector's leads from it to the first camera."""
    return f"pose {number}"


class Scene:
    """The model of every calibration.

    `lenses` give sizes, models and first values; the `known` ones are exact. The `timed` ones filmed a board
    that moved.
    """

    def __init__(
        self,
        cameras: Sequence[Camera],
        board: BoardModel,
        *,
        projector: Camera | None = None,
        known: Collection[int] = (),
        timed: Collection[int] = (),
    ) -> None:
        self.lenses = dict(enumerate(cameras)) | ({PROJECTOR: projector} if projector else {})
        self.board = board
        self.bases = board.bases
        self.known = known
        self.timed = timed
        blocks: list[Block] = []
        for number, lens in self.lenses.items():
            sigmas = (FIXED, FIXED) if number in known else (FREE, _DISTORTION_SIGMA)
            blocks += map(Block, lens_blocks(number), (4, len(lens.distortion)), sigmas)
            blocks.append(Block(pose_block(number), POSE if number else 0))
            blocks += timing_blocks(number) if number in timed else ()
        self.shared = Layout(*blocks, *board.shared, *board.fields)
        self.own = Layout(Block(BOARD_POSE, POSE), *board.own)

    def with_board(self, board: BoardModel) -> Scene:
        cameras = [lens for number, lens in self.lenses.items() if number != PROJECTOR]
        return Scene(cameras, board, projector=self.lenses.get(PROJECTOR), known=self.known, timed=self.timed)

    def start(self, board_poses: np.ndarray, lens_poses: dict[int, np.ndarray] | None = None) -> State:
        shared = {pose_block(number): pose for number, pose in (lens_poses or {}).items()}
        for number, lens in self.lenses.items():
            shared |= zip(lens_blocks(number), np.split(to_vector(lens), [4]), strict=True)
        return start(self, len(board_poses), shared, {BOARD_POSE: board_poses})

    def state_like(self, state: State, other: Scene) -> State:
        """From that of a scene whose board has other nodes. The offsets are learned again, from nothing."""
        plain = other.shared.size - sum(basis.shape[1] for basis in other.bases)
        shared = np.zeros(self.shared.size)
        shared[:plain] = state.shared[:plain]
        sigmas = self.shared.first_sigmas()
        sigmas[:plain] = state.shared_sigma[:plain]
        return state._replace(shared=shared, shared_sigma=sigmas)

    def columns(self, number: int) -> np.ndarray:
        """Of a lens's parameters, and then of its pose."""
        return self.shared.columns(*lens_blocks(number), pose_block(number))

    def at(self, shared: np.ndarray) -> Estimate:
        return Estimate(self, shared[: self.shared.size])


class Estimate:
    """A scene with values for all that its views share."""

    def __init__(self, scene: Scene, shared: np.ndarray) -> None:
        self._scene = scene
        self._shared = shared
        self._columns = {number: scene.columns(number) for number in scene.lenses}
        self.lenses: dict[int, Camera] = {}
        self.poses: dict[int, np.ndarray] = {}
        for number, like in scene.lenses.items():
            lens, self.poses[number] = np.split(shared[self._columns[number]], [len(like.parameters)])
            self.lenses[number] = from_vector(like, lens)
        self._form_columns = scene.shared.columns(*FORM)
        self._form = shared[self._form_columns]
        self._offsets = np.transpose(node_values(scene.bases, shared))

    @cached_property
    def board(self) -> Target:
        """With its measured shape. Beyond the corners that were seen, the last offsets go on."""
        model = self._scene.board
        return reshaped(model.target, self._deformed(model.target.points_mm, model.lattice.cells).points)

    def board_at(self, cells: np.ndarray) -> np.ndarray:
        """(N, 3) anywhere on the measured board."""
        return self._deformed(self._scene.board.designed(cells), cells).points

    def camera_from_first(self, number: int) -> np.ndarray:
        return pose_matrix(self.poses[number]) if number else np.eye(4)

    def __call__(self, own: np.ndarray, sighting: Sighting) -> Prediction:
        if sighting.kind == CornerKind.PRINTED:
            return self._printed(own, sighting)
        projector = self.lenses[PROJECTOR]
        beams = Beams.of(projector, self.poses[PROJECTOR], projector.unproject(sighting.corners.sources))
        if sighting.kind == CornerKind.OFF_BOARD:
            return self._off_board(own, beams, sighting)
        return self._lit(own, beams)

    def _printed(self, own: np.ndarray, sighting: Sighting) -> Prediction:
        number = sighting.camera
        designed = self._scene.board.target.points_mm[sighting.corners.ids]
        surface = self._deformed(designed, sighting.corners.cells, own)
        points, by_board_pose = moved(own[:POSE], surface.points)
        by_camera_pose = by_board_pose[..., :0]
        if number:
            points, by_camera_pose = moved(self.poses[number], points)
        seen = linearise(self.lenses[number], points)
        by_first = seen.by_point @ self.camera_from_first(number)[:3, :3] if number else seen.by_point
        by_lenses = np.dstack([seen.by_lens, seen.by_point @ by_camera_pose])
        pixels = seen.pixels
        columns = self._columns[number]
        if isinstance(sighting.corners, MovingCorners):
            timing = self._scene.shared.columns(*(block.name for block in timing_blocks(number)))
            shift, by_timing = shift_to_moment(sighting.corners, self._shared[timing])
            pixels = pixels - shift
            by_lenses = np.dstack([by_lenses, -by_timing])
            columns = np.append(columns, timing)
        return self._on_board(pixels, own, surface, by_first, by_board_pose, by_lenses, columns)

    def _lit(self, own: np.ndarray, beams: Beams) -> Prediction:
        """Whatever moves across the board, the point slides along its beam to stay on it."""
        reach, surface, normals = self._landing(own, beams)
        points, by_projector = beams.at(reach)
        seen = linearise(self.lenses[0], points)
        along = beams.directions / (beams.directions * normals).sum(axis=1, keepdims=True)
        by_board = seen.by_point @ along[..., None] * normals[:, None]
        by_lenses = np.dstack([seen.by_lens, (seen.by_point - by_board) @ by_projector])
        by_pose = moved(own[:POSE], surface.points)[1]
        columns = np.append(self._columns[0], self._columns[PROJECTOR])
        return self._on_board(seen.pixels, own, surface, by_board, by_pose, by_lenses, columns)

    def _off_board(self, own: np.ndarray, beams: Beams, sighting: Sighting) -> Prediction:
        met = meet(self.lenses[0], beams.origin, beams.directions, sighting.corners.pixels)
        points, by_projector = beams.at(met.reach)
        seen = linearise(self.lenses[0], points)
        by_lenses = np.dstack([seen.by_lens, seen.by_point @ by_projector])
        along = met.epipolar_line / np.hypot(*met.epipolar_line.T)[:, None]
        by_lenses -= along[..., None] * (along[:, None] @ by_lenses)  # depth takes up that part
        columns = np.append(self._columns[0], self._columns[PROJECTOR])
        return Prediction.without_nodes(seen.pixels, np.zeros((len(points), 2, len(own))), by_lenses, columns)

    def _on_board(
        self,
        pixels: np.ndarray,
        own: np.ndarray,
        surface: BoardPoints,
        by_first: np.ndarray,
        by_pose: np.ndarray,
        by_lenses: np.ndarray,
        columns: np.ndarray,
    ) -> Prediction:
        """Add the board's derivatives. `by_first` is by its point, in the first camera's frame."""
        by_point = (by_first.reshape(-1, 3) @ pose_matrix(own[:POSE])[:3, :3]).reshape(-1, 2, 3)
        count = len(pixels)
        nodes = surface.nodes[:, None] + self._scene.board.grid.size * np.arange(3)[:, None]
        return Prediction(
            pixels,
            np.dstack([by_first @ by_pose, by_point[..., 2:] * surface.by_flex[:, None]]),
            np.dstack([by_lenses, by_point @ surface.by_form]),
            np.append(columns, self._form_columns),
            (by_point[..., None] * surface.weights[:, None, None]).reshape(
                count, 2, 3 * surface.nodes.shape[1]
            ),
            nodes.reshape(count, 3 * surface.nodes.shape[1]),
        )

    def _deformed(
        self, designed: np.ndarray, cells: np.ndarray, own: np.ndarray | None = None
    ) -> BoardPoints:
        flex = np.zeros(0) if own is None else own[POSE : self._scene.own.size]
        return self._scene.board.deformed(designed, cells, self._form, self._offsets, flex)

    def _landing(self, own: np.ndarray, beams: Beams) -> tuple[np.ndarray, BoardPoints, np.ndarray]:
        """How far each beam goes, the board where it lands, and its normal there in the camera's frame."""
        board = self._scene.board
        board_from_camera = np.linalg.inv(pose_matrix(own[:POSE]))
        origin = transform(board_from_camera, beams.origin)
        directions = beams.directions @ board_from_camera[:3, :3].T
        reach = -origin[2] / directions[:, 2]
        cells = board.cells_at((origin + reach[:, None] * directions)[:, :2])
        for _ in range(_LANDING_STEPS):
            surface, next_u, next_v = (
                self._deformed(board.designed(each), each, own) for each in cells + _TANGENT_STEPS[:, None]
            )
            normals = np.cross(next_u.points - surface.points, next_v.points - surface.points)
            gap = surface.points - origin
            reach = (normals * gap).sum(axis=1) / (normals * directions).sum(axis=1)
            cells = cells + (reach[:, None] * directions - gap)[:, :2] / board.lattice.pitch_mm
        return reach, surface, normals @ board_from_camera[:3, :3]
