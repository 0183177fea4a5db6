"""Stage 2: seeds, which are saddles that have a piece of chessboard around them."""

from __future__ import annotations

import math

import numpy as np

from slpattern.decode.compiled import entry, inline, kernel
from slpattern.decode.corners import cross, scaled, square
from slpattern.decode.coverage import is_covered
from slpattern.decode.saddles import STRENGTH_STEPS, hessian, saddle_point

BLOCK = 8  # pixels of a level; each block offers one seed
TRIES = 2  # of a block's strongest saddles
REACH = 12  # pixels: longer steps are found on the next level
MOST_NEIGHBOURS, MOST_AXES = 48, 5
WEAKER = int(1.5 * STRENGTH_STEPS)  # a neighbour may be this much weaker than the seed
LOPSIDED = 0.3  # the steps to two opposite neighbours may differ by this share
LEAST_LIKENESS = 0.72  # the correlation of 4×4 cells with a chessboard; noise gives 0 ± 0.25

SEED = np.dtype(
    [("point", np.complex128), ("step_u", np.complex128), ("step_v", np.complex128), ("likeness", np.float64)]
)


@entry
def find_seeds(
    image: np.ndarray,
    level: int,
    strengths: np.ndarray,
    coverage: np.ndarray,
    rows: tuple[int, int],
    steps: np.ndarray,
    seeds: np.ndarray,
) -> None:
    """Fill the zeroed `seeds`, one for each block, in the rows of blocks from `rows[0]` up to `rows[1]`.

    `steps` is scratch for MOST_NEIGHBOURS + MOST_AXES. A seed's cell towards +u, +v is white.
    """
    for row in range(rows[0], rows[1]):
        for column in range(seeds.shape[1]):
            seed, ceiling = seeds[row, column], 1 << 30
            for _ in range(TRIES):
                ceiling = _strongest(strengths, column * BLOCK, row * BLOCK, ceiling)
                if not ceiling:
                    break
                x, y = column * BLOCK + ceiling % BLOCK, row * BLOCK + ceiling // BLOCK % BLOCK
                if not is_covered(coverage, x << level, y << level):
                    _try_saddle(image, strengths, x, y, steps, seed)
                if seed.likeness:
                    seed.point *= 1 << level
                    seed.step_u *= 1 << level
                    seed.step_v *= 1 << level
                    break


@inline
def _strongest(strengths: np.ndarray, left: int, top: int, ceiling: int) -> int:
    """The greatest (strength, y, x) in a block, packed in one number, that is under `ceiling`; 0 if none."""
    best = 0
    for y in range(min(BLOCK, strengths.shape[0] - top)):
        for x in range(min(BLOCK, strengths.shape[1] - left)):
            rank = (strengths[np.uint64(top + y), np.uint64(left + x)] * BLOCK + y) * BLOCK + x
            best = max(best, rank if rank < ceiling else 0)
    return best if best >= BLOCK * BLOCK else 0


@kernel
def _try_saddle(
    image: np.ndarray, strengths: np.ndarray, x: int, y: int, steps: np.ndarray, seed: np.ndarray
) -> None:
    point, curvature = saddle_point(image, x, y), hessian(image, x, y)
    axes = _pair_up(steps, _opposite_neighbours(image, strengths, x, y, steps))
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
def _opposite_neighbours(image: np.ndarray, strengths: np.ndarray, x: int, y: int, steps: np.ndarray) -> int:
    """List the steps to nearby saddles whose black and white are the other way round, and count them."""
    point, (xx, yy, xy) = saddle_point(image, x, y), hessian(image, x, y)
    weakest, count = max(strengths[y, x] - WEAKER, 1), 0
    for j in range(max(y - REACH, 0), min(y + REACH + 1, image.shape[0])):
        for i in range(max(x - REACH, 0), min(x + REACH + 1, image.shape[1])):
            if strengths[np.uint64(j), np.uint64(i)] >= weakest and count < MOST_NEIGHBOURS:
                other_xx, other_yy, other_xy = hessian(image, i, j)
                agreement = xx * other_xx + yy * other_yy + 2 * xy * other_xy
                sizes = (xx**2 + yy**2 + 2 * xy**2) * (other_xx**2 + other_yy**2 + 2 * other_xy**2)
                if agreement < 0 and agreement**2 > 0.35 * sizes:
                    steps[count] = saddle_point(image, i, j) - point
                    count += 1
    return count


@inline
def _pair_up(steps: np.ndarray, count: int) -> int:
    """List the shortest steps that lead to a neighbour both forwards and backwards, after the others."""
    axes = 0
    for i in range(count):
        for j in range(i):
            axis = scaled(steps[i] - steps[j], 0.5)
            if square(steps[i] + steps[j]) < LOPSIDED**2 * square(axis) + 0.5:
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
    plain, signed, squares = 0.0, 0.0, 0.0
    for j in range(4):
        for i in range(4):
            middle = point + scaled(a, i - 1.5) + scaled(b, j - 1.5)
            x = min(max(int(middle.real + 0.5), 0), image.shape[1] - 1)
            y = min(max(int(middle.imag + 0.5), 0), image.shape[0] - 1)
            grey = float(image[y, x])
            plain += grey
            signed += grey * (1 - 2 * ((i + j) & 1))
            squares += grey * grey
    return signed / math.sqrt(16 * squares - plain * plain + 1)
