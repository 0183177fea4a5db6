"""The signed distance of any point from a reference."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.spatial import KDTree

from slpattern.registration.surfaces.shapes.patches import Patches, area_of, patches_of
from slpattern.registration.surfaces.shapes.points import Points

_PATCHES = 50_000
_FARTHEST = 0.25  # of the reference's size: what is farther off is something else
_CHUNK = 100_000
_FACES_TRIED = 6
_GAP = 2.5  # in pitches of the points on a mesh: the widest that they leave
_ON_EDGE = 1e-6


@dataclass(frozen=True, eq=False)
class DistanceField:
    """It prepares itself at first use."""

    points: Points

    def distances(self, xyz: np.ndarray, eye: np.ndarray | None = None) -> np.ndarray:
        """(N,) positive outside, or else on the side of `eye`; NaN beyond the rim, or far off."""
        measure = self._to_triangles if self.points.is_mesh else self._to_patches
        chunks = []
        for chunk in np.array_split(xyz, len(xyz) // _CHUNK + 1):
            distances, normals = measure(chunk)
            if eye is not None:
                distances[np.einsum("ni,ni->n", normals, eye - chunk) < 0] *= -1
            chunks.append(distances)
        return np.concatenate(chunks)

    @cached_property
    def _area(self) -> float:
        return area_of(self.points)

    @cached_property
    def _patches(self) -> Patches | None:
        return patches_of(self.points, np.sqrt(self._area / _PATCHES))

    @cached_property
    def _tree(self) -> KDTree:
        return KDTree(self.points.xyz, balanced_tree=False)

    def _to_patches(self, xyz: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The distances, and the normals along which they were measured."""
        if self._patches is None:
            return np.full(len(xyz), np.nan), np.zeros_like(xyz)
        closest = self._patches.closest(xyz, max(_FARTHEST * self.points.size, 3 * self._patches.pitch))
        return np.where(closest.found, closest.distances, np.nan), closest.normals

    def _to_triangles(self, xyz: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """To the plane of the nearest triangle that the point is over; at an edge, of the nearest."""
        assert self.points.facing is not None
        gaps, nearest = self._tree.query(xyz, distance_upper_bound=_FARTHEST * self.points.size)
        nearest = np.minimum(nearest, len(self.points) - 1)
        heights, is_over = self._over(xyz, nearest)
        is_beside = np.square(gaps) - np.square(heights) < _GAP**2 * self._area / len(self.points)
        distances = np.where(np.isfinite(gaps) & (is_over | is_beside), heights, np.nan)
        doubtful = np.flatnonzero(np.isfinite(gaps) & ~is_over)
        farthest_first = self._tree.query(xyz[doubtful], _FACES_TRIED)[1].T[:0:-1]
        for others in farthest_first:
            heights, is_over = self._over(xyz[doubtful], others)
            distances[doubtful[is_over]] = heights[is_over]
            nearest[doubtful[is_over]] = others[is_over]
        return distances, self.points.facing[nearest]

    def _over(self, xyz: np.ndarray, samples: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Each point's height over the triangle of a sample, and whether it lies over that triangle."""
        assert self.points.faces is not None and self.points.facing is not None
        corners = self.points.faces[samples]
        normals = self.points.facing[samples]
        sides = np.roll(corners, -1, axis=1) - corners
        offsets = xyz[:, None] - corners
        insides = np.einsum("nki,ni->nk", np.cross(sides, offsets), normals)
        is_over = (insides > -_ON_EDGE * insides.sum(axis=1, keepdims=True)).all(axis=1)
        return np.einsum("ni,ni->n", offsets[:, 0], normals), is_over
