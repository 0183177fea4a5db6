"""The distinct difference property of a shift sequence."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np

from slpattern.codes.inputs import BLANK, Integers, as_residues, require_comparable
from slpattern.codes.verdict import RepeatedDifference, Verdict


def has_distinct_differences(shifts: Iterable[int | None], modulus: int, *, cyclic: bool = True) -> bool:
    """Whether `check_distinct_differences`, which also gives a counter-example, holds.

    >>> has_distinct_differences([0, 6, 4, 1, 4, 6, 0], modulus=7)
    True
    """
    return bool(check_distinct_differences(shifts, modulus, cyclic=cyclic))


def check_distinct_differences(
    shifts: Iterable[int | None], modulus: int, *, cyclic: bool = True
) -> Verdict[RepeatedDifference]:
    """Check that at each separation k no value of shifts[j + k] − shifts[j] occurs twice.

    Then at most one column matches between the array and any other shift of it.

    Args:
        shifts: The shift sequence. Pairs with a blank (None) have no difference.
        modulus: The length of the column.
        cyclic: Whether j + k wraps round the end. Turn it off for a crop.
    """
    residues = as_residues(shifts, modulus)
    require_comparable(len(residues))
    repeats = (repeated_difference(residues, modulus, k, cyclic) for k in range(1, len(residues)))
    return Verdict(next(filter(None, repeats), None))


def repeated_difference(
    residues: Integers, modulus: int, separation: int, cyclic: bool
) -> RepeatedDifference | None:
    """A difference that occurs twice at one separation, if there is one."""
    right = np.roll(residues, -separation) if cyclic else residues[separation:]
    left = residues[: len(right)]
    cols = np.flatnonzero((left != BLANK) & (right != BLANK))
    differences = (right[cols] - left[cols]) % modulus
    twins = find_twins(differences)
    if twins is None:
        return None
    return RepeatedDifference(
        (int(cols[twins[0]]), int(cols[twins[1]])), separation, int(differences[twins[0]])
    )


def find_twins(values: Integers) -> tuple[int, int] | None:
    """The flat positions of the first two occurrences of the least value that repeats, if any does."""
    ordered = np.sort(values, axis=None)
    repeated = ordered[1:][ordered[1:] == ordered[:-1]]
    if not repeated.size:
        return None
    first, second = np.flatnonzero(values == repeated[0])[:2]
    return int(first), int(second)
