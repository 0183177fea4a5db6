"""Draw what was found over the image."""

from __future__ import annotations

from collections.abc import Sequence

import cv2
import numpy as np
from numpy.typing import ArrayLike

from slpattern.decode.detect.image import as_rgb
from slpattern.decode.detection import Detection

# One for each copy, from Okabe and Ito's palette, which colour-blind people can tell apart.
COLOURS = ((0, 200, 140), (240, 160, 0), (86, 180, 233), (220, 110, 170), (240, 228, 66), (213, 94, 0))
LABEL_SPACING_PX = 110  # in an image 1000 pixels wide
_FRACTION_BITS = 4  # OpenCV draws at sixteenths of a pixel


def draw_overlay(image: ArrayLike, detections: Sequence[Detection]) -> np.ndarray:
    """An RGB uint8 copy of the image, with each corner, the lattice that joins them, and some (u, v)."""
    picture = as_rgb(image)
    for number, found in enumerate(found for found in detections if found):
        colour = COLOURS[number % len(COLOURS)]
        links = _links(found)
        cell_px = float(np.median(np.linalg.norm(links[:, 0] - links[:, 1], axis=1))) if len(links) else 10.0
        if cell_px >= 8:
            draw_lines(picture, links, colour, max(round(cell_px / 30), 1))
        draw_dots(picture, found.image_points, colour, max(cell_px / 8, 0.8))
        _draw_labels(picture, found, cell_px)
    return picture


def draw_dots(picture: np.ndarray, points: np.ndarray, colour: tuple[int, int, int], radius: float) -> None:
    """Draw a dot on each of the (N, 2) points."""
    size = round(radius * 2**_FRACTION_BITS)
    for centre in _fixed(points).tolist():
        cv2.circle(picture, centre, size, colour, -1, cv2.LINE_AA, _FRACTION_BITS)


def draw_lines(picture: np.ndarray, ends: np.ndarray, colour: tuple[int, int, int], width: int = 1) -> None:
    """Draw a line between each of the (N, 2, 2) pairs of points."""
    if len(ends):
        cv2.polylines(picture, list(_fixed(ends)), False, colour, width, cv2.LINE_AA, _FRACTION_BITS)


def _fixed(points: np.ndarray) -> np.ndarray:
    return np.rint(points * 2**_FRACTION_BITS).astype(np.int32)


def _links(found: Detection) -> np.ndarray:
    """(N, 2, 2) the image points of neighbours in one region."""
    u, v = np.rint(found.pattern_points).astype(int).T
    grid = np.full((v.max() + 2, u.max() + 2), -1)
    grid[v, u] = np.arange(len(found))
    first, second = np.tile(np.arange(len(found)), 2), np.concatenate([grid[v, u + 1], grid[v + 1, u]])
    pairs = np.column_stack([first, second])[second >= 0]
    if len(found.region_index):
        pairs = pairs[found.region_index[pairs[:, 0]] == found.region_index[pairs[:, 1]]]
    return found.image_points[pairs]


def _draw_labels(picture: np.ndarray, found: Detection, cell_px: float) -> None:
    scale = max(picture.shape[1] / 1000, 0.8)
    every = next((n for n in (1, 2, 5, 10, 20, 50) if n * cell_px >= LABEL_SPACING_PX * scale), 100)
    chosen = ~(np.rint(found.pattern_points) % every).any(axis=1)
    font, size, stroke = cv2.FONT_HERSHEY_SIMPLEX, 0.42 * scale, max(round(scale), 1)
    for (u, v), (x, y) in zip(found.pattern_points[chosen], np.rint(found.image_points[chosen]), strict=True):
        text, left, bottom = f"{u:.0f},{v:.0f}", int(x) + 2, int(y) - 2
        (width, height), _ = cv2.getTextSize(text, font, size, stroke)
        cv2.rectangle(picture, (left, bottom - height - 4), (left + width + 4, bottom + 2), (20, 20, 20), -1)
        cv2.putText(picture, text, (left + 2, bottom - 1), font, size, (255, 255, 255), stroke, cv2.LINE_AA)
