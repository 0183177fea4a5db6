"""A numbered bar for each of some things, which a click chooses."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

from PyQt6.QtCore import QLineF, QPointF, QRectF, Qt
from PyQt6.QtGui import QMouseEvent, QPainter, QPen

from slpattern_gui.qt import Signal
from slpattern_gui.theme import Role, colour
from slpattern_gui.views.canvas import Canvas
from slpattern_gui.views.ticks import ticks

_LEFT_PX, _RIGHT_PX, _TOP_PX, _BOTTOM_PX = 52, 12, 28, 22
_LABEL_PX = 28  # the least room for a number on either axis
_FILL = 0.72  # of a bar's room
_WIDEST_PX = 60
_HEADROOM = 1.1


class Bar(NamedTuple):
    height: float
    """NaN if there is none."""
    counts: bool
    """One that does not is grey."""


class BarView(Canvas):
    """It always shows all bars."""

    zoomable = False
    clicked = Signal(int)

    def __init__(self, placeholder: str, title: str) -> None:
        super().__init__(placeholder)
        self._title = title
        self.bars: Sequence[Bar] = ()
        self._overall: float | None = None
        self._marked = -1

    @property
    def empty(self) -> bool:
        return not self.bars

    def show_bars(self, bars: Sequence[Bar], overall: float | None) -> None:
        """With a dashed line at the value of all together."""
        self.bars, self._overall = bars, overall
        self.update()

    def mark(self, index: int) -> None:
        self._marked = index
        self.update()

    def middle_of(self, index: int) -> float:
        """A bar's x in the widget."""
        return _LEFT_PX + (index + 0.5) * self._pitch

    def mousePressEvent(self, event: QMouseEvent | None) -> None:
        if event and self.bars:
            index = math.floor((event.position().x() - _LEFT_PX) / self._pitch)
            if 0 <= index < len(self.bars):
                self.clicked.emit(index)

    def draw(self, painter: QPainter) -> None:
        box = QRectF(self.rect()).adjusted(_LEFT_PX, _TOP_PX, -_RIGHT_PX, -_BOTTOM_PX)
        top = _HEADROOM * max((bar.height for bar in self.bars if bar.height > 0), default=1)
        scale, width = box.height() / top, min(_FILL * self._pitch, _WIDEST_PX)
        painter.fillRect(box, colour(Role.Base))
        for value, text in ticks(0, top, box.height() / _LABEL_PX):
            y = box.bottom() - scale * value
            painter.setPen(colour(Role.Mid))
            painter.drawLine(QLineF(box.left(), y, box.right(), y))
            _write(painter, QPointF(_LEFT_PX / 2, y), text)
        for index, bar in enumerate(self.bars):
            x = self.middle_of(index)
            if index % math.ceil(_LABEL_PX / self._pitch) == 0:
                _write(painter, QPointF(x, box.bottom() + _BOTTOM_PX / 2), str(index + 1))
            if bar.height >= 0:
                shape = QRectF(x - width / 2, box.bottom() - scale * bar.height, width, scale * bar.height)
                painter.setPen(
                    QPen(colour(Role.Text), 2) if index == self._marked else QPen(Qt.PenStyle.NoPen)
                )
                painter.setBrush(colour(Role.Highlight if bar.counts else Role.Mid))
                painter.drawRect(shape)
        title = self._title
        if self._overall is not None:
            y = box.bottom() - scale * self._overall
            painter.setPen(QPen(colour(Role.Text), 1, Qt.PenStyle.DashLine))
            painter.drawLine(QLineF(box.left(), y, box.right(), y))
            title += f". Dashed: all together, {self._overall:.3f}"
        _write(painter, QPointF(box.center().x(), _TOP_PX / 2), title)

    @property
    def _pitch(self) -> float:
        return (self.width() - _LEFT_PX - _RIGHT_PX) / len(self.bars)


def _write(painter: QPainter, middle: QPointF, text: str) -> None:
    painter.setPen(colour(Role.Text))
    painter.drawText(QRectF(middle, middle), Qt.AlignmentFlag.AlignCenter | Qt.TextFlag.TextDontClip, text)
