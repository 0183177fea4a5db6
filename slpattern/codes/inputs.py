"""What callers pass as arrays and shift sequences, checked and turned into NumPy arrays."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from slpattern.codes.integers import whole
from slpattern.errors import InputError

Integers: TypeAlias = NDArray[np.int64]
Numbers: TypeAlias = NDArray[Any]
Shifts: TypeAlias = list[int | None]

MAX_ENTRIES = 2**24  # 4096×4096, whose complex correlation takes about 1 GB
ENTRIES_LIMIT = f"the limit of 2^24 = {MAX_ENTRIES} entries (4096×4096)"
MAX_COMPARED_COLUMNS = 2**14  # comparing every pair of so many columns takes seconds
BLANK = -1  # stands for None once shifts are reduced to 0 … modulus − 1


def require_entries(rows: int, cols: int) -> None:
    """Refuse an array that is too large, before it is made."""
    if rows * cols > MAX_ENTRIES:
        raise InputError(f"{rows}×{cols} is past {ENTRIES_LIMIT}")


def as_numbers(values: ArrayLike, name: str, *, ndim: tuple[int, ...] = (1, 2)) -> Numbers:
    """`values` as a non-empty array of finite numbers with one of the given numbers of axes."""
    try:
        array = np.asarray(values)
    except ValueError:
        raise InputError(f"{name} has rows of different lengths") from None
    if array.dtype.kind not in "biufc":
        raise InputError(f"{name} must hold only numbers")
    if array.ndim not in ndim or array.size == 0:
        wanted = " or ".join(f"{axes}-D" for axes in ndim)
        raise InputError(f"{name} must be {wanted} and not empty, but has the shape {array.shape}")
    require_entries(len(array), array.size // len(array))
    if not np.isfinite(array).all():
        raise InputError(f"{name} holds NaN or infinity")
    return array.astype(np.int64) if array.dtype.kind == "b" else array


def as_matrix(array: ArrayLike) -> Numbers:
    """A 2-D array as it is, and a sequence as one column."""
    entries = as_numbers(array, "the array")
    return entries.reshape(len(entries), -1)


def as_shifts(shifts: Iterable[int | None]) -> Shifts:
    """`shifts` as a non-empty list of ints and Nones."""
    if not isinstance(shifts, Iterable):
        raise InputError(f"shifts must be a sequence of whole numbers and None, not {shifts!r}")
    checked = [None if shift is None else whole(shift, "a shift") for shift in shifts]
    if not checked:
        raise InputError("shifts is empty; an array needs at least one column")
    return checked


def as_residues(shifts: Iterable[int | None], modulus: int) -> Integers:
    """`shifts` modulo `modulus`, with BLANK for None."""
    modulus = whole(modulus, "modulus", least=1, most=MAX_ENTRIES)
    return np.array([BLANK if shift is None else shift % modulus for shift in as_shifts(shifts)], np.int64)


def require_comparable(cols: int) -> None:
    """Refuse a shift sequence with too many pairs of columns to go through."""
    if cols > MAX_COMPARED_COLUMNS:
        raise InputError(
            f"{cols} columns are past the limit of {MAX_COMPARED_COLUMNS} for comparing all pairs"
        )


def read_only(array: Numbers) -> Numbers:
    array.flags.writeable = False
    return array
