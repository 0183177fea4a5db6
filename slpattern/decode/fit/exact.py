"""The most exact fit of one corner whose marks and warp are known, and its expected error."""

from __future__ import annotations

import math

import numpy as np

from slpattern.compute.kernels import inline, kernel
from slpattern.compute.plane import dot, square
from slpattern.compute.simd import LANES, clamp, load, store, total
from slpattern.decode.fit.corner import (
    ERROR_PER_MISFIT,
    TINY_CELL_PX,
    Corner,
    cell_area,
    disturbance,
    in_pixels,
    is_disturbed,
    squared_bend,
)
from slpattern.decode.fit.least_squares import UNIT_0, UNIT_1, System, residual_rms
from slpattern.decode.fit.model import (
    ALL_TERMS,
    PLACE_TERMS,
    RESPONSE,
    SHIFT_U,
    SHIFT_V,
    choose_template,
)
from slpattern.decode.fit.photometric import (
    core_misfit,
    fit,
    fitted_shift,
    learn_imaging,
    refit_robustly,
    weakest_edge,
)
from slpattern.decode.fit.templates import MIDDLE_TILE, SAMPLE_U, SAMPLE_V, SPACING, TILES
from slpattern.decode.fit.window import EXACT, Window, is_sharp, sample
from slpattern.decode.fit.workspace import Workspace

MOST_STEPS = 6
CONVERGED = 0.015  # cells: a smaller step needs no second
CONVERGED_PX = 0.04  # nor on large cells, where a step is too long or short by the error of the blur
LARGE_CELL_PX = 15  # what the model lacks costs a share of a cell, so larger ones get all its terms

# The expected error, fitted to simulated views.
NOISE_AREA_PX = 1.5  # over which interpolation spreads a pixel's noise
ERROR_PER_DISTURBANCE = 0.12  # cells
ERROR_IF_UNSEEN = 0.8  # blurs, for a core that lies wholly outside the image

# A wide window averages more noise, and a narrow one follows a bent surface better.
WIDEST, WIDE, NARROW = range(3)
_TAPERS = np.array(
    [np.exp(-(((SAMPLE_U**2 + SAMPLE_V**2) / reach**2) ** 1.5)) for reach in (0.95, 0.78, 0.5)]
)
BENT = 0.008  # cells by which a neighbour leaves the straight lattice


@kernel
def exact_fit(work: Workspace, corner: Corner, borders: int) -> None:
    """Move the corner to where the marks in `work.windows[0].signs` fit best, and note its variance.

    Bit k of `borders` is set if the pattern ends a cell away in direction k.
    """
    window, system = work.windows[0], work.systems[0]
    large = cell_area(corner) > LARGE_CELL_PX**2 or not work.templates[0].mark
    terms = ALL_TERMS if large else RESPONSE + 1 if cell_area(corner) < TINY_CELL_PX**2 else PLACE_TERMS
    converged = min(CONVERGED, CONVERGED_PX / math.sqrt(cell_area(corner))) if large else CONVERGED
    suspect_blur = large and not is_disturbed(corner)  # if what fitted a coarser window misses this one
    disturbed = False
    for _ in range(MOST_STEPS):
        sample(work.pyramid, corner, EXACT, window)
        sampled_finely = is_sharp(corner)
        choose_template(corner, window)
        _write_taper(window, corner, borders)
        fit(work.templates[window.template], window, system, corner, terms)
        if suspect_blur and is_disturbed(corner):
            learn_imaging(window, system, corner, 1.0)
            fit(work.templates[window.template], window, system, corner, terms)
        suspect_blur, disturbed = False, is_disturbed(corner)
        if disturbed:
            refit_robustly(window, system, corner, ALL_TERMS)
        shift = fitted_shift(system)
        if not (corner.contrast > 0 and square(shift) < 0.25**2):
            corner.variance = cell_area(corner)
            return
        corner.point += in_pixels(corner, shift)
        if large and not disturbed:
            learn_imaging(window, system, corner, 1.0)
        sampled_well = sampled_finely | (not is_sharp(corner))
        if sampled_well and square(shift) < (2 * CONVERGED if disturbed else converged) ** 2:
            break
    corner.core_misfit = core_misfit(window, system, corner)
    corner.weakest_edge = weakest_edge(window, system, corner) if disturbed else 1.0
    corner.variance = _variance(window, system, corner)


@inline
def _write_taper(window: Window, corner: Corner, borders: int) -> None:
    """Leave out what is beyond the image, and what is so near the pattern's border that blur brings it in."""
    taper = _choose_taper(corner)
    for tile in range(TILES):
        store(window.taper, tile, load(_TAPERS, (taper, tile)) * load(window.seen, tile))
    for k in range(4 if borders else 0):
        if borders >> k & 1:
            reach = max(1 - 2.5 * math.sqrt(window.blur[k & 1]), 0.5)
            for tile in range(TILES):
                outwards = (load(SAMPLE_V, tile) if k & 1 else load(SAMPLE_U, tile)) * (1 - (k & 2))
                inside = clamp((reach - outwards) * (1 / SPACING) + 0.5, 0.0, 1.0)
                store(window.taper, tile, load(window.taper, tile) * inside)


@inline
def _choose_taper(corner: Corner) -> int:
    if cell_area(corner) < TINY_CELL_PX**2:
        return WIDEST
    straight = (BENT**2 + (ERROR_PER_MISFIT * corner.noise) ** 2) * cell_area(corner)
    return NARROW if squared_bend(corner) > straight else WIDE


@inline
def _variance(window: Window, system: System, corner: Corner) -> float:
    """What noise does to the fit, and what is to be feared of a core that is disturbed or cut off."""
    inverse, a, b, area = system.equations, corner.step_u, corner.step_v, cell_area(corner)
    noise = (residual_rms(system, system.weights) / corner.contrast) ** 2
    gain = inverse[SHIFT_U, UNIT_0] * square(a) + inverse[SHIFT_V, UNIT_1] * square(b)
    gain += 2 * inverse[SHIFT_V, UNIT_0] * dot(a, b)
    alike = 1 + NOISE_AREA_PX / (SPACING**2 * area)  # samples that share their noise
    unseen = 1 - total(load(window.seen, MIDDLE_TILE)) / LANES
    cut_off = (ERROR_IF_UNSEEN * unseen * (unseen + 0.2)) ** 2 * (window.blur[0] + window.blur[1]) / 2
    return noise * gain * alike + ((ERROR_PER_DISTURBANCE * disturbance(corner)) ** 2 + cut_off) * area
