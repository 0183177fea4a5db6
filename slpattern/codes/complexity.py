"""Linear complexity, by the algorithm of Berlekamp and Massey."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from slpattern.codes.fields import Field
from slpattern.codes.inputs import Integers, as_numbers
from slpattern.errors import InputError

MAX_TERMS = 2**14  # the work grows with the square of the length, and takes seconds here


def linear_complexity(sequence: ArrayLike, order: int = 2, *, periodic: bool = True) -> int:
    """The length of the shortest linear recurrence over GF(order) that gives `sequence`.

    Args:
        sequence: Elements of the field. Map ±1 to bits first, with `sequence < 0`.
        order: The size of the field.
        periodic: Whether `sequence` is one period of an endless one.

    >>> linear_complexity([0, 0, 1, 0, 1, 1, 1])
    3
    """
    field = Field(order)
    terms = field.elements(as_numbers(sequence, "the sequence", ndim=(1,)))
    if len(terms) > MAX_TERMS:
        raise InputError(f"{len(terms)} terms are past the limit of {MAX_TERMS} for the linear complexity")
    return _berlekamp_massey(field, np.tile(terms, 2) if periodic else terms)


def _berlekamp_massey(field: Field, terms: Integers) -> int:
    connection = np.zeros(len(terms) + 1, np.int64)
    connection[0] = 1
    # The connection polynomial before the length last changed, divided by its discrepancy then.
    previous, changed_at, length = connection[:1].copy(), -1, 0
    for at in range(len(terms)):
        discrepancy = _total(
            field, field.multiply(connection[: length + 1], terms[at - length : at + 1][::-1])
        )
        if not discrepancy:
            continue
        before = connection[: length + 1].copy()
        corrected = connection[at - changed_at :][: len(previous)]
        corrected[:] = field.subtract(corrected, field.multiply(discrepancy, previous))
        if 2 * length <= at:
            previous = field.multiply(before, field.power(discrepancy, -1))
            changed_at, length = at, at + 1 - length
    return length


def _total(field: Field, elements: Integers) -> int:
    """The sum in the field, digit by digit."""
    p = field.characteristic
    if p == 2:
        return int(np.bitwise_xor.reduce(elements))
    return sum(int((elements // p**digit).sum()) % p * p**digit for digit in range(field.degree))
