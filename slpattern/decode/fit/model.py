"""The terms whose sum should look like the window around a corner."""

from __future__ import annotations

import math

import numpy as np

from slpattern.compute.intrinsics import floor_within, lowest_bit
from slpattern.compute.kernels import inline, kernel
from slpattern.compute.plane import clip
from slpattern.compute.simd import LANES, Vector, broadcast, greater_bits, load, store
from slpattern.decode.fit.corner import STEP_U, STEP_V, UNKNOWN, Corner
from slpattern.decode.fit.templates import (
    BLUR_STEP,
    BLURS,
    D_U,
    D_UU,
    D_UV,
    D_V,
    D_VV,
    LEAST_BLUR,
    SAMPLE_U,
    SAMPLE_V,
    SKEW_STEP,
    SKEWS,
    TILES,
    VALUE,
    Template,
)
from slpattern.decode.fit.window import Window

# A fit uses the first few terms. All but OFFSET come out multiplied by the contrast.
PLACE_TERMS, BLUR_TERMS, ALL_TERMS = 6, 10, 13
SHIFT_U, SHIFT_V, OFFSET, CONTRAST, SHADE_U, SHADE_V = range(PLACE_TERMS)  # the place, in light that varies
RESPONSE, BLUR_UU, BLUR_VV, BLUR_UV = range(PLACE_TERMS, BLUR_TERMS)  # more response, and more blur
CUBIC_RESPONSE, FLARE_U, FLARE_V = range(BLUR_TERMS, ALL_TERMS)  # flare is stray light that varies

LEAST_VARIANCE = (0.5 * LEAST_BLUR) ** 2  # as far as the tables stretch, in cells²
MOST_VARIANCE = (1.1 * LEAST_BLUR * BLUR_STEP ** (BLURS - 1)) ** 2
MOST_SKEW = SKEW_STEP * SKEWS / 2

# The variance from which the next template is the nearer.
_BLUR_BOUNDS = np.full(LANES, np.inf, np.float32)
_BLUR_BOUNDS[: BLURS - 1] = LEAST_BLUR**2 * BLUR_STEP ** (1 + 2 * np.arange(BLURS - 1))
# Where in `signs`, from a tile, lies the mark whose disc reaches that tile with each of its parts.
_DOWN, _ACROSS = 2 - np.indices((3, 3)).reshape(2, -1)


@kernel
def choose_template(corner: Corner, window: Window) -> None:
    """Note the window's whole blur, and the template that is nearest to it."""
    uu = clip(corner.blur_uu + window.sampling_blur[0], LEAST_VARIANCE, MOST_VARIANCE)
    vv = clip(corner.blur_vv + window.sampling_blur[1], LEAST_VARIANCE, MOST_VARIANCE)
    both = math.sqrt(uu * vv)
    uv = clip(corner.blur_uv + window.sampling_blur[2], -MOST_SKEW * both, MOST_SKEW * both)
    window.blur[0], window.blur[1], window.blur[2] = uu, vv, uv
    bounds = load(_BLUR_BOUNDS, 0)
    widths = lowest_bit(greater_bits(bounds, uu)) * BLURS + lowest_bit(greater_bits(bounds, vv))
    window.template = widths * SKEWS + floor_within(uv / (both * SKEW_STEP) + SKEWS / 2, 0, SKEWS - 1)


@kernel
def expect_marks(codes: np.ndarray, u: int, v: int, window: Window) -> None:
    """Note the four marks of the corner `codes[v, u]`, and each neighbour's two that lie
    across the way to it.
    """
    for k in range(4):
        du, dv = STEP_U[k], STEP_V[k]
        window.signs[2 + dv, 2 + du] = _sign(codes[v, u], k)
        window.signs[2 + 2 * dv + du, 2 + 2 * du - dv] = _sign(codes[v + dv, u + du], (k + 1) & 3)
        window.signs[2 + 2 * dv - du, 2 + 2 * du + dv] = _sign(codes[v + dv, u + du], (k + 3) & 3)


@inline
def _sign(code: int, k: int) -> int:
    return (code >> k & 1) * 2 - 1 if code < UNKNOWN else 0


