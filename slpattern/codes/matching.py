"""What follows from shift sequences alone: matching columns and cyclic equivalence."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np

from slpattern.codes.inputs import BLANK, Integers, as_residues, require_comparable, require_entries
from slpattern.errors import InputError


def matching_columns(
    shifts: Iterable[int | None], other: Iterable[int | None] | None = None, *, modulus: int
) -> Integers:
    """How many columns match for each 2-D shift: (modulus, cols) counts, indexed as `correlation` is.

    Entry [l, k] counts the j with shifts[j] ≡ other[j − k] + l. Blank columns match nothing. Without `other`
    the sequence is compared with itself.

    >>> matching_columns([0, 1, 1], modulus=3).tolist()
    [[3, 1, 1], [0, 1, 1], [0, 1, 1]]
    """
    first = as_residues(shifts, modulus)
    second = first if other is None else as_residues(other, modulus)
    if len(first) != len(second):
        raise InputError(f"the shift sequences differ in length: {len(first)} and {len(second)}")
    require_entries(modulus, len(first))
    require_comparable(len(first))
    counts = np.zeros((modulus, len(first)), np.int64)
    for k in range(len(first)):
        moved = np.roll(second, k)
        differences = (first - moved)[(first != BLANK) & (moved != BLANK)] % modulus
        counts[:, k] = np.bincount(differences, minlength=modulus)
    return counts


def canonical_shifts(shifts: Iterable[int | None], modulus: int) -> tuple[int, ...]:
    """A key that two shift sequences share exactly if one is a 2-D cyclic shift of the other.

    It is the least rotation of the steps from each shift to the next one that is not blank.
    """
    steps = as_residues(shifts, modulus)
    filled = steps != BLANK
    steps[filled] = (np.roll(steps[filled], -1) - steps[filled]) % modulus
    return min(tuple(np.roll(steps, -start).tolist()) for start in np.flatnonzero(steps == steps.min()))
