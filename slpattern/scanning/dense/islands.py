"""Pieces of surface that are too small for the decoder, identified along their epipolar lines.

A saddle can only show one of the few corners on its epipolar line. Each of those is matched, the best is
grown into an island, and that is kept if its marks prove it.
"""

from __future__ import annotations

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components
from scipy.spatial import KDTree

from slpattern.scanning.dense.acceptance import DISPARITY_ONLY, fit, inside
from slpattern.scanning.dense.evidence import evidence
from slpattern.scanning.dense.facets import Facets
from slpattern.scanning.dense.growth import Growth
from slpattern.scanning.dense.reference import Reference
from slpattern.scanning.dense.saddles import candidates, find_saddles

FALSE_ALARM = 1e-3
"""The most that the chance can be of a false island in one image."""

_CLEAR_SPOT = 0.12  # of a seed, however noisy it is
_JOINED_CELLS = 0.1  # the step in disparity between neighbours


def find_islands(reference: Reference, growth: Growth, threads: int) -> Facets:
    """Their facets."""
    facets, islands, chances = trial_islands(reference, growth, threads)
    proven = chances[islands] < FALSE_ALARM
    growth.release(facets[~proven])
    return Facets.joined(facets[proven], growth.grow_between_nodes(facets[proven]))


def trial_islands(
    reference: Reference, growth: Growth, threads: int
) -> tuple[Facets, np.ndarray, np.ndarray]:
    """All facets; the island of each; and of each island, a bound on the chance of a false one as good."""
    pair = growth.pair
    saddles = find_saddles(growth)
    owners, disparities = candidates(pair, reference, saddles)
    seeds = Facets.facing_camera(inside(pair, saddles.points[owners]), disparities)
    matched = np.flatnonzero(fit(pair, seeds, threads, DISPARITY_ONLY) & (seeds.worst_spot < _CLEAR_SPOT))
    matched = matched[np.argsort(seeds.worst_spot[matched], kind="stable")]
    facets = growth.grow(seeds[matched[np.unique(owners[matched], return_index=True)[1]]])
    if not len(facets):
        return facets, np.zeros(0, int), np.zeros(0)
    islands = _connected(facets, growth)
    return facets, islands, len(seeds) * np.exp(-evidence(pair, reference, facets, islands))


def _connected(facets: Facets, growth: Growth) -> np.ndarray:
    first, second = KDTree(facets.centres).query_pairs(1.5 * growth.spacing, output_type="ndarray").T
    rise = facets[first].recentred(facets.centres[second]).disparity - facets.disparity[second]
    joined = abs(rise) < _JOINED_CELLS * growth.pair.cell
    graph = coo_array((np.ones(joined.sum()), (first[joined], second[joined])), shape=(len(facets),) * 2)
    return connected_components(graph, directed=False)[1].astype(int)
