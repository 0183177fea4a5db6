"""The exact fit of each confirmed corner, now that its marks and its neighbours are known."""

from __future__ import annotations

import numpy as np

from slpattern.decode.codebook import OUTSIDE
from slpattern.decode.compiled import entry, inline, kernel
from slpattern.decode.corners import ACCEPTED, NONE, STEPS, Corner, cross, in_pixels, scaled, square
from slpattern.decode.fit import Bench, adopt_look, fit, fitted_shift, is_rough, residual_rms
from slpattern.decode.lanes import clamp, load, store
from slpattern.decode.least_squares import inverse_entry
from slpattern.decode.model import ALL_TERMS, SHIFT_U, SHIFT_V, total_blur
from slpattern.decode.surface import Surface, coefficient, fit_surface
from slpattern.decode.templates import SAMPLE_U, SAMPLE_V, SPACING, TILES
from slpattern.decode.window import EXACT, sample

MOST_STEPS = 3
SETTLED = 0.012  # cells: the error of a step is about its square
REWEIGHTINGS = 3

_TAPER = np.exp(-((SAMPLE_U / 0.7) ** 4) - (SAMPLE_V / 0.7) ** 4)


@entry
def refine(
    bench: Bench,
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
            _write_signs(codes, corner, bench.signs)
            _fit_exactly(bench, codes, corner)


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


@inline
def _write_signs(codes: np.ndarray, corner: Corner, signs: np.ndarray) -> None:
    """The corner's own four marks, and the two of each neighbour that lie across the way to it."""
    for k in range(4):
        du, dv = STEPS[k]
        signs[2 + dv, 2 + du] = (codes[corner.v, corner.u] >> k & 1) * 2 - 1
        code = codes[corner.v + dv, corner.u + du]
        for side in ((k + 1) & 3, (k + 3) & 3):
            sign = 0 if code == OUTSIDE else (code >> side & 1) * 2 - 1
            signs[2 + 2 * dv + STEPS[side][1], 2 + 2 * du + STEPS[side][0]] = sign


@kernel
def _fit_exactly(bench: Bench, codes: np.ndarray, corner: Corner) -> None:
    for _ in range(MOST_STEPS):
        sample(bench.pyramid, corner, EXACT, bench.window)
        _write_taper(bench, codes, corner)
        fit(bench, corner, ALL_TERMS, REWEIGHTINGS)
        shift = fitted_shift(bench.system)
        if not (corner.contrast > 0 and square(shift) < 0.25**2):
            corner.variance = abs(cross(corner.step_u, corner.step_v))
            return
        corner.point += in_pixels(corner, shift.real, shift.imag)
        if square(shift) < SETTLED**2:
            break
        if not is_rough(corner):
            adopt_look(bench, corner, 0.7)
    corner.variance = _variance(bench, corner)


@inline
def _write_taper(bench: Bench, codes: np.ndarray, corner: Corner) -> None:
    """Leave out what is beyond the image, and what is so near the pattern's border that blur brings it in."""
    uu, vv, _ = total_blur(corner, bench.window)
    reach_u, reach_v = max(1 - 2.5 * uu**0.5, 0.5), max(1 - 2.5 * vv**0.5, 0.5)
    right = reach_u if codes[corner.v, corner.u + 1] == OUTSIDE else 1.0
    left = reach_u if codes[corner.v, corner.u - 1] == OUTSIDE else 1.0
    below = reach_v if codes[corner.v + 1, corner.u] == OUTSIDE else 1.0
    above = reach_v if codes[corner.v - 1, corner.u] == OUTSIDE else 1.0
    for tile in range(TILES):
        u, v = load(SAMPLE_U, tile), load(SAMPLE_V, tile)
        room = clamp(clamp(right - u, -1.0, u + left), -1.0, clamp(below - v, -1.0, v + above))
        inside = clamp(room * (1 / SPACING) + 0.5, 0.0, 1.0)
        store(bench.taper, tile, load(_TAPER, tile) * load(bench.window.seen, tile) * inside)


@inline
def _variance(bench: Bench, corner: Corner) -> float:
    system, a, b = bench.system, corner.step_u, corner.step_v
    noise = (residual_rms(system.residual, bench.taper) / corner.contrast) ** 2
    uu = inverse_entry(system, SHIFT_U, SHIFT_U, ALL_TERMS)
    uv = system.solution[SHIFT_V]
    vv = inverse_entry(system, SHIFT_V, SHIFT_V, ALL_TERMS)
    spread = uu * square(a) + vv * square(b) + 2 * uv * (a.real * b.real + a.imag * b.imag)
    samples_per_pixel = 1 / (SPACING**2 * abs(cross(a, b)))
    return noise * spread * (1 + 2 * samples_per_pixel)
