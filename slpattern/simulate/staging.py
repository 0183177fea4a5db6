"""Putting a board where it looks as wanted."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np
from scipy.spatial.transform import Rotation

from slpattern.errors import InputError
from slpattern.geometry.camera import Camera
from slpattern.geometry.rig import Rig
from slpattern.pattern.spec import Spec
from slpattern.simulate.board import MARGIN_MM, Board
from slpattern.simulate.flaws import Flaws
from slpattern.simulate.picture import Picture

# By default a board's diagonal takes this share of the image's.
_FILL = 0.75
# The same share when calibrating a camera, and a projector, whose beam the camera must also see.
_CAMERA_FILL = 1.0
_BEAM_FILL = 0.5
_PANEL_MARGIN_MM = 60.0
# The board's middle circles the image's at this share of its size.
_SPREAD = 0.2
# Calibration poses lean in directions this far apart, which never repeat and never bunch.
_GOLDEN_ANGLE_DEG = 137.5
_CALIBRATION_TILT_DEG = (20, 42)
_CALIBRATION_SCALE = (0.88, 1.12)
_CALIBRATION_TURN_DEG = 25


def place(
    printed: Spec | Picture,
    camera: Camera,
    *,
    cell_px: float | None = None,
    tilt_deg: float = 0.0,
    tilt_axis_deg: float = 90.0,
    turn_deg: float = 0.0,
    centre: tuple[float, float] = (0.5, 0.5),
    mirrored: bool = False,
    margin_mm: float = MARGIN_MM,
    bend_deg: float = 0.0,
    crease_deg: float = 0.0,
    ink_spread_mm: float = 0.0,
    flaws: Flaws | None = None,
) -> Board:
    """A board whose middle is seen at `centre`, in shares of the image's width and height.

    It is turned clockwise in its own plane by `turn_deg`, then tilted from facing the camera by `tilt_deg`,
    about an axis at `tilt_axis_deg` to the image's x axis. It is as far away as makes an untilted cell in the
    middle of the image `cell_px` wide; by default it nearly fills the view. The rest are fields of `Board`.
    """
    board = Board(
        printed,
        np.eye(4),
        margin_mm=margin_mm,
        bend_deg=bend_deg,
        crease_deg=crease_deg,
        ink_spread_mm=ink_spread_mm,
        flaws=flaws,
    )
    if cell_px is None:
        cell_px = _cell_px(board.cells, camera, _FILL)
    if not cell_px > 0:
        raise InputError(f"cell_px must be above 0, not {cell_px}")
    ray = camera.rays(np.multiply(centre, camera.size) - 0.5)
    if not np.isfinite(ray).all():
        raise InputError(f"the lens sees nothing at centre={centre}, which is in shares of the image")
    axis = math.radians(tilt_axis_deg)
    tilt = Rotation.from_rotvec(tilt_deg * np.array([math.cos(axis), math.sin(axis), 0]), degrees=True)
    rotation = (
        Rotation.align_vectors(ray, (0, 0, 1))[0] * tilt * Rotation.from_euler("z", turn_deg, degrees=True)
    )
    distance_mm = camera.matrix[0, 0] * board.size_mm[0] / board.cells[0] / cell_px
    pose = np.eye(4)
    pose[:3, :3] = rotation.as_matrix() * (-1 if mirrored else 1, 1, 1)
    pose[:3, 3] = distance_mm * ray / np.linalg.norm(ray) - pose[:3, :2] @ board.size_mm / 2
    return replace(board, camera_from_surface=pose)


def calibration_poses(
    printed: Spec | Picture,
    device: Camera | Rig,
    count: int = 10,
    *,
    seed: int = 0,
    flaws: Flaws | None = None,
    flex_mm: float = 0.0,
) -> list[Board]:
    """A board held as a careful person would for calibration: leaning every way, all round the image.

    For a camera it is so near that each view is partial. For a rig it is glued to a larger white panel, and
    moved all round the projector's beam. With `flex_mm`, its bow differs by about that from pose to pose.
    """
    if isinstance(device, Camera):
        boards, frame = _circling(printed, device, count, _CAMERA_FILL, MARGIN_MM, seed), np.eye(4)
    else:
        boards = _circling(printed, device.projector, count, _BEAM_FILL, _PANEL_MARGIN_MM, seed)
        frame = np.linalg.inv(device.projector_from_camera)
    bows_mm = (flaws or Flaws()).bow_mm + np.random.default_rng([seed, 1]).normal(0, flex_mm, count)
    shapes = [replace(flaws or Flaws(), bow_mm=bow) if flex_mm else flaws for bow in bows_mm.tolist()]
    return [
        replace(board, camera_from_surface=frame @ board.camera_from_surface, flaws=shape)
        for board, shape in zip(boards, shapes, strict=True)
    ]


def _circling(
    printed: Spec | Picture, camera: Camera, count: int, fill: float, margin_mm: float, seed: int
) -> list[Board]:
    random = np.random.default_rng(seed)
    cell_px = _cell_px(printed.cells, camera, fill)
    return [
        place(
            printed,
            camera,
            cell_px=cell_px * random.uniform(*_CALIBRATION_SCALE),
            tilt_deg=random.uniform(*_CALIBRATION_TILT_DEG),
            tilt_axis_deg=index * _GOLDEN_ANGLE_DEG,
            turn_deg=random.uniform(-_CALIBRATION_TURN_DEG, _CALIBRATION_TURN_DEG),
            centre=(0.5 + _SPREAD * math.cos(bearing), 0.5 + _SPREAD * math.sin(bearing)),
            margin_mm=margin_mm,
        )
        for index, bearing in enumerate(np.linspace(0, 2 * math.pi, count, endpoint=False))
    ]


def _cell_px(cells: tuple[int, int], camera: Camera, fill: float) -> float:
    return fill * math.hypot(*camera.size) / math.hypot(*cells)
