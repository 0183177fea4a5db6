"""Whether a scan misses much of what the pattern lights, and why.

A part of the image is lit if it is as full of saddles, at the size of a cell, as the parts that were scanned.
Edges, shading and most textures have few.
"""

from __future__ import annotations

import cv2
import numpy as np

from slpattern.geometry.findings import Finding

_CELL_PX = 3.6  # about the least at which a corner is still a saddle
_BLOCK_CELLS = 3
_FAINTEST = 0.4  # of the usual strength of saddles; what is fainter is too dark to scan
_SCANNED, _MISSED = 0.8, 0.5  # shares of a block that have a depth
_MUCH = 0.2  # of what is lit; rims, creases and highlights cost a few per cent
_LEAST_BLOCKS = 20
_DIRECTED = 0.2  # the coherence of the gradients: a chessboard's is below 0.1
_ADDED_TO_BLACK, _ADDED_TO_WHITE = (
    1.25,
    1.1,
)  # times their usual levels, under more light than one projector's
_OVER_A_CELL = np.ones((5, 5), np.uint8)
_SQUARE = np.ones((3, 3), np.uint8)

_CAUSES = {
    "second_projector": "That part has more light on it, as from a second projector; let them take turns.",
    "stripes": "The subject seems to be striped there, or very steep; cover the stripes, or use other cells.",
    None: "The subject may be finely textured, rough or steep there, or another projector may light it.",
}


def missed_surface(grey: np.ndarray, scanned: np.ndarray, cell_px: float) -> tuple[Finding, ...]:
    """A warning, or none. `scanned` is a mask of any size that covers the image."""
    factor = max(round(cell_px / _CELL_PX), 1)
    side = max(round(_BLOCK_CELLS * cell_px / factor), 1)
    rows, cols = (length // (side * factor) for length in grey.shape)
    if rows * cols < _LEAST_BLOCKS or not scanned.any():
        return ()

    whole = grey[: rows * side * factor, : cols * side * factor]
    whole = whole if whole.dtype == np.uint8 else whole.astype(np.float32)
    small = cv2.resize(whole, (cols * side, rows * side), interpolation=cv2.INTER_AREA).astype(np.float32)
    height, width = np.ceil(np.multiply(scanned.shape, whole.shape) / grey.shape).astype(int)
    covered = _block_means(scanned[:height, :width].astype(np.float32), (rows, cols))
    xx, yy, xy = (cv2.Sobel(small, -1, across, 2 - across) for across in (2, 0, 1))
    saddles = _block_means(cv2.sqrt(np.maximum(xy * xy - xx * yy, 0)), (rows, cols))
    is_scanned = covered >= min(_SCANNED, covered.max())
    is_lit = (saddles > _FAINTEST * np.median(saddles[is_scanned])).astype(np.uint8)
    inside = cv2.erode(is_lit, _SQUARE) > 0  # a block at the rim is lit only in part
    missed = (1 - covered[inside]).sum()
    share = missed / (missed + covered[inside].sum() + _LEAST_BLOCKS)
    is_missed = inside & (covered < _MISSED)
    if share < _MUCH or not is_missed.any():
        return ()
    cause = _cause(small, is_missed, is_scanned)
    text = f"About {share:.0%} of what the pattern lights has no depth. {_CAUSES[cause]}"
    return (Finding("surface_missed", text, share=share, cause=cause),)


def _cause(image: np.ndarray, is_missed: np.ndarray, is_scanned: np.ndarray) -> str | None:
    """From how the blocks that were missed differ from the others."""
    shape = is_missed.shape

    def over_usual(values: np.ndarray) -> float:
        means = _block_means(values, shape)
        return float(np.median(means[is_missed]) / max(np.median(means[is_scanned]), 1e-12))

    blacks = cv2.erode(image, _OVER_A_CELL)
    whites = cv2.dilate(image, _OVER_A_CELL)
    if over_usual(blacks) > _ADDED_TO_BLACK and over_usual(whites) > _ADDED_TO_WHITE:
        return "second_projector"
    by_x, by_y = (cv2.Sobel(image, -1, across, 1 - across) for across in (1, 0))
    straight, diagonal, total = (
        cv2.blur(_block_means(each, shape), _SQUARE.shape)[is_missed]
        for each in (by_x**2 - by_y**2, 2 * by_x * by_y, by_x**2 + by_y**2)
    )
    return "stripes" if np.median(np.hypot(straight, diagonal) / total) > _DIRECTED else None


def _block_means(values: np.ndarray, shape: tuple[int, ...]) -> np.ndarray:
    return cv2.resize(values, shape[::-1], interpolation=cv2.INTER_AREA)


def near_corners(pixels: np.ndarray, size: tuple[int, int], cell_px: float) -> np.ndarray:
    """A coarse mask of where corners are, for `missed_surface`."""
    cols, rows = (max(int(side / (1.5 * cell_px)), 1) for side in size)  # a cell that is stretched still fits
    x, y = (pixels * (cols, rows) / size).astype(int).clip(0, (cols - 1, rows - 1)).T
    mask = np.zeros((rows, cols), bool)
    mask[y, x] = True
    return mask
