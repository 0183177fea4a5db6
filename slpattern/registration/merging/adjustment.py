"""One fit of all poses, so that loops close.

Sites are spread over the model, and each view gives the height of its surface over each site that it covers.
The true height at a site is unknown too, and is eliminated (the Schur complement). So every overlap counts,
no pair of views is ever chosen, and the work grows with the number of views and not with its square.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.spatial import KDTree

from slpattern.compute.threads import run, usable_cores
from slpattern.geometry.motion import POSE, transform
from slpattern.progress import Progress
from slpattern.registration.merging.surfels import Surfels
from slpattern.registration.merging.views import View
from slpattern.registration.surfaces.motion.twists import jacobian, motion_of, per_millimetre
from slpattern.registration.surfaces.shapes.samples import robust_sigma

_SITES = 12_000  # on a usual view's area
_MOST_SITES = 40_000
_ROUNDS = 4
_STEPS = 3  # of reweighting, for each search of the heights
_SETTLED = 0.1  # of the misfit: after so small a step the heights would be the same
_FARTHEST = 0.1  # of a view's size
_ALIKE = 0.85  # the cosine between two normals of one place
_CAUCHY = 2.4  # standard deviations at which a height has half its weight
_LEAST_SPREAD = 1e-3  # of the expected misses: copies of one scan have none at all
_DAMPING = 1e-9  # of the mean information: holds still what nothing else holds
_NEIGHBOURS = 9
_AT_RIM = 8.0  # times the variance: a rim is poor, but it alone joins views from far apart
_STEEPEST = 0.25  # the cosine of a slant beyond which little is measured
_LIKELY_SHARE = 0.3  # of the bends: its standard deviation before the heights are known
_SITES_AT_ONCE = 4096


class Heights(NamedTuple):
    """Of views over sites, one entry for each pair that meets. They are sorted by site."""

    sites: np.ndarray
    views: np.ndarray
    """Positions in the order of the poses."""
    heights: np.ndarray
    variances: np.ndarray
    bends: np.ndarray
    """The curvature along the line of sight, times the square of a point's footprint there, in mm."""


@dataclass(frozen=True, eq=False)
class Adjusted:
    poses: dict[int, np.ndarray]
    """model_from_scan."""
    heights: Heights
    """At the sites that several views cover."""
    misses: np.ndarray
    """Of each of those from the consensus at its site."""
    misfit_mm: float
    """Their usual size, as a standard deviation."""


def adjust(
    views: Mapping[int, View], poses: Mapping[int, np.ndarray], fixed: list[int], progress: Progress
) -> Adjusted:
    """The poses in which the views agree best. Those that are `fixed`, or else the first, stay."""
    poses = dict(poses)
    is_free = np.array([index not in (fixed or list(poses)[:1]) for index in poses])
    sites = _sites(views, poses)
    centre = sites.xyz.mean(axis=0, dtype=float)
    size = float(np.sqrt(sites.xyz.var(axis=0, dtype=float).sum()))
    rows = jacobian((sites.xyz - centre) / size, sites.normals)
    curvatures = _curvatures(sites)
    for done in range(_ROUNDS):
        seen = _heights(views, poses, sites, curvatures)
        if not len(seen.sites):
            return Adjusted(poses, seen, np.zeros(0), 0.0)
        twists, misses = _solved(seen, rows, is_free)
        for index, twist in zip(poses, twists, strict=True):
            poses[index] = motion_of(twist * per_millimetre(size), centre) @ poses[index]
        progress(done + 1, _ROUNDS)
        if np.linalg.norm(twists, axis=1).max() <= _SETTLED * robust_sigma(misses) or not is_free.any():
            break
    return Adjusted(poses, seen, misses, robust_sigma(misses))


def _sites(views: Mapping[int, View], poses: Mapping[int, np.ndarray]) -> Surfels:
    pitch = np.sqrt(np.median([views[index].patches.area for index in poses]) / _SITES)
    parts = [views[index].surfels.pooled(pitch).moved(pose) for index, pose in poses.items()]
    sites = Surfels.joined(parts).pooled(pitch)
    return sites.pooled(pitch * np.sqrt(len(sites) / _MOST_SITES)) if len(sites) > _MOST_SITES else sites


def _curvatures(sites: Surfels) -> np.ndarray:
    """(N, 3, 3) how the normal changes with a step along the surface, in 1/mm."""
    gaps, neighbours = KDTree(sites.xyz).query(sites.xyz, min(_NEIGHBOURS, len(sites)))
    turns = sites.normals[neighbours] - sites.normals[:, None]
    steps = sites.xyz[neighbours] - sites.xyz[:, None]
    return 2 * turns.transpose(0, 2, 1) @ steps / np.square(gaps).sum(axis=1)[:, None, None]


