"""A reference as its parts: the planes behind things, and the separate bodies in front of those."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from slpattern.registration.surfaces.backdrop import Plane, backdrops
from slpattern.registration.surfaces.fit import AGREES, Fit, jacobian, usual_miss
from slpattern.registration.surfaces.patches import LEAST_POINTS, Patches, overview
from slpattern.registration.surfaces.points import Points

Parts = frozenset[int]
"""Planes are numbered first, and then bodies."""

_LINKS, _GAP = 8, 2.2  # patches are one body if they are among so many neighbours, within so many pitches
_BODY_PROBES, _PLANE_PROBES = 1500, 200
_STILL = 4.0  # standard deviations
_LEAST_SEEN, _LEAST_STILL = 0.25, 0.75  # shares of a part's probes, and of those that are seen
_COMPARABLE = 1 / 3  # an arm is less than this share of the body that lies still beside it
_SCREEN = 0.2  # a curtain or a couch is less deep than this share of its width
_CRUMB = 0.02  # of all bodies together
_OWN_MOTION = 0.8  # of the usual miss: noise alone gives a body a third of this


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
        self._labels = len(self._planes) + _bodies(self.front_patches)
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
            points.xyz, distance_upper_bound=_GAP * self.front_patches.pitch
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
            feet = self.front_patches.feet(places[-1])
            normals.append(feet.normals)
            parts.append(self._labels[feet.patches])
            tolerances.append(np.sqrt(feet.variances + usual_miss(feet.distances) ** 2))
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

    def misfits(self, fit: Fit) -> Parts:
        """The bodies that a motion of their own would suit clearly better than this fit of all."""
        if not self.front_patches or len(self.bodies - self.crumbs) < 2:
            return frozenset()
        pairs, chosen = fit.pairs, np.flatnonzero(fit.pairs.alike)
        chosen = chosen[:: len(chosen) // (2 * _BODY_PROBES) + 1]
        labels = self._labels[self.front_patches.tree.query(pairs.xyz[chosen])[1]]
        rows = (
            jacobian(pairs.xyz[chosen] - self.front_patches.centre, pairs.normals[chosen])
            / fit.sigmas[chosen, None]
        )
        scores = (pairs.misses[chosen] / fit.sigmas[chosen]).clip(-AGREES, AGREES)

        def wants_to_move(own: np.ndarray) -> bool:
            gains = rows[own] @ np.linalg.lstsq(rows[own], scores[own], rcond=None)[0]
            return bool(np.square(gains).mean() > _OWN_MOTION**2 * usual_miss(scores) ** 2)

        members = {body: labels == body for body in self.bodies - self.crumbs}
        return frozenset(
            body for body, own in members.items() if own.sum() > LEAST_POINTS and wants_to_move(own)
        )

    def subject(self, stayed: Parts) -> Parts:
        """The bodies that did not stay, unless they are small beside those that did; then all bodies."""
        moved = self.bodies - stayed
        if not self.front_patches or moved <= self.crumbs or self.bodies & stayed <= self.crumbs:
            return self.bodies
        is_moved = np.isin(self._labels, list(moved))
        largest = self._labels == np.bincount(self._labels[is_moved]).argmax()
        rest = self.front_patches[~is_moved]
        if largest.sum() >= _COMPARABLE * len(rest) or _stands_before(self.front_patches[largest], rest):
            return moved
        return self.bodies


def off(points: Points, planes: list[Plane]) -> Points:
    """Those that are on none of the planes."""
    return points[~np.any([plane.holds(points.xyz) for plane in planes], axis=0)] if planes else points


def _bodies(patches: Patches | None) -> np.ndarray:
    if patches is None:
        return np.zeros(0, int)
    gaps, neighbours = patches.tree.query(patches.xyz, _LINKS)
    first, rank = np.nonzero(gaps < _GAP * patches.pitch)
    links = coo_array((np.ones(len(first)), (first, neighbours[first, rank])), shape=(len(patches),) * 2)
    return connected_components(links, directed=False)[1]


def _stands_before(body: Patches, rest: Patches) -> bool:
    """Whether the rest is a wide, shallow screen behind the body."""
    if len(rest) < 3:
        return False
    variances, axes = np.linalg.eigh(np.cov(rest.xyz.T))
    spreads, offset = np.sqrt(variances.clip(0)), (body.centre - rest.centre) @ axes
    in_front = offset[0] * (rest.normals.mean(axis=0) @ axes[:, 0]) > 0
    return bool(in_front and spreads[0] < _SCREEN * spreads[1] and (abs(offset[1:]) < 2 * spreads[1:]).all())
