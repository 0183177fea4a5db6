"""Stage 1: saddle points of one pyramid level.

Where a cell is three to ten pixels wide the marks blur away, and the saddles are the corners.
"""

from __future__ import annotations

import math

import numpy as np

from slpattern.decode.compiled import entry, inline
from slpattern.decode.coverage import is_covered
from slpattern.decode.pyramid import WHITE

STRENGTH_STEPS = 12  # a saddle's strength is stored in a byte, with this many steps to a doubling
RUN = 32  # pixels of a row that are searched or skipped together
NOISE_SAMPLES = 96  # along each axis
ABOVE_NOISE = 3.3  # the curvature that a saddle needs, in standard deviations of the noise
SURELY_SIGNAL = 0.15 * WHITE  # fine cells that fill the image look like noise
LEAST_BREADTH = 0.5  # a corner is still a saddle at twice the distance; noise is not
NOISE_KEPT = 0.3  # by each halving; white noise keeps 0.27, and a camera's is not white


def least_curvatures(image: np.ndarray, levels: int) -> np.ndarray:
    """For each level of an image, the curvature under which saddles are mostly noise."""
    if min(image.shape) < 3:
        return np.ones(levels)
    y, x = (np.linspace(1, side - 2, min(side - 2, NOISE_SAMPLES)).astype(int) for side in image.shape)
    bend = (1, -2, 1)
    ripple = sum(
        bend[j] * bend[i] * image[np.ix_(y + j - 1, x + i - 1)].astype(np.int32)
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
    quarter, half = np.float32(0.25), np.float32(0.5)
    shared, split = (a + c + g + i) * quarter - e, (d + f - b - h) * half
    return shared + split, shared - split, (a + i - c - g) * quarter


@inline
def _three(image: np.ndarray, x: int, y: int, reach: int) -> tuple[float, float, float]:
    row, left, middle, right = np.uint64(y), np.uint64(x - reach), np.uint64(x), np.uint64(x + reach)
    return np.float32(image[row, left]), np.float32(image[row, middle]), np.float32(image[row, right])


@inline
def saddle_point(image: np.ndarray, x: int, y: int) -> complex:
    """The place within about a pixel of (x, y) where the image is level."""
    xx, yy, xy = hessian(image, x, y)
    left, _, right = _three(image, x, y, 1)
    slope_x, slope_y = (right - left) / 2, (np.float32(image[y + 1, x]) - np.float32(image[y - 1, x])) / 2
    determinant = xx * yy - xy * xy
    dx, dy = (xy * slope_y - yy * slope_x) / determinant, (xy * slope_x - xx * slope_y) / determinant
    return complex(x + min(max(dx, -0.8), 0.8), y + min(max(dy, -0.8), 0.8))


@entry
def find_saddles(
    image: np.ndarray,
    level: int,
    least_curvature: float,
    coverage: np.ndarray,
    rows: tuple[int, int],
    responses: np.ndarray,
    strengths: np.ndarray,
) -> None:
    """Write the strength of each saddle in the rows from `rows[0]` up to `rows[1]` into zeroed `strengths`.

    `responses` is (4, width) scratch. Places where corners are known already are skipped.
    """
    height, width = image.shape
    first, last = max(rows[0], 2), min(rows[1], height - 2)
    least = np.float32(least_curvature**2)
    for y in range(first - 1, last + 1):
        for start in range(1, width - 1, RUN):
            end = min(start + RUN, width - 1)
            if _is_known(coverage, level, start, end, y):
                for x in range(start, end):
                    responses[y & 3, np.uint64(x)] = np.inf
                continue
            for x in range(start, end):
                xx, yy, xy = hessian(image, x, y)
                responses[y & 3, np.uint64(x)] = xy * xy - xx * yy
        if y > first:
            _keep_peaks(responses, y - 1, least, strengths)
            _grade_peaks(image, responses, y - 1, least, strengths)


@inline
def _is_known(coverage: np.ndarray, level: int, start: int, end: int, y: int) -> bool:
    known = True
    for x in range(start, end, RUN // 4):
        known = known and is_covered(coverage, x << level, y << level)
    return known and is_covered(coverage, (end - 1) << level, y << level)


@inline
def _keep_peaks(responses: np.ndarray, y: int, least: float, strengths: np.ndarray) -> None:
    above, here, below, row = np.uint64(y - 1 & 3), np.uint64(y & 3), np.uint64(y + 1 & 3), np.uint64(y)
    for column in range(2, responses.shape[1] - 2):
        left, x, right = np.uint64(column - 1), np.uint64(column), np.uint64(column + 1)
        peak = responses[here, x]
        strengths[row, x] = (
            (peak > least)
            & (peak > responses[above, left])
            & (peak > responses[above, x])
            & (peak > responses[above, right])
            & (peak > responses[here, left])
            & (peak >= responses[here, right])
            & (peak >= responses[below, left])
            & (peak >= responses[below, x])
            & (peak >= responses[below, right])
            & (peak < np.inf)
        )


@inline
def _grade_peaks(
    image: np.ndarray, responses: np.ndarray, y: int, least: float, strengths: np.ndarray
) -> None:
    for start in range(2, responses.shape[1] - 2, RUN):
        end, peaks = min(start + RUN, responses.shape[1] - 2), np.uint8(0)
        for x in range(start, end):
            peaks |= strengths[np.uint64(y), np.uint64(x)]
        for x in range(start, end if peaks else start):
            if strengths[np.uint64(y), np.uint64(x)]:
                strength = min(1 + int(STRENGTH_STEPS / 2 * math.log2(responses[y & 3, x] / least)), 255)
                strengths[y, x] = strength if _is_broad(image, x, y) else 0


@inline
def _is_broad(image: np.ndarray, x: int, y: int) -> bool:
    (xx, yy, xy), (far_xx, far_yy, far_xy) = hessian(image, x, y), _differences(image, x, y, 2)
    return (xx - yy) * (far_xx - far_yy) + 4 * xy * far_xy > LEAST_BREADTH * ((xx - yy) ** 2 + 4 * xy * xy)
