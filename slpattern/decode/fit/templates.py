"""The window that is sampled around a corner, and what the blurred pattern looks like in it.

The window is 3×3 tiles of half a cell, each of 4×4 samples, so a tile is one vector. The middle tile holds
the corner, the four beside it a mark each, and the four diagonal ones the middles of the cells:

    0 1 2        cell  mark    cell
    3 4 5        mark  corner  mark
    6 7 8        cell  mark    cell

With black −1 and white +1, the pattern is a chessboard whose marks are grey, plus or minus a disc for each
mark. Blur is linear, so two templates serve every corner: that board, and one disc.
"""

from __future__ import annotations

from functools import cache, lru_cache
from typing import Annotated, Any

import numpy as np

from slpattern.compute.cache import table
from slpattern.compute.kernels import ArrayOf
from slpattern.compute.simd import LANES, new_records, vector_field
from slpattern.pattern.pattern import DEFAULT_MARK

TILES = 9
MIDDLE_TILE = 4
SPACING = 1 / 8  # between samples, in cells; each sample is the mean of a square this wide
_AXIS = (np.arange(12) - 5.5) * SPACING

# A template's value, and its first and second derivatives along the pattern's axes.
VALUE, D_U, D_V, D_UU, D_VV, D_UV = range(6)
_ORDERS = ((0, 0), (1, 0), (0, 1), (2, 0), (0, 2), (1, 1))

# The Gaussian blurs that are tabulated, in cells. Second derivatives bridge the steps between them.
LEAST_BLUR, BLUR_STEP, BLURS = 0.025, 1.36, 10
SKEW_STEP, SKEWS = 0.25, 7  # the blur's correlation between the axes, from −0.75 to 0.75
_RASTER = 512  # samples across the two cells after which the templates repeat
_USUAL_MARKS = (0, DEFAULT_MARK)  # whose templates are kept on disk, at 5 MB each
_HARMONICS_PER_BLUR = 1.2  # harmonic k keeps exp(−(πkσ)²/2) of itself: under 0.1% from k = 1.2/σ


def _tiled(window: np.ndarray) -> np.ndarray:
    """(..., 12, 12) samples as (..., TILES, LANES)."""
    lead = window.shape[:-2]
    tiles = window.reshape(*lead, 3, 4, 3, 4).swapaxes(-2, -3)
    return np.ascontiguousarray(tiles.reshape(*lead, TILES, LANES), np.float32)


SAMPLE_U, SAMPLE_V = (_tiled(axis) for axis in np.meshgrid(_AXIS, _AXIS))


def _bell(width: float) -> np.ndarray:
    weights = np.exp(-(SAMPLE_U[MIDDLE_TILE] ** 2 + SAMPLE_V[MIDDLE_TILE] ** 2) / (2 * width**2))
    return (weights / weights.sum())[None]


# Weights within a tile that give the grey level of a mark, and of a cell.
MARK_WEIGHTS, CELL_WEIGHTS = _bell(0.1), _bell(0.16)


# What the pattern looks like under one blur.
TEMPLATE = np.dtype(
    [
        vector_field("board", TILES, len(_ORDERS)),  # the chessboard with grey marks, white where u·v > 0
        vector_field("disc", TILES, len(_ORDERS)),  # one mark, on the middle tile
        ("blur", np.float32, 3),  # the covariance uu, vv, uv
        ("mark", np.float32),  # a mark's diameter
        ("mark_level", np.float32),  # what is left of a mark's ±1, less what it adds to the cells beside it
        ("cell_level", np.float32),  # what is left of a cell's ±1
        # The next two are for an edge along u, and along v. They tell what is added to its mark, less its two
        # cells: by a white mark on an edge that meets it, and on one that faces it; and by the response.
        ("crosstalk", np.float32, (2, 2)),
        ("response_gap", np.float32, 2),
        ("padding", np.float32, 4),  # to whole vectors
    ]
)
Template = Annotated[Any, TEMPLATE]
Templates = Annotated[np.ndarray, ArrayOf(TEMPLATE)]


@lru_cache(maxsize=4)
def build_templates(mark: float) -> np.ndarray:
    """A TEMPLATE for each tabulated blur, for marks that are `mark` cells across."""
    if mark not in _USUAL_MARKS:
        return _computed(mark)
    templates = new_records(TEMPLATE, BLURS * BLURS * SKEWS)
    templates.view(np.uint8)[:] = table(_computed, float(mark))
    return templates


