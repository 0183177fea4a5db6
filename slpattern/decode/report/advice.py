"""Say in plain words why nothing was found, and what would make a result better."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from slpattern.decode.boards.layout import find_any_field
from slpattern.decode.detect.pyramid import SMALLEST_LEVEL_PX, Pyramid
from slpattern.decode.detect.seeds import SEED
from slpattern.decode.identify.locate import Summary
from slpattern.decode.identify.search import FEWEST_CORNERS, PATCH_SIZES, Failures
from slpattern.decode.refine.stages import Refined
from slpattern.geometry.findings import Finding

SMALL_CELL_PX = 4.0  # marks are then little more than a pixel wide
LOW_CONTRAST = 0.12  # from black to white, as a share of the image's range: 30 of 255
CLIPPED_SHARE = 0.25  # of the white cells
CLEAR_SHARE = 0.6  # of a patch's marks; on a plain chessboard far fewer seem clear
SURVEYED = 200  # corners are enough to judge by
SHARP_EDGE = 0.12  # of a cell, from ¼ to ¾ of the contrast: marks would then be plain to see
LEGIBLE_CELL_PX = 8.0  # in smaller cells, marks can be lost although the edges seem sharp

NEGATIVE = Finding(
    "negative",
    "Negative: black and white are swapped, as on engraved metal or in a thermal camera. "
    "That is allowed for.",
)
BLANK = Finding(
    "blank_image", "the image is blank or too small. Check the lens cap, the exposure and the light."
)
_KINDS = {
    "chessboard": "a plain chessboard",
    "charuco": "a ChArUco board",
    "slpattern": "a board with slpattern's marks",
}


def is_blank(image: np.ndarray) -> bool:
    """Whether a grey image is too small or too even to show anything."""
    if min(image.shape) < SMALLEST_LEVEL_PX:
        return True
    middle = image[len(image) // 2]
    return bool(middle.min() == middle.max() and image.min() == image.max())


def other_board(kind: str, sought: object) -> Finding:
    """The image shows a board of another `kind`: "chessboard", "charuco" or "slpattern"."""
    text = (
        f"{_KINDS[kind]} was found, but the spec is of {sought}. "
        "Give that board's spec, or have it identified from the photographs."
    )
    return Finding("other_board", text, kind=kind)


def failure_reason(
    image: np.ndarray, pyramid: Pyramid, failures: Sequence[Failures], *, located: bool
) -> Finding:
    """The most that was seen of a pattern in the grey `image`, and what to try."""
    patches = [patch for each in failures for patch in each.patches if _is_chessboard(patch[0])]
    largest = max((summary.corners for summary, _ in patches), default=0)
    large = [summary for summary, _ in patches if summary.corners >= PATCH_SIZES[0]]
    if located:
        return Finding(
            "too_few_marks",
            "a piece of the pattern was found, but too few marks around its corners bore it out. "
            "Show a larger unbroken piece, and avoid glare.",
        )
    if any(each.ambiguous for each in failures):
        return Finding(
            "pattern_repeats",
            "the marks fit more than one place, since this pattern repeats itself. "
            "Show more of it, or use a pattern from slpattern.design.",
        )
    if is_blank(image):
        return BLANK
    if 2 * sum(each.clear_marks > CLEAR_SHARE * 4 * each.clean_corners for each in large) > len(large):
        return Finding(
            "other_pattern",
            "a chessboard with marks was found, but they do not match this pattern. Check that the spec "
            "is the one that was printed or projected, and that the marks are sharp and not overexposed.",
        )
    if find_any_field(pyramid):
        return other_board("charuco", "a pattern with marks")
    if patches and _is_plain(image, np.array([seed for _, seed in patches[:SURVEYED]], SEED)):
        return other_board("chessboard", "a pattern with marks")
    if large:
        return Finding(
            "marks_unreadable",
            "a chessboard was found, but no marks could be read on it. "
            "If it is the pattern, focus, come closer, or correct the exposure.",
        )
    if largest:
        return Finding(
            "piece_too_small",
            f"the largest piece of chessboard has {largest} corners, and about 25 are needed. "
            "Move back, uncover more of the pattern, or use smaller cells.",
            corners=largest,
        )
    return Finding(
        "no_pattern",
        "no pattern was seen. Check that it is in view, lit and in focus, with at least 5×5 corners.",
    )


def corner_warnings(image: np.ndarray, refined: Refined) -> tuple[Finding, ...]:
    """What limits the accuracy of a region that was found in the grey `image`."""
    kept = np.flatnonzero(refined.estimates["usable"])
    kept, corners = kept[:: len(kept) // SURVEYED + 1], refined.corners.ravel()
    point, a, b, polarity = (corners[name][kept] for name in ("point", "step_u", "step_v", "polarity"))
    warnings = imaging_warnings(image, point, a, b * polarity)
    return (*warnings, NEGATIVE) if refined.region.negative else warnings


def failure_warnings(image: np.ndarray, failures: Failures) -> tuple[Finding, ...]:
    """What may have kept a chessboard that was seen from being read."""
    seen = [seed for summary, seed in failures.patches[:SURVEYED] if _is_chessboard(summary)]
    seeds = np.array(seen, SEED)
    return imaging_warnings(image, seeds["point"], seeds["step_u"], seeds["step_v"]) if seen else ()


def imaging_warnings(
    image: np.ndarray, points: np.ndarray, a: np.ndarray, b: np.ndarray
) -> tuple[Finding, ...]:
    """Judge by corners whose steps `a` and `b` span a white cell."""
    warnings = exposure_warnings(image, points + (a + b) / 2, points + (a - b) / 2)
    cell_px = _cell_px(a, b)
    if cell_px < SMALL_CELL_PX:
        text = (
            f"Small cells: they are {cell_px:.1f} pixels wide, and under 3 they cannot be read. "
            "Come closer, zoom in, or use larger cells."
        )
        warnings += (Finding("small_cells", text, cell_px=cell_px),)
    return warnings


def exposure_warnings(
    image: np.ndarray, white_points: np.ndarray, black_points: np.ndarray
) -> tuple[Finding, ...]:
    """Judge by pairs of points, one in a white cell and one in a black cell beside it."""
    white, black = _grey_at(image, np.array([white_points, black_points]))
    full = _full_scale(image, white)
    warnings = []
    clipped = np.count_nonzero(white >= 0.99 * full) / len(white)
    if clipped > CLIPPED_SHARE and np.mean(black > 0) > 0.5:  # pure black and white is a drawing
        text = (
            f"Clipping: {clipped:.0%} of the white cells are overexposed, which costs accuracy, then marks. "
            "Shorten the exposure, or dim the light."
        )
        warnings.append(Finding("clipping", text, share=clipped))
    contrast = _middle(white - black) / full
    if contrast < LOW_CONTRAST:
        text = (
            f"Low contrast: black and white differ by {contrast:.0%} of the image's range, so noise costs "
            "accuracy. Expose longer, light the print better, or darken the room for a projection."
        )
        warnings.append(Finding("low_contrast", text, share=contrast))
    return tuple(warnings)


def _is_chessboard(summary: Summary) -> bool:
    return summary.clean_corners >= max(FEWEST_CORNERS, 0.8 * summary.corners)


def _cell_px(a: np.ndarray, b: np.ndarray) -> float:
    return _middle(abs((a.conj() * b).imag) / np.maximum(abs(a), abs(b)))


def _is_plain(image: np.ndarray, seeds: np.ndarray) -> bool:
    """Whether the cells around some seeds have sharp edges with no marks on them.

    Each edge is crossed from the middle of one cell to that of the next. A mark would move the crossing.
    """
    points, a, b = seeds["point"], seeds["step_u"], seeds["step_v"]
    if _cell_px(a, b) < LEGIBLE_CELL_PX:
        return False
    ways = np.linspace(-0.5, 0.5, 41)[:, None]
    lines = [
        points + side * along / 2 + side * ways * across
        for along, across in ((a, b), (b, a))
        for side in (1, -1)
    ]
    greys = _grey_at(image, np.hstack(lines))
    shares = (greys - greys[0]) / np.maximum(greys[-1] - greys[0], 1e-9)
    widths = np.mean(abs(shares - 0.5) < 0.25, axis=0)
    crossings = np.mean(shares < 0.5, axis=0) - 0.5
    return _middle(widths) < SHARP_EDGE and _middle(abs(crossings)) < SHARP_EDGE / 2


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
