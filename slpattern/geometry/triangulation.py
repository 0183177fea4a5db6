"""Where on a projector's beam the camera sees a corner."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from slpattern.geometry.beams import Beams
from slpattern.geometry.camera import Camera, linearise
from slpattern.geometry.motion import pose_vector, transform
from slpattern.geometry.rig import Rig

_STEPS = 2  # the rays' nearest approach is within a pixel of the answer, so one would nearly do
_VOXEL = 1 / 16  # in radians, and in the logarithm of distance; a rig's uncertainty changes little across one


class Meeting(NamedTuple):
    """All are NaN where a beam and its ray do not meet in front of both lenses."""

    reach: np.ndarray
    """(N,) the multiple of each beam that ends on the surface."""
    epipolar_line: np.ndarray
    """(N, 2) how the image point moves with `reach`."""
    miss_px: np.ndarray
    """(N,) the distance from each corner to its epipolar line."""


def meet(camera: Camera, origin: np.ndarray, beams: np.ndarray, pixels: np.ndarray) -> Meeting:
    """The point on each beam (N, 3) from `origin` whose image is nearest to its pixel (N, 2).

    A beam is exact and a pixel is not, so this is likelier than the midpoint between the two rays.
    """
    rays = camera.rays(pixels)
    with np.errstate(divide="ignore", invalid="ignore"):
        across = np.cross(beams, rays)
        reach = (np.cross(rays, origin) * across).sum(axis=1) / (across**2).sum(axis=1)
        for _ in range(_STEPS):
            seen = linearise(camera, origin + reach[:, None] * beams)
            line = (seen.by_point @ beams[..., None])[..., 0]
            error = pixels - seen.pixels
            reach += (line * error).sum(axis=1) / (line**2).sum(axis=1)
        miss = abs(line[:, 0] * error[:, 1] - line[:, 1] * error[:, 0]) / np.hypot(*line.T)
        valid = np.where(
            (reach > 0) & (((origin + reach[:, None] * beams) * rays).sum(axis=1) > 0), 1, np.nan
        )
    return Meeting(valid * reach, valid[:, None] * line, valid * miss)


def relative_rig_variance(rig: Rig, points_mm: np.ndarray, *, of_depth: bool = False) -> np.ndarray:
    """(N,) `rig_variance` over the square of the distance, or of z. It is worked out once for each voxel."""
    if rig.covariance is None or not len(points_mm):
        return np.zeros(len(points_mm))
    distances = np.sqrt(np.einsum("ni,ni->n", points_mm, points_mm))
    places = np.column_stack([points_mm[:, :2] / distances[:, None], np.log(distances)])
    voxel = np.unique(np.floor(places / _VOXEL) @ (1, 1e3, 1e6), return_inverse=True)[1]
    middles = (
        np.column_stack([np.bincount(voxel, each) for each in points_mm.T]) / np.bincount(voxel)[:, None]
    )
    squares = middles[:, 2] ** 2 if of_depth else (middles**2).sum(axis=1)
    return (rig_variance(rig, middles, of_depth=of_depth) / squares)[voxel]


def rig_variance(rig: Rig, points_mm: np.ndarray, *, of_depth: bool = False) -> np.ndarray:
    """(N,) the expected square of the error that the rig's own uncertainty gives to scanned points (N, 3).

    With `of_depth`, it is that of z alone.
    """
    if rig.covariance is None or not len(points_mm):
        return np.zeros(len(points_mm))
    in_projector = transform(rig.projector_from_camera, points_mm)
    pose = pose_vector(np.linalg.inv(rig.projector_from_camera))
    beams = Beams.of(rig.projector, pose, in_projector / in_projector[:, 2:])
    seen = linearise(rig.camera, points_mm)
    by_projector = beams.at(in_projector[:, 2])[1]
    line = (seen.by_point @ beams.directions[..., None]).transpose(0, 2, 1)
    by_reach = (
        -line @ np.dstack([seen.by_lens, seen.by_point @ by_projector]) / (line @ line.transpose(0, 2, 1))
    )
    gradients = beams.directions[..., None] * by_reach
    gradients[..., seen.by_lens.shape[2] :] += by_projector
    gradients = gradients[:, 2:] if of_depth else gradients
    return np.maximum((gradients @ rig.covariance * gradients).sum(axis=(1, 2)), 0)
