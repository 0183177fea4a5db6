"""A surface as small quadrics, and the distance to them."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from slpattern.registration.surfaces.shapes.points import Points

NEIGHBOURS = 14
"""The points under each quadric, which has six unknowns."""
LEAST_POINTS = 3 * NEIGHBOURS

_OVERVIEW = 3000
_TERMS = 6
_AREA_SAMPLES = 2000
_SAME_FACE = 0.8  # the cosine between two triangles' normals beyond which there is an edge between them
_REACH = 0.6  # of a patch's radius: the widest gap among points that fell by chance
_STRAY = 4.0  # times the usual radius: a point so far from its neighbours is on no surface
_RIDGE = 1e-6  # keeps a quadric flat across points that lie on a line
_PRECISION = 2e-3  # of a patch's radius: how well a quadric can be expected to follow even exact points
_MOST_STATED = 3.0  # times the scatter that the points show: the most that their stated sigma counts for
_LOPSIDED = 0.3  # of a patch's radius: how far off the middle of its points is at a rim
_RIM_VARIANCE = 2.0
_ROUGH = 0.05  # noise over radius, beyond which normals are off by more than two degrees
_NO_SURFACE = 0.15  # points that fill a volume have 0.25
_FEWEST_TO_MERGE = 1500
_LINE, _STRIP = 0.01, 0.15  # the variance across, as a share of that along, of what is no surface, or all rim


class Closest(NamedTuple):
    """For each of some points, the nearest place on a surface."""

    distances: np.ndarray
    """Positive on the side of the normal."""
    normals: np.ndarray
    variances: np.ndarray
    found: np.ndarray
    """False where the point lies beyond the surface's rim."""
    patches: np.ndarray
    """The index of the patch."""


@dataclass(frozen=True, eq=False)
class Patches:
    """Points about evenly apart, each with the quadric through its neighbours."""

    xyz: np.ndarray
    frames: np.ndarray
    """(N, 3, 3) rows: two tangents and the normal."""
    quadrics: np.ndarray
    """(N, 6) the height over the tangents: the factors of 1, u, v, u², uv and v²."""
    radii: np.ndarray
    variances: np.ndarray
    """(N,) of a distance to the patch, in mm²."""
    inner: np.ndarray
    """(N,) bool: away from any rim, where a scan curls and a quadric has points on one side only."""
    oriented: bool
    """Whether the normals are known to point outwards. If not, they face the origin."""

    def __len__(self) -> int:
        return len(self.xyz)

    def __getitem__(self, chosen: np.ndarray) -> Patches:
        arrays = ("xyz", "frames", "quadrics", "radii", "variances", "inner")
        return replace(self, **{name: getattr(self, name)[chosen] for name in arrays})

    @cached_property
    def normals(self) -> np.ndarray:
        return _normals(self.frames, self.quadrics[:, 1], self.quadrics[:, 2])[0]

    @cached_property
    def tree(self) -> KDTree:
        return KDTree(self.xyz, balanced_tree=False, compact_nodes=False)

    @cached_property
    def area(self) -> float:
        return float(np.pi * np.square(self.radii).sum() / NEIGHBOURS)

    @cached_property
    def centre(self) -> np.ndarray:
        return self.xyz.mean(axis=0)

    @cached_property
    def noise(self) -> float:
        """The usual error of a distance to a patch."""
        return float(np.sqrt(np.median(self.variances)))

    @cached_property
    def pitch(self) -> float:
        return float(np.sqrt(self.area / len(self)))

    @cached_property
    def size(self) -> float:
        """The root mean square distance from the centre."""
        return float(np.sqrt(self.xyz.var(axis=0).sum()))

    @cached_property
    def radius(self) -> float:
        return median(self.radii)

    @property
    def roughness(self) -> float:
        return self.noise / self.radius

    def coarser(self, pitch: float) -> Patches:
        """The same surface, smoothed; or as it is, if too little would be left."""
        if pitch < 1.3 * self.pitch:
            return self
        sides = np.zeros(len(self)) if self.oriented else None
        return _patches(Points(self.xyz, self.normals if self.oriented else None, None, sides), pitch) or self

    def spread(self, pitch: float) -> np.ndarray:
        """The indices of one patch in each cube of this side."""
        cubes, count = cubes_of(self.xyz, pitch, self.normals if self.oriented else None)
        middles = _means(self.xyz, cubes, count)
        order = np.argsort(-np.square(self.xyz - middles[cubes]).sum(axis=1))
        chosen = np.empty(count, int)
        chosen[cubes[order]] = order
        return chosen

    def closest(self, xyz: np.ndarray, farthest: float = np.inf) -> Closest:
        """Of points (N, 3) that are no farther off than `farthest`."""
        gaps, nearest = self.tree.query(xyz, distance_upper_bound=farthest)
        closest = self.closest_on(xyz, np.minimum(nearest, len(self) - 1))
        return closest._replace(found=closest.found & np.isfinite(gaps))

    def closest_on(self, xyz: np.ndarray, patches: np.ndarray) -> Closest:
        """Of each point on the patch that is named for it."""
        frames, reach = self.frames[patches], _REACH * self.radii[patches]
        u, v, w = np.einsum("nij,nj->in", frames, xyz - self.xyz[patches])
        found = u * u + v * v < reach * reach
        u, v = u * found, v * found
        level, by_u, by_v, uu, uv, vv = self.quadrics[patches].T
        height = level + u * (by_u + u * uu + v * uv) + v * (by_v + v * vv)
        normals, cosines = _normals(frames, by_u + 2 * u * uu + v * uv, by_v + u * uv + 2 * v * vv)
        return Closest((w - height) * cosines, normals, self.variances[patches], found, patches)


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
    return patches_of(points.thinned(20 * _OVERVIEW), np.sqrt(area_of(points) / _OVERVIEW))


