"""A mesh as far cameras see it: the side that shows most of what was filled in, and shaded views."""

from __future__ import annotations

import numpy as np

from slpattern.compute.raster import rasterise
from slpattern.geometry.mesh import Mesh

_DIRECTIONS = 100  # that are tried for the next scan, about 20° apart
_TRIAL_PX = 96
_TRIAL_POINTS = 20_000
_STEEPEST = np.cos(np.radians(65))  # a scan measures little that is more slanted
_WORTH_A_SCAN = 0.001  # of the surface
_FILL = 0.96  # of a picture, for the ball round the mesh


def best_side(mesh: Mesh, wanted: np.ndarray) -> np.ndarray | None:
    """(3,) a unit vector towards the camera that sees most of the wanted points; None if that is few."""
    assert mesh.normals is not None
    some = slice(None, None, len(mesh) // _TRIAL_POINTS + 1)
    if wanted.mean() < _WORTH_A_SCAN:
        return None
    sides = evenly_round(_DIRECTIONS)
    gains = [_in_sight(mesh.points_mm[some], mesh.normals[some], wanted[some], side) for side in sides]
    return sides[np.argmax(gains)] if max(gains) > _WORTH_A_SCAN * len(wanted[some]) else None


def shaded(mesh: Mesh, colours: np.ndarray, side: np.ndarray, camera: np.ndarray, size_px: int) -> np.ndarray:
    """A square picture of 0xAARRGGBB from a side. It is as upright as `camera`: see `_view_from`."""
    view = _view_from(side, mesh.points_mm, size_px, camera)
    size = (size_px, size_px)
    return rasterise(mesh.points_mm, mesh.triangles, view, size, colours=colours, normals=mesh.normals).argb


def evenly_round(count: int) -> np.ndarray:
    """(count, 3) unit vectors on a Fibonacci spiral."""
    heights = (2 * np.arange(count) + 1) / count - 1
    angles = np.pi * (3 - np.sqrt(5)) * np.arange(count)
    radii = np.sqrt(1 - heights**2)
    return np.column_stack([radii * np.cos(angles), radii * np.sin(angles), heights])


def _in_sight(points: np.ndarray, normals: np.ndarray, wanted: np.ndarray, side: np.ndarray) -> float:
    """How many of the wanted points a far camera on this side would see, each by how squarely it does."""
    view = _view_from(side, points, _TRIAL_PX)
    size = (_TRIAL_PX, _TRIAL_PX)
    depths = rasterise(points, np.zeros((0, 3), int), view, size, colours=np.zeros(3)).depth
    cosines = normals[wanted] @ side
    x, y, depth = view[:, :3] @ points[wanted].T + view[:, 3:]
    is_hidden = depth > depths[np.rint(y).astype(int), np.rint(x).astype(int)] + 2 / _STEEPEST
    return float(cosines[~is_hidden & (cosines > _STEEPEST)].sum())


def _view_from(
    side: np.ndarray, points: np.ndarray, size_px: int, camera: np.ndarray | None = None
) -> np.ndarray:
    """(3, 4) fits points into a square picture, seen from the side that a unit vector points to.

    It is as upright as `camera`, whose rows are right, down and ahead.
    """
    right, down, _ = np.eye(3) if camera is None else camera
    across = np.cross(down, -side) if abs(down @ side) < 0.95 else right - (right @ side) * side
    across = across / np.linalg.norm(across)
    axes = np.array([across, np.cross(-side, across), -side])
    middle = (points.min(axis=0) + points.max(axis=0)) / 2
    scale = _FILL * (size_px - 1) / 2 / np.linalg.norm(points - middle, axis=1).max()
    return np.column_stack([scale * axes, (size_px - 1) / 2 - scale * axes @ middle])
