"""The strip that shows an error without stopping the user."""

from __future__ import annotations

from PyQt6.QtWidgets import QFrame, QHBoxLayout

from slpattern_gui.widgets.controls import Text, button

_MOST_LETTERS = 600  # about four lines, so that the page stays in view


class Banner(QFrame):
    """Hidden until there is something to say."""

    def __init__(self) -> None:
        super().__init__()
        self.setObjectName("banner")
        self.message = Text()
        layout = QHBoxLayout(self)
        layout.addWidget(self.message, 1)
        layout.addWidget(button("Dismiss", "Hide this message", self.hide))
        self.hide()

    def report(self, message: str) -> None:
        """Show a message in place of the last."""
        self.message.say(message if len(message) <= _MOST_LETTERS else f"{message[:_MOST_LETTERS]}…")
        self.show()
