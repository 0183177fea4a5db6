"""The window around a corner: the image sampled along the board's axes, and the blurred picture beside it.

Along those axes the picture is made of rectangles, so its blur is a product of two profiles.
"""

from __future__ import annotations

import math
from typing import Annotated, Any

import numpy as np

from slpattern.compute.intrinsics import floor_within
from slpattern.compute.kernels import inline, kernel
from slpattern.compute.plane import clip, cross, square
from slpattern.compute.simd import (
    LANES,
    RAMP,
    Vector,
    bilinear,
    broadcast,
    clamp,
    load,
    minimum,
    store,
    total,
    vector_field,
)
from slpattern.decode.boards.corner import Corner, Picture
from slpattern.decode.detect.pyramid import HALVED, ORIGINAL, WHITE, Pyramid, in_level, level_image

MOST_SAMPLES = 64  # along each axis
MOST_VECTORS = MOST_SAMPLES * MOST_SAMPLES // LANES
BLOCK = 4  # samples a side that count as one measurement
_ROW_VECTORS = MOST_SAMPLES // LANES
_MOST_TILES = 22  # across two squares with markers of 7×7 bits
_SPACING_PX = 1.3  # of a level, between samples: any wider, and a sharp edge would fall between them
_BLURRED_PX = 0.9  # of a level: an image with so much blur loses nothing by being read there
_TAPER = 0.15  # squares over which the weight falls to nothing, so that no edge enters a window abruptly
_SUPPORT = math.sqrt(11)  # of the bell (1 − t²)⁴, in its standard deviations
LEAST_BLUR_PX = 0.25  # a pixel's own width gives 0.29
MOST_BLUR = 0.3  # squares: the picture is drawn from the four squares at the corner only

VALUE, D_U, D_V, D_UV, D_BLUR_U, D_BLUR_V = range(6)
LEVEL, SLOPE, WIDENING = range(3)  # a profile, and its derivatives by the place and by the log of the blur

WINDOW = np.dtype(
    [
        vector_field("samples", MOST_VECTORS),  # row by row
        vector_field("weights", MOST_VECTORS),
        vector_field("drawn", MOST_VECTORS, 6),  # the blurred picture, and its derivatives
        vector_field("u", _ROW_VECTORS),
        vector_field("v", _ROW_VECTORS),
        vector_field("strips", _MOST_TILES, _ROW_VECTORS, 3),  # each row of tiles, blurred along u
        vector_field("edges", _MOST_TILES + 1, _ROW_VECTORS, 3),  # a blurred step at each cut along v
        ("row_vectors", np.int64),
        ("rows", np.int64),
        ("level", np.int64),
        ("added_u", np.float64),  # the blur that the level adds, as a variance in squares²
        ("added_v", np.float64),
        ("pixel_u", np.float64),  # the size of the image's pixel, in squares
        ("pixel_v", np.float64),
        ("oversampling", np.float64),  # samples to one pixel of the level
    ],
)
Window = Annotated[Any, WINDOW]


