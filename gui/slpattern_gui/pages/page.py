"""What the window asks of every page."""

from __future__ import annotations

from collections.abc import Callable
from pathlib import Path

from PyQt6.QtGui import QShowEvent
from PyQt6.QtWidgets import QWidget

from slpattern_gui.devices.virtual import Scene
from slpattern_gui.session import Session
from slpattern_gui.widgets.controls import row
from slpattern_gui.widgets.layouts import stack
from slpattern_gui.worker import Job

SAVING = "Saving"
"""The title of every job that writes a file."""


class Page(QWidget):
    """While a page is in view, `refresh` derives what it shows from the session and its own results."""

    title: str
    tip: str
    icon: str
    """SVG paths on a grid of 24×24."""

    def __init__(self, session: Session) -> None:
        super().__init__()
        self.session = session
        session.changed.connect(self.refresh_if_shown)

    @property
    def scene(self) -> Scene | None:
        """What the virtual camera should see; None on a page that uses no camera."""
        return None

    @property
    def unsaved(self) -> str:
        """What closing the window would lose, such as "3 views"."""
        return ""

    def refresh(self) -> None:
        """Bring the controls up to date."""
        raise NotImplementedError

    def save(self) -> None:
        """Ask where to save the page's result, if it has one, and save it."""
        raise NotImplementedError

    def refresh_if_shown(self) -> None:
        if self.isVisible():
            self.refresh()

    def showEvent(self, event: QShowEvent | None) -> None:
        self.refresh()

    def lay_out(self, *columns: QWidget) -> None:
        """Put panels and a picture side by side."""
        stack(self, row(*columns, gap_px=0))

    def write(
        self, path: Path, work: Callable[[Job], object], then: Callable[[], object] | None = None
    ) -> None:
        """Save a file in a job, and say so."""

        def done(_: object) -> None:
            self.session.succeeded.emit(f"Saved {path}")
            if then:
                then()

        self.session.worker.run(work, done, title=SAVING)
