"""The distances between two aligned surfaces, and their map."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from slpattern.geometry.immutable import frozen
from slpattern.geometry.mesh import Shape, as_mesh
from slpattern.geometry.motion import transform
from slpattern.plots.distances import draw_distances_in_image, draw_distances_of_points
from slpattern.registration.surfaces.shapes.distances import DistanceField
from slpattern.registration.surfaces.shapes.patches import area_of
from slpattern.registration.surfaces.shapes.points import points_of, usable
from slpattern.registration.surfaces.walls import Wall, on_walls
from slpattern.scanning.scanner import Scanner
from slpattern.scanning.surface import Surface


@dataclass(frozen=True, eq=False)
class DeferredScan:
    """An image that is scanned densely only when that is needed."""

    scanner: Scanner
    image: np.ndarray

    @cached_property
    def surface(self) -> Surface:
        return self.scanner.scan(self.image)


@dataclass(frozen=True, eq=False)
class Comparison:
    reference: DistanceField
    source: Shape | DeferredScan
    motion: np.ndarray
    walls: list[Wall]
    """What lies on these has no distance: it did not move with the subject."""
    eye: np.ndarray | None = None
    """The moving surface's, if the outside is to be told by that and not by the reference's normals."""

    @property
    def moving(self) -> Shape:
        return self.source.surface if isinstance(self.source, DeferredScan) else self.source

    @cached_property
    def distances(self) -> np.ndarray:
        return frozen(self._distances_of(np.asarray(as_mesh(self.moving, points_only=True).points_mm, float)))

    def draw(self, limit_mm: float | None) -> np.ndarray:
        """A dense scan as its camera sees it; anything else along the axis on which it is thinnest."""
        if isinstance(self.moving, Surface):
            return draw_distances_in_image(self.moving.valid, self.distances, limit_mm)
        points = points_of(self.moving, "the moving surface")
        spacing = np.sqrt(area_of(points) / len(points))
        return draw_distances_of_points(points.xyz, self._distances_of(points.xyz), spacing, limit_mm)

    def _distances_of(self, xyz: np.ndarray) -> np.ndarray:
        compared = usable(xyz)
        compared[compared] = ~on_walls(self.walls, xyz[compared])
        eye = None if self.eye is None else transform(self.motion, self.eye)
        distances = np.full(len(xyz), np.nan)
        distances[compared] = self.reference.distances(transform(self.motion, xyz[compared]), eye)
        return distances
