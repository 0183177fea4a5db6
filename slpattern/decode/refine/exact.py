"""The most exact fit of one corner whose marks and warp are known, and its expected error."""

from __future__ import annotations

import math

import numpy as np

from slpattern.compute.kernels import inline, kernel
from slpattern.compute.simd import LANES, clamp, load, store, total
from slpattern.decode.fit.codebook import OUTSIDE
from slpattern.decode.fit.corner import TINY_CELL_PX, Corner, cell_area, in_pixels, square, squared_bend
from slpattern.decode.fit.least_squares import UNIT_0, UNIT_1
from slpattern.decode.fit.model import ALL_TERMS, LIGHT_TERMS, SHIFT_U, SHIFT_V, total_blur
from slpattern.decode.fit.photometric import (
    ERROR_PER_MISFIT,
    Bench,
    adopt_look,
    core_misfit,
    disturbance,
    fit,
    fitted_shift,
    is_rough,
    refit_without_outliers,
    residual_rms,
    weakest_edge,
)
from slpattern.decode.fit.templates import MIDDLE_TILE, SAMPLE_U, SAMPLE_V, SPACING, TILES
from slpattern.decode.fit.window import EXACT, sample

MOST_STEPS, MOST_ROUGH_STEPS = 6, 2
SETTLED = 0.015  # cells: a smaller step needs no second
SETTLED_PX = 0.04  # nor on large cells, where a step is too long or short by the error of the blur
SETTLED_BLUR = 0.3  # a share of its variance
REWEIGHTINGS = 2
LARGE_CELL_PX = 15  # what the model lacks costs a share of a cell, so larger ones get all its terms

# The expected error, fitted to simulated views.
NOISE_AREA_PX = 1.5  # over which interpolation spreads a pixel's noise
ERROR_PER_DISTURBANCE = 0.12  # cells
ERROR_IF_UNSEEN = 0.8  # blurs, for a core that lies wholly outside the image

# A wide window averages more noise, and a narrow one follows a bent surface better.
WIDEST, WIDE, NARROW = range(3)
_TAPERS = np.array(
    [np.exp(-(((SAMPLE_U**2 + SAMPLE_V**2) / reach**2) ** 1.5)) for reach in (0.95, 0.72, 0.48)]
)
BENT = 0.008  # cells by which a neighbour leaves the straight lattice


@kernel
def fit_exactly(bench: Bench, codes: np.ndarray, corner: Corner) -> None:
    """Move the corner to where the marks in `bench.window.signs` fit best, and note its variance."""
    large = cell_area(corner) > LARGE_CELL_PX**2 or not bench.templates[0].mark
    terms = ALL_TERMS if large else LIGHT_TERMS
    settled = min(SETTLED, SETTLED_PX / math.sqrt(cell_area(corner))) if large else SETTLED
    suspect_blur = large and not is_rough(corner)  # if what fitted a coarser window misses this one
    for step in range(MOST_STEPS):
        sample(bench.pyramid, corner, EXACT, bench.window)
        _write_taper(bench, codes, corner)
        fit(bench, corner, terms)
        if suspect_blur and is_rough(corner):
            adopt_look(bench, corner, 1.0)
            fit(bench, corner, terms)
        suspect_blur, rough = False, is_rough(corner)
        if rough:
            refit_without_outliers(bench, corner, ALL_TERMS, REWEIGHTINGS)
        shift = fitted_shift(bench.system)
        if not (corner.contrast > 0 and square(shift) < 0.25**2):
            corner.variance = cell_area(corner)
            return
        corner.point += in_pixels(corner, shift.real, shift.imag)
        if rough and (square(shift) < (2 * SETTLED) ** 2 or step >= MOST_ROUGH_STEPS):
            break
        blur_change = adopt_look(bench, corner, 1.0) if large and not rough else 0.0
        if square(shift) < settled**2 and (step >= MOST_ROUGH_STEPS or blur_change < SETTLED_BLUR):
            break
    corner.core_misfit = core_misfit(bench, corner)
    corner.weakest_edge = weakest_edge(bench, corner) if rough else 1.0
    corner.variance = _variance(bench, corner)


@inline
def _write_taper(bench: Bench, codes: np.ndarray, corner: Corner) -> None:
    """Leave out what is beyond the image, and what is so near the pattern's border that blur brings it in."""
    uu, vv, _ = total_blur(corner, bench.window)
    reach_u, reach_v = max(1 - 2.5 * uu**0.5, 0.5), max(1 - 2.5 * vv**0.5, 0.5)
    if not bench.templates[0].mark:  # a zoomed window is far from the border
        reach_u = reach_v = 1.0
    right = reach_u if codes[corner.v, corner.u + 1] == OUTSIDE else 1.0
    left = reach_u if codes[corner.v, corner.u - 1] == OUTSIDE else 1.0
    below = reach_v if codes[corner.v + 1, corner.u] == OUTSIDE else 1.0
    above = reach_v if codes[corner.v - 1, corner.u] == OUTSIDE else 1.0
    taper = _choose_taper(corner)
    for tile in range(TILES):
        u, v = load(SAMPLE_U, tile), load(SAMPLE_V, tile)
        room = clamp(clamp(right - u, -1.0, u + left), -1.0, clamp(below - v, -1.0, v + above))
        inside = clamp(room * (1 / SPACING) + 0.5, 0.0, 1.0)
        store(bench.window.taper, tile, load(_TAPERS, (taper, tile)) * load(bench.window.seen, tile) * inside)


@inline
def _choose_taper(corner: Corner) -> int:
    if cell_area(corner) < TINY_CELL_PX**2:
        return WIDEST
    straight = (BENT**2 + (ERROR_PER_MISFIT * corner.usual_misfit) ** 2) * cell_area(corner)
    return NARROW if squared_bend(corner) > straight else WIDE


@inline
def _variance(bench: Bench, corner: Corner) -> float:
    """What noise does to the fit, and what is to be feared of a core that is disturbed or cut off."""
    system, a, b = bench.system, corner.step_u, corner.step_v
    area = cell_area(corner)
    noise = (residual_rms(system.residual, system.weights) / corner.contrast) ** 2
    uu, vv, uv = (
        system.answers[SHIFT_U, UNIT_0],
        system.answers[SHIFT_V, UNIT_1],
        system.answers[SHIFT_V, UNIT_0],
    )
    spread = uu * square(a) + vv * square(b) + 2 * uv * (a.real * b.real + a.imag * b.imag)
    alike = 1 + NOISE_AREA_PX / (SPACING**2 * area)  # samples that share their noise
    unseen = 1 - total(load(bench.window.seen, MIDDLE_TILE)) / LANES
    blur_uu, blur_vv, _ = total_blur(corner, bench.window)
    cut_off = ERROR_IF_UNSEEN * unseen * (unseen + 0.2) * math.sqrt((blur_uu + blur_vv) / 2)
    return noise * spread * alike + ((ERROR_PER_DISTURBANCE * disturbance(corner)) ** 2 + cut_off**2) * area
