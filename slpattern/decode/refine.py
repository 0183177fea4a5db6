"""The exact fit of each confirmed corner, now that its marks and its neighbours are known."""

from __future__ import annotations

import math

import numpy as np

from slpattern.decode.codebook import OUTSIDE
from slpattern.decode.compiled import entry, inline, kernel
from slpattern.decode.corners import (
    ACCEPTED,
    NONE,
    Corner,
    cell_area,
    in_pixels,
    scaled,
    square,
    squared_bend,
)
from slpattern.decode.fit import (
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
from slpattern.decode.lanes import LANES, clamp, load, store, total
from slpattern.decode.least_squares import UNIT_0, UNIT_1
from slpattern.decode.model import ALL_TERMS, LIGHT_TERMS, SHIFT_U, SHIFT_V, expect_marks, total_blur
from slpattern.decode.surface import Surface, coefficient, fit_surface
from slpattern.decode.templates import MIDDLE_TILE, SAMPLE_U, SAMPLE_V, SPACING, TILES
from slpattern.decode.window import EXACT, sample

MOST_STEPS = 3
SETTLED = 0.015  # cells: the error of a step is about its square
REWEIGHTINGS = 2
LARGE_CELL_PX = 15  # what the model lacks costs a share of a cell, so larger ones get all its terms

# The expected error, fitted to simulated views.
NOISE_AREA_PX = 1.5  # over which interpolation spreads a pixel's noise
ERROR_PER_DISTURBANCE = 0.12  # cells
ERROR_IF_UNSEEN = 1.0  # blurs, for a core that lies wholly outside the image

# A large, sharp, clean corner is also fitted between its marks. That part is the same after a half turn
# whatever the ink, the tone curve and the sharpening do, and bends and shadows change it less.
ZOOM_PER_GAP = 1.2  # the window then ends where the marks begin
WHOLE_ERROR = 0.0005  # cells: what the whole window loses to such things, unseen in its misfit
LEAST_ZOOMED_PX, MOST_ZOOMED_BLUR, MOST_ZOOMED_MISFIT = 10, 0.13, 0.12

# A wide window averages more noise, and a narrow one follows a bent surface better.
_TAPERS = np.array([np.exp(-(((SAMPLE_U**2 + SAMPLE_V**2) / radius**2) ** 1.5)) for radius in (0.72, 0.48)])
NARROW_PX = 5.5  # a window on smaller cells is narrow enough
BENT = 0.008  # cells by which a neighbour leaves the straight lattice


@entry
def refine(
    bench: Bench,
    plain_bench: Bench,
    surface: Surface,
    codes: np.ndarray,
    found: np.ndarray,
    span: tuple[int, int],
    refined: np.ndarray,
) -> None:
    """Copy the records `found[span[0] : span[1]]` to `refined`, and fit the accepted ones there."""
    for index in range(span[0], span[1]):
        refined[index] = found[index]
        corner = refined[index]
        if corner.state == ACCEPTED:
            if not _warp_by_differences(found, corner):
                _warp_by_fitting(found, index, surface, corner)
            zoom = ZOOM_PER_GAP * (1 - bench.templates[0].mark) / 2
            expect_marks(codes, corner, bench.window.signs)
            _fit_exactly(bench, codes, corner)
            if _suits_zoom(corner, zoom):
                _fit_zoomed(plain_bench, codes, corner, zoom)


@inline
def _fit_zoomed(plain_bench: Bench, codes: np.ndarray, corner: Corner, zoom: float) -> None:
    """Fit again between the marks, and weigh that against the whole window's fit, which has less noise."""
    whole, whole_variance = corner.point, corner.variance + WHOLE_ERROR**2 * cell_area(corner)
    _zoom(corner, zoom)
    _fit_exactly(plain_bench, codes, corner)
    _zoom(corner, 1 / zoom)
    share = corner.variance / (corner.variance + whole_variance)
    corner.point += scaled(whole - corner.point, share)
    corner.variance *= 1 - share


@inline
def _suits_zoom(corner: Corner, zoom: float) -> bool:
    sharp = max(corner.blur_uu, corner.blur_vv) < (MOST_ZOOMED_BLUR * zoom) ** 2
    large = min(square(corner.step_u), square(corner.step_v)) * zoom**2 > LEAST_ZOOMED_PX**2
    return sharp and large and corner.usual_misfit < MOST_ZOOMED_MISFIT


@inline
def _zoom(corner: Corner, zoom: float) -> None:
    """Describe the corner as one of a chessboard whose cells are `zoom` times as large."""
    corner.step_u, corner.step_v = scaled(corner.step_u, zoom), scaled(corner.step_v, zoom)
    corner.bend_uu, corner.bend_vv = scaled(corner.bend_uu, zoom**2), scaled(corner.bend_vv, zoom**2)
    corner.bend_uv = scaled(corner.bend_uv, zoom**2)
    corner.blur_uu, corner.blur_vv = corner.blur_uu / zoom**2, corner.blur_vv / zoom**2
    corner.blur_uv /= zoom**2


@inline
def _warp_by_differences(found: np.ndarray, corner: Corner) -> bool:
    """Take steps and bends from the eight neighbours; False unless they are all there, and clean."""
    twist = 0j
    for k in range(4):
        if corner.neighbours[k] == NONE or is_rough(found[corner.neighbours[k]]):
            return False
        diagonal = found[corner.neighbours[k]].neighbours[(k + 1) & 3]
        if diagonal == NONE or is_rough(found[diagonal]):
            return False
        twist += scaled(found[diagonal].point, 0.25 - 0.5 * (k & 1))
    if is_rough(corner):
        return False
    right, below = found[corner.neighbours[0]].point, found[corner.neighbours[1]].point
    left, above = found[corner.neighbours[2]].point, found[corner.neighbours[3]].point
    corner.step_u, corner.step_v = scaled(right - left, 0.5), scaled(below - above, 0.5)
    corner.bend_uu = scaled(right + left, 0.5) - corner.point
    corner.bend_vv = scaled(below + above, 0.5) - corner.point
    corner.bend_uv = twist
    return True


@inline
def _warp_by_fitting(found: np.ndarray, index: int, surface: Surface, corner: Corner) -> None:
    fit_surface(found, index, True, surface)
    corner.step_u += coefficient(surface, 1)
    corner.step_v += coefficient(surface, 2)
    corner.bend_uu, corner.bend_vv = coefficient(surface, 3), coefficient(surface, 4)
    corner.bend_uv = coefficient(surface, 5)


@kernel
def _fit_exactly(bench: Bench, codes: np.ndarray, corner: Corner) -> None:
    large = cell_area(corner) > LARGE_CELL_PX**2 or not bench.templates[0].mark
    terms = ALL_TERMS if large else LIGHT_TERMS
    suspect_blur = large and not is_rough(corner)  # if what fitted a coarser window misses this one
    for _ in range(MOST_STEPS):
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
        if square(shift) < (2 * SETTLED if rough else SETTLED) ** 2:
            break
        if terms == ALL_TERMS and not rough:
            adopt_look(bench, corner, 0.7)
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
    bend, area = squared_bend(corner), cell_area(corner)
    bent = int(area > NARROW_PX**2 and bend > (BENT**2 + (0.1 * corner.usual_misfit) ** 2) * area)
    for tile in range(TILES):
        u, v = load(SAMPLE_U, tile), load(SAMPLE_V, tile)
        room = clamp(clamp(right - u, -1.0, u + left), -1.0, clamp(below - v, -1.0, v + above))
        inside = clamp(room * (1 / SPACING) + 0.5, 0.0, 1.0)
        store(bench.window.taper, tile, load(_TAPERS, (bent, tile)) * load(bench.window.seen, tile) * inside)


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
