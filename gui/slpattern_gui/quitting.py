"""Closing the window without losing work."""

from __future__ import annotations

from collections.abc import Callable, Sequence

from slpattern_gui.pages.page import SAVING, Page
from slpattern_gui.project.keeper import Keeper
from slpattern_gui.qt import later
from slpattern_gui.session import Session

_AS_PROJECT, _AS_FILES = "Save project", "Save as files…"


class Quitting:
    """Asks about all that is not saved, and on request saves a project, or one file after the other.

    The window stays open if a dialog is cancelled or a file cannot be written.
    """

    def __init__(
        self,
        session: Session,
        keeper: Keeper,
        pages: Sequence[Page],
        show: Callable[[Page], object],
        close: Callable[[], object],
    ) -> None:
        self._session, self._keeper, self._pages = session, keeper, pages
        self._show, self._close = show, close
        self._awaited: tuple[Page, str] | None = None
        self._waiting = False
        session.worker.changed.connect(self._go_on_when_written)

    def allowed(self) -> bool:
        """Whether the window may close now. If it is to close after saving, that comes by itself."""
        if self._writing:
            self._waiting = True
            self._session.noted.emit("The window closes once the file is saved.")
            return False
        keeper = self._keeper
        if not (losses := keeper.losses):
            return True
        pieces = [each for _, each in keeper.unsaved]
        project_helps = keeper.modified if keeper.path else any(each.in_project for each in pieces)
        ways = [way for way, helps in ((_AS_PROJECT, project_helps), (_AS_FILES, pieces)) if helps]
        question = "\n• ".join(["This work is not saved:\n", *losses])
        answer = self._session.dialogs.choose(question, ways, "Close anyway")
        if answer == _AS_PROJECT:
            keeper.save(then=lambda: later(self._close))
        elif answer == _AS_FILES:
            self._save_next()
        return answer == "Close anyway"

    @property
    def _writing(self) -> bool:
        return any(job.title == SAVING for job in self._session.worker.jobs)

    def _save_next(self) -> None:
        if not (pieces := self._keeper.unsaved):
            later(self._close)
            return
        page, work = pieces[0]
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
