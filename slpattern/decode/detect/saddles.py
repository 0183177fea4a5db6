"""Stage 1: saddle points. In a level where a cell is three to eight pixels wide, they are the corners."""

from __future__ import annotations

from typing import Annotated, Any

import numpy as np

from slpattern.compute.intrinsics import lowest_bit
from slpattern.compute.kernels import ArrayOf, Floats2D, Indices, entry, inline, kernel
from slpattern.compute.plane import clip, square
from slpattern.compute.simd import LANES, Vector, greater_bits, load, maximum, store
from slpattern.compute.threads import Span
from slpattern.decode.detect.coverage import FOUND, Coverage, bits_at
from slpattern.decode.detect.pyramid import ORIGINAL, WHITE, Level, Pyramid

BLOCK_PX = LANES // 2  # so that an int64 has a bit for each pixel of a block
NOISE_SAMPLES = 64  # along each axis
ABOVE_NOISE = 4.2  # the curvature that a saddle needs, in standard deviations of the noise
SURELY_SIGNAL = 0.15 * WHITE  # fine cells that fill the image look like noise
LEAST_BREADTH = 0.5  # a corner is still a saddle at twice the distance; noise and marks are not
FARTHEST_STEP = 1.5  # pixels from a saddle to its level point; a corner's is within its own pixel
NOISE_KEPT = 0.3  # by each halving; white noise keeps 0.27, and a camera's is not white

BLOCK = np.dtype(
    [
        ("bits", np.int64),  # set where a saddle lies, row by row
        (
            "directions",
            np.complex64,
        ),  # the sum of their axes' directions at eight times the angle, at which the
        (
            "weight",
            np.float64,
        ),  # saddles between marks agree with the corners; and the sum of those terms' lengths
    ]
)
Blocks = Annotated[np.ndarray, ArrayOf(BLOCK, 2)]

SADDLE = np.dtype(
    [
        ("point", np.complex128),  # in the level
        ("shape", np.complex128),  # (xx − yy)/2 + i·xy, which changes sign when black and white change places
        ("mean", np.float64),  # (xx + yy)/2
        ("strength", np.float64),  # |shape|² − mean², which is the negative of the Hessian's determinant
    ]
)
Saddle = Annotated[Any, SADDLE]


