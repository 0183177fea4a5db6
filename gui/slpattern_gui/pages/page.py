"""What the window asks of every page."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path

from PyQt6.QtGui import QShowEvent
from PyQt6.QtWidgets import QWidget

from slpattern_gui.devices.virtual import Scene
from slpattern_gui.library import check_outputs
from slpattern_gui.project.contents import Project
from slpattern_gui.session import Session
from slpattern_gui.widgets.banner import Banner
from slpattern_gui.widgets.columns import Columns
from slpattern_gui.widgets.layouts import stack
from slpattern_gui.worker import Job

SAVING = "Saving"
"""The title of every job that writes a file."""


@dataclass(frozen=True)
class Unsaved:
    """A piece of work that is in no file."""

    what: str
    """Such as "3 scans". No other piece of its page has the same words."""
    save: Callable[[], object]
    """Asks where to, and saves it with `Page.write`. Once that is done, the page no longer lists it."""
    in_project: bool = True
    """Whether a project holds it."""


class Page(QWidget):
    """While a page is in view, `refresh` derives what it shows from the session and its own results."""

    title: str
    tip: str
    icon: str
    """SVG paths on a grid of 24×24."""
    suffixes: frozenset[str] = frozenset()
    """Of the files besides images, videos, specs and rigs that `open_files` takes, such as ".ply"."""
    uses_rig = False
    """Whether images that are opened together with a rig are for this page."""

    def __init__(self, session: Session) -> None:
        super().__init__()
        self.session = session
        self.banner = Banner(self)
        session.changed.connect(self.banner.hide)  # an error is about the patterns and the rig as they were
        session.changed.connect(self.refresh_if_shown)
        session.readers.append(lambda: self.inputs)
        session.projector.shown.connect(self.banner.hide)

    @property
    def scene(self) -> Scene | None:
        """What the virtual camera should see; None on a page that uses no camera."""
        return None

    @property
    def unsaved(self) -> list[Unsaved]:
        """What closing the window would lose."""
        return []

    @property
    def inputs(self) -> Iterable[Path | None]:
        """The files that it has opened, and still needs."""
        return ()

    def keep(self, project: Project) -> None:
        """Put the page's work into a project. This is called often, and copies nothing large."""

    def resume(self, project: Project) -> Callable[[], object]:
        """For a job: check the page's part of a project, and give the call that replaces its work by that."""
        return lambda: None

    def refresh(self) -> None:
        """Bring the controls up to date."""
        raise NotImplementedError

    def save(self) -> None:
        """Ask where to save the page's result, if it has one, and save it."""
        raise NotImplementedError

    def open_files(self, paths: Sequence[Path]) -> None:
        """Take files that were opened or dropped."""
        raise NotImplementedError

    def report(self, message: str) -> None:
        """Show an error on this page. If another is in view, the status bar points to it."""
        self.banner.report(message)
        if not self.isVisible():
            self.session.noted.emit(f"The page {self.title} has an error to show.")

    def may_lose(self, doing: str, work: Sequence[Unsaved], action: str) -> bool:
        """Whether there is no such work, or the user gives it up: "Clearing loses 3 scans.", "Clear"."""
        question = f"{doing} loses {' and '.join(each.what for each in work)}."
        return not work or self.session.dialogs.confirm(question, action)

    def refresh_if_shown(self) -> None:
        if self.isVisible():
            self.refresh()

    def showEvent(self, event: QShowEvent | None) -> None:
        self.refresh()

    def lay_out(
        self,
        controls: QWidget,
        picture: QWidget,
        side: QWidget | None = None,
        *,
        titles: tuple[str, str] = ("", ""),
    ) -> None:
        """Put one or two panels beside a picture. In a narrow window, two become tabs with these titles."""
        self.columns = Columns(controls, picture, side, titles)
        stack(self, self.columns)
        self.banner.float_over(picture)

    def write(
        self,
        path: Path,
        work: Callable[[Job], object],
        then: Callable[[], object] | None = None,
        *,
        kind: str | None = None,
    ) -> None:
        """Save a file in a job, and say so. It replaces no input, and no file of another kind.

        `kind` is that of `check_outputs`, for a name whose ending does not tell it.
        """
        inputs = self.session.inputs

        def checked(job: Job) -> None:
            if not path.is_dir():
                check_outputs([(path, kind) if kind else path], inputs)
            work(job)

        def done(_: object) -> None:
            self.session.succeeded.emit(f"Saved {path}")
            if then:
                then()

        self.session.worker.run(checked, done, title=SAVING, failed=self.report)
