"""Shift sequences: how far each column of an array is rolled down, with None for a blank column.

Each function returns a list, and says the modulus of its shifts, which is the length of the column that
goes with it. Any list of whole numbers and None of your own serves as well.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from math import gcd

import numpy as np

from slpattern.codes import integers
from slpattern.codes.fields import Field
from slpattern.codes.inputs import Integers, Shifts
from slpattern.errors import InputError

__all__ = [
    "exponential",
    "golomb",
    "hyperbolic",
    "index",
    "inverse_exponential",
    "lempel",
    "m_array",
    "perfect_m_array",
    "perfect_modulus",
    "polynomial",
    "quadratic",
    "zech",
]


def polynomial(p: int, coefficients: Iterable[int]) -> Shifts:
    """aₙxⁿ + … + a₀ modulo the prime `p`, for x from 0 to p − 1. The coefficients start with aₙ.

    For a degree n from 2 to p − 1, at most n − 1 columns match a shift of the array itself.
    """
    p = integers.require_prime(p)
    if not isinstance(coefficients, Iterable):
        raise InputError("coefficients must be a sequence, such as (1, 0, 0, 0) for x³")
    x, values = np.arange(p, dtype=np.int64), np.zeros(p, np.int64)
    for coefficient in coefficients:
        values = (values * x + integers.whole(coefficient, "a coefficient") % p) % p
    return [*values.tolist()]


def quadratic(p: int, *, multiplier: int = 1) -> Shifts:
    """a·x·(x + 1) modulo the odd prime `p`, with a the `multiplier`. Every difference occurs exactly once.

    >>> quadratic(7, multiplier=3)
    [0, 6, 4, 1, 4, 6, 0]
    """
    a = integers.require_unit(multiplier, integers.require_odd_prime(p), "multiplier")
    return polynomial(p, (a, a, 0))


def exponential(p: int, *, root: int | None = None) -> Shifts:
    """gʲ modulo the prime `p`, for j from 0 to p − 2; g is the primitive `root`, by default the least."""
    return _prime_field(p, root).exp(np.arange(p - 1)).tolist()


def inverse_exponential(p: int, *, root: int | None = None) -> Shifts:
    """g⁻ʲ modulo the prime `p`: the mirror image of `exponential`, with which at most 2 columns match."""
    return _prime_field(p, root).exp(-np.arange(p - 1)).tolist()


def index(p: int, *, multiplier: int = 1, root: int | None = None) -> Shifts:
    """The Legendre shift r·ind_g(j) modulo p − 1, for j from 0 to p − 1, with a blank at j = 0.

    It has distinct differences only if the `multiplier` r shares no factor with p − 1.

    >>> index(7)
    [None, 0, 2, 1, 4, 5, 3]
    """
    field = _prime_field(p, root)
    r = integers.whole(multiplier, "multiplier")
    fault = f"multiplier {r} is 0 modulo {p - 1}"
    integers.require(r, lambda n: n % (p - 1) != 0, fault, range(r - 1, r + 2))
    return _with_blanks(np.arange(p), _indices(field, np.arange(p)) * (r % (p - 1)) % (p - 1))


def zech(
    order: int, *, multiplier: int = 1, decimation: int = 1, polynomial: Sequence[int] | None = None
) -> Shifts:
    """r·log_α(1 − α^(s·j)) modulo q − 1 in GF(q), for j from 0 to q − 2, with a blank at j = 0.

    Args:
        order: q, a prime or a power of one.
        multiplier: r, coprime to q − 1.
        decimation: s, coprime to q − 1.
        polynomial: The primitive polynomial over GF(p) that has the root α.

    >>> zech(16)
    [None, 4, 8, 14, 1, 10, 13, 9, 2, 7, 5, 12, 11, 6, 3]
    """
    field = Field(order, polynomial=polynomial)
    period = integers.whole(field.order, "the order of a Zech shift", least=3) - 1
    r = integers.require_unit(multiplier, period, "multiplier")
    s = integers.require_unit(decimation, period, "decimation")
    elements = field.subtract(1, field.exp(s * np.arange(period)))
    return _with_blanks(elements, r * _indices(field, elements) % period)


def golomb(order: int, alpha: int, beta: int, *, polynomial: Sequence[int] | None = None) -> Shifts:
    """log_β(1 − αʲ) modulo q − 1, for any two primitive elements of `Field(order, polynomial=…)`."""
    field = Field(order, polynomial=polynomial)
    s, b = _primitive_index(field, alpha), _primitive_index(field, beta)
    return zech(order, multiplier=pow(b, -1, field.order - 1), decimation=s, polynomial=polynomial)


def lempel(order: int, alpha: int, *, polynomial: Sequence[int] | None = None) -> Shifts:
    """log_α(1 − αʲ) modulo q − 1: `golomb` with β = α. Its impulse array is symmetric."""
    return golomb(order, alpha, alpha, polynomial=polynomial)


def hyperbolic(p: int, *, multiplier: int = 1) -> Shifts:
    """a/x modulo the odd prime `p`, for x from 0 to p − 1, with a blank at x = 0.

    A difference can occur twice, so it takes three columns to make a window unique.
    """
    field = _prime_field(p, None)
    a = integers.require_unit(multiplier, p, "multiplier")
    return [None, *field.multiply(a, field.power(np.arange(1, p), -1)).tolist()]


def m_array(order: int, degree: int = 2, *, polynomial: Sequence[int] | None = None) -> Shifts:
    """ind_γ Tr(αʲ) modulo q − 1, for j below T = (qᵏ − 1)/(q − 1), with a blank where the trace is 0.

    The trace maps GF(qᵏ) to GF(q), and γ = α^T. These are the phases of the columns when an m-sequence of
    length qᵏ − 1 is written in rows of T. The differences are distinct only for k = 2, and only without
    wrap-around; `perfect_m_array` mends that.

    Args:
        order: q, a prime or a power of one.
        degree: k.
        polynomial: The primitive polynomial over GF(p) that has the root α of GF(qᵏ).
    """
    order = integers.whole(integers.require_prime_power(order), "the order of an m-array", least=3)
    field = Field(order ** integers.require_degree(degree, order, least=2), polynomial=polynomial)
    cols = (field.order - 1) // (order - 1)
    traces = field.trace(field.exp(np.arange(cols)), subfield=order)
    return _with_blanks(traces, _indices(field, traces) // cols)


def perfect_modulus(order: int, degree: int = 2) -> int:
    """The modulus of `perfect_m_array`: the largest divisor of q − 1 that shares no factor with k."""
    order = integers.require_prime_power(order)
    degree = integers.require_degree(degree, order, least=2)

    def coprime_part(q: int) -> int:
        return (q - 1) // gcd(q - 1, degree ** q.bit_length())

    def is_good(q: int) -> bool:
        return integers.is_prime_power(q) and coprime_part(q) > 1

    fault = f"no linear correction makes the m-array of degree {degree} over GF({order}) perfect"
    return coprime_part(
        integers.require(order, is_good, fault, range(2, int(integers.MAX_ORDER ** (1 / degree)) + 2))
    )


def perfect_m_array(order: int, degree: int = 2, *, polynomial: Sequence[int] | None = None) -> Shifts:
    """`m_array` plus c·j, modulo v = `perfect_modulus(order, degree)`.

    Past its end the m-array's sequence repeats one higher, and c·T ≡ −1 (mod v) cancels that. Then at every
    separation, with wrap-around, all v differences occur equally often: once for k = 2 and an even q.
    """
    modulus = perfect_modulus(order, degree)
    plain = m_array(order, degree, polynomial=polynomial)
    slope = -pow(len(plain), -1, modulus)
    return [None if shift is None else (shift + slope * j) % modulus for j, shift in enumerate(plain)]


def _prime_field(p: int, root: int | None) -> Field:
    p = integers.require_odd_prime(p)
    return Field(p) if root is None else Field(p, polynomial=(1, p - integers.primitive_root(p, root)))


def _primitive_index(field: Field, element: int) -> int:
    def is_primitive(candidate: int) -> bool:
        return gcd(int(field.index(candidate)), field.order - 1) == 1

    element = integers.whole(element, "a primitive element")
    fault = f"{element} is not a primitive element of GF({field.order})"
    return int(field.index(integers.require(element, is_primitive, fault, range(1, field.order))))


def _indices(field: Field, elements: Integers) -> Integers:
    """The index of each element, with a meaningless 0 for the element 0."""
    return field.index(np.maximum(elements, 1))


def _with_blanks(elements: Integers, shifts: Integers) -> Shifts:
    return [
        shift if element else None for element, shift in zip(elements.tolist(), shifts.tolist(), strict=True)
    ]