@kernel
def write_terms(
    template: Template, corner: Corner, window: Window, pedestal: float, terms: np.ndarray, count: int
) -> None:
    """Write at least the first `count` terms for a corner whose marks are `window.signs`.

    `pedestal` is the middle grey over the contrast: shade darkens both alike.
    """
    for row in range(3):
        for column in range(3):
            tile = 3 * row + column
            value, d_u, d_v, d_uu, d_vv, d_uv = blurred_tile(template, corner, window, row, column)
            grey = value + value * value * corner.response
            slope = value * (2 * corner.response) + 1.0
            lit = grey * (1 / pedestal) + 1.0
            u, v = load(SAMPLE_U, tile), load(SAMPLE_V, tile)
            store(terms, (SHIFT_U, tile), 0.0 - slope * d_u)
            store(terms, (SHIFT_V, tile), 0.0 - slope * d_v)
            store(terms, (OFFSET, tile), broadcast(1.0))
            store(terms, (CONTRAST, tile), grey)
            store(terms, (SHADE_U, tile), u * lit)
            store(terms, (SHADE_V, tile), v * lit)
            if count > PLACE_TERMS:
                store(terms, (RESPONSE, tile), value * value)
                store(terms, (BLUR_UU, tile), slope * d_uu * 0.5)
                store(terms, (BLUR_VV, tile), slope * d_vv * 0.5)
                store(terms, (BLUR_UV, tile), slope * d_uv)
                store(terms, (CUBIC_RESPONSE, tile), value * value * value)
                store(terms, (FLARE_U, tile), u)
                store(terms, (FLARE_V, tile), v)


@kernel
def write_texture_terms(terms: np.ndarray) -> None:
    """Replace the terms after PLACE_TERMS by shade of the second and third degree, as a surface's own."""
    for tile in range(TILES):
        u, v = load(SAMPLE_U, tile), load(SAMPLE_V, tile)
        along_u, along_v = load(terms, (SHADE_U, tile)), load(terms, (SHADE_V, tile))
        store(terms, (PLACE_TERMS, tile), along_u * u)
        store(terms, (PLACE_TERMS + 1, tile), along_u * v)
        store(terms, (PLACE_TERMS + 2, tile), along_v * v)
        store(terms, (PLACE_TERMS + 3, tile), along_u * u * u)
        store(terms, (PLACE_TERMS + 4, tile), along_u * u * v)
        store(terms, (PLACE_TERMS + 5, tile), along_u * v * v)
        store(terms, (PLACE_TERMS + 6, tile), along_v * v * v)


@inline
def blurred_tile(
    template: Template, corner: Corner, window: Window, row: int, column: int
) -> tuple[Vector, ...]:
    """One tile of the blurred pattern and of its derivatives: the board, and the marks that reach it."""
    board, disc, tile = template.board, template.disc, 3 * row + column
    value = load(board, (tile, VALUE)) * corner.polarity
    d_u = load(board, (tile, D_U)) * corner.polarity
    d_v = load(board, (tile, D_V)) * corner.polarity
    d_uu = load(board, (tile, D_UU)) * corner.polarity
    d_vv = load(board, (tile, D_VV)) * corner.polarity
    d_uv = load(board, (tile, D_UV)) * corner.polarity
    part = 1 - (tile & 1) if template.mark else TILES
    while part < TILES:
        sign = window.signs[row + _DOWN[part], column + _ACROSS[part]]
        value += load(disc, (part, VALUE)) * sign
        d_u += load(disc, (part, D_U)) * sign
        d_v += load(disc, (part, D_V)) * sign
        d_uu += load(disc, (part, D_UU)) * sign
        d_vv += load(disc, (part, D_VV)) * sign
        d_uv += load(disc, (part, D_UV)) * sign
        part += 2  # marks lie on every other tile
    # Second derivatives take the template's blur to the window's.
    value += d_uu * ((window.blur[0] - template.blur[0]) / 2) + d_vv * (
        (window.blur[1] - template.blur[1]) / 2
    )
    return value + d_uv * (window.blur[2] - template.blur[2]), d_u, d_v, d_uu, d_vv, d_uv
