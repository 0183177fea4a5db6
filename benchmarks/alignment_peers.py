"""Other libraries' alignment of two clouds in millimetres. Each gives reference_from_moving, or None."""

from __future__ import annotations

import itertools
from collections.abc import Callable
from functools import cache
from importlib.util import find_spec
from typing import Any

import numpy as np

from slpattern.compute.threads import usable_cores
from slpattern.geometry.motion import motion_about

WALL_FROM_MM = 1290  # what a peer at its best is told
_VOXELS_ACROSS = 50  # of a subject, for Open3D's features
_TRIES = 3  # of Open3D's RANSAC


def installed() -> dict[str, Callable[[np.ndarray, np.ndarray], np.ndarray | None]]:
    """Those that can be imported, by name."""
    peers: dict[str, Any] = {}
    if find_spec("small_gicp"):
        peers |= {"small_gicp, plain": plain_gicp, "small_gicp, at its best": best_gicp}
    if find_spec("open3d"):
        peers["Open3D"] = best_open3d
    return peers


def plain_gicp(reference: np.ndarray, moving: np.ndarray) -> np.ndarray | None:
    """One call, with its lengths set for millimetres. None if it says that it did not converge."""
    import small_gicp

    result = small_gicp.align(
        reference,
        moving,
        downsampling_resolution=4,
        max_correspondence_distance=50,
        max_iterations=50,
        num_threads=usable_cores(),
    )
    return result.T_target_source if result.converged else None


def best_gicp(reference: np.ndarray, moving: np.ndarray) -> np.ndarray | None:
    """With the wall cut away; from 54 starts; coarse to fine; and None if little then fits."""
    import small_gicp

    both = _without_wall(reference, moving)
    centres = [each.mean(axis=0) for each in both]

    @cache
    def at(pitch: float) -> tuple[Any, Any, Any]:
        (fixed, tree), (free, _) = (
            small_gicp.preprocess_points(each - centres[0], pitch, num_threads=usable_cores())
            for each in both
        )
        return fixed, free, tree

    def improved(start: np.ndarray, *stages: tuple[float, float]) -> tuple[float, np.ndarray]:
        for pitch, reach in stages:
            fixed, free, tree = at(pitch)
            result = small_gicp.align(fixed, free, tree, start, "GICP", reach, usable_cores(), 30, 1e-5, 1e-3)
            start = result.T_target_source
        return result.num_inliers / free.size() / (1 + result.error / max(result.num_inliers, 1)), start

    starts = [
        motion_about(centres[1] - centres[0], shift, angles)
        for angles in itertools.product((0, -25, 25), repeat=3)
        for shift in ((0, 0, 0), centres[0] - centres[1])
    ]
    rough = sorted((improved(each, (10, 40), (10, 10)) for each in starts), key=lambda each: -each[0])
    found = max((improved(each, (4, 4)) for _, each in rough[:5]), key=lambda each: each[0])[1]
    share, found = improved(found, (2, 2))
    return _shift(centres[0]) @ found @ _shift(-centres[0]) if share > 0.1 else None


def best_open3d(reference: np.ndarray, moving: np.ndarray) -> np.ndarray | None:
    """With the wall cut away: FPFH features, the best of three runs of RANSAC, and robust point-to-plane ICP
    from coarse to fine. None if less than a quarter then fits.
    """
    import open3d

    registration = open3d.pipelines.registration
    neighbours = open3d.geometry.KDTreeSearchParamHybrid
    open3d.utility.set_verbosity_level(open3d.utility.VerbosityLevel.Error)
    open3d.utility.random.seed(0)
    both = _without_wall(moving, reference)
    voxel = min(np.linalg.norm(np.ptp(each, axis=0)) for each in both) / _VOXELS_ACROSS

    @cache
    def at(pitch: float) -> list[Any]:
        clouds = [open3d.geometry.PointCloud(open3d.utility.Vector3dVector(each)) for each in both]
        clouds = [each.voxel_down_sample(pitch) for each in clouds]
        for cloud in clouds:
            cloud.estimate_normals(neighbours(max(3 * pitch, voxel), 30))
            cloud.orient_normals_towards_camera_location()
        return clouds

    def refined(start: np.ndarray, pitch: float) -> Any:
        method = registration.TransformationEstimationPointToPlane(registration.TukeyLoss(pitch / 2))
        return registration.registration_icp(*at(pitch), 1.5 * pitch, start, method)

    features = [registration.compute_fpfh_feature(each, neighbours(5 * voxel, 100)) for each in at(voxel)]
    checks = [
        registration.CorrespondenceCheckerBasedOnEdgeLength(0.9),
        registration.CorrespondenceCheckerBasedOnDistance(1.5 * voxel),
    ]
    starts = [
        registration.registration_ransac_based_on_feature_matching(
            *at(voxel), *features, True, 1.5 * voxel, checkers=checks
        ).transformation
        for _ in range(_TRIES)
    ]
    tried = [refined(refined(each, voxel).transformation, voxel / 2) for each in [np.eye(4), *starts]]
    best = max(tried, key=lambda each: each.fitness * (1 - each.inlier_rmse / voxel))
    return np.array(refined(best.transformation, voxel / 4).transformation) if best.fitness > 0.25 else None


def _without_wall(*clouds: np.ndarray) -> list[np.ndarray]:
    return [each[each[:, 2] < WALL_FROM_MM] for each in clouds]


def _shift(shift_mm: np.ndarray) -> np.ndarray:
    return motion_about((0, 0, 0), shift_mm, (0, 0, 0))
