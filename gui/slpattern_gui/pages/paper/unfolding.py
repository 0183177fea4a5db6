"""The array as one long sequence."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from slpattern import codes, save_array
from slpattern_gui.pages.page import Page
from slpattern_gui.pages.paper.tab import NO_ARRAY, Tab, lay_out
from slpattern_gui.views.figure import Figure, number
from slpattern_gui.views.matrix_view import MatrixView
from slpattern_gui.widgets.controls import button, choice
from slpattern_gui.widgets.layouts import Captioned, column

_EXPLANATION = (
    "The numbers give each entry's place in the sequence. If the sides have no common factor, one diagonal "
    "passes through every entry, and the sequence keeps the array's correlation. Row by row, any array "
    "unfolds, but up to twice as many columns match."
)
_WAYS = {"Along the diagonal": codes.unfold_diagonal, "Row by row": codes.unfold_rows}
_SHOWN = 42  # entries of the sequence that fit side by side
_STRIP_PX = 88
_LISTED = 8


@dataclass(frozen=True, eq=False)
class _Unfolded:
    sequence: np.ndarray
    order: Figure
    start: Figure
    words: str


class UnfoldingTab(Tab):
    """Pointing at an entry outlines it in the sequence."""

    def __init__(self, page: Page) -> None:
        super().__init__(page)
        self.view = MatrixView(NO_ARRAY, ("row", "column"))
        self.strip = MatrixView("", ("", "the start of the sequence"))
        self.strip.setFixedHeight(_STRIP_PX)
        self.way = choice(_WAYS, "In which order the entries are taken")
        self._save = button("Save sequence…", "As a column of CSV, or as NPY", self.save)
        self.captioned = Captioned(column(self.view, self.strip))
        self._unfolded: _Unfolded | None = None
        lay_out(self, _EXPLANATION, (self.way, self._save), self.captioned)
        self.way.activated.connect(self._unfold)
        self.view.pointed.connect(self._point_at)

    def clear(self, why: str = "") -> None:
        self.view.placeholder = why or NO_ARRAY
        self._show(None)

    def begin(self, array: codes.Construction) -> None:
        self.way.setCurrentIndex(0 if math.gcd(*array.array.shape) == 1 else 1)
        self._unfold()

    def save(self) -> None:
        unfolded, dialogs = self._unfolded, self.page.session.dialogs
        if unfolded and (path := dialogs.save_file("Save the sequence", "Arrays", "sequence.csv", ".npy")):
            self.page.write(path, lambda job: save_array(path, unfolded.sequence))

    def _unfold(self) -> None:
        self.compute(partial(_unfolded, way=self.way.currentText()), self._show)

    def _show(self, unfolded: _Unfolded | None) -> None:
        self._unfolded = unfolded
        self.view.show_figure(unfolded.order if unfolded else None)
        self.strip.show_figure(unfolded.start if unfolded else None)
        self._save.setEnabled(unfolded is not None)
        self.captioned.say(unfolded.words if unfolded else "")

    def _point_at(self, entry: tuple[int, int] | None) -> None:
        if self._unfolded and entry:
            self.view.outline((*entry, 1, 1))
            place = int(self._unfolded.order.values[entry])
            self.strip.outline(*([(0, place, 1, 1)] if place < _SHOWN else []))
        else:
            self.view.outline()
            self.strip.outline()


def _unfolded(array: codes.Construction, way: str) -> _Unfolded:
    matrix = array.array.matrix
    taken = _WAYS[way](np.arange(matrix.size).reshape(matrix.shape))
    sequence, plain = matrix.ravel()[taken], Figure.of(matrix)
    order = replace(plain, values=np.argsort(taken).reshape(matrix.shape), longest=str(matrix.size - 1))
    first = taken[None, :_SHOWN]
    start = replace(
        plain, values=plain.values.ravel()[first], colours=plain.colours.reshape(-1, 3)[first], scale=()
    )
    sums = codes.correlation(sequence[:, None]).ravel()
    words = (
        f"The sequence has {len(sequence):,} entries. Its autocorrelation has the peak {number(sums[0])}, "
        f"and elsewhere {_values(sums[1:])}.\nThe array has {_values(codes.correlation(matrix).ravel()[1:])}."
    )
    return _Unfolded(sequence, order, start, words)


def _values(sums: np.ndarray) -> str:
    distinct = np.unique(np.round(sums, 3) + 0)[::-1]
    if len(distinct) > _LISTED:
        return f"{len(distinct):,} values, of size {number(abs(distinct).max())} at most"
    return ", ".join(map(number, distinct)) or "nothing"
