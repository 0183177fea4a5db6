"""One step of fitting the blurred pattern to the window around a corner."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from slpattern.compute.kernels import inline, kernel
from slpattern.compute.simd import load, new_records, spread, store, total
from slpattern.decode.detect.pyramid import Pyramid
from slpattern.decode.fit import model
from slpattern.decode.fit.corner import Corner, cell_area
from slpattern.decode.fit.least_squares import SYSTEM, System, answer, solve
from slpattern.decode.fit.marks import cell_greys, cell_swing
from slpattern.decode.fit.templates import SAMPLE_U, SAMPLE_V, TILES
from slpattern.decode.fit.window import WINDOW, Window

# How far each unknown is expected to lie from its start, in contrasts.
SHADE_SPREAD, GLOW_SPREAD, SWELL_SPREAD = 0.15, 0.05, 0.1
MOTTLE_SPREAD = 1.5  # of each term of a surface's own shading
BLUR_SPREAD = 0.3  # as a share of the blur's variance
SWELL_RANGE = (-0.42, 0.42)  # at ±½ the grey would no longer rise all the way from black to white
LEAST_MISFIT = 0.035  # the model's own error: no image fits much better
ERROR_PER_MISFIT = 0.1  # cells
OUTLIER = 3.0  # a sample that misses by this many usual misfits has a quarter of its weight

CORE = np.exp(-(SAMPLE_U**2 + SAMPLE_V**2) / (2 * 0.18**2))
_QUADRANTS = np.array(
    [
        np.exp(-((SAMPLE_U - u) ** 2 + (SAMPLE_V - v) ** 2) / (2 * 0.09**2))
        for u, v in 0.17 * np.array([(1, -1), (1, 1), (-1, 1), (-1, -1)])
    ],
    np.float32,
)


class Bench(NamedTuple):
    """What one thread needs to fit corners: the image, the templates, and room to work."""

    pyramid: Pyramid
    templates: np.ndarray
    window: Window
    system: System


def new_bench(pyramid: Pyramid, templates: np.ndarray) -> Bench:
    return Bench(pyramid, templates, new_records(WINDOW, 1)[0], new_records(SYSTEM, 1)[0])


@kernel
def fit(bench: Bench, corner: Corner, terms: int) -> None:
    """Fit the first `terms` terms to the sampled window, and note the corner's contrast and misfit."""
    system, window = bench.system, bench.window
    cells = cell_greys(window)
    pedestal = min(max(sum(cells) / 4 / (abs(cell_swing(cells)) + 1e-9), 1.0), 5.0)
    model.write_terms(bench.templates, corner, window, pedestal, system.terms, terms)
    _set_priors(corner, window, system.priors)
    for tile in range(TILES):
        store(system.weights, tile, load(bench.window.taper, tile))
    _solve(bench, corner, terms)


@kernel
def refit_without_outliers(bench: Bench, corner: Corner, terms: int, rounds: int) -> None:
    """After `fit`, start again from the window's core, and let in only the samples that agree with it."""
    system = bench.system
    for tile in range(TILES):
        store(system.weights, tile, load(bench.window.taper, tile) * load(CORE, tile))
    _solve(bench, corner, model.PLACE_TERMS)
    if terms > model.PLACE_TERMS:
        model.write_mottling(system.terms)
        for term in range(model.PLACE_TERMS, terms):
            system.priors[term] = system.priors[model.SHADE_U] * (SHADE_SPREAD / MOTTLE_SPREAD) ** 2
    for _ in range(rounds):
        typical = residual_rms(system.residual, system.weights) / abs(corner.contrast)
        _discount_outliers(bench, OUTLIER * max(corner.usual_misfit, 0.6 * typical) * corner.contrast)
        _solve(bench, corner, terms)


@inline
def _solve(bench: Bench, corner: Corner, terms: int) -> None:
    solve(bench.system, bench.window.grey, terms)
    corner.contrast = answer(bench.system, model.CONTRAST)
    corner.misfit = residual_rms(bench.system.residual, bench.window.taper) / abs(corner.contrast)


@inline
def is_rough(corner: Corner) -> bool:
    """Whether something other than noise disturbs the corner's window."""
    return corner.misfit > 1.5 * corner.usual_misfit + LEAST_MISFIT


@inline
def rough_variance(corner: Corner) -> float:
    """Good enough to weigh corners against each other until they are refined."""
    return (ERROR_PER_MISFIT * max(corner.misfit, 0.01)) ** 2 * cell_area(corner)


