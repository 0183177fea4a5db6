"""A subject from all sides: a figure, and ways to turn it before the camera."""

from __future__ import annotations

import numpy as np
from scipy.spatial.transform import Rotation

from slpattern.errors import InputError, require_type
from slpattern.geometry.mesh import Mesh
from slpattern.pattern.placement import checked_count
from slpattern.registration.merging.fusion.field import Field
from slpattern.registration.merging.fusion.marching import surface_of
from slpattern.registration.merging.sides import evenly_round
from slpattern.simulate.props import wall
from slpattern.simulate.solid import Solid
from slpattern.simulate.surface import Surface

# The figure is a sitting animal that is 1 tall. Each part is an ellipsoid: its middle and its three radii.
_PARTS = (
    (0.00, 0.20, 0.03, 0.27, 0.28, 0.24),  # body
    (0.03, -0.15, -0.06, 0.20, 0.17, 0.18),  # head
    (0.07, -0.10, -0.22, 0.09, 0.07, 0.09),  # snout
    (-0.11, -0.36, -0.03, 0.07, 0.14, 0.03),  # ears
    (0.18, -0.31, -0.02, 0.08, 0.10, 0.03),
    (-0.18, 0.40, -0.16, 0.09, 0.08, 0.16),  # feet
    (0.20, 0.40, -0.12, 0.10, 0.08, 0.14),
    (-0.25, 0.10, -0.08, 0.08, 0.12, 0.09),  # paws
    (0.25, 0.16, -0.08, 0.08, 0.09, 0.11),
    (-0.05, 0.33, 0.28, 0.08, 0.08, 0.08),  # tail
)
_JITTER = 0.015  # of the parts' places
_FILLET = 0.015  # over about this, the parts blend into each other
_LUMPS, _LUMP_HEIGHT, _LUMP_WAVES = 6, 0.003, 14.0  # ripples, so that no side is a plain ellipsoid
_NODES, _SPAN = 96, 1.2  # of the grid on which it is shaped
_VIEW_RANGE = (1, 10_000)
_LOOKING_DOWN_DEG = 20.0
_TABLE_RADIUS, _WALL_BEHIND = 1.0, 1.3  # times the subject's longest side
_TABLE_THICKNESS = 0.05  # of its radius
_TABLE_CORNERS = 120


def figure(*, height_mm: float = 300.0, seed: int = 0) -> Mesh:
    """A closed mesh of a toy animal with thin ears, which differs from every side. Its y runs down."""
    if not 0 < height_mm < np.inf:
        raise InputError(f"height_mm must be above 0, not {height_mm}")
    random = np.random.default_rng(seed)
    voxel = _SPAN / _NODES
    axes = np.ix_(*[((np.arange(_NODES) + 0.5) * voxel - _SPAN / 2).astype(np.float32)] * 3)
    nearness = np.zeros((_NODES,) * 3, np.float32)
    for part in np.array(_PARTS):
        middle = (part[:3] + random.uniform(-_JITTER, _JITTER, 3)).tolist()
        radii = part[3:].tolist()
        scaled = np.sqrt(sum(((axes[axis] - middle[axis]) / radii[axis]) ** 2 for axis in range(3)))
        nearness += np.exp((1 - scaled) * (min(radii) / _FILLET))
    distances = -_FILLET * np.log(nearness)
    for x, y, z in random.normal(0, _LUMP_WAVES, (_LUMPS, 3)).tolist():
        distances += _LUMP_HEIGHT * np.sin(x * axes[0] + y * axes[1] + z * axes[2])
    points, triangles = surface_of(Field.of(distances / voxel, voxel))
    return Mesh((points - _SPAN / 2) * (height_mm / np.ptp(points[:, 1])), triangles)


def from_all_sides(mesh: Mesh, count: int = 10, *, distance_mm: float = 1000.0, seed: int = 0) -> list[Solid]:
    """The mesh on the camera's axis, tumbled so that the views spread evenly over all of its sides."""
    middle = _middle(mesh, distance_mm)
    sides = evenly_round(checked_count("count", count, _VIEW_RANGE))
    rolls = np.random.default_rng(seed).uniform(0, 2 * np.pi, count)
    turns = (
        Rotation.from_rotvec([0, 0, roll]) * Rotation.align_vectors([0, 0, -1], side)[0]
        for side, roll in zip(sides, rolls, strict=True)
    )
    return [Solid(mesh, _held(turn, middle, distance_mm)) for turn in turns]


def on_turntable(
    mesh: Mesh, count: int = 10, *, distance_mm: float = 1000.0
) -> list[tuple[Solid, Solid, Surface]]:
    """For each step of a full turn about its y axis: the mesh, the turntable under it, and a wall.

    The camera looks down on it a little.
    """
    middle = _middle(mesh, distance_mm)
    longest = float(np.ptp(mesh.points_mm, axis=0).max())
    table = _disc(np.array([middle[0], mesh.points_mm[:, 1].max(), middle[2]]), _TABLE_RADIUS * longest)
    behind = wall(distance_mm=distance_mm + _WALL_BEHIND * longest)
    angles = np.linspace(0, 360, checked_count("count", count, _VIEW_RANGE), endpoint=False)
    turns = (Rotation.from_euler("yx", [angle, _LOOKING_DOWN_DEG], degrees=True) for angle in angles)
    poses = (_held(turn, middle, distance_mm) for turn in turns)
    return [(Solid(mesh, pose), Solid(table, pose), behind) for pose in poses]


def _middle(mesh: Mesh, distance_mm: float) -> np.ndarray:
    require_type(Mesh, mesh=mesh)
    if not len(mesh.triangles):
        raise InputError("the mesh has no triangles to photograph")
    if not 0 < distance_mm < np.inf:
        raise InputError(f"distance_mm must be above 0, not {distance_mm}")
    return (mesh.points_mm.min(axis=0) + mesh.points_mm.max(axis=0)) / 2


def _held(turn: Rotation, middle: np.ndarray, distance_mm: float) -> np.ndarray:
    pose = np.eye(4)
    pose[:3, :3] = turn.as_matrix()
    pose[:3, 3] = (0, 0, distance_mm) - turn.apply(middle)
    return pose


def _disc(top: np.ndarray, radius: float) -> Mesh:
    """Its top and its rim, below a point."""
    angles = np.linspace(0, 2 * np.pi, _TABLE_CORNERS, endpoint=False)
    ring = top + radius * np.column_stack([np.cos(angles), 0 * angles, np.sin(angles)])
    lower_ring = ring + np.array([0, _TABLE_THICKNESS * radius, 0])
    this = np.arange(_TABLE_CORNERS)
    following = np.roll(this, -1)
    faces = (
        (np.full(_TABLE_CORNERS, 2 * _TABLE_CORNERS), this, following),
        (this, this + _TABLE_CORNERS, following),
        (following, this + _TABLE_CORNERS, following + _TABLE_CORNERS),
    )
    return Mesh(np.vstack([ring, lower_ring, top]), np.vstack([np.column_stack(each) for each in faces]))
