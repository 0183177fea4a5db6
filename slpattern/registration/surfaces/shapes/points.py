"""Any kind of surface as points that cover it evenly enough to work on."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property, lru_cache

import numpy as np

from slpattern.geometry.immutable import frozen
from slpattern.geometry.mesh import Mesh, Shape, as_mesh, face_normals

_FACE_SAMPLES = (200_000, 800_000)  # several to each patch, even where the subject is a small part of a mesh
_SIZE_SAMPLES = 5000
_LARGEST_MM = 1e12  # squares of squares stay finite
_LEAST_GAPS = 32  # so many points at exactly (0, 0, 0) are pixels without a depth, and no corner of a model
_LEAST_LEVELS, _POINTS_PER_LEVEL = 20, 5  # of depth; a machined part has fewer, and an exact scan more
_LEAST_STEP_GROWTH = 1.2  # from the nearer levels to the farther: slices of CT are evenly spaced
_PLASTIC = 1.324717957244746  # its powers step through a square more evenly than chance does
_OPENING = 0.02  # of a closed model's area: what its holes may add up to


@dataclass(frozen=True, eq=False)
class Points:
    """Finite points of a `Mesh`, in millimetres: its own, or points all over its triangles."""

    xyz: np.ndarray
    facing: np.ndarray | None = None
    """(N, 3) vectors on the outer side of the surface, if that is known."""
    sigma: np.ndarray | None = None
    """(N,) the expected error along the line of sight, if that is known."""
    faces: np.ndarray | None = None
    """(N, 3, 3) the corners of each point's triangle, if it has one. `facing` is then its normal."""
    eye: np.ndarray | None = None
    """(3,) where the camera stood, if that is known."""
    was_inside_out: bool = False
    """Whether they are of a closed model whose triangles faced inwards. `facing` has been put right."""

    def __len__(self) -> int:
        return len(self.xyz)

    def __getitem__(self, chosen: np.ndarray | slice) -> Points:
        known = {name: getattr(self, name) for name in ("xyz", "facing", "sigma", "faces")}
        return replace(self, **{name: values[chosen] for name, values in known.items() if values is not None})

    @property
    def is_mesh(self) -> bool:
        return self.faces is not None

    def thinned(self, most: int) -> Points:
        """At most so many, by chance, but the same at each call."""
        return self if len(self) <= most else self[some(len(self), most)]

    @cached_property
    def size(self) -> float:
        """The median distance from the middle."""
        xyz = self.thinned(_SIZE_SAMPLES).xyz
        return float(np.median(np.linalg.norm(xyz - np.median(xyz, axis=0), axis=1)))


@lru_cache(maxsize=32)
def some(count: int, most: int) -> np.ndarray:
    """At most so many indices below `count`, rising; by chance, but the same at each call."""
    if count <= most:
        return frozen(np.arange(count))
    return frozen(np.sort(np.random.default_rng(0).choice(count, most, replace=False, shuffle=False)))


def usable(xyz: np.ndarray) -> np.ndarray:
    """(N,) which points were measured. A missing one is not finite or, from some programs, all zeros."""
    columns = abs(xyz).T
    reach = np.maximum(np.maximum(columns[0], columns[1]), columns[2])
    finite = reach < _LARGEST_MM
    zeros = reach == 0
    return finite & ~zeros if zeros.sum() >= _LEAST_GAPS else finite


def points_of(surface: Shape, name: str) -> Points:
    """Of anything that `as_mesh` takes. An error calls it `name`."""
    mesh = as_mesh(surface, name, points_only=True)
    xyz = np.asarray(mesh.points_mm, float)
    measured = usable(xyz)
    eye = None if mesh.viewpoint is None else mesh.viewpoint.position_mm
    points = Points(
        xyz, _unless_blank(mesh.normals, measured), _unless_blank(mesh.sigma_mm, measured), eye=eye
    )
    if covered := _over_triangles(mesh, points, measured):
        return covered
    if eye is not None:
        points = replace(points, facing=eye - xyz)
    if not measured.all():
        points = points[measured]
    return points if eye is not None else replace(points, xyz=_without_terraces(points.xyz))


def _without_terraces(xyz: np.ndarray) -> np.ndarray:
    """A depth camera rounds disparity, which puts far things on flat terraces that show no noise at all.

    If the depths are of few values whose steps grow as their square, each is spread evenly over its step.
    """
    depths = abs(xyz[:, 2])
    sample = depths[some(len(xyz), _SIZE_SAMPLES)]
    levels = np.unique(sample[sample > 0].astype(np.float32)).astype(float)
    if not _LEAST_LEVELS < len(levels) < len(sample) / _POINTS_PER_LEVEL:
        return xyz
    near, far = np.array_split(np.column_stack([levels[1:], np.diff(levels)]), 2)
    depth_ratio, step_ratio = np.median(far, axis=0) / np.median(near, axis=0)
    if step_ratio < max(depth_ratio, _LEAST_STEP_GROWTH):
        return xyz
    disparity_step = np.median(-np.diff(1 / levels))
    offsets = np.random.default_rng(len(xyz)).uniform(-0.5, 0.5, len(xyz))
    return xyz * (1 + offsets * disparity_step * depths)[:, None]


def _unless_blank(values: np.ndarray | None, measured: np.ndarray) -> np.ndarray | None:
    if values is None:
        return None
    stated = values[measured]
    return np.asarray(values, float) if np.isfinite(stated).all() and stated.any() else None


def _over_triangles(mesh: Mesh, vertices: Points, measured: np.ndarray) -> Points | None:
    triangles = mesh.triangles if measured.all() else mesh.triangles[measured[mesh.triangles].all(axis=1)]
    normals = face_normals(vertices.xyz, triangles)
    areas = np.sqrt(np.einsum("ni,ni->n", normals, normals))
    if not areas.any():
        return None
    is_inside_out = _is_inside_out(vertices.xyz[triangles[:, 0]], normals, areas)
    count = int(np.clip(len(vertices), *_FACE_SAMPLES))
    steps = np.arange(count) + 0.5
    chosen = np.searchsorted(np.cumsum(areas), steps * (areas.sum() / count))
    corner_ids = triangles[chosen][:, ::-1] if is_inside_out else triangles[chosen]
    corners = vertices.xyz[corner_ids]
    shares = steps[:, None] / [_PLASTIC, _PLASTIC**2] % 1
    shares = np.where(shares.sum(axis=1, keepdims=True) > 1, 1 - shares, shares)
    xyz = corners[:, 0] + np.einsum("nk,nki->ni", shares, corners[:, 1:] - corners[:, :1])
    facing = normals[chosen] / areas[chosen, None]
    sigma = None if vertices.sigma is None else vertices.sigma[corner_ids].mean(axis=1)
    return Points(xyz, -facing if is_inside_out else facing, sigma, corners, vertices.eye, is_inside_out)


def _is_inside_out(corners: np.ndarray, normals: np.ndarray, areas: np.ndarray) -> bool:
    """The normals of a closed model cancel, and its volume is negative if they point inwards."""
    is_closed = np.linalg.norm(normals.sum(axis=0)) < _OPENING * areas.sum()
    return bool(is_closed and np.vdot(corners - corners.mean(axis=0), normals) < 0)