def patches_of(points: Points, pitch: float) -> Patches | None:
    """Patches about `pitch` apart, or farther if the points are sparse or noisy.

    None if the points span no surface.
    """
    best = _patches(points, pitch)
    while best and best.roughness > _ROUGH and len(best) > _FEWEST_TO_MERGE:
        wider = _patches(points, 1.6 * best.pitch)
        if not wider or (wider.roughness > 0.8 * best.roughness and best.roughness < _NO_SURFACE):
            break  # it is the shape that is rough, and not the noise
        best = wider
    return best if best and best.roughness < _NO_SURFACE else None


def _patches(points: Points, pitch: float) -> Patches | None:
    if not pitch > 0 or len(points) < LEAST_POINTS:
        return None
    has_edges, points = points.is_mesh, _merged(points, pitch)
    if len(points) < LEAST_POINTS:
        return None
    gaps, neighbours = KDTree(points.xyz, balanced_tree=False).query(points.xyz, NEIGHBOURS)
    radii, offsets = gaps[:, -1], points.xyz[neighbours] - points.xyz[:, None]
    weights = np.ones(neighbours.shape)
    if has_edges and points.facing is not None:
        facing = points.facing / np.maximum(np.linalg.norm(points.facing, axis=1, keepdims=True), _RIDGE)
        weights *= np.einsum("nki,ni->nk", facing[neighbours], facing) > _SAME_FACE
    frames, widths = _frames(offsets, weights, points)
    local = offsets @ frames.transpose(0, 2, 1)
    quadrics, scatter = _quadrics(local, weights, radii)
    on_rim = np.hypot(local[..., 0].mean(axis=1), local[..., 1].mean(axis=1)) > _LOPSIDED * radii
    on_rim |= widths < _STRIP
    inner = ~on_rim & (on_rim[neighbours].sum(axis=1) < 2)
    kept = (widths > _LINE) & (radii < _STRAY * np.median(radii)) & (weights.sum(axis=1) > _TERMS)
    if kept.sum() < LEAST_POINTS:
        return None
    usual = np.median(scatter[kept]) + np.square(_PRECISION * np.median(radii))
    variances = variances_of(scatter, usual, points.sigma) * np.where(inner, 1, _RIM_VARIANCE)
    return Patches(points.xyz, frames, quadrics, radii, variances, inner, points.facing is not None)[kept]


