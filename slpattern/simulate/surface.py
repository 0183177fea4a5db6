"""Things that rays can hit.

Rays and points are arrays of shape (3, ...), in millimetres. In a surface's own frame x runs right, y down
and z away from someone who looks at its front.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from slpattern.simulate.texture import Texture

# A point counts as reached if the ray gets this share of the way: float32 rays meet it only so exactly.
_ALL_THE_WAY = 0.999


class Hit(NamedTuple):
    """Where rays meet a surface."""

    reach: np.ndarray
    """The multiple of each ray that ends on the surface; infinite for a miss."""
    x_mm: np.ndarray
    y_mm: np.ndarray


class Surface(ABC):
    """A shape with a pose and a coat of paint."""

    camera_from_surface: np.ndarray

    @abstractmethod
    def meet(self, origin: np.ndarray, rays: np.ndarray) -> Hit:
        """Intersect rays that are given in the surface's own frame."""

    @abstractmethod
    def coat(self, origin: np.ndarray) -> Texture:
        """The reflectance, over `Hit.x_mm` and `Hit.y_mm`, of the side that faces `origin` (own frame)."""

    def own_point(self, point: np.ndarray) -> np.ndarray:
        """A point of the camera's frame in the surface's frame."""
        return self.camera_from_surface[:3, :3].T @ (point - self.camera_from_surface[:3, 3])

    def hit(self, origin: np.ndarray, rays: np.ndarray) -> Hit:
        """Intersect rays that are given in the camera's frame."""
        with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
            own_rays = rotate(self.camera_from_surface[:3, :3].T, rays)
            return self.meet(self.own_point(origin).astype(rays.dtype), own_rays)


@dataclass(frozen=True, eq=False)
class Cutout(Surface):
    """A flat card of any outline: `solid` is stretched over the rectangle of `texture`."""

    camera_from_surface: np.ndarray
    texture: Texture
    solid: np.ndarray
    """Its outermost rows and columns go on for ever."""

    def meet(self, origin: np.ndarray, rays: np.ndarray) -> Hit:
        hit = meet_plane(origin, rays)
        if self.solid.all():
            return hit
        rows, cols = self.solid.shape
        col = np.nan_to_num(hit.x_mm * (cols / self.texture.size[0])).clip(0, cols - 1).astype(np.int32)
        row = np.nan_to_num(hit.y_mm * (rows / self.texture.size[1])).clip(0, rows - 1).astype(np.int32)
        hit.reach[~self.solid[row, col]] = np.inf
        return hit

    def coat(self, origin: np.ndarray) -> Texture:
        return self.texture


def meet_plane(origin: np.ndarray, rays: np.ndarray) -> Hit:
    """Intersect rays with the plane z = 0."""
    reach = -origin[2] / rays[2]
    hit = Hit(reach, origin[0] + reach * rays[0], origin[1] + reach * rays[1])
    reach[~(reach > 0)] = np.inf
    return hit


def rotate(matrix: np.ndarray, vectors: np.ndarray) -> np.ndarray:
    """`matrix` times each of (3, ...) vectors, in their precision."""
    return np.einsum("ij,j...->i...", matrix.astype(vectors.dtype), vectors)


def nearest_reach(surfaces: Sequence[Surface], origin: np.ndarray, rays: np.ndarray) -> np.ndarray:
    """How far each ray gets before it meets anything."""
    reach = np.full(rays.shape[1:], np.inf, rays.dtype)
    for surface in surfaces:
        np.fmin(reach, surface.hit(origin, rays).reach, out=reach)
    return reach


def in_sight(surfaces: Sequence[Surface], origin: np.ndarray, points: np.ndarray) -> np.ndarray:
    """Whether nothing stands between `origin` and each point."""
    rays = points - origin.astype(points.dtype).reshape(3, *[1] * (points.ndim - 1))
    return nearest_reach(surfaces, origin, rays) > _ALL_THE_WAY
