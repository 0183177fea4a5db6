"""The distances between two aligned surfaces, and their map."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import cv2
import numpy as np

from slpattern.geometry.motion import transform
from slpattern.plots import drawing
from slpattern.registration.surfaces.scene.backdrop import Plane
from slpattern.registration.surfaces.shapes.distances import Ruler
from slpattern.registration.surfaces.shapes.patches import area_of
from slpattern.registration.surfaces.shapes.points import AnySurface, Points, points_of, vertices_of
from slpattern.scanning.surface import Surface

_NO_DISTANCE = (96, 98, 104)
_PERCENTILE, _LEAST_LIMIT_MM = 98, 0.01
_ROUND_LIMITS = np.array([1, 2, 4, 6, 10])  # whose halves are round too
_MARGIN = 0.05
_DOT, _MOST_DOT_PX = 1.0, 12  # its radius in pitches of the points, and at most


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
            distances, paint = self.distances, _in_image(self.moving)
        else:
            points = points_of(self.moving, "the moving surface")
            distances, paint = self._of(points.xyz), _along_axis(points)
        known = np.isfinite(distances)
        limit = limit_mm or _round_limit(distances[known])
        colours = np.where(
            known[:, None], drawing.heat(np.nan_to_num(distances) / limit / 2 + 0.5), _NO_DISTANCE
        )
        picture = drawing.with_colour_bar(paint(colours), -limit, limit, "mm")
        return drawing.captioned(
            picture, "Distance from the reference once aligned: red outside, blue inside, grey not compared."
        )

    def _of(self, xyz: np.ndarray) -> np.ndarray:
        with np.errstate(invalid="ignore"):
            aligned = transform(self.motion, xyz)
            for plane in self.stayed:
                aligned[plane.holds(xyz)] = np.nan
        return self.ruler.distances(aligned)


def _round_limit(distances: np.ndarray) -> float:
    needed = max(np.percentile(abs(distances), _PERCENTILE) if len(distances) else 0, _LEAST_LIMIT_MM)
    limits = _ROUND_LIMITS * 10 ** np.floor(np.log10(needed))
    return float(limits[np.searchsorted(limits, needed).clip(max=len(limits) - 1)])


def _in_image(surface: Surface) -> Callable[[np.ndarray], np.ndarray]:
    def paint(colours: np.ndarray) -> np.ndarray:
        picture = np.full((*surface.valid.shape, 3), drawing.BACKGROUND, np.uint8)
        picture[surface.valid] = colours
        size = drawing.shape_for(surface.rig.camera.size)[::-1]
        return np.asarray(cv2.resize(picture, size, interpolation=cv2.INTER_AREA), np.uint8)

    return paint


def _along_axis(points: Points) -> Callable[[np.ndarray], np.ndarray]:
    low, high = np.percentile(points.xyz, [0.1, 99.9], axis=0)
    depth = int(np.argmin((high - low) * (1, 1, 0.5)))  # z, unless that is clearly a poor view
    across, down = (depth + 1) % 3, (depth + 2) % 3
    picture = drawing.blank((4, 3))
    sides, extent = np.array(picture.shape[1::-1]), (high - low)[[across, down]]
    scale = (1 - 2 * _MARGIN) / max(*extent / sides, 1e-12)
    places = (points.xyz - (low + high) / 2)[:, [across, down]] * scale + sides / 2
    reach = int(np.clip(np.ceil(_DOT * scale * np.sqrt(area_of(points) / len(points))), 1, _MOST_DOT_PX))

    def paint(colours: np.ndarray) -> np.ndarray:
        far_first = np.argsort(-points.xyz[:, depth])
        x, y = np.rint(places[far_first].clip(-1, sides)).astype(int).T + 1
        ranks = np.zeros(np.add(picture.shape[:2], 2), np.float32)
        ranks[y, x] = np.arange(1, len(x) + 1)
        dot = cv2.getStructuringElement(cv2.MORPH_ELLIPSE, (2 * reach + 1,) * 2)
        nearest = cv2.dilate(ranks[1:-1, 1:-1], dot).astype(int)
        return np.vstack([drawing.BACKGROUND, colours[far_first]]).astype(np.uint8)[nearest]

    return paint
