"""Each scan made ready: the subject alone, as surfels and as patches."""

from __future__ import annotations

import copy
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.spatial import KDTree

from slpattern.geometry.mesh import Mesh, Shape, as_mesh, face_normals
from slpattern.registration.merging.backdrop import Backdrop
from slpattern.registration.merging.orientation import is_seen_from_origin, outwards
from slpattern.registration.merging.sight import Sight
from slpattern.registration.merging.surfels import Surfels
from slpattern.registration.surfaces.shapes.patches import Patches, area_of, patches_of
from slpattern.registration.surfaces.shapes.points import Points, points_of

_SCENE_PATCHES = 4000
_MATCHED_PATCHES = 3000
_FITTED_PATCHES = 10_000
_POINTS_TO_A_PATCH = 12  # of a scene, whose patches need not be exact
_SIGHT_POINTS = 250_000
_MOST_POINTS = 500_000  # of one scan that are told apart: the model then has a few million triangles
_MOST_POINTS_IN_ALL = 16_000_000  # their surfels take 400 MB
_MOST_PATCHES_IN_ALL = 800_000  # and these 200 MB
_SPREAD_POINTS = 150_000  # over large triangles, or under the patches that give a cloud its normals
_RIM_TRUST = (0.0, 0.05, 0.3)  # the weight of the outermost ring of points, and of the next ones
_MOST_RIM = 0.1  # of a scan's points: one with more on its rim is sparse, and overshoots nothing
_POOL = 1.25  # spacings: the side of the cubes in which a scan's points are pooled
_LARGE_TRIANGLE = 10.0  # times the mean area: a mesh with much of its area in such is no scan's own grid
_FEWEST_TRIANGLES = 20_000  # of a mesh whose points alone show its surface well
_LEAST_SIGMA = 0.2  # of the median: no point outweighs its neighbours by more than 25 times
_FACING = 0.97  # of a scan's patches, at least so many face its camera
_FARTHEST_MM = 1e9


@dataclass(frozen=True, eq=False)
class Scene:
    """A first look at a whole scan."""

    patches: Patches
    sight: Sight | None
    """None if it is not known where the scan was seen from."""
    camera_axes: np.ndarray
    """Rows: right, down and ahead as it was seen."""


@dataclass(frozen=True, eq=False)
class View:
    """The subject in one scan, in that scan's frame."""

    surfels: Surfels
    spacing_mm: float
    """Between the scan's own points."""
    patches: Patches
    sight: Sight | None
    camera_axes: np.ndarray
    backdrop: Backdrop

    @cached_property
    def coarse(self) -> Patches:
        """Fewer patches, for the search."""
        return patches_at(self.surfels, np.sqrt(self.patches.area / _MATCHED_PATCHES)) or self.patches


def patches_at(surfels: Surfels, pitch: float) -> Patches | None:
    """None if the surfels span no surface."""
    return patches_of(Points(surfels.xyz.astype(float), surfels.normals), pitch)


