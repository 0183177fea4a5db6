"""Walls and tables: large planes with something in front of them."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from slpattern.registration.surfaces.motion.fit import usual_miss
from slpattern.registration.surfaces.motion.verdict import paraboloid_misfit
from slpattern.registration.surfaces.shapes.patches import Patches
from slpattern.registration.surfaces.shapes.points import Points, some

_LEAST_SHARE = 0.08  # of the scene, for a plane to be large
_MOST_PLANES = 6
_SEEDS = 48
_BAND = 0.008  # of the scene's size: how uneven a real wall may be
_PARALLEL = np.cos(np.radians(10))
_FLAT = 0.25  # of the band: a curved surface fills it evenly, and a plane keeps to its middle
_SAG = 0.004  # of a plane's own size: a bow of 4 mm over a metre
_THICKNESS = 5.0  # standard deviations of the points about their plane
_LEAST_IN_FRONT = 10  # patches: a quarter of a percent of the scene
_RAW_SAMPLES = 20_000


@dataclass(frozen=True, eq=False)
class Plane:
    point: np.ndarray
    normal: np.ndarray
    scatter: float
    """Of the scene's points about it."""
    patches: np.ndarray
    """The indices of the scene's patches on it."""

    def heights(self, xyz: np.ndarray) -> np.ndarray:
        return xyz @ self.normal - self.point @ self.normal

    def holds(self, xyz: np.ndarray) -> np.ndarray:
        return abs(self.heights(xyz)) < _THICKNESS * self.scatter


def backdrops(points: Points, scene: Patches) -> tuple[list[Plane], bool]:
    """The planes that may be walls or tables, and whether all else in the scene is large planes too."""
    left, behind = np.ones(len(scene), bool), []
    planes = _large_planes(points.thinned(_RAW_SAMPLES).xyz, scene)
    for plane in planes:
        clear = plane.heights(scene.xyz) > _THICKNESS * plane.scatter
        clear[plane.patches] = False
        if (clear & left).sum() >= _LEAST_IN_FRONT:
            behind.append(plane)
            left &= ~plane.holds(scene.xyz)
    for plane in planes:
        left &= abs(plane.heights(scene.xyz)) > scene.pitch / 2
    return behind, bool(left.sum() < _LEAST_IN_FRONT)


def _large_planes(raw: np.ndarray, scene: Patches) -> list[Plane]:
    """The largest first."""
    band = max(_BAND * scene.size, 4 * scene.noise)
    planes: list[Plane] = []
    left = np.arange(len(scene))
    for _ in range(_MOST_PLANES):
        if len(left) < _LEAST_SHARE * len(scene):
            break
        xyz, normals, seeds = scene.xyz[left], scene.normals[left], some(len(left), _SEEDS)
        heights = normals[seeds] @ xyz.T - np.einsum("ni,ni->n", normals[seeds], xyz[seeds])[:, None]
        members = (abs(heights) < band) & (abs(normals[seeds] @ normals.T) > _PARALLEL)
        on = members[members.sum(axis=1).argmax()]
        for narrowing in (1, 1, 1, 0):
            if on.sum() < 3:
                return planes
            point = xyz[on].mean(axis=0)
            normal = np.linalg.eigh(np.cov(xyz[on].T))[1][:, 0]
            normal *= np.sign(normals[on].sum(axis=0) @ normal) or 1
            heights = (xyz - point) @ normal
            unevenness = usual_miss(heights[on])
            width = band if narrowing else min(band, _THICKNESS * max(unevenness, scene.noise))
            on = (abs(heights) < width) & (abs(normals @ normal) > _PARALLEL)
        if (
            on.sum() >= _LEAST_SHARE * len(scene)
            and unevenness < _FLAT * band
            and _is_straight(xyz[on], heights[on])
        ):
            heights = (raw - point) @ normal
            scatter = max(usual_miss(heights[abs(heights) < 2 * band]), unevenness, scene.noise)
            planes.append(Plane(point, normal, min(scatter, band), left[on]))
        left = left[~on]
    return planes


def _is_straight(xyz: np.ndarray, heights: np.ndarray) -> bool:
    """In much noise, the crown of any large curve lies within the band."""
    return bool(usual_miss(heights) ** 2 - paraboloid_misfit(xyz) ** 2 < _SAG**2 * xyz.var(axis=0).sum())
