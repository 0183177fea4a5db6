"""The properties of an array, measured on its entries and put into words."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from slpattern.codes.arrays import ShiftArray, decompose, roll_between
from slpattern.codes.complexity import MAX_TERMS, linear_complexity
from slpattern.codes.construction import Construction
from slpattern.codes.correlations import correlation, cyclic_shift, symmetries
from slpattern.codes.differences import check_distinct_differences
from slpattern.codes.inputs import MAX_COMPARED_COLUMNS, Numbers, as_matrix
from slpattern.codes.integers import is_prime_power
from slpattern.codes.matching import matching_columns
from slpattern.codes.unfolding import row_unfolding_bound
from slpattern.codes.windows import Window, check_windows, smallest_window

LISTED_VALUES = 8  # more than any family of the paper has up to the degree 7; beyond it a range says more
WIDEST = 8  # a polynomial shift of degree n needs a window of n columns
DECIMALS = 6  # correlations that agree so far are one value: the FFT's error is smaller, and real gaps larger


@dataclass(frozen=True, eq=False)
class Report:
    """`properties` maps the name of each property to its value in words; `str()` lists them.

    `correlation` is the autocorrelation, or the cross-correlation if a second array was given.
    """

    properties: dict[str, str]
    correlation: Numbers

    def __str__(self) -> str:
        width = max(map(len, self.properties))
        return "\n".join(f"{name:{width}}  {value}" for name, value in self.properties.items())


def report(array: ArrayLike, *, against: ArrayLike | None = None) -> Report:
    """The correlation, differences, windows and symmetries of any array, and its correlation with another."""
    values, symbols, parts = _views(array)
    sums = correlation(values)
    properties = {"Array": array.description} if isinstance(array, Construction) else {}
    properties["Size"] = f"{len(values)} rows × {values.shape[1]} columns, {len(np.unique(symbols))} symbols"
    properties["Autocorrelation"] = f"peak {_values(sums[0, 0])}; elsewhere {_values(sums.ravel()[1:])}"
    properties.update(_shift_properties(parts))
    properties.update(_window_properties(symbols, parts))
    properties["Equal to its own"] = ", ".join(symmetries(symbols)) or "no turn or mirror image"
    if against is not None:
        other_values, _, other_parts = _views(against)
        sums = correlation(values, other_values)
        properties.update(_cross_properties(sums, parts, other_parts))
        shift = cyclic_shift(values, other_values)
        properties["Cyclically equivalent"] = (
            f"yes, by {shift[0]} down and {shift[1]} right" if shift else "no"
        )
    return Report(properties, sums)


def _views(array: ArrayLike) -> tuple[Numbers, Numbers, ShiftArray | None]:
    """The values, the symbols, and the column and shifts of the symbols if they have such."""
    if isinstance(array, Construction):
        return array.array.matrix, array.symbols.matrix, array.symbols
    matrix = as_matrix(array)
    return matrix, matrix, array if isinstance(array, ShiftArray) else decompose(matrix)


def _shift_properties(parts: ShiftArray | None) -> Iterator[tuple[str, str]]:
    if parts is None:
        yield "Shifts", "none: the columns are not cyclic shifts of one column"
        return
    rows, cols = parts.shape
    if 1 < cols <= MAX_COMPARED_COLUMNS:
        matches = matching_columns(parts.shifts, modulus=rows)
        yield "Matching columns", f"peak {matches[0, 0]}; elsewhere {_values(matches.ravel()[1:])}"
        matches[0, 0] = 0
        yield "Unfolded by rows", f"at most {row_unfolding_bound(matches)} columns match"
        verdict = check_distinct_differences(parts.shifts, rows)
        unwrapped = not verdict and check_distinct_differences(parts.shifts, rows, cyclic=False)
        yield "Distinct differences", f"{verdict}{'; holds without wrap-around' if unwrapped else ''}"
    if rows <= MAX_TERMS and (found := _as_elements(parts.column)):
        yield "Linear complexity", f"{linear_complexity(*found)}, of the column over GF({found[1]})"


def _as_elements(column: Numbers) -> tuple[Numbers, int] | None:
    """The column as elements of a field, and that field's order, if its values suggest one."""
    values = set(column.tolist())
    if values == {1, -1}:
        return column.real < 0, 2
    order = 3 if values == {0, 1, -1} else len(values | {0})
    if is_prime_power(order) and values <= set(range(-1 if order == 3 else 0, order)):
        return column.real.astype(np.int64) % order, order
    return None


def _window_properties(symbols: Numbers, parts: ShiftArray | None) -> Iterator[tuple[str, str]]:
    cyclic = True
    if parts is not None and 0 < parts.shifts.count(None) < len(parts.shifts):
        symbols, cyclic = parts.without_blanks().matrix, False
    yield (
        "Windows are taken",
        "with wrap-around" if cyclic else "without the blank columns, and not wrapping round",
    )
    window = _telling_window(symbols, cyclic)
    if window is None:
        yield "Smallest window", "none: the array repeats itself"
        return
    yield "Smallest window", f"{window.rows}×{window.cols} (rows × columns)"
    if symbols.shape[1] <= MAX_COMPARED_COLUMNS:
        yield (
            "Weak, at every separation",
            str(check_windows(symbols, *window, separation=None, cyclic=cyclic)),
        )
    yield "Strong window property", str(check_windows(symbols, *window, strong=True, cyclic=cyclic))


def _telling_window(symbols: Numbers, cyclic: bool) -> Window | None:
    """The narrowest unique window that is at most about half as tall as the array, if there is one."""
    rows, cols = symbols.shape
    found = (smallest_window(symbols, cols=count, cyclic=cyclic) for count in range(1, min(WIDEST, cols) + 1))
    shorter = (window for window in found if window and 2 * window.rows <= rows + 1)
    return next(shorter, None) or smallest_window(symbols, cyclic=cyclic)


def _cross_properties(
    sums: Numbers, parts: ShiftArray | None, other: ShiftArray | None
) -> Iterator[tuple[str, str]]:
    yield "Cross-correlation", _values(sums)
    if (
        parts
        and other
        and parts.shape[1] <= MAX_COMPARED_COLUMNS
        and roll_between(parts.column, other.column) is not None
    ):
        yield (
            "Columns matching across",
            _values(matching_columns(parts.shifts, other.shifts, modulus=len(sums))),
        )


def _values(numbers: Numbers) -> str:
    """The distinct values from the greatest down, or their range if they are many."""
    rounded = np.round(numbers, DECIMALS) + 0  # adding 0 turns −0.0 into 0.0
    distinct = np.unique(rounded if np.any(np.imag(rounded)) else np.real(rounded))[::-1]
    if len(distinct) <= LISTED_VALUES:
        return ", ".join(f"{value:.10g}" for value in distinct.tolist()) or "nothing"
    if distinct.dtype.kind == "c":
        return f"{len(distinct)} complex values, of magnitude at most {np.abs(distinct).max():.10g}"
    return f"{len(distinct)} values from {distinct[-1]:.10g} to {distinct[0]:.10g}"
