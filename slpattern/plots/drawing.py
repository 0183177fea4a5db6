"""What the pictures of coverage, residuals and depth have in common. All are RGB uint8."""

from __future__ import annotations

import math
from collections.abc import Sequence

import cv2
import numpy as np
from numpy.typing import ArrayLike

from slpattern.plots.colours import Scale, heat

SIDE = 960
"""The longer side of a picture, whatever the image's size."""
BACKGROUND, INK = (24, 26, 30), (232, 232, 232)

_SHIFT = 4  # OpenCV draws at sixteenths of a pixel
_CAPTION_HEIGHT, _CAPTION_INDENT, _CAPTION_BASELINE = 30, 10, 20
_BAR_HEIGHT, _TICK_GAP, _MOST_TICKS = 20, 130, 5
_FONT, _FONT_SCALE = cv2.FONT_HERSHEY_SIMPLEX, 0.5


def shape_for(size: tuple[int, int], side: int = SIDE) -> tuple[int, int]:
    """(rows, cols) of a picture with the proportions of an image of (width, height)."""
    width, height = (max(round(each * side / max(size)), 1) for each in size)
    return height, width


def blank(size: tuple[int, int]) -> np.ndarray:
    """An empty picture for an image of (width, height)."""
    return np.full((*shape_for(size), 3), BACKGROUND, np.uint8)


def scaled(points: np.ndarray, size: tuple[int, int], picture: np.ndarray) -> np.ndarray:
    """Points of an image of (width, height) as points of the picture."""
    return (points + 0.5) * np.divide(picture.shape[1::-1], size) - 0.5


def dots(picture: np.ndarray, points: np.ndarray, colours: ArrayLike, *, radius: float) -> None:
    """Draw discs, in one colour or one each."""
    for centre, colour in zip(_fixed(points), _each(colours, points), strict=True):
        cv2.circle(picture, centre, round(radius * 2**_SHIFT), colour, cv2.FILLED, cv2.LINE_AA, _SHIFT)


def strokes(picture: np.ndarray, starts: np.ndarray, ends: np.ndarray, colours: ArrayLike) -> None:
    """Draw lines, in one colour or one each."""
    for start, end, colour in zip(_fixed(starts), _fixed(ends), _each(colours, starts), strict=True):
        cv2.line(picture, start, end, colour, 1, cv2.LINE_AA, _SHIFT)


def label(picture: np.ndarray, text: str, point: np.ndarray, colour: ArrayLike) -> None:
    """Write a word with its middle at a point."""
    x, y = np.rint(point).astype(int).tolist()
    left = x - cv2.getTextSize(text, _FONT, _FONT_SCALE, 1)[0][0] // 2
    cv2.putText(
        picture,
        text,
        (left, y + _CAPTION_BASELINE // 4),
        _FONT,
        _FONT_SCALE,
        np.asarray(colour).tolist(),
        1,
        cv2.LINE_AA,
    )


def captioned(picture: np.ndarray, text: str) -> np.ndarray:
    """The picture with a line of ASCII text below it."""
    strip = np.full((_CAPTION_HEIGHT, picture.shape[1], 3), BACKGROUND, np.uint8)
    width = cv2.getTextSize(text, _FONT, _FONT_SCALE, 1)[0][0] + 2 * _CAPTION_INDENT
    scale = _FONT_SCALE * min(1, picture.shape[1] / width)
    cv2.putText(strip, text, (_CAPTION_INDENT, _CAPTION_BASELINE), _FONT, scale, INK, 1, cv2.LINE_AA)
    return np.vstack([picture, strip])


def with_colour_bar(
    picture: np.ndarray,
    low: float,
    high: float,
    unit: str,
    *,
    log: bool = False,
    flip: bool = False,
    scale: Scale = heat,
) -> np.ndarray:
    """The picture with a colour scale below it: from `low` in blue to `high` in red, or with
    `flip` the other way.
    """
    width = picture.shape[1]
    strip = np.full((_BAR_HEIGHT + _CAPTION_HEIGHT, width, 3), BACKGROUND, np.uint8)
    strip[_BAR_HEIGHT // 3 : _BAR_HEIGHT] = scale(np.linspace(flip, not flip, width))
    count = min(max(width // _TICK_GAP, 2), _MOST_TICKS)
    ticks = (np.geomspace if log else np.linspace)(low, high, count)
    decimals = max(0, 1 - math.floor(math.log10(max(abs(ticks[1] - ticks[0]), 1e-9))))
    for share, value in zip(np.linspace(0, 1, count), ticks, strict=True):
        text = f"{value:.2g} {unit}" if log else f"{value:z.{decimals}f} {unit}"
        left = round(share * (width - cv2.getTextSize(text, _FONT, _FONT_SCALE, 1)[0][0]))
        cv2.putText(
            strip, text, (left, _BAR_HEIGHT + _CAPTION_BASELINE), _FONT, _FONT_SCALE, INK, 1, cv2.LINE_AA
        )
        strip[_BAR_HEIGHT : _BAR_HEIGHT + _BAR_HEIGHT // 4, round(share * (width - 1))] = INK
    return np.vstack([picture, strip])


def stacked(pictures: Sequence[np.ndarray]) -> np.ndarray:
    """Pictures one above the other."""
    width = max(picture.shape[1] for picture in pictures)
    return np.vstack([np.pad(p, ((0, 0), (0, width - p.shape[1]), (0, 0))) for p in pictures])


def _fixed(points: np.ndarray) -> list[list[int]]:
    return np.rint(np.clip(points, -SIDE, 2 * SIDE) * 2**_SHIFT).astype(int).tolist()


def _each(colours: ArrayLike, points: np.ndarray) -> list[list[int]]:
    return np.broadcast_to(colours, (len(points), 3)).tolist()
