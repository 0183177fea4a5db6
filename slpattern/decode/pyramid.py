"""An image at every scale."""

from __future__ import annotations

from typing import NamedTuple

import cv2
import numpy as np

from slpattern.decode.compiled import inline

WHITE = 65535
SMALLEST_LEVEL_PX = 12  # four cells of three pixels: less shows no lattice


class Pyramid(NamedTuple):
    """Level L is the image smoothed and halved L times; its pixel (x, y) lies at (x, y)·2^L in the image."""

    pixels: np.ndarray
    """uint16: all levels, one after another."""
    starts: np.ndarray
    widths: np.ndarray
    heights: np.ndarray


@inline
def level_image(pyramid: Pyramid, level: int) -> tuple[int, int, int]:
    """Where a level starts in `pixels`, its width and its height."""
    return pyramid.starts[level], pyramid.widths[level], pyramid.heights[level]


def level_view(pyramid: Pyramid, level: int) -> np.ndarray:
    """One level as a (height, width) array."""
    start, width, height = pyramid.starts[level], pyramid.widths[level], pyramid.heights[level]
    return pyramid.pixels[start : start + width * height].reshape(height, width)


def build_pyramid(grey: np.ndarray) -> Pyramid:
    """The pyramid of an image from `as_grey`, stretched so that its brightest pixel is WHITE."""
    shapes = [grey.shape]
    while min(shapes[-1]) >= 2 * SMALLEST_LEVEL_PX:
        shapes.append(tuple((side + 1) // 2 for side in shapes[-1]))
    heights, widths = np.array(shapes, np.int64).T.copy()
    ends = np.cumsum(heights * widths)
    pyramid = Pyramid(np.empty(ends[-1], np.uint16), ends - heights * widths, widths, heights)
    _stretch(grey, level_view(pyramid, 0))
    for level in range(1, len(shapes)):
        cv2.pyrDown(level_view(pyramid, level - 1), dst=level_view(pyramid, level))
    return pyramid


def _stretch(grey: np.ndarray, out: np.ndarray) -> None:
    darkest, brightest = cv2.minMaxLoc(grey)[:2]
    if grey.dtype == np.float32:
        black = min(darkest, 0.0)
        gain = WHITE / (brightest - black) if brightest > black else 0.0
        cv2.addWeighted(grey, gain, grey, 0, -black * gain, dst=out, dtype=cv2.CV_16U)
    else:
        np.multiply(grey, np.uint16(WHITE // max(brightest, 1)), out=out)
