"""Things to project onto, and things that get in the way."""

from __future__ import annotations

import cv2
import numpy as np
from scipy.spatial.transform import Rotation

from slpattern.errors import InputError
from slpattern.simulate.board import Board
from slpattern.simulate.cylinders import Cylinders
from slpattern.simulate.relief import Relief
from slpattern.simulate.surface import Cutout, Surface
from slpattern.simulate.texture import Texture

_STAGE_MM = (1600.0, 1200.0)
"""The part of a wall that has relief and texture: more than the example rig sees at a metre."""
_PITCH_MM = 2.0
_REFLECTANCE = 0.85
_BLOTCH_SIZES_MM = (8, 25, 80)
_CARD_REFLECTANCE = 0.3
_CARD_TEXELS = 1200
# Cards float this far in front of the nearest part of a board.
_CARD_GAP_MM = 1.0
# Swellings and hollows of the torso: x, y, half-width, half-height and height, in millimetres.
_TORSO_FEATURES = (
    (-80, -125, 80, 60, 10),
    (80, -125, 80, 60, 10),
    (0, -95, 22, 90, -4),
    (0, 120, 105, 90, 16),
    (0, 130, 11, 13, -6),
    (0, 5, 70, 35, -7),
)
_TORSO_DEPTH_MM = 120.0
_BELLY_MM = (100, 130, 120)  # what breathing moves: y, half-width and half-height
_DEEPEST_BREATH_MM = 50.0


def wall(
    *, distance_mm: float = 1000.0, tilt_deg: float = 0.0, texture: float = 0.0, seed: int = 0
) -> Surface:
    """A plane across the optical axis, turned by `tilt_deg` about the vertical.

    `texture`, from 0 to 1, is the share of the light that its darkest blotches swallow.
    """
    return Cutout(_stage_pose(distance_mm, tilt_deg), _blotches(texture, seed), np.ones((1, 1), bool))


def torso(
    *, distance_mm: float = 1000.0, texture: float = 0.0, seed: int = 0, breath_mm: float = 0.0
) -> Surface:
    """A shop dummy's chest, waist and hips, about 380 mm wide, with a wall behind it.

    `breath_mm` raises the middle of the belly by so much, and leaves the chest and the flanks as they are.
    """
    if not abs(breath_mm) <= _DEEPEST_BREATH_MM:
        raise InputError(f"breath_mm must be within ±{_DEEPEST_BREATH_MM:g}, not {breath_mm}")
    x, y = _stage_grid()
    half_width = 178 + 24 * np.cos((y + 170) * (2 * np.pi / 470))
    neck = 1 / (1 + np.exp((y + 275) / 16))
    half_width += (58 - half_width) * neck
    roundness = np.sqrt((1 - (x / half_width) ** 2).clip(0))
    front = _TORSO_DEPTH_MM * (1 - 0.45 / (1 + np.exp((y + 240) / 30)))
    for centre_x, centre_y, wide, high, height in _TORSO_FEATURES:
        front += height * np.exp(-(((x - centre_x) / wide) ** 2) - ((y - centre_y) / high) ** 2)
    centre_y, wide, high = _BELLY_MM
    front += breath_mm * (1 - (x / wide) ** 2 - ((y - centre_y) / high) ** 2).clip(0) ** 2
    pose = _stage_pose(distance_mm + _TORSO_DEPTH_MM, 0)
    return Relief(pose, _blotches(texture, seed), (front * roundness).astype(np.float32), _PITCH_MM)


