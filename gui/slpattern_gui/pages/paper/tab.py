"""What the tabs that look at an array have in common."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from typing import Any

from PyQt6.QtGui import QShowEvent
from PyQt6.QtWidgets import QWidget

from slpattern import codes
from slpattern_gui.pages.page import Page
from slpattern_gui.views.figure import number
from slpattern_gui.widgets.controls import Text, row
from slpattern_gui.widgets.layouts import column, stack

NO_ARRAY = "This appears once the parameters make an array."
_MARGINS_PX = (12, 6, 12, 6)


class Tab(QWidget):
    """It computes only while it is in view, and never shows what belongs to an earlier array."""

    def __init__(self, page: Page) -> None:
        super().__init__()
        self.page = page
        self.array: codes.Construction | None = None
        self._due = False

    def show_array(self, array: codes.Construction | None) -> None:
        self.array = array
        self._due = array is not None
        self.page.session.worker.drop(self)
        self.clear()
        if self.isVisible():
            self.showEvent(None)

    def clear(self, why: str = "") -> None:
        """Show nothing, and perhaps an error."""
        raise NotImplementedError

    def begin(self, array: codes.Construction) -> None:
        """Set the controls for a new array, and compute."""
        raise NotImplementedError

    def begin_again(self) -> None:
        if self.array:
            self.begin(self.array)

    def compute(self, work: Callable[[codes.Construction], Any], show: Callable[[Any], object]) -> None:
        """In a job, in place of the last one."""
        worker = self.page.session.worker
        worker.drop(self)
        if array := self.array:
            worker.run(
                lambda job: work(array), show, title="Measuring the array", lane=self, failed=self.clear
            )

    def showEvent(self, event: QShowEvent | None) -> None:
        if self._due and self.array:
            self._due = False
            self.begin(self.array)


def lay_out(tab: QWidget, explanation: str, controls: Iterable[QWidget], picture: QWidget) -> None:
    """What the tab is about, a row of controls, and its picture."""
    head = column(Text(explanation, "muted"), row(*controls))
    head.setContentsMargins(*_MARGINS_PX)
    layout = stack(tab, head, picture)
    layout.setSpacing(0)
    layout.setStretch(1, 1)


def listed(values: Any, most: int) -> str:
    """The first few of a sequence. None is a dash."""
    words = ["–" if value is None else number(value) for value in values[:most]]
    return " ".join([*words, "…"] if len(values) > most else words)
