"""The one shape that the parts exchange: points, with triangles and whatever else is known of them."""

from __future__ import annotations

import math
from dataclasses import KW_ONLY, dataclass, field, replace
from typing import Protocol, runtime_checkable

import numpy as np
from numpy.typing import ArrayLike

from slpattern.errors import InputError, require_type
from slpattern.geometry.camera import Camera
from slpattern.geometry.immutable import Immutable, frozen, unchangeable
from slpattern.geometry.rig import Rig, checked_pose

_PER_POINT = ("normals", "colours", "sigma_mm", "measured")
_AREA_SAMPLES = 5000  # triangles: enough for their mean area
_NEIGHBOURS = 12  # points to a plane: two rings on a grid, which a single row of it cannot fill
_POINTS_AT_ONCE = 65_536  # their neighbourhoods take 19 MB


@dataclass(frozen=True, eq=False)
class Viewpoint(Immutable):
    """The camera that saw a shape, and where it stood."""

    camera: Camera
    mesh_from_camera: np.ndarray = field(default_factory=lambda: np.eye(4))
    """(4, 4) from the camera's frame to that of the shape's points, in millimetres."""

    def __post_init__(self) -> None:
        require_type(Camera, camera=self.camera)
        object.__setattr__(self, "mesh_from_camera", checked_pose(self.mesh_from_camera, "mesh_from_camera"))

    @classmethod
    def _of_rig(cls, rig: Rig) -> Viewpoint:
        """That of its scans: the camera's place in the room if it has one, or else the origin."""
        return cls(rig.camera) if rig.room_from_camera is None else cls(rig.camera, rig.room_from_camera)

    @property
    def position_mm(self) -> np.ndarray:
        """(3,) the camera's lens, in the shape's frame."""
        return self.mesh_from_camera[:3, 3]

    def in_camera(self, points_mm: np.ndarray) -> np.ndarray:
        """Points (N, 3) of the shape's frame in the camera's."""
        return (points_mm - self.position_mm) @ self.mesh_from_camera[:3, :3]


