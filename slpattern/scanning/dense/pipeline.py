"""Run the stages of a dense scan. docs/scanning.md follows them in the same order."""

from __future__ import annotations

import numpy as np

from slpattern.geometry.rig import Rig
from slpattern.geometry.triangulation import rig_variance
from slpattern.scanning.cloud import Cloud
from slpattern.scanning.dense.anchors import corner_facets
from slpattern.scanning.dense.facets import Facets
from slpattern.scanning.dense.growth import Growth
from slpattern.scanning.dense.islands import find_islands
from slpattern.scanning.dense.matching import Pair
from slpattern.scanning.dense.reference import Reference
from slpattern.scanning.dense.stereo import Stereo, adjusted, rays_at, triangulate

# As disparities, in cells.
_SMOOTH = 0.0032  # anchors that agree this well leave nothing for matching to find
_USEFUL = 0.03  # rougher ones fill only what matching cannot, as on a blotchy surface
_MODEL_ERROR = 0.0027  # what no residual shows, such as light that spreads under the surface
_CORRELATED_NOISE = 1.5  # the variance of a match, over that which independent pixels would give
_VOXEL = 1 / 12  # of x/z, y/z and log z; the rig's uncertainty changes little across one


def anchor(cloud: Cloud, reference: Reference, stereo: Stereo) -> tuple[Facets, Stereo]:
    """The facets at the corners, and the geometry that suits those."""
    if not cloud:
        return Facets(), stereo
    points = (cloud.image_points + 0.5) / stereo.factor - 0.5
    cells = np.rint(cloud.pattern_points).astype(int)
    rays = rays_at(stereo, points)
    texels = reference.corners[cells[:, 1], cells[:, 0]]
    ahead = np.isfinite(rays[:, 0])
    if not ahead.all():  # a wide lens's corner at 90° has no depth z
        points, cells, rays, texels = (each[ahead] for each in (points, cells, rays, texels))
    stereo = adjusted(stereo, rays, texels)
    anchors = corner_facets(cells, points, triangulate(stereo, rays, texels)[0])
    shares = (cloud.sigma_mm / np.linalg.norm(cloud.points_mm, axis=1))[ahead]
    anchors.variance = (shares * anchors.disparity) ** 2 + anchors.misfit**2
    anchors.grey = -100  # the decoder has seen them lit
    return anchors, stereo


def cover(pair: Pair, reference: Reference, anchors: Facets, threads: int, *, islands: bool) -> Facets:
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
    parts = [facets, rim, growth.grow(rim)]
    if islands:
        parts.append(find_islands(reference, growth, threads))
    facets = Facets.joined(*parts)
    facets.variance = _CORRELATED_NOISE * facets.variance + (_MODEL_ERROR * pair.cell) ** 2
    return Facets.joined(facets, anchors[roughness < _USEFUL])


def add_rig_variance(facets: Facets, rig: Rig, stereo: Stereo) -> None:
    """Computed once for each voxel that holds facets."""
    if rig.covariance is None:
        return
    rays = rays_at(stereo, facets.centres)
    depths = stereo.depth_scale / facets.disparity
    voxels = np.floor(np.column_stack([rays[:, :2], np.log(abs(depths))]) / _VOXEL) @ (1, 1e3, 1e6)
    voxel = np.unique(voxels, return_inverse=True)[1]
    sums = [np.bincount(voxel, each) for each in (rays * depths[:, None]).T]
    middles = np.column_stack(sums) / np.bincount(voxel)[:, None]
    shares = rig_variance(rig, middles, of_depth=True) / middles[:, 2] ** 2
    facets.rig_variance = shares[voxel] * facets.disparity**2
