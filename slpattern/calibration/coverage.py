"""Which parts of an image the views have covered."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import cv2
import numpy as np

from slpattern.geometry import drawing

_MAP_SIDE = 240  # samples along the longer side: finer than any advice
_ZONES = (
    ("top left", "top", "top right"),
    ("left", "middle", "right"),
    ("bottom left", "bottom", "bottom right"),
)
_GAP = 0.6  # a zone that is covered less than this is worth another photograph
_PLENTY = 4  # views; the picture gets no greener
_BARE, _THIN, _FULL = (96, 44, 48), (44, 84, 72), (60, 176, 112)


@dataclass(frozen=True, eq=False)
class Coverage:
    """How many views cover each part of an image. A view covers the outline of its corners."""

    points: tuple[np.ndarray, ...]
    size: tuple[int, int]

    @classmethod
    def of(cls, points: Sequence[np.ndarray], size: tuple[int, int]) -> Coverage:
        """From the image points (N, 2) of each view, and the image's (width, height)."""
        return cls(tuple(each for each in points if len(each)), size)

    @property
    def share(self) -> float:
        """The share of the image that at least one view covers."""
        return float((self._counts(_MAP_SIDE) > 0).mean())

    @property
    def gaps(self) -> tuple[str, ...]:
        """The ninths of the image that are largely bare, such as "top left"."""
        return tuple(
            name
            for names, band in zip(_ZONES, np.array_split(self._counts(_MAP_SIDE) > 0, 3), strict=True)
            for name, zone in zip(names, np.array_split(band, 3, axis=1), strict=True)
            if zone.size and zone.mean() < _GAP
        )

    def draw(self, title: str = "Coverage") -> np.ndarray:
        """An RGB picture: red where no view reaches, greener with each that does, and a dot a corner."""
        palette = np.vstack([_BARE, np.linspace(_THIN, _FULL, _PLENTY)]).astype(np.uint8)
        picture = palette[np.minimum(self._counts(drawing.SIDE), _PLENTY)]
        for points in self.points:
            drawing.dots(picture, drawing.scaled(points, self.size, picture), drawing.INK, radius=0.8)
        text = f"{title}: {self.share:.0%} in {len(self.points)} views. Red: none; brightest: {_PLENTY}."
        return drawing.captioned(picture, text)

    def _counts(self, side: int) -> np.ndarray:
        counts = np.zeros(drawing.shape_for(self.size, side), np.int32)
        for points in self.points:
            outline = cv2.convexHull(np.rint(drawing.scaled(points, self.size, counts)).astype(np.int32))
            inside = np.zeros(counts.shape, np.uint8)
            cv2.fillConvexPoly(inside, outline, (1,))
            counts += inside
        return counts
