"""Arrays whose columns are cyclic shifts of one column, and the edits that the paper allows on them."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import ArrayLike, DTypeLike

from slpattern.codes.inputs import (
    BLANK,
    Numbers,
    as_numbers,
    as_residues,
    as_shifts,
    read_only,
    require_entries,
)
from slpattern.codes.integers import whole
from slpattern.errors import InputError


@dataclass(frozen=True, eq=False)
class ShiftArray:
    """An array together with what it is made of. `build` makes one, and `np.asarray` takes it.

    Attributes:
        column: The sequence that every column is a cyclic shift of; read-only.
        shifts: How far each column is rolled down, from 0 to rows − 1, or None for a constant column.
        fill: The entry of the constant columns. With 0 they are called blank.
    """

    column: Numbers
    shifts: tuple[int | None, ...]
    fill: complex

    @property
    def shape(self) -> tuple[int, int]:
        """(rows, cols)."""
        return len(self.column), len(self.shifts)

    @cached_property
    def matrix(self) -> Numbers:
        """The entries, of shape (rows, cols); read-only."""
        rows = len(self.column)
        residues = as_residues(self.shifts, rows)
        rolled = sliding_window_view(np.tile(self.column, 2), rows)[-residues % rows]
        if None in self.shifts:
            rolled = rolled.astype(np.result_type(rolled, _narrowest(self.fill)), copy=False)
            rolled[residues == BLANK] = self.fill
        return read_only(np.ascontiguousarray(rolled.T))

    def __array__(self, dtype: DTypeLike | None = None, copy: bool | None = None) -> Numbers:
        return np.array(self.matrix, dtype=dtype)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, ShiftArray) and np.array_equal(self.matrix, other.matrix)

    def puncture(self, *cols: int) -> ShiftArray:
        """Without the columns at the given places.

        Columns then meet at two neighbouring separations, so each one removed can add as many matching
        columns as the original has at worst.
        """
        gone = {whole(col, "the column to puncture", least=0, most=len(self.shifts) - 1) for col in cols}
        return build(
            self.column, [shift for col, shift in enumerate(self.shifts) if col not in gone], self.fill
        )

    def without_blanks(self) -> ShiftArray:
        """Without the constant columns. It starts after the first of them, so that one leaves no seam."""
        start = self.shifts.index(None) if None in self.shifts else 0
        rolled = self.shifts[start:] + self.shifts[:start]
        return build(self.column, [shift for shift in rolled if shift is not None])

    def insert(self, col: int, shift: int | None = None) -> ShiftArray:
        """With one more column, which gets the place `col`. It is constant unless it has a `shift`."""
        col = whole(col, "the place to insert at", least=0, most=len(self.shifts))
        return build(self.column, [*self.shifts[:col], shift, *self.shifts[col:]], self.fill)

    def shorten(self, by: int = 1) -> ShiftArray:
        """The same shifts on the column without its last `by` entries."""
        by = whole(by, "the number of entries to remove", least=0, most=len(self.column) - 1)
        return build(self.column[: len(self.column) - by], self.shifts, self.fill)

    def lengthen(self, by: int = 1) -> ShiftArray:
        """The same shifts on the column continued periodically for `by` more entries."""
        rows = len(self.column) + whole(by, "the number of entries to add", least=0)
        require_entries(rows, len(self.shifts))
        return build(np.resize(self.column, rows), self.shifts, self.fill)


def _narrowest(fill: complex) -> np.dtype:
    """A type that holds `fill` exactly, and widens an integer column no more than it must."""
    return np.min_scalar_type(fill) if isinstance(fill, int) else np.result_type(type(fill))


def build(column: ArrayLike, shifts: Iterable[int | None], fill: complex = 0) -> ShiftArray:
    """The array A[i, j] = column[(i − shifts[j]) mod rows]: column j is `column` rolled down by `shifts[j]`.

    Args:
        column: Any sequence of real or complex numbers.
        shifts: Any whole numbers. None makes a constant column.
        fill: The entry of the constant columns.

    >>> np.asarray(build([1, 2, 3], [0, 1, None]))
    array([[1, 3, 0],
           [2, 1, 0],
           [3, 2, 0]])
    """
    entries, checked = as_numbers(column, "the column", ndim=(1,)), as_shifts(shifts)
    require_entries(len(entries), len(checked))
    if np.ndim(fill) != 0:
        raise InputError(f"fill must be one number, not {fill!r}")
    reduced = tuple(None if shift is None else shift % len(entries) for shift in checked)
    return ShiftArray(read_only(entries.copy()), reduced, as_numbers([fill], "fill").item())


def decompose(array: ArrayLike) -> ShiftArray | None:
    """The column, shifts and fill that build `array`, or None if it is not made that way.

    The first column that is not constant gets the shift 0.
    """
    matrix = as_numbers(array, "the array", ndim=(2,))
    constant = (matrix == matrix[0]).all(axis=0)
    fills = np.unique(matrix[0, constant])
    if len(fills) > 1 or constant.all():
        return None
    column = matrix[:, np.argmin(constant)]
    shifts = [
        None if blank else roll_between(column, other)
        for blank, other in zip(constant, matrix.T, strict=True)
    ]
    if shifts.count(None) > constant.sum():
        return None
    return build(column, shifts, fills[0] if len(fills) else 0)


def roll_between(sequence: Numbers, rolled: Numbers) -> int | None:
    """A k with np.roll(sequence, k) equal to `rolled`, or None; found as a substring of the two periods."""
    dtype = np.result_type(sequence, rolled)
    # Adding 0 turns −0.0, whose bytes differ, into 0.0.
    needle, period = ((part.astype(dtype) + 0).tobytes() for part in (sequence, rolled))
    haystack = period * 2
    at = haystack.find(needle)
    while at > 0 and at % dtype.itemsize:
        at = haystack.find(needle, at + 1)
    return None if at < 0 else at // dtype.itemsize
