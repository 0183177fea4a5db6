"""Pointing at a surface, and measuring between two of its points."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from PyQt6.QtCore import QEvent, QObject, QPointF, Qt
from PyQt6.QtGui import QColor, QMouseEvent, QPainter, QPen
from PyQt6.QtWidgets import QApplication

from slpattern_gui.qt import Parent, Signal
from slpattern_gui.views.conversion import to_polygon

_INKS = ((QColor(0, 0, 0), 4.0), (QColor(255, 255, 255), 2.0))  # white on black shows on any colour
_MARK_WIDTHS = 3


class Pick(NamedTuple):
    """A point of a surface. What is not known of it is NaN."""

    point_mm: np.ndarray
    sigma_mm: float
    value_mm: float = np.nan
    """What a map shows there."""


class Pointer(QObject):
    """Tells what lies under the mouse in a view: a `Pick`, or None. A drag is no click."""

    moved = Signal(object)
    clicked = Signal(object)

    def __init__(self, view: Parent, pick: Callable[[QPointF], Pick | None]) -> None:
        super().__init__(view)
        self._pick = pick
        self._pressed_at: QPointF | None = None
        self._hovering_at: QPointF | None = None
        view.setMouseTracking(True)
        view.setCursor(Qt.CursorShape.CrossCursor)
        view.installEventFilter(self)

    def look_again(self) -> None:
        """For when the picture changes under a mouse that rests."""
        self.moved.emit(None if self._hovering_at is None else self._pick(self._hovering_at))

    def eventFilter(self, watched: QObject | None, event: QEvent | None) -> bool:
        if isinstance(event, QMouseEvent):
            self._follow(event)
        elif event and event.type() == QEvent.Type.Leave:
            self._hovering_at = None
            self.look_again()
        return False

    def _follow(self, event: QMouseEvent) -> None:
        at, start = event.position(), self._pressed_at
        if start is not None and (at - start).manhattanLength() >= QApplication.startDragDistance() / 2:
            self._pressed_at = None
        if event.type() == QEvent.Type.MouseMove:
            self._hovering_at = at if event.buttons() == Qt.MouseButton.NoButton else None
            self.look_again()
        elif event.type() == QEvent.Type.MouseButtonPress and event.button() == Qt.MouseButton.LeftButton:
            self._pressed_at = at
        elif event.type() == QEvent.Type.MouseButtonDblClick:
            self.clicked.emit(None)  # takes back its first click
        elif event.type() == QEvent.Type.MouseButtonRelease and self._pressed_at is not None:
            self._pressed_at = None
            self.clicked.emit(self._pick(at))


def draw_path(painter: QPainter, points: np.ndarray, *, marked: bool = False, dashed: bool = False) -> None:
    """A line through (N, 2) points of the widget, and if they are `marked` a dot on each."""
    painter.setRenderHint(QPainter.RenderHint.Antialiasing)
    for ink, width in _INKS:
        style = Qt.PenStyle.DashLine if dashed and ink.lightness() else Qt.PenStyle.SolidLine
        painter.setPen(QPen(ink, width, style, join=Qt.PenJoinStyle.RoundJoin))
        painter.drawPolyline(to_polygon(points))
        if marked:
            painter.setPen(QPen(ink, _MARK_WIDTHS + 2 * width, cap=Qt.PenCapStyle.RoundCap))
            painter.drawPoints(to_polygon(points))
