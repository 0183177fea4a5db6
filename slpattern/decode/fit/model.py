"""The terms whose sum should look like the window around a corner."""

from __future__ import annotations

import math

import numpy as np

from slpattern.compute.kernels import inline, kernel, single, unsigned
from slpattern.compute.simd import Lanes, load, spread, store
from slpattern.decode.fit.codebook import ANY
from slpattern.decode.fit.corner import STEPS, Corner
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
PLACE_TERMS, LIGHT_TERMS, LOOK_TERMS, ALL_TERMS = 6, 9, 12, 13
SHIFT_U, SHIFT_V, OFFSET, CONTRAST, SHADE_U, SHADE_V = range(PLACE_TERMS)  # the place, in light that varies
SWELL, GLOW_U, GLOW_V = range(PLACE_TERMS, LIGHT_TERMS)  # more swell, and stray light that varies
BLUR_UU, BLUR_VV, BLUR_UV = range(LIGHT_TERMS, LOOK_TERMS)  # more blur
TONE = LOOK_TERMS  # the tone curve's T³

LEAST_VARIANCE = (0.5 * LEAST_BLUR) ** 2  # as far as the tables stretch, in cells²
MOST_VARIANCE = (1.1 * LEAST_BLUR * BLUR_STEP ** (BLURS - 1)) ** 2
MOST_SKEW = SKEW_STEP * SKEWS / 2

# Where in `signs`, from a tile, lies the mark whose disc reaches that tile with each of its parts.
_DOWN, _ACROSS = (2 - np.indices((3, 3)).reshape(2, -1)).astype(np.uint64)


@inline
def total_blur(corner: Corner, window: Window) -> tuple[float, float, float]:
    """The covariance uu, vv, uv of the blur in the window, within what the templates cover."""
    uu = min(max(corner.blur_uu + window.blur[0], LEAST_VARIANCE), MOST_VARIANCE)
    vv = min(max(corner.blur_vv + window.blur[1], LEAST_VARIANCE), MOST_VARIANCE)
    bound = MOST_SKEW * math.sqrt(uu * vv)
    return uu, vv, min(max(corner.blur_uv + window.blur[2], -bound), bound)


@inline
def nearest_template(templates: np.ndarray, corner: Corner, window: Window) -> Template:
    """The template whose blur is most like the window's."""
    uu, vv, uv = total_blur(corner, window)
    skew = min(max(int(uv / (math.sqrt(uu * vv) * SKEW_STEP) + SKEWS / 2), 0), SKEWS - 1)
    return templates[unsigned((_blur_index(uu) * BLURS + _blur_index(vv)) * SKEWS + skew)]


@inline
def _blur_index(variance: float) -> int:
    index, bound = 0, LEAST_BLUR**2 * BLUR_STEP
    for _ in range(BLURS - 1):
        index += variance > bound
        bound *= BLUR_STEP**2
    return index


@kernel
def expect_marks(codes: np.ndarray, corner: Corner, signs: np.ndarray) -> None:
    """Fill `signs` with a corner's four marks, and each neighbour's two that lie across the way to it."""
    for k in range(4):
        du, dv = STEPS[k]
        signs[2 + dv, 2 + du] = _sign(codes[corner.v, corner.u], k)
        for side in ((k + 1) & 3, (k + 3) & 3):
            sign = _sign(codes[corner.v + dv, corner.u + du], side)
            signs[2 + 2 * dv + STEPS[side][1], 2 + 2 * du + STEPS[side][0]] = sign


@inline
def _sign(code: int, k: int) -> int:
    return (code >> k & 1) * 2 - 1 if code < ANY else 0


@kernel
def write_terms(
    templates: np.ndarray, corner: Corner, window: Window, pedestal: float, terms: np.ndarray, count: int
) -> None:
    """Write at least the first `count` terms for a corner whose marks are `window.signs`.

    `pedestal` is the middle grey over the contrast: shade darkens both alike.
    """
    template = nearest_template(templates, corner, window)
    more_uu, more_vv, more_uv = missing_blur(template, corner, window)
    for row in range(3):
        for column in range(3):
            tile = 3 * row + column
            value, d_u, d_v, d_uu, d_vv, d_uv = blurred_tile(template, corner, window, row, column)
            value += d_uu * more_uu + d_vv * more_vv + d_uv * more_uv
            grey = value + value * value * corner.swell
            slope = value * (2 * corner.swell) + 1.0
            lit = grey * (1 / pedestal) + 1.0
            u, v = load(SAMPLE_U, tile), load(SAMPLE_V, tile)
            store(terms, (SHIFT_U, tile), 0.0 - slope * d_u)
            store(terms, (SHIFT_V, tile), 0.0 - slope * d_v)
            store(terms, (OFFSET, tile), spread(1.0))
            store(terms, (CONTRAST, tile), grey)
            store(terms, (SHADE_U, tile), u * lit)
            store(terms, (SHADE_V, tile), v * lit)
            if count > PLACE_TERMS:
                store(terms, (SWELL, tile), value * value)
                store(terms, (GLOW_U, tile), u)
                store(terms, (GLOW_V, tile), v)
            if count > LIGHT_TERMS:
                store(terms, (BLUR_UU, tile), slope * d_uu * 0.5)
                store(terms, (BLUR_VV, tile), slope * d_vv * 0.5)
                store(terms, (BLUR_UV, tile), slope * d_uv)
                store(terms, (TONE, tile), value * value * value)


@kernel
def write_mottling(terms: np.ndarray) -> None:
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
def missing_blur(template: Template, corner: Corner, window: Window) -> tuple[float, float, float]:
    """The shares of D_UU, D_VV and D_UV that take a template's blur to the window's."""
    uu, vv, uv = total_blur(corner, window)
    return (uu - template.blur[0]) / 2, (vv - template.blur[1]) / 2, uv - template.blur[2]


@inline
def blurred_tile(
    template: Template, corner: Corner, window: Window, row: int, column: int
) -> tuple[Lanes, ...]:
    """One tile of the blurred pattern and of its derivatives: the board, and the marks that reach it."""
    board, disc, tile, polarity = template.board, template.disc, 3 * row + column, single(corner.polarity)
    value = load(board, (tile, VALUE)) * polarity
    d_u = load(board, (tile, D_U)) * polarity
    d_v = load(board, (tile, D_V)) * polarity
    d_uu = load(board, (tile, D_UU)) * polarity
    d_vv = load(board, (tile, D_VV)) * polarity
    d_uv = load(board, (tile, D_UV)) * polarity
    for part in range(1 - tile % 2, TILES, 2):  # marks lie on every other tile
        sign = window.signs[unsigned(row) + _DOWN[part], unsigned(column) + _ACROSS[part]]
        value += load(disc, (part, VALUE)) * sign
        d_u += load(disc, (part, D_U)) * sign
        d_v += load(disc, (part, D_V)) * sign
        d_uu += load(disc, (part, D_UU)) * sign
        d_vv += load(disc, (part, D_VV)) * sign
        d_uv += load(disc, (part, D_UV)) * sign
    return value, d_u, d_v, d_uu, d_vv, d_uv
