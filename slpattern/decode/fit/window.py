"""Resample the image around a corner onto the window of `templates`."""

from __future__ import annotations

import math
from typing import Annotated, Any

import numpy as np

from slpattern.compute.intrinsics import floor_within
from slpattern.compute.kernels import inline, kernel
from slpattern.compute.plane import cross, dot, square
from slpattern.compute.simd import bilinear, broadcast, clamp, load, minimum, store, vector_field
from slpattern.decode.detect.pyramid import (
    BOXED,
    HALVED,
    ORIGINAL,
    WHITE,
    Level,
    Pyramid,
    in_level,
    level_image,
)
from slpattern.decode.fit.corner import TINY_CELL_PX, Corner, cell_area
from slpattern.decode.fit.templates import SAMPLE_U, SAMPLE_V, SPACING, TILES

# A halved level is taken once a sample spans this many of its pixels: for a quick look, and for an exact fit.
QUICK, EXACT = 0.9, 2.0
BOXED_SPAN_PX = 1.7  # from this span on, the box adds less blur than a sample's own width would
# A sample is the mean of several taps. With wider gaps between them, in pixels, some pixels would go unused.
WIDEST_GAP, WIDEST_EXACT_GAP = 1.9, 1.25
SHARP_PX, SHARP_GAP = 0.4, 1.0  # with less blur than the first, an edge could move unseen between wider taps
DIAGONAL_AREA = 3.1  # pixels: a smaller sample is covered by two of its 2×2 taps
MOST_TAPS = 8  # along one axis; reached only by cells that are four times as long as wide

WINDOW = np.dtype(
    [
        vector_field("grey", TILES),  # from 0 to 1
        vector_field("seen", TILES),  # 1 inside the image, 0 outside
        vector_field("taper", TILES),  # the weight of each sample before outliers are known
        vector_field("x", TILES),  # where each sample lies in the level
        vector_field("y", TILES),
        ("sampling_blur", np.float64, 3),  # the covariance uu, vv, uv in cells² that sampling adds
        ("blur", np.float64, 3),  # that and the image's own, within what the templates cover
        ("template", np.int64),  # the index of the one whose blur is most like it
        ("signs", np.float32, (5, 5)),  # [2 + j, 2 + i] the mark (i/2, j/2) cells away: ±1, or 0 if unknown
        ("readings", np.float32, 4),  # of the corner's own marks
    ],
    align=True,
)
Window = Annotated[Any, WINDOW]


@inline
def choose_level(pyramid: Pyramid, corner: Corner, care: float) -> int:
    """The coarsest level that is sharp enough; `care` is QUICK or EXACT."""
    area = cell_area(corner)
    span = SPACING * area / math.sqrt(max(square(corner.step_u), square(corner.step_v)))
    # On tiny cells and sharp edges, an exact fit would see the interpolation's kinks, which the box hides.
    kinked = (area < TINY_CELL_PX**2) | is_sharp(corner)
    level = BOXED if span > BOXED_SPAN_PX or (care == EXACT and kinked) else ORIGINAL
    for coarser in range(HALVED, len(pyramid.levels)):
        if not span > care * pyramid.levels[coarser].scale:
            break
        level = coarser
    return level


@inline
def is_sharp(corner: Corner) -> bool:
    return (corner.blur_uu + corner.blur_vv) * cell_area(corner) < 2 * SHARP_PX**2


@kernel
def sample(pyramid: Pyramid, corner: Corner, care: float, window: Window) -> None:
    """Fill `window` from around `corner`."""
    number = choose_level(pyramid, corner, care)
    level = pyramid.levels[number]
    a, b, image = (
        corner.step_u * (1 / level.scale),
        corner.step_v * (1 / level.scale),
        level_image(pyramid, level),
    )
    _place_samples(level, corner, window)
    gaps = SPACING / (WIDEST_EXACT_GAP if number != BOXED and care == EXACT else WIDEST_GAP)
    gaps = SPACING / SHARP_GAP if care == EXACT and is_sharp(corner) else gaps
    taps_u = 1 + floor_within(math.sqrt(square(a)) * gaps, 0, MOST_TAPS - 1)
    taps_v = 1 + floor_within(math.sqrt(square(b)) * gaps, 0, MOST_TAPS - 1)
    diagonal = (taps_u == 2) & (taps_v == 2) & (abs(cross(a, b)) * SPACING**2 < DIAGONAL_AREA)
    gap_u, gap_v, across = a * (SPACING / taps_u), b * (SPACING / taps_v), 1 if diagonal else taps_u
    for j in range(taps_v):
        for i in range(across):
            tap = gap_u * (i + j * diagonal + (1 - taps_u) / 2) + gap_v * (j + (1 - taps_v) / 2)
            for tile in range(TILES):
                grey = bilinear(image, load(window.x, tile) + tap.real, load(window.y, tile) + tap.imag)
                store(window.grey, tile, load(window.grey, tile) + grey * (1 / (WHITE * across * taps_v)))
    note_sampling_blur(corner, level.blur, taps_u, taps_v, window)
    window.sampling_blur[2] += diagonal * (SPACING / 4) ** 2


@inline
def _place_samples(level: Level, corner: Corner, window: Window) -> None:
    shrink = 1 / level.scale
    point, a, b = in_level(level, corner.point), corner.step_u * shrink, corner.step_v * shrink
    uu, vv, uv = corner.bend_uu * shrink, corner.bend_vv * shrink, corner.bend_uv * shrink
    left, top = (abs(a.real) + abs(b.real)) * SPACING / 2, (abs(a.imag) + abs(b.imag)) * SPACING / 2
    right, bottom = level.width - 1 - left, level.height - 1 - top
    for tile in range(TILES):
        u, v = load(SAMPLE_U, tile), load(SAMPLE_V, tile)
        x = u * (a.real + u * uu.real + v * uv.real) + v * (b.real + v * vv.real) + point.real
        y = u * (a.imag + u * uu.imag + v * uv.imag) + v * (b.imag + v * vv.imag) + point.imag
        room = minimum(minimum(x - left, right - x), minimum(y - top, bottom - y))
        store(window.x, tile, x)
        store(window.y, tile, y)
        store(window.seen, tile, clamp(room * 2.0 + 1.0, 0.0, 1.0))
        store(window.grey, tile, broadcast(0.0))


@inline
def note_sampling_blur(corner: Corner, variance_px: float, taps_u: int, taps_v: int, window: Window) -> None:
    """Express a round blur in cells. A few taps blur less than the full square that templates assume."""
    a, b = corner.step_u, corner.step_v
    variance = variance_px / cross(a, b) ** 2
    window.sampling_blur[0] = variance * square(b) - SPACING**2 / (12 * taps_u * taps_u)
    window.sampling_blur[1] = variance * square(a) - SPACING**2 / (12 * taps_v * taps_v)
    window.sampling_blur[2] = -variance * dot(a, b)
