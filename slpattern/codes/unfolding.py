"""Unfolding an array into one long sequence, and folding it back."""

from __future__ import annotations

from math import gcd

import numpy as np
from numpy.typing import ArrayLike

from slpattern.codes import integers
from slpattern.codes.inputs import Integers, Numbers, as_numbers
from slpattern.errors import InputError


def unfold_diagonal(array: ArrayLike, *, steps: tuple[int, int] = (1, 1)) -> Numbers:
    """s[i] = array[q·i mod rows, r·i mod cols] for the `steps` (q, r). The sides must be coprime.

    The sequence's correlation is the array's, unfolded in the same way.

    >>> unfold_diagonal([[1, 2, 3], [4, 5, 6]]).tolist()
    [1, 5, 3, 4, 2, 6]
    """
    matrix = as_numbers(array, "the array", ndim=(2,))
    return matrix[_diagonal(matrix.shape[0], matrix.shape[1], steps)]


def fold_diagonal(sequence: ArrayLike, rows: int, *, steps: tuple[int, int] = (1, 1)) -> Numbers:
    """The array of so many rows that `unfold_diagonal` turns into `sequence`."""
    matrix = fold_rows(sequence, rows)
    folded = np.empty_like(matrix)
    folded[_diagonal(matrix.shape[0], matrix.shape[1], steps)] = matrix.ravel()
    return folded


def unfold_rows(array: ArrayLike) -> Numbers:
    """The rows, one after another. This works for any shape, but up to twice as many columns match."""
    return as_numbers(array, "the array", ndim=(2,)).flatten()


def fold_rows(sequence: ArrayLike, rows: int) -> Numbers:
    """The array of so many rows that `unfold_rows` turns into `sequence`."""
    entries, rows = as_numbers(sequence, "the sequence", ndim=(1,)), integers.whole(rows, "rows")
    fault = f"{len(entries)} entries do not fill {rows} rows"
    integers.require(rows, lambda count: len(entries) % count == 0, fault, range(1, len(entries) + 1))
    return entries.reshape(rows, -1).copy()


def row_unfolding_bound(matches: ArrayLike) -> int:
    """The most columns that can match between arrays unfolded by rows, from their `matching_columns`.

    A shift of the sequence by l·cols + k moves most columns down by l and those that wrap round by l + 1, so
    the bound is the largest sum of two counts, one above the other. For an array against itself, set the
    count at [0, 0] to 0 first.
    """
    counts = as_numbers(matches, "the matching columns", ndim=(2,))
    wrapped = np.roll(counts, -1, axis=0)
    wrapped[:, 0] = 0
    return int((counts + wrapped).max())


def _diagonal(rows: int, cols: int, steps: tuple[int, int]) -> tuple[Integers, Integers]:
    if gcd(rows, cols) > 1:
        raise InputError(
            f"no diagonal passes through all of a {rows}×{cols} array, as both sides are divisible by "
            f"{gcd(rows, cols)}; unfold it by rows, or change its size by a column"
        )
    if np.shape(steps) != (2,):
        raise InputError(f"steps must be two whole numbers, down and right, not {steps!r}")
    down = integers.require_unit(steps[0], rows, "the step down")
    right = integers.require_unit(steps[1], cols, "the step right")
    places = np.arange(rows * cols, dtype=np.int64)
    return places * down % rows, places * right % cols