def blocks(*, distance_mm: float = 1000.0, texture: float = 0.0, seed: int = 0) -> Surface:
    """Six boxes with sloping tops, 30 to 150 mm proud of a wall: depth jumps and shadows."""
    random = np.random.default_rng(seed)
    x, y = _stage_grid()
    heights = np.zeros(x.shape, np.float32)
    for index, height in enumerate(random.permutation(np.linspace(30, 150, 6))):
        centre = np.array([index % 3 - 1, index // 3 - 0.5]) * 230 + random.uniform(-20, 20, 2)
        own = (x - centre[0] + 1j * (y - centre[1])) * np.exp(1j * random.uniform(-0.4, 0.4))
        half_width, half_height = random.uniform(70, 100, 2)
        inside = (abs(own.real) < half_width) & (abs(own.imag) < half_height)
        top = (height + random.uniform(-0.2, 0.2) * own.real).astype(np.float32)
        np.maximum(heights, top, out=heights, where=inside)
    return Relief(_stage_pose(distance_mm + 75, 0), _blotches(texture, seed), heights, _PITCH_MM)


def rods(*, distance_mm: float = 1000.0, texture: float = 0.0, seed: int = 0) -> Surface:
    """Four upright rods, 60 to 110 mm thick, 100 to 160 mm before a wall: narrow strips that curve away."""
    random = np.random.default_rng(seed)
    x = _STAGE_MM[0] / 2 + np.linspace(-255, 255, 4) + random.uniform(-15, 15, 4)
    sections = np.column_stack([x, -random.uniform(100, 160, 4), random.permutation(np.linspace(30, 55, 4))])
    return Cylinders(_stage_pose(distance_mm + 130, 0), _blotches(texture, seed), sections)


def occluders(board: Board, *, share: float = 0.3, seed: int = 0) -> Surface:
    """Scraps of grey card that hide `share` of a board."""
    if not 0 <= share < 1:
        raise InputError(f"share must be from 0 to below 1, not {share}")
    random = np.random.default_rng(seed)
    solid = np.zeros((_CARD_TEXELS, _CARD_TEXELS), np.uint8)
    while solid[1:-1, 1:-1].mean() < share:
        centre, axes = random.uniform(0, _CARD_TEXELS, 2), random.uniform(0.05, 0.3, 2) * _CARD_TEXELS
        cv2.ellipse(solid, (tuple(centre), tuple(axes), random.uniform(0, 180)), (1,), cv2.FILLED)
    return _card(board, np.pad(solid[1:-1, 1:-1], 1).astype(bool))


def peephole(board: Board, *, corners: int = 5) -> Surface:
    """A grey card that hides everything but `corners` × `corners` corners in the middle of a board.

    The hole ends three quarters of a cell beyond them.
    """
    if not 1 <= corners < min(board.cells) - 1:
        raise InputError(
            f"a peephole on this board shows 1 to {min(board.cells) - 2} corners a side, not {corners}"
        )
    open_along = []
    for cells in board.cells:
        middle = (cells - corners + 1) // 2 + (corners - 1) / 2
        position = (np.arange(_CARD_TEXELS) + 0.5) * cells / _CARD_TEXELS
        open_along.append(abs(position - middle) < (corners - 1) / 2 + 0.75)
    return _card(board, ~np.outer(open_along[1], open_along[0]))


def clutter(size: tuple[int, int], random: np.random.Generator) -> np.ndarray:
    """A backdrop of (width, height) with boxes, discs, lines and scraps of chessboard."""
    picture = np.full(size[::-1], 80, np.uint8)
    unit = max(size)
    for index in range(160):
        x, y = (int(value) for value in random.integers(0, size))
        width, height = (int(value) + 2 for value in random.uniform(0.01, 0.14, 2) * unit)
        shade = (int(random.integers(10, 230)),)
        if index % 16 == 15:
            scrap = picture[y : y + height, x : x + width]
            rows, cols = (np.arange(side) // (width // 6 + 2) for side in scrap.shape)
            scrap[:] = 20 + 200 * (np.add.outer(rows, cols) % 2)
        elif index % 3 == 0:
            cv2.rectangle(picture, (x - width, y - height), (x, y), shade, cv2.FILLED)
        elif index % 3 == 1:
            cv2.circle(picture, (x, y), width // 3, shade, cv2.FILLED, cv2.LINE_AA)
        else:
            cv2.line(picture, (x - width, y), (x + height, y + width), shade, unit // 300 + 1, cv2.LINE_AA)
    return picture.astype(np.float32) / 255


def _card(board: Board, solid: np.ndarray) -> Surface:
    lattice = np.indices([count + 1 for count in board.cells]).reshape(2, -1).T
    pose = board.camera_from_surface.copy()
    nearest = ((board.points_mm(lattice) - pose[:3, 3]) @ pose[:3, 2]).min()
    pose[:3, 3] += (nearest - _CARD_GAP_MM) * pose[:3, 2]
    return Cutout(
        pose, Texture.of(np.full((1, 1), _CARD_REFLECTANCE), board.size_mm, _CARD_REFLECTANCE), solid
    )


def _stage_pose(distance_mm: float, tilt_deg: float) -> np.ndarray:
    if not distance_mm > 0:
        raise InputError(f"distance_mm must be above 0, not {distance_mm}")
    pose = np.eye(4)
    pose[:3, :3] = Rotation.from_euler("y", tilt_deg, degrees=True).as_matrix()
    pose[:3, 3] = (0, 0, distance_mm) - pose[:3, :2] @ _STAGE_MM / 2
    return pose


def _stage_grid() -> tuple[np.ndarray, np.ndarray]:
    """x and y from the middle of the stage."""
    x, y = np.meshgrid(*(np.arange(0, side + 1, _PITCH_MM) - side / 2 for side in _STAGE_MM))
    return x, y


def _blotches(strength: float, seed: int) -> Texture:
    if not 0 <= strength <= 1:
        raise InputError(f"texture must be from 0 to 1, not {strength}")
    darkness = np.full((1, 1), 0.5)
    if strength:
        random = np.random.default_rng(seed)
        width, height = (int(side) for side in _STAGE_MM)
        layers = [
            random.standard_normal((height // size, width // size), np.float32) for size in _BLOTCH_SIZES_MM
        ]
        field = np.sum(
            [cv2.resize(layer, (width, height), interpolation=cv2.INTER_CUBIC) for layer in layers], 0
        )
        darkness = (1 + np.tanh(field)) / 2
    return Texture.of(_REFLECTANCE * (1 - strength * darkness), _STAGE_MM, _REFLECTANCE * (1 - strength / 2))