@inline
def row_v(window: Window, row: int) -> float:
    return window.v[row // LANES, row % LANES]


@kernel
def lay_out(pyramid: Pyramid, corner: Corner, most_samples: int, window: Window) -> None:
    """Choose a level that `most_samples` a side can cover, and the places of the samples."""
    span_u = corner.reach[0] + corner.reach[1]
    span_v = corner.reach[2] + corner.reach[3]
    needed_u = span_u * math.sqrt(square(corner.step_u)) / _SPACING_PX
    needed_v = span_v * math.sqrt(square(corner.step_v)) / _SPACING_PX
    blur_px = math.sqrt(
        max(min(corner.blur_u * square(corner.step_u), corner.blur_v * square(corner.step_v)), 0)
    )
    number = ORIGINAL
    for coarser in range(HALVED, len(pyramid.levels)):
        scale = pyramid.levels[coarser].scale
        if max(needed_u, needed_v) > most_samples * scale / 2 or blur_px > _BLURRED_PX * scale:
            number = coarser
    level = pyramid.levels[number]
    window.level = number
    window.row_vectors = floor_within(needed_u / level.scale / LANES + 1, 1, most_samples // LANES)
    window.rows = BLOCK * floor_within(needed_v / level.scale / BLOCK + 1, 3, most_samples // BLOCK)
    columns = window.row_vectors * LANES
    for i in range(_ROW_VECTORS):
        middles = load(RAMP, 0) + (i * LANES + 0.5)
        store(window.u, i, middles * (span_u / columns) - corner.reach[0])
        store(window.v, i, middles * (span_v / window.rows) - corner.reach[2])
    area = abs(cross(corner.step_u, corner.step_v)) + 1e-9
    window.pixel_u = math.sqrt(square(corner.step_v)) / area
    window.pixel_v = math.sqrt(square(corner.step_u)) / area
    window.added_u = level.blur * window.pixel_u**2
    window.added_v = level.blur * window.pixel_v**2
    window.oversampling = columns * window.rows * level.scale**2 / (span_u * span_v * area)


@kernel
def sample(pyramid: Pyramid, corner: Corner, window: Window) -> None:
    """Fill in the samples and their weights. Those outside the image weigh nothing."""
    level = pyramid.levels[window.level]
    image = level_image(pyramid, level)
    shrink = 1 / level.scale
    rim = 0.0 if window.level == ORIGINAL else 0.5  # smoothing mirrors the image at its border
    curve = corner.bend_uu * shrink
    for row in range(window.rows):
        v = row_v(window, row)
        start = in_level(level, corner.point + (corner.step_v + corner.bend_vv * v) * v)
        step = (corner.step_u + corner.bend_uv * v) * shrink
        taper = clip(min(v + corner.reach[2], corner.reach[3] - v) / _TAPER, 0.0, 1.0)
        for i in range(window.row_vectors):
            u = load(window.u, i)
            x = (u * curve.real + step.real) * u + start.real
            y = (u * curve.imag + step.imag) * u + start.imag
            inside = minimum(minimum(x, level.width - 1 - x), minimum(y, level.height - 1 - y)) - rim
            across = minimum(u + corner.reach[0], corner.reach[1] - u) * (1 / _TAPER)
            index = row * window.row_vectors + i
            store(window.samples, index, bilinear(image, x, y) * (1 / WHITE))
            store(window.weights, index, clamp(inside * 2, 0, 1) * clamp(across, 0, 1) * taper)


@inline
def whole_blur(corner: Corner, window: Window) -> tuple[float, float]:
    """The standard deviations along u and v, in squares, of the camera's blur and the level's together."""
    own_u = clip(corner.blur_u, (LEAST_BLUR_PX * window.pixel_u) ** 2, MOST_BLUR**2)
    own_v = clip(corner.blur_v, (LEAST_BLUR_PX * window.pixel_v) ** 2, MOST_BLUR**2)
    return math.sqrt(own_u + window.added_u), math.sqrt(own_v + window.added_v)


@inline
def blurred_step(distance: Vector, blur: float) -> tuple[Vector, Vector, Vector]:
    """A step from 0 to 1 under a bell that is nearly Gaussian, with SLOPE and WIDENING."""
    t = clamp(distance * (1 / (_SUPPORT * blur)), -1, 1)
    t2 = t * t
    level = t * ((((t2 * (35 / 256) - 180 / 256) * t2 + 378 / 256) * t2 - 420 / 256) * t2 + 315 / 256) + 0.5
    bell = (1 - t2) * (1 - t2)
    bell = bell * bell * (315 / 256)
    return level, bell * (1 / (_SUPPORT * blur)), 0 - bell * t


@inline
def cut_at(picture: Picture, corner: Corner, axis: int, tile: int) -> float:
    """Where a tile of the two squares at a corner starts, from that corner. Each side has one marker."""
    side = picture.cuts.shape[1]
    if tile == side:
        return 0.0
    if tile < side:
        return picture.cuts[axis, tile] - 1 + corner.marker_shifts[2 * axis]
    return picture.cuts[axis, tile - side] + corner.marker_shifts[2 * axis + 1]


@kernel
def draw(picture: Picture, corner: Corner, window: Window) -> None:
    """Fill in the blurred picture and its derivatives."""
    blur_u, blur_v = whole_blur(corner, window)
    tiles = 2 * picture.cuts.shape[1]
    _blur_along_u(picture, corner, blur_u, window)
    for i in range((window.rows + LANES - 1) // LANES):
        for tile in range(tiles + 1):
            cut = -1e3 if tile == 0 else 1e3 if tile == tiles else cut_at(picture, corner, 1, tile)
            level, slope, widening = blurred_step(load(window.v, i) - cut, blur_v)
            store(window.edges, (tile, i, LEVEL), level)
            store(window.edges, (tile, i, SLOPE), slope)
            store(window.edges, (tile, i, WIDENING), widening)
    first = 0
    last = 0
    for row in range(window.rows):
        v = row_v(window, row)
        while first + 1 < tiles and cut_at(picture, corner, 1, first + 1) < v - _SUPPORT * blur_v:
            first += 1
        while last + 1 < tiles and cut_at(picture, corner, 1, last + 1) < v + _SUPPORT * blur_v:
            last += 1
        for i in range(window.row_vectors):
            _blur_along_v(window, row, i, first, last, blur_u * blur_v, corner.blur_uv)


@inline
def _blur_along_u(picture: Picture, corner: Corner, blur: float, window: Window) -> None:
    side = picture.cuts.shape[1]
    height, width = picture.greys.shape
    top = (corner.v - 1) * side % height
    left = (corner.u - 1) * side % width
    for i in range(window.row_vectors):
        for strip in range(2 * side):
            row = top + strip if top + strip < height else top + strip - height
            store(window.strips, (strip, i, LEVEL), broadcast(picture.greys[row, left]))
            store(window.strips, (strip, i, SLOPE), broadcast(0.0))
            store(window.strips, (strip, i, WIDENING), broadcast(0.0))
        before = left
        for tile in range(1, 2 * side):
            column = before + 1 if before + 1 < width else 0
            if cut_at(picture, corner, 0, tile) > window.u[i, LANES - 1] + _SUPPORT * blur:
                break
            level, slope, widening = blurred_step(load(window.u, i) - cut_at(picture, corner, 0, tile), blur)
            for strip in range(2 * side):
                row = top + strip if top + strip < height else top + strip - height
                rise = picture.greys[row, column] - picture.greys[row, before]
                if rise:
                    _add(window.strips, strip, i, LEVEL, level * rise)
                    _add(window.strips, strip, i, SLOPE, slope * rise)
                    _add(window.strips, strip, i, WIDENING, widening * rise)
            before = column


@inline
def _add(strips: np.ndarray, strip: int, i: int, part: int, vector: Vector) -> None:
    store(strips, (strip, i, part), load(strips, (strip, i, part)) + vector)


@inline
def _blur_along_v(window: Window, row: int, i: int, first: int, last: int, area: float, skew: float) -> None:
    """Mix the strips from `first` to `last`. The correlation `skew` is taken to first order."""
    edges = window.edges
    block, lane = row // LANES, row % LANES
    value = d_u = d_v = d_uv = d_blur_u = d_blur_v = broadcast(0.0)
    for strip in range(first, last + 1):
        share = edges[strip, block, LEVEL, lane] - edges[strip + 1, block, LEVEL, lane]
        rate = edges[strip, block, SLOPE, lane] - edges[strip + 1, block, SLOPE, lane]
        widening = edges[strip, block, WIDENING, lane] - edges[strip + 1, block, WIDENING, lane]
        level = load(window.strips, (strip, i, LEVEL))
        slope = load(window.strips, (strip, i, SLOPE))
        value += level * share
        d_u += slope * share
        d_v += level * rate
        d_uv += slope * rate
        d_blur_u += load(window.strips, (strip, i, WIDENING)) * share
        d_blur_v += level * widening
    index = row * window.row_vectors + i
    store(window.drawn, (index, VALUE), value + d_uv * (area * skew))
    store(window.drawn, (index, D_U), d_u)
    store(window.drawn, (index, D_V), d_v)
    store(window.drawn, (index, D_UV), d_uv * area)
    store(window.drawn, (index, D_BLUR_U), d_blur_u)
    store(window.drawn, (index, D_BLUR_V), d_blur_v)


@kernel
def moments(window: Window, side_u: float, side_v: float) -> tuple[float, float, float, float, float]:
    """Where u·side_u + v·side_v ≥ 0: the means and variances of picture and image, and their covariance."""
    weight = drawn = seen = drawn_squared = seen_squared = product = broadcast(0.0)
    for row in range(window.rows):
        if row_v(window, row) * side_v < 0:
            continue
        for i in range(window.row_vectors):
            index = row * window.row_vectors + i
            w = load(window.weights, index) * clamp(load(window.u, i) * (side_u * 1e6) + 1, 0, 1)
            m = load(window.drawn, (index, VALUE))
            y = load(window.samples, index)
            weight += w
            drawn += w * m
            seen += w * y
            drawn_squared += w * m * m
            seen_squared += w * y * y
            product += w * m * y
    share = 1 / (float(total(weight)) + 1e-9)
    mean_drawn = total(drawn) * share
    mean_seen = total(seen) * share
    return (
        mean_drawn,
        mean_seen,
        max(total(drawn_squared) * share - mean_drawn**2, 1e-9),
        max(total(seen_squared) * share - mean_seen**2, 1e-9),
        total(product) * share - mean_drawn * mean_seen,
    )
