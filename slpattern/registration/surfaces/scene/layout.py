"""A reference as its parts: the planes behind things, and the separate bodies in front of those."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np

from slpattern.geometry.motion import POSE
from slpattern.registration.surfaces.motion.fit import AGREES, Pairs, jacobian, usual_miss
from slpattern.registration.surfaces.scene.backdrop import Plane, backdrops
from slpattern.registration.surfaces.scene.bodies import GAP, bodies_of, is_background
from slpattern.registration.surfaces.shapes.patches import Patches, overview
from slpattern.registration.surfaces.shapes.points import Points

Parts = frozenset[int]
"""Planes are numbered first, and then bodies."""

_BODY_PROBES, _PLANE_PROBES = 1500, 200
_STILL = 4.0  # standard deviations
_LEAST_SEEN, _LEAST_STILL = 0.25, 0.75  # shares of a part's probes, and of those that are seen
_COMPARABLE = 1 / 3  # an arm is less than this share of the body that lies still beside it
_CRUMB = 0.02  # of all bodies together
_CREEP = 0.8  # what a motion must explain of a body's misses, as a share of what it leaves
_LEAST_LEFT = 0.4  # of the expected noise
_ALIKE_PAIRS = 4  # neighbours that share their error, which a motion explains by chance


@dataclass(frozen=True, eq=False)
class Probes:
    """Points of each part, at which to look whether it is still there."""

    xyz: np.ndarray
    normals: np.ndarray
    parts: np.ndarray
    tolerances: np.ndarray

    @cached_property
    def reaches(self) -> np.ndarray:
        """How far each one's tangent plane is from the origin."""
        return np.einsum("ni,ni->n", self.xyz, self.normals)


class Extent(NamedTuple):
    centre: np.ndarray
    """Of the area."""
    share: float
    """Of the reference's points."""


class Layout:
    def __init__(self, points: Points, scene: Patches) -> None:
        self.points, self.scene = points, scene
        self._planes, self.is_all_flat = backdrops(points, scene)
        self.front = off(points, self._planes)
        self.front_patches = overview(self.front) if self._planes else scene
        self._labels = len(self._planes) + (
            bodies_of(self.front_patches) if self.front_patches else np.zeros(0, int)
        )
        self.planes: Parts = frozenset(range(len(self._planes)))
        self.bodies: Parts = frozenset(self._labels.tolist())
        self.extent_of = lru_cache(maxsize=8)(self._extent_of)
        sizes = np.bincount(self._labels)
        self.crumbs = frozenset(body for body in self.bodies if sizes[body] < _CRUMB * len(self._labels))
        """Bodies that are too small to say anything by."""

    def planes_of(self, parts: Parts) -> list[Plane]:
        return [self._planes[part] for part in sorted(parts & self.planes)]

    def without(self, parts: Parts, points: Points) -> Points:
        """Those of any points in the reference's frame that do not lie on these parts."""
        points = off(points, self.planes_of(parts))
        if not (self.front_patches and parts & self.bodies and len(points)):
            return points
        gaps, nearest = self.front_patches.tree.query(
            points.xyz, distance_upper_bound=GAP * self.front_patches.pitch
        )
        return points[~(np.isfinite(gaps) & np.isin(self._labels.take(nearest, mode="clip"), list(parts)))]

    def others(self, parts: Parts) -> Parts:
        return (self.planes | self.bodies) - parts

    def points_of(self, parts: Parts) -> Points:
        return self.front if parts == self.bodies else self.without(self.others(parts), self.points)

    def _extent_of(self, parts: Parts) -> Extent:
        points = self.points_of(parts)
        patches = (self.front_patches if parts == self.bodies else overview(points)) or self.scene
        return Extent(patches.centre, len(points) / len(self.points))

    @cached_property
    def probes(self) -> Probes:
        sample = self.points.thinned(50 * _PLANE_PROBES).xyz
        places = [sample[plane.holds(sample)] for plane in self._planes]
        places = [each[:: len(each) // _PLANE_PROBES + 1] for each in places]
        parts = [np.full(len(each), part) for part, each in enumerate(places)]
        tolerances = [
            np.full(len(each), plane.scatter) for plane, each in zip(self._planes, places, strict=True)
        ]
        normals = [
            np.tile(plane.normal, (len(each), 1)) for plane, each in zip(self._planes, places, strict=True)
        ]
        if self.front_patches:
            places.append(self.front.thinned(_BODY_PROBES).xyz)
            closest = self.front_patches.closest(places[-1])
            normals.append(closest.normals)
            parts.append(self._labels[closest.patches])
            tolerances.append(np.sqrt(closest.variances + usual_miss(closest.distances) ** 2))
        return Probes(
            np.vstack(places), np.vstack(normals), np.concatenate(parts), _STILL * np.concatenate(tolerances)
        )

    def stayed(self, distances: np.ndarray) -> Parts:
        """The parts that are where they were, given how far each probe is from the other surface, or NaN."""
        probes = self.probes
        total, seen, still = (
            np.bincount(probes.parts, each)
            for each in (None, np.isfinite(distances), abs(distances) < probes.tolerances)
        )
        return frozenset(
            np.flatnonzero((still > _LEAST_SEEN * total) & (still > _LEAST_STILL * seen)).tolist()
        )

    def crept(self, pairs: Pairs) -> Parts:
        """The bodies that moved too little for the probes to show, given their pairs under no motion."""
        assert self.front_patches
        chosen = np.flatnonzero(pairs.alike)
        chosen = chosen[:: len(chosen) // _BODY_PROBES + 1]
        xyz, noises = pairs.xyz[chosen], np.sqrt(pairs.variances[chosen])
        labels = self._labels[self.front_patches.tree.query(xyz)[1]]
        rows = jacobian(xyz - self.front_patches.centre, pairs.normals[chosen]) / noises[:, None]
        scores = (pairs.misses[chosen] / noises).clip(-2 * AGREES, 2 * AGREES)

        def has_moved(own: np.ndarray) -> bool:
            explained = rows[own] @ np.linalg.lstsq(rows[own], scores[own], rcond=None)[0]
            left = max(np.var(scores[own] - explained), _LEAST_LEFT**2)
            return bool(np.square(explained).mean() > left * (_CREEP**2 + POSE * _ALIKE_PAIRS / own.sum()))

        members = {body: labels == body for body in self.bodies - self.crumbs}
        return frozenset(body for body, own in members.items() if own.sum() > 4 * POSE and has_moved(own))

    def share_of(self, bodies: Parts) -> float:
        """Of the area of all bodies."""
        return float(np.isin(self._labels, list(bodies)).sum() / max(len(self._labels), 1))

    def subject(self, stayed: Parts) -> Parts:
        """The bodies that did not stay, unless they are small beside those that did; then all bodies."""
        moved = self.bodies - stayed
        if not self.front_patches or moved <= self.crumbs or self.share_of(stayed) < _CRUMB:
            return self.bodies
        is_moved = np.isin(self._labels, list(moved))
        largest = self._labels == np.bincount(self._labels[is_moved]).argmax()
        rest = self.front_patches[~is_moved]
        if self.share_of(moved - self.crumbs) >= _COMPARABLE * self.share_of(stayed) or is_background(
            rest, self.front_patches[largest]
        ):
            return moved
        return self.bodies


def off(points: Points, planes: list[Plane]) -> Points:
    """Those that are on none of the planes."""
    return points[~np.any([plane.holds(points.xyz) for plane in planes], axis=0)] if planes else points
