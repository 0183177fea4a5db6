"""Least-squares matching of facets between the image and the reference, with a facet in each lane.

The reference is warped into the image by the facet's quadric. Gauss–Newton steps then fit the quadric
together with the light: an offset, a gain, a slope of the shading, a bend of the levels, and more or less
blur.
"""

from __future__ import annotations

from typing import Annotated, Any, NamedTuple

import numpy as np

from slpattern.compute.kernels import ArrayOf, Floats, Floats2D, entry, inline
from slpattern.compute.plane import clip
from slpattern.compute.simd import (
    LANES,
    Vector,
    bilinear,
    broadcast,
    load,
    maximum,
    new_records,
    square_root,
    store,
    vector_field,
)
from slpattern.compute.threads import Span, per_thread, share_out
from slpattern.scanning.dense import columns
from slpattern.scanning.dense.facets import Facets
from slpattern.scanning.dense.reference import WHITE
from slpattern.scanning.dense.stereo import Stereo
from slpattern.scanning.dense.window import MOST_SAMPLES, Window, window_for

# The unknowns: the light, and then the quadric backwards, so that the last pivot gives the centre's variance.
_OFFSET, _GAIN, _BEND, _BLURRING, _SHADING_X, _SHADING_Y = range(6)
_LIGHT = 6
_UNKNOWNS = _LIGHT + columns.TERMS
_LAST = _UNKNOWNS - 1
_SLOPE_SCALE = 0.6  # of a central difference, which finds only five sixths of a sharp edge's slope
_LEAST_CORRELATION = 0.3
# Priors: the standard deviation of the change over a cell, of the light and of half the slope.
_SHADING, _CURVATURE = 0.2, 0.025
_DARK = 0.6  # the level at which shading has no effect is this far below grey
_SHARE_VECTORS = 4

_WORK = np.dtype(
    [
        vector_field("facet", columns.COUNT),
        vector_field("ray", 3, 2),  # at the centre, and by x and y
        vector_field("far", 3, 3),  # likewise, the homogeneous texel at no disparity
        vector_field("normal", _UNKNOWNS, _UNKNOWNS + 1),
        vector_field("step", _UNKNOWNS),
        vector_field("seen", MOST_SAMPLES),
        vector_field("shown", MOST_SAMPLES),  # from −½ for black to ½ for white
        vector_field("residual", MOST_SAMPLES),
        vector_field("rows", MOST_SAMPLES, _UNKNOWNS + 1),  # of the Jacobian, and the difference
    ]
)
Work = Annotated[Any, _WORK]


class Pair(NamedTuple):
    image: Floats2D
    """The working image, linear in light."""
    reference: tuple[Annotated[np.ndarray, ArrayOf(np.uint16)], int, int, int]
    """As `bilinear` takes it."""
    stereo: Stereo
    window: Window
    cell: float
    """The usual size of one in the image."""
    area: float
    """The usual `Facets.area`."""
    curvature: float = _CURVATURE


def new_pair(
    image: np.ndarray, reference: np.ndarray, stereo: Stereo, cell: float, cell_texels: float
) -> Pair:
    height, width = reference.shape
    area = float(cell_texels / cell) ** 2
    return Pair(image, (reference.ravel(), 0, width, height), stereo, window_for(cell), cell, area)


def narrowed(pair: Pair) -> Pair:
    """For narrow things, which also curve more."""
    return pair._replace(window=window_for(pair.cell, narrow=True), curvature=3 * _CURVATURE)


