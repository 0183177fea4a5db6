"""A short cut for `blind_fit`, from two vectors of samples, where a corner is plain to see.

One holds the window's middle tile, which places the corner. The other holds each mark and each cell twice.
"""

from __future__ import annotations

import math

import numpy as np

from slpattern.compute.kernels import inline, kernel
from slpattern.compute.plane import square
from slpattern.compute.simd import LANES, Vector, bilinear, load, store, total, totals
from slpattern.decode.detect.pyramid import WHITE, Level, Pyramid, in_level, level_image
from slpattern.decode.fit.corner import (
    STEP_U,
    STEP_V,
    UNKNOWN,
    Corner,
    in_pixels,
    is_disturbed,
    rough_variance,
)
from slpattern.decode.fit.marks import SUREST
from slpattern.decode.fit.model import blurred_tile, choose_template
from slpattern.decode.fit.templates import MIDDLE_TILE, SAMPLE_U, SAMPLE_V, Template
from slpattern.decode.fit.window import QUICK, Window, choose_level, note_sampling_blur
from slpattern.decode.fit.workspace import Workspace

FAINTEST_MARK = 0.4  # what blur must leave of a mark
CONVERGED, FARTHEST = 0.06, 0.15  # cells
LEAST_CLEAR, MOST_CLEAR = 0.6, 1.7  # the size of a reading that leaves no doubt
LONGEST_CELL = 16.0  # pixels of the level: on longer cells the samples lie too far apart

_MARKS = np.column_stack([STEP_U, STEP_V]) / 2
_CELLS = _MARKS + np.roll(_MARKS, 1, axis=0)  # in the order of `marks.cell_greys`
_SPOTS = np.vstack([_MARKS * 0.92, _MARKS * 1.08, _CELLS * 0.85, _CELLS * 1.05])
_REACH = float(_SPOTS.max()) + FARTHEST
_SPOTS_U, _SPOTS_V = np.ascontiguousarray(_SPOTS.T[:, None], np.float32)


@kernel
def coarse_fit(work: Workspace, corner: Corner) -> int:
    """Move `corner` onto the corner nearby and give the code of its marks, or UNKNOWN if
    anything is unclear.
    """
    pyramid, window = work.pyramid, work.windows[0]
    level = pyramid.levels[choose_level(pyramid, corner, QUICK)]
    note_sampling_blur(corner, level.blur, 1, 1, window)
    choose_template(corner, window)
    template = work.templates[window.template]
    if not (template.mark_level > FAINTEST_MARK and _suits(level, corner)):
        return UNKNOWN
    for _ in range(2):
        middle = _sample(pyramid, level, corner, load(SAMPLE_U, MIDDLE_TILE), load(SAMPLE_V, MIDDLE_TILE))
        store(window.grey, 0, _sample(pyramid, level, corner, load(_SPOTS_U, 0), load(_SPOTS_V, 0)))
        code = _read_spots(template, window, corner)
        shift = _fit_middle(template, window, corner, middle)
        if not square(shift) < FARTHEST**2:
            break
        corner.point += in_pixels(corner, shift)
        if square(shift) < CONVERGED**2:
            corner.variance = rough_variance(corner)
            return code if corner.contrast > 0 and not is_disturbed(corner) else UNKNOWN
    return UNKNOWN


@inline
def _suits(level: Level, corner: Corner) -> bool:
    """Whether the level has the samples close enough together, and all of them inside it."""
    if max(square(corner.step_u), square(corner.step_v)) > (LONGEST_CELL * level.scale) ** 2:
        return False
    point, a, b, reach = in_level(level, corner.point), corner.step_u, corner.step_v, _REACH / level.scale
    x, y = (abs(a.real) + abs(b.real)) * reach + 1, (abs(a.imag) + abs(b.imag)) * reach + 1
    return x < point.real < level.width - 1 - x and y < point.imag < level.height - 1 - y


@inline
def _sample(pyramid: Pyramid, level: Level, corner: Corner, u: Vector, v: Vector) -> Vector:
    point, a, b = (
        in_level(level, corner.point),
        corner.step_u * (1 / level.scale),
        corner.step_v * (1 / level.scale),
    )
    x, y = u * a.real + v * b.real + point.real, u * a.imag + v * b.imag + point.imag
    return bilinear(level_image(pyramid, level), x, y) * (1 / WHITE)


@inline
def _read_spots(template: Template, window: Window, corner: Corner) -> int:
    """As `marks.read_marks`, from the spots in the window's first tile."""
    spots, code, clear = window.grey, 0, True
    for k in range(4):
        first = spots[0, 8 + k] + spots[0, 12 + k]
        second = spots[0, 8 + (k + 1 & 3)] + spots[0, 12 + (k + 1 & 3)]
        edge = (second - first) * corner.polarity * (0.5 - (k & 1))
        above = (spots[0, k] + spots[0, 4 + k] - (first + second) / 2) / edge
        reading = (
            above * template.cell_level - corner.response * template.response_gap[k & 1]
        ) / template.mark_level
        clear &= (abs(reading) > LEAST_CLEAR) & (abs(reading) < MOST_CLEAR) & (edge > 0)
        code |= (reading > 0) << k
        corner.marks[k] = math.copysign(SUREST, reading)
        window.signs[2 + STEP_V[k], 2 + STEP_U[k]] = math.copysign(1.0, reading)
    return code if clear else UNKNOWN


@inline
def _fit_middle(template: Template, window: Window, corner: Corner, grey: Vector) -> complex:
    """Give the shift in cells. On this tile the terms are so nearly orthogonal that each is fitted alone."""
    value, d_u, d_v, _, _, _ = blurred_tile(template, corner, window, 1, 1)
    slope = value * (2 * corner.response) + 1.0
    model, d_u, d_v = value + value * value * corner.response, d_u * slope, d_v * slope
    model, grey = model - total(model) / LANES, grey - total(grey) / LANES
    seen, expected, norm_u, norm_v = totals(grey * model, model * model, d_u * d_u, d_v * d_v)
    corner.contrast = seen / expected
    residual = grey * (expected / seen) - model
    u, v = -total(residual * d_u) / norm_u, -total(residual * d_v) / norm_v
    residual += d_u * u + d_v * v
    corner.misfit = math.sqrt(total(residual * residual) / LANES)
    return complex(u, v)
