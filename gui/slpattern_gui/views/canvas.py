"""What all views share: a plain ground, words while it is empty, and a mouse that drags and zooms."""

from __future__ import annotations

from PyQt6.QtCore import QPointF, QSize, Qt
from PyQt6.QtGui import QMouseEvent, QPainter, QPaintEvent, QWheelEvent
from PyQt6.QtWidgets import QSizePolicy, QWidget

from slpattern_gui.theme import Role, colour

ZOOM_STEP = 1.25
_WHEEL_NOTCH = 120  # Qt's units for one click of a wheel
_LEAST_SIZE = QSize(160, 120)
_TEXT_MARGIN_PX = 24


class Canvas(QWidget):
    """A subclass says what there is to draw, and what dragging and zooming do to it, if anything."""

    zoomable = True
    """Whether the menu's zoom commands reach it."""

    def __init__(self, placeholder: str = "") -> None:
        super().__init__()
        self.placeholder = placeholder
        self._grip: QPointF | None = None
        self.setMinimumSize(_LEAST_SIZE)
        self.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Expanding)

    @property
    def empty(self) -> bool:
        """Whether there is nothing to draw."""
        raise NotImplementedError

    def draw(self, painter: QPainter) -> None:
        """Draw the content."""
        raise NotImplementedError

    def drag(self, step: QPointF) -> None:
        """Follow the mouse."""

    def zoom(self, factor: float, about: QPointF | None = None) -> None:
        """Magnify about a point of the widget, by default its middle."""

    def fit(self) -> None:
        """Show everything again."""

    def paintEvent(self, event: QPaintEvent | None) -> None:
        with QPainter(self) as painter:
            painter.fillRect(self.rect(), colour(Role.Dark))
            if not self.empty:
                self.draw(painter)
                return
            painter.setPen(colour(Role.PlaceholderText))
            room = self.rect().adjusted(_TEXT_MARGIN_PX, 0, -_TEXT_MARGIN_PX, 0)
            painter.drawText(room, Qt.AlignmentFlag.AlignCenter | Qt.TextFlag.TextWordWrap, self.placeholder)

    def mousePressEvent(self, event: QMouseEvent | None) -> None:
        self._grip = event.position() if event else None

    def mouseMoveEvent(self, event: QMouseEvent | None) -> None:
        if event and self._grip is not None and not self.empty:
            self.drag(event.position() - self._grip)
            self._grip = event.position()

    def mouseReleaseEvent(self, event: QMouseEvent | None) -> None:
        self._grip = None

    def mouseDoubleClickEvent(self, event: QMouseEvent | None) -> None:
        self.fit()

    def wheelEvent(self, event: QWheelEvent | None) -> None:
        if event and not self.empty:
            self.zoom(ZOOM_STEP ** (event.angleDelta().y() / _WHEEL_NOTCH), event.position())
