"""Primes, primitive roots, and checks on whole numbers whose errors name the nearest good values."""

from __future__ import annotations

import operator
from collections.abc import Callable, Iterable
from itertools import islice
from math import gcd
from typing import Any

from slpattern.errors import InputError

MAX_ORDER = 2**20  # of a field, and so of a sequence: its two tables then take 16 MB


def whole(value: Any, name: str, *, least: int | None = None, most: int | None = None) -> int:
    """`value` as an int within the given bounds."""
    try:
        number = operator.index(value)
    except TypeError:
        raise InputError(f"{name} must be a whole number, not {value!r}") from None
    if least is not None and number < least:
        raise InputError(f"{name} must be at least {least}, not {number}")
    if most is not None and number > most:
        raise InputError(f"{name} must be at most {most}, not {number}")
    return number


def prime_factors(number: int) -> list[int]:
    """The distinct primes that divide `number`, in increasing order."""
    factors = []
    divisor = 2
    while divisor * divisor <= number:
        if number % divisor == 0:
            factors.append(divisor)
            while number % divisor == 0:
                number //= divisor
        divisor += 1
    return [*factors, number] if number > 1 else factors


def is_prime(number: int) -> bool:
    return prime_factors(number) == [number]


def is_prime_power(number: int) -> bool:
    return len(prime_factors(number)) == 1


def exact_log(number: int, base: int) -> int | None:
    """The n with baseⁿ = number, or None."""
    exponent, power = 0, 1
    while power < number:
        exponent, power = exponent + 1, power * base
    return exponent if power == number else None


def units(modulus: int) -> list[int]:
    """The residues that share no factor with `modulus`; [1] for the modulus 1."""
    return [residue for residue in range(1, max(modulus, 2)) if gcd(residue, modulus) == 1]


def either(choices: Iterable[object]) -> str:
    """ "a, b or c"."""
    *others, last = (str(choice) for choice in choices)
    return f"{', '.join(others)} or {last}" if others else last


def require(value: int, is_good: Callable[[int], bool], fault: str, among: range) -> int:
    """`value` if it is in `among` and good. Otherwise the error is `fault`, with the good neighbours."""
    if value in among and is_good(value):
        return value
    below = filter(is_good, range(min(value, among.stop) - 1, among.start - 1, -1))
    above = filter(is_good, range(max(value + 1, among.start), among.stop))
    nearest = [*islice(below, 1), *islice(above, 1)]
    raise InputError(f"{fault}; try {either(nearest)}" if nearest else fault)


def require_size(value: Any, is_good: Callable[[int], bool], kind: str) -> int:
    """`value` if it is a size of the given `kind`, such as "prime", within the limit."""
    size = whole(value, f"a size that is {kind}")
    fault = f"is past the limit of 2^20 = {MAX_ORDER}" if size > MAX_ORDER else f"is not {kind}"
    return require(size, is_good, f"{size} {fault}", range(2, MAX_ORDER + 1))


def require_prime(value: Any) -> int:
    return require_size(value, is_prime, "prime")


def require_odd_prime(value: Any) -> int:
    return require_size(value, lambda n: n > 2 and is_prime(n), "an odd prime" if value == 2 else "prime")


def require_prime_power(value: Any) -> int:
    return require_size(value, is_prime_power, "a prime or a power of one")


def require_degree(value: Any, order: int, *, least: int = 1) -> int:
    """`value` if GF(order^value) is within the limit."""
    degree = whole(value, "degree", least=least)
    fault = f"{order}^{degree} is past the limit of 2^20 = {MAX_ORDER} for the degree {degree}"
    return require(degree, lambda n: order**n <= MAX_ORDER, fault, range(least, MAX_ORDER.bit_length()))


def require_unit(value: Any, modulus: int, name: str) -> int:
    """`value` modulo `modulus`, with which it must share no factor."""
    number = whole(value, name)
    fault = f"{name} {number} shares a factor with {modulus}"
    among = range(number - modulus, number + modulus + 1)
    return require(number, lambda n: gcd(n, modulus) == 1, fault, among) % modulus


def primitive_root(p: int, root: int | None = None) -> int:
    """`root`, which must generate the units modulo the prime `p`; by default the least that does."""
    exponents = [(p - 1) // factor for factor in prime_factors(p - 1)]

    def generates(candidate: int) -> bool:
        return all(pow(candidate, exponent, p) != 1 for exponent in exponents)

    if root is None:
        return next(filter(generates, range(1, p)))
    return require(whole(root, "root"), generates, f"{root} is not a primitive root of {p}", range(1, p))
