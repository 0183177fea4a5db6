"""Stage 2: seeds, which are saddles that have a piece of chessboard around them."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from slpattern.compute.kernels import entry, inline, kernel, lowest_bit
from slpattern.decode.detect.coverage import is_open
from slpattern.decode.detect.saddles import BLOCK, hessian, saddle_point, strength
from slpattern.decode.fit.corner import cross, scaled, square

MANY_BLOCKS = 4000  # each block tries its strongest saddle, and on a level with fewer also its second
REACH = 12  # pixels: longer steps are found on the next level
FEWEST_AROUND = 7  # saddles in 3×3 blocks; a sparser lattice is found on the next level
MOST_NEIGHBOURS, MOST_AXES = 48, 5
WEAKEST = 1 / 8  # a neighbour's strength as a share of the seed's
LOPSIDED = 0.3  # the steps to two opposite neighbours may differ by this share
LEAST_LIKENESS = 0.72  # the correlation of 4×4 cells with a chessboard; noise gives 0 ± 0.25

SEED = np.dtype(
    [("point", np.complex128), ("step_u", np.complex128), ("step_v", np.complex128), ("likeness", np.float64)]
)


@entry
def find_seeds(
    image: np.ndarray,
    level: int,
    blocks: np.ndarray,
    coverage: np.ndarray,
    chosen: np.ndarray,
    steps: np.ndarray,
    seeds: np.ndarray,
) -> int:
    """List in `seeds` at most one for each of the `chosen` flat indices into `blocks`, and count them.

    `steps` is scratch for MOST_NEIGHBOURS + MOST_AXES. A seed's cell towards +u, +v is white.
    """
    count = 0
    for block in chosen:
        row, column = divmod(block, blocks.shape[1])
        seed, untried = seeds[count], blocks[row, column]
        seed.likeness = 0
        bit = lowest_bit(untried)
        x, y = column * BLOCK + bit % BLOCK, row * BLOCK + bit // BLOCK
        if (
            not is_open(coverage, x << level, y << level, level)
            or _saddles_around(blocks, row, column) < FEWEST_AROUND
        ):
            continue
        for _ in range(1 if blocks.size > MANY_BLOCKS else 2):
            if not untried or seed.likeness:
                break
            bit = _strongest(image, column * BLOCK, row * BLOCK, untried)
            untried ^= 1 << bit
            _try_saddle(image, blocks, column * BLOCK + bit % BLOCK, row * BLOCK + bit // BLOCK, steps, seed)
        if seed.likeness:
            seed.point *= 1 << level
            seed.step_u *= 1 << level
            seed.step_v *= 1 << level
            count += 1
    return count


@inline
def _saddles_around(blocks: np.ndarray, row: int, column: int) -> int:
    """The saddles in 3×3 blocks, counted as far as FEWEST_AROUND."""
    count = 0
    for j in range(max(row - 1, 0), min(row + 2, blocks.shape[0])):
        for i in range(max(column - 1, 0), min(column + 2, blocks.shape[1])):
            bits = blocks[j, i]
            while bits and count < FEWEST_AROUND:
                bits &= bits - 1
                count += 1
    return count


@inline
def _strongest(image: np.ndarray, left: int, top: int, bits: int) -> int:
    """The bit of a block's strongest saddle."""
    best, most = 0, -1.0
    while bits:
        bit = lowest_bit(bits)
        bits &= bits - 1
        found = strength(hessian(image, left + bit % BLOCK, top + bit // BLOCK))
        if found > most:
            best, most = bit, found
    return best


@kernel
def _try_saddle(image: np.ndarray, blocks: np.ndarray, x: int, y: int, steps: np.ndarray, seed: Any) -> None:
    point, curvature = saddle_point(image, x, y), hessian(image, x, y)
    axes = _pair_up(steps, _opposite_neighbours(image, blocks, x, y, steps))
    for i in range(MOST_NEIGHBOURS, MOST_NEIGHBOURS + axes):
        for j in range(MOST_NEIGHBOURS, i):
            a, b = steps[i], steps[j]
            twist = _form(curvature, a, b)
            # The image is level along the true axes, and curved along any other pair that spans the lattice.
            if max(abs(_form(curvature, a, a)), abs(_form(curvature, b, b))) > 0.9 * abs(twist):
                continue
            b = b if twist > 0 else -b
            likeness = _likeness(image, point, a, b)
            if likeness > max(seed.likeness, LEAST_LIKENESS) and abs(cross(a, b)) > 3:
                seed.point, seed.step_u, seed.step_v, seed.likeness = point, a, b, likeness


@inline
def _form(curvature: tuple[float, float, float], a: complex, b: complex) -> float:
    xx, yy, xy = curvature
    return xx * a.real * b.real + yy * a.imag * b.imag + xy * (a.real * b.imag + a.imag * b.real)


@inline
def _opposite_neighbours(image: np.ndarray, blocks: np.ndarray, x: int, y: int, steps: np.ndarray) -> int:
    """List the steps to nearby saddles whose black and white are the other way round, and count them."""
    point, curvature, count = saddle_point(image, x, y), hessian(image, x, y), 0
    for row in range(max(y - REACH, 0) // BLOCK, min((y + REACH) // BLOCK + 1, blocks.shape[0])):
        for column in range(max(x - REACH, 0) // BLOCK, min((x + REACH) // BLOCK + 1, blocks.shape[1])):
            bits = blocks[row, column]
            while bits and count < MOST_NEIGHBOURS:
                bit = lowest_bit(bits)
                bits &= bits - 1
                i, j = column * BLOCK + (bit & 7), row * BLOCK + (bit >> 3)
                if (i - x) ** 2 + (j - y) ** 2 <= REACH**2 + REACH and _is_opposite(
                    curvature, hessian(image, i, j)
                ):
                    steps[count] = saddle_point(image, i, j) - point
                    count += 1
    return count


@inline
def _is_opposite(own: tuple[float, float, float], other: tuple[float, float, float]) -> bool:
    agreement = _product(own, other)
    alike = agreement**2 > 0.35 * _product(own, own) * _product(other, other)
    return (agreement < 0) & alike & (strength(other) > WEAKEST * strength(own))


@inline
def _product(first: tuple[float, float, float], second: tuple[float, float, float]) -> float:
    return np.float64(first[0] * second[0] + first[1] * second[1] + 2 * first[2] * second[2])


@inline
def _pair_up(steps: np.ndarray, count: int) -> int:
    """List the shortest steps that lead to a neighbour both forwards and backwards, after the others."""
    axes = 0
    for i in range(count):
        for j in range(i):
            if square(steps[i] + steps[j]) < LOPSIDED**2 * square(steps[i]) + 0.5:
                axis = scaled(steps[i] - steps[j], 0.5)
                place = MOST_NEIGHBOURS + axes
                while place > MOST_NEIGHBOURS and square(steps[place - 1]) > square(axis):
                    if place < len(steps):
                        steps[place] = steps[place - 1]
                    place -= 1
                if place < len(steps):
                    steps[place] = axis
                axes = min(axes + 1, MOST_AXES)
    return axes


@inline
def _likeness(image: np.ndarray, point: complex, a: complex, b: complex) -> float:
    """The correlation of the 4×4 cells around `point` with a chessboard."""
    plain, chequered, squares = 0.0, 0.0, 0.0
    for j in range(4):
        for i in range(4):
            middle = point + scaled(a, i - 1.5) + scaled(b, j - 1.5)
            x = min(max(int(middle.real + 0.5), 0), image.shape[1] - 1)
            y = min(max(int(middle.imag + 0.5), 0), image.shape[0] - 1)
            grey = float(image[y, x])
            plain += grey
            chequered += grey * (1 - 2 * ((i + j) & 1))
            squares += grey * grey
    return chequered / math.sqrt(16 * squares - plain * plain + 1)
