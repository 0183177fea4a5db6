"""Take out the error that the pixel grid itself gives to a corner of tiny cells.

A sharp lens passes detail finer than the pixels, which folds back as moiré and moves corners by up to a tenth
of a pixel, alike for many neighbours. So the corner is drawn as such a camera would see it, and that drawing
is fitted too. As much of its error is taken off as its residual shows in the real one.
"""

from __future__ import annotations

import math

import numpy as np

from slpattern.compute.kernels import inline, kernel
from slpattern.compute.plane import clip, square
from slpattern.compute.simd import LANES, RAMP, Vector, broadcast, clamp, load, store, total
from slpattern.compute.threads import per_thread
from slpattern.decode.detect.pyramid import BOXED, WHITE, Pyramid, new_pyramid
from slpattern.decode.fit.corner import TINY_CELL_PX, Corner, cell_area, in_cells, in_pixels, is_disturbed
from slpattern.decode.fit.model import BLUR_TERMS, choose_template
from slpattern.decode.fit.photometric import fit, fitted_shift
from slpattern.decode.fit.templates import TILES
from slpattern.decode.fit.window import EXACT, note_sampling_blur, sample
from slpattern.decode.fit.workspace import Workspace, new_room

SIDE = LANES  # of the drawing, in pixels
STEPS_PER_PIXEL = 3  # along each axis, at which the drawing is sampled


def own_drawing(templates: np.ndarray) -> Workspace:
    """The calling thread's workspace whose image is the drawing."""
    pyramid, room = _own_canvas()
    return Workspace(pyramid, templates, *room)


@per_thread
def _own_canvas() -> tuple[Pyramid, tuple[np.ndarray, np.ndarray]]:
    return new_pyramid(SIDE, SIDE), new_room()


@inline
def is_aliased(corner: Corner) -> bool:
    """Whether a corner's cells are tiny, and its window is clean and fits in the drawing."""
    longest = max(square(corner.step_u), square(corner.step_v))
    return cell_area(corner) < TINY_CELL_PX**2 and longest < (SIDE / 2.8) ** 2 and not is_disturbed(corner)


@kernel
def remove_aliasing(work: Workspace, drawing: Workspace, corner: Corner, drawn: Corner) -> None:
    """Correct a corner that `work` has just fitted; `drawn` is a copy of its record to work in."""
    window, system = drawing.windows[0], drawing.systems[0]
    whole_pixels = complex(math.floor(corner.point.real + 0.5), math.floor(corner.point.imag + 0.5))
    drawn.point += complex(SIDE // 2, SIDE // 2) - whole_pixels
    drawn.bend_uu = drawn.bend_vv = drawn.bend_uv = 0
    for j in range(5):
        for i in range(5):
            window.signs[j, i] = work.windows[0].signs[j, i]
    _draw(drawing, drawn)
    note_sampling_blur(drawn, 1 / 12, SIDE, SIDE, window)  # a pixel's own square
    drawn.blur_uu, drawn.blur_vv, drawn.blur_uv = (
        window.sampling_blur[0],
        window.sampling_blur[1],
        window.sampling_blur[2],
    )
    sample(drawing.pyramid, drawn, EXACT, window)
    choose_template(drawn, window)
    for tile in range(TILES):
        store(window.taper, tile, load(work.windows[0].taper, tile))
    fit(drawing.templates[window.template], window, system, drawn, BLUR_TERMS)
    shared, own = broadcast(0.0), broadcast(0.0)
    for tile in range(TILES):
        weighted = load(system.residual, tile) * load(window.taper, tile)
        shared += weighted * load(work.systems[0].residual, tile)
        own += weighted * load(system.residual, tile)
    share = total(shared) / corner.contrast / (total(own) / drawn.contrast)
    corner.point -= in_pixels(corner, fitted_shift(system)) * clip(share, 0, 1)


@inline
def _draw(drawing: Workspace, corner: Corner) -> None:
    """Fill the level that tiny cells are sampled from: the means of 2×2 pixels."""
    right, down = in_cells(corner, 1 + 0j), in_cells(corner, 1j)
    sharpness = STEPS_PER_PIXEL * math.sqrt(cell_area(corner))  # edges are a step wide
    reach = 0.75 * (abs(corner.step_u.imag) + abs(corner.step_v.imag)) + 2
    pair, start, above = drawing.windows[0].grey, drawing.pyramid.levels[BOXED].start, broadcast(0.0)
    for row in range(SIDE):
        grey = broadcast(0.0)
        for step in range(STEPS_PER_PIXEL**2 if abs(row - SIDE // 2) <= reach else 0):
            x = load(RAMP, 0) + ((step % STEPS_PER_PIXEL + 0.5) / STEPS_PER_PIXEL - 0.5 - corner.point.real)
            y = row + (step // STEPS_PER_PIXEL + 0.5) / STEPS_PER_PIXEL - 0.5 - corner.point.imag
            u, v = x * right.real + y * down.real, x * right.imag + y * down.imag
            grey += _pattern(drawing, corner.polarity, u, v, sharpness) * (1 / STEPS_PER_PIXEL**2)
        grey = (grey + grey * grey * corner.response) * (WHITE / 12) + WHITE / 8
        store(pair, 0, clamp(grey + above, 0.0, WHITE / 2))
        for column in range(SIDE - 1 if row else 0):
            drawing.pyramid.pixels[start + (row - 1) * (SIDE - 1) + column] = (
                pair[0, column] + pair[0, column + 1]
            )
        above = grey


@inline
def _pattern(drawing: Workspace, polarity: float, u: Vector, v: Vector, sharpness: float) -> Vector:
    """The sharp pattern within two cells of a corner, from −1 to 1."""
    grey = _stripes(u, sharpness) * _stripes(v, sharpness) * polarity
    radius = drawing.templates[0].mark / 2
    for place in range(1, 25, 2):
        j, i = place // 5, place % 5
        if drawing.windows[0].signs[j, i]:
            du, dv = u - (i - 2) / 2, v - (j - 2) / 2
            inside = clamp((radius**2 - du * du - dv * dv) * (sharpness / (2 * radius)) + 0.5, 0.0, 1.0)
            grey += (drawing.windows[0].signs[j, i] - grey) * inside
    return grey


@inline
def _stripes(u: Vector, sharpness: float) -> Vector:
    slope = 2 * sharpness
    return (
        clamp(u * slope, -1.0, 1.0)
        * clamp((1.0 - u) * slope, -1.0, 1.0)
        * clamp((1.0 + u) * slope, -1.0, 1.0)
    )
