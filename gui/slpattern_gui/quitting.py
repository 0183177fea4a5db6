"""Closing the window without losing work."""

from __future__ import annotations

from collections.abc import Callable, Sequence

from slpattern_gui.pages.page import SAVING, Page
from slpattern_gui.qt import later
from slpattern_gui.session import Session


class Quitting:
    """Asks about all that the pages have not saved, and on request saves one piece after the other.

    The window stays open if a dialog is cancelled or a file cannot be written.
    """

    def __init__(
        self,
        session: Session,
        pages: Sequence[Page],
        show: Callable[[Page], object],
        close: Callable[[], object],
    ) -> None:
        self._session, self._pages, self._show, self._close = session, pages, show, close
        self._awaited: tuple[Page, str] | None = None
        self._waiting = False
        session.worker.changed.connect(self._go_on_when_written)

    def allowed(self) -> bool:
        """Whether the window may close now. If it is to close after saving, that comes by itself."""
        if self._writing:
            self._waiting = True
            self._session.noted.emit("The window closes once the file is saved.")
            return False
        losses = [f"• {page.title}: {each.what}" for page in self._pages for each in page.unsaved]
        if not losses:
            return True
        question = "\n".join(["This work is not saved:", "", *losses])
        answer = self._session.dialogs.choose(question, "Save…", "Close anyway")
        if answer == "Save…":
            self._save_next()
        return answer == "Close anyway"

    @property
    def _writing(self) -> bool:
        return any(job.title == SAVING for job in self._session.worker.jobs)

    def _save_next(self) -> None:
        page = next((page for page in self._pages if page.unsaved), None)
        if page is None:
            later(self._close)
            return
        work = page.unsaved[0]
        self._show(page)
        work.save()
        self._awaited, self._waiting = (page, work.what), True
        self._go_on_when_written()

    def _go_on_when_written(self) -> None:
        if not self._waiting or self._writing:
            return
        awaited, self._awaited, self._waiting = self._awaited, None, False
        if awaited is None:
            if not any(page.banner.isVisible() for page in self._pages):
                later(self._close)
        elif all(each.what != awaited[1] for each in awaited[0].unsaved):
            later(self._save_next)
