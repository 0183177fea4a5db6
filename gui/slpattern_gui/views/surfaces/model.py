"""A surface made ready to turn, in two levels of detail."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np

from slpattern import Mesh
from slpattern_gui.library import Raster, Surface, rasterise
from slpattern_gui.views.surfaces import meshes

_FINE_POINTS = 1_300_000  # about as many as a large view has pixels
_COARSE_POINTS = 150_000  # these are drawn within one frame of the screen
_BULK_PERCENT = 98  # the view is fitted to this many of the points, so that a stray one does not shrink it
_LEAST_DOT_PX = 1.5


@dataclass(frozen=True, eq=False)
class Level:
    """A mesh whose points are measured from the model's middle, which keeps far ones exact in float32."""

    mesh: Mesh
    dot_radius_mm: float

    def draw(self, view: np.ndarray, size: tuple[int, int], colours: np.ndarray) -> Raster:
        """As `rasterise` does."""
        mesh = self.mesh
        dot_px = max(self.dot_radius_mm * float(np.linalg.norm(view[0, :3])), _LEAST_DOT_PX)
        return rasterise(
            mesh.points_mm, mesh.triangles, view, size, colours=colours, normals=mesh.normals, dot_px=dot_px
        )


@dataclass(frozen=True, eq=False)
class Model:
    """The coarse level is for while it moves."""

    fine: Level
    coarse: Level
    middle_mm: np.ndarray
    radius_mm: float

    @classmethod
    def of(cls, shape: Surface | Mesh) -> Model:
        """For a job: it takes a while. The shape must not be empty."""
        fine = _thinned(shape, _FINE_POINTS)
        coarse = fine if len(fine) <= _COARSE_POINTS else _thinned(shape, _COARSE_POINTS)
        points = coarse.points_mm.astype(float)
        middle = np.percentile(points, [100 - _BULK_PERCENT, _BULK_PERCENT], axis=0).mean(axis=0)
        radius = float(np.percentile(np.linalg.norm(points - middle, axis=1), _BULK_PERCENT)) or 1.0
        levels = [level_of(mesh, middle) for mesh in dict.fromkeys((fine, coarse))]
        levels[-1].draw(np.eye(3, 4), (1, 1), np.zeros(3))  # or the window would wait for the code to load
        return cls(levels[0], levels[-1], middle, radius)


def level_of(mesh: Mesh, middle_mm: np.ndarray) -> Level:
    """A mesh with all that drawing needs."""
    centred = replace(mesh, points_mm=(mesh.points_mm - middle_mm).astype(np.float32))
    return Level(meshes.with_normals(centred), meshes.dot_radius_mm(centred))


def _thinned(shape: Surface | Mesh, most_points: int) -> Mesh:
    if isinstance(shape, Mesh):
        return meshes.thinned(shape, most_points)
    return shape.mesh(math.ceil(math.sqrt(len(shape) / most_points)))