def scene_of(scan: Shape, name: str) -> Scene | None:
    """None if the scan spans no surface."""
    mesh = _usable(as_mesh(scan, name, points_only=True))
    xyz = mesh.points_mm.astype(float)
    eye = None if mesh.viewpoint is None else mesh.viewpoint.position_mm
    patches = _patches_of_points(xyz, mesh.normals if eye is None else eye - xyz, _SCENE_PATCHES)
    if patches is None:
        return None
    faces_origin = np.einsum("ni,ni->n", patches.xyz, patches.normals) < 0
    if eye is None and faces_origin.mean() > _FACING and is_seen_from_origin(patches.xyz):
        eye = np.zeros(3)
    if eye is None:
        faces_up_z = patches.normals[:, 2].mean() > 0  # the other custom has y up, and z towards the viewer
        return Scene(patches, None, np.diag([1.0, -1.0, -1.0]) if faces_up_z else np.eye(3))
    axes = np.eye(3) if mesh.viewpoint is None else mesh.viewpoint.mesh_from_camera[:3, :3].T
    return Scene(patches, Sight.of(xyz[:: len(xyz) // _SIGHT_POINTS + 1], eye), axes)


def view_of(scan: Shape, name: str, scene: Scene, backdrop: Backdrop, scan_count: int) -> View | None:
    """None if too little of the scan is left without its backdrop."""
    mesh = _usable(as_mesh(copy.copy(scan), name))  # what the copy works out and keeps goes with it
    if mesh.normals is None:
        mesh = replace(mesh, normals=_normals_of_cloud(mesh.points_mm.astype(float), scene))
    assert mesh.normals is not None
    mesh = mesh.selected(backdrop.is_subject(mesh.points_mm, mesh.normals))
    points = Points(mesh.points_mm.astype(float), mesh.normals, _checked_sigma(mesh.sigma_mm))
    trust = _trust_near_rims(mesh)
    area = area_of(points)
    pitch = np.sqrt(area / np.clip(_MOST_PATCHES_IN_ALL / scan_count, _MATCHED_PATCHES, _FITTED_PATCHES))
    patches = patches_of(points[trust >= _RIM_TRUST[-1]], pitch)
    if patches is None:
        return None
    variances = patches.closest(points.xyz).variances if points.sigma is None else points.sigma**2
    colours = np.full(points.xyz.shape, np.nan) if mesh.colours is None else mesh.colours
    arrays = (points.xyz, mesh.normals, trust / variances, colours)
    surfels = Surfels(*(np.asarray(each, np.float32) for each in arrays))[trust > 0]
    spacing = float(np.sqrt(area / min(len(mesh), _MOST_POINTS, _MOST_POINTS_IN_ALL / scan_count)))
    return View(surfels.pooled(_POOL * spacing), spacing, patches, scene.sight, scene.camera_axes, backdrop)


def _trust_near_rims(mesh: Mesh) -> np.ndarray:
    """(N,) from 0 to 1. A dense scan overshoots each outline by a pixel or two, beyond its sigma."""
    trust = np.ones(len(mesh))
    triangles = mesh.triangles
    # Round an inner point, each neighbour comes once before it in a triangle and once after it.
    balance = np.roll(triangles, 1, axis=1) - np.roll(triangles, -1, axis=1)
    ring = np.bincount(triangles.ravel(), balance.ravel(), len(mesh)) != 0
    ring |= np.bincount(triangles.ravel(), minlength=len(mesh)) == 0
    if not len(mesh) or ring.mean() > _MOST_RIM:
        return trust
    for share in _RIM_TRUST:
        trust[ring & (trust == 1)] = share
        ring[triangles[ring[triangles[:, 0]] | ring[triangles[:, 1]] | ring[triangles[:, 2]]]] = True
    return trust


def _usable(mesh: Mesh) -> Mesh:
    """Points that were measured and that cover the surface, with normals if the mesh tells its outer side."""
    keep = (abs(mesh.points_mm) < _FARTHEST_MM).all(axis=1)
    mesh = mesh.selected(keep if mesh.measured is None else keep & mesh.measured)
    if mesh.normals is not None and not (np.isfinite(mesh.normals).all() and mesh.normals.any(axis=1).all()):
        mesh = replace(mesh, normals=None)
    if not len(mesh.triangles):
        return mesh
    if mesh.viewpoint is None and _has_large_triangles(mesh):
        return _over_triangles(mesh)
    return mesh.with_normals()


def _has_large_triangles(mesh: Mesh) -> bool:
    areas = np.linalg.norm(face_normals(mesh.points_mm, mesh.triangles), axis=1)
    is_large = areas > _LARGE_TRIANGLE * areas.mean()
    return bool(areas.any() and (len(areas) < _FEWEST_TRIANGLES or areas[is_large].sum() > areas.sum() / 10))


def _over_triangles(mesh: Mesh) -> Mesh:
    points = points_of(mesh, "a scan").thinned(_SPREAD_POINTS)
    colours = None if mesh.colours is None else mesh.colours[KDTree(mesh.points_mm).query(points.xyz)[1]]
    return Mesh(points.xyz, normals=points.facing, colours=colours, sigma_mm=points.sigma)


def _patches_of_points(xyz: np.ndarray, facing: np.ndarray | None, count: int) -> Patches | None:
    """About so many, facing outwards."""
    points = Points(xyz, facing).thinned(_POINTS_TO_A_PATCH * count)
    pitch = np.sqrt(area_of(points) / count)
    patches = patches_of(points, pitch)
    if patches is None or facing is not None:
        return patches
    nearest = KDTree(patches.xyz).query(points.xyz)[1]
    return patches_of(Points(points.xyz, outwards(patches.xyz, patches.normals)[nearest]), pitch)


def _normals_of_cloud(xyz: np.ndarray, scene: Scene) -> np.ndarray:
    """Those of fine patches, which face the way that the scene's coarse ones do."""
    facing = scene.patches.closest(xyz).normals if scene.sight is None else scene.sight.eye - xyz
    fine = _patches_of_points(xyz, facing, min(len(xyz), _SPREAD_POINTS) // 3) or scene.patches
    return fine.closest(xyz).normals


def _checked_sigma(sigma: np.ndarray | None) -> np.ndarray | None:
    """None if it says nothing. A point without a sigma of its own counts as the worst."""
    if sigma is None or not (known := np.isfinite(sigma) & (sigma > 0)).any():
        return None
    return np.where(known, sigma, sigma[known].max()).clip(_LEAST_SIGMA * np.median(sigma[known]))
