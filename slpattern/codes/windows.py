"""Window properties, checked on the entries of any array or sequence."""

from __future__ import annotations

from bisect import bisect_left
from collections.abc import Callable, Iterator
from itertools import product
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from slpattern.codes.differences import find_twins, repeated_difference
from slpattern.codes.inputs import BLANK, Integers, Numbers, as_matrix
from slpattern.codes.integers import whole
from slpattern.codes.labels import ranks, window_labels
from slpattern.codes.verdict import Block, MissingWindow, RepeatedWindow, Verdict


class Window(NamedTuple):
    """The size of a window."""

    rows: int
    cols: int


def check_windows(
    array: ArrayLike,
    rows: int,
    cols: int | None = None,
    *,
    separation: int | None = 1,
    strong: bool = False,
    cyclic: bool = True,
) -> Verdict[RepeatedWindow | MissingWindow]:
    """Check the weak window property, that no window occurs twice, or the strong one.

    Args:
        array: Any 2-D array, or a sequence, which counts as one column.
        rows: The height of the window.
        cols: The number of its columns; by default 2, and 1 for a sequence.
        separation: How far apart its columns are. None checks every separation, each by itself.
        strong: Also require that every window that can be made of the array's symbols occurs.
        cyclic: Whether windows wrap round the edges. Turn it off for a crop.

    >>> print(check_windows([0, 0, 1, 0, 1, 1, 1], 3))
    holds
    >>> print(check_windows([0, 0, 1, 0, 1, 1, 1], 3, strong=True))
    fails: at separation 1, the window [[0], [0], [0]] never occurs
    """
    matrix = as_matrix(array)
    height, width = matrix.shape
    rows = whole(rows, "the window's rows", least=1, most=height)
    cols = min(2, width) if cols is None else whole(cols, "the window's cols", least=1, most=width)
    strips = window_labels(ranks(matrix), rows, axis=0, cyclic=cyclic)
    separations = _separations(separation, cols, width, cyclic)
    suspects = _suspects(strips, separations, cyclic) if len(separations) > 1 and not strong else separations
    for step in suspects:
        labels = window_labels(strips, cols, axis=1, step=step, cyclic=cyclic)
        if twins := find_twins(labels):
            first, second = (divmod(place, labels.shape[1]) for place in twins)
            window = _block(_window_at(matrix, first, Window(rows, cols), step))
            return Verdict(RepeatedWindow(window, (first, second), step))
        if strong and (missing := _missing_window(matrix, labels.shape, Window(rows, cols), step)):
            return Verdict(MissingWindow(missing, step))
    return Verdict()


def smallest_window(
    array: ArrayLike, *, cols: int | None = None, separation: int = 1, cyclic: bool = True
) -> Window | None:
    """The unique window with the fewest columns, and of those the fewest rows; None if there is none.

    `cols` fixes the number of columns. The other arguments are as for `check_windows`. Without `cyclic`
    the whole array is a unique window, so there always is one unless `cols` is given.

    >>> smallest_window([0, 0, 1, 0, 1, 1, 1])
    Window(rows=3, cols=1)
    """
    symbols = ranks(as_matrix(array))
    height, width = symbols.shape
    step = whole(separation, "separation", least=1, most=max(width - 1, 1))
    widest = width if cyclic else (width - 1) // step + 1

    def is_unique(labels: Integers, count: int, axis: int) -> bool:
        stride = step if axis else 1
        return find_twins(window_labels(labels, count, axis=axis, step=stride, cyclic=cyclic)) is None

    if cols is None:
        whole_columns = window_labels(symbols, height, axis=0, cyclic=cyclic)
        cols = _least(lambda count: is_unique(whole_columns, count, axis=1), widest)
        if cols is None:
            return None
    cols = whole(cols, "the window's cols", least=1, most=widest)
    slices = window_labels(symbols, cols, axis=1, step=step, cyclic=cyclic)
    rows = _least(lambda count: is_unique(slices, count, axis=0), height)
    return None if rows is None else Window(rows, cols)