def new_blocks(level: np.void) -> np.ndarray:
    return np.zeros((level["height"] // BLOCK_PX + 1, level["width"] // BLOCK_PX + 2), BLOCK)


def new_scratch(level: np.void) -> np.ndarray:
    """Four rows of strengths, and two more for a vector each."""
    return np.zeros((6, level["width"] + 2 * LANES), np.float32)


def least_curvatures(pyramid: Pyramid) -> np.ndarray:
    """For each level, the curvature under which saddles are mostly noise."""
    ripple = np.empty(NOISE_SAMPLES**2, np.int32)
    grey_step = _sample_ripple(pyramid, ripple)
    # The lowest quarter, since a pattern may fill most of the image. Noise of 1 gives 6 × 0.32 there.
    noise = max(np.partition(ripple, len(ripple) // 4)[len(ripple) // 4] / 1.9, 0.4 * grey_step)
    return np.maximum(
        min(ABOVE_NOISE * noise, SURELY_SIGNAL)
        * NOISE_KEPT ** (np.log2(pyramid.levels["scale"]) + pyramid.levels["offset"]),
        1.0,
    )


@entry
def _sample_ripple(pyramid: Pyramid, ripple: Indices) -> int:
    """List the second difference along x of that along y, all over the image, and give the least above 0."""
    image, least = pyramid.levels[ORIGINAL], WHITE // 255
    for index in range(len(ripple)):
        y = index // NOISE_SAMPLES * (image.height - 2) // NOISE_SAMPLES
        first, difference = y * image.width + index % NOISE_SAMPLES * (image.width - 2) // NOISE_SAMPLES, 0
        for j in range(3):
            for i in range(3):
                difference += (
                    (1 - 3 * (i & 1)) * (1 - 3 * (j & 1)) * pyramid.pixels[first + j * image.width + i]
                )
        ripple[index] = abs(difference)
        least = min(least, abs(difference)) if difference else least
    return least


@inline
def _hessian(pixels: np.ndarray, index: int, width: int, reach: int) -> tuple[Vector, Vector, Vector]:
    """(xx + yy)/2, (xx − yy)/2 and xy, from `pixels[index]` on."""
    above, below = index - reach * width, index + reach * width
    falling = load(pixels, above - reach) + load(pixels, below + reach)
    rising = load(pixels, above + reach) + load(pixels, below - reach)
    split = (
        load(pixels, index - reach) + load(pixels, index + reach) - load(pixels, above) - load(pixels, below)
    )
    return (falling + rising) * 0.25 - load(pixels, index), split * 0.5, (falling - rising) * 0.25


@entry
def find_saddles(
    pyramid: Pyramid,
    number: int,
    least_curvature: float,
    coverage: Coverage,
    rows: Span,
    scratch: Floats2D,
    blocks: Blocks,
) -> None:
    """Enter the saddles of one level in some rows of zeroed `blocks`, but for those among known corners."""
    level = pyramid.levels[number]
    for row in range(rows[0], rows[1]):
        first = 0
        for x in range(0, level.width + LANES, LANES):
            if x >= level.width or _is_known(coverage, level, x, row * BLOCK_PX):
                if first < x:
                    _search_strip(pyramid.pixels, level, least_curvature**2, (first, x), row, scratch, blocks)
                first = x + LANES


@inline
def _is_known(coverage: np.ndarray, level: Level, x: int, y: int) -> bool:
    """Whether corners have been found all round two blocks, so that no seed has a neighbour there."""
    known = FOUND
    for corner in range(8):
        known &= bits_at(
            coverage, complex(x + (corner >> 1) * 8 - 4, y + (corner & 1) * 16 - 4) * level.scale
        )
    return known != 0


@inline
def _search_strip(
    pixels: np.ndarray,
    level: Level,
    least: float,
    columns: Span,
    row: int,
    scratch: np.ndarray,
    blocks: np.ndarray,
) -> None:
    """`scratch[y & 3, x + 1]` is the strength at (x, y)."""
    top, bottom = max(row * BLOCK_PX, 2), min((row + 1) * BLOCK_PX, level.height - 2)
    for y in range(top - 1, bottom + 1 if top < bottom else 0):
        for x in range(max(columns[0] - 1, 1), min(columns[1] + 1, level.width - 1), LANES):
            mean, split, twist = _hessian(pixels, level.start + y * level.width + x, level.width, 1)
            store(scratch, (y & 3, x + 1), split * split + twist * twist - mean * mean)
        for x in range(columns[0], columns[1] if y > top else 0, LANES):
            if greater_bits(load(scratch, (y - 1 & 3, x + 1)), least):
                inside = (1 << min(max(level.width - 2 - x, 0), LANES)) - (1 << max(2 - x, 0))
                peaks = _peaks(scratch, y - 1, x + 1, least) & inside
                if peaks:
                    _enter_broad(pixels, level, x, y - 1, peaks, scratch, blocks)


@inline
def _peaks(strengths: np.ndarray, y: int, column: int, least: float) -> int:
    """A bit for each pixel from `column` on that is stronger than its eight neighbours.

    Of equals, the first.
    """
    earlier, later = (
        maximum(load(strengths, (y & 3, column - 1)), least),
        load(strengths, (y & 3, column + 1)),
    )
    for beside in range(3):
        earlier = maximum(earlier, load(strengths, (y - 1 & 3, column - 1 + beside)))
        later = maximum(later, load(strengths, (y + 1 & 3, column - 1 + beside)))
    here = load(strengths, (y & 3, column))
    return greater_bits(here, earlier) & ~greater_bits(later, here)


@inline
def _enter_broad(
    pixels: np.ndarray, level: Level, x: int, y: int, peaks: int, scratch: np.ndarray, blocks: np.ndarray
) -> None:
    index = level.start + y * level.width + x
    _, split, twist = _hessian(pixels, index, level.width, 1)
    _, far_split, far_twist = _hessian(pixels, index, level.width, 2)
    size = split * split + twist * twist
    peaks &= greater_bits(split * far_split + twist * far_twist, size * LEAST_BREADTH)
    store(scratch, (4, 0), split)
    store(scratch, (5, 0), twist)
    while peaks:
        lane = lowest_bit(peaks)
        peaks &= peaks - 1
        block = blocks[y >> 3, x + lane >> 3]
        block.bits |= 1 << (y & 7) * BLOCK_PX + (lane & 7)
        shape = complex(scratch[4, lane], scratch[5, lane])
        block.directions += (shape * shape) * (shape * shape) * (1 / square(shape))
        block.weight += square(shape)


@inline
def describe_saddle(pixels: np.ndarray, level: Level, x: int, y: int, saddle: Saddle) -> None:
    """Note the curvature of one that was entered at this pixel."""
    index, width = level.start + y * level.width + x, level.width
    along, down = (
        float(pixels[index - 1] + pixels[index + 1]),
        float(pixels[index - width] + pixels[index + width]),
    )
    falling = float(pixels[index - width - 1] + pixels[index + width + 1])
    rising = float(pixels[index - width + 1] + pixels[index + width - 1])
    saddle.mean = (falling + rising) / 4 - pixels[index]
    saddle.shape = complex((along - down) / 2, (falling - rising) / 4)
    saddle.strength = square(saddle.shape) - saddle.mean * saddle.mean


@kernel
def locate_saddle(pixels: np.ndarray, level: Level, x: int, y: int, saddle: Saddle) -> bool:
    """After `describe_saddle`: Newton's step leads from its pixel to where the image has no slope.

    False if that is far off, as it is from a kink in an edge.
    """
    index, width = level.start + y * level.width + x, level.width
    along, down = (
        float(pixels[index + 1]) - pixels[index - 1],
        float(pixels[index + width]) - pixels[index - width],
    )
    step = (complex(along, down) * saddle.mean - saddle.shape * complex(along, -down)) * (
        0.5 / saddle.strength
    )
    saddle.point = complex(x + clip(step.real, -0.8, 0.8), y + clip(step.imag, -0.8, 0.8))
    return square(step) < FARTHEST_STEP**2
