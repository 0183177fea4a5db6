"""Round bars that stand free in front of a wall."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from slpattern.simulate.surface import Hit, Surface, meet_plane
from slpattern.simulate.texture import Texture


@dataclass(frozen=True, eq=False)
class Cylinders(Surface):
    """The plane z = 0, and endless cylinders parallel to the y axis."""

    camera_from_surface: np.ndarray
    texture: Texture
    sections_mm: np.ndarray
    """(N, 3): the x and z of each axis, and the radius."""

    def meet(self, origin: np.ndarray, rays: np.ndarray) -> Hit:
        reach = meet_plane(origin, rays).reach
        length = np.hypot(rays[0], rays[2])
        across, ahead = rays[0] / length, rays[2] / length
        for x, z, radius in self.sections_mm.astype(rays.dtype):
            miss = across * (z - origin[2]) - ahead * (x - origin[0])
            abreast = across * (x - origin[0]) + ahead * (z - origin[2])
            entry = (abreast - np.sqrt(radius**2 - miss**2)) / length
            np.fmin(reach, entry, out=reach, where=entry > 0)
        return Hit(reach, origin[0] + reach * rays[0], origin[1] + reach * rays[1])

    def coat(self, origin: np.ndarray) -> Texture:
        return self.texture
