"""A surface as seen from the front, pixel by pixel."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import cv2
import numpy as np

from slpattern import Mesh, Surface
from slpattern_gui.views.surfaces.model import Level, dot_radius_mm

_SIDE_PX, _MARGIN_PX = 1000, 10  # of a mesh's image


@dataclass(frozen=True, eq=False)
class RangeImage:
    """A scan is seen in its camera's own pixels. A mesh has no camera, and is seen along its z axis."""

    shape: Surface | Mesh
    points_mm: np.ndarray
    """(height, width, 3), or NaN."""
    vertex: np.ndarray
    """(height, width): which of the shape's points each pixel shows, or −1."""
    project: Callable[[np.ndarray], np.ndarray]
    """From (N, 3) points to pixels."""

    @classmethod
    def of(cls, shape: Surface | Mesh) -> RangeImage:
        """For a job. The shape must not be empty."""
        if isinstance(shape, Mesh):
            return cls._of_mesh(shape)
        vertex = np.full(shape.valid.shape, -1, np.int32)
        vertex[shape.valid] = np.arange(len(shape))
        camera, viewpoint = shape.rig.camera, shape.viewpoint
        return cls(shape, shape.point_grid(), vertex, lambda xyz: camera.project(viewpoint.in_camera(xyz)))

    def spread(self, values: np.ndarray) -> np.ndarray:
        """(height, width) from a value for each of the shape's points; NaN between them."""
        return np.append(values, np.nan)[self.vertex]

    def sigma_at(self, x: int, y: int) -> float:
        """Of a pixel that shows a point; NaN if it is not known."""
        if isinstance(self.shape, Surface):
            return float(self.shape.sigma_mm[y, x])
        return np.nan if self.shape.sigma_mm is None else float(self.shape.sigma_mm[self.vertex[y, x]])

    def inside(self, outline: np.ndarray) -> np.ndarray:
        """(N,) bool: which of the shape's points lie within a polygon of (M, 2) pixels."""
        mask = np.zeros(self.vertex.shape, np.uint8)
        cv2.fillPoly(mask, [np.rint(outline).astype(np.int32)], (1,))
        if isinstance(self.shape, Surface):
            return mask[self.shape.valid] > 0
        x, y = np.rint(self.project(self.shape.points_mm)).astype(int).T
        return mask[y, x] > 0

    @classmethod
    def _of_mesh(cls, mesh: Mesh) -> RangeImage:
        low, high = (end.astype(float) for end in (mesh.points_mm.min(axis=0), mesh.points_mm.max(axis=0)))
        scale = _SIDE_PX / (max(high[:2] - low[:2]) or 1)
        width, height = (np.ceil((high - low)[:2] * scale).astype(int) + 2 * _MARGIN_PX).tolist()
        shift = np.array([_MARGIN_PX, _MARGIN_PX, 0])
        level = Level(Mesh(mesh.points_mm - low, mesh.triangles), dot_radius_mm(mesh), mesh.points_mm[:, 2])
        raster = level.draw(np.column_stack([scale * np.eye(3), shift]), (width, height), np.zeros(3))
        if len(mesh.triangles):
            points = (np.dstack([*np.indices((height, width))[::-1], raster.depth]) - shift) / scale + low
        else:
            points = mesh.points_mm[raster.vertex]
        points[raster.vertex < 0] = np.nan
        return cls(mesh, points, raster.vertex, lambda xyz: (xyz - low)[:, :2] * scale + _MARGIN_PX)
