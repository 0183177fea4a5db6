"""The column, the shift sequence, and the array that they make."""

from __future__ import annotations

import math

import numpy as np
from PyQt6.QtCore import QRectF, Qt
from PyQt6.QtGui import QColor, QPainter
from PyQt6.QtWidgets import QSizePolicy

from slpattern import codes, save_array
from slpattern_gui.pages.page import Page
from slpattern_gui.pages.paper.tab import NO_ARRAY, Tab, lay_out, listed
from slpattern_gui.theme import Role, colour
from slpattern_gui.views.figure import Figure, number
from slpattern_gui.views.matrix_view import AXIS_PX, OUTLINE, MatrixView, write_on
from slpattern_gui.widgets.controls import button, check_box
from slpattern_gui.widgets.layouts import Captioned

_EXPLANATION = (
    "Each column of the array is the column at the left, rolled down by its entry of the shift sequence at "
    "the top. An orange line marks where the first entry has gone. A dash is a constant column."
)
_STRIP_PX, _GAP_PX, _MARK_PX = 34, 4, 3
_LISTED = 40


class ConstructionView(MatrixView):
    """The column and the shifts stay beside the part of the array that shows."""

    strip_px = _STRIP_PX + _GAP_PX

    def __init__(self) -> None:
        super().__init__(NO_ARRAY, ("the column, by row", "the shift sequence, by column"))
        self.parts: codes.ShiftArray | None = None

    def draw(self, painter: QPainter) -> None:
        super().draw(painter)
        if self.parts and self.figure:
            shown = self.box(*self.in_view()) & self.room
            self._draw_column(painter, self.parts, self.figure, shown)
            self._draw_shifts(painter, self.parts, shown)

    def _span(self, axis: int) -> range:
        """The columns (0) or rows (1) that show, but no more than there are pixels."""
        start, end = self.in_view()
        return range(int(start[axis]), math.ceil(end[axis]), math.ceil(1 / self.scale))

    def _draw_column(self, painter: QPainter, parts: codes.ShiftArray, figure: Figure, shown: QRectF) -> None:
        col = next((col for col, shift in enumerate(parts.shifts) if shift is not None), None)
        if col is None:
            return
        strip = QRectF(shown.left() - AXIS_PX - _STRIP_PX, shown.top(), _STRIP_PX, shown.height())
        painter.setClipRect(strip)
        for row in self._span(1):
            entry = (row + (parts.shifts[col] or 0)) % len(parts.column), col
            square = QRectF(strip.left(), self.to_widget(np.array([0, row]))[1], _STRIP_PX, self.scale + 1)
            painter.fillRect(square, QColor(*figure.colours[entry].tolist()))
            if (
                self.has_room_for("")
                and self.fontMetrics().horizontalAdvance(figure.longest) < _STRIP_PX + _GAP_PX
            ):
                write_on(painter, square, figure.colours[entry], number(figure.values[entry]))
        painter.fillRect(
            QRectF(strip.left(), self.to_widget(np.zeros(2))[1], _STRIP_PX, _MARK_PX + 1), OUTLINE
        )
        painter.setClipping(False)
        painter.setPen(colour(Role.Text))
        painter.drawRect(strip)

    def _draw_shifts(self, painter: QPainter, parts: codes.ShiftArray, shown: QRectF) -> None:
        """As bars, with their numbers where those fit."""
        rows = len(parts.column)
        strip = QRectF(
            shown.left(), shown.top() - AXIS_PX / 2 - _GAP_PX - _STRIP_PX, shown.width(), _STRIP_PX
        )
        painter.fillRect(strip, colour(Role.Base))
        tint = QColor(OUTLINE)
        tint.setAlphaF(0.55)
        for col in self._span(0):
            shift = parts.shifts[col]
            left, top = self.to_widget(np.array([col, shift or 0]))
            square = QRectF(left, strip.top(), max(self.scale, 1), _STRIP_PX)
            if shift is not None:
                painter.setClipRect(shown)
                painter.fillRect(
                    QRectF(left, top, square.width(), min(_MARK_PX + 1, self.scale + 1)), OUTLINE
                )
            painter.setClipRect(strip)
            painter.fillRect(QRectF(left, strip.top(), square.width(), _STRIP_PX * (shift or 0) / rows), tint)
            if self.has_room_for(str(rows - 1)):
                painter.drawText(square, Qt.AlignmentFlag.AlignCenter, "–" if shift is None else str(shift))
        painter.setClipping(False)
        painter.drawRect(strip)


class ConstructionTab(Tab):
    """Outlines the column under the mouse."""

    def __init__(self, page: Page) -> None:
        super().__init__(page)
        self.view = ConstructionView()
        self.values = check_box(
            "Show the values that are correlated", "±1 or roots of unity, in place of a field's elements"
        )
        self.values.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Fixed)
        self._save = button(
            "Save matrix…", "As a PNG, CSV or NPY file, each of which reads back exactly", self.save
        )
        self.captioned = Captioned(self.view)
        lay_out(self, _EXPLANATION, (self.values, self._save), self.captioned)
        self.values.toggled.connect(self.begin_again)
        self.view.pointed.connect(self._point_at)

    def clear(self, why: str = "") -> None:
        self._show(None, None)
        self.captioned.say(why, "bad")

    def begin(self, array: codes.Construction) -> None:
        parts = array.array if self.values.isChecked() else array.symbols
        self.compute(lambda _: Figure.of(parts.matrix), lambda figure: self._show(parts, figure))

    def save(self) -> None:
        parts, dialogs = self.view.parts, self.page.session.dialogs
        if parts and (path := dialogs.save_file("Save the matrix", "Arrays", "matrix.png", ".csv", ".npy")):
            self.page.write(path, lambda job: save_array(path, parts.matrix))

    def _show(self, parts: codes.ShiftArray | None, figure: Figure | None) -> None:
        self.view.parts = parts
        self.view.show_figure(figure)
        self._save.setEnabled(parts is not None)
        self._point_at(None)

    def _point_at(self, entry: tuple[int, int] | None) -> None:
        if (parts := self.view.parts) is None:
            return
        if entry is None:
            self.view.outline()
            self.captioned.say(
                f"Column:  {listed(parts.column, _LISTED)}\nShifts:  {listed(parts.shifts, _LISTED)}"
            )
            return
        (row, col), rows = entry, len(parts.column)
        self.view.outline((0, col, rows, 1))
        if (shift := parts.shifts[col]) is None:
            self.captioned.say(f"Column {col} is constant: every entry is {number(parts.fill)}.")
        else:
            self.captioned.say(
                f"Column {col} is rolled down by {shift}. So row {row} has entry {(row - shift) % rows} "
                f"of the column, which is {number(parts.matrix[entry])}."
            )