@dataclass(frozen=True, eq=False)
class Mesh(Immutable):
    """Points in millimetres, with whatever else is known of them. It is falsy when empty.

    It keeps read-only copies of its arrays, and each method gives a new mesh.
    """

    points_mm: np.ndarray
    """(N, 3) floats. A point that is not finite stands for one that is missing."""
    triangles: np.ndarray = field(default_factory=lambda: np.zeros((0, 3), np.int32))
    """(M, 3) indices of points, anticlockwise from outside; none for a bare cloud."""
    _: KW_ONLY
    normals: np.ndarray | None = None
    """(N, 3) unit vectors that point outwards."""
    colours: np.ndarray | None = None
    """(N, 3) RGB uint8."""
    sigma_mm: np.ndarray | None = None
    """(N,) the expected error of each point."""
    measured: np.ndarray | None = None
    """(N,) bool, of a closed model: whether each point was seen, and not filled in."""
    viewpoint: Viewpoint | None = None
    """Of a single scan: where it was seen from."""

    def __post_init__(self) -> None:
        points = _floats("points_mm", self.points_mm, (None, 3))
        count = len(points)
        checked = {"points_mm": points, "triangles": _checked_triangles(self.triangles, count)}
        if self.normals is not None:
            checked["normals"] = _floats("normals", self.normals, (count, 3))
        if self.colours is not None:
            checked["colours"] = _checked_colours(self.colours, count)
        if self.sigma_mm is not None:
            checked["sigma_mm"] = _floats("sigma_mm", self.sigma_mm, (count,))
        if self.measured is not None:
            checked["measured"] = checked_array("measured", self.measured, (count,)).astype(bool, copy=False)
        if self.viewpoint is not None:
            require_type(Viewpoint, viewpoint=self.viewpoint)
        for name, array in checked.items():
            object.__setattr__(self, name, unchangeable(array))

    def selected(self, keep: ArrayLike) -> Mesh:
        """The points for which `keep` (N,) is true, and the triangles between them."""
        kept = np.asarray(keep)
        if kept.dtype != bool or kept.shape != (len(self),):
            raise InputError(f"keep must be {len(self)} bools, not {kept.dtype} of the shape {kept.shape}")
        if kept.all():
            return self
        whole = self.triangles[kept[self.triangles].all(axis=1)]
        new_index = np.cumsum(kept, dtype=np.int32) - 1
        return self._of_points(kept, new_index[whole])

    def cropped(self, low_mm: ArrayLike, high_mm: ArrayLike) -> Mesh:
        """The part in the box between two corners (x, y, z), whose numbers may be infinite."""
        low = _floats("low_mm", low_mm, (3,))
        high = _floats("high_mm", high_mm, (3,))
        if not (low <= high).all():
            raise InputError(f"a box needs low_mm ≤ high_mm, not {low.tolist()} and {high.tolist()}")
        return self.selected(((self.points_mm >= low) & (self.points_mm <= high)).all(axis=1))

    def within(self, near_mm: float, far_mm: float) -> Mesh:
        """The part whose depth is in this range: along the axis of its `viewpoint`, or else along z."""
        if not near_mm <= far_mm:
            raise InputError(f"a range of depth needs near ≤ far, not {near_mm:g} and {far_mm:g} mm")
        points = self.points_mm if self.viewpoint is None else self.viewpoint.in_camera(self.points_mm)
        return self.selected((points[:, 2] >= near_mm) & (points[:, 2] <= far_mm))

    def thinned(self, most_points: int) -> Mesh:
        """At most so many of its points, the same at each call.

        Where there are triangles, the points in each cube of a grid are replaced by the first of them.
        """
        if not isinstance(most_points, int | np.integer) or most_points < 1:
            raise InputError(f"most_points must be a whole number from 1, not {most_points!r:.40}")
        if len(self) <= most_points:
            return self
        mesh = self._finite()
        if not len(mesh.triangles):
            chosen = np.random.default_rng(0).permutation(len(mesh))[:most_points]
            return mesh._of_points(np.sort(chosen), mesh.triangles)
        some = mesh.triangles[:: len(mesh.triangles) // _AREA_SAMPLES + 1]
        area = np.linalg.norm(face_normals(mesh.points_mm, some), axis=1).mean() / 2 * len(mesh.triangles)
        chosen, cube_of = _one_to_a_cube(mesh.points_mm, area, most_points)
        triangles = cube_of[mesh.triangles]
        a, b, c = triangles.T
        return mesh._of_points(chosen, triangles[(a != b) & (b != c) & (c != a)])

    def moved(self, new_from_old: ArrayLike) -> Mesh:
        """After a rigid motion (4, 4) in millimetres. Its normals and its viewpoint go with it."""
        matrix = checked_pose(new_from_old, "the matrix")
        rotation = matrix[:3, :3]
        mesh = replace(self, points_mm=frozen(self.points_mm @ rotation.T + matrix[:3, 3]))
        if self.normals is not None:
            mesh = replace(mesh, normals=frozen(self.normals @ rotation.T.astype(self.normals.dtype)))
        if self.viewpoint is not None:
            placed = matrix @ self.viewpoint.mesh_from_camera
            mesh = replace(mesh, viewpoint=Viewpoint(self.viewpoint.camera, placed))
        return mesh

    def with_normals(self) -> Mesh:
        """With its own normals if it has any, or else with the mean of the triangles round each point.

        A point without triangles takes the plane through its neighbours. That has no outside, so its normal
        faces the viewpoint, or else the origin.
        """
        if self.normals is not None:
            return self
        of_corners = np.nan_to_num(face_normals(self.points_mm, self.triangles)).repeat(3, axis=0)
        normals = np.zeros((len(self), 3))
        for axis in range(3):
            normals[:, axis] = np.bincount(self.triangles.ravel(), of_corners[:, axis], len(self))
        finite = np.isfinite(self.points_mm).all(axis=1)
        bare = finite & ~normals.any(axis=1)
        if bare.any():
            eye = np.zeros(3) if self.viewpoint is None else self.viewpoint.position_mm
            normals[bare] = _plane_normals(self.points_mm[finite], self.points_mm[bare], eye)
        return replace(self, normals=_unit(normals))

    def faceted(self) -> Mesh:
        """With three points of its own for each triangle, which have its normal: edges are drawn sharp."""
        corners = self.triangles.ravel()
        apart = self._of_points(corners, np.arange(len(corners)).reshape(-1, 3))
        return replace(apart, normals=_unit(face_normals(self.points_mm, self.triangles).repeat(3, axis=0)))

    def _finite(self) -> Mesh:
        return self.selected(np.isfinite(self.points_mm).all(axis=1))

    def _of_points(self, chosen: np.ndarray, triangles: np.ndarray) -> Mesh:
        known = {name: getattr(self, name) for name in _PER_POINT}
        kept = {name: frozen(values[chosen]) for name, values in known.items() if values is not None}
        return Mesh(frozen(self.points_mm[chosen]), triangles, viewpoint=self.viewpoint, **kept)

    def __len__(self) -> int:
        return len(self.points_mm)


@runtime_checkable
class Scan(Protocol):
    """A `Cloud` or a `Surface`."""

    def mesh(self, *, points_only: bool = False) -> Mesh: ...


Shape = Mesh | Scan | ArrayLike
"""What `as_mesh` takes."""


def as_mesh(shape: Shape, name: str = "the shape", *, points_only: bool = False) -> Mesh:
    """The mesh of a `Mesh`, a `Cloud`, a `Surface` or (N, 3) points. An error calls it `name`.

    With `points_only`, a scan does not work out its triangles, normals and colours, which take most time.
    """
    own = getattr(shape, "mesh", shape)
    if isinstance(own, Mesh):
        return own
    if isinstance(shape, Scan) and callable(own):
        return shape.mesh(points_only=points_only)
    if isinstance(shape, str) or hasattr(shape, "__fspath__"):
        raise InputError(f"{name} must be a surface, not the name of a file; load_mesh opens one")
    if not isinstance(shape, list | tuple) and not hasattr(shape, "__array__"):
        given = type(shape).__name__
        remedy = "; scan makes one" if given == "Detection" else ""
        raise InputError(f"{name} must be a Surface, a Cloud, a Mesh or (N, 3) points, not {given}{remedy}")
    return Mesh(_floats(f"the points of {name}", shape, (None, 3)))


def face_normals(points: np.ndarray, triangles: np.ndarray) -> np.ndarray:
    """(M, 3) outwards, each as long as twice its triangle's area."""
    a, b, c = (points[corner] for corner in triangles.T)
    return np.cross(b - a, c - a)


def checked_array(name: str, values: object, shape: tuple[int | None, ...]) -> np.ndarray:
    """Real numbers of this shape, in which None is any length."""
    wanted = str(shape).replace("None", "N")
    try:
        array = np.asarray(values)
    except ValueError:
        raise InputError(f"{name} must have the shape {wanted}, but its rows differ in length") from None
    if array.dtype.kind not in "biuf":
        raise InputError(f"{name} must be real numbers, not {array.dtype}")
    if array.ndim != len(shape) or any(n not in (None, m) for n, m in zip(shape, array.shape, strict=True)):
        raise InputError(f"{name} must have the shape {wanted}, not {array.shape}")
    return array


def _floats(name: str, values: object, shape: tuple[int | None, ...]) -> np.ndarray:
    array = checked_array(name, values, shape)
    return array if array.dtype in (np.float32, np.float64) else frozen(array.astype(float))


def _checked_triangles(values: ArrayLike, count: int) -> np.ndarray:
    if isinstance(values, list | tuple | np.ndarray) and not len(values):
        return np.zeros((0, 3), np.int32)
    triangles = checked_array("triangles", values, (None, 3))
    if triangles.dtype.kind not in "iu":
        raise InputError(f"triangles must be whole numbers, the indices of points, not {triangles.dtype}")
    if triangles.min() < 0 or triangles.max() >= count:
        raise InputError(
            "a triangle names a point that the mesh does not have: "
            f"triangles must be whole numbers from 0 to {count - 1}"
        )
    return triangles if triangles.dtype == np.int32 else frozen(triangles.astype(np.int32))


def _checked_colours(values: ArrayLike, count: int) -> np.ndarray:
    colours = checked_array("colours", values, (count, 3))
    if colours.dtype == np.uint8:
        return colours
    if colours.dtype.kind not in "iu" or (colours != colours.astype(np.uint8)).any():
        raise InputError("colours must be whole numbers from 0 to 255")
    return frozen(colours.astype(np.uint8))


def _one_to_a_cube(points: np.ndarray, area: float, most: int) -> tuple[np.ndarray, np.ndarray]:
    """The first point in each of at most so many cubes, and each point's cube."""
    offsets = points - points.min(axis=0)
    side = max(math.sqrt(1.5 * area / most), float(offsets.max()) / most) or 1.0  # 1.5 for a mean slant
    while True:
        cubes = (offsets / side).astype(np.int64)
        keys = cubes @ np.cumprod([1, *(cubes.max(axis=0)[:2] + 1)])
        _, chosen, cube_of = np.unique(keys, return_index=True, return_inverse=True)
        if len(chosen) <= most:
            return chosen, cube_of
        side *= 1.02 * math.sqrt(len(chosen) / most)  # a little more, so that once is mostly enough


def _plane_normals(cloud: np.ndarray, points: np.ndarray, eye: np.ndarray) -> np.ndarray:
    """Of the plane through the neighbours that each of `points` has in `cloud`, on the side of `eye`."""
    from scipy.spatial import KDTree  # late, since it is slow to import

    tree = KDTree(cloud)
    ranks = np.arange(min(_NEIGHBOURS, len(cloud))) + 1
    normals = np.empty((len(points), 3))
    for start in range(0, len(points), _POINTS_AT_ONCE):
        part = slice(start, start + _POINTS_AT_ONCE)
        near = cloud[tree.query(points[part], ranks, workers=-1)[1]].astype(float)
        near -= near.mean(axis=1, keepdims=True)
        normals[part] = np.linalg.eigh(near.transpose(0, 2, 1) @ near)[1][..., 0]
    faces_away = (normals * (eye - points)).sum(axis=1, keepdims=True) < 0
    return np.where(faces_away, -normals, normals)


def _unit(vectors: np.ndarray) -> np.ndarray:
    lengths = np.linalg.norm(vectors, axis=1, keepdims=True)
    return frozen((vectors / np.where(lengths > 0, lengths, 1)).astype(np.float32))
