"""One step of fitting the blurred pattern to the window around a corner."""

from __future__ import annotations

import math

import numpy as np

from slpattern.compute.kernels import inline, kernel
from slpattern.compute.plane import clip
from slpattern.compute.simd import broadcast, load, store, total
from slpattern.decode.fit import model
from slpattern.decode.fit.corner import LEAST_MISFIT, Corner
from slpattern.decode.fit.least_squares import System, answer, residual_rms, solve
from slpattern.decode.fit.marks import cell_greys, cell_swing
from slpattern.decode.fit.templates import SAMPLE_U, SAMPLE_V, TILES, Template
from slpattern.decode.fit.window import Window

# The priors: how far each unknown is expected to lie from its start, in contrasts.
SHADE_SPREAD, FLARE_SPREAD, RESPONSE_SPREAD = 0.15, 0.05, 0.1
TEXTURE_SPREAD = 1.5  # of each term of a surface's own shading
BLUR_SPREAD = 0.3  # as a share of the blur's variance
MOST_RESPONSE = 0.42  # at ±½ the grey would no longer rise all the way from black to white
OUTLIER = 3.0  # a sample that misses by this many times the noise has a quarter of its weight

_CORE = np.exp(-(SAMPLE_U**2 + SAMPLE_V**2) / (2 * 0.18**2))
_QUADRANTS = np.array(
    [
        np.exp(-((SAMPLE_U - u) ** 2 + (SAMPLE_V - v) ** 2) / (2 * 0.09**2))
        for u, v in 0.17 * np.array([(1, -1), (1, 1), (-1, 1), (-1, -1)])
    ],
    np.float32,
)


@kernel
def fit(template: Template, window: Window, system: System, corner: Corner, terms: int) -> None:
    """Fit the first `terms` terms to the sampled window, and note the corner's contrast and misfit."""
    cells = cell_greys(window)
    middle = (cells[0] + cells[1] + cells[2] + cells[3]) / 4
    model.write_terms(
        template, corner, window, clip(middle / abs(cell_swing(cells)), 1, 5), system.terms, terms
    )
    _set_priors(corner, window, system.priors)
    for tile in range(TILES):
        store(system.weights, tile, load(window.taper, tile))
    _solve(window, system, corner, terms)


@kernel
def refit_robustly(window: Window, system: System, corner: Corner, terms: int) -> None:
    """After `fit`, start again from the window's core, and let in only the samples that agree with it."""
    for tile in range(TILES):
        store(system.weights, tile, load(window.taper, tile) * load(_CORE, tile))
    _solve(window, system, corner, model.PLACE_TERMS)
    if terms > model.PLACE_TERMS:
        model.write_texture_terms(system.terms)
        for term in range(model.PLACE_TERMS, terms):
            system.priors[term] = system.priors[model.SHADE_U] * (SHADE_SPREAD / TEXTURE_SPREAD) ** 2
    scale = OUTLIER * max(corner.noise * abs(corner.contrast), 0.6 * residual_rms(system, system.weights))
    for tile in range(TILES):  # Geman and McClure's weights
        miss = load(system.residual, tile) * (1 / scale)
        growth = miss * miss + 1.0
        store(system.weights, tile, load(window.taper, tile) / (growth * growth))
    _solve(window, system, corner, terms)


@inline
def _solve(window: Window, system: System, corner: Corner, terms: int) -> None:
    solve(system, window.grey, terms)
    corner.contrast = answer(system, model.CONTRAST)
    corner.misfit = residual_rms(system, window.taper) / abs(corner.contrast)


@inline
def fitted_shift(system: System) -> complex:
    """Where the last fit found the corner, as u + iv from the window's middle."""
    shift = complex(answer(system, model.SHIFT_U), answer(system, model.SHIFT_V))
    return shift * (1 / answer(system, model.CONTRAST))


@kernel
def learn_imaging(window: Window, system: System, corner: Corner, share: float) -> None:
    """Move the corner's blur and response a `share` of the way to what a fit of BLUR_TERMS found."""
    rate, added = share / answer(system, model.CONTRAST), window.sampling_blur
    response = corner.response + rate * answer(system, model.RESPONSE)
    corner.response = clip(response, -MOST_RESPONSE, MOST_RESPONSE)
    uu, vv, uv = window.blur[0], window.blur[1], window.blur[2]
    corner.blur_uu = clip(uu + rate * answer(system, model.BLUR_UU), uu / 4, 3 * uu) - added[0]
    corner.blur_vv = clip(vv + rate * answer(system, model.BLUR_VV), vv / 4, 3 * vv) - added[1]
    corner.blur_uv = uv + rate * answer(system, model.BLUR_UV) - added[2]
    model.choose_template(corner, window)


@kernel
def core_misfit(window: Window, system: System, corner: Corner) -> float:
    """The last fit's misfit within about a quarter cell of the corner."""
    squares, weight = broadcast(0.0), broadcast(0.0)
    for tile in range(TILES):
        weights = load(_CORE, tile) * load(_CORE, tile) * load(window.seen, tile)
        squares += weights * load(system.residual, tile) * load(system.residual, tile)
        weight += weights
    return math.sqrt(total(squares) / total(weight)) / corner.contrast


@kernel
def weakest_edge(window: Window, system: System, corner: Corner) -> float:
    """The faintest of the four edges close to the corner, as a share of what the last fit expects."""
    weakest = 1.0
    for k in range(4):
        missed, expected = broadcast(0.0), broadcast(0.0)
        for tile in range(TILES):
            across = load(_QUADRANTS, (k, tile)) - load(_QUADRANTS, ((k + 1) & 3, tile))
            missed += across * load(system.residual, tile) * load(window.seen, tile)
            expected += across * load(system.terms, (model.CONTRAST, tile))
        weakest = min(weakest, 1 + total(missed) / (corner.contrast * total(expected)))
    return weakest


@inline
def _set_priors(corner: Corner, window: Window, priors: np.ndarray) -> None:
    noise = corner.noise**2 + LEAST_MISFIT**2
    per_uu, per_vv = 1 / (BLUR_SPREAD * window.blur[0]), 1 / (BLUR_SPREAD * window.blur[1])
    priors[model.SHADE_U] = priors[model.SHADE_V] = noise / SHADE_SPREAD**2
    priors[model.FLARE_U] = priors[model.FLARE_V] = noise / FLARE_SPREAD**2
    priors[model.RESPONSE] = priors[model.CUBIC_RESPONSE] = noise / RESPONSE_SPREAD**2
    priors[model.BLUR_UU] = noise * per_uu * per_uu
    priors[model.BLUR_VV] = noise * per_vv * per_vv
    priors[model.BLUR_UV] = noise * per_uu * per_vv