def _least(holds: Callable[[int], bool], most: int) -> int | None:
    """The least count up to `most` for which `holds`, which then holds for all greater ones too."""
    low, high = 1, 1
    while not holds(high):
        if high == most:
            return None
        low, high = high + 1, min(2 * high, most)
    return low + bisect_left(range(low, high), True, key=holds)


def _separations(separation: int | None, cols: int, width: int, cyclic: bool) -> range:
    widest = max(1, width - 1 if cyclic or cols == 1 else (width - 1) // (cols - 1))
    if separation is None:
        return range(1, widest + 1 if cols > 1 else 2)
    separation = whole(separation, "separation", least=1, most=widest)
    return range(separation, separation + 1)


def _suspects(strips: Integers, separations: range, cyclic: bool) -> Iterator[int]:
    """The separations at which windows might repeat. Each of the others is proven not to have a repeat.

    If the strips (n×1 windows) of all columns run along one cycle, each column has a phase on it, and two
    places can agree in two columns only if the phases have a repeated difference.
    """
    if find_twins(strips) is None:
        return
    found = _phases(ranks(strips))
    for separation in separations:
        if found is None or repeated_difference(*found, separation, cyclic):
            yield separation


def _phases(strips: Integers) -> tuple[Integers, int] | None:
    """Where each column starts on a cycle that all follow without repeating, and that cycle's length.

    One constant column whose strip occurs nowhere else is allowed, as BLANK: it marks its own place.
    """
    constant = (strips == strips[0]).all(axis=0)
    moving = strips[:, ~constant]
    if constant.sum() > 1 or np.isin(strips[0, constant], moving).any() or not moving.size:
        return None
    cycle = _chain(moving)
    position = np.zeros(strips.max() + 1, np.int64)
    position[cycle] = np.arange(len(cycle))
    expected = (position[moving[0]] + np.arange(len(moving))[:, None]) % len(cycle)
    if len(moving) > len(cycle) or (cycle[expected] != moving).any():
        return None
    return np.where(constant, BLANK, position[strips[0]]), len(cycle)


def _chain(strips: Integers) -> Integers:
    """Every label once, each followed by one that lies below it in `strips` wherever that is possible."""
    below = np.full(strips.max() + 1, -1)
    below[strips[:-1]] = strips[1:]
    successor = below.tolist()
    starts = np.setdiff1d(strips[0], strips[1:])
    chain: dict[int, None] = {}
    for label in [*starts.tolist(), *np.unique(strips).tolist()]:
        while label >= 0 and label not in chain:
            chain[label] = None
            label = successor[label]
    return np.array(list(chain))


def _window_at(matrix: Numbers, place: tuple[int, ...], size: Window, separation: int) -> Numbers:
    rows = (place[0] + np.arange(size.rows)) % matrix.shape[0]
    cols = (place[1] + separation * np.arange(size.cols)) % matrix.shape[1]
    return matrix[np.ix_(rows, cols)]


def _block(window: Numbers) -> Block:
    return tuple(tuple(row) for row in window.tolist())


def _missing_window(matrix: Numbers, places: tuple[int, ...], size: Window, separation: int) -> Block | None:
    """The first window in lexicographic order that is at none of the `places`, whose windows all differ.

    It is built entry by entry: the first symbol with which fewer windows go on than could.
    """
    alphabet = np.unique(matrix)
    rows, cols = np.indices(places).reshape(2, -1)
    entries = size.rows * size.cols
    if len(rows) == len(alphabet) ** entries:
        return None
    missing = np.full(size, alphabet[0])
    for done, (row, col) in enumerate(product(range(size.rows), range(size.cols)), 1):
        if not len(rows):
            break
        found = matrix[(rows + row) % matrix.shape[0], (cols + col * separation) % matrix.shape[1]]
        counts = np.bincount(np.searchsorted(alphabet, found), minlength=len(alphabet))
        missing[row, col] = alphabet[
            np.argmax(counts < min(len(alphabet) ** (entries - done), len(rows) + 1))
        ]
        rows, cols = rows[found == missing[row, col]], cols[found == missing[row, col]]
    return _block(missing)
