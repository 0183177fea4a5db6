"""The members of each family, as the parameters that tell them apart. No two are cyclic shifts of each other.

Each function takes the parameters of one member, and ignores those that it varies.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from itertools import product
from typing import Any, TypeAlias

from slpattern.codes import integers, shifts
from slpattern.codes.fields import Field, primitive_polynomials
from slpattern.codes.inputs import Shifts
from slpattern.codes.matching import canonical_shifts
from slpattern.errors import InputError

Choices: TypeAlias = Iterator[dict[str, Any]]


def multipliers(p: int, **_: Any) -> Choices:
    return ({"multiplier": a} for a in range(1, p))


def polynomials(p: int, coefficients: Sequence[int]) -> Choices:
    """Those of the same degree n. A cyclic shift can clear the terms in xⁿ⁻¹ and x⁰, and no others."""
    degree = max((power for power, a in enumerate(reversed(coefficients)) if a % p), default=0)
    if not 2 <= degree < p:
        raise InputError(f"polynomials modulo {p} form a family for the degrees 2 to {p - 1}, not {degree}")
    free = product(range(1, p), *[range(p)] * (degree - 2))
    return ({"coefficients": (leading, 0, *others, 0)} for leading, *others in free)


def roots(p: int, **_: Any) -> Choices:
    return ({"root": root} for root in Field(p).primitive_elements().tolist())


def root_and_inverse(p: int, root: int | None = None) -> Choices:
    root = integers.primitive_root(p, root)
    return ({"root": g} for g in dict.fromkeys([root, pow(root, -1, p)]))


def index_multipliers(p: int, **_: Any) -> Choices:
    return multipliers(p - 1)


def index_and_negative(p: int, **_: Any) -> Choices:
    return ({"multiplier": r} for r in dict.fromkeys([1, p - 2]))


def zech_pairs(order: int, **_: Any) -> Choices:
    """Decimating by the characteristic is the same as multiplying by it, so conjugates are left out."""
    pairs = product(_up_to_conjugates(Field(order)), integers.units(order - 1))
    return ({"multiplier": r, "decimation": s} for s, r in pairs)


def zech_mirror_images(order: int, **_: Any) -> Choices:
    """The multipliers and decimations ±1: between any two, matching columns solve a quadratic equation."""
    signs = dict.fromkeys([1, order - 2])
    choices = ({"multiplier": r, "decimation": s} for s, r in product(signs, signs))
    return _inequivalent(choices, lambda choice: shifts.zech(order, **choice), order - 1)


def golomb_pairs(order: int, polynomial: Sequence[int] | None = None, **_: Any) -> Choices:
    field = Field(order, polynomial=polynomial)
    return (_as_elements(field, **pair) for pair in zech_pairs(order))


def golomb_mirror_images(order: int, polynomial: Sequence[int] | None = None, **_: Any) -> Choices:
    field = Field(order, polynomial=polynomial)
    return (_as_elements(field, **pair) for pair in zech_mirror_images(order))


def lempel_elements(order: int, polynomial: Sequence[int] | None = None, **_: Any) -> Choices:
    field = Field(order, polynomial=polynomial)
    return ({"alpha": int(field.exp(s))} for s in _up_to_conjugates(field))


def lempel_and_inverse(order: int, alpha: int, polynomial: Sequence[int] | None = None) -> Choices:
    choices = ({"alpha": int(Field(order, polynomial=polynomial).power(alpha, sign))} for sign in (1, -1))
    return _inequivalent(
        choices, lambda choice: shifts.lempel(order, polynomial=polynomial, **choice), order - 1
    )


def m_array_polynomials(order: int, degree: int = 2, **_: Any) -> Choices:
    choices = _extension_polynomials(order, degree)
    return _inequivalent(choices, lambda choice: shifts.m_array(order, degree, **choice), order - 1)


def perfect_polynomials(order: int, degree: int = 2, **_: Any) -> Choices:
    choices, modulus = _extension_polynomials(order, degree), shifts.perfect_modulus(order, degree)
    return _inequivalent(choices, lambda choice: shifts.perfect_m_array(order, degree, **choice), modulus)


def _extension_polynomials(order: int, degree: int) -> Choices:
    field = Field(order**degree)
    return ({"polynomial": each} for each in primitive_polynomials(field.characteristic, field.degree))


def _up_to_conjugates(field: Field) -> list[int]:
    """The index of one primitive element from each set of conjugates."""
    period = field.order - 1
    steps = [field.characteristic**step for step in range(field.degree)]
    return [s for s in integers.units(period) if all(s <= s * step % period for step in steps)]


def _as_elements(field: Field, multiplier: int, decimation: int) -> dict[str, int]:
    beta = field.exp(pow(multiplier, -1, field.order - 1))
    return {"alpha": int(field.exp(decimation)), "beta": int(beta)}


def _inequivalent(choices: Choices, shifts_of: Callable[[dict[str, Any]], Shifts], modulus: int) -> Choices:
    seen = set()
    for choice in choices:
        key = canonical_shifts(shifts_of(choice), modulus)
        if key not in seen:
            seen.add(key)
            yield choice
