"""The distances between two aligned surfaces, and their map."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from slpattern.geometry.motion import transform
from slpattern.plots.distances import draw_distances_in_image, draw_distances_of_points
from slpattern.registration.surfaces.scene.backdrop import Plane
from slpattern.registration.surfaces.shapes.distances import Ruler
from slpattern.registration.surfaces.shapes.patches import area_of
from slpattern.registration.surfaces.shapes.points import AnySurface, points_of, vertices_of
from slpattern.scanning.surface import Surface


@dataclass(frozen=True, eq=False)
class Comparison:
    ruler: Ruler
    moving: AnySurface
    motion: np.ndarray
    stayed: list[Plane]
    """What lies on these has no distance: it did not move with the subject."""

    @cached_property
    def distances(self) -> np.ndarray:
        return self._of(vertices_of(self.moving, "the moving surface"))

    def draw(self, limit_mm: float | None) -> np.ndarray:
        """A dense scan as its camera sees it; anything else along the axis on which it is thinnest."""
        if isinstance(self.moving, Surface):
            return draw_distances_in_image(self.moving.valid, self.distances, limit_mm)
        points = points_of(self.moving, "the moving surface")
        spacing = np.sqrt(area_of(points) / len(points))
        return draw_distances_of_points(points.xyz, self._of(points.xyz), spacing, limit_mm)

    def _of(self, xyz: np.ndarray) -> np.ndarray:
        with np.errstate(invalid="ignore"):
            aligned = transform(self.motion, xyz)
            for plane in self.stayed:
                aligned[plane.holds(xyz)] = np.nan
        return self.ruler.distances(aligned)
