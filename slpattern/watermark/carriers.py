"""The arrays that a watermark is made of. Marked images are kept for years, so none of this ever changes."""

from __future__ import annotations

from functools import cache

import numpy as np

from slpattern.codes import build, columns, shifts

DEGREE = 7
SIZE = 2**DEGREE - 1  # the paper's 127: a prime for the shifts, and the length of a binary m-sequence
DEFAULT_ARRAYS = 4  # as in the paper
MAX_ARRAYS = 16  # which share the same strength, so that each has half the amplitude of one in four
CELL_SIZES_PX = (1, 2)  # of one entry; JPEG keeps far more of the larger, which is used where it fits


def carrier(number: int) -> np.ndarray:
    """The quadratic array of ±1 whose cyclic shift holds part `number` of the message, counted from 0."""
    return _array((number + 1, number + 1, 0))


def pilot(arrays: int) -> np.ndarray:
    """The array that is never shifted, and by which one it is says how many carriers there are.

    Cropping shifts every carrier, and a quadratic array is its own mirror image. Without a pilot, a cropped
    or mirrored image would give a wrong message with full confidence. Its shifts x³ + n·x differ from their
    mirror image, and unlike n·x³ they do not become another pilot's when the image is enlarged twice.
    """
    return _array((1, 0, arrays, 0))


def enlarged(tile: np.ndarray, cell_px: int) -> np.ndarray:
    """Each entry as a square of pixels."""
    return tile.repeat(cell_px, axis=0).repeat(cell_px, axis=1)


@cache
def _array(coefficients: tuple[int, ...]) -> np.ndarray:
    column = columns.to_phases(columns.m_sequence(2, DEGREE), 2).astype(np.int8)
    return build(column, shifts.polynomial(SIZE, coefficients)).matrix
