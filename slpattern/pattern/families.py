"""The pattern of any family's array, refused or with a warning where it could mislead a camera."""

from __future__ import annotations

import warnings
from collections.abc import Iterator

import numpy as np
from numpy.typing import ArrayLike

from slpattern.codes.construction import construct
from slpattern.codes.correlations import symmetries
from slpattern.errors import InputError
from slpattern.pattern.certificate import check_turns
from slpattern.pattern.conversion import symbol_array, unchecked_pattern
from slpattern.pattern.look import Look
from slpattern.pattern.patches import TURNS, UPRIGHT
from slpattern.pattern.pattern import DEFAULT_MARK, Pattern
from slpattern.pattern.report import symmetry_warning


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
    if alike := symmetries(symbol_array(array)):
        yield f"this {symmetry_warning(alike)}"
    turns = check_turns(pattern)
    if turns.holds is False:
        yield f"parts of this pattern can be mistaken for each other: {turns.counter_example}"
