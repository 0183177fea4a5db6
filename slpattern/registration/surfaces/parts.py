"""A scene as its parts: walls, and the bodies before them. And which parts a motion explains."""

from __future__ import annotations

from functools import cached_property, lru_cache, reduce
from typing import NamedTuple

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from slpattern.geometry.motion import transform
from slpattern.registration.surfaces.motion.pairs import AGREES
from slpattern.registration.surfaces.shapes.patches import Patches, nearest_in, overview
from slpattern.registration.surfaces.shapes.points import Points
from slpattern.registration.surfaces.shapes.samples import Samples
from slpattern.registration.surfaces.walls import Wall, on_walls, walls_of

Parts = frozenset[int]
"""Walls are numbered first, and then bodies."""

_GAP, _GAP_IN_RADII = 2.2, 0.7  # in usual pitches, or their own radii: patches farther apart do not touch
_LINKS = 8
_SHARE_SAMPLES = 100_000  # enough for a whole per cent
_CREASE = 0.35  # radians by which a hollow turns over a patch's radius, where one thing rests on another
_SPECK = 0.015  # of all bodies together: too little to say anything by
_BULGE = 0.1  # the mean tilt of a body's normals away from its middle; a chest has 0.2, a curtain none
_FLAT, _FLAT_SHARE = 0.012, 0.3  # a patch's sag over its radius; three quarters of a torso have over 0.045
_REACH = 3.0  # in pitches: samples that are farther from a part say nothing of it
_SEEN = 0.2  # of a body: what is left of one that has gone, where it touched a table, is less
_WALL_SAMPLES = 15  # a wall is known by any piece of it
_CLOSE, _CLOSE_SHARE, _AGREEING_SHARE = 1.5, 0.5, 0.75  # standard deviations; shares of the samples in reach


class Body(NamedTuple):
    area: float
    bulges: bool
    """Unlike a curtain or a couch."""
    is_flat_faced: bool
    """Like furniture or a fixture."""


class Extent(NamedTuple):
    centre: np.ndarray
    """Of the area."""
    share: float
    """Of the scene's points."""


