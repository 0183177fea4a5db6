"""An image at every scale."""

from __future__ import annotations

from collections.abc import Callable
from itertools import pairwise
from typing import Annotated, Any, NamedTuple

import cv2
import numpy as np

from slpattern.compute.kernels import ArrayOf, Indices, entry, inline
from slpattern.compute.simd import LANES
from slpattern.compute.threads import Span, share_out

WHITE = 65535
SMALLEST_LEVEL_PX = 12  # four cells of three pixels: less shows no lattice
SHARE_PIXELS = 400_000  # fewer are done before another thread wakes

# The first two levels are the image and the mean of each 2×2 of its pixels, of which one sample is as good as
# four. Each further level is the image smoothed and halved once more.
ORIGINAL, BOXED, HALVED = range(3)

LEVEL = np.dtype(
    [
        ("start", np.int64),  # in `Pyramid.pixels`
        ("width", np.int64),
        ("height", np.int64),
        ("scale", np.float64),  # its pixel (x, y) lies at (x, y)·scale + offset in the image
        ("offset", np.float64),
        ("blur", np.float64),  # the variance, in the image's pixels², that making it and interpolating add
    ]
)
Level = Annotated[Any, LEVEL]
Image = Annotated[np.ndarray, ArrayOf(np.uint16, 2)]


class Pyramid(NamedTuple):
    pixels: Annotated[np.ndarray, ArrayOf(np.uint16)]
    """All levels, one after another, and some spare pixels so that a vector can start at any of theirs."""
    levels: Annotated[np.ndarray, ArrayOf(LEVEL)]


@inline
def level_image(pyramid: Pyramid, level: Level) -> tuple[np.ndarray, int, int, int]:
    """A level as `bilinear` takes it."""
    return pyramid.pixels, level.start, level.width, level.height


@inline
def in_level(level: Level, point: complex) -> complex:
    """A point of the image as one of a level."""
    return (point - complex(level.offset, level.offset)) * (1 / level.scale)


def level_view(pyramid: Pyramid, level: int) -> np.ndarray:
    """One level as a (height, width) array."""
    first, width, height, *_ = pyramid.levels[level].item()
    return pyramid.pixels[first : first + width * height].reshape(height, width)


def image_size(pyramid: Pyramid) -> tuple[int, int]:
    """(width, height) of the image."""
    height, width = level_view(pyramid, ORIGINAL).shape
    return width, height


def detection_levels(pyramid: Pyramid) -> range:
    """Those in which saddles are sought, the coarsest first."""
    return range(len(pyramid.levels) - 1, ORIGINAL, -1)


def new_pyramid(width: int, height: int) -> Pyramid:
    """With its pixels not yet filled in."""
    levels = [(0, width, height, 1, 0, 1 / 6), (width * height, width - 1, height - 1, 1, 0.5, 1 / 4 + 1 / 6)]
    end, scale = width * height + (width - 1) * (height - 1), 2
    while min(width := (width + 1) // 2, height := (height + 1) // 2) >= SMALLEST_LEVEL_PX:
        levels.append((end, width, height, scale, 0, (scale**2 - 1) / 3 + scale**2 / 6))
        end, scale = end + width * height, 2 * scale
    pixels = np.empty(end + 4 * LANES, np.uint16)
    pixels[end:] = 0
    return Pyramid(pixels, np.array(levels, LEVEL))


def build_pyramid(grey: np.ndarray, threads: int) -> Pyramid:
    """The pyramid of an image from `as_grey`, stretched so that its brightest pixel is about WHITE."""
    pyramid = new_pyramid(*grey.shape[::-1])
    original, boxed, *halved = (level_view(pyramid, level) for level in range(len(pyramid.levels)))
    stretch, (height, width) = _stretcher(grey), grey.shape

    def reduce(rows: Span) -> None:
        box_filter(original, rows, boxed)
        if halved:
            halve(
                original, ((rows[0] + 1) // 2, (rows[1] + 1) // 2), np.empty(width + 4, np.int32), halved[0]
            )

    share_out(
        lambda rows: stretch(grey[slice(*rows)], original[slice(*rows)]),
        height,
        SHARE_PIXELS // width,
        threads,
    )
    share_out(reduce, height, SHARE_PIXELS // width, threads)
    for finer, coarser in pairwise(halved):
        halve(finer, (0, len(coarser)), np.empty(width + 4, np.int32), coarser)
    return pyramid


def _stretcher(grey: np.ndarray) -> Callable[[np.ndarray, np.ndarray], object]:
    """What turns some rows of the image into those of ORIGINAL."""
    brightest = float(grey.max())
    if grey.dtype != np.float32:
        return lambda rows, out: np.multiply(rows, np.uint16(WHITE // max(brightest, 1)), out=out)
    black = min(float(grey.min()), 0.0)
    gain = WHITE / (brightest - black) if brightest > black else 0.0
    return lambda rows, out: cv2.addWeighted(rows, gain, rows, 0, -black * gain, dst=out, dtype=cv2.CV_16U)


@entry
def box_filter(image: Image, rows: Span, boxed: Image) -> None:
    """Some rows of the mean of each 2×2 pixels."""
    for y in range(rows[0], min(rows[1], boxed.shape[0])):
        for x in range(boxed.shape[1]):
            upper, lower = (
                image[y, x] + image[y, x + 1] + 1 >> 1,
                image[y + 1, x] + image[y + 1, x + 1] + 1 >> 1,
            )
            boxed[y, x] = upper + lower + 1 >> 1


@entry
def halve(image: Image, rows: Span, sums: Indices, halved: Image) -> None:
    """Some rows of what `cv2.pyrDown` gives, whose threads would go on spinning beside ours.

    `sums` is scratch.
    """
    last, width = image.shape[0] - 1, image.shape[1]
    for y in range(rows[0], rows[1]):
        a, b, c = abs(2 * y - 2), abs(2 * y - 1), 2 * y
        d, e = last - abs(last - 2 * y - 1), last - abs(last - 2 * y - 2)
        for x in range(width):
            sums[x + 2] = image[a, x] + image[e, x] + 4 * (image[b, x] + image[d, x]) + 6 * image[c, x]
        sums[0], sums[1], sums[width + 2], sums[width + 3] = sums[4], sums[3], sums[width], sums[width - 1]
        for x in range(halved.shape[1]):
            outer, inner = sums[2 * x] + sums[2 * x + 4], sums[2 * x + 1] + sums[2 * x + 3]
            halved[y, x] = np.uint32(outer + 4 * inner + 6 * sums[2 * x + 2] + 128) >> 8
