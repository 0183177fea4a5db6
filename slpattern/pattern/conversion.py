"""Any array of at most four values as a `Pattern`: which value becomes which symbol."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from slpattern.codes.arrays import ShiftArray, decompose
from slpattern.codes.catalogue import COLUMNS
from slpattern.codes.construction import Construction, construct, fitting_columns
from slpattern.codes.inputs import as_numbers
from slpattern.codes.integers import either, whole
from slpattern.errors import InputError
from slpattern.pattern.pattern import DEFAULT_MARK, Pattern
from slpattern.pattern.symbols import SYMBOL_COUNT

# One white mark and one black. With both marks alike, a symmetric array would equal its own transpose.
BINARY_SYMBOLS = (1, 2)


def unchecked_pattern(
    source: str | ArrayLike, *, cols: int | None = None, rows: int | None = None, mark: float = DEFAULT_MARK
) -> Pattern:
    """`family_pattern` without its checks, which is quick: for rebuilding one that is already printed."""
    array = construct(source) if isinstance(source, str) else source
    entries = _entries(array)
    count = len(np.unique(entries))
    if not len(BINARY_SYMBOLS) <= count <= SYMBOL_COUNT:
        raise InputError(
            f"a pattern shows 2 to {SYMBOL_COUNT} symbols, but this array has {count}{_remedy(array)}"
        )
    height, width = entries.shape
    cols = width if cols is None else whole(cols, "cols of this array", least=2, most=width)
    rows = height if rows is None else whole(rows, "rows of this array", least=2, most=height)
    made = {"kind": "family", "description": array.description} if isinstance(array, Construction) else None
    return Pattern(_symbols(entries)[:rows, :cols], mark=mark, construction=made)


def symbol_array(array: ArrayLike) -> ArrayLike:
    """Of a construction the elements of its field, and not the values that are correlated."""
    return array.symbols if isinstance(array, Construction) else array


def _entries(array: ArrayLike) -> np.ndarray:
    """The array without its blank columns, which would repeat one window all the way down."""
    parts = symbol_array(array)
    matrix = as_numbers(parts, "the array", ndim=(2,))
    shifted = parts if isinstance(parts, ShiftArray) else decompose(matrix)
    has_blanks = shifted is not None and 0 < shifted.shifts.count(None) < len(shifted.shifts)
    return shifted.without_blanks().matrix if shifted and has_blanks else matrix


def _symbols(entries: np.ndarray) -> np.ndarray:
    values, counts = np.unique(entries, return_counts=True)
    symbols = np.arange(len(values))
    if len(values) == len(BINARY_SYMBOLS):
        symbols = np.array(BINARY_SYMBOLS)
    elif len(values) < SYMBOL_COUNT:
        symbols = np.insert(BINARY_SYMBOLS, counts.argmin(), 0)
    return symbols[np.searchsorted(values, entries)]


def _remedy(array: ArrayLike) -> str:
    """The columns that could be drawn instead. The impulse is none: its marks are nearly all alike."""
    if not isinstance(array, Construction):
        return ""
    rows = array.symbols.shape[0]
    drawable = [
        f"column={name}"
        for name in fitting_columns(rows)
        if name != "impulse" and len(np.unique(COLUMNS[name].make(rows)[0])) <= SYMBOL_COUNT
    ]
    return f"; try {either(drawable)}" if drawable else ""
