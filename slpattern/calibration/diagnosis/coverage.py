"""Which parts of an image the views have covered."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import cv2
import numpy as np

from slpattern.geometry.camera import Camera, model_of
from slpattern.geometry.immutable import unchangeable
from slpattern.plots.calibration import draw_coverage
from slpattern.plots.drawing import SIDE, scaled, shape_for

_MAP_SIDE = 240  # samples along the longer side: finer than any advice
ZONES = (
    ("top left", "top", "top right"),
    ("left", "middle", "right"),
    ("bottom left", "bottom", "bottom right"),
)
_GAP = 0.6  # a zone that is covered less than this is worth another photograph
_CIRCLE_DEG = 95.0  # from the axis: about as far as a fisheye shows anything


@dataclass(frozen=True, eq=False)
class Coverage:
    """How many views cover each part of an image. A view covers the outline of its corners."""

    points: tuple[np.ndarray, ...]
    size: tuple[int, int]
    _lens: Camera | None = None

    @classmethod
    def of(cls, points: Sequence[np.ndarray], size: tuple[int, int], lens: Camera | None = None) -> Coverage:
        """From the image points (N, 2) of each view, and the image's (width, height).

        If the `lens` is a fisheye, the dark corners beyond its circle do not count.
        """
        return cls(tuple(unchangeable(each) for each in points if len(each)), size, lens)

    @property
    def share(self) -> float:
        """The share of the image that at least one view covers."""
        return float(self._covered[~self._dark].mean())

    @property
    def gaps(self) -> tuple[str, ...]:
        """The ninths of the image that are largely bare, such as "top left"."""
        return tuple(
            name
            for names, band in zip(ZONES, np.array_split(self._covered | self._dark, 3), strict=True)
            for name, zone in zip(names, np.array_split(band, 3, axis=1), strict=True)
            if zone.size and zone.mean() < _GAP
        )

    def draw(self, title: str = "Coverage") -> np.ndarray:
        """An RGB picture: red where no view reaches, greener with each that does, and a dot a corner."""
        return draw_coverage(
            self._counts(SIDE), self._dark, self.points, self.size, f"{title}: {self.share:.0%}"
        )

    @cached_property
    def _covered(self) -> np.ndarray:
        return self._counts(_MAP_SIDE) > 0

    @cached_property
    def _dark(self) -> np.ndarray:
        rows, cols = self._covered.shape
        if self._lens is None or not model_of(self._lens).angular:
            return np.zeros((rows, cols), bool)
        pixels = (np.indices((cols, rows)).T + 0.5) * np.divide(self.size, (cols, rows)) - 0.5
        return ~(self._lens.rays(pixels)[..., 2] > np.cos(np.radians(_CIRCLE_DEG))) & ~self._covered

    def _counts(self, side: int) -> np.ndarray:
        counts = np.zeros(shape_for(self.size, side), np.int32)
        for points in self.points:
            outline = cv2.convexHull(np.rint(scaled(points, self.size, counts)).astype(np.int32))
            inside = np.zeros(counts.shape, np.uint8)
            cv2.fillConvexPoly(inside, outline, (1,))
            counts += inside
        return counts
