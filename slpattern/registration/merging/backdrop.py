"""Walls, tables and whatever else is not the subject.

One scan cannot tell a table from a flat face of the subject; all of them together can. A backdrop stays where
it is while the subject turns, as a turntable's top does too. Or, where the scanner is what moves, it spreads
far beyond the subject in most scans.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np
from scipy.spatial import KDTree

from slpattern.registration.merging.surfels import pieces_of
from slpattern.registration.surfaces.shapes.patches import Patches
from slpattern.registration.surfaces.shapes.samples import robust_sigma

_WITNESSES = 6  # other scans that are asked whether a place stayed as it was
_SAME = 3.0  # standard deviations within which two scans show one surface
_PARALLEL = np.cos(np.radians(15))
_LEAST_PLANE = 0.03  # of a scene
_MOST_PLANES = 8
_SEEDS = 64
_BAND = 0.008  # of a scene's size: how uneven a real wall may be
_THICKNESS = 5.0  # standard deviations of a plane's points
_LEAST_SUBJECT = 12  # patches
_MOST_BEHIND = 0.1  # of a plane's area: with more behind it that moves, it is a face of the subject
_SPREAD = 1.4  # how many times as wide as the subject a plane must be, unless it stays in place
_STILL = 0.9  # of a piece that stayed in place, at least this share shows in another scan too
_LEAST_MOVING = 0.05  # of the pieces that stayed: less than this is their debris, and no subject
_GAP = 2.0  # pitches between separate pieces


@dataclass(frozen=True, eq=False)
class Plane:
    equation: np.ndarray
    """(4,) a unit normal towards the subject, and an offset: its product with (x, y, z, 1) is the height."""
    thickness: float
    """All of its points lie within this of it."""
    band: float
    """A bow or a dent of it may reach so far."""

    def heights(self, xyz: np.ndarray) -> np.ndarray:
        return xyz @ self.equation[:3] + self.equation[3]

    def is_in_front(self, xyz: np.ndarray, normals: np.ndarray) -> np.ndarray:
        is_level = normals @ self.equation[:3] > _PARALLEL
        return self.heights(xyz) > np.where(is_level, max(self.band, self.thickness), self.thickness)


@dataclass(frozen=True, eq=False)
class Backdrop:
    """Of one scan. It is falsy if there is none."""

    planes: tuple[Plane, ...] = ()
    still: np.ndarray = field(default_factory=lambda: np.zeros((0, 3)))
    """(N, 3) places all over the other things that stayed where they were."""
    moving: np.ndarray = field(default_factory=lambda: np.zeros((0, 3)))
    """(M, 3) places all over the subject, if there are such things."""

    def __bool__(self) -> bool:
        return bool(self.planes or len(self.still))

    def is_subject(self, xyz: np.ndarray, normals: np.ndarray) -> np.ndarray:
        """(N,) bool."""
        kept = np.ones(len(xyz), bool)
        for plane in self.planes:
            kept &= plane.is_in_front(xyz, normals)
        if len(self.still):
            kept[kept] = KDTree(np.vstack([self.moving, self.still])).query(xyz[kept])[1] < len(self.moving)
        return kept


def backdrops_of(scenes: Sequence[Patches], stations: Sequence[object]) -> list[Backdrop]:
    """For each scene. Those with equal `stations` are in the frame of one camera."""
    witnesses = [_witnesses(index, stations) for index in range(len(scenes))]
    repeats = [
        _repeats(scene, [scenes[other] for other in others])
        for scene, others in zip(scenes, witnesses, strict=True)
    ]
    planes = [_large_planes(scene) for scene in scenes]
    found = [_behind_subject(*each, wide_too=True) for each in zip(scenes, planes, repeats, strict=True)]
    if not _in_most([bool(each) for each in found]):
        found = [_behind_subject(*each, wide_too=False) for each in zip(scenes, planes, repeats, strict=True)]
    found = [
        _with_planes_of_others(own, scene, large, [found[other] for other in others])
        for own, scene, large, others in zip(found, scenes, planes, witnesses, strict=True)
    ]
    with_things = [_with_still_things(*each) for each in zip(found, scenes, repeats, strict=True)]
    return with_things if _in_most([len(each.still) > 0 for each in with_things]) else found


def _in_most(votes: Sequence[bool]) -> bool:
    return 2 * sum(votes) > len(votes)


def _witnesses(index: int, stations: Sequence[object]) -> list[int]:
    """Some other scans from the same station."""
    others = [
        other for other, station in enumerate(stations) if other != index and station == stations[index]
    ]
    return others[:: len(others) // (_WITNESSES + 1) + 1]


def _repeats(scene: Patches, witnesses: Sequence[Patches]) -> np.ndarray:
    """(N,) for each patch of a scene, the share of the witnesses that have the same surface there."""
    repeats = np.zeros(len(scene))
    for other in witnesses:
        closest = other.closest(scene.xyz, _GAP * other.pitch)
        is_near = np.square(closest.distances) < _SAME**2 * (closest.variances + scene.variances)
        is_alike = np.einsum("ni,ni->n", closest.normals, scene.normals) > _PARALLEL
        repeats += (closest.found & is_near & is_alike) / len(witnesses)
    return repeats


def _large_planes(scene: Patches) -> list[tuple[Plane, np.ndarray]]:
    """Each with a bool for the patches on it; the largest first."""
    band = max(_BAND * scene.size, _THICKNESS * scene.noise)
    planes = []
    left = np.ones(len(scene), bool)
    for _ in range(_MOST_PLANES):
        if left.sum() < _LEAST_PLANE * len(scene):
            break
        seeds = np.random.default_rng(0).choice(np.flatnonzero(left), _SEEDS)
        normals = scene.normals[seeds]
        heights = normals @ scene.xyz.T - np.einsum("ni,ni->n", normals, scene.xyz[seeds])[:, None]
        members = left & (abs(heights) < band) & (normals @ scene.normals.T > _PARALLEL)
        plane, on = _fitted(scene, members[members.sum(axis=1).argmax()], left, band)
        if on.sum() < _LEAST_PLANE * len(scene):
            break
        planes.append((plane, on))
        left &= ~on
    return planes


def _fitted(scene: Patches, on: np.ndarray, left: np.ndarray, band: float) -> tuple[Plane, np.ndarray]:
    """The plane of some patches, and all of those that are left which lie on it."""
    plane = Plane(np.zeros(4), band, band)
    close = on
    for _ in range(3):
        if close.sum() < _LEAST_SUBJECT:
            return plane, np.zeros_like(on)
        middle = scene.xyz[close].mean(axis=0)
        normal = np.linalg.eigh(np.cov(scene.xyz[close].T))[1][:, 0]
        normal *= np.copysign(1, scene.normals[close].sum(axis=0) @ normal)
        heights = abs((scene.xyz - middle) @ normal)
        on = left & (heights < band) & (scene.normals @ normal > _PARALLEL)
        scatter = max(robust_sigma(heights[close]), np.sqrt(np.median(scene.variances[close])))
        plane = Plane(np.append(normal, -middle @ normal), min(_THICKNESS * scatter, band), band)
        close = on & (heights < plane.thickness)
    return plane, on


def _behind_subject(
    scene: Patches, planes: list[tuple[Plane, np.ndarray]], repeats: np.ndarray, *, wide_too: bool
) -> Backdrop:
    """The planes that have the subject in front of them, and nothing of it behind."""
    taken: list[Plane] = []
    left = np.ones(len(scene), bool)
    for plane, patches in planes * 2:  # a wall that is smaller than the table may have to go first
        on = patches & left
        front = left & plane.is_in_front(scene.xyz, scene.normals)
        behind = left & (plane.heights(scene.xyz) < -plane.band) & (repeats == 0)
        if min(on.sum(), front.sum()) < _LEAST_SUBJECT or behind.sum() > _MOST_BEHIND * on.sum():
            continue
        stays = np.median(repeats[on]) > 0.5
        if stays or (wide_too and _spreads_beyond(scene.xyz, on, front, [each for _, each in planes])):
            taken.append(plane)
            left = front
    return Backdrop(tuple(taken))


def _spreads_beyond(xyz: np.ndarray, on: np.ndarray, front: np.ndarray, planes: list[np.ndarray]) -> bool:
    """Whether a plane is much wider than what is in front of it, with or without a table there."""
    table = max(planes, key=lambda each: np.count_nonzero(each & front))
    return any(
        subject.sum() >= _LEAST_SUBJECT and _width(xyz[on]) > _SPREAD * _width(xyz[subject])
        for subject in (front, front & ~table)
    )


def _width(xyz: np.ndarray) -> float:
    return float(np.median(np.linalg.norm(xyz - np.median(xyz, axis=0), axis=1)))


def _with_planes_of_others(
    backdrop: Backdrop, scene: Patches, planes: list[tuple[Plane, np.ndarray]], others: Sequence[Backdrop]
) -> Backdrop:
    """With each plane that is a backdrop in most other scans, whatever this one shows."""
    taken = list(backdrop.planes)
    for plane, on in planes:
        gaps = [
            [float(np.median(abs(each.heights(scene.xyz[on])))) for each in other.planes] for other in others
        ]
        if plane not in taken and _in_most([min(each, default=np.inf) < plane.thickness for each in gaps]):
            taken.append(plane)
    return Backdrop(tuple(taken))


def _with_still_things(backdrop: Backdrop, scene: Patches, repeats: np.ndarray) -> Backdrop:
    """With the separate pieces that stayed in place, such as a curtain, if another piece moved."""
    left = backdrop.is_subject(scene.xyz, scene.normals)
    xyz = scene.xyz[left]
    pieces = pieces_of(xyz, _GAP * scene.pitch)
    inner = scene.inner[left]
    repeated = np.bincount(pieces, inner & (repeats[left] > 0))
    is_still = (repeated >= _STILL * np.bincount(pieces, inner))[pieces]
    least_moving = max(_LEAST_SUBJECT, _LEAST_MOVING * is_still.sum())
    if not (is_still & inner).any() or np.count_nonzero(~is_still & inner) < least_moving:
        return backdrop
    return replace(backdrop, still=xyz[is_still], moving=xyz[~is_still])
