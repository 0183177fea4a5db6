"""Say in plain words why nothing was found, and what would make a result better."""

from __future__ import annotations

import numpy as np

from slpattern.decode.identify.search import FEWEST_CORNERS, PATCH_SIZES, PROGRESS
from slpattern.decode.pipeline import Run

SMALL_CELL_PX = 4.0  # marks are then little more than a pixel wide
LOW_CONTRAST = 0.12  # from black to white, as a share of the image's range: 30 of 255
CLIPPED_SHARE = 0.25  # of the white cells
SURVEYED = 200  # corners are enough to judge by


def failure_reason(runs: list[Run]) -> str:
    """The last stage that any run reached, what it saw, and what to try."""
    seen = {name: max(run.search.progress[0][name] for run in runs) for name in PROGRESS.names or ()}
    if seen["regions"]:
        return (
            "confirm: a piece of the pattern was located, but too few marks around its corners bore it out. "
            "Show a larger unbroken piece, and avoid glare."
        )
    if seen["ambiguous_patches"]:
        return (
            "locate: the marks fit more than one place, since this pattern repeats itself. "
            "Show more of it, or use a pattern from slpattern.design."
        )
    if seen["marked_patches"] > 0:
        return (
            "locate: a chessboard with marks was found, but they do not match this pattern. Check that the "
            "spec is the one that was printed or projected, and that the marks are sharp and not overexposed."
        )
    if seen["largest_patch"] >= PATCH_SIZES[0]:
        return (
            "locate: a chessboard was found, but no marks could be read on it. "
            "If it is the pattern, focus, come closer, or correct the exposure."
        )
    if seen["largest_patch"] >= FEWEST_CORNERS:
        return (
            f"locate: the largest piece of chessboard has {seen['largest_patch']} corners, and about 25 are "
            "needed. Move back, uncover more of the pattern, or use smaller cells."
        )
    if any(blocks.any() for run in runs for blocks in run.saddles.values()):
        return (
            "seeds: nothing in the image looks like a chessboard. Check that the pattern is in view and in "
            "focus, with at least 5×5 corners and 3 pixels a cell."
        )
    return "saddles: the image is blank or too small. Check the lens cap, the exposure and the light."


def corner_warnings(image: np.ndarray, corners: np.ndarray, kept: np.ndarray) -> tuple[str, ...]:
    """What limits the accuracy of the records `corners[kept]`, found in the grey `image`."""
    survey = corners[kept[:: len(kept) // SURVEYED + 1]]
    return _warnings(image, survey["point"], survey["step_u"], survey["step_v"] * survey["polarity"])


def failure_warnings(image: np.ndarray, run: Run) -> tuple[str, ...]:
    """What may have kept a chessboard that was seen from being read."""
    if run.search.progress[0]["largest_patch"] < FEWEST_CORNERS:
        return ()
    survey = max(run.seeds, key=len)[:SURVEYED]
    return _warnings(image, survey["point"], survey["step_u"], survey["step_v"])


def _warnings(image: np.ndarray, points: np.ndarray, a: np.ndarray, b: np.ndarray) -> tuple[str, ...]:
    """Judge by corners whose steps `a` and `b` span a white cell."""
    white, black = (_grey_at(image, points + (a + side * b) / 2) for side in (1, -1))
    full = _full_scale(image)
    warnings = []
    clipped = np.mean(white >= 0.99 * full)
    if clipped > CLIPPED_SHARE and np.mean(black > 0) > 0.5:  # pure black and white is a drawing
        warnings.append(
            f"Clipping: {clipped:.0%} of the white cells are overexposed, which costs accuracy, then marks. "
            "Shorten the exposure, or dim the light."
        )
    contrast = np.median(white - black) / full
    if contrast < LOW_CONTRAST:
        warnings.append(
            f"Low contrast: black and white differ by {contrast:.0%} of the image's range, so noise costs "
            "accuracy. Expose longer, light the print better, or darken the room for a projection."
        )
    cell_px = np.median(abs((a.conj() * b).imag) / np.maximum(abs(a), abs(b)))
    if cell_px < SMALL_CELL_PX:
        warnings.append(
            f"Small cells: they are {cell_px:.1f} pixels wide, and under 3 they cannot be read. "
            "Come closer, zoom in, or use larger cells."
        )
    return tuple(warnings)


def _grey_at(image: np.ndarray, points: np.ndarray) -> np.ndarray:
    x = np.clip(np.rint(points.real).astype(int), 0, image.shape[1] - 1)
    y = np.clip(np.rint(points.imag).astype(int), 0, image.shape[0] - 1)
    return image[y, x].astype(float)


def _full_scale(image: np.ndarray) -> float:
    """The white of the image's format: sensors store 10 to 14 bits in 16, and floats may go to 1 or 255."""
    if image.dtype == np.uint8:
        return 255.0
    brightest = float(image.max())
    return next((white for white in (1, 255, 1023, 4095, 16383, 65535) if brightest <= white), brightest)
