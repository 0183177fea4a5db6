"""A matrix as coloured squares, with axes, a scale, and its values where there is room for them."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from PyQt6.QtCore import QEvent, QPointF, QRectF, Qt
from PyQt6.QtGui import QColor, QMouseEvent, QPainter, QPen

from slpattern_gui.qt import Signal
from slpattern_gui.theme import Role, colour
from slpattern_gui.views.figure import Figure, number
from slpattern_gui.views.image_view import ImageView
from slpattern_gui.views.ticks import ticks

Block = tuple[int, int, int, int]
"""(top, left, rows, cols); it may wrap round."""

AXIS_PX = 44
"""How far the numbers of the axes reach from the matrix."""
_LEFT_PX, _TOP_PX, _BOTTOM_PX = 62, 46, 12
_TICK_PX, _TICK_GAP_PX, _LINE_PX = 4, 52, 18
_SWATCH_PX, _GAP_PX = 16, 8
OUTLINE = QColor(255, 160, 0)  # stands out from greys, blues and reds
_LIGHT = 128
_CENTRED = Qt.AlignmentFlag.AlignCenter
_BESIDE = Qt.AlignmentFlag.AlignVCenter


class MatrixView(ImageView):
    """The axes keep to the edges of whatever part shows."""

    pointed = Signal(object)
    """The (row, col) of the entry under the mouse, counted from 0; or None."""

    grabbed = Signal(object, bool)
    """The same while the left button is down, if it is `grabbing`; and whether Shift is."""
    grabbing = False
    """Then only the other buttons pan."""
    strip_px = 0
    """Of room beyond both axes, in which a subclass draws."""

    def __init__(self, placeholder: str, axes: tuple[str, str]) -> None:
        """`axes` are what the rows' and the columns' are called."""
        super().__init__(placeholder)
        self.figure: Figure | None = None
        self._axes = axes
        self._outlined: Sequence[Block] = ()
        self.setMouseTracking(True)

    @property
    def room(self) -> QRectF:
        labels = [text for text, _ in self.figure.scale] if self.figure else []
        right = _SWATCH_PX + 3 * _GAP_PX + max(map(self.fontMetrics().horizontalAdvance, labels), default=0)
        room = QRectF(self.rect()).adjusted(
            _LEFT_PX + self.strip_px, _TOP_PX + self.strip_px, -right, -_BOTTOM_PX
        )
        return room if room.isValid() else QRectF(self.rect())

    def show_figure(self, figure: Figure | None) -> None:
        self.figure, self._outlined = figure, ()
        self.show_image(figure.colours if figure else None)

    def outline(self, *blocks: Block) -> None:
        """Frame these entries, and no others."""
        self._outlined = blocks
        self.update()

    def draw(self, painter: QPainter) -> None:
        if self.figure is None:
            return
        shown = self.box(*self.in_view()) & self.room
        painter.setClipRect(shown)
        super().draw(painter)
        self._draw_values(painter, self.figure)
        self._draw_outline(painter, self.figure)
        painter.setClipping(False)
        painter.setPen(colour(Role.Text))
        painter.drawRect(shown)
        self._draw_axes(painter, self.figure, shown)
        self._draw_scale(painter, self.figure, shown)

    def mousePressEvent(self, event: QMouseEvent | None) -> None:
        if event and self.grabbing and event.button() == Qt.MouseButton.LeftButton:
            self.mouseMoveEvent(event)
        else:
            super().mousePressEvent(event)

    def mouseMoveEvent(self, event: QMouseEvent | None) -> None:
        super().mouseMoveEvent(event)
        if event and self.figure:
            col, row = np.floor(self.to_scene(event.position())).astype(int).tolist()
            rows, cols = self.figure.values.shape
            inside = 0 <= row < rows and 0 <= col < cols and self.room.contains(event.position())
            self.pointed.emit((row, col) if inside else None)
            if inside and self.grabbing and Qt.MouseButton.LeftButton in event.buttons():
                self.grabbed.emit((row, col), Qt.KeyboardModifier.ShiftModifier in event.modifiers())

    def leaveEvent(self, event: QEvent | None) -> None:
        self.pointed.emit(None)

    def has_room_for(self, text: str) -> bool:
        """Whether it fits into a square."""
        metrics = self.fontMetrics()
        return self.scale >= max(metrics.height(), metrics.horizontalAdvance(text) + 2)

    def _draw_values(self, painter: QPainter, figure: Figure) -> None:
        if not self.has_room_for(figure.longest):
            return
        start, end = self.in_view()
        for col, row in (
            np.mgrid[int(start[0]) : int(np.ceil(end[0])), int(start[1]) : int(np.ceil(end[1]))]
            .reshape(2, -1)
            .T
        ):
            place = np.array([col, row])
            write_on(
                painter, self.box(place, place + 1), figure.colours[row, col], number(figure.values[row, col])
            )

    def _draw_outline(self, painter: QPainter, figure: Figure) -> None:
        height, width = figure.values.shape
        painter.setPen(QPen(OUTLINE, 3, join=Qt.PenJoinStyle.MiterJoin))
        for top, left, rows, cols in self._outlined:
            for start in np.array([(x, y) for x in (left, left - width) for y in (top, top - height)]):
                if (np.add(start, (cols, rows)) > 0).all():
                    painter.drawRect(self.box(start, np.add(start, (cols, rows))))

    def _draw_axes(self, painter: QPainter, figure: Figure, shown: QRectF) -> None:
        (first_row, first_col), left, top = figure.first, shown.left(), shown.top()
        offset = np.array([first_col, first_row]) - 0.5  # an entry's number stands at its middle
        low, high = self.to_scene(shown.topLeft()) + offset, self.to_scene(shown.bottomRight()) + offset
        for axis, length_px in enumerate((shown.width(), shown.height())):
            most = min(length_px / _TICK_GAP_PX, high[axis] - low[axis])
            for value, _ in ticks(low[axis], high[axis], most):
                if value != round(value):
                    continue
                at = self.to_widget(value - offset)[axis]
                if axis == 0:
                    painter.drawLine(QPointF(at, top), QPointF(at, top - _TICK_PX))
                    box = QRectF(at - _TICK_GAP_PX / 2, top - _TICK_PX - _LINE_PX, _TICK_GAP_PX, _LINE_PX)
                    painter.drawText(box, _CENTRED, number(value))
                else:
                    painter.drawLine(QPointF(left, at), QPointF(left - _TICK_PX, at))
                    box = QRectF(left - _LEFT_PX - _GAP_PX, at - _LINE_PX / 2, _LEFT_PX, _LINE_PX)
                    painter.drawText(box, _BESIDE | Qt.AlignmentFlag.AlignRight, number(value))
        title = QRectF(-self.width() / 2, 0, self.width(), _LINE_PX)
        painter.drawText(
            title.translated(shown.center().x(), top - _TOP_PX - self.strip_px + _TICK_PX),
            _CENTRED,
            self._axes[1],
        )
        painter.save()
        painter.translate(left - _LEFT_PX - self.strip_px + _TICK_PX, shown.center().y())
        painter.rotate(-90)
        painter.drawText(title, _CENTRED, self._axes[0])
        painter.restore()

    def _draw_scale(self, painter: QPainter, figure: Figure, shown: QRectF) -> None:
        top = min(shown.top(), self.height() - _BOTTOM_PX - len(figure.scale) * (_LINE_PX + _TICK_PX))
        for line, (text, rgb) in enumerate(figure.scale):
            swatch = QRectF(
                shown.right() + _GAP_PX, top + line * (_LINE_PX + _TICK_PX), _SWATCH_PX, _SWATCH_PX
            )
            painter.fillRect(swatch, QColor(*rgb.tolist()))
            painter.drawRect(swatch)
            painter.drawText(
                swatch.translated(_SWATCH_PX + _TICK_PX, 0).adjusted(0, 0, self.width(), 0), _BESIDE, text
            )


def write_on(painter: QPainter, square: QRectF, rgb: np.ndarray, text: str) -> None:
    """In black or white, whichever shows on that colour."""
    painter.setPen(Qt.GlobalColor.black if rgb.mean() > _LIGHT else Qt.GlobalColor.white)
    painter.drawText(square, _CENTRED, text)
