"""Where the subject or the light changed between the frames.

Seven frames leave two residuals for each pixel. Noise makes those random, and a gamma gives them twice the
fringes' frequency. A change of light makes them alike over an area, and a movement makes them follow the
fringes.
"""

from __future__ import annotations

import cv2
import numpy as np

from slpattern.scanning.fringes.phases import Phases

_BLOCK_CELLS = 2.5
_SAMPLES = 10  # along a side of a block
_MOST_CHANGE = 0.04  # of the fringes' amplitude: it makes about the error that one frame has
_SURE = 50.0  # a chi-square of ten degrees of freedom, which noise passes in one block of four million
_LEAST_SAMPLES = 20
_CORNER_CELLS = 0.08  # the distance by which a corner and the fringes may disagree; detail makes half of that
_LEAST_CORNERS = 3


def unsteady_blocks(phases: Phases, cell_px: float) -> tuple[np.ndarray, int]:
    """A bool for each block of the image, and a block's side in pixels."""
    stride = max(round(_BLOCK_CELLS * cell_px / _SAMPLES), 1)
    turns, residual = (_in_blocks(each[::stride, ::stride]) for each in (phases.turns, phases.residual))
    known = np.isfinite(turns.real) & (residual != 0)
    count = np.maximum(known.sum(axis=2), 1)
    angles = [np.where(known, each, 0) * np.float32(2 * np.pi) for each in (turns.real, turns.imag)]
    explained = abs(residual.sum(axis=2)) ** 2 / count
    for wave in (part(angle) for angle in angles for part in (np.cos, np.sin)):
        explained += 2 * abs(np.einsum("ijk,ijk->ij", residual, wave)) ** 2 / count
    total = np.square(residual.view(np.float32)).sum(axis=2)
    noise = np.maximum(total - explained, 0) / np.maximum(2 * count - 10, 1)
    sure = (count >= _LEAST_SAMPLES) & (explained > _SURE * noise)
    return sure & (explained - 10 * noise > _MOST_CHANGE**2 * count), stride * _SAMPLES


def moved_corners(
    misses_cells: np.ndarray, points: np.ndarray, shape: tuple[int, ...], side: int
) -> np.ndarray:
    """The blocks, of that `shape` and `side`, around which most corners are not where the fringes have them.

    That shows a movement between the coded frame and the others. A miss is NaN where the fringes gave no
    place.
    """
    col, row = (points // side).astype(int).clip(0, np.subtract(shape[::-1], 1)).T
    votes = np.zeros((2, *shape), np.float32)
    np.add.at(votes, ((misses_cells < _CORNER_CELLS).astype(int), row, col), 1)
    against, in_favour = (cv2.boxFilter(each, -1, (3, 3), normalize=False) for each in votes)
    return (votes[0] > 0) & (against >= _LEAST_CORNERS) & (against > in_favour)


def _in_blocks(values: np.ndarray) -> np.ndarray:
    """(rows, cols, samples). The last blocks are filled with zeros."""
    padded = np.pad(values, [(0, -side % _SAMPLES) for side in values.shape])
    rows, cols = (side // _SAMPLES for side in padded.shape)
    return padded.reshape(rows, _SAMPLES, cols, _SAMPLES).swapaxes(1, 2).reshape(rows, cols, -1)
