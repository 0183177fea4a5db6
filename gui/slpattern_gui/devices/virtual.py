"""A camera and a projector for a user who has neither."""

from __future__ import annotations

import itertools
import math
import time
from collections.abc import Callable, Generator, Sequence
from dataclasses import dataclass, field, replace
from functools import lru_cache
from typing import Any

import numpy as np
from scipy.spatial.transform import Rotation

from slpattern import Rig, Spec, simulate
from slpattern_gui.library import Freestanding, Relief, motion_about
from slpattern_gui.worker import POLL_S, Job

PROPS: dict[str, Callable[..., Any]] = {
    "Torso": simulate.torso,
    "Blocks": simulate.blocks,
    "Rods": simulate.rods,
    "Wall": simulate.wall,
}
BREATHER = "Torso"
_BREATH_MM, _BREATH_S = 8.0, 5.0
_CAMERA_SIZE = (960, 720)  # larger frames are too slow to follow a slider
_FOCUS_MM = 900.0  # where camera and projector look at the same spot
_BOARD_MM = 750.0  # in the beam: near enough to read an A4 board
_PROP_MM = 1150.0  # far enough for the beam to cover a torso
_MIDDLE_MM = 1185.0  # of what the camera sees of the torso
_BASELINE_MM = 150.0
_PANEL_MM = 90.0  # of white board round the print, for the projection to fall on
_DIM_ROOM = simulate.Habits(room_light=0.08)  # for scanning; a print needs the usual light
_GOLDEN_ANGLE = math.radians(137.5)  # poses that lean this far apart never repeat and never bunch
_GROUP = ((0.0, 0.0), (0.16, 0.0), (-0.16, 0.0), (0.0, -0.14))  # radians across and down
MOST_CAMERAS = len(_GROUP)
SIDES = 10
_KNOCK = Rotation.from_euler("xy", (0.2, 0.3), degrees=True).as_matrix()
_STRIDE = math.radians(100)  # from one pose's place in the view to the next's


@dataclass(frozen=True)
class Pose:
    """How the subject is moved from the middle of the view: degrees, and per cent of its distance."""

    swing: int = 0
    tilt: int = 0
    turn: int = 0
    across: int = 0
    down: int = 0
    distance: int = 100

    @classmethod
    def varied(cls, number: int) -> Pose:
        """One of an endless series that leans every way and goes all round the view."""
        lean, bearing = number * _GOLDEN_ANGLE, number * _STRIDE
        amounts = 32 * math.cos(lean), 32 * math.sin(lean), 20 * math.sin(2 * lean)
        place = 17 * math.cos(bearing), 11 * math.sin(bearing), 90 + 8 * math.cos(3 * lean)
        return cls(*map(round, (*amounts, *place)))

    def motion(self, distance_mm: float) -> np.ndarray:
        """4×4, for a subject that rests on the camera's axis at `distance_mm`."""
        matrix = np.eye(4)
        angles = self.turn, self.tilt, self.swing
        matrix[:3, :3] = Rotation.from_euler("zxy", angles, degrees=True).as_matrix()
        matrix[:3, 3] = distance_mm * (
            np.array([self.across, self.down, self.distance]) / 100 - matrix[:3, 2]
        )
        return matrix


@dataclass(frozen=True)
class Nudge:
    """A small move of a prop before its wall: millimetres, and degrees about its middle, as
    Compare gives them.
    """

    x: float = 0.0
    y: float = 0.0
    z: float = 0.0
    rx: float = 0.0
    ry: float = 0.0
    rz: float = 0.0

    def motion(self, about_mm: np.ndarray) -> np.ndarray:
        """4×4, in the camera's frame."""
        return motion_about(about_mm, (self.x, self.y, self.z), (self.rx, self.ry, self.rz))


@dataclass(frozen=True)
class Scene:
    """What a page wants in front of the virtual camera: a board, or else a prop, and a pattern to project."""

    board: Spec | None
    beam: Spec | None
    all_round: bool = False
    """Whether a figure is shown from one side after the other, in place of the prop."""
    finely: bool = field(default=False, compare=False)
    """Whether the sliders set the nudge, and not the pose."""

    @property
    def first_pose(self) -> Pose:
        """A board leans a little, as one held in the hand does."""
        return Pose(swing=18, tilt=-12, turn=5) if self.board else Pose()


@dataclass(frozen=True)
class _Setting:
    """All that a frame depends on."""

    scene: Scene
    prop: str
    pose: Pose
    nudge: Nudge
    breath: float
    shaded: bool
    knocked: bool
    side: int
    camera: int = 0
    """Its place among `_GROUP`."""