class Scene:
    """`whole` is the overview of the points."""

    def __init__(self, points: Points, whole: Patches) -> None:
        self.points = points
        self.whole = whole
        self._walls = walls_of(points, whole)
        self.front = points[~on_walls(self._walls, points.xyz)] if self._walls else points
        """The points that are on no wall."""
        front_patches = overview(self.front) if self._walls else whole
        if front_patches is None:  # what stands before the walls is no surface
            self._walls = []
            self.front = points
        self.front_patches = front_patches or whole
        self.walls: Parts = frozenset(range(len(self._walls)))
        self.extent_of = lru_cache(maxsize=8)(self._extent_of)

    @cached_property
    def patches(self) -> Patches:
        """Those of each wall, and then those of the bodies, which are finer where walls fill the scene."""
        return reduce(Patches.joined, [*(wall.patches for wall in self._walls), self.front_patches])

    @cached_property
    def bodies(self) -> Parts:
        return frozenset(np.unique(self._body_labels).tolist())

    @cached_property
    def notable(self) -> dict[int, Body]:
        """The bodies that are no mere specks; the largest in any case."""
        areas = np.bincount(self._body_labels, self.front_patches.areas)
        parts = np.flatnonzero(areas >= min(_SPECK * areas.sum(), areas.max())).tolist()
        return {part: _described(self.front_patches[self._body_labels == part]) for part in parts}

    def explained(self, samples: Samples, motion: np.ndarray) -> Parts:
        """The parts on which the other surface lies, after this motion of its samples."""
        parts, scores, areas = self._nearby(samples, motion)
        count = len(self._areas)
        near = np.bincount(parts, minlength=count)
        is_seen = np.bincount(parts, areas, count) > _SEEN * self._areas
        is_seen[: len(self._walls)] = near[: len(self._walls)] >= _WALL_SAMPLES
        is_close = np.bincount(parts, scores < _CLOSE, count) > _CLOSE_SHARE * near
        agrees = np.bincount(parts, scores < AGREES, count) > _AGREEING_SHARE * near
        return frozenset(np.flatnonzero(is_seen & is_close & agrees).tolist())

    def areas_met(self, samples: Samples, motion: np.ndarray, misfit: float) -> np.ndarray:
        """For each part, the area of the samples that lie on it to within their noise and this misfit."""
        parts, scores, areas = self._nearby(samples, motion, misfit)
        return np.bincount(parts, areas * (scores < AGREES), len(self._areas))

    def walls_of(self, parts: Parts) -> list[Wall]:
        return [self._walls[part] for part in sorted(parts & self.walls)]

    def lies_on(self, parts: Parts, xyz: np.ndarray) -> np.ndarray:
        """(N,) for any points in the scene's frame."""
        held = on_walls(self.walls_of(parts), xyz)
        if bodies := parts & self.bodies:
            nearest = nearest_in(self.front_patches.tree, xyz[~held], _GAP * self.front_patches.pitch)
            held[~held] = np.append(np.isin(self._body_labels, list(bodies)), False)[nearest]
        return held

    def points_of(self, parts: Parts) -> Points:
        others = (self.walls | self.bodies) - parts
        if others >= self.walls:
            return self.front[~self.lies_on(others - self.walls, self.front.xyz)]
        return self.points[~self.lies_on(others, self.points.xyz)]

    def _extent_of(self, parts: Parts) -> Extent:
        chosen = np.isin(self._labels, list(parts))
        centre = np.average(self.patches.xyz[chosen], axis=0, weights=self.patches.areas[chosen])
        sample = self.points.thinned(_SHARE_SAMPLES).xyz
        return Extent(centre, 1 - float(self.lies_on((self.walls | self.bodies) - parts, sample).mean()))

    def _nearby(
        self, samples: Samples, motion: np.ndarray, misfit: float = 0.0
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Of the samples that come to lie over a part: the part, the distance in sigmas, and the area."""
        closest = self.patches.closest(transform(motion, samples.xyz), _REACH * self.whole.pitch)
        scores = abs(closest.distances) / np.sqrt(closest.variances + samples.variances + misfit**2)
        over = closest.found & (abs(closest.distances) < _REACH * self.patches.radii[closest.patches])
        return self._labels[closest.patches[over]], scores[over], samples.areas[over]

    @cached_property
    def _body_labels(self) -> np.ndarray:
        return len(self._walls) + _split(self.front_patches)

    @cached_property
    def _labels(self) -> np.ndarray:
        """The part of each of `patches`."""
        of_walls = [np.full(len(wall.patches), part) for part, wall in enumerate(self._walls)]
        return np.concatenate([*of_walls, self._body_labels])

    @cached_property
    def _areas(self) -> np.ndarray:
        return np.bincount(self._labels, self.patches.areas)


def _split(patches: Patches) -> np.ndarray:
    """(N,) the number of each patch's body, from 0. Gaps and creases part them."""
    uu, uv, vv = patches.quadrics[:, 3:].T
    is_smooth = (uu + vv + np.hypot(uu - vv, uv)) * patches.radii < _CREASE
    cores = patches[is_smooth] if is_smooth.sum() > _LINKS else patches
    gaps, neighbours = cores.tree.query(cores.xyz, _LINKS)
    first, rank = np.nonzero(gaps < np.maximum(_GAP * patches.pitch, _GAP_IN_RADII * cores.radii[neighbours]))
    links = coo_array((np.ones(len(first)), (first, neighbours[first, rank])), shape=(len(cores),) * 2)
    labels = connected_components(links, directed=False)[1]
    return labels[cores.tree.query(patches.xyz)[1]]


def _described(patches: Patches) -> Body:
    tilt = np.einsum("ni,ni->", patches.normals, patches.xyz - patches.centre) / len(patches)
    sags = np.linalg.norm(patches.quadrics[:, 3:], axis=1) * patches.radii
    return Body(
        area=patches.area,
        bulges=bool((tilt if patches.oriented else abs(tilt)) > _BULGE * patches.size),
        is_flat_faced=bool(np.mean(sags < _FLAT) > _FLAT_SHARE),
    )
