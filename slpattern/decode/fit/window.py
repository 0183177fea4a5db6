"""Resample the image around a corner onto the window of `templates`."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from slpattern.compute.kernels import inline, kernel
from slpattern.compute.simd import bilinear, clamp, lanes_field, load, spread, store
from slpattern.decode.detect.pyramid import WHITE, Pyramid, level_image
from slpattern.decode.fit.corner import TINY_CELL_PX, Corner, cell_area, cross, scaled, square
from slpattern.decode.fit.templates import SAMPLE_U, SAMPLE_V, SPACING, TILES

# A sample is the mean of several taps. These are the widest gaps between taps, in pixels of the level used,
# and the fewest pixels that a sample spans before a coarser level is taken.
QUICK, EXACT = (1.8, 0.9), (1.25, 2.0)
DIAGONAL_AREA = 3.1  # pixels: a smaller sample is covered by two of its 2×2 taps
SHARP_PX, SHARP_GAP = 0.55, 0.8  # an edge with less blur could move unseen between wider taps
MOST_TAPS = 8  # along one axis; reached only by cells that are four times as long as wide


WINDOW = np.dtype(
    [
        lanes_field("grey", TILES),  # from 0 to 1
        lanes_field("seen", TILES),  # 1 inside the image, 0 outside
        lanes_field("taper", TILES),  # the weight of each sample before outliers are known
        lanes_field("x", TILES),  # where each sample lies in the pyramid level used
        lanes_field("y", TILES),
        ("blur", np.float32, 3),  # the covariance uu, vv, uv in cells² that sampling adds to the image's own
        ("signs", np.float32, (5, 5)),  # [2 + j, 2 + i] the mark (i/2, j/2) cells away: ±1, or 0 if unknown
        ("readings", np.float32, 4),  # of the corner's own marks
    ]
)
Window = Any  # for annotations: one record of WINDOW


@kernel
def sample(pyramid: Pyramid, corner: Corner, care: tuple[float, float], window: Window) -> None:
    """Fill `window` from around `corner`; `care` is QUICK or EXACT."""
    level, taps_u, taps_v = plan_taps(pyramid, corner, care)
    _place_samples(pyramid, level, corner, window)
    area = cell_area(corner) / (1 << 2 * level)
    if care == EXACT and area < TINY_CELL_PX**2:
        # Samples much finer than pixels would see the interpolation's kinks; taps over a pixel hide them.
        _average_taps(pyramid, level, (1 + 0j, 1j), (2, 2), False, window)
        note_blur(corner, level_blur(level) + 1 / 16, 1, 1, window.blur)
        return
    pitch, diagonal = SPACING / (1 << level), taps_u == taps_v == 2 and area * SPACING**2 < DIAGONAL_AREA
    sides = scaled(corner.step_u, pitch), scaled(corner.step_v, pitch)
    _average_taps(pyramid, level, sides, (taps_u, taps_v), diagonal, window)
    note_blur(corner, level_blur(level), taps_u, taps_v, window.blur)
    if diagonal:
        window.blur[2] += (SPACING / 4) ** 2


@inline
def plan_taps(pyramid: Pyramid, corner: Corner, care: tuple[float, float]) -> tuple[int, int, int]:
    """The level to sample, and the taps of each sample along u and v."""
    widest_gap, least_span = care
    length_u, length_v = math.sqrt(square(corner.step_u)), math.sqrt(square(corner.step_v))
    span = SPACING * cell_area(corner) / max(length_u, length_v)
    level = 0
    while level + 1 < len(pyramid.levels) and span >= least_span * (2 << level):
        level += 1
    if (
        care == EXACT
        and level == 0
        and corner.blur_uu * length_u**2 + corner.blur_vv * length_v**2 < 2 * SHARP_PX**2
    ):
        widest_gap = SHARP_GAP
    gaps = SPACING / (widest_gap * (1 << level))
    return level, min(int(length_u * gaps) + 1, MOST_TAPS), min(int(length_v * gaps) + 1, MOST_TAPS)


@inline
def _place_samples(pyramid: Pyramid, level: int, corner: Corner, window: Window) -> None:
    _, width, height = level_image(pyramid, level)
    shrink = 1.0 / (1 << level)
    point, a, b = scaled(corner.point, shrink), scaled(corner.step_u, shrink), scaled(corner.step_v, shrink)
    uu, vv, uv = (
        scaled(corner.bend_uu, shrink),
        scaled(corner.bend_vv, shrink),
        scaled(corner.bend_uv, shrink),
    )
    left, top = (abs(a.real) + abs(b.real)) * SPACING / 2, (abs(a.imag) + abs(b.imag)) * SPACING / 2
    right, bottom = width - 1 - left, height - 1 - top
    for tile in range(TILES):
        u, v = load(SAMPLE_U, tile), load(SAMPLE_V, tile)
        x = u * (a.real + u * uu.real + v * uv.real) + v * (b.real + v * vv.real) + point.real
        y = u * (a.imag + u * uu.imag + v * uv.imag) + v * (b.imag + v * vv.imag) + point.imag
        store(window.x, tile, x)
        store(window.y, tile, y)
        room = clamp(clamp(x - left, -1.0, right - x), -1.0, clamp(y - top, -1.0, bottom - y))
        store(window.seen, tile, clamp(room * 2.0 + 1.0, 0.0, 1.0))


@inline
def _average_taps(
    pyramid: Pyramid,
    level: int,
    sides: tuple[complex, complex],
    taps: tuple[int, int],
    diagonal: bool,
    window: Window,
) -> None:
    """Spread taps evenly over a parallelogram with these `sides`, in pixels, around each sample."""
    start, width, height = level_image(pyramid, level)
    right, bottom = (width - 1) * (1 - 2e-7), (height - 1) * (1 - 2e-7)  # below the last pixel in float32
    share = 1.0 / (WHITE * taps[1] * (1 if diagonal else taps[0]))
    for tile in range(TILES):
        store(window.grey, tile, spread(0.0))
    for j in range(taps[1]):
        for i in range(j, j + 1) if diagonal else range(taps[0]):
            tap = scaled(sides[0], (i + 0.5) / taps[0] - 0.5) + scaled(sides[1], (j + 0.5) / taps[1] - 0.5)
            for tile in range(TILES):
                x = clamp(load(window.x, tile) + tap.real, 0.0, right)
                y = clamp(load(window.y, tile) + tap.imag, 0.0, bottom)
                grey = bilinear(pyramid.pixels, start, width, x, y)
                store(window.grey, tile, load(window.grey, tile) + grey * share)


@inline
def level_blur(level: int) -> float:
    """The variance in pixels² that halving the image, and interpolating in it, add."""
    pixel_area = 1 << 2 * level
    return (pixel_area - 1) / 3 + pixel_area / 6


@inline
def note_blur(corner: Corner, pixel_variance: float, taps_u: int, taps_v: int, blur: np.ndarray) -> None:
    """Express a round blur in cells. A few taps blur less than the full square that templates assume."""
    a, b = corner.step_u, corner.step_v
    variance = pixel_variance / cross(a, b) ** 2
    blur[0] = variance * square(b) - SPACING**2 / (12 * taps_u * taps_u)
    blur[1] = variance * square(a) - SPACING**2 / (12 * taps_v * taps_v)
    blur[2] = -variance * (a.real * b.real + a.imag * b.imag)
