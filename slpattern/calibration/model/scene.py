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
from slpattern.calibration.model.board import FORM, Board, Surface
from slpattern.decode.corners import Kind
from slpattern.geometry.beams import Beams
from slpattern.geometry.camera import Camera, from_vector, linearise, to_vector
from slpattern.geometry.motion import POSE, moved, pose_matrix, transform
from slpattern.geometry.triangulation import meet
from slpattern.pattern.spec import Spec

BOARD_POSE = "board pose"
PROJECTOR = -1
"""Its number among the lenses."""

# Real lenses have smaller coefficients. This only holds those that the views leave open.
_DISTORTION_SIGMA = 2.0
_LANDING_STEPS = 3  # of Newton's method, from the flat board
_TANGENT_CELLS = 1e-4


def lens_blocks(number: int) -> tuple[str, str]:
    return f"matrix {number}", f"distortion {number}"


def pose_block(number: int) -> str:
    """A camera's leads from the first camera to it; the projector's leads from it to the first camera."""
    return f"pose {number}"


class Scene:
    """The model of every calibration.

    `lenses` give sizes, models and first values; the `known` ones are exact.
    """

    def __init__(
        self,
        cameras: Sequence[Camera],
        board: Board,
        *,
        projector: Camera | None = None,
        known: Collection[int] = (),
    ) -> None:
        self.lenses = dict(enumerate(cameras)) | ({PROJECTOR: projector} if projector else {})
        self.board, self.bases, self.known, blocks = board, board.bases, known, list[Block]()
        for number, lens in self.lenses.items():
            sigmas = (FIXED, FIXED) if number in known else (FREE, _DISTORTION_SIGMA)
            blocks += map(Block, lens_blocks(number), (4, len(lens.distortion)), sigmas)
            blocks += [Block(pose_block(number), POSE * (number != 0))]
        self.shared = Layout(*blocks, *board.shared, *board.fields)
        self.own = Layout(Block(BOARD_POSE, POSE), *board.own)

    def with_board(self, board: Board) -> Scene:
        cameras = [lens for number, lens in self.lenses.items() if number != PROJECTOR]
        return Scene(cameras, board, projector=self.lenses.get(PROJECTOR), known=self.known)

    def start(self, board_poses: np.ndarray, lens_poses: dict[int, np.ndarray] | None = None) -> State:
        shared = {pose_block(number): pose for number, pose in (lens_poses or {}).items()}
        for number, lens in self.lenses.items():
            shared |= zip(lens_blocks(number), np.split(to_vector(lens), [4]), strict=True)
        return start(self, len(board_poses), shared, {BOARD_POSE: board_poses})

    def state_like(self, state: State, other: Scene) -> State:
        """From that of a scene whose board has other nodes. The offsets are learned again, from nothing."""
        plain = other.shared.size - sum(basis.shape[1] for basis in other.bases)
        shared, sigmas = np.zeros(self.shared.size), self.shared.first_sigmas()
        shared[:plain], sigmas[:plain] = state.shared[:plain], state.shared_sigma[:plain]
        return state._replace(shared=shared, shared_sigma=sigmas)

    def columns(self, number: int) -> np.ndarray:
        """Of a lens's parameters, and then of its pose."""
        return self.shared.columns(*lens_blocks(number), pose_block(number))

    def at(self, shared: np.ndarray) -> Setting:
        return Setting(self, shared[: self.shared.size])


