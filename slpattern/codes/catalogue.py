"""Every family of shifts and every column by name, with its parameters: what `construct` can make.

The command line and the desktop program build their lists, forms and help from these tables.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from slpattern.codes import columns, sets, shifts
from slpattern.codes.fields import Field
from slpattern.codes.inputs import Numbers, Shifts, as_numbers
from slpattern.codes.settings import Parameter, list_of, parse_number, parse_shift, parse_whole
from slpattern.errors import InputError


@dataclass(frozen=True)
class Family:
    """A kind of shift sequence. Its functions take its parameters by name."""

    name: str
    help: str
    parameters: tuple[Parameter, ...]
    shifts: Callable[..., Shifts]
    rows: Callable[..., int]
    members: Callable[..., sets.Choices] | None = None
    optimum_set: Callable[..., sets.Choices] | None = None


@dataclass(frozen=True)
class Column:
    """A kind of column. `make` takes the length and the parameters, and gives symbols and values."""

    name: str
    help: str
    make: Callable[..., tuple[Numbers, Numbers]]
    parameters: tuple[Parameter, ...] = ()


_WHOLES = list_of(parse_whole)
_P = Parameter("p", "An odd prime.", "31", required=True)
_ORDER = Parameter("order", "q, the size of the field: a prime or a power of one.", "64", required=True)
_MULTIPLIER = Parameter("multiplier", "Multiplies every shift; 1 by default.", "11")
_DECIMATION = Parameter("decimation", "s, coprime to q − 1; 1 by default.", "5")
_ROOT = Parameter("root", "g, a primitive root of p; the least by default.", "11")
_ALPHA = Parameter("alpha", "A primitive element of the field, as an integer.", "2", required=True)
_BETA = replace(_ALPHA, name="beta", example="32")
_POLYNOMIAL = Parameter(
    "polynomial",
    "The field's primitive polynomial, from the highest power down.",
    "1,1,0,0,0,0,1",
    parse=_WHOLES,
)
_COEFFICIENTS = Parameter("coefficients", "From the highest power down.", "1,0,0,0", True, _WHOLES)
_M_ARRAY = (
    replace(_ORDER, example="32"),
    Parameter("degree", "k: the m-sequence has the length q^k − 1; 2 by default.", "2"),
    replace(_POLYNOMIAL, example="1,0,0,1,0,0,0,0,0,0,1"),
)
_OWN_SHIFTS = (
    Parameter(
        "shifts", "Whole numbers, with - for a blank column.", "0,6,4,1,4,6,0", True, list_of(parse_shift)
    ),
    Parameter("rows", "The length of the column.", "7", required=True),
)


def _prime(p: int, **_: Any) -> int:
    return p


def _order_less_one(order: int, **_: Any) -> int:
    return order - 1


FAMILIES = {
    family.name: family
    for family in (
        Family(
            "zech",
            "r·log(1 − α^(s·j)) in GF(q); (q − 1)×(q − 1), one blank column.",
            (_ORDER, _MULTIPLIER, _DECIMATION, _POLYNOMIAL),
            shifts.zech,
            _order_less_one,
            sets.zech_pairs,
            sets.zech_mirror_images,
        ),
        Family(
            "golomb",
            "log_β(1 − α^j) in GF(q): the Zech shifts, named by two primitive elements.",
            (_ORDER, _ALPHA, _BETA, _POLYNOMIAL),
            shifts.golomb,
            _order_less_one,
            sets.golomb_pairs,
            sets.golomb_mirror_images,
        ),
        Family(
            "lempel",
            "log_α(1 − α^j) in GF(q): Golomb's shift with β = α.",
            (_ORDER, _ALPHA, _POLYNOMIAL),
            shifts.lempel,
            _order_less_one,
            sets.lempel_elements,
            sets.lempel_and_inverse,
        ),
        Family(
            "quadratic",
            "a·x·(x + 1) modulo p; p×p. It is its own mirror image.",
            (_P, _MULTIPLIER),
            shifts.quadratic,
            _prime,
            sets.multipliers,
            sets.multipliers,
        ),
        Family(
            "polynomial",
            "A polynomial of any degree modulo p; p×p.",
            (_P, _COEFFICIENTS),
            shifts.polynomial,
            _prime,
            sets.polynomials,
            sets.polynomials,
        ),
        Family(
            "exponential",
            "g^j modulo p; p rows × (p − 1) columns.",
            (_P, _ROOT),
            shifts.exponential,
            _prime,
            sets.roots,
            sets.root_and_inverse,
        ),
        Family(
            "inverse-exponential",
            "g^(−j) modulo p: the mirror image of the exponential shift.",
            (_P, _ROOT),
            shifts.inverse_exponential,
            _prime,
            sets.roots,
            sets.root_and_inverse,
        ),
        Family(
            "index",
            "The Legendre shift r·ind_g(j); (p − 1) rows × p columns, one of them blank.",
            (_P, _MULTIPLIER, _ROOT),
            shifts.index,
            lambda p, **_: p - 1,
            sets.index_multipliers,
            sets.index_and_negative,
        ),
        Family(
            "hyperbolic",
            "a/x modulo p; p×p, one blank column. Two columns can match.",
            (_P, _MULTIPLIER),
            shifts.hyperbolic,
            _prime,
            sets.multipliers,
            sets.multipliers,
        ),
        Family(
            "m-array",
            "The shifts of an m-sequence written in rows; q − 1 rows × (q^k − 1)/(q − 1) columns.",
            _M_ARRAY,
            shifts.m_array,
            _order_less_one,
            sets.m_array_polynomials,
        ),
        Family(
            "perfect-m-array",
            "The m-array's shifts with the linear correction that makes all differences equally frequent.",
            _M_ARRAY,
            shifts.perfect_m_array,
            lambda order, degree=2, **_: shifts.perfect_modulus(order, degree),
            sets.perfect_polynomials,
        ),
        Family(
            "own",
            "Your own shifts.",
            _OWN_SHIFTS,
            lambda shifts, rows: list(shifts),
            lambda shifts, rows: rows,
        ),
    )
}


def _over_a_field(sequence: Callable[..., Numbers]) -> Callable[..., tuple[Numbers, Numbers]]:
    def make(
        length: int, field: int | None = None, recurrence: Sequence[int] | None = None, **options: int
    ) -> tuple[Numbers, Numbers]:
        whole = Field(length + 1)
        order = whole.characteristic if field is None else field
        degree = whole.degree_over(order)
        elements = sequence(order, degree, polynomial=recurrence, **options)
        return elements, columns.to_phases(elements, order)

    return make


def _plain(sequence: Callable[..., Numbers]) -> Callable[..., tuple[Numbers, Numbers]]:
    """For a column whose symbols are its values."""
    return lambda length, **settings: (sequence(length, **settings),) * 2


def _own_column(length: int, values: Sequence[complex]) -> Numbers:
    if len(values) != length:
        raise InputError(f"values has {len(values)} entries")
    return as_numbers(np.array(values), "values")


_FIELD = (
    Parameter("field", "The number of symbols, whose power is the length + 1; the least by default.", "2"),
    Parameter(
        "recurrence",
        "The primitive polynomial over that field, from the highest power down.",
        "1,1,0,0,0,0,1",
        parse=_WHOLES,
    ),
)
_GMW = (
    Parameter("subdegree", "The degree of the field in between; the largest by default.", "3"),
    Parameter("exponent", "r; by default the least that gives no m-sequence.", "3"),
)
_VALUES = Parameter(
    "values", "Real or complex numbers, one for each row.", "0,1,1,-1,1,-1,-1", True, list_of(parse_number)
)

# Without a choice, the first that has the right length is taken. So this order never changes.
COLUMNS = {
    column.name: column
    for column in (
        Column("m-sequence", "Over any field; length q^n − 1.", _over_a_field(columns.m_sequence), _FIELD),
        Column("legendre", "Ternary: 0, +1 and −1; an odd prime length.", _plain(columns.legendre)),
        Column(
            "binary-legendre",
            "Legendre's with +1 in place of the 0; an odd prime length.",
            _plain(lambda length: columns.legendre(length, binary=True)),
        ),
        Column("hall", "Binary; a prime length 4x² + 27: 31, 43, 127, 223…", _plain(columns.hall)),
        Column(
            "gmw",
            "Like an m-sequence, with a greater linear complexity; length q^n − 1, n not prime.",
            _over_a_field(columns.gmw),
            (*_FIELD, *_GMW),
        ),
        Column(
            "sidelnikov",
            "Binary; length q − 1 for an odd prime power q.",
            _plain(lambda length: columns.sidelnikov(length + 1)),
        ),
        Column(
            "roots-of-unity",
            "Complex; length p − 1 for an odd prime p.",
            _plain(lambda length: columns.roots_of_unity(length + 1)),
        ),
        Column("impulse", "A 1 and then zeros; any length.", _plain(columns.impulse)),
        Column("own", "Your own numbers.", _plain(_own_column), (_VALUES,)),
    )
}

# They are applied in this order.
EDITS = (
    Parameter("fill", "The entry of the blank columns; 0 by default.", "1", parse=parse_number),
    Parameter("puncture", "Remove the columns at these places.", "0,5", parse=_WHOLES),
    Parameter("insert", "Insert a blank column at this place.", "3"),
    Parameter("shorten", "Remove so many entries from the end of the column.", "1"),
    Parameter("lengthen", "Continue the column for so many entries.", "1"),
)
