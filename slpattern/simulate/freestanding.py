"""A relief without its wall, which can be moved in front of something else."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from slpattern.errors import require_type
from slpattern.simulate.relief import Relief
from slpattern.simulate.surface import Hit, Surface

_WALL_MM = 0.01  # several times what a ray may miss a relief by


@dataclass(frozen=True, eq=False)
class Freestanding(Relief):
    """Rays pass where the height is 0."""

    @classmethod
    def of(cls, relief: Surface, motion: np.ndarray) -> Freestanding:
        """What stands out of a relief, after a motion (4, 4) in the camera's frame."""
        require_type(Relief, relief=relief)
        assert isinstance(relief, Relief)
        return cls(motion @ relief.camera_from_surface, relief.texture, relief.heights_mm, relief.pitch_mm)

    def meet(self, origin: np.ndarray, rays: np.ndarray) -> Hit:
        hit = super().meet(origin, rays)
        hit.reach[origin[2] + hit.reach * rays[2] > -_WALL_MM] = np.inf
        return hit