class Setting:
    """A scene with values for all that its views share."""

    def __init__(self, scene: Scene, shared: np.ndarray) -> None:
        self._scene, self._columns = scene, {number: scene.columns(number) for number in scene.lenses}
        self.lenses, self.poses = {}, {}
        for number, like in scene.lenses.items():
            lens, self.poses[number] = np.split(shared[self._columns[number]], [len(like.parameters)])
            self.lenses[number] = from_vector(like, lens)
        self._form_columns = scene.shared.columns(*FORM)
        self._form = shared[self._form_columns]
        self._offsets = np.transpose(node_values(scene.bases, shared))

    @cached_property
    def board(self) -> Spec:
        """With its measured shape."""
        return self._scene.board.measured(self._form, self._offsets)

    def camera_from_first(self, number: int) -> np.ndarray:
        return pose_matrix(self.poses[number]) if number else np.eye(4)

    def __call__(self, own: np.ndarray, sighting: Sighting) -> Prediction:
        if sighting.kind == Kind.PRINTED:
            return self._printed(own, sighting)
        projector = self.lenses[PROJECTOR]
        beams = Beams.of(projector, self.poses[PROJECTOR], projector.unproject(sighting.corners.sources))
        return self._astray(own, beams, sighting) if sighting.kind == Kind.ASTRAY else self._lit(own, beams)

    def _printed(self, own: np.ndarray, sighting: Sighting) -> Prediction:
        number, surface = sighting.camera, self._surface(own, sighting.corners.cells)
        points, by_board_pose = moved(own[:POSE], surface.points)
        points, by_camera_pose = (
            moved(self.poses[number], points) if number else (points, by_board_pose[..., :0])
        )
        seen = linearise(self.lenses[number], points)
        by_first = seen.by_point @ self.camera_from_first(number)[:3, :3] if number else seen.by_point
        by_lenses = np.dstack([seen.by_lens, seen.by_point @ by_camera_pose])
        return self._on_board(
            seen.pixels, own, surface, by_first, by_board_pose, by_lenses, self._columns[number]
        )

    def _lit(self, own: np.ndarray, beams: Beams) -> Prediction:
        """Whatever moves across the board, the point slides along its beam to stay on it."""
        reach, surface, normals = self._landing(own, beams)
        points, by_projector = beams.at(reach)
        seen = linearise(self.lenses[0], points)
        along = beams.directions / (beams.directions * normals).sum(axis=1, keepdims=True)
        by_board = seen.by_point @ along[..., None] * normals[:, None]
        by_lenses = np.dstack([seen.by_lens, (seen.by_point - by_board) @ by_projector])
        by_pose, columns = (
            moved(own[:POSE], surface.points)[1],
            np.append(self._columns[0], self._columns[PROJECTOR]),
        )
        return self._on_board(seen.pixels, own, surface, by_board, by_pose, by_lenses, columns)

    def _astray(self, own: np.ndarray, beams: Beams, sighting: Sighting) -> Prediction:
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
        surface: Surface,
        by_first: np.ndarray,
        by_pose: np.ndarray,
        by_lenses: np.ndarray,
        columns: np.ndarray,
    ) -> Prediction:
        """Add the board's derivatives. `by_first` is by its point, in the first camera's frame."""
        by_point = (by_first.reshape(-1, 3) @ pose_matrix(own[:POSE])[:3, :3]).reshape(-1, 2, 3)
        count, nodes = (
            len(pixels),
            surface.nodes[:, None] + self._scene.board.grid.size * np.arange(3)[:, None],
        )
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

    def _surface(self, own: np.ndarray, cells: np.ndarray) -> Surface:
        return self._scene.board.surface(cells, self._form, self._offsets, own[POSE : self._scene.own.size])

    def _landing(self, own: np.ndarray, beams: Beams) -> tuple[np.ndarray, Surface, np.ndarray]:
        """How far each beam goes, the board where it lands, and its normal there in the camera's frame."""
        board_from_camera = np.linalg.inv(pose_matrix(own[:POSE]))
        origin, directions = (
            transform(board_from_camera, beams.origin),
            beams.directions @ board_from_camera[:3, :3].T,
        )
        reach, pitch = -origin[2] / directions[:, 2], self._scene.board.spec.placement.pitch
        cells = (origin + reach[:, None] * directions)[:, :2] / pitch
        for _ in range(_LANDING_STEPS):
            surface = self._surface(own, cells)
            along_u, along_v = (
                self._surface(own, cells + step).points - surface.points
                for step in _TANGENT_CELLS * np.eye(2)
            )
            normals, gap = np.cross(along_u, along_v), surface.points - origin
            reach = (normals * gap).sum(axis=1) / (normals * directions).sum(axis=1)
            cells = cells + (reach[:, None] * directions - gap)[:, :2] / pitch
        return reach, surface, normals @ board_from_camera[:3, :3]
