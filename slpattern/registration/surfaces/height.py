"""The mean height of a region over the reference, as for breathing."""

from __future__ import annotations

import math

import numpy as np

from slpattern.geometry.camera import Camera
from slpattern.registration.surfaces.motion.projective import depths_at
from slpattern.registration.surfaces.shapes.patches import median
from slpattern.registration.surfaces.shapes.points import Points
from slpattern.scanning.surface import Surface

_SAMPLES = 3000
_LEAST_SEEN = 0.5
_OTHER_THING_MM = 40.0  # from the median change: more than a breath, so it is a rim or a passing hand


class HeightGauge:
    """It stays at the pixels that show the region in the reference, and does not follow the subject."""

    def __init__(self, region: Points, camera: Camera) -> None:
        region = region.thinned(_SAMPLES)
        if region.facing is not None:
            region = region[np.einsum("ni,ni->n", region.facing, region.xyz) < 0]
        self._pixels, self._depths = camera.project(region.xyz), region.xyz[:, 2]

    def read(self, surface: Surface) -> float:
        """Millimetres towards the camera; NaN if most of the region is not seen."""
        rises = self._depths - depths_at(surface, self._pixels)
        rises = rises[np.isfinite(rises)]
        if len(rises):
            rises = rises[abs(rises - median(rises)) < _OTHER_THING_MM]
        return float(rises.mean()) if len(rises) > _LEAST_SEEN * len(self._depths) else math.nan
