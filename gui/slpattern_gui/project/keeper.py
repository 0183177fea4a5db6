"""Saving and opening projects at the user's wish, the recent ones, and the copy against a crash."""

from __future__ import annotations

import json
import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import partial
from pathlib import Path

from PyQt6.QtCore import QObject, QTimer

from slpattern import InputError
from slpattern_gui.library import check_outputs
from slpattern_gui.pages.page import SAVING, Page, Unsaved
from slpattern_gui.project.archive import SUFFIX, Opened, load_folder, load_project, save_project
from slpattern_gui.project.contents import Project
from slpattern_gui.project.encoding import fingerprint
from slpattern_gui.project.recovery import Recovery
from slpattern_gui.qt import Parent, Signal
from slpattern_gui.session import Session
from slpattern_gui.wording import counted
from slpattern_gui.worker import Job

_RECENT_KEY = "projects/recent"
_MOST_RECENT = 8
_COPY_MS = 3000  # a crash loses no more work than that
_NAMED = 4  # lost files in one message


class Keeper(QObject):
    """It asks the session and each page for their parts, so none of them has to report its changes."""

    changed = Signal()
    """`path` or `modified` may be another."""

    def __init__(self, session: Session, pages: Sequence[Page], parent: Parent) -> None:
        super().__init__(parent)
        self._session, self._pages = session, pages
        self.path: Path | None = None
        self._saved = self._copied = fingerprint(self._gather())
        self._copies = Path(session.settings.fileName()).parent / "recovery"
        self.recovery = Recovery.new(self._copies)
        self._recovered: Recovery | None = None
        self._warned = False
        self._timer = QTimer(self)
        self._timer.timeout.connect(self.keep_copy)

    @property
    def modified(self) -> bool:
        """Whether the work differs from the project as it was saved or opened."""
        return fingerprint(self._gather()) != self._saved

    @property
    def recent(self) -> list[Path]:
        """The newest first."""
        with suppress(ValueError, TypeError):
            return [Path(name) for name in json.loads(self._session.settings.value(_RECENT_KEY, ""))]
        return []

    @property
    def unsaved(self) -> list[tuple[Page, Unsaved]]:
        """The pieces of work that are in no file. An open project answers for those that it can hold."""
        pieces = [(page, each) for page in self._pages for each in page.unsaved]
        return [(page, each) for page, each in pieces if not (self.path and each.in_project)]

    @property
    def losses(self) -> list[str]:
        """What closing would lose, in words."""
        changes = [f"The changes to {self.path.name}"] if self.path and self.modified else []
        return [*changes, *(f"{page.title}: {each.what}" for page, each in self.unsaved)]

    def start(self, then: Callable[[], object] = lambda: None) -> None:
        """Offer what a crash has left, and keep a copy from now on. `then` waits until that is recovered."""
        self._timer.start(_COPY_MS)
        if left := Recovery.abandoned(self._copies):
            when = time.strftime("%Y-%m-%d at %H:%M", time.localtime(left.folder.stat().st_mtime))
            question = f"slpattern did not close properly, and work from {when} was not saved."
            answer = self._session.dialogs.choose(question, ["Recover it"], "Discard it")
            if answer == "Recover it":
                self._load(partial(load_folder, folder=left.folder), None, then, left)
                return
            left.delete() if answer else left.release()
        then()

    def stop(self) -> None:
        """The window closes in good order, so nothing is to be recovered."""
        self._timer.stop()
        self._delete_copies()

    def keep_copy(self) -> None:
        """If the work has changed since the last."""
        project, worker = self._gather(), self._session.worker
        now = fingerprint(project)
        if now == self._copied or worker.busy(self.recovery):
            return
        self._copied = now
        if now == self._saved or not project.has_work:
            self._delete_copies()
        else:
            write = partial(self.recovery.write, project=project)
            worker.run(write, lambda _: self._forget_recovered(), lane=self.recovery, failed=self._warn)
        self.changed.emit()

    def new(self) -> None:
        """Empty every list. The patterns and the rig stay."""
        if self._may_leave("Start a new project"):
            empty = self._session.as_project()
            self._load(lambda job: Opened(empty, []), None)

    def ask_to_open(self) -> None:
        if path := self._session.dialogs.open_file("Open a project", "Projects", [SUFFIX]):
            self.open(path)

    def open(self, path: Path, then: Callable[[], object] | None = None) -> None:
        """One that cannot be read changes nothing."""
        if self._may_leave("Open anyway"):
            self._load(partial(load_project, path=path), path.absolute(), then)

    def save(self, then: Callable[[], object] | None = None, *, ask: bool = False) -> None:
        """Into the open project, or else ask where to."""
        session, path = self._session, self.path
        if ask or path is None:
            path = session.dialogs.save_file(
                "Save the project", "Projects", path.name if path else f"project{SUFFIX}"
            )
        if path is None:
            return
        project, inputs = self._gather(), session.inputs

        def work(job: Job) -> None:
            if path.suffix.lower() != SUFFIX:
                raise InputError(f"cannot write {path}: end the name of a project with {SUFFIX}")
            check_outputs([path], inputs)
            save_project(job, path, project)

        def done(_: None) -> None:
            self._take_as_saved(project, path)
            session.succeeded.emit(f"Saved {path}")
            if then:
                then()

        session.worker.run(work, done, title=SAVING, lane=self)

    def _gather(self) -> Project:
        project = self._session.as_project()
        for page in self._pages:
            page.keep(project)
        return project

    def _may_leave(self, action: str) -> bool:
        question = "\n• ".join(["This work is not saved:\n", *self.losses])
        return not self.losses or self._session.dialogs.confirm(question, action)

    def _load(
        self,
        load: Callable[[Job], Opened],
        path: Path | None,
        then: Callable[[], object] | None = None,
        recovery: Recovery | None = None,
    ) -> None:
        """A `recovery` is deleted only once this run has its own copy, or the user has let the work go."""
        session = self._session

        def work(job: Job) -> tuple[Opened, list[Callable[[], object]]]:
            opened = load(job)
            try:
                return opened, [
                    resume(opened.project) for resume in (session.resume, *(p.resume for p in self._pages))
                ]
            except InputError as error:
                raise InputError(f"{path or 'the work'} cannot be opened as a project: {error}") from None

        def done(prepared: tuple[Opened, list[Callable[[], object]]]) -> None:
            opened, steps = prepared
            session.worker.cancel(spare=SAVING)
            session.removals.clear()
            for step in steps:
                step()
            session.changed.emit()
            if recovery:
                self._recovered = recovery
                self._saved = self._copied = None
                session.succeeded.emit("The work is recovered. Save it as a project to keep it.")
            else:
                self._take_as_saved(self._gather(), path)
                session.succeeded.emit(f"Opened {path}" if path else "This is a new project.")
            if opened.lost:
                session.failed.emit(_describe_lost(opened.lost))
            if then:
                then()

        def give_up(message: str = "") -> None:
            """What could not be recovered is offered again in the next run."""
            if recovery:
                recovery.release()
            if message:
                session.failed.emit(message)

        session.worker.run(
            work, done, title="Opening the project", lane=self, failed=give_up, stopped=give_up
        )

    def _take_as_saved(self, project: Project, path: Path | None) -> None:
        self.path = path
        self._saved = self._copied = fingerprint(project)
        self._delete_copies()
        if path:
            names = [*dict.fromkeys(map(str, [path, *self.recent]))][:_MOST_RECENT]
            self._session.settings.setValue(_RECENT_KEY, json.dumps(names))
        self.changed.emit()

    def _delete_copies(self) -> None:
        self._session.worker.drop(self.recovery)
        self.recovery.delete()
        self._forget_recovered()

    def _forget_recovered(self) -> None:
        if self._recovered:
            self._recovered.delete()
            self._recovered = None

    def _warn(self, message: str) -> None:
        if not self._warned:
            self._warned = True
            self._session.failed.emit(
                f"Your work cannot be kept against a crash, so save it often. {message}"
            )


def _describe_lost(paths: Sequence[Path]) -> str:
    more = [f"and {len(paths) - _NAMED} more"] if paths[_NAMED:] else []
    heading = f"The project refers to {counted(len(paths), 'file')} that went missing or changed:"
    return "\n".join([heading, *map(str, paths[:_NAMED]), *more])
