"""A surface as small quadrics, and the closest place on them."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from slpattern.compute.threads import share_out, usable_cores
from slpattern.registration.surfaces.shapes.points import Points, some
from slpattern.registration.surfaces.shapes.quadrics import (
    TERMS,
    central_normals,
    fit_quadrics,
    measure_distances,
    principal_frames,
)
from slpattern.registration.surfaces.shapes.samples import Samples, median, variances_of

NEIGHBOURS = 14
"""The points under each quadric, which has six unknowns."""
LEAST_POINTS = 3 * NEIGHBOURS

_OVERVIEW, _POINTS_PER_PATCH = 3000, 20
_AREA_SAMPLES = 2000
_QUERIES_PER_THREAD = 900  # fewer are over before a second thread has woken
_TABLE_ROOM = 8  # entries for each key
_SAME_FACE = 0.8  # the cosine between two triangles' normals beyond which there is an edge between them
_STRAY = 4.0  # times the usual radius: a point so far from its neighbours is on no surface
_PRECISION = 2e-3  # of a patch's radius: how well a quadric can be expected to follow even exact points
_LOPSIDED = 0.3  # of a patch's radius: how far off the middle of its points is at a rim
_RIM_VARIANCE = 2.0
_QUIETER = 4.0  # a place whose variance is this much below the usual one is truly quiet, and not by chance
_LINE, _STRIP = 0.01, 0.15  # the variance across, as a share of that along, of what is no surface, or all rim
_SLIVER = 0.35  # of the points in the cubes around: a cube with fewer holds only the fringe of the noise
_ROUGH = 0.05  # noise over radius, beyond which normals are off by more than two degrees
_SMOOTHER = 0.8  # of the roughness: wider patches that gain less are rough by their shape, and not by noise
_WIDER = 1.6
_FEWEST_TO_WIDEN, _FEWEST_TO_TRY = 1500, 400  # patches: to make them smoother, and to find a surface at all
_VOLUME = 0.22  # scatter over radius: points that fill a volume have 0.3
_THIN_PITCHES, _THIN_SHARE, _THIN_PROBES = 3, 0.3, 300


class Closest(NamedTuple):
    """For each of some points, the closest place on a surface."""

    distances: np.ndarray
    """Positive on the side of the normal."""
    normals: np.ndarray
    variances: np.ndarray
    found: np.ndarray
    """False where the point lies beyond the surface's rim, or far off."""
    patches: np.ndarray
    """The index of the patch."""


@dataclass(frozen=True, eq=False)
class Patches(Samples):
    """Samples, each with the quadric through its neighbours."""

    frames: np.ndarray
    """(N, 3, 3) rows: two tangents and the normal."""
    quadrics: np.ndarray
    """(N, 6) the height over the tangents."""

    @cached_property
    def tree(self) -> KDTree:
        return KDTree(self.xyz, balanced_tree=False, compact_nodes=False)

    @cached_property
    def roughness(self) -> float:
        return median(np.sqrt(self.variances) / self.radii)

    @cached_property
    def wall_mm(self) -> float | None:
        """Its thickness, if it is a thin sheet with both of its sides."""
        if not self.oriented:
            return None
        probes = self.thinned(_THIN_PROBES)
        behind = probes.xyz - _THIN_PITCHES * self.pitch * probes.normals
        nearest = self.tree.query(behind)[1]
        opposed = np.einsum("ni,ni->n", probes.normals, self.normals[nearest]) < -_SAME_FACE
        if opposed.mean() < _THIN_SHARE:
            return None
        return median(np.einsum("ni,ni->n", probes.xyz - self.xyz[nearest], probes.normals)[opposed])

    def coarser(self, pitch: float) -> Patches:
        """The same surface, smoothed; or as it is, if too little would be left."""
        if pitch < 1.3 * self.pitch:
            return self
        points = Points(self.xyz, self.normals if self.oriented else None)
        return _patches(_merged(points, pitch)[0], keeps_edges=self.oriented)[0] or self

    def facing(self, outwards: np.ndarray) -> Patches:
        """With each normal on the side of this direction, which is then taken as the outside."""
        signs = np.where(self.normals @ outwards < 0, -1.0, 1.0)[:, None]
        frames = self.frames.copy()
        frames[:, 2] *= signs
        return replace(
            self, normals=self.normals * signs, frames=frames, quadrics=self.quadrics * signs, oriented=True
        )

    def spread(self, pitch: float, most: int) -> Patches:
        """One patch in each cube of this side, and at most so many."""
        cubes, count = cubes_of(self.xyz, pitch, self.normals if self.oriented else None)
        middles = _means(self.xyz, cubes, count)
        central_last = np.argsort(-np.square(self.xyz - middles[cubes]).sum(axis=1))
        chosen = np.empty(count, int)
        chosen[cubes[central_last]] = central_last
        return self[chosen[some(count, most)]]

    def closest(self, xyz: np.ndarray, farthest: float = np.inf, facing: np.ndarray | None = None) -> Closest:
        """Of points (N, 3) that are no farther off than `farthest`.

        Given their own outward normals as `facing`, a thin sheet offers the side that faces the same way.
        """
        lifted = xyz if facing is None or self.wall_mm is None else xyz + self.wall_mm * facing
        nearest = nearest_in(self.tree, lifted, farthest)
        closest = self.closest_on(xyz, np.minimum(nearest, len(self) - 1))
        return closest._replace(found=closest.found & (nearest < len(self)))

    def closest_on(self, xyz: np.ndarray, patches: np.ndarray) -> Closest:
        """Of each point on the patch that is named for it."""
        distances = np.empty(len(xyz))
        normals = np.empty((len(xyz), 3))
        found = np.empty(len(xyz), bool)
        xyz = np.require(xyz, float, ["C", "W"])
        patches = np.require(patches, np.int64, ["C", "W"])
        measure_distances(
            self.xyz, self.frames, self.quadrics, self.radii, xyz, patches, distances, normals, found
        )
        return Closest(distances, normals, self.variances[patches], found, patches)


