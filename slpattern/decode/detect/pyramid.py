"""An image at every scale."""

from __future__ import annotations

from typing import NamedTuple

import cv2
import numpy as np

from slpattern.compute.kernels import inline, unsigned

WHITE = 65535
SMALLEST_LEVEL_PX = 12  # four cells of three pixels: less shows no lattice


class Pyramid(NamedTuple):
    """Level L is the image smoothed and halved L times; its pixel (x, y) lies at (x, y)·2^L in the image."""

    pixels: np.ndarray
    """uint16: all levels, one after another."""
    levels: np.ndarray
    """(levels, 3) where each starts in `pixels`, its width and its height."""


@inline
def level_image(pyramid: Pyramid, level: int) -> tuple[int, int, int]:
    """Where a level starts in `pixels`, its width and its height."""
    row = unsigned(level)
    return pyramid.levels[row, 0], pyramid.levels[row, 1], pyramid.levels[row, 2]


def level_view(pyramid: Pyramid, level: int) -> np.ndarray:
    """One level as a (height, width) array."""
    start, width, height = pyramid.levels[level].tolist()
    return pyramid.pixels[start : start + width * height].reshape(height, width)


def build_pyramid(grey: np.ndarray) -> Pyramid:
    """The pyramid of an image from `as_grey`, stretched so that its brightest pixel is about WHITE."""
    (height, width), end = grey.shape, 0
    levels: list[tuple[int, int, int]] = []
    while not levels or min(width, height) >= SMALLEST_LEVEL_PX:
        levels.append((end, width, height))
        end, width, height = end + width * height, (width + 1) // 2, (height + 1) // 2
    pyramid = Pyramid(np.empty(end, np.uint16), np.array(levels, np.int64))
    _stretch(grey, level_view(pyramid, 0))
    for level in range(1, len(levels)):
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
