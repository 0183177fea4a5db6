"""From the eight levels of each pixel to the phases of the two waves, and to the coded frame
without shading.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import cache
from typing import Annotated, NamedTuple

import numpy as np

from slpattern.compute.kernels import ArrayOf, Floats, Floats2D, Floats3D, entry, inline
from slpattern.compute.plane import clip, square
from slpattern.compute.threads import Span, share_out
from slpattern.pattern.fringes import FRAMES
from slpattern.scanning.fringes.response import Response, design_matrix

Complex2D = Annotated[np.ndarray, ArrayOf(np.complex64, 2)]
Levels = Annotated[np.ndarray, ArrayOf(np.uint16, 3)]

_BAND = 16  # rows whose levels stay in the cache
_LEAST_SIGNAL = (
    3.0  # a wave's amplitude over its own error; noise reaches it in both waves once in 8,000 pixels
)
_MOST_CODE = 2.0  # the coded frame is about ±1.3, so more is noise
_CLIPPED_VARIANCE = 30.0  # where too few frames are unclipped to do without the others
_MOST_CLIPPED = 4


class Phases(NamedTuple):
    """Maps of the camera's size. A complex number holds the first wave's value and the second's."""

    turns: Complex2D
    """From −½ to ½, or NaN where there are no fringes."""
    amplitude: Complex2D
    noise: Floats2D
    """The standard deviation of one frame's light."""
    code: Floats2D
    """The coded frame less the mean light, over the amplitude."""
    residual: Complex2D
    """The two things that the model leaves of seven frames, over the amplitude."""


def demodulate(greys: Sequence[np.ndarray], response: Response, threads: int) -> Phases:
    """`greys` are the eight photographs in their order, as whole numbers up to the response's ceiling."""
    height, width = greys[0].shape
    kinds = (np.complex64, np.complex64, np.float32, np.float32, np.complex64)
    phases = Phases(*(np.empty((height, width), kind) for kind in kinds))
    table = response.table()

    def bands(span: Span) -> None:
        levels = np.empty((FRAMES, _BAND, width), np.uint16)
        for top in range(span[0] * _BAND, span[1] * _BAND, _BAND):
            rows = min(_BAND, height - top)
            for frame, grey in zip(levels, greys, strict=True):
                frame[:rows] = grey[top : top + rows]
            _demodulate_band(levels, top, rows, table, *_solvers(), response.floor, response.shot, phases)

    share_out(bands, -(-height // _BAND), 2, threads)
    return phases


@cache
def _solvers() -> tuple[np.ndarray, np.ndarray]:
    """For each set of clipped frames, as bits: the least-squares solution without them, and how many times
    the variance grows. Its rows give the five unknowns, and the two residuals if nothing is clipped.
    """
    matrix = design_matrix()
    count, unknowns = matrix.shape
    whole = np.linalg.pinv(matrix)
    solvers = np.zeros((1 << count, count, count), np.float32)
    growth = np.full(1 << count, np.inf, np.float32)
    for bits in range(1 << count):
        kept = matrix * (1 - (bits >> np.arange(count) & 1))[:, None]
        if np.linalg.matrix_rank(kept) == unknowns:
            solvers[bits, :unknowns] = np.linalg.pinv(kept)
            growth[bits] = np.square(solvers[bits, 1:]).sum() / np.square(whole[1:]).sum()
        elif bits.bit_count() <= _MOST_CLIPPED:
            solvers[bits, :unknowns] = whole
            growth[bits] = _CLIPPED_VARIANCE
    solvers[0, unknowns:] = np.linalg.svd(matrix)[0].T[unknowns:]
    return solvers, growth


@entry
def _demodulate_band(
    levels: Levels,
    top: int,
    rows: int,
    light: Floats,
    solvers: Floats3D,
    growth: Floats,
    floor: float,
    shot: float,
    phases: Phases,
) -> None:
    ceiling = len(light) - 1
    for row in range(rows):
        y = top + row
        for x in range(levels.shape[2]):
            clipped = 0
            for frame in range(FRAMES - 1):
                clipped |= (levels[frame + 1, row, x] >= ceiling) << frame
            mean = 0.0
            first = second = residual = 0j
            for frame in range(FRAMES - 1):
                value = light[min(levels[frame + 1, row, x], ceiling)]
                mean += value * solvers[clipped, 0, frame]
                first += complex(value * solvers[clipped, 1, frame], value * solvers[clipped, 2, frame])
                second += complex(value * solvers[clipped, 3, frame], value * solvers[clipped, 4, frame])
                residual += complex(value * solvers[clipped, 5, frame], value * solvers[clipped, 6, frame])
            variance = (floor + shot * max(mean, 0.0)) * growth[clipped]
            amplitude = complex(math.sqrt(square(first)), math.sqrt(square(second)))
            phases.amplitude[y, x] = amplitude
            phases.noise[y, x] = math.sqrt(variance)
            if min(square(first), square(second)) > _LEAST_SIGNAL**2 * 2 / 3 * variance:
                per_amplitude = 1 / max(amplitude.real, amplitude.imag)
                coded = light[min(levels[0, row, x], ceiling)]
                phases.turns[y, x] = complex(_turns(first), _turns(second))
                phases.code[y, x] = clip((coded - mean) * per_amplitude, -_MOST_CODE, _MOST_CODE)
                phases.residual[y, x] = residual * per_amplitude
            else:
                phases.turns[y, x] = complex(math.nan, math.nan)
                phases.code[y, x] = 0.0
                phases.residual[y, x] = 0j


@inline
def _turns(wave: complex) -> float:
    """Its angle in turns, to two millionths: Abramowitz and Stegun's 4.4.47, which is quicker than atan2."""
    across = abs(wave.real)
    up = abs(wave.imag)
    ratio = min(across, up) / max(across, up)
    squared = ratio * ratio
    series = 0.9998660 + squared * (
        -0.3302995 + squared * (0.1801410 + squared * (-0.0851330 + squared * 0.0208351))
    )
    angle = ratio * series / math.tau
    angle = 0.25 - angle if up > across else angle
    angle = 0.5 - angle if wave.real < 0 else angle
    return -angle if wave.imag < 0 else angle


@inline
def wrapped(turns: complex) -> complex:
    """Both parts, less their nearest whole numbers."""
    return complex(turns.real - np.rint(turns.real), turns.imag - np.rint(turns.imag))


@inline
def phase_variance(phases: Phases, y: int, x: int) -> complex:
    """Of each wave's turns at a pixel. A wave in n steps has 2 / n of one frame's variance."""
    amplitude = phases.amplitude[y, x]
    scale = (phases.noise[y, x] / math.tau) ** 2
    return complex(scale * (2 / 4) / amplitude.real**2, scale * (2 / 3) / amplitude.imag**2)
