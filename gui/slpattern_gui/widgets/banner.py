"""The card that shows an error without stopping the user."""

from __future__ import annotations

import html

from PyQt6.QtCore import QEvent, QObject, QPoint
from PyQt6.QtWidgets import QFrame, QHBoxLayout, QPlainTextEdit, QWidget

from slpattern_gui.views.canvas import Canvas
from slpattern_gui.widgets.controls import Text, button
from slpattern_gui.wording import shortened

_MOST_LETTERS = 1100  # so that the picture stays in view
_LEAST_LETTERS = 80
_MOST_WIDTH_PX = 720
_INSET_PX = 12
_SHRINK = 0.8  # of the letters, at each try to make a message fit


class Banner(QFrame):
    """It floats within the largest picture in view, so it moves nothing and covers no control."""

    def __init__(self, page: QWidget) -> None:
        super().__init__(page)
        self.setObjectName("banner")
        self.message = Text()
        self._page = page
        self._pictures: list[QWidget] = []
        self._text = ""
        self._row = QHBoxLayout(self)
        self._row.addWidget(self.message, 1)
        self._row.addWidget(button("Dismiss", "Hide this message", self.hide))
        self.hide()

    def float_over(self, pane: QWidget) -> None:
        """Keep to the pictures in this part of the page."""
        self._pictures = [*pane.findChildren(Canvas), *pane.findChildren(QPlainTextEdit)]
        for each in self._pictures:
            each.installEventFilter(self)

    def report(self, message: str) -> None:
        """Show a message in place of the last. If it is cut short, its tooltip has all of it."""
        self._text = message
        self.message.say(shortened(message, _MOST_LETTERS))
        self.message.setToolTip(f"<p>{html.escape(message)}</p>")
        self.show()
        self._place()
        self.raise_()

    def eventFilter(self, watched: QObject | None, event: QEvent | None) -> bool:
        if event and event.type() in (QEvent.Type.Resize, QEvent.Type.Move, QEvent.Type.Show):
            self._place()
        return False

    def _place(self) -> None:
        shown = [each for each in self._pictures if each.isVisibleTo(self._page)]
        if self.isHidden() or not shown:
            return
        below = max(shown, key=lambda each: each.width() * each.height())
        width = min(below.width() - 2 * _INSET_PX, _MOST_WIDTH_PX)
        letters = _MOST_LETTERS
        while True:
            self.message.say(shortened(self._text, letters))
            self._row.invalidate()
            height = max(self._row.totalHeightForWidth(width), self._row.totalMinimumSize().height())
            letters = int(letters * _SHRINK)
            if height <= below.height() - 2 * _INSET_PX or letters < _LEAST_LETTERS:
                break
        self.move(below.mapTo(self._page, QPoint((below.width() - width) // 2, _INSET_PX)))
        self.resize(width, height)
