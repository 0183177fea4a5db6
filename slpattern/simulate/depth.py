"""The true depth of each pixel, and how well a depth map agrees with it."""

from __future__ import annotations

from dataclasses import dataclass

import cv2
import numpy as np

from slpattern.geometry.motion import transform
from slpattern.geometry.rays import pixel_rays
from slpattern.geometry.rig import Rig
from slpattern.pattern.spec import Spec
from slpattern.simulate.surface import Surface, in_sight, nearest_reach
from slpattern.simulate.view import EYE

_AROUND = np.ones((3, 3), np.uint8)


@dataclass(frozen=True, eq=False)
class TrueDepth:
    """Both are (height, width)."""

    depth_mm: np.ndarray
    """z; infinite where there is nothing."""
    lit: np.ndarray
    """Whether the pattern falls there."""

    def errors_mm(self, depth_mm: np.ndarray) -> np.ndarray:
        """Of z, with NaN for no answer."""
        return np.asarray(abs(depth_mm - self.depth_mm))

    def is_wrong(self, depth_mm: np.ndarray, beyond_mm: float) -> np.ndarray:
        """Where it is that far outside the depths of the pixels around, any of which a pixel
        on a jump may show.
        """
        least, most = (end(self.depth_mm, _AROUND) for end in (cv2.erode, cv2.dilate))
        return np.asarray((depth_mm < least - beyond_mm) | (depth_mm > most + beyond_mm))


def true_depth(rig: Rig, spec: Spec, *surfaces: Surface) -> TrueDepth:
    flat = pixel_rays(rig.camera).reshape(-1, 2).T
    rays = np.vstack([flat, np.ones_like(flat[0])])
    depth = nearest_reach(surfaces, EYE, rays)
    with np.errstate(invalid="ignore"):
        thrown = rig.projector.project(transform(rig.projector_from_camera, (rays * depth).T))
        lit = in_sight(surfaces, rig.projector_in_camera, rays * depth)
    first, last = spec.to_units([(0, 0), spec.cells])
    lit &= ((thrown > first) & (thrown < last)).all(axis=1)
    return TrueDepth(depth.reshape(rig.camera.size[::-1]), lit.reshape(rig.camera.size[::-1]))