def median(values: np.ndarray) -> float:
    """Of finite values, the upper of two; several times as quick as NumPy's."""
    return float(np.partition(values, len(values) // 2)[len(values) // 2])


def variances_of(scatter: np.ndarray, usual: float, sigma: np.ndarray | None) -> np.ndarray:
    """From each place's own scatter, the usual one, and a stated sigma, much of which may be the rig's."""
    if sigma is None or not (sigma > 0).any():
        return scatter + usual
    stated = np.square(sigma)
    return scatter + usual + stated * min(1, _MOST_STATED**2 * usual / median(stated[sigma > 0]))


def cubes_of(xyz: np.ndarray, pitch: float, normals: np.ndarray | None = None) -> tuple[np.ndarray, int]:
    """The number of the cube that each point is in, and how many there are.

    With `normals`, the two sides of a thin wall count as different cubes.
    """
    steps = np.floor((xyz - xyz[0]) / pitch + 0.5).clip(-(2**19), 2**19 - 1).astype(np.int64)
    keys = steps[:, 0] << 41 | (steps[:, 1] & 2**20 - 1) << 21 | (steps[:, 2] & 2**20 - 1) << 1
    names, cubes = np.unique(keys, return_inverse=True)
    if normals is None:
        return cubes, len(names)
    first = np.empty(len(names), int)
    first[cubes] = np.arange(len(cubes))
    turned_away = np.einsum("ni,ni->n", normals, normals[first[cubes]]) < 0
    names, cubes = np.unique(2 * cubes + turned_away, return_inverse=True)
    return cubes, len(names)


def _merged(points: Points, pitch: float) -> Points:
    """The mean of the points in each cube."""
    cubes, count = cubes_of(points.xyz, pitch, points.facing if points.is_mesh else None)
    facing = None if points.facing is None else _means(points.facing, cubes, count)
    sigma = None if points.sigma is None else _means(points.sigma[:, None], cubes, count)[:, 0]
    return Points(_means(points.xyz, cubes, count), facing, sigma)


def _means(values: np.ndarray, groups: np.ndarray, count: int) -> np.ndarray:
    sums = np.column_stack([np.bincount(groups, column, count) for column in values.T])
    return sums / np.bincount(groups, minlength=count)[:, None]


def _frames(offsets: np.ndarray, weights: np.ndarray, points: Points) -> tuple[np.ndarray, np.ndarray]:
    """The principal axes of each neighbourhood, and its variance across as a share of that along."""
    shares = weights / np.maximum(weights.sum(axis=1, keepdims=True), 1)
    centred = offsets - shares[:, None] @ offsets
    spreads, axes = np.linalg.eigh((centred * shares[..., None]).transpose(0, 2, 1) @ centred)
    frames = np.ascontiguousarray(axes.transpose(0, 2, 1)[:, ::-1])
    outwards = -points.xyz if points.facing is None else points.facing
    frames[np.einsum("ni,ni->n", frames[:, 2], outwards) < 0, 2] *= -1
    return frames, spreads[:, 1] / np.maximum(spreads[:, 2], np.finfo(float).tiny)


def _quadrics(local: np.ndarray, weights: np.ndarray, radii: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The factors of each, and the variance of the points about it."""
    u, v, w = local[..., 0] / radii[:, None], local[..., 1] / radii[:, None], local[..., 2] * weights
    terms = np.stack([np.ones_like(u), u, v, u * u, u * v, v * v], axis=1) * weights[:, None]
    factors = np.linalg.solve(
        terms @ terms.transpose(0, 2, 1) + _RIDGE * np.eye(_TERMS), terms @ w[..., None]
    )
    misses = w - (factors.transpose(0, 2, 1) @ terms)[:, 0]
    scatter = np.square(misses).sum(axis=1) / np.maximum(weights.sum(axis=1) - _TERMS, 1)
    return factors[..., 0] / radii[:, None] ** np.array([0, 1, 1, 2, 2, 2]), scatter


def _normals(frames: np.ndarray, by_u: np.ndarray, by_v: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Where a height has these slopes; and the cosine of each to its frame's own normal."""
    cosines = 1 / np.sqrt(1 + by_u * by_u + by_v * by_v)
    return np.einsum("in,nij->nj", np.array([-by_u * cosines, -by_v * cosines, cosines]), frames), cosines
