"""A mesh cut to a range of depth, thinned, or given the normals that shading needs."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np
from scipy.spatial import KDTree

from slpattern import Mesh

_SAMPLES = 5000  # enough for a typical area or spacing
_MOST_FACETS = 100_000  # a mesh with more is a scan, and looks better smooth
_NEIGHBOURS = 6


def within(mesh: Mesh, near_mm: float, far_mm: float) -> Mesh:
    """The points whose z is in this range, and the triangles between them."""
    kept = (mesh.points_mm[:, 2] >= near_mm) & (mesh.points_mm[:, 2] <= far_mm)
    whole = mesh.triangles[kept[mesh.triangles].all(axis=1)]
    return mesh if kept.all() else _of_points(mesh, kept, (np.cumsum(kept) - 1)[whole])


def thinned(mesh: Mesh, most_points: int) -> Mesh:
    """With about so many points at most. Those in one cube of a grid are replaced by the first of them."""
    if len(mesh) <= most_points:
        return mesh
    if not len(mesh.triangles):
        chosen = np.sort(np.random.default_rng(0).permutation(len(mesh))[:most_points])
        return _of_points(mesh, chosen, mesh.triangles)
    some = _face_normals(mesh.points_mm, mesh.triangles[:: len(mesh.triangles) // _SAMPLES + 1])
    area = np.linalg.norm(some, axis=1).mean() / 2 * len(mesh.triangles)
    offsets = mesh.points_mm - mesh.points_mm.min(axis=0)
    side = max(math.sqrt(area / most_points), float(offsets.max()) / most_points) or 1.0
    cubes = (offsets / side).astype(np.int64)
    keys = cubes @ np.cumprod([1, *(cubes.max(axis=0)[:2] + 1)])
    _, chosen, cube_of = np.unique(keys, return_index=True, return_inverse=True)
    a, b, c = (triangles := cube_of[mesh.triangles]).T
    return _of_points(mesh, chosen, triangles[(a != b) & (b != c) & (c != a)])


def with_normals(mesh: Mesh) -> Mesh:
    """Its own if it has any. A small mesh, such as a drawn part, gets flat facets and sharp edges."""
    if mesh.normals is not None or not len(mesh.triangles):
        return mesh
    corners, normals = mesh.triangles.ravel(), _face_normals(mesh.points_mm, mesh.triangles).repeat(3, axis=0)
    if len(mesh.triangles) <= _MOST_FACETS:
        mesh = _of_points(mesh, corners, np.arange(len(corners)).reshape(-1, 3))
    else:
        normals = np.column_stack([np.bincount(corners, each, len(mesh)) for each in normals.T])
    lengths = np.linalg.norm(normals, axis=1, keepdims=True)
    return replace(mesh, normals=(normals / np.where(lengths > 0, lengths, 1)).astype(np.float32))


def dot_radius_mm(mesh: Mesh) -> float:
    """Of discs that close most gaps between the points of a bare cloud; 0 if there are triangles."""
    if len(mesh.triangles) or len(mesh) <= _NEIGHBOURS:
        return 0.0
    some = mesh.points_mm[np.random.default_rng(0).permutation(len(mesh))[:_SAMPLES]]
    reach = np.median(KDTree(some).query(some, [_NEIGHBOURS + 1])[0])
    return float(reach / 2 * math.sqrt(len(some) / len(mesh)))


def _face_normals(points: np.ndarray, triangles: np.ndarray) -> np.ndarray:
    """Each is as long as twice its triangle's area."""
    a, b, c = (points[corner] for corner in triangles.T)
    return np.cross(b - a, c - a)


def _of_points(mesh: Mesh, chosen: np.ndarray, triangles: np.ndarray) -> Mesh:
    known = {name: getattr(mesh, name) for name in ("normals", "colours", "sigma_mm")}
    kept = {name: values[chosen] for name, values in known.items() if values is not None}
    return Mesh(mesh.points_mm[chosen], triangles.astype(np.int32), **kept)
