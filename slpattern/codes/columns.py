"""Sequences to use as the column of an array. Any sequence of numbers of your own serves as well.

`m_sequence` and `gmw` give elements of a field, which is what windows and drawing need; `to_phases` turns
those into the values that are correlated. The others give such values directly.
"""

from __future__ import annotations

from collections.abc import Sequence
from math import isqrt

import numpy as np
from numpy.typing import ArrayLike

from slpattern.codes import integers, polynomials
from slpattern.codes.arrays import build, decompose
from slpattern.codes.fields import Field, primitive_polynomial
from slpattern.codes.inputs import Integers, Numbers
from slpattern.errors import InputError

__all__ = ["gmw", "hall", "impulse", "legendre", "m_sequence", "roots_of_unity", "sidelnikov", "to_phases"]

HALL_CLASSES = (0, 1, 3)  # the sextic residue classes in Hall's difference set, when 3 lies in class 1


def m_sequence(order: int, degree: int, *, polynomial: Sequence[int] | None = None) -> Integers:
    """One period, qⁿ − 1 elements of GF(q), of the recurrence of a primitive polynomial of degree n.

    It starts 0, …, 0, 1, and holds every n-tuple but the zero one exactly once.

    Args:
        order: q, a prime or a power of one; 2 for a binary sequence.
        degree: n.
        polynomial: The characteristic polynomial over GF(q), from the highest power down.

    >>> m_sequence(2, 3).tolist()
    [0, 0, 1, 0, 1, 1, 1]
    """
    return polynomials.recurrence(Field(order), primitive_polynomial(order, degree, polynomial=polynomial))


def gmw(
    order: int,
    degree: int,
    *,
    subdegree: int | None = None,
    exponent: int | None = None,
    polynomial: Sequence[int] | None = None,
) -> Integers:
    """The Gordon–Mills–Welch sequence Tr(Tr′(αᵗ)ʳ) over GF(q), in some phase, where Tr′ maps to GF(qᵐ).

    It has the length and the autocorrelation of `m_sequence(order, degree)`, and a greater linear
    complexity. Written in rows of (qⁿ − 1)/(qᵐ − 1), that m-sequence is an array of shifts of a short
    one; decimating the short one by r gives this.

    Args:
        order: q.
        degree: n, which is not prime.
        subdegree: m, a divisor of n; by default the largest.
        exponent: r, coprime to qᵐ − 1; by default the least that does not give an m-sequence again.
        polynomial: As for `m_sequence`.
    """
    subdegree, exponent = gmw_parameters(order, degree, subdegree, exponent)
    rows = order**subdegree - 1
    folded = decompose(m_sequence(order, degree, polynomial=polynomial).reshape(rows, -1))
    assert folded is not None  # every column is zero or a shift of the short m-sequence
    return np.asarray(build(folded.column[np.arange(rows) * exponent % rows], folded.shifts)).ravel()


def gmw_parameters(order: int, degree: int, subdegree: int | None, exponent: int | None) -> tuple[int, int]:
    """The subdegree and exponent of a GMW sequence, checked, with the defaults filled in."""
    field = Field(order)
    degree = integers.require_degree(degree, field.order)

    def exponents(m: int) -> list[int]:
        rows = field.order**m - 1
        linear = {pow(field.characteristic, step, rows) for step in range(m * field.degree)}
        return [r for r in integers.units(rows) if r not in linear]

    def subdegrees(n: int) -> list[int]:
        return [
            m for m in range(2, n) if n % m == 0 and field.order**n <= integers.MAX_ORDER and exponents(m)
        ]

    fault = f"there is no GMW sequence of degree {degree} over GF({order})"
    integers.require(degree, lambda n: bool(subdegrees(n)), fault, range(integers.MAX_ORDER.bit_length()))
    allowed = subdegrees(degree)
    subdegree = allowed[-1] if subdegree is None else integers.whole(subdegree, "subdegree")
    if subdegree not in allowed:
        raise InputError(f"{fault} with the subdegree {subdegree}; try {integers.either(allowed)}")
    if exponent is None:
        return subdegree, exponents(subdegree)[0]
    return subdegree, integers.require_unit(exponent, field.order**subdegree - 1, "exponent")


def legendre(p: int, *, binary: bool = False) -> Integers:
    """The Legendre symbols (i/p): +1 for a square modulo the odd prime `p`, −1 for a non-square, 0 for 0.

    The autocorrelation is p − 1 and −1. With `binary` the 0 becomes +1, and the autocorrelation is p and
    −1 for p ≡ 3 (mod 4), but p, +1 and −3 for p ≡ 1 (mod 4).

    >>> legendre(7).tolist()
    [0, 1, 1, -1, 1, -1, -1]
    """
    p = integers.require_odd_prime(p)
    signs = np.full(p, -1, np.int64)
    signs[np.arange(p, dtype=np.int64) ** 2 % p] = 1
    signs[0] = 1 if binary else 0
    return signs


def _is_hall_prime(p: int) -> bool:
    return p > 27 and 4 * isqrt((p - 27) // 4) ** 2 + 27 == p and integers.is_prime(p)


def hall(p: int) -> Integers:
    """Hall's sextic residue sequence of ±1, for a prime p = 4x² + 27: 31, 43, 127, 223, 283, …

    It is −1 on the difference set. The autocorrelation is p and −1.
    """
    field = Field(integers.require_size(p, _is_hall_prime, "a prime of the form 4x² + 27"))
    # The class of 3 is 1 or 5, and so its own inverse modulo 6.
    classes = field.index(np.arange(1, p)) * field.index(3) % 6
    return np.concatenate([[1], np.where(np.isin(classes, HALL_CLASSES), -1, 1)])


def sidelnikov(order: int, *, polynomial: Sequence[int] | None = None) -> Integers:
    """The binary Sidelnikov sequence of length q − 1 for an odd q: −1 where αⁱ + 1 is no square, else +1.

    It is balanced. Off the peak, its autocorrelation is 0 or −4 for q ≡ 1 (mod 4), and ±2 otherwise.
    """
    order = integers.require_size(
        order, lambda q: q % 2 == 1 and integers.is_prime_power(q), "an odd prime or a power of one"
    )
    field = Field(order, polynomial=polynomial)
    successors = field.add(field.exp(np.arange(order - 1)), 1)
    return np.where(np.isin(successors, field.exp(np.arange(1, order - 1, 2))), -1, 1)


def roots_of_unity(p: int, *, root: int | None = None) -> Numbers:
    """ω^(gⁱ) for i from 0 to p − 2, with ω = exp(2πi/p) and g the primitive `root`, by default the least.

    The autocorrelation is p − 1 and −1.
    """
    p = integers.require_odd_prime(p)
    return to_phases(m_sequence(p, 1, polynomial=(1, p - integers.primitive_root(p, root))), p)


def impulse(length: int) -> Integers:
    """A 1 followed by zeros. The correlation of arrays made from it counts their matching columns."""
    pulse = np.zeros(integers.whole(length, "length", least=1, most=integers.MAX_ORDER), np.int64)
    pulse[0] = 1
    return pulse


def to_phases(elements: ArrayLike, order: int) -> Numbers:
    """exp(2πi·Tr(x)/p) for each element x of GF(order): integers ±1 for p = 2, and otherwise complex.

    So mapped, an m-sequence or a GMW sequence has the autocorrelation −1 everywhere off the peak.

    >>> to_phases([0, 1, 1], 2).tolist()
    [1, -1, -1]
    """
    field = Field(order)
    traces = field.trace(elements)
    return 1 - 2 * traces if field.characteristic == 2 else np.exp(2j * np.pi * traces / field.characteristic)
