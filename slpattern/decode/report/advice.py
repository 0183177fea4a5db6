"""Say in plain words why nothing was found, and what would make a result better."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from slpattern.decode.detect.pyramid import SMALLEST_LEVEL_PX
from slpattern.decode.detect.seeds import SEED
from slpattern.decode.identify.locate import Summary
from slpattern.decode.identify.search import FEWEST_CORNERS, PATCH_SIZES, Failures
from slpattern.decode.refine.stages import Refined

SMALL_CELL_PX = 4.0  # marks are then little more than a pixel wide
LOW_CONTRAST = 0.12  # from black to white, as a share of the image's range: 30 of 255
CLIPPED_SHARE = 0.25  # of the white cells
CLEAR_SHARE = 0.6  # of a patch's marks; on a plain chessboard far fewer seem clear
SURVEYED = 200  # corners are enough to judge by

NEGATIVE = (
    "Negative: black and white are swapped, as on engraved metal or in a thermal camera. That is allowed for."
)


def failure_reason(image: np.ndarray, failures: Sequence[Failures], *, located: bool) -> str:
    """The most that was seen of a pattern in the grey `image`, and what to try."""
    patches = [summary for each in failures for summary, _ in each.patches if _is_chessboard(summary)]
    largest = max((summary.corners for summary in patches), default=0)
    large = [summary for summary in patches if summary.corners >= PATCH_SIZES[0]]
    if located:
        return (
            "a piece of the pattern was found, but too few marks around its corners bore it out. "
            "Show a larger unbroken piece, and avoid glare."
        )
    if any(each.ambiguous for each in failures):
        return (
            "the marks fit more than one place, since this pattern repeats itself. "
            "Show more of it, or use a pattern from slpattern.design."
        )
    if 2 * sum(each.clear_marks > CLEAR_SHARE * 4 * each.clean_corners for each in large) > len(large):
        return (
            "a chessboard with marks was found, but they do not match this pattern. Check that the "
            "spec is the one that was printed or projected, and that the marks are sharp and not overexposed."
        )
    if large:
        return (
            "a chessboard was found, but no marks could be read on it. "
            "If it is the pattern, focus, come closer, or correct the exposure."
        )
    if largest:
        return (
            f"the largest piece of chessboard has {largest} corners, and about 25 are needed. "
            "Move back, uncover more of the pattern, or use smaller cells."
        )
    if min(image.shape) < SMALLEST_LEVEL_PX or image.min() == image.max():
        return "the image is blank or too small. Check the lens cap, the exposure and the light."
    return "no pattern was seen. Check that it is in view, lit and in focus, with at least 5×5 corners."


def corner_warnings(image: np.ndarray, refined: Refined) -> tuple[str, ...]:
    """What limits the accuracy of a region that was found in the grey `image`."""
    kept = np.flatnonzero(refined.estimates["usable"])
    kept, corners = kept[:: len(kept) // SURVEYED + 1], refined.corners.ravel()
    point, a, b, polarity = (corners[name][kept] for name in ("point", "step_u", "step_v", "polarity"))
    return _warnings(image, point, a, b * polarity) + (NEGATIVE,) * refined.region.negative


def failure_warnings(image: np.ndarray, failures: Failures) -> tuple[str, ...]:
    """What may have kept a chessboard that was seen from being read."""
    seen = [seed for summary, seed in failures.patches[:SURVEYED] if _is_chessboard(summary)]
    seeds = np.array(seen, SEED)
    return _warnings(image, seeds["point"], seeds["step_u"], seeds["step_v"]) if seen else ()


def _is_chessboard(summary: Summary) -> bool:
    return summary.clean_corners >= max(FEWEST_CORNERS, 0.8 * summary.corners)


def _warnings(image: np.ndarray, points: np.ndarray, a: np.ndarray, b: np.ndarray) -> tuple[str, ...]:
    """Judge by corners whose steps `a` and `b` span a white cell."""
    white, black = _grey_at(image, points + np.array([a + b, a - b]) / 2)
    full = _full_scale(image, white)
    warnings = []
    clipped = np.count_nonzero(white >= 0.99 * full) / len(white)
    if clipped > CLIPPED_SHARE and np.mean(black > 0) > 0.5:  # pure black and white is a drawing
        warnings.append(
            f"Clipping: {clipped:.0%} of the white cells are overexposed, which costs accuracy, then marks. "
            "Shorten the exposure, or dim the light."
        )
    contrast = _middle(white - black) / full
    if contrast < LOW_CONTRAST:
        warnings.append(
            f"Low contrast: black and white differ by {contrast:.0%} of the image's range, so noise costs "
            "accuracy. Expose longer, light the print better, or darken the room for a projection."
        )
    cell_px = _middle(abs((a.conj() * b).imag) / np.maximum(abs(a), abs(b)))
    if cell_px < SMALL_CELL_PX:
        warnings.append(
            f"Small cells: they are {cell_px:.1f} pixels wide, and under 3 they cannot be read. "
            "Come closer, zoom in, or use larger cells."
        )
    return tuple(warnings)


def _middle(values: np.ndarray) -> float:
    return float(np.sort(values)[len(values) // 2])


def _grey_at(image: np.ndarray, points: np.ndarray) -> np.ndarray:
    x, y = (
        np.rint(each).astype(int).clip(0, side - 1)
        for each, side in zip((points.real, points.imag), image.shape[::-1], strict=True)
    )
    return image[y, x].astype(float)


def _full_scale(image: np.ndarray, white: np.ndarray) -> float:
    """The white of the image's format: sensors store 10 to 14 bits in 16, and floats may go to 1 or 255.

    It is judged by areas, not by single pixels: a hot pixel, row or column may hold anything.
    """
    if image.dtype == np.uint8:
        return 255.0
    step = max(image.shape) // 256 + 1
    sparse = image[::step, ::step]
    areas = np.minimum(
        np.minimum(sparse[1:, 1:], sparse[:-1, :-1]), np.minimum(sparse[1:, :-1], sparse[:-1, 1:])
    )
    brightest = max(float(areas.max()), _middle(white))
    return next((level for level in (1, 255, 1023, 4095, 16383, 65535) if brightest <= level), brightest)