def step(pair: Pair, facets: Facets, slope: float, threads: int) -> None:
    """Take one step with each facet. `slope` is the standard deviation of its slopes from the prediction."""
    shading = _SHADING / pair.cell
    curvature = pair.curvature / pair.cell
    light = [10, 10, 0.3, 1, shading, shading]
    shape = [curvature, 1.5 * curvature, curvature, slope, slope, 1]
    priors = np.array(light + shape, np.float32) ** -2

    def some(span: Span) -> None:
        _step(pair, facets.table[span[0] * LANES : span[1] * LANES], priors, _own_work())

    share_out(some, -(-len(facets) // LANES), _SHARE_VECTORS, threads)


@per_thread
def _own_work() -> np.void:
    return new_records(_WORK, 1)[0]


@entry
def _step(pair: Pair, facets: Floats2D, priors: Floats, work: Work) -> None:
    window = pair.window
    for sample in range(len(window.beside), len(window.offsets)):
        store(work.residual, sample, broadcast(0))
    for first in range(0, len(facets), LANES):
        for lane in range(LANES):
            _gather(pair, window, facets[min(first + lane, len(facets) - 1)], lane, work)
        _warp(pair, window, work)
        _regress(len(window.beside), work)
        _linearise(pair, window, work)
        _accumulate(len(window.beside), priors, work)
        _solve(work)
        _assess(window, work)
        for lane in range(min(LANES, len(facets) - first)):
            for field in range(columns.COUNT):
                facets[first + lane, field] = work.facet[field, lane]


@inline
def _gather(pair: Pair, window: Window, facet: np.ndarray, lane: int, work: Work) -> None:
    height, width = pair.image.shape
    rays = pair.stereo.rays
    radius = window.radius
    for field in range(columns.COUNT):
        work.facet[field, lane] = facet[field]
    x = int(clip(facet[columns.X], radius - 1, width - radius - 1))
    y = int(clip(facet[columns.Y], radius - 1, height - radius - 1))
    for axis in range(2):
        work.ray[0, axis, lane] = (rays[y, x, axis] + rays[y + 1, x + 1, axis]) / 2
        work.ray[1, axis, lane] = (rays[y, x + 2, axis] - rays[y, x - 1, axis]) / 3
        work.ray[2, axis, lane] = (rays[y + 2, x, axis] - rays[y - 1, x, axis]) / 3
    for pixel in range(len(window.beside)):
        work.seen[pixel, lane] = pair.image[y + window.pixels[pixel, 1], x + window.pixels[pixel, 0]]


@inline
def _texel(pair: Pair, work: Work, axis: int, x: np.float32, y: np.float32, disparity: Vector) -> Vector:
    """One of its three homogeneous coordinates."""
    far = load(work.far, (0, axis)) + load(work.far, (1, axis)) * x + load(work.far, (2, axis)) * y
    return far + disparity * pair.stereo.projection[axis, 3]


@inline
def _warp(pair: Pair, window: Window, work: Work) -> None:
    matrix = pair.stereo.projection
    facet = work.facet
    for axis in range(3):
        for part in range(3):
            far = load(work.ray, (part, 0)) * matrix[axis, 0] + load(work.ray, (part, 1)) * matrix[axis, 1]
            store(work.far, (part, axis), far + matrix[axis, 2] * (part == 0))
    for sample in range(len(window.offsets)):
        x, y = window.offsets[sample, 0], window.offsets[sample, 1]
        by_x = (
            load(facet, columns.SLOPE_X)
            + load(facet, columns.CURVE_XX) * x
            + load(facet, columns.CURVE_XY) * y
        )
        by_y = load(facet, columns.SLOPE_Y) + load(facet, columns.CURVE_YY) * y
        disparity = load(facet, columns.DISPARITY) + by_x * x + by_y * y
        scale = 1 / _texel(pair, work, 2, x, y, disparity)
        u, v = _texel(pair, work, 0, x, y, disparity) * scale, _texel(pair, work, 1, x, y, disparity) * scale
        store(work.shown, sample, bilinear(pair.reference, u, v) * (1 / WHITE) - 0.5)


@inline
def _flow(pair: Pair, work: Work) -> tuple[Vector, Vector]:
    """The step in the image that moves a texel as far as a unit of disparity does. It also sets `AREA`."""
    zero = np.float32(0)
    value = load(work.facet, columns.DISPARITY)
    matrix = pair.stereo.projection
    far = work.far
    scale = 1 / _texel(pair, work, 2, zero, zero, value)
    u, v = _texel(pair, work, 0, zero, zero, value) * scale, _texel(pair, work, 1, zero, zero, value) * scale
    u_d, v_d = matrix[0, 3] - u * matrix[2, 3], matrix[1, 3] - v * matrix[2, 3]
    by_x, by_y = load(work.facet, columns.SLOPE_X), load(work.facet, columns.SLOPE_Y)
    u_x = load(far, (1, 0)) - u * load(far, (1, 2)) + u_d * by_x
    v_x = load(far, (1, 1)) - v * load(far, (1, 2)) + v_d * by_x
    u_y = load(far, (2, 0)) - u * load(far, (2, 2)) + u_d * by_y
    v_y = load(far, (2, 1)) - v * load(far, (2, 2)) + v_d * by_y
    area = u_x * v_y - u_y * v_x
    store(work.facet, columns.AREA, area * scale * scale)
    return (u_d * v_y - v_d * u_y) / area, (v_d * u_x - u_d * v_x) / area


@inline
def _regress(count: int, work: Work) -> None:
    """Set `CONTRAST`, `GREY` and `MODULATION`, by regression of the image on the reference."""
    seen = shown = seen_squares = shown_squares = products = broadcast(0)
    first = load(work.seen, 0)
    for pixel in range(count):
        level = load(work.seen, pixel) - first
        white = load(work.shown, pixel)
        seen += level
        seen_squares += level * level
        shown += white
        shown_squares += white * white
        products += level * white
    spread = maximum(shown_squares - shown * shown / count, 1e-12)
    least = square_root((seen_squares - seen * seen / count) / spread) * _LEAST_CORRELATION
    contrast = maximum((products - seen * shown / count) / spread, least)
    store(work.facet, columns.GREY, first + (seen - contrast * shown) / count)
    store(work.facet, columns.MODULATION, square_root(spread / count))
    store(work.facet, columns.CONTRAST, contrast)


@inline
def _linearise(pair: Pair, window: Window, work: Work) -> None:
    beside = window.beside
    scale = 1 / load(work.facet, columns.CONTRAST)
    flow_x, flow_y = _flow(pair, work)
    for pixel in range(len(beside)):
        x = window.offsets[pixel, 0]
        y = window.offsets[pixel, 1]
        row = work.rows[pixel]
        left, right = load(work.shown, beside[pixel, 0]), load(work.shown, beside[pixel, 1])
        above, below = load(work.shown, beside[pixel, 2]), load(work.shown, beside[pixel, 3])
        here = load(work.shown, pixel)
        change = ((right - left) * flow_x + (below - above) * flow_y) * _SLOPE_SCALE
        store(row, _OFFSET, broadcast(1))
        store(row, _GAIN, here)
        store(row, _BEND, here * here)
        store(row, _BLURRING, (left + right + above + below - here * 4) * 0.5)
        store(row, _SHADING_X, (here + _DARK) * x)
        store(row, _SHADING_Y, (here + _DARK) * y)
        store(row, _LAST - 5, change * (y * y))
        store(row, _LAST - 4, change * (x * y))
        store(row, _LAST - 3, change * (x * x))
        store(row, _LAST - 2, change * y)
        store(row, _LAST - 1, change * x)
        store(row, _LAST, change)
        store(row, _UNKNOWNS, (load(work.seen, pixel) - load(work.facet, columns.GREY)) * scale - here)


@inline
def _accumulate(count: int, priors: np.ndarray, work: Work) -> None:
    """The upper triangle of the normal equations, four pixels at a time."""
    normal = work.normal
    rows = work.rows
    noise = load(work.facet, columns.MISFIT) * load(work.facet, columns.MISFIT)
    for i in range(_UNKNOWNS):
        for j in range(i, _UNKNOWNS + 1):
            store(normal, (i, j), broadcast(0))
        store(normal, (i, i), noise * priors[i])
    for term in range(columns.TERMS):
        off = load(work.facet, columns.PREDICTED + term) - load(work.facet, columns.DISPARITY + term)
        store(normal, (_LAST - term, _UNKNOWNS), noise * priors[_LAST - term] * off)
    for p in range(0, count, 4):
        for i in range(_UNKNOWNS):
            a = load(rows, (p, i))
            b = load(rows, (p + 1, i))
            c = load(rows, (p + 2, i))
            d = load(rows, (p + 3, i))
            for j in range(i, _UNKNOWNS + 1):
                total = load(normal, (i, j)) + a * load(rows, (p, j)) + b * load(rows, (p + 1, j))
                store(normal, (i, j), total + c * load(rows, (p + 2, j)) + d * load(rows, (p + 3, j)))


@inline
def _solve(work: Work) -> None:
    normal = work.normal
    for k in range(_UNKNOWNS):
        inverse = 1 / load(normal, (k, k))
        for i in range(k + 1, _UNKNOWNS):
            factor = load(normal, (k, i)) * inverse
            for j in range(i, _UNKNOWNS + 1):
                store(normal, (i, j), load(normal, (i, j)) - factor * load(normal, (k, j)))
    for k in range(_LAST, -1, -1):
        rest = load(normal, (k, _UNKNOWNS))
        for j in range(k + 1, _UNKNOWNS):
            rest -= load(normal, (k, j)) * load(work.step, j)
        store(work.step, k, rest / load(normal, (k, k)))


@inline
def _assess(window: Window, work: Work) -> None:
    """Take the step, and describe the residuals that it leaves."""
    count = len(window.beside)
    facet = work.facet
    squares = ripples = worst = moved = broadcast(0)
    for pixel in range(count):
        light = shift = broadcast(0)
        for i in range(_LIGHT):
            light += load(work.rows, (pixel, i)) * load(work.step, i)
        for i in range(_LIGHT, _UNKNOWNS):
            shift += load(work.rows, (pixel, i)) * load(work.step, i)
        residual = load(work.rows, (pixel, _UNKNOWNS)) - light - shift
        store(work.residual, pixel, residual)
        squares += residual * residual
        moved += shift * shift
    for pixel in range(count):
        spot = load(work.residual, pixel)
        for side in range(4):
            spot += load(work.residual, window.beside[pixel, side])
        ripple = load(work.residual, pixel) * 5 - spot
        worst = maximum(worst, spot * spot)
        ripples += ripple * ripple
    for term in range(columns.TERMS):
        column = columns.DISPARITY + term
        store(facet, column, load(facet, column) + load(work.step, _LAST - term))
    noise = squares / (count - _UNKNOWNS)
    store(facet, columns.VARIANCE, noise / load(work.normal, (_LAST, _LAST)))
    store(facet, columns.MISFIT, square_root(noise))
    store(facet, columns.WORST_SPOT, square_root(worst) / 5)
    store(facet, columns.NOISE, square_root(ripples / (20 * count)))
    store(facet, columns.LAST_STEP, square_root(moved / count))
    store(facet, columns.BLUR, load(work.step, _BLURRING))
    store(facet, columns.RESPONSE, load(work.step, _BEND))
