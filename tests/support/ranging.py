"""Small, quick scans of solids: the true depth of each pixel, with noise, and no photograph."""

from functools import cache

import numpy as np

import slpattern as sl
from slpattern import simulate
from slpattern.geometry.motion import transform
from slpattern.geometry.rays import pixel_rays
from slpattern.simulate.surface import nearest_reach

RIG = simulate.example_rig(camera_size=(200, 160))
DISTANCE_MM = 480.0
NOISE_MM = 0.05
_STEEPEST_MM = 9.0  # from one pixel to the next


@cache
def figure(seed=0):
    return simulate.figure(height_mm=240, seed=seed)


def ranged(*things, rig=RIG, seed=0, noise_mm=NOISE_MM):
    flat = pixel_rays(rig.camera)
    rays = np.vstack([flat.transpose(2, 0, 1), np.ones((1, *flat.shape[:2]), flat.dtype)])
    depth = nearest_reach(things, np.zeros(3), rays)
    depth[np.isinf(depth)] = np.nan
    depth[np.hypot(*np.gradient(depth)) > _STEEPEST_MM] = np.nan
    depth += np.random.default_rng(seed).normal(0, noise_mm, depth.shape)
    return sl.Surface(rig, depth, np.where(np.isnan(depth), np.nan, noise_mm).astype(np.float32))


def turned(mesh, count, **more):
    """Each step of a turn: the solid, its table and a wall."""
    return simulate.on_turntable(mesh, count, distance_mm=DISTANCE_MM, **more)


def pose_error_mm(first_from_scan, first, solid):
    """The root mean square over the solid's points."""
    points = solid.mesh.points_mm[::50]
    found = transform(first_from_scan @ solid.camera_from_surface, points)
    return float(np.sqrt(np.square(found - transform(first.camera_from_surface, points)).sum(axis=1).mean()))