def _rounding(
    view: View, pose: np.ndarray, sites: Surfels, curvatures: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """How far a scan may round off the surface at sites, and their `Heights.bends`.

    It does so most where it looks aslant. That error is alike all along an outline, and never averages out.
    """
    rounding = np.linalg.norm(curvatures, axis=(1, 2)) * view.spacing_mm**2
    if view.sight is None:
        return rounding, np.zeros(len(sites))
    rays = sites.xyz - transform(pose, view.sight.eye)
    rays /= np.linalg.norm(rays, axis=1, keepdims=True)
    cosines = np.einsum("ni,ni->n", rays, sites.normals)
    stretch = 1 / np.maximum(cosines**2, _STEEPEST**2)
    along = rays - cosines[:, None] * sites.normals
    bends = np.einsum("ni,nij,nj->n", along, curvatures, along) * view.spacing_mm**2
    return rounding * stretch, bends * stretch


def _heights(
    views: Mapping[int, View], poses: Mapping[int, np.ndarray], sites: Surfels, curvatures: np.ndarray
) -> Heights:
    def of_view(position: int, index: int) -> Heights:
        patches = views[index].patches
        own = sites.moved(np.linalg.inv(poses[index]))
        farthest = max(_FARTHEST * patches.size, 2 * patches.pitch)
        closest = patches.closest(transform(np.linalg.inv(poses[index]), sites.xyz), farthest, own.normals)
        is_alike = np.einsum("ni,ni->n", closest.normals, own.normals) > _ALIKE
        met = np.flatnonzero(closest.found & is_alike)
        rounding, bends = _rounding(views[index], poses[index], sites[met], curvatures[met])
        variances = (
            closest.variances[met] * np.where(patches.inner[closest.patches[met]], 1, _AT_RIM) + rounding**2
        )
        return Heights(met, np.full(len(met), position), -closest.distances[met], variances, bends)

    parts = run([partial(of_view, *each) for each in enumerate(poses)], usable_cores())
    seen = Heights(*map(np.concatenate, zip(*parts, strict=True)))
    shared = np.flatnonzero(np.bincount(seen.sites)[seen.sites] > 1)
    order = shared[np.argsort(seen.sites[shared], kind="stable")]
    return Heights(*(each[order] for each in seen))


def _solved(seen: Heights, of_sites: np.ndarray, is_free: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """A twist (V, 6) for each view, and the misses that are then left.

    One more unknown, which all views share, is the part of `bends` that shows in the heights. Left out, it
    would draw each view towards the middle.
    """
    twists = np.zeros((len(is_free), POSE))
    misses = seen.heights - _medians(seen.heights, seen.sites)
    for _ in range(_STEPS):
        scores = misses / np.sqrt(seen.variances)
        spread = np.clip(robust_sigma(scores[scores != 0]), _LEAST_SPREAD, 1 / _LEAST_SPREAD)
        weights = 1 / (seen.variances * (1 + np.square(scores / (_CAUCHY * spread))))
        information = _information(seen, weights, of_sites, is_free)
        twists, misses = _fitted(seen.heights, seen, weights, of_sites, is_free, information)
        of_bends, bends = _fitted(seen.bends, seen, weights, of_sites, is_free, information)
        share = weights * bends @ misses / (weights * bends @ bends + (spread / _LIKELY_SHARE) ** 2)
        twists -= share * of_bends
        misses -= share * bends
    return twists, misses


def _fitted(
    values: np.ndarray,
    seen: Heights,
    weights: np.ndarray,
    of_sites: np.ndarray,
    is_free: np.ndarray,
    information: np.ndarray,
) -> tuple[np.ndarray, np.ndarray]:
    """The twists that best cancel a value for each entry, and what is left beside its site's mean."""
    pulls = weights * (values - _means(values, weights, seen.sites))
    table = sparse.csr_array((pulls, (seen.views, seen.sites)), shape=(len(is_free), len(of_sites)))
    twists = np.zeros((len(is_free), POSE))
    twists[is_free] = -np.linalg.solve(information, (table @ of_sites)[is_free].ravel()).reshape(-1, POSE)
    left = values + np.einsum("ni,ni->n", of_sites[seen.sites], twists[seen.views])
    return twists, left - _means(left, weights, seen.sites)


def _information(seen: Heights, weights: np.ndarray, of_sites: np.ndarray, is_free: np.ndarray) -> np.ndarray:
    """The normal matrix of the free views' twists, with the sites' own heights eliminated."""
    count = len(is_free)
    table = sparse.csr_array((weights, (seen.sites, seen.views)), shape=(len(of_sites), count))
    totals = np.maximum(table.sum(axis=1), np.finfo(float).tiny)
    blocks = np.zeros((count, POSE, count, POSE))
    products = (of_sites[:, :, None] * of_sites[:, None]).reshape(len(of_sites), -1)
    blocks[range(count), :, range(count)] = (table.T @ products).reshape(count, POSE, POSE)
    information = blocks.reshape(count * POSE, -1)
    for start in range(0, len(of_sites), _SITES_AT_ONCE):
        part = slice(start, start + _SITES_AT_ONCE)
        shares = table[part].toarray() / np.sqrt(totals[part, None])
        coupling = (shares[:, :, None] * of_sites[part, None]).reshape(len(shares), -1)
        information -= coupling.T @ coupling
    free = is_free.repeat(POSE)
    return information[np.ix_(free, free)] + _DAMPING * weights.sum() * np.eye(free.sum())


def _means(values: np.ndarray, weights: np.ndarray, sites: np.ndarray) -> np.ndarray:
    """For each entry, the weighted mean at its site."""
    return np.bincount(sites, weights * values)[sites] / np.bincount(sites, weights)[sites]


def _medians(values: np.ndarray, sites: np.ndarray) -> np.ndarray:
    """For each entry, the median at its site."""
    ranked = values[np.lexsort((values, sites))]
    counts = np.bincount(sites)
    starts = (np.cumsum(counts) - counts)[sites]
    return (ranked[starts + (counts[sites] - 1) // 2] + ranked[starts + counts[sites] // 2]) / 2
