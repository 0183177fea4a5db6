"""The table of differences of the shift sequence."""

from __future__ import annotations

from functools import partial

import numpy as np

from slpattern import InputError, codes
from slpattern_gui.pages.page import Page
from slpattern_gui.pages.paper.tab import NO_ARRAY, Tab, lay_out
from slpattern_gui.views.figure import Figure, number
from slpattern_gui.views.matrix_view import MatrixView
from slpattern_gui.widgets.controls import check_box
from slpattern_gui.widgets.layouts import Captioned

_EXPLANATION = (
    "Row k has the shift of column j + k less that of column j, modulo the column's length. If no row has a "
    "number twice, the array matches any shift of itself in one column at most. If the column's own "
    "windows differ too, each window of two columns has one place."
)
_COLOURS = {"once in its row": (240, 244, 250), "repeated": (200, 50, 45), "no pair": (150, 155, 162)}
_MOST_COLUMNS = 2048  # the table has their square
_MOST_OUTLINED = 64


class DifferencesTab(Tab):
    """Pointing at a difference outlines its repeats."""

    def __init__(self, page: Page) -> None:
        super().__init__(page)
        self.view = MatrixView(NO_ARRAY, ("separation k", "column j"))
        self.wraps = check_box("Wrap round", "Pair the last columns with the first ones too", checked=True)
        self.captioned = Captioned(self.view)
        self._verdict = "", ""
        lay_out(self, _EXPLANATION, (self.wraps,), self.captioned)
        self.wraps.toggled.connect(self.begin_again)
        self.view.pointed.connect(self._point_at)

    def clear(self, why: str = "") -> None:
        self._show((None, why, "bad"))

    def begin(self, array: codes.Construction) -> None:
        self.compute(partial(_tabulate, cyclic=self.wraps.isChecked()), self._show)

    def _show(self, made: tuple[Figure | None, str, str]) -> None:
        self.view.show_figure(made[0])
        self._verdict = made[1:]
        self._point_at(None)

    def _point_at(self, entry: tuple[int, int] | None) -> None:
        figure, array = self.view.figure, self.array
        if entry is None or figure is None or array is None or np.isnan(figure.values[entry]):
            self.view.outline()
            self.captioned.say(*self._verdict)
            return
        (row, col), (rows, cols), shifts = entry, array.symbols.shape, array.symbols.shifts
        alike, other = np.flatnonzero(figure.values[row] == figure.values[entry]), (col + row + 1) % cols
        self.view.outline(*((row, each, 1, 1) for each in alike[:_MOST_OUTLINED]))
        often = "once" if len(alike) == 1 else f"{len(alike)} times"
        self.captioned.say(
            f"Columns {other} and {col}: {shifts[other]} − {shifts[col]} = {number(figure.values[entry])} "
            f"modulo {rows}. That occurs {often} at the separation {row + 1}."
        )


def _tabulate(array: codes.Construction, cyclic: bool) -> tuple[Figure, str, str]:
    """With the verdict, and its kind."""
    rows, cols = array.symbols.shape
    if not 2 <= cols <= _MOST_COLUMNS:
        raise InputError(
            f"the table is drawn for 2 to {_MOST_COLUMNS:,} columns, and this array has {cols:,}"
        )
    shifts = np.array(array.symbols.shifts, float)
    partners = np.arange(1, cols)[:, None] + np.arange(cols)
    table = (shifts[partners % cols] - shifts) % rows
    if not cyclic:
        table[partners >= cols] = np.nan
    kinds = np.zeros(table.shape, int)
    for kind, differences in zip(kinds, table, strict=True):
        _, which, counts = np.unique(differences, return_inverse=True, return_counts=True)
        kind[:] = np.where(np.isnan(differences), 2, counts[which] > 1)
    palette = np.array([*_COLOURS.values()], np.uint8)
    figure = Figure(table, palette[kinds], (1, 0), tuple(zip(_COLOURS, palette, strict=True)), str(rows - 1))
    verdict = codes.check_distinct_differences(array.symbols.shifts, rows, cyclic=cyclic)
    if verdict:
        return figure, "The differences are distinct: no row has a number twice.", "good"
    return figure, f"The differences are not distinct: {verdict.counter_example}.", "warning"