@inline
def disturbance(corner: Corner) -> float:
    """The part of the misfit in the window's core that noise does not explain."""
    return max(corner.core_misfit - 1.5 * corner.usual_misfit, 0.0)


@inline
def fitted_shift(system: System) -> complex:
    """Where the last fit found the corner, as u + iv from the window's middle."""
    contrast = answer(system, model.CONTRAST)
    return complex(answer(system, model.SHIFT_U) / contrast, answer(system, model.SHIFT_V) / contrast)


@kernel
def adopt_look(bench: Bench, corner: Corner, share: float) -> float:
    """Move the corner's blur and swell a `share` of the way to what a fit of LOOK_TERMS found.

    It gives the share by which the blur's variance changed.
    """
    system, window = bench.system, bench.window
    rate = share / answer(system, model.CONTRAST)
    corner.swell = min(max(corner.swell + rate * answer(system, model.SWELL), SWELL_RANGE[0]), SWELL_RANGE[1])
    uu, vv, uv = model.total_blur(corner, window)
    corner.blur_uu = uu + min(max(rate * answer(system, model.BLUR_UU), -0.75 * uu), 2 * uu) - window.blur[0]
    corner.blur_vv = vv + min(max(rate * answer(system, model.BLUR_VV), -0.75 * vv), 2 * vv) - window.blur[1]
    corner.blur_uv = uv + rate * answer(system, model.BLUR_UV) - window.blur[2]
    new_uu, new_vv, _ = model.total_blur(corner, window)
    return abs((new_uu + new_vv) / (uu + vv) - 1)


@inline
def core_misfit(bench: Bench, corner: Corner) -> float:
    """The last fit's misfit within about a quarter cell of the corner."""
    system = bench.system
    for tile in range(TILES):
        store(system.weighted, tile, load(CORE, tile) * load(CORE, tile) * load(bench.window.seen, tile))
    return residual_rms(system.residual, system.weighted) / corner.contrast


@kernel
def weakest_edge(bench: Bench, corner: Corner) -> float:
    """The faintest of the four edges close to the corner, as a share of what the last fit expects."""
    seen, expected = _quadrant(bench, 3)
    weakest = 1.0
    for k in range(4):
        next_seen, next_expected = _quadrant(bench, k)
        weakest = min(weakest, 1 + (next_seen - seen) / (corner.contrast * (next_expected - expected)))
        seen, expected = next_seen, next_expected
    return weakest


@inline
def _quadrant(bench: Bench, k: int) -> tuple[float, float]:
    """The mean residual and the mean template in one cell, close to the corner."""
    residual, template, weight = spread(0.0), spread(0.0), spread(1e-9)
    for tile in range(TILES):
        weights = load(_QUADRANTS, (k, tile))
        weight += weights
        residual += weights * load(bench.system.residual, tile) * load(bench.window.seen, tile)
        template += weights * load(bench.system.terms, (model.CONTRAST, tile))
    return total(residual) / total(weight), total(template) / total(weight)


@inline
def residual_rms(residual: np.ndarray, weights: np.ndarray) -> float:
    squares, weight = spread(0.0), spread(0.0)
    for tile in range(TILES):
        squares += load(residual, tile) * load(residual, tile) * load(weights, tile)
        weight += load(weights, tile)
    return math.sqrt(total(squares) / total(weight))


@inline
def _set_priors(corner: Corner, window: Window, priors: np.ndarray) -> None:
    noise = corner.usual_misfit**2 + LEAST_MISFIT**2
    uu, vv, _ = model.total_blur(corner, window)
    priors[model.SHADE_U] = priors[model.SHADE_V] = noise / SHADE_SPREAD**2
    priors[model.GLOW_U] = priors[model.GLOW_V] = noise / GLOW_SPREAD**2
    priors[model.SWELL] = priors[model.TONE] = noise / SWELL_SPREAD**2
    priors[model.BLUR_UU] = noise / (BLUR_SPREAD * uu) ** 2
    priors[model.BLUR_VV] = noise / (BLUR_SPREAD * vv) ** 2
    priors[model.BLUR_UV] = noise / (BLUR_SPREAD**2 * uu * vv)


@inline
def _discount_outliers(bench: Bench, scale: float) -> None:
    for tile in range(TILES):
        miss = load(bench.system.residual, tile) * (1 / scale)
        doubt = miss * miss + 1.0
        store(bench.system.weights, tile, load(bench.window.taper, tile) / (doubt * doubt))
