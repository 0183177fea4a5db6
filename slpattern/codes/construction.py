"""Arrays made by name from the catalogue, and the families that they belong to."""

from __future__ import annotations

import difflib
import re
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass
from math import isqrt
from typing import Any

from slpattern.codes.arrays import ShiftArray, build
from slpattern.codes.catalogue import COLUMNS, EDITS, FAMILIES, Column, Family
from slpattern.codes.inputs import ENTRIES_LIMIT, MAX_ENTRIES, Numbers, Shifts, require_entries
from slpattern.codes.integers import MAX_ORDER, either, whole
from slpattern.codes.settings import Parameter, format_value, quoted
from slpattern.errors import InputError


@dataclass(frozen=True)
class Construction:
    """An array from the catalogue. `np.asarray` gives the entries of `array`.

    Attributes:
        description: One line, from which `construct` makes the same array in every release.
        column: The name of the column.
        array: The values that are correlated: for a column over a field, ±1 or roots of unity.
        symbols: The same array with the field's elements, which windows and drawings use.
    """

    description: str
    column: str
    array: ShiftArray
    symbols: ShiftArray

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> Numbers:
        return self.array.__array__(dtype)


def construct(description: str, /, **settings: Any) -> Construction:
    """The array of a family in `catalogue.FAMILIES`, on a column in `catalogue.COLUMNS`.

    Parameters follow the family's name as `name=value`, or are keywords, as values or as text. None and ""
    stand for the default. Without `column`, the first one of the right length is taken.

    >>> construct("quadratic p=11", multiplier=3).description
    'quadratic p=11 multiplier=3 column=legendre'
    """
    family, given = _parse(description, settings)
    chosen = _read(family.parameters, given, family.name)
    named = given.pop("column", "own" if "values" in given else None)
    shifts, rows = _shifts_and_rows(family, chosen)
    column = _look_up(named or next(_fitting(rows)), COLUMNS, "column")
    _refuse_unknown(given, family, column)
    options, edits = _read(column.parameters, given, f"the column {column.name}"), _read(EDITS, given, "")
    symbols, values = (
        _edited(build(entries, shifts, edits.get("fill", 0)), edits)
        for entries in _make(column, rows, options)
    )
    resolved = {**chosen, "column": column.name, **options, **edits}
    words = [family.name, *(f"{name}={format_value(value)}" for name, value in resolved.items())]
    return Construction(" ".join(words), column.name, values, symbols)


def fitting_columns(rows: int) -> list[str]:
    """The names of the columns in the catalogue that exist with this length, the default first."""
    return list(_fitting(whole(rows, "rows", least=1, most=MAX_ORDER)))


def members(description: str, /, **settings: Any) -> Iterator[Construction]:
    """Every array of the same family, size and column, lazily. No two have cyclically equivalent shifts.

    The arguments are those of `construct` for any one of them.
    """
    return _varied(construct(description, **settings), optimum=False)


def optimum_set(description: str, /, **settings: Any) -> Iterator[Construction]:
    """Members of which any two match in at most 2 columns at any shift, or n for polynomials of degree n."""
    return _varied(construct(description, **settings), optimum=True)


def _varied(example: Construction, *, optimum: bool) -> Iterator[Construction]:
    family, given = _parse(example.description, {})
    choices = family.optimum_set if optimum else family.members
    if choices is None:
        raise InputError(
            f"the family {family.name} has no {'known optimum set' if optimum else 'other members'}"
        )
    chosen = _read(family.parameters, given, family.name)
    return (construct(example.description, **choice) for choice in choices(**chosen))


def _parse(description: str, settings: Mapping[str, Any]) -> tuple[Family, dict[str, Any]]:
    """The family, and the settings that are not left to their defaults. Keywords win over words."""
    if not isinstance(description, str) or not description.strip():
        raise InputError(f"name a family: {either(FAMILIES)}")
    # A label is one word without dashes, so it has colons for spaces and underscores for dashes.
    plain = " ".join(description.lower().replace(":", " ").replace("_", "-").split())
    name, *words = re.sub(r" ?([=,;]) ?", r"\1", plain).split() or [description]
    family = _look_up(name, FAMILIES, "family")
    given: dict[str, Any] = {}
    for word in words:
        key, equals, value = word.partition("=")
        if not equals:
            first = family.parameters[0]
            raise InputError(f"{quoted(word)} is not a parameter such as {first.name}={first.example}")
        if given.setdefault(key, value) != value:
            raise InputError(f"{quoted(key)} is given twice")
    pairs = [*given.items(), *settings.items()]
    return family, {key: value for key, value in pairs if value is not None and format_value(value).strip()}


def _look_up(name: Any, table: Mapping[str, Any], kind: str) -> Any:
    key = str(name).strip().lower().replace("_", "-")
    if key not in table:
        raise InputError(f"there is no {kind} {quoted(str(name))}; try {_nearest(key, table)}")
    return table[key]


def _nearest(name: str, known: Iterable[str]) -> str:
    return either(difflib.get_close_matches(name, list(known)) or known)


def _read(parameters: Iterable[Parameter], given: Mapping[str, Any], owner: str) -> dict[str, Any]:
    for parameter in parameters:
        if parameter.required and parameter.name not in given:
            raise InputError(f"{owner} needs {parameter.name}, such as {parameter.name}={parameter.example}")
    return {each.name: each.read(given[each.name]) for each in parameters if each.name in given}


def _refuse_unknown(given: Iterable[str], family: Family, column: Column) -> None:
    known = [*(each.name for each in (*family.parameters, *column.parameters, *EDITS)), "column"]
    for name in given:
        if name not in known:
            raise InputError(
                f"{family.name} with the column {column.name} has no parameter {quoted(name)}; "
                f"try {_nearest(name, known)}"
            )


def _shifts_and_rows(family: Family, chosen: Mapping[str, Any]) -> tuple[Shifts, int]:
    rows = family.rows(**chosen)
    # The paper's arrays are about as wide as they are tall, or wider. So the rows alone can show a size that
    # is too large, before a field is built for it.
    if family.members and rows > isqrt(MAX_ENTRIES):
        raise InputError(f"an array of {rows} rows is past {ENTRIES_LIMIT}")
    shifts = family.shifts(**chosen)
    require_entries(whole(rows, "rows", least=1, most=MAX_ORDER), len(shifts))
    return shifts, rows


def _fitting(rows: int) -> Iterator[str]:
    for column in COLUMNS.values():
        if not any(parameter.required for parameter in column.parameters):
            with suppress(InputError):
                column.make(rows)
                yield column.name


def _make(column: Column, rows: int, options: Mapping[str, Any]) -> tuple[Numbers, Numbers]:
    try:
        return column.make(rows, **options)
    except InputError as error:
        fitting = fitting_columns(rows)
        others = "" if column.name in fitting else f". Columns of that length: {', '.join(fitting)}"
        raise InputError(f"no {column.name} column of length {rows}: {error}{others}") from None


def _edited(array: ShiftArray, edits: Mapping[str, Any]) -> ShiftArray:
    array = array.puncture(*edits.get("puncture", ()))
    if "insert" in edits:
        array = array.insert(edits["insert"])
    return array.shorten(edits.get("shorten", 0)).lengthen(edits.get("lengthen", 0))
