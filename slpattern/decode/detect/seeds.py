"""Stage 2: seeds, which are saddles that have a piece of chessboard around them."""

from __future__ import annotations

import math
from typing import Annotated, Any, NamedTuple

import numpy as np

from slpattern.compute.intrinsics import count_bits, floor_within, lowest_bit
from slpattern.compute.kernels import ArrayOf, entry, inline, kernel
from slpattern.compute.plane import cross, dot, square
from slpattern.compute.threads import per_thread
from slpattern.decode.detect.candidates import Candidates, Saddles
from slpattern.decode.detect.coverage import FOUND, Coverage, bits_at
from slpattern.decode.detect.pyramid import BOXED, Level, Pyramid
from slpattern.decode.detect.saddles import BLOCK_PX, SADDLE, Saddle, describe_saddle, locate_saddle

MOST_NEIGHBOURS = 48
OWN, OTHER = 0, 1
REACH = 12  # pixels: longer steps are found on the next level
TRIED_AXES = 5  # the shortest of a saddle
LOPSIDED = 0.3  # the steps to two opposite neighbours may differ by this share
LEAST_LIKENESS = 0.72  # the correlation of 4×4 cells with a chessboard; noise gives 0 ± 0.25

# In the image's own pixels. The cell towards +u, +v is white.
SEED = np.dtype(
    [
        ("point", np.complex128),
        ("step_u", np.complex128),
        ("step_v", np.complex128),
        ("failure_bit", np.int64),  # in the coverage, for its level
    ]
)
Seed = Annotated[Any, SEED]


class Workspace(NamedTuple):
    saddles: Annotated[np.ndarray, ArrayOf(SADDLE)]
    steps: Annotated[np.ndarray, ArrayOf(np.complex128)]
    """From a saddle to its neighbours."""
    axes: Annotated[np.ndarray, ArrayOf(np.complex128)]
    """Steps that lead to a neighbour both ways, the shortest first. The last is spare."""


@per_thread
def own_workspace() -> Workspace:
    steps, axes = (np.empty(count, np.complex128) for count in (MOST_NEIGHBOURS, TRIED_AXES + 1))
    return Workspace(np.empty(2, SADDLE), steps, axes)


@entry
def next_seed(
    pyramid: Pyramid,
    saddles: Saddles,
    coverage: Coverage,
    candidates: Candidates,
    first: int,
    work: Workspace,
    seed: Seed,
) -> int:
    """Make `seed` of the next candidate that offers one where nothing is known yet, and
    give its index, or −1.
    """
    level, seed.failure_bit = pyramid.levels[saddles.level], 2 << saddles.level
    for index in range(first, len(candidates)):
        left, top = candidates[index].column * BLOCK_PX, candidates[index].row * BLOCK_PX
        bits = saddles.blocks[candidates[index].row, candidates[index].column].bits
        untried = _open_saddles(coverage, level, bits, complex(left, top), FOUND | seed.failure_bit)
        tries = 1 if saddles.level == BOXED else 2  # coarser levels are cheap
        for _ in range(min(count_bits(untried), tries)):
            bit = _strongest(pyramid.pixels, level, untried, left, top, work.saddles)
            untried ^= 1 << bit
            own = work.saddles[OWN]
            if not locate_saddle(pyramid.pixels, level, left + (bit & 7), top + (bit >> 3), own):
                continue
            axes = _find_axes(work, _find_neighbours(pyramid.pixels, level, saddles.blocks, work))
            if _choose_axes(pyramid.pixels, level, own, work.axes, axes, seed) and _is_open(coverage, seed):
                return index
    return -1


@inline
def _open_saddles(coverage: np.ndarray, level: Level, bits: int, block: complex, closing: int) -> int:
    """The bits of those of a block's saddles that lie where the coverage has none of the `closing` bits."""
    left = bits
    while left:
        bit = lowest_bit(left)
        left &= left - 1
        bits ^= (bits_at(coverage, (block + complex(bit & 7, bit >> 3)) * level.scale) & closing != 0) << bit
    return bits


@inline
def _is_open(coverage: np.ndarray, seed: Seed) -> bool:
    """A seed with known corners on two sides has been reached by their growth, and turned down."""
    known = 0
    for step in (seed.step_u, seed.step_v, -seed.step_u, -seed.step_v):
        known += bits_at(coverage, seed.point + step) & FOUND
    return known < 2 and not bits_at(coverage, seed.point) & (FOUND | seed.failure_bit)


