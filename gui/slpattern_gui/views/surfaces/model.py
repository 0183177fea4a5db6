"""A surface made ready to turn, in two levels of detail."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np
from scipy.spatial import KDTree

from slpattern import Mesh, Surface, Viewpoint
from slpattern_gui.library import Raster, rasterise

_FINE_POINTS = 1_300_000  # about as many as a large view has pixels
_COARSE_POINTS = 150_000  # these are drawn within one frame of the screen
_BULK_PERCENT = 98  # the view is fitted to this many of the points, so that a stray one does not shrink it
_LEAST_DOT_PX = 1.5
_MOST_FACETS = 100_000  # a mesh with more is a scan, and looks better smooth
_SAMPLES, _NEIGHBOURS = 5000, 6  # enough for a typical spacing


@dataclass(frozen=True, eq=False)
class Level:
    """A mesh whose points are measured from the model's middle, which keeps far ones exact in float32."""

    mesh: Mesh
    dot_radius_mm: float
    depths_mm: np.ndarray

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
    viewpoint: Viewpoint | None

    @classmethod
    def of(cls, shape: Surface | Mesh) -> Model:
        """For a job: it takes a while. The shape must not be empty."""
        fine = thinned(shape, _FINE_POINTS)
        coarse = fine if len(fine) <= _COARSE_POINTS else thinned(shape, _COARSE_POINTS)
        points = coarse.points_mm.astype(float)
        middle = np.percentile(points, [100 - _BULK_PERCENT, _BULK_PERCENT], axis=0).mean(axis=0)
        radius = float(np.percentile(np.linalg.norm(points - middle, axis=1), _BULK_PERCENT)) or 1.0
        levels = [level_of(mesh, middle) for mesh in dict.fromkeys((fine, coarse))]
        levels[-1].draw(np.eye(3, 4), (1, 1), np.zeros(3))  # or the window would wait for the code to load
        return cls(levels[0], levels[-1], middle, radius, fine.viewpoint)


def level_of(mesh: Mesh, middle_mm: np.ndarray) -> Level:
    """A small mesh without normals, such as a drawn part, gets flat facets and sharp edges."""
    if mesh.normals is None and len(mesh.triangles):
        mesh = mesh.faceted() if len(mesh.triangles) <= _MOST_FACETS else mesh.with_normals()
    seen = mesh.viewpoint.in_camera(mesh.points_mm) if mesh.viewpoint else mesh.points_mm
    centred = replace(mesh, points_mm=(mesh.points_mm - middle_mm).astype(np.float32))
    return Level(centred, dot_radius_mm(centred), seen[:, 2])


def thinned(shape: Surface | Mesh, most_points: int) -> Mesh:
    """A scan is thinned on its grid, which is quicker."""
    if isinstance(shape, Mesh):
        return shape.thinned(most_points)
    return shape.mesh(max(1, math.ceil(math.sqrt(len(shape) / most_points))))


def dot_radius_mm(mesh: Mesh) -> float:
    """Of discs that close most gaps between the points of a bare cloud; 0 if there are triangles."""
    if len(mesh.triangles) or len(mesh) <= _NEIGHBOURS:
        return 0.0
    some = mesh.thinned(_SAMPLES).points_mm
    reach = np.median(KDTree(some).query(some, [_NEIGHBOURS + 1])[0])
    return float(reach / 2 * math.sqrt(len(some) / len(mesh)))
