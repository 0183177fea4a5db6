"""Take out the error that the pixel grid itself gives to a corner of tiny cells.

A sharp lens passes detail finer than the pixels, which folds back as moiré and moves corners by up to a tenth
of a pixel, alike for many neighbours. So the corner is drawn as such a camera would see it, and that drawing
is fitted too. As much of its error is taken off as its residual shows in the real one.
"""

from __future__ import annotations

import math

import numpy as np

from slpattern.compute.kernels import inline, kernel
from slpattern.compute.simd import LANES, Lanes, clamp, load, spread, store, total
from slpattern.decode.detect.pyramid import WHITE, Pyramid
from slpattern.decode.fit.corner import Corner, cell_area, in_cells, in_pixels, square
from slpattern.decode.fit.model import LOOK_TERMS
from slpattern.decode.fit.photometric import Bench, fit, fitted_shift, is_rough, new_bench
from slpattern.decode.fit.templates import TILES
from slpattern.decode.fit.window import EXACT, note_blur, sample

SIDE = LANES  # of the drawing, in pixels
STEPS_PER_PIXEL = 3  # along each axis, at which the drawing is sampled
SHARE_GAIN = 1.15  # a tone curve makes the real residual less like the drawn one, but no weaker
MOST_SHARE = 1.2
LARGEST_CELL_PX = 5.3  # on larger cells the moiré is weak, and differs from corner to corner

_COLUMNS = np.arange(SIDE, dtype=np.float32)[None]


def new_sketch(templates: np.ndarray) -> Bench:
    """A bench whose image is the drawing."""
    return new_bench(
        Pyramid(np.zeros(SIDE * SIDE, np.uint16), np.array([[0, SIDE, SIDE]], np.int64)), templates
    )


@inline
def is_aliased(corner: Corner) -> bool:
    """Whether a corner's cells are tiny, and its window is clean and fits in the drawing."""
    longest = max(square(corner.step_u), square(corner.step_v))
    return cell_area(corner) < LARGEST_CELL_PX**2 and longest < (SIDE / 2.8) ** 2 and not is_rough(corner)


@kernel
def unalias(bench: Bench, sketch: Bench, corner: Corner, drawn: Corner) -> None:
    """Correct a corner that `bench` has just fitted; `drawn` is a copy of its record to work in."""
    drawn.point += complex(SIDE // 2 - round(corner.point.real), SIDE // 2 - round(corner.point.imag))
    drawn.bend_uu = drawn.bend_vv = drawn.bend_uv = 0
    for j in range(5):
        for i in range(5):
            sketch.window.signs[j, i] = bench.window.signs[j, i]
    _draw(sketch, drawn)
    blur = sketch.window.blur
    note_blur(drawn, 1 / 12, SIDE, SIDE, blur)  # a pixel's own square
    drawn.blur_uu, drawn.blur_vv, drawn.blur_uv = blur[0], blur[1], blur[2]
    sample(sketch.pyramid, drawn, EXACT, sketch.window)
    for tile in range(TILES):
        store(sketch.window.taper, tile, load(bench.window.taper, tile))
    fit(sketch, drawn, LOOK_TERMS)
    shared, own = spread(0.0), spread(0.0)
    for tile in range(TILES):
        weighted = load(sketch.system.residual, tile) * load(sketch.window.taper, tile)
        shared += weighted * load(bench.system.residual, tile)
        own += weighted * load(sketch.system.residual, tile)
    share = total(shared) / corner.contrast / (total(own) / drawn.contrast)
    shift = fitted_shift(sketch.system)
    if share > 0:
        corner.point -= in_pixels(corner, shift.real, shift.imag) * min(SHARE_GAIN * share, MOST_SHARE)


@inline
def _draw(sketch: Bench, corner: Corner) -> None:
    right, down = in_cells(corner, 1 + 0j), in_cells(corner, 1j)
    sharpness = STEPS_PER_PIXEL * math.sqrt(cell_area(corner))  # edges are a step wide
    reach = int(0.75 * (abs(corner.step_u.imag) + abs(corner.step_v.imag))) + 2
    for row in range(max(SIDE // 2 - reach, 0), min(SIDE // 2 + reach + 1, SIDE)):
        grey = spread(0.0)
        for j in range(STEPS_PER_PIXEL):
            for i in range(STEPS_PER_PIXEL):
                x = load(_COLUMNS, 0) + ((i + 0.5) / STEPS_PER_PIXEL - 0.5 - corner.point.real)
                y = row + (j + 0.5) / STEPS_PER_PIXEL - 0.5 - corner.point.imag
                u, v = x * right.real + y * down.real, x * right.imag + y * down.imag
                grey += _pattern(sketch, corner.polarity, u, v, sharpness)
        grey *= 1 / STEPS_PER_PIXEL**2
        store(sketch.window.x, 0, (grey + grey * grey * corner.swell) * (WHITE / 3) + WHITE / 2)
        for column in range(SIDE):
            sketch.pyramid.pixels[row * SIDE + column] = sketch.window.x[0, column]


@inline
def _pattern(sketch: Bench, polarity: int, u: Lanes, v: Lanes, sharpness: float) -> Lanes:
    """The sharp pattern within two cells of a corner, from −1 to 1."""
    grey = _stripes(u, sharpness) * _stripes(v, sharpness) * polarity
    radius = sketch.templates[0].mark / 2
    for place in range(1, 25, 2):
        j, i = divmod(place, 5)
        if sketch.window.signs[j, i]:
            du, dv = u - (i - 2) / 2, v - (j - 2) / 2
            inside = clamp((radius**2 - du * du - dv * dv) * (sharpness / (2 * radius)) + 0.5, 0.0, 1.0)
            grey += (sketch.window.signs[j, i] - grey) * inside
    return grey


@inline
def _stripes(u: Lanes, sharpness: float) -> Lanes:
    slope = 2 * sharpness
    return (
        clamp(u * slope, -1.0, 1.0)
        * clamp((1.0 - u) * slope, -1.0, 1.0)
        * clamp((1.0 + u) * slope, -1.0, 1.0)
    )
