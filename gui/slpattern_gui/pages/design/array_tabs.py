"""An array as a reader of the paper looks at it: its plain matrix, and its correlations."""

from __future__ import annotations

from PyQt6.QtCore import QSignalBlocker
from PyQt6.QtGui import QShowEvent
from PyQt6.QtWidgets import QLabel, QSizePolicy, QWidget

from slpattern import codes
from slpattern_gui import arrays
from slpattern_gui.arrays import Correlation, Plain, number
from slpattern_gui.library import save_array
from slpattern_gui.pages.page import Page
from slpattern_gui.views.matrix_view import MatrixView
from slpattern_gui.widgets.controls import button, check_box, choice, row, set_text
from slpattern_gui.widgets.layouts import Captioned, stack

NO_ARRAY = "This appears once the parameters make an array."
_ITSELF = "itself"
_MARGINS_PX = (12, 6, 12, 6)
_LISTED_ROWS = 8  # of a window
_MATRIX_HINT = "Point at an entry to see its window. The wheel zooms, and close up the values appear."


class MatrixTab(QWidget):
    """Outlines the n×2 window that starts under the mouse."""

    def __init__(self, page: Page) -> None:
        super().__init__()
        self._page = page
        self._plain: Plain | None = None
        self.view = MatrixView(NO_ARRAY, ("row", "column"))
        self.values = check_box(
            "Show the values that are correlated", "±1 or roots of unity, in place of a field's elements"
        )
        self._save = button(
            "Save matrix…", "As a PNG, CSV or NPY file, each of which reads back exactly", self._ask_to_save
        )
        self.values.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Fixed)
        self.captioned = Captioned(self.view)
        _lay_out(self, row(self.values, self._save), self.captioned)
        self.values.toggled.connect(lambda: self.show_plain(self._plain))
        self.view.pointed.connect(self._point_at)

    def show_plain(self, plain: Plain | None) -> None:
        self._plain = plain
        self.view.show_figure(
            None if plain is None else plain.values if self.values.isChecked() else plain.symbols
        )
        self._save.setEnabled(plain is not None)
        self._point_at(None)

    def _point_at(self, entry: tuple[int, int] | None) -> None:
        plain = self._plain
        self.view.outline(None)
        if entry is None or plain is None:
            self.captioned.say(_MATRIX_HINT, "muted")
            return
        symbol, value = (number(figure.values[entry]) for figure in (plain.symbols, plain.values))
        place = (
            "Row {}, column {}: ".format(*entry)
            + symbol
            + f", which is correlated as {value}" * (value != symbol)
        )
        if (rows := plain.window_rows) is None:
            self.captioned.say(f"{place}.\nNo window of two columns is unique in this array.")
            return
        self.view.outline((*entry, rows, 2))
        block, count = arrays.window_at(plain.symbols.values, rows, *entry)
        listed = " / ".join(" ".join(map(number, pair)) for pair in block[:_LISTED_ROWS]) + " …" * (
            rows > _LISTED_ROWS
        )
        often = "only here" if count == 1 else f"{count:,} times"
        self.captioned.say(f"{place}.\nThe {rows}×2 window  {listed}  occurs {often}.")

    def _ask_to_save(self) -> None:
        if self._plain is None:
            return
        matrix = (
            self._plain.array.array.matrix if self.values.isChecked() else self._plain.array.symbols.matrix
        )
        if path := self._page.session.dialogs.save_file(
            "Save the matrix", "Arrays", "matrix.png", ".csv", ".npy"
        ):
            self._page.write(path, lambda job: save_array(path, matrix))


class CorrelationTab(QWidget):
    """Computes only while it is in view."""

    def __init__(self, page: Page) -> None:
        super().__init__()
        self._page = page
        self._array: codes.Construction | None = None
        self._correlation: Correlation | None = None
        self._due = False
        self.view = MatrixView(NO_ARRAY, ("shift down", "shift right"))
        self.other = choice(
            [_ITSELF], "Another member of the family, or type any array of this size", editable=True
        )
        self._save = button(
            "Save correlation…",
            "As a PNG picture, or as CSV or NPY with the zero shift first",
            self._ask_to_save,
        )
        self.captioned = Captioned(self.view)
        _lay_out(self, row(QLabel("With"), self.other, self._save), self.captioned)
        self.other.currentTextChanged.connect(self._correlate)
        self.view.pointed.connect(self._point_at)

    def show_array(self, array: codes.Construction | None) -> None:
        """Begin with its autocorrelation."""
        self._array, self._due = array, True
        self._offer([], _ITSELF)
        self._show(None)
        for lane in (self, self.other):
            self._page.session.worker.drop(lane)
        if self.isVisible():
            self.showEvent(None)

    def showEvent(self, event: QShowEvent | None) -> None:
        if self._due and (array := self._array):
            self._due = False
            self._correlate()
            self._page.session.worker.run(
                lambda job: arrays.other_members(job, array),
                lambda members: self._offer(members, self.other.currentText()),
                lane=self.other,
            )

    def _offer(self, members: list[str], chosen: str) -> None:
        with QSignalBlocker(self.other):
            self.other.clear()
            self.other.addItems([_ITSELF, *members])
            set_text(self.other, chosen)

    def _correlate(self) -> None:
        array, other, worker = self._array, self.other.currentText().strip(), self._page.session.worker
        self._show(None)
        worker.drop(self)
        if array:
            worker.run(
                lambda job: arrays.correlate(array, "" if other == _ITSELF else other),
                self._show,
                title="Correlating",
                lane=self,
                failed=lambda message: self.captioned.say(message, "bad"),
            )

    def _show(self, correlation: Correlation | None) -> None:
        self._correlation = correlation
        self.view.show_figure(correlation.figure if correlation else None)
        self._save.setEnabled(correlation is not None)
        self.captioned.say(correlation.words if correlation else "", "muted")

    def _point_at(self, entry: tuple[int, int] | None) -> None:
        if self._correlation is None:
            return
        figure, words = self._correlation.figure, self._correlation.words
        self.view.outline(entry and (*entry, 1, 1))
        if entry is None:
            self.captioned.say(words, "muted")
        else:
            down, right = (number(index + first) for index, first in zip(entry, figure.first, strict=True))
            self.captioned.say(
                f"Shifted {down} down and {right} right: {number(figure.values[entry])}.\n{words}"
            )

    def _ask_to_save(self) -> None:
        correlation, dialogs = self._correlation, self._page.session.dialogs
        if correlation and (
            path := dialogs.save_file("Save the correlation", "Arrays", "correlation.png", ".csv", ".npy")
        ):
            self._page.write(path, lambda job: correlation.save(path))


def _lay_out(tab: QWidget, controls: QWidget, picture: QWidget) -> None:
    controls.setContentsMargins(*_MARGINS_PX)
    stack(tab, controls, picture).setSpacing(0)