def nearest_in(tree: KDTree, xyz: np.ndarray, farthest: float) -> np.ndarray:
    """(N,) the index of each point's nearest in the tree; its length if there is none within `farthest`."""

    def part(span: tuple[int, int]) -> np.ndarray:
        return tree.query(xyz[span[0] : span[1]], distance_upper_bound=farthest)[1]

    return np.concatenate(share_out(part, len(xyz), _QUERIES_PER_THREAD, usable_cores()))


def area_of(points: Points) -> float:
    """From how far apart a sample of the points lie."""
    if len(points) < LEAST_POINTS:
        return 0.0
    xyz = points.thinned(_AREA_SAMPLES).xyz
    radii = KDTree(xyz).query(xyz, [NEIGHBOURS // 2 + 1])[0][:, 0]
    usual = radii[radii <= _STRAY * np.median(radii)]
    return float(np.pi * np.square(usual).sum() / (NEIGHBOURS // 2))


def overview(points: Points) -> Patches | None:
    """Enough patches to tell a scene's parts."""
    return patches_of(points.thinned(_POINTS_PER_PATCH * _OVERVIEW), np.sqrt(area_of(points) / _OVERVIEW))


def patches_of(points: Points, pitch: float) -> Patches | None:
    """Patches about `pitch` apart, or farther where the points are sparse or noisy.

    None if the points span no surface.
    """
    if not pitch > 0 or len(points) < LEAST_POINTS:
        return None
    patches, roughness = _patches(_merged(points, pitch)[0], keeps_edges=points.is_mesh)
    if roughness <= _ROUGH:
        return patches
    levels: list[Patches] = []
    least_roughness = np.inf
    while least_roughness > _ROUGH:
        merged = _without_slivers(*_merged(points, pitch))
        patches, roughness = _patches(merged, keeps_edges=points.is_mesh)
        if roughness > _SMOOTHER * least_roughness:
            break
        least_roughness = roughness
        if patches:
            levels.append(patches)
        if len(merged) < (_FEWEST_TO_WIDEN if np.isfinite(roughness) else _FEWEST_TO_TRY):
            break
        pitch = _WIDER * (patches.pitch if patches and np.isfinite(roughness) else pitch)
    return _finest_of(levels) if np.isfinite(least_roughness) else None


def _finest_of(levels: list[Patches]) -> Patches:
    """The last and widest, but finer ones wherever those are as smooth, as near a depth camera."""
    *finer, mixed = levels
    smooth_enough = max(mixed.roughness, _ROUGH)
    for level in reversed(finer):
        is_smooth = np.sqrt(level.variances) < smooth_enough * level.radii
        is_smooth = is_smooth[level.tree.query(level.xyz, NEIGHBOURS)[1]].mean(axis=1) > 0.5
        if is_smooth.any():
            is_replaced = is_smooth[level.tree.query(mixed.xyz)[1]]
            mixed = mixed[~is_replaced].joined(level[is_smooth])
    return mixed


def cubes_of(xyz: np.ndarray, pitch: float, normals: np.ndarray | None = None) -> tuple[np.ndarray, int]:
    """The number of the cube that each point is in, and how many there are.

    With `normals`, the two sides of a thin wall count as different cubes.
    """
    keys = np.zeros(len(xyz), np.int64)
    for column in xyz.T:
        steps = np.floor((column - column[0]) / pitch + 0.5).clip(-(2**19), 2**19).astype(np.int64)
        steps -= steps.min()
        keys = keys * (steps.max() + 1) + steps
    cubes, count = _renumbered(keys)
    if normals is None:
        return cubes, count
    one_of = np.empty(count, int)
    one_of[cubes] = np.arange(len(cubes))
    turned_away = np.einsum("ni,ni->n", normals, normals.take(one_of[cubes], axis=0)) < 0
    return _renumbered(2 * cubes + turned_away)


def _renumbered(keys: np.ndarray) -> tuple[np.ndarray, int]:
    """Numbers from 0 as consecutive ones, and how many differ. A table is far quicker than sorting."""
    if keys.max() > _TABLE_ROOM * len(keys):
        names, numbers = np.unique(keys, return_inverse=True)
        return numbers, len(names)
    names = np.flatnonzero(np.bincount(keys))
    table = np.empty(names[-1] + 1, int)
    table[names] = np.arange(len(names))
    return table[keys], len(names)


def _patches(points: Points, *, keeps_edges: bool) -> tuple[Patches | None, float]:
    """A patch at each point that is on a surface, and their roughness: infinite if most points are not."""
    if len(points) < LEAST_POINTS:
        return None, np.inf
    tree = KDTree(points.xyz, balanced_tree=False)
    gaps, neighbours = tree.query(points.xyz, NEIGHBOURS, workers=usable_cores())
    radii = np.maximum(gaps[:, -1], np.finfo(np.float32).tiny)
    offsets = points.xyz[neighbours] - points.xyz[:, None]
    weights = _same_face(points, neighbours, _SAME_FACE if keeps_edges else 0)
    frames, widths = principal_frames(
        offsets, weights, -points.xyz if points.facing is None else points.facing
    )
    local = offsets @ frames.transpose(0, 2, 1)
    quadrics, scatter = fit_quadrics(local, weights, radii)
    scatter_around = np.sort(scatter[neighbours], axis=1)[:, NEIGHBOURS // 2]

    is_flat = scatter_around < np.square(_VOLUME * radii)
    kept = is_flat & (widths > _LINE) & (radii < _STRAY * median(radii)) & (weights.sum(axis=1) > TERMS)
    if kept.sum() < LEAST_POINTS:
        return None, np.inf
    on_rim = np.hypot(local[..., 0].mean(axis=1), local[..., 1].mean(axis=1)) > _LOPSIDED * radii
    on_rim |= widths < _STRIP
    inner = ~on_rim & (on_rim[neighbours].sum(axis=1) < 2)
    usual = np.clip(median(scatter[kept]), scatter_around, _QUIETER * scatter_around)
    usual += np.square(_PRECISION * median(radii))
    patches = Patches(
        xyz=points.xyz,
        normals=central_normals(frames, quadrics),
        variances=variances_of(scatter, usual, points.sigma) * np.where(inner, 1, _RIM_VARIANCE),
        radii=radii,
        areas=np.pi * np.square(radii) / NEIGHBOURS,
        inner=inner,
        oriented=points.facing is not None,
        frames=frames,
        quadrics=quadrics,
    )[kept]
    return patches, patches.roughness if is_flat.mean() > 0.5 else np.inf


def _same_face(points: Points, neighbours: np.ndarray, least_cosine: float) -> np.ndarray:
    """(N, K) 1 for each neighbour that faces as its point does, and 0 for the others."""
    if points.facing is None:
        return np.ones(neighbours.shape)
    lengths = np.linalg.norm(points.facing, axis=1, keepdims=True)
    facing = points.facing / np.where(lengths > 0, lengths, 1)
    return (np.einsum("nki,ni->nk", facing[neighbours], facing) >= least_cosine).astype(float)


def _merged(points: Points, pitch: float) -> tuple[Points, np.ndarray]:
    """The mean of the points in each cube, and their number. A single scan has no thin walls."""
    cubes, count = cubes_of(points.xyz, pitch, points.facing if points.eye is None else None)
    facing = None if points.facing is None else _means(points.facing, cubes, count)
    sigma = None if points.sigma is None else _means(points.sigma[:, None], cubes, count)[:, 0]
    return Points(_means(points.xyz, cubes, count), facing, sigma), np.bincount(cubes)


def _without_slivers(merged: Points, counts: np.ndarray) -> Points:
    """Noise that is thick beside the cubes spills into a second layer of them, which seems rougher still."""
    if len(merged) < LEAST_POINTS:
        return merged
    neighbours = KDTree(merged.xyz, balanced_tree=False).query(merged.xyz, NEIGHBOURS)[1]
    return merged[counts >= _SLIVER * counts[neighbours].mean(axis=1)]


def _means(values: np.ndarray, groups: np.ndarray, count: int) -> np.ndarray:
    sums = np.column_stack([np.bincount(groups, column, count) for column in values.T])
    return sums / np.bincount(groups, minlength=count)[:, None]
