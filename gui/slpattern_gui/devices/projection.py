"""Showing a frame full screen, one of its pixels to one of the display's, at any scale factor.

Qt measures in logical pixels, which it rounds: at a factor of 1.75, both 719 and 720 pixels become 411.
"""

from __future__ import annotations

import math

from PyQt6.QtCore import QPoint, QRect, QSize, Qt
from PyQt6.QtGui import QCloseEvent, QImage, QKeyEvent, QPainter, QPaintEvent, QRasterWindow, QScreen, QWindow

from slpattern_gui.qt import Signal

_ROUND_SIDES = (8, 2, 1)  # the sides of displays are multiples of these, the first being the likeliest
_OVERHANG = QSize(1, 1)  # in logical pixels, and so more than rounding takes away


def device_size(screen: QScreen) -> tuple[int, int]:
    """A display's own (width, height): of the sizes that round alike, the roundest."""
    ratio = screen.devicePixelRatio()

    def side(logical: int) -> int:
        sizes = range(math.ceil((logical - 0.5) * ratio), math.ceil((logical + 0.5) * ratio))
        roundest = (size for step in _ROUND_SIDES for size in sizes if size % step == 0)
        return next(roundest, round(logical * ratio))

    return side(screen.size().width()), side(screen.size().height())


class _Sheet(QRasterWindow):
    """A window without a cursor that shows a frame from its first pixel on, and black beyond."""

    def __init__(self, parent: QWindow | None = None) -> None:
        super().__init__(parent)
        self.frame = QImage()
        self.setCursor(Qt.CursorShape.BlankCursor)

    def paintEvent(self, event: QPaintEvent | None) -> None:
        self.frame.setDevicePixelRatio(self.devicePixelRatio())
        with QPainter(self) as painter:
            painter.fillRect(QRect(0, 0, self.width(), self.height()), Qt.GlobalColor.black)
            painter.drawImage(0, 0, self.frame)


class Projection(_Sheet):
    """A full-screen window that Esc closes.

    Qt paints a window only as far as its rounded size, which can leave out the display's last row and column.
    So the frame is on a child window that overhangs this one.
    """

    closed = Signal()

    def __init__(self, screen: QScreen) -> None:
        super().__init__()
        self.setScreen(screen)
        self.setTitle("slpattern projection")
        self.setFlag(Qt.WindowType.FramelessWindowHint)
        size = screen.size() + _OVERHANG
        self.setGeometry(QRect(screen.geometry().topLeft(), size))  # where no window manager does it
        self.sheet = _Sheet(self)
        self.sheet.setGeometry(QRect(QPoint(), size))
        self.sheet.setFlag(Qt.WindowType.WindowDoesNotAcceptFocus)

    def show_frame(self, frame: QImage) -> None:
        """Show a frame. A null image is darkness."""
        self.sheet.frame = frame
        self.sheet.update()
        if not self.isVisible():
            self.showFullScreen()
            self.sheet.setVisible(True)
            self.requestActivate()

    def keyPressEvent(self, event: QKeyEvent | None) -> None:
        if event and event.key() == Qt.Key.Key_Escape:
            self.close()

    def closeEvent(self, event: QCloseEvent | None) -> None:
        self.closed.emit()
