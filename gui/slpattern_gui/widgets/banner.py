"""The card that shows an error without stopping the user."""

from __future__ import annotations

from PyQt6.QtCore import QEvent, QObject, QPoint
from PyQt6.QtWidgets import QFrame, QHBoxLayout, QWidget

from slpattern_gui.widgets.controls import Text, button
from slpattern_gui.wording import shortened

_MOST_LETTERS = 1100  # so that the picture stays in view
_MOST_WIDTH_PX = 720
_INSET_PX = 12
_TOP_PX = 44  # clear of a row of tabs


class Banner(QFrame):
    """It floats over a page's picture, so it moves nothing and covers no control."""

    def __init__(self, page: QWidget) -> None:
        super().__init__(page)
        self.setObjectName("banner")
        self.message = Text()
        self._page = self._below = page
        self._row = QHBoxLayout(self)
        self._row.addWidget(self.message, 1)
        self._row.addWidget(button("Dismiss", "Hide this message", self.hide))
        self.hide()

    def float_over(self, widget: QWidget) -> None:
        """Keep to the top of this part of the page."""
        self._below = widget
        widget.installEventFilter(self)

    def report(self, message: str) -> None:
        """Show a message in place of the last."""
        self.message.say(shortened(message, _MOST_LETTERS))
        self.show()
        self._place()
        self.raise_()

    def eventFilter(self, watched: QObject | None, event: QEvent | None) -> bool:
        if event and event.type() in (QEvent.Type.Resize, QEvent.Type.Move, QEvent.Type.Show):
            self._place()
        return False

    def _place(self) -> None:
        room = self._below.width()
        width = min(room - 2 * _INSET_PX, _MOST_WIDTH_PX)
        self.move(self._below.mapTo(self._page, QPoint((room - width) // 2, _TOP_PX)))
        self.resize(width, max(self._row.totalHeightForWidth(width), self._row.totalMinimumSize().height()))
