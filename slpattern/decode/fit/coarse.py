"""A short cut for `measure`, from two `Lanes` of samples, where a corner is plain to see.

One holds the window's middle tile, which places the corner. The other holds each mark and each cell twice.
"""

from __future__ import annotations

import math

import numpy as np

from slpattern.compute.kernels import inline, kernel
from slpattern.compute.simd import LANES, Lanes, bilinear, load, store, total
from slpattern.decode.detect.pyramid import WHITE, level_image
from slpattern.decode.fit.corner import NONE, STEPS, Corner, in_cells, in_pixels, scaled, square
from slpattern.decode.fit.marks import SUREST
from slpattern.decode.fit.model import blurred_tile, missing_blur, nearest_template
from slpattern.decode.fit.photometric import LEAST_MISFIT, Bench, rough_variance
from slpattern.decode.fit.templates import MIDDLE_TILE, SAMPLE_U, SAMPLE_V, Template
from slpattern.decode.fit.window import QUICK, level_blur, note_blur, plan_taps

NOISIEST = 0.12  # usual misfit: so few samples cannot average more away
FAINTEST_MARK = 0.4  # what blur must leave of a mark
SETTLED, FARTHEST = 0.04, 0.12  # cells
CLEAR = (0.6, 1.7)  # the size of a reading that leaves no doubt
UNEVEN = 0.3  # an edge's contrast may differ from the four's mean by this share

_MARKS = np.array(STEPS) / 2
_CELLS = _MARKS + np.roll(_MARKS, 1, axis=0)  # in the order of `marks.cell_greys`
_SPOTS = np.vstack([_MARKS * 0.92, _MARKS * 1.08, _CELLS * 0.85, _CELLS * 1.05])
_REACH = float(_SPOTS.max())
_SPOTS_U, _SPOTS_V = np.ascontiguousarray(_SPOTS.T[:, None], np.float32)


@kernel
def glance(bench: Bench, corner: Corner) -> int:
    """Move `corner` onto the corner nearby and give the code of its marks, or NONE if anything is unclear."""
    level, taps_u, taps_v = plan_taps(bench.pyramid, corner, QUICK)
    note_blur(corner, level_blur(level), 1, 1, bench.window.blur)
    template, expected = nearest_template(bench.templates, corner, bench.window), corner.point
    plain = corner.usual_misfit < NOISIEST and template.mark_level > FAINTEST_MARK and taps_u * taps_v <= 2
    if not (plain and _is_inside(bench, corner, level)):
        return NONE
    for _ in range(2):
        middle = _sample(bench, corner, level, load(SAMPLE_U, MIDDLE_TILE), load(SAMPLE_V, MIDDLE_TILE))
        store(bench.window.grey, 0, _sample(bench, corner, level, load(_SPOTS_U, 0), load(_SPOTS_V, 0)))
        code = _read_spots(bench, template, corner)
        shift = _fit_middle(bench, template, corner, middle)
        if not square(shift) < FARTHEST**2:
            break
        corner.point += in_pixels(corner, shift.real, shift.imag)
        if square(shift) < SETTLED**2:
            corner.surprise = math.sqrt(square(in_cells(corner, corner.point - expected)))
            corner.variance = rough_variance(corner)
            return (
                code
                if corner.contrast > 0 and corner.misfit < 1.5 * corner.usual_misfit + LEAST_MISFIT
                else NONE
            )
    return NONE


@inline
def _is_inside(bench: Bench, corner: Corner, level: int) -> bool:
    _, width, height = level_image(bench.pyramid, level)
    point, a, b = scaled(corner.point, 1 / (1 << level)), corner.step_u, corner.step_v
    reach = (_REACH + FARTHEST) / (1 << level)
    x, y = (abs(a.real) + abs(b.real)) * reach + 1, (abs(a.imag) + abs(b.imag)) * reach + 1
    return x < point.real < width - 1 - x and y < point.imag < height - 1 - y


@inline
def _sample(bench: Bench, corner: Corner, level: int, u: Lanes, v: Lanes) -> Lanes:
    start, width, _ = level_image(bench.pyramid, level)
    x = (u * corner.step_u.real + v * corner.step_v.real + corner.point.real) * (1 / (1 << level))
    y = (u * corner.step_u.imag + v * corner.step_v.imag + corner.point.imag) * (1 / (1 << level))
    return bilinear(bench.pyramid.pixels, start, width, x, y) * (1 / WHITE)


@inline
def _read_spots(bench: Bench, template: Template, corner: Corner) -> int:
    """As `marks.read_marks`, from the spots in the window's first tile."""
    spots, code, clear = bench.window.grey, 0, True
    swing = 0.0
    for k in range(4):
        swing += (spots[0, 8 + k] + spots[0, 12 + k]) * corner.polarity * ((k & 1) - 0.5) / 2
    for k in range(4):
        first, second = (
            spots[0, 8 + k] + spots[0, 12 + k],
            spots[0, 8 + (k + 1 & 3)] + spots[0, 12 + (k + 1 & 3)],
        )
        edge = (second - first) * corner.polarity * (0.5 - (k & 1))
        above = (spots[0, k] + spots[0, 4 + k] - (first + second) / 2) / edge
        reading = (
            above * template.cell_level - corner.swell * template.swell_gap[k & 1]
        ) / template.mark_level
        clear &= (CLEAR[0] < abs(reading)) & (abs(reading) < CLEAR[1]) & (abs(edge - swing) < UNEVEN * swing)
        code |= (reading > 0) << k
        corner.marks[k] = math.copysign(SUREST, reading)
        bench.window.signs[2 + STEPS[k][1], 2 + STEPS[k][0]] = math.copysign(1.0, reading)
    return code if clear else NONE


@inline
def _fit_middle(bench: Bench, template: Template, corner: Corner, grey: Lanes) -> complex:
    """Give the shift in cells. On this tile the terms are so nearly orthogonal that each is fitted alone."""
    value, d_u, d_v, d_uu, d_vv, d_uv = blurred_tile(template, corner, bench.window, 1, 1)
    more_uu, more_vv, more_uv = missing_blur(template, corner, bench.window)
    value += d_uu * more_uu + d_vv * more_vv + d_uv * more_uv
    slope = value * (2 * corner.swell) + 1.0
    model, d_u, d_v = value + value * value * corner.swell, d_u * slope, d_v * slope
    model, grey = model - total(model) / LANES, grey - total(grey) / LANES
    corner.contrast = total(grey * model) / total(model * model)
    residual = grey * (1 / corner.contrast) - model
    u, v = -total(residual * d_u) / total(d_u * d_u), -total(residual * d_v) / total(d_v * d_v)
    residual += d_u * u + d_v * v
    corner.misfit = math.sqrt(total(residual * residual) / LANES)
    return complex(u, v)