def _computed(mark: float) -> np.ndarray:
    spectra = _spectra(mark)
    widths = LEAST_BLUR * BLUR_STEP ** np.arange(BLURS)
    skews = (np.arange(SKEWS) - SKEWS // 2) * SKEW_STEP
    board, disc = np.concatenate([_blurred(spectra, u, v, skews) for u in widths for v in widths], axis=1)
    templates = new_records(TEMPLATE, len(board))
    templates["board"], templates["disc"], templates["mark"] = board, disc, mark
    templates["blur"] = [(u * u, v * v, skew * u * v) for u in widths for v in widths for skew in skews]
    _note_levels(templates, board[:, :, VALUE], disc[:, :, VALUE])
    return templates


def _note_levels(templates: np.ndarray, board: np.ndarray, disc: np.ndarray) -> None:
    """Work out what MARK_WEIGHTS and CELL_WEIGHTS see."""
    at_mark, at_cell = MARK_WEIGHTS[0], CELL_WEIGHTS[0]
    cell = (board[:, 8] - board[:, 6]) / 2
    on_cells = disc[:, [5, 7]] @ at_cell  # that lie along u from the mark, and along v
    on_next_mark = disc[:, [0, 2]].mean(axis=1, keepdims=True) @ at_mark
    mark_squares = (board[:, [5, 7]] ** 2 + disc[:, [MIDDLE_TILE]] ** 2) @ at_mark
    templates["mark_level"] = disc[:, MIDDLE_TILE] @ at_mark - on_cells.mean(axis=1)
    templates["cell_level"] = cell @ at_cell
    templates["crosstalk"] = np.stack([on_next_mark - on_cells / 2, -on_cells[:, ::-1] / 2], axis=-1)
    templates["response_gap"] = mark_squares - (cell**2 @ at_cell)[:, None]


def _spectra(mark: float) -> np.ndarray:
    """The Fourier series of board and disc, which is real since a half turn changes neither."""
    axis = np.fft.fftfreq(_RASTER) * 2
    u, v = axis[None], axis[:, None]

    def disc(du: np.ndarray, dv: np.ndarray) -> np.ndarray:
        return np.clip((mark / 2 - np.hypot(du, dv)) * _RASTER / 2 + 0.5, 0, 1)

    wave = np.sign(axis) * (abs(axis) < 1)
    marks = disc(abs(u) - 0.5, v - np.rint(v))
    board = np.outer(wave, wave) * (1 - marks - marks.T)
    return np.fft.fft2([board, disc(u, v)]).real / _RASTER**2


def _blurred(spectra: np.ndarray, blur_u: float, blur_v: float, skews: np.ndarray) -> np.ndarray:
    """(2, skews, TILES, 6, LANES): board and disc under one pair of blur widths."""
    (ku, waves_u), (kv, waves_v) = _waves(blur_u), _waves(blur_v)
    wu, wv = np.pi * blur_u * ku[None], np.pi * blur_v * kv[:, None]
    kept = np.exp(-(wu**2 + wv**2 + 2 * skews[:, None, None] * wu * wv) / 2)
    series = (spectra[:, None, kv[:, None], ku] * kept).astype(np.float32)
    # In real numbers: BLAS would start threads for such small products of complex ones, and wait for them.
    along_u = [
        np.concatenate([series @ each.real.T.copy(), series @ each.imag.T.copy()], axis=-2)
        for each in waves_u
    ]
    along_v = np.concatenate([waves_v.real, -waves_v.imag], axis=-1)
    return np.stack([_tiled(along_v[j] @ along_u[i]) for i, j in _ORDERS], axis=-2)


@cache
def _waves(blur: float) -> tuple[np.ndarray, np.ndarray]:
    """The harmonics that outlast a blur, and (3, 12, harmonics) their samples and two derivatives."""
    highest = int(_HARMONICS_PER_BLUR / blur) + 2
    k = np.arange(-highest, highest + 1)
    waves = np.exp(1j * np.pi * _AXIS[:, None] * k) * np.sinc(k * SPACING / 2)
    return k, np.array([waves * (1j * np.pi * k) ** order for order in range(3)], np.complex64)