@inline
def _strongest(pixels: np.ndarray, level: Level, bits: int, left: int, top: int, saddles: np.ndarray) -> int:
    """Make the strongest of a block's saddles the OWN one, and give its bit."""
    best, saddles[OWN].strength = lowest_bit(bits), -np.inf
    while bits:
        bit = lowest_bit(bits)
        bits &= bits - 1
        describe_saddle(pixels, level, left + (bit & 7), top + (bit >> 3), saddles[OTHER])
        if saddles[OTHER].strength > saddles[OWN].strength:
            best, saddles[OWN] = bit, saddles[OTHER]
    return best


@inline
def _find_neighbours(pixels: np.ndarray, level: Level, blocks: np.ndarray, work: Workspace) -> int:
    """List the steps to nearby saddles whose black and white are the other way round, and count them."""
    own, other, found = work.saddles[OWN], work.saddles[OTHER], 0
    x, y = (
        floor_within(own.point.real + 0.5, 0, level.width),
        floor_within(own.point.imag + 0.5, 0, level.height),
    )
    for row in range(max(y - REACH, 0) >> 3, min((y + REACH >> 3) + 1, blocks.shape[0])):
        for column in range(max(x - REACH, 0) >> 3, min((x + REACH >> 3) + 1, blocks.shape[1])):
            bits = blocks[row, column].bits
            while bits and found < len(work.steps):
                i, j = column * BLOCK_PX + (lowest_bit(bits) & 7), row * BLOCK_PX + (lowest_bit(bits) >> 3)
                bits &= bits - 1
                if (i - x) * (i - x) + (j - y) * (j - y) <= REACH * (REACH + 1):
                    describe_saddle(pixels, level, i, j, other)
                    if _is_opposite(own, other):
                        locate_saddle(pixels, level, i, j, other)
                        work.steps[found], found = other.point - own.point, found + 1
    return found


@inline
def _is_opposite(own: Saddle, other: Saddle) -> bool:
    agreement = _inner_product(own, other)
    alike = agreement * agreement > 0.35 * _inner_product(own, own) * _inner_product(other, other)
    return (agreement < 0) & alike


@inline
def _inner_product(first: Saddle, second: Saddle) -> float:
    return first.mean * second.mean + dot(first.shape, second.shape)


@inline
def _find_axes(work: Workspace, count: int) -> int:
    """List the shortest steps that lead to a neighbour both forwards and backwards, and count them."""
    steps, axes, found = work.steps, work.axes, 0
    for i in range(count):
        for j in range(i):
            if square(steps[i] + steps[j]) < LOPSIDED**2 * square(steps[i]) + 0.5:
                axis, place = (steps[i] - steps[j]) * 0.5, found
                while place and square(axes[place - 1]) > square(axis):
                    axes[place] = axes[place - 1]
                    place -= 1
                axes[place] = axis
                found = min(found + 1, TRIED_AXES)
    return found


@kernel
def _choose_axes(
    pixels: np.ndarray, level: Level, saddle: Saddle, axes: np.ndarray, count: int, seed: Seed
) -> bool:
    """Give the seed the two axes along which the image is most like a chessboard, if any will do."""
    best = LEAST_LIKENESS
    for i in range(count):
        for j in range(i):
            a, b = axes[i], axes[j]
            twist = _curvature(saddle, a, b)
            # The image is level along the true axes, and curved along any other pair that spans the lattice.
            curved = max(abs(_curvature(saddle, a, a)), abs(_curvature(saddle, b, b))) > 0.9 * abs(twist)
            if curved or abs(cross(a, b)) < 3:
                continue
            b = b if twist > 0 else -b
            likeness = _likeness(pixels, level, saddle.point, a, b)
            if likeness > best:
                best, seed.step_u, seed.step_v = likeness, a * level.scale, b * level.scale
    seed.point = saddle.point * level.scale + complex(level.offset, level.offset)
    return best > LEAST_LIKENESS


@inline
def _curvature(saddle: Saddle, a: complex, b: complex) -> float:
    return saddle.mean * dot(a, b) + dot(saddle.shape, a * b)


@inline
def _likeness(pixels: np.ndarray, level: Level, point: complex, a: complex, b: complex) -> float:
    """The correlation of the 4×4 cells around `point` with a chessboard."""
    plain, chequered, squares = 0.0, 0.0, 0.0
    for cell in range(16):
        i, j = cell & 3, cell >> 2
        middle = point + a * (i - 1.5) + b * (j - 1.5)
        x = floor_within(middle.real + 0.5, 0, level.width - 1)
        y = floor_within(middle.imag + 0.5, 0, level.height - 1)
        grey = float(pixels[level.start + y * level.width + x])
        plain += grey
        chequered += grey * (1 - 2 * ((i + j) & 1))
        squares += grey * grey
    return chequered / math.sqrt(16 * squares - plain * plain + 1)
