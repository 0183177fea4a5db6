"""Stage 1: saddle points of one pyramid level.

Where a cell is three to ten pixels wide the marks blur away, and the saddles are the corners.
"""

from __future__ import annotations

import numpy as np

from slpattern.compute.kernels import entry, inline, lowest_bit, signed, single, unsigned
from slpattern.decode.detect.pyramid import WHITE

BLOCK = 8  # an int64 has a bit for each pixel of a block, row by row, that is set where a saddle lies
RUN = 32  # pixels of a row whose peaks are found together
_BITS = np.uint32(1) << np.arange(RUN, dtype=np.uint32)
NOISE_SAMPLES = 71  # along each axis
ABOVE_NOISE = 4.2  # the curvature that a saddle needs, in standard deviations of the noise
SURELY_SIGNAL = 0.15 * WHITE  # fine cells that fill the image look like noise
LEAST_BREADTH = 0.5  # a corner is still a saddle at twice the distance; noise is not
NOISE_KEPT = 0.3  # by each halving; white noise keeps 0.27, and a camera's is not white


def least_curvatures(image: np.ndarray, levels: int) -> np.ndarray:
    """For each level of an image, the curvature under which saddles are mostly noise."""
    if min(image.shape) < 3:
        return np.ones(levels)
    (height, width), bend = image.shape, (1, -2, 1)
    down, across = height // NOISE_SAMPLES + 1, width // NOISE_SAMPLES + 1
    ripple = sum(
        bend[j] * bend[i] * image[j : height - 2 + j : down, i : width - 2 + i : across].astype(np.int32)
        for j in range(3)
        for i in range(3)
    )
    # The lowest quarter, since a pattern may fill most of the image. Noise of 1 gives 6 × 0.32 there.
    ripple = np.abs(ripple).ravel()
    grey_step = ripple.min(where=ripple > 0, initial=WHITE // 255)
    noise = max(np.partition(ripple, len(ripple) // 4)[len(ripple) // 4] / 1.9, 0.4 * grey_step)
    return np.maximum(min(ABOVE_NOISE * noise, SURELY_SIGNAL) * NOISE_KEPT ** np.arange(levels), 1.0)


@inline
def hessian(image: np.ndarray, x: int, y: int) -> tuple[float, float, float]:
    """The second derivatives xx, yy, xy at a pixel."""
    return _differences(image, x, y, 1)


@inline
def _differences(image: np.ndarray, x: int, y: int, reach: int) -> tuple[float, float, float]:
    a, b, c = _three(image, x, y - reach, reach)
    d, e, f = _three(image, x, y, reach)
    g, h, i = _three(image, x, y + reach, reach)
    quarter, half = single(0.25), single(0.5)
    shared, split = (a + c + g + i) * quarter - e, (d + f - b - h) * half
    return shared + split, shared - split, (a + i - c - g) * quarter


@inline
def _three(image: np.ndarray, x: int, y: int, reach: int) -> tuple[float, float, float]:
    row, left, middle, right = unsigned(y), unsigned(x - reach), unsigned(x), unsigned(x + reach)
    return single(image[row, left]), single(image[row, middle]), single(image[row, right])


@inline
def saddle_point(image: np.ndarray, x: int, y: int) -> complex:
    """The place within about a pixel of (x, y) where the image is level."""
    xx, yy, xy = hessian(image, x, y)
    left, _, right = _three(image, x, y, 1)
    slope_x, slope_y = (right - left) / 2, (single(image[y + 1, x]) - single(image[y - 1, x])) / 2
    determinant = xx * yy - xy * xy
    dx, dy = (xy * slope_y - yy * slope_x) / determinant, (xy * slope_x - xx * slope_y) / determinant
    return complex(x + min(max(dx, -0.8), 0.8), y + min(max(dy, -0.8), 0.8))


@inline
def strength(curvature: tuple[float, float, float]) -> float:
    """The square of a saddle's curvature; negative where the image is no saddle."""
    xx, yy, xy = curvature
    return xy * xy - xx * yy


def saddle_pixels(blocks: np.ndarray) -> np.ndarray:
    """(N, 2) the x and y of each saddle that `find_saddles` entered."""
    bits = np.unpackbits(blocks.view(np.uint8), bitorder="little").reshape(*blocks.shape, BLOCK, BLOCK)
    row, column, y, x = np.nonzero(bits)
    return np.column_stack([column * BLOCK + x, row * BLOCK + y])


@entry
def find_saddles(
    image: np.ndarray,
    least_curvature: float,
    rows: tuple[int, int],
    strengths: np.ndarray,
    blocks: np.ndarray,
) -> None:
    """Enter the saddles in zeroed `blocks`, in its rows from `rows[0]` up to `rows[1]`.

    `strengths` is (4, width) scratch.
    """
    height, width = image.shape
    first, last = max(rows[0] * BLOCK, 2), min(rows[1] * BLOCK, height - 2)
    least = single(least_curvature**2)
    for y in range(first - 1, last + 1):
        for x in range(1, width - 1):
            strengths[y & 3, unsigned(x)] = strength(hessian(image, x, y))
        for start in range(2, width - 2 if y > first else 2, RUN):
            peaks = _peaks(strengths, y - 1, start, min(start + RUN, width - 2), least)
            _enter_peaks(image, start, y - 1, peaks, blocks)


@inline
def _peaks(strengths: np.ndarray, y: int, start: int, end: int, least: float) -> int:
    """A bit for each pixel from `start` on that is stronger than its eight neighbours."""
    above, here, below = unsigned(y - 1 & 3), unsigned(y & 3), unsigned(y + 1 & 3)
    peaks = np.uint32(0)
    for step in range(end - start):
        left, x, right = unsigned(start + step - 1), unsigned(start + step), unsigned(start + step + 1)
        peak = strengths[here, x]
        is_peak = (
            (peak > least)
            & (peak > strengths[above, left])
            & (peak > strengths[above, x])
            & (peak > strengths[above, right])
            & (peak > strengths[here, left])
            & (peak >= strengths[here, right])
            & (peak >= strengths[below, left])
            & (peak >= strengths[below, x])
            & (peak >= strengths[below, right])
        )
        peaks = np.uint32(peaks | (_BITS[step] if is_peak else np.uint32(0)))
    return signed(peaks)


@inline
def _enter_peaks(image: np.ndarray, start: int, y: int, peaks: int, blocks: np.ndarray) -> None:
    while peaks:
        x = start + lowest_bit(peaks)
        peaks &= peaks - 1
        if _is_broad(image, x, y):
            blocks[y // BLOCK, x // BLOCK] |= 1 << y % BLOCK * BLOCK + x % BLOCK


@inline
def _is_broad(image: np.ndarray, x: int, y: int) -> bool:
    (xx, yy, xy), (far_xx, far_yy, far_xy) = hessian(image, x, y), _differences(image, x, y, 2)
    return (xx - yy) * (far_xx - far_yy) + 4 * xy * far_xy > LEAST_BREADTH * ((xx - yy) ** 2 + 4 * xy * xy)
