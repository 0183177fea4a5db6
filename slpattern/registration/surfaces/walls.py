"""Walls and tables: large planes with something before them."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from slpattern.registration.surfaces.motion.support import relief_of
from slpattern.registration.surfaces.shapes.patches import Patches
from slpattern.registration.surfaces.shapes.points import Points, some
from slpattern.registration.surfaces.shapes.samples import robust_sigma

_LEAST_SHARE = 0.08  # of the scene, for a plane to be large
_MOST_PLANES = 6
_SEEDS, _REFITS = 48, 3
_BAND, _BAND_NOISES = 0.008, 4.0  # of the scene's size, or of a patch's noise: how uneven a real wall may be
_PARALLEL = np.cos(np.radians(12))
_FLAT = 0.45  # of the band: a curved surface fills it evenly, which gives 0.74
_SAG = 0.008  # of a plane's own size: a depth camera bows a table by 0.004 to 0.006
_THICKNESS = 5.0  # standard deviations of the points about their plane
_LEAST_IN_FRONT = 10  # patches: a third of a percent of the scene
_RAW_SAMPLES = 10_000


@dataclass(frozen=True, eq=False)
class Wall:
    """A plane, with the thickness that noise gives it. Far from a depth camera, that grows."""

    point: np.ndarray
    normal: np.ndarray
    patches: Patches
    """Those of the scene that lie on it."""
    thickness_mm: float
    """To either side, at `point`."""
    growth: np.ndarray
    """(3,) the gradient of the thickness's logarithm."""
    thickness_range_mm: tuple[float, float]

    def heights(self, xyz: np.ndarray) -> np.ndarray:
        return xyz @ self.normal - self.point @ self.normal

    def holds(self, xyz: np.ndarray) -> np.ndarray:
        heights = abs(self.heights(xyz))
        least, most = self.thickness_range_mm
        held = heights < least
        unsure = np.flatnonzero(~held & (heights < most))
        held[unsure] = np.log(heights[unsure] / self.thickness_mm) < (xyz[unsure] - self.point) @ self.growth
        return held


def walls_of(points: Points, scene: Patches) -> list[Wall]:
    """The largest first. `scene` is the overview of the points."""
    walls = []
    left = np.ones(len(scene), bool)
    for members in _large_planes(scene):
        plane = _measured(points.thinned(_RAW_SAMPLES).xyz, scene, members)
        off_plane = ~plane.holds(scene.xyz) & ~members
        if (left & off_plane & _is_before(plane, scene)).sum() >= _LEAST_IN_FRONT:
            walls.append(plane)
            left &= off_plane
    return walls


def on_walls(walls: list[Wall], xyz: np.ndarray) -> np.ndarray:
    """(N,) which points lie on any of them."""
    held = np.zeros(len(xyz), bool)
    for wall in walls:
        held |= wall.holds(xyz)
    return held


def _large_planes(scene: Patches) -> list[np.ndarray]:
    """A mask of the patches of each."""
    bands = np.maximum(_BAND * scene.size, _BAND_NOISES * np.sqrt(scene.variances))
    least = _LEAST_SHARE * len(scene)
    planes = []
    left = np.ones(len(scene), bool)
    for _ in range(_MOST_PLANES):
        if left.sum() < least:
            break
        members = left.copy()
        members[left] = _largest_plane(scene[left], bands[left])
        if members.sum() < least:
            break
        if _is_flat(scene.xyz[members], bands[members]):
            planes.append(members)
        left &= ~members
    return planes


def _largest_plane(patches: Patches, bands: np.ndarray) -> np.ndarray:
    def members_of(point: np.ndarray, normal: np.ndarray) -> np.ndarray:
        return (abs((patches.xyz - point) @ normal) < bands) & (abs(patches.normals @ normal) > _PARALLEL)

    seeds = some(len(patches), _SEEDS)
    members = max((members_of(patches.xyz[seed], patches.normals[seed]) for seed in seeds), key=np.sum)
    for _ in range(_REFITS):
        if members.sum() > 3:
            members = members_of(*_plane_through(patches.xyz[members]))
    return members


def _plane_through(xyz: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """A point and the normal, without the points that lie far off the first fit."""
    for _ in range(2):
        point = xyz.mean(axis=0)
        normal = np.linalg.eigh((xyz - point).T @ (xyz - point))[1][:, 0]
        heights = (xyz - point) @ normal
        xyz = xyz[abs(heights) <= 3 * robust_sigma(heights)]
    return point, normal


def _is_flat(xyz: np.ndarray, bands: np.ndarray) -> bool:
    """In much noise the crown of any large curve lies within the band, so its sag is tested too."""
    point, normal = _plane_through(xyz)
    heights = (xyz - point) @ normal
    sag_squared = robust_sigma(heights) ** 2 - relief_of(xyz) ** 2
    return bool(robust_sigma(heights / bands) < _FLAT and sag_squared < _SAG**2 * xyz.var(axis=0).sum())


def _measured(raw: np.ndarray, scene: Patches, members: np.ndarray) -> Wall:
    """The plane of these patches, as thick as the points under them scatter."""
    patches = scene[members]
    point, normal = _plane_through(patches.xyz)
    if patches.normals.sum(axis=0) @ normal < 0:
        normal = -normal
    offsets = np.vstack([raw[members[scene.tree.query(raw)[1]]], patches.xyz]) - point
    heights = offsets @ normal
    along = offsets - np.outer(heights, normal)
    logs = np.log(np.hypot(heights, patches.noise / 2))
    growth = np.linalg.lstsq(along, logs - logs.mean(), rcond=1e-6)[0]
    factors = np.exp(along @ growth)
    thickness = _THICKNESS * max(robust_sigma(heights / factors), patches.noise)
    return Wall(
        point, normal, patches, thickness, growth, (thickness * factors.min(), thickness * factors.max())
    )


def _is_before(plane: Wall, scene: Patches) -> np.ndarray:
    """(N,) where the outside is not known, what stands over the plane's middle counts on either side."""
    in_front = plane.heights(scene.xyz) > 0
    if scene.oriented:
        return in_front
    variances, axes = np.linalg.eigh(np.cov(plane.patches.xyz.T))
    places = (scene.xyz - plane.point) @ axes[:, 1:]
    return in_front | (np.square(places) < 2 * variances[1:]).all(axis=1)
