"""Where on a projector's beam the camera sees a corner."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from slpattern.geometry.camera import Camera, linearise

_STEPS = 2  # the rays' nearest approach is within a pixel of the answer, so one would nearly do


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
    rays = camera.unproject(pixels)
    with np.errstate(divide="ignore", invalid="ignore"):
        across = np.cross(beams, rays)
        reach = (np.cross(rays, origin) * across).sum(axis=1) / (across**2).sum(axis=1)
        for _ in range(_STEPS):
            seen = linearise(camera, origin + reach[:, None] * beams)
            line, error = (seen.by_point @ beams[..., None])[..., 0], pixels - seen.pixels
            reach += (line * error).sum(axis=1) / (line**2).sum(axis=1)
        miss = abs(line[:, 0] * error[:, 1] - line[:, 1] * error[:, 0]) / np.hypot(*line.T)
        valid = np.where((reach > 0) & (origin[2] + reach * beams[:, 2] > 0), 1, np.nan)
    return Meeting(valid * reach, valid[:, None] * line, valid * miss)
