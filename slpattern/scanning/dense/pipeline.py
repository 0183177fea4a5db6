"""Run the stages of a dense scan. docs/scanning.md follows them in the same order."""

from __future__ import annotations

import numpy as np

from slpattern.geometry.rig import Rig
from slpattern.geometry.triangulation import relative_rig_variance
from slpattern.scanning.dense.anchors import corner_facets
from slpattern.scanning.dense.facets import Facets
from slpattern.scanning.dense.growth import Growth
from slpattern.scanning.dense.islands import find_islands
from slpattern.scanning.dense.matching import Pair
from slpattern.scanning.dense.reference import Reference
from slpattern.scanning.dense.stereo import Stereo, adjusted, rays_at, triangulate, warped
from slpattern.scanning.sparse import Triangulation

# As disparities, in cells.
_SMOOTH = 0.0032  # anchors that agree this well leave nothing for matching to find
_USEFUL = 0.03  # rougher ones fill only what matching cannot, as on a blotchy surface
_MODEL_ERROR = 0.0027  # what no residual shows, such as light that spreads under the surface
_CORRELATED_NOISE = 1.5  # the variance of a match, over that which independent pixels would give
_UNEVEN_PX = 0.1  # the errors of a calibration that is worse are not affine


def anchor(
    corners: Triangulation, reference: Reference, stereo: Stereo, cell: float
) -> tuple[Facets, Stereo]:
    """The facets at the corners, and the geometry that suits those."""
    points = (corners.cloud.image_points + 0.5) / stereo.factor - 0.5
    rays = rays_at(stereo, points)
    ahead = np.flatnonzero(np.isfinite(rays[:, 0]))  # a wide lens's corner at 90° has no depth z
    if not len(ahead):
        return Facets(), stereo
    points = points[ahead]
    rays = rays[ahead]
    cells = np.rint(corners.cloud.pattern_points[ahead]).astype(int)
    texels = reference.corners[cells[:, 1], cells[:, 0]]
    if corners.diagnosis and corners.diagnosis.error_px > _UNEVEN_PX * stereo.factor:
        stereo = warped(stereo, points, texels, cell)
        rays = rays_at(stereo, points)
    stereo = adjusted(stereo, rays, texels)
    anchors = corner_facets(cells, points, triangulate(stereo, rays, texels)[0])
    anchors.variance = (corners.noise[ahead] * anchors.disparity) ** 2 + anchors.misfit**2
    anchors.grey = -100  # the decoder has seen them lit
    return anchors, stereo


def cover(pair: Pair, reference: Reference, anchors: Facets, threads: int) -> Facets:
    """The facets of the whole surface."""
    roughness = np.where(anchors.misfit < 0, np.inf, anchors.misfit) / pair.cell
    growth = Growth(pair, threads)
    smooth = roughness < _SMOOTH
    growth.occupy(anchors[smooth])
    seeds = anchors[~smooth]
    seeds.misfit = np.minimum(roughness[~smooth], _USEFUL)  # the smoothest lead
    facets = growth.grow(seeds)
    rim = growth.halfway(facets)
    growth.narrow()
    narrow = growth.grow(rim)
    facets = Facets.joined(facets, rim, narrow, find_islands(reference, growth, threads))
    facets.variance = _CORRELATED_NOISE * facets.variance + (_MODEL_ERROR * pair.cell) ** 2
    return Facets.joined(facets, anchors[roughness < _USEFUL])


def add_rig_variance(facets: Facets, rig: Rig, stereo: Stereo) -> None:
    if rig.covariance is None:
        return
    points = rays_at(stereo, facets.centres) * (stereo.depth_scale / facets.disparity)[:, None]
    facets.rig_variance = relative_rig_variance(rig, points, of_depth=True) * facets.disparity**2
