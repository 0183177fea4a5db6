"""Run the stages of a dense scan. docs/scanning.md follows them in the same order."""

from __future__ import annotations

import numpy as np

from slpattern.geometry.rig import Rig
from slpattern.geometry.triangulation import rig_variance
from slpattern.scanning.cloud import Cloud
from slpattern.scanning.dense.anchors import corner_facets
from slpattern.scanning.dense.facets import (
    GREY,
    MISFIT,
    QUADRIC,
    RIG_VARIANCE,
    VARIANCE,
    new_facets,
)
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


def anchor(cloud: Cloud, reference: Reference, stereo: Stereo) -> tuple[np.ndarray, Stereo]:
    """The facets at the corners, and the geometry that suits those."""
    if not cloud:
        return new_facets(np.zeros((0, 2)), np.zeros(0)), stereo
    points, cells = (
        (cloud.image_points + 0.5) / stereo.factor - 0.5,
        np.rint(cloud.pattern_points).astype(int),
    )
    rays, texels = rays_at(stereo, points), reference.corners[cells[:, 1], cells[:, 0]]
    if not (ahead := np.isfinite(rays[:, 0])).all():  # a fisheye's corner at 90° has no depth z
        points, cells, rays, texels = (each[ahead] for each in (points, cells, rays, texels))
    stereo = adjusted(stereo, rays, texels)
    anchors = corner_facets(cells, points, triangulate(stereo, rays, texels)[0])
    shares = (cloud.sigma_mm / np.linalg.norm(cloud.points_mm, axis=1))[ahead]
    anchors[:, VARIANCE] = (shares * anchors[:, QUADRIC]) ** 2 + anchors[:, MISFIT] ** 2
    anchors[:, GREY] = -100  # the decoder has seen them lit
    return anchors, stereo


def cover(
    pair: Pair, reference: Reference, anchors: np.ndarray, threads: int, *, islands: bool
) -> np.ndarray:
    """The facets of the whole surface."""
    roughness = np.where(anchors[:, MISFIT] < 0, np.inf, anchors[:, MISFIT]) / pair.cell
    growth, smooth = Growth(pair, threads), roughness < _SMOOTH
    growth.occupy(anchors[smooth])
    seeds = anchors[~smooth]
    seeds[:, MISFIT] = np.minimum(roughness[~smooth], _USEFUL)  # the smoothest lead
    facets = growth.grow(seeds)
    rim = growth.halfway(facets)
    growth.narrow()
    parts = [facets, rim, growth.grow(rim)]
    if islands:
        parts.append(find_islands(reference, growth, threads))
    facets = np.vstack(parts)
    facets[:, VARIANCE] = _CORRELATED_NOISE * facets[:, VARIANCE] + (_MODEL_ERROR * pair.cell) ** 2
    return np.vstack([facets, anchors[roughness < _USEFUL]])


def add_rig_variance(facets: np.ndarray, rig: Rig, stereo: Stereo) -> None:
    """Computed once for each voxel that holds facets."""
    if rig.covariance is None:
        return
    rays, depths = rays_at(stereo, facets[:, :QUADRIC]), stereo.depth_scale / facets[:, QUADRIC]
    voxels = np.floor(np.column_stack([rays[:, :2], np.log(abs(depths))]) / _VOXEL) @ (1, 1e3, 1e6)
    voxel = np.unique(voxels, return_inverse=True)[1]
    sums = [np.bincount(voxel, each) for each in (rays * depths[:, None]).T]
    middles = np.column_stack(sums) / np.bincount(voxel)[:, None]
    shares = rig_variance(rig, middles, of_depth=True) / middles[:, 2] ** 2
    facets[:, RIG_VARIANCE] = shares[voxel] * facets[:, QUADRIC] ** 2
