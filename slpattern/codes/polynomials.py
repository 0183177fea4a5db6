"""Arithmetic modulo a monic polynomial over a finite field: primitivity and linear recurrences.

Coefficients run from the highest power down. A residue is its n coefficients, and a modulus of degree n
is given by its `tail`, the n coefficients after the leading 1. Leading axes hold a batch of either.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import Protocol

import numpy as np
from numpy.typing import ArrayLike, NDArray

from slpattern.codes.inputs import Integers
from slpattern.codes.integers import prime_factors

BATCH = 256  # candidates tested together: enough to hide NumPy's overhead, few enough to stop early


class Scalars(Protocol):
    """The field that the coefficients come from."""

    @property
    def order(self) -> int: ...
    def add(self, a: ArrayLike, b: ArrayLike) -> Integers: ...
    def subtract(self, a: ArrayLike, b: ArrayLike) -> Integers: ...
    def multiply(self, a: ArrayLike, b: ArrayLike) -> Integers: ...


def _one(tail: Integers) -> Integers:
    one = np.zeros_like(tail)
    one[..., -1] = 1
    return one


def _times_x(field: Scalars, residue: Integers, tail: Integers) -> Integers:
    raised = np.zeros_like(residue)
    raised[..., :-1] = residue[..., 1:]
    return field.subtract(raised, field.multiply(residue[..., :1], tail))


def _product(field: Scalars, a: Integers, b: Integers, tail: Integers) -> Integers:
    product = np.zeros_like(a)
    for place in range(tail.shape[-1]):
        product = field.add(_times_x(field, product, tail), field.multiply(a, b[..., place, None]))
    return product


def _power_of_x(field: Scalars, exponent: int, tail: Integers) -> Integers:
    power = _one(tail)
    for bit in f"{exponent:b}":
        power = _product(field, power, power, tail)
        if bit == "1":
            power = _times_x(field, power, tail)
    return power


def _are_primitive(field: Scalars, tails: Integers) -> NDArray[np.bool_]:
    """Whether x has the order qⁿ − 1 modulo each polynomial, which also makes that irreducible."""
    period = field.order ** tails.shape[-1] - 1
    primitive = tails[:, -1] != 0
    for exponent in [period, *(period // factor for factor in prime_factors(period))]:
        left = tails[primitive]
        is_one = (_power_of_x(field, exponent, left) == _one(left)).all(axis=1)
        primitive[primitive] = is_one if exponent == period else ~is_one
    return primitive


def is_primitive(field: Scalars, polynomial: Sequence[int]) -> bool:
    return polynomial[0] == 1 and bool(_are_primitive(field, np.array([polynomial[1:]]))[0])


def all_primitive(field: Scalars, degree: int) -> Iterator[tuple[int, ...]]:
    """The monic primitive polynomials of a degree, in lexicographic order."""
    count = field.order**degree
    places = field.order ** np.arange(degree)[::-1]
    for start in range(0, count, BATCH):
        tails = np.arange(start, min(start + BATCH, count))[:, None] // places % field.order
        for tail in tails[_are_primitive(field, tails)].tolist():
            yield (1, *tail)


def recurrence(field: Scalars, polynomial: Sequence[int]) -> Integers:
    """The first qⁿ − 1 terms of the recurrence with this characteristic polynomial that starts 0, …, 0, 1.

    With L terms known and x^L ≡ Σ rᵢ·xⁱ, term L + k is Σ rᵢ·term(k + i). So each step about doubles L.
    """
    tail = np.array(polynomial[1:])
    degree = len(tail)
    period = field.order**degree - 1
    terms = _one(tail)
    stride = _power_of_x(field, 1, tail)  # x^(L − n + 1)
    reach = _power_of_x(field, degree, tail)  # x^L
    while len(terms) < period:
        count = min(len(terms) - degree + 1, period - len(terms))
        following = np.zeros(count, np.int64)
        for power, weight in enumerate(reach[::-1]):
            if weight:
                following = field.add(following, field.multiply(weight, terms[power : power + count]))
        terms = np.concatenate([terms, following])
        reach = _product(field, reach, stride, tail)
        stride = _product(field, stride, stride, tail)
    return terms
