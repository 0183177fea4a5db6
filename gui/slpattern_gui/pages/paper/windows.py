"""Where a window of two columns lies in the array."""

from __future__ import annotations

import re
from dataclasses import dataclass
from functools import partial

import numpy as np
from PyQt6.QtCore import QSignalBlocker
from PyQt6.QtWidgets import QLabel, QSpinBox

from slpattern import InputError, codes
from slpattern_gui.pages.page import Page
from slpattern_gui.pages.paper.tab import NO_ARRAY, Tab, lay_out
from slpattern_gui.views.figure import Figure, number
from slpattern_gui.views.matrix_view import MatrixView
from slpattern_gui.widgets.controls import entry
from slpattern_gui.widgets.layouts import Captioned

_EXPLANATION = (
    "A camera that sees one n×2 window knows where it is, if no window occurs twice. Drag the window over "
    "the array, or with Shift its second column; or type one. It wraps round the edges."
)
_MOST_ROWS = 256
_MOST_OUTLINED, _MOST_NAMED = 100, 4


@dataclass(frozen=True, eq=False)
class _Search:
    window: np.ndarray
    places: list[tuple[int, int]]
    """The first few, as (row, col)."""
    count: int


class WindowsTab(Tab):
    """The window is the one at the anchor, unless the user has typed one since."""

    def __init__(self, page: Page) -> None:
        super().__init__(page)
        self.view = MatrixView(NO_ARRAY, ("row", "column"))
        self.view.grabbing = True
        self.rows, self.separation = QSpinBox(), QSpinBox()
        self.rows.setToolTip("The window's height, n")
        self.separation.setToolTip("How far apart its two columns are; 1 for neighbours")
        self.typed = entry("0 1 / 1 1 / 1 0", "The window's entries row by row, two in each")
        self.captioned = Captioned(self.view)
        self._anchor: tuple[int, int] | None = (0, 0)
        self._found, self._verdict = ("", ""), ""
        self._judged: tuple[int, int] | None = None
        controls = (
            QLabel("Rows"),
            self.rows,
            QLabel("Separation"),
            self.separation,
            QLabel("Window"),
            self.typed,
        )
        lay_out(self, _EXPLANATION, controls, self.captioned)
        self.rows.valueChanged.connect(lambda: self._move(self._anchor or (0, 0)))
        self.separation.valueChanged.connect(self._search)
        self.typed.textEdited.connect(lambda: self._move(None))
        self.view.grabbed.connect(self._drag)

    def clear(self, why: str = "") -> None:
        for lane in (self.view, self.rows):
            self.page.session.worker.drop(lane)
        self._judged = None
        self.view.show_figure(None)
        self.captioned.say(why, "bad")

    def begin(self, array: codes.Construction) -> None:
        self.compute(_survey, self._start)

    def _start(self, surveyed: tuple[Figure, int]) -> None:
        figure, least_rows = surveyed
        height, width = figure.values.shape
        self.view.show_figure(figure)
        with QSignalBlocker(self.rows), QSignalBlocker(self.separation):
            self.rows.setRange(1, min(height, _MOST_ROWS))
            self.rows.setValue(least_rows)
            self.separation.setRange(1, width - 1)
            self.separation.setValue(1)
        self._move((height // 4, width // 4))

    def _drag(self, entry: tuple[int, int], second_column: bool) -> None:
        if second_column and self._anchor:
            self.separation.setValue((entry[1] - self._anchor[1]) % (self.separation.maximum() + 1))
        elif entry != self._anchor:
            self._move(entry)

    def _move(self, anchor: tuple[int, int] | None) -> None:
        self._anchor = anchor
        self._search()

    def _search(self) -> None:
        if (figure := self.view.figure) is None:
            return
        matrix, anchor, text = figure.values, self._anchor, self.typed.text()
        rows, separation = self.rows.value(), self.separation.value()

        def work(job: object) -> _Search:
            window = _window_at(matrix, anchor, rows, separation) if anchor else _parse(text, matrix)
            return _locate(matrix, window, separation)

        show = partial(self._show, separation, typed=anchor is None)
        self.page.session.worker.run(work, show, lane=self.view, failed=self._refuse)

    def _show(self, separation: int, search: _Search, *, typed: bool) -> None:
        rows, width = len(search.window), self.separation.maximum() + 1
        if typed:
            with QSignalBlocker(self.rows):
                self.rows.setValue(rows)
        elif self._anchor:
            self.typed.setText(" / ".join(" ".join(map(number, pair)) for pair in search.window))
        self.view.outline(
            *(
                (top, (left + step) % width, rows, 1)
                for top, left in search.places
                for step in (0, separation)
            )
        )
        places = "; ".join(f"row {top}, column {left}" for top, left in search.places[:_MOST_NAMED])
        if search.count == 1:
            self._found = f"This window lies at {places}, and nowhere else.", "good"
        elif search.count:
            more = "; …" if search.count > _MOST_NAMED else "."
            self._found = f"This window occurs {search.count:,} times: {places}{more}", "warning"
        else:
            self._found = "This window occurs nowhere in the array.", "warning"
        self._judge(rows, separation)
        self._say()

    def _refuse(self, why: str) -> None:
        self.view.outline()
        self._found = why, "bad"
        self._say()

    def _judge(self, rows: int, separation: int) -> None:
        """All windows of this shape."""

        def take(verdict: str) -> None:
            self._verdict = verdict
            self._say()

        if (figure := self.view.figure) and self._judged != (rows, separation):
            self._judged = rows, separation
            self._verdict = ""
            self.page.session.worker.drop(self.rows)
            self.page.session.worker.run(
                lambda job: _verdict(figure.values, rows, separation), take, lane=self.rows
            )

    def _say(self) -> None:
        self.captioned.say(f"{self._found[0]}\n{self._verdict}", self._found[1])


def _survey(array: codes.Construction) -> tuple[Figure, int]:
    """And the rows of the least window that is unique, or else of the column's own."""
    parts = array.symbols
    if parts.shape[1] < 2:
        raise InputError("a window has two columns, and this array has one")
    least = codes.smallest_window(parts.matrix, cols=2) or codes.smallest_window(parts.column)
    return Figure.of(parts.matrix), least.rows if least else 1


def _window_at(matrix: np.ndarray, anchor: tuple[int, int], rows: int, separation: int) -> np.ndarray:
    down = matrix.take(anchor[0] + np.arange(rows), axis=0, mode="wrap")
    return down.take([anchor[1], anchor[1] + separation], axis=1, mode="wrap")


def _parse(text: str, matrix: np.ndarray) -> np.ndarray:
    symbols = {number(symbol): symbol for symbol in np.unique(matrix)}
    words = [word.removeprefix("+") for word in re.findall(r"[^\s,;/\[\]]+", text.replace("-", "−"))]
    for word in words:
        if word not in symbols:
            raise InputError(f"the array has no entry {word:.20}; it has {', '.join(symbols):.80}")
    most = min(len(matrix), _MOST_ROWS)
    if len(words) % 2 or not 1 <= len(words) // 2 <= most:
        raise InputError(
            f"a window has two entries in each of 1 to {most} rows, and this has {len(words)} in all"
        )
    return np.reshape([symbols[word] for word in words], (-1, 2))


def _locate(matrix: np.ndarray, window: np.ndarray, separation: int) -> _Search:
    height, width = matrix.shape
    tops, lefts = np.nonzero(matrix == window[0, 0])
    for (down, right), symbol in np.ndenumerate(window):
        alike = matrix[(tops + down) % height, (lefts + right * separation) % width] == symbol
        tops, lefts = tops[alike], lefts[alike]
    places = zip(tops[:_MOST_OUTLINED].tolist(), lefts[:_MOST_OUTLINED].tolist(), strict=True)
    return _Search(window, list(places), len(tops))


def _verdict(matrix: np.ndarray, rows: int, separation: int) -> str:
    verdict = codes.check_windows(matrix, rows, 2, separation=separation)
    if verdict:
        return f"At this separation, no {rows}×2 window occurs twice."
    return f"Some {rows}×2 windows repeat: {verdict.counter_example}."
