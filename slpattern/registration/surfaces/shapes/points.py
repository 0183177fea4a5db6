"""Any kind of surface as points, and the check of units."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from slpattern.errors import InputError
from slpattern.geometry.camera import Camera
from slpattern.geometry.mesh import Mesh
from slpattern.scanning.cloud import Cloud
from slpattern.scanning.surface import Surface

AnySurface = Surface | Cloud | Mesh | ArrayLike

_FACE_SAMPLES = (200_000, 800_000)  # several to each patch, even where the subject is a small part of a mesh
_SIZE_SAMPLES = 5000
_UNIT_MISTAKE = 150  # a part may be a thirtieth of the scene around it, and a thousandth is metres
_OTHER_UNITS = {"centimetres": 10.0, "inches": 25.4}
_ABOUT = 1.5  # two views of one thing differ in size by up to this factor
_LARGEST_MM = 1e12  # squares of squares stay finite
_PLASTIC = 1.324717957244746  # its powers step through a square more evenly than chance does


@dataclass(frozen=True, eq=False)
class Points:
    """Finite points that cover a surface, in millimetres."""

    xyz: np.ndarray
    facing: np.ndarray | None = None
    """(N, 3) vectors on the outer side of the surface, if that is known."""
    sigma: np.ndarray | None = None
    """(N,) the expected error along the line of sight, if that is known."""
    faces: np.ndarray | None = None
    """(N, 3, 3) if the points were spread over triangles, the corners of each one's.

    `facing` is its normal.
    """

    def __len__(self) -> int:
        return len(self.xyz)

    def __getitem__(self, chosen: np.ndarray | slice) -> Points:
        fields = (self.xyz, self.facing, self.sigma, self.faces)
        return Points(*(each if each is None else each[chosen] for each in fields))  # type: ignore[arg-type]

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


def some(count: int, most: int) -> np.ndarray:
    """At most so many indices below `count`, rising; by chance, but the same at each call."""
    if count <= most:
        return np.arange(count)
    return np.sort(np.random.default_rng(0).choice(count, most, replace=False, shuffle=False))


def vertices_of(surface: AnySurface, name: str) -> np.ndarray:
    """(N, 3) the points as the user counts them, with any that are not finite."""
    given = surface.points_mm if isinstance(surface, Surface | Cloud | Mesh) else surface
    if isinstance(given, str) or hasattr(given, "__fspath__"):
        raise InputError(f"{name} must be a surface, not the name of a file; load_mesh opens one")
    try:
        xyz = np.asarray(given, float)
    except (TypeError, ValueError):
        raise InputError(
            f"{name} must be a Surface, a Cloud, a Mesh or (N, 3) points, not {type(given).__name__}"
        ) from None
    if xyz.ndim != 2 or xyz.shape[1] != 3:
        raise InputError(f"the points of {name} must have the shape (N, 3), not {xyz.shape}")
    return xyz


def camera_of(surface: AnySurface) -> Camera | None:
    """The camera that saw it, if that is known."""
    return surface.rig.camera if isinstance(surface, Surface | Cloud) else None


def usable(xyz: np.ndarray) -> np.ndarray:
    """(N,) which points are finite."""
    return (abs(xyz) < _LARGEST_MM) @ np.ones(3, np.uint8) == 3


def points_of(surface: AnySurface, name: str) -> Points:
    """The points of a scan or an array; of a mesh with large triangles, points all over those."""
    xyz = vertices_of(surface, name)
    if isinstance(surface, Surface):
        return Points(xyz, -xyz, surface.sigma_mm[surface.valid])
    if isinstance(surface, Cloud):
        return Points(xyz, -xyz, surface.sigma_mm)
    points = Points(xyz)
    if isinstance(surface, Mesh):
        points = Points(
            xyz, _beside(surface.normals, xyz.shape, name), _beside(surface.sigma_mm, (len(xyz),), name)
        )
        if len(triangles := triangles_of(surface, name)):
            return _over_triangles(points, triangles)
    return points[usable(xyz)]


def triangles_of(mesh: Mesh, name: str) -> np.ndarray:
    """Those whose corners are finite."""
    triangles = np.asarray(mesh.triangles)
    if not triangles.size:
        return np.zeros((0, 3), int)
    if triangles.shape[1:] != (3,) or triangles.dtype.kind not in "iu":
        raise InputError(f"the triangles of {name} must be whole numbers of the shape (M, 3)")
    if triangles.min() < 0 or triangles.max() >= len(mesh):
        raise InputError(f"a triangle of {name} names a point that it does not have")
    finite = usable(vertices_of(mesh, name))
    return triangles if finite.all() else triangles[finite[triangles].all(axis=1)]


def check_units(reference: Points, moving: Points) -> None:
    """Refuse surfaces whose sizes no two views of one thing could have."""
    small, large = sorted([reference.size, moving.size])
    if large > _UNIT_MISTAKE * small > 0:
        raise InputError(
            f"{_ratio_in_words(reference, moving)}: that is a mistake of units, such as metres "
            "taken for millimetres; state the unit of each"
        )


def hint_at_units(reference: Points, moving: Points) -> str:
    """For surfaces that do not match: a clause, if another unit would explain their sizes."""
    small, large = sorted([reference.size, moving.size])
    for unit, mm in _OTHER_UNITS.items():
        if small * mm / _ABOUT < large < small * mm * _ABOUT:
            return f"; {_ratio_in_words(reference, moving)}, so check the units: is the smaller in {unit}?"
    return ""


def _ratio_in_words(reference: Points, moving: Points) -> str:
    if reference.size > moving.size:
        return f"the reference is {reference.size / moving.size:,.0f} times as large as the moving surface"
    return f"the moving surface is {moving.size / reference.size:,.0f} times as large as the reference"


def _beside(values: np.ndarray | None, shape: tuple[int, ...], name: str) -> np.ndarray | None:
    """What a mesh says of its points, unless it is blank."""
    if values is None:
        return None
    if np.shape(values) != shape:
        raise InputError(f"the normals and sigma of {name} must have one entry for each point")
    return np.asarray(values, float) if np.isfinite(values).all() and np.any(values) else None


def _over_triangles(vertices: Points, triangles: np.ndarray) -> Points:
    origins = vertices.xyz[triangles[:, 0]]
    sides = [vertices.xyz[triangles[:, corner]] - origins for corner in (1, 2)]
    normals = np.cross(*sides)
    areas = np.sqrt(np.einsum("ni,ni->n", normals, normals))
    if not areas.any():
        return replace(vertices, facing=None)[usable(vertices.xyz)]
    count = int(np.clip(len(vertices), *_FACE_SAMPLES))
    steps = np.arange(count) + 0.5
    faces = np.searchsorted(np.cumsum(areas), steps * (areas.sum() / count))
    shares = steps[:, None] / [_PLASTIC, _PLASTIC**2] % 1
    shares = np.where(shares.sum(axis=1, keepdims=True) > 1, 1 - shares, shares)
    xyz = origins[faces] + shares[:, :1] * sides[0][faces] + shares[:, 1:] * sides[1][faces]
    sigma = None if vertices.sigma is None else vertices.sigma[triangles[faces]].mean(axis=1)
    return Points(xyz, normals[faces] / areas[faces, None], sigma, vertices.xyz[triangles[faces]])