class VirtualCamera:
    """The window's thread sets its attributes, and a job photographs whatever they say."""

    name = "Virtual camera"
    settle_s = 0.0

    def __init__(self, scene: Scene) -> None:
        self.scene = scene
        self.prop = next(iter(PROPS))
        self.pose = scene.first_pose
        self.nudge, self.breathing = Nudge(), False
        self.knocked = False
        """Whether the projector has turned a little since the rig was calibrated."""
        self.side = 0
        """From which a figure is seen."""
        self._seeds = itertools.count()
        self.shaded = False
        """Whether the projector is off for the moment."""

    def frames(self, job: Job) -> Generator[np.ndarray, None, None]:
        """While nothing changes, the same frame comes again."""
        shown: _Setting | None = None
        for seed in itertools.count():
            wanted = self._setting
            if wanted == shown:
                job.wait(POLL_S)
            else:
                if shown and wanted.scene != shown.scene:
                    job.title = "Setting up the virtual scene"  # the first prop has to be compiled
                shown, frame = wanted, _photograph(wanted, seed)
            yield frame

    def seen_by(self, number: int) -> np.ndarray:
        """A frame of one of several cameras, which all look at the same spot. Number 0 is this one."""
        return _photograph(replace(self._setting, camera=number), next(self._seeds))

    def view_of(self, board: Spec) -> np.ndarray:
        """A frame of a board that is put before the camera for a moment."""
        scene = Scene(board, None)
        return _photograph(replace(self._setting, scene=scene, pose=scene.first_pose), next(self._seeds))

    def views_of_frames(self) -> Sequence[np.ndarray]:
        """A frame for each picture of the beam."""
        setting = self._setting
        assert setting.scene.beam
        rig, surfaces = _stage(setting)
        return simulate.photograph_frames(
            rig, *surfaces, projected=setting.scene.beam, habits=_DIM_ROOM, seed=next(self._seeds), draft=True
        )

    @property
    def _setting(self) -> _Setting:
        return _Setting(
            self.scene, self.prop, self.pose, self.nudge, self._breath(), self.shaded, self.knocked, self.side
        )

    def _breath(self) -> float:
        """From 0, breathed out, to 1."""
        if self.breathing and self.prop == BREATHER and self.scene.board is None and not self.scene.all_round:
            return math.sin(math.pi * time.monotonic() / _BREATH_S) ** 2
        return 0.0


@lru_cache(maxsize=1)
def virtual_rig(projector_size: tuple[int, int] | None) -> Rig:
    """The true calibration. Its camera is the same whatever the projector."""
    sizes = {"projector_size": projector_size} if projector_size else {}
    return simulate.example_rig(
        camera_size=_CAMERA_SIZE, baseline_mm=_BASELINE_MM, distance_mm=_FOCUS_MM, **sizes
    )


def camera_from_first(number: int, distance_mm: float) -> np.ndarray:
    """4×4, the true pose of one of several cameras: it has gone round the spot at that distance."""
    across, down = np.degrees(_GROUP[number])
    return motion_about(np.array([0, 0, distance_mm]), (0, 0, 0), (-down, across, 0))


def _stage(setting: _Setting) -> tuple[Rig, list[Any]]:
    """The rig as it really is, and what stands before it."""
    scene, beam = setting.scene, setting.scene.beam
    rig = virtual_rig(beam.projector_size if beam else None)
    subject, distance_mm = _at_rest(scene, setting.prop, rig)
    if setting.knocked:
        rig = replace(rig, rotation=_KNOCK @ rig.rotation, translation_mm=_KNOCK @ rig.translation_mm)
    if scene.all_round:
        subject = _sides_of_figure()[setting.side % SIDES]
    if setting.breath:
        subject = replace(
            subject, heights_mm=subject.heights_mm + np.float32(setting.breath) * _full_breath()
        )
    pose = Pose() if scene.all_round else setting.pose
    motion = camera_from_first(setting.camera, distance_mm) @ pose.motion(distance_mm)
    moved = [replace(subject, camera_from_surface=motion @ subject.camera_from_surface)]
    if scene.board is None and not scene.all_round and setting.nudge != Nudge():
        moved = _nudged(moved[0], setting.nudge.motion((motion @ (0, 0, _MIDDLE_MM, 1))[:3]))
    return rig, moved


def _photograph(setting: _Setting, seed: int) -> np.ndarray:
    rig, moved = _stage(setting)
    beam = setting.scene.beam
    habits = simulate.Habits() if setting.scene.board else _DIM_ROOM
    if beam and setting.shaded:
        off, _ = simulate.photograph_pair(rig, *moved, projected=beam, habits=habits, seed=seed, draft=True)
        return off.image
    return simulate.photograph(rig, *moved, projected=beam, habits=habits, seed=seed, draft=True).image


def _nudged(prop: Any, motion: np.ndarray) -> list[Any]:
    """A relief leaves its wall behind. Any other prop takes it along."""
    if isinstance(prop, Relief):
        wall: Any = simulate.wall()
        return [Freestanding.of(prop, motion), replace(wall, camera_from_surface=prop.camera_from_surface)]
    return [replace(prop, camera_from_surface=motion @ prop.camera_from_surface)]


@lru_cache(maxsize=1)
def _sides_of_figure() -> list[Any]:
    return simulate.from_all_sides(simulate.figure(), SIDES, distance_mm=_FOCUS_MM)


@lru_cache(maxsize=1)
def _full_breath() -> np.ndarray:
    """What it adds to the heights."""
    return PROPS[BREATHER](breath_mm=_BREATH_MM).heights_mm - PROPS[BREATHER]().heights_mm


@lru_cache(maxsize=2)
def _at_rest(scene: Scene, prop: str, rig: Rig) -> tuple[Any, float]:
    """The subject, facing the camera, and how far away it is."""
    if scene.board is None:
        return PROPS[prop](distance_mm=_PROP_MM), _PROP_MM
    if scene.beam:
        cell_px = rig.camera.matrix[0, 0] * scene.board.placement.pitch[0] / _BOARD_MM
        return simulate.place(scene.board, rig.camera, cell_px=cell_px, margin_mm=_PANEL_MM), _BOARD_MM
    board = simulate.place(scene.board, rig.camera)
    return board, float(board.points_mm(np.array([board.cells]) / 2)[0, 2])
