"""Corners over the image that they were found in. All points are (N, 2) pixels."""

from __future__ import annotations

from collections.abc import Iterable
from typing import NamedTuple

import cv2
import numpy as np

Colour = tuple[int, int, int]

# From Okabe and Ito's palette, which colour-blind people can tell apart.
COLOURS = ((0, 200, 140), (240, 160, 0), (86, 180, 233), (220, 110, 170), (240, 228, 66), (213, 94, 0))
LABEL_SPACING_PX = 110  # in an image 1000 pixels wide
LONGEST_SIDE_PX = 4096  # a larger picture of a stage is shrunk, to spare memory
_DIMMED = 0.6  # so that the drawing stands out
_FRACTION_BITS = 4  # OpenCV draws at sixteenths of a pixel


class Dots(NamedTuple):
    points: np.ndarray
    colour: Colour
    radius: float

    def draw(self, picture: np.ndarray) -> None:
        size = round(self.radius * 2**_FRACTION_BITS)
        near = np.hypot(*self.points.T) < 2 * max(picture.shape)
        for centre in _fixed(self.points[near]).tolist():
            cv2.circle(picture, centre, size, self.colour, -1, cv2.LINE_AA, _FRACTION_BITS)


class Lines(NamedTuple):
    ends: np.ndarray
    """(N, 2, 2)."""
    colour: Colour
    width: int

    def draw(self, picture: np.ndarray) -> None:
        if len(self.ends):
            ends = list(_fixed(self.ends))
            cv2.polylines(picture, ends, False, self.colour, self.width, cv2.LINE_AA, _FRACTION_BITS)


def over_dimmed(rgb: np.ndarray, layers: Iterable[Dots | Lines]) -> np.ndarray:
    """A dimmed copy of an image, with the layers drawn in order."""
    picture = cv2.convertScaleAbs(rgb, alpha=_DIMMED)
    for layer in layers:
        layer.draw(picture)
    shrink = LONGEST_SIDE_PX / max(rgb.shape[:2])
    if shrink >= 1:
        return picture
    size = [max(round(side * shrink), 1) for side in picture.shape[1::-1]]
    return cv2.resize(picture, size, interpolation=cv2.INTER_AREA)


def draw_lattice(
    picture: np.ndarray, uv: np.ndarray, xy: np.ndarray, regions: np.ndarray, colour: Colour
) -> None:
    """Draw each corner, a line to each neighbour in its region, and some of the whole numbers (u, v)."""
    links = xy[_neighbours(uv, regions)]
    cell_px = float(np.median(np.linalg.norm(links[:, 0] - links[:, 1], axis=1))) if len(links) else 10.0
    if cell_px >= 8:
        Lines(links, colour, max(round(cell_px / 30), 1)).draw(picture)
    Dots(xy, colour, max(cell_px / 8, 0.8)).draw(picture)
    _draw_labels(picture, uv, xy, cell_px)


def _fixed(points: np.ndarray) -> np.ndarray:
    return np.rint(points * 2**_FRACTION_BITS).astype(np.int32)


def _neighbours(uv: np.ndarray, regions: np.ndarray) -> np.ndarray:
    """(N, 2) the rows of each two neighbours in one region. With no `regions`, all corners are in one."""
    u, v = uv.T
    grid = np.full((v.max() + 2, u.max() + 2), -1)
    grid[v, u] = np.arange(len(uv))
    first = np.tile(np.arange(len(uv)), 2)
    second = np.concatenate([grid[v, u + 1], grid[v + 1, u]])
    pairs = np.column_stack([first, second])[second >= 0]
    return pairs[regions[pairs[:, 0]] == regions[pairs[:, 1]]] if len(regions) else pairs


def _draw_labels(picture: np.ndarray, uv: np.ndarray, xy: np.ndarray, cell_px: float) -> None:
    scale = max(picture.shape[1] / 1000, 0.8)
    every = next((n for n in (1, 2, 5, 10, 20, 50) if n * cell_px >= LABEL_SPACING_PX * scale), 100)
    chosen = ~(uv % every).any(axis=1)
    font = cv2.FONT_HERSHEY_SIMPLEX
    size = 0.42 * scale
    stroke = max(round(scale), 1)
    for (u, v), (x, y) in zip(uv[chosen], np.rint(xy[chosen]).astype(int).tolist(), strict=True):
        text = f"{u},{v}"
        (width, height), _ = cv2.getTextSize(text, font, size, stroke)
        cv2.rectangle(picture, (x + 2, y - height - 6), (x + width + 6, y), (20, 20, 20), -1)
        cv2.putText(picture, text, (x + 4, y - 3), font, size, (255, 255, 255), stroke, cv2.LINE_AA)
