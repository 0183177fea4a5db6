"""Any array of at most four values as a `Pattern`, with a warning where a camera could be misled by it."""

from __future__ import annotations

import warnings
from collections.abc import Iterator

import numpy as np
from numpy.typing import ArrayLike

from slpattern.codes.arrays import ShiftArray, decompose
from slpattern.codes.catalogue import COLUMNS
from slpattern.codes.construction import Construction, construct, fitting_columns
from slpattern.codes.correlations import symmetries
from slpattern.codes.inputs import as_numbers
from slpattern.codes.integers import either, whole
from slpattern.errors import InputError
from slpattern.pattern.look import Look
from slpattern.pattern.patches import TURNS, UPRIGHT
from slpattern.pattern.pattern import DEFAULT_MARK, Pattern
from slpattern.pattern.symbols import SYMBOL_COUNT

# One white mark and one black. With both marks alike, a symmetric array would equal its own transpose.
BINARY_SYMBOLS = (1, 2)


def family_pattern(
    source: str | ArrayLike, *, cols: int | None = None, rows: int | None = None, mark: float = DEFAULT_MARK
) -> Pattern:
    """The pattern of any array of two to four values, such as one of `slpattern.codes`.

    Blank columns are left out. Four values become the symbols 0 to 3 in rising order, and two become 1 and 2;
    of three, the rarest becomes 0. A pattern that equals its own turn or mirror image is refused, and one
    that such a view can be mistaken for in part gets a `UserWarning`.

    Args:
        source: A description for `codes.construct`, what that gives, or any 2-D array.
        cols: Keep only so many columns, from the left.
        rows: Keep only so many rows, from the top.
        mark: The diameter of a mark, in cells.

    >>> family_pattern("zech order=64 field=4", cols=36, rows=26).window
    3
    """
    pattern, cautions = checked_pattern(source, cols=cols, rows=rows, mark=mark)
    for caution in cautions:
        warnings.warn(caution, stacklevel=2)
    return pattern


def checked_pattern(
    source: str | ArrayLike, *, cols: int | None = None, rows: int | None = None, mark: float = DEFAULT_MARK
) -> tuple[Pattern, tuple[str, ...]]:
    """`family_pattern`, with its warnings returned for a program to show."""
    array = construct(source) if isinstance(source, str) else source
    pattern = unchecked_pattern(array, cols=cols, rows=rows, mark=mark)
    _refuse_symmetric(pattern)
    return pattern, tuple(_cautions(array, pattern))


def unchecked_pattern(
    source: str | ArrayLike, *, cols: int | None = None, rows: int | None = None, mark: float = DEFAULT_MARK
) -> Pattern:
    """The same pattern without the checks, which is quick: for rebuilding one that is already printed."""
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


def _symbol_array(array: ArrayLike) -> ArrayLike:
    return array.symbols if isinstance(array, Construction) else array


def _entries(array: ArrayLike) -> np.ndarray:
    """The array without its blank columns, which would repeat one window all the way down."""
    parts = _symbol_array(array)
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


def _refuse_symmetric(pattern: Pattern) -> None:
    look = Look.of(pattern.symbols, pattern.mark)
    marks = look.top_marks, look.left_marks
    for turn in TURNS:
        turned = map(turn.apply, marks[::-1] if turn.transposed else marks)
        if turn is not UPRIGHT and all(map(np.array_equal, marks, turned)):
            raise InputError(
                f"this pattern's marks are the same when it is {turn.name}, so they cannot tell which way "
                "round it is; choose another family, column or crop"
            )


def _cautions(array: ArrayLike, pattern: Pattern) -> Iterator[str]:
    """A turn sends a cell's two marks to different cells, so a symmetric array may repeat no whole patch."""
    from slpattern.pattern.certificate import check_turns  # which loads numba

    if alike := symmetries(_symbol_array(array)):
        yield (
            f"this array is its own {' and '.join(alike)}, up to a cyclic shift. In such a view half of the "
            "marks or more fit a wrong place, so it can get wrong IDs; the default design is safe"
        )
    turns = check_turns(pattern)
    if turns.holds is False:
        yield f"parts of this pattern can be mistaken for each other: {turns.counter_example}"
