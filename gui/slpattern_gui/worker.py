"""The one way in which work leaves the window's thread: jobs with progress and Cancel."""

from __future__ import annotations

import threading
import time
from collections.abc import Callable, Hashable, Iterator, Sequence
from concurrent.futures import Future
from dataclasses import dataclass, field
from functools import partial
from typing import Any, TypeVar

from PyQt6.QtCore import QObject, Qt

from slpattern_gui.qt import Parent, Signal
from slpattern_gui.wording import describe

T = TypeVar("T")

POLL_S = 0.02  # how long a waiting job may take to notice that it was cancelled


class Cancelled(Exception):
    """Unwinds a job that is no longer wanted."""


@dataclass(eq=False)
class Job:
    """One piece of work. Its methods are for the work itself, and each raises once the job is cancelled."""

    work: Callable[[Job], Any]
    done: Callable[[Any], object] | None
    failed: Callable[[str], object]
    stopped: Callable[[], object] | None
    post: Callable[[Callable[[], object]], None]
    title: str
    """What the status bar says. A job without one is not shown."""
    share_done: float | None = None
    cancelled: threading.Event = field(default_factory=threading.Event)

    def progress(self, done: float, total: float = 1) -> None:
        """The callback that the library's long calls take: a count and its total, or a share."""
        self.wait(0)
        self.share_done = done / total if total else None

    def through(self, items: Sequence[T]) -> Iterator[T]:
        """The items, with progress as they are taken."""
        for done, item in enumerate(items):
            self.progress(done, len(items))
            yield item

    def wait(self, seconds: float) -> None:
        """Sleep."""
        if self.cancelled.wait(seconds):
            raise Cancelled

    def tell(self, action: Callable[[], object]) -> None:
        """Have the window's thread do something, without waiting; unless the job is cancelled by then."""
        self.wait(0)
        self.post(lambda: None if self.cancelled.is_set() else action())

    def in_window(self, action: Callable[[], object]) -> None:
        """Have the window's thread do something, and wait until it has. What it raises is raised here."""
        outcome: Future[object] = Future()

        def act() -> None:
            try:
                self.wait(0)
                outcome.set_result(action())
            except Exception as error:
                outcome.set_exception(error)

        self.post(act)
        while not outcome.done():
            self.wait(POLL_S)
        outcome.result()


class Worker(QObject):
    """Runs each job on a thread, and its callbacks on the window's.

    Jobs in one lane run one after the other, and only the newest waits: that is how a live view drops frames
    and a preview skips settings that the user has already left behind.
    """

    changed = Signal()
    failed = Signal(str)
    _posted = Signal(object)

    def __init__(self, parent: Parent = None) -> None:
        super().__init__(parent)
        self._running: dict[Hashable, Job] = {}
        self._waiting: dict[Hashable, Job] = {}
        self._threads: list[threading.Thread] = []
        self._posted.connect(lambda action: action(), Qt.ConnectionType.QueuedConnection)  # type: ignore[call-arg]

    def run(
        self,
        work: Callable[[Job], Any],
        done: Callable[[Any], object] | None = None,
        *,
        title: str = "",
        lane: Hashable | None = None,
        failed: Callable[[str], object] | None = None,
        stopped: Callable[[], object] | None = None,
    ) -> None:
        """Start `work`. Then `done` gets its result, or `failed` a message, or Cancel calls `stopped`."""
        job = Job(work, done, failed or self.failed.emit, stopped, self._posted.emit, title)
        lane = job if lane is None else lane
        if lane in self._running:
            self._waiting[lane] = job
        else:
            self._start(lane, job)
        self.changed.emit()

    @property
    def jobs(self) -> list[Job]:
        """Those that are running or waiting, and still wanted."""
        return [
            job for job in (*self._running.values(), *self._waiting.values()) if not job.cancelled.is_set()
        ]

    def busy(self, lane: Hashable) -> bool:
        """Whether a lane has a job that is still wanted."""
        return lane in self._waiting or self._running.get(lane) in self.jobs

    def drop(self, lane: Hashable) -> None:
        """Give up a lane's jobs. No callback follows, even if the work cannot be interrupted."""
        self._waiting.pop(lane, None)
        if lane in self._running:
            self._running[lane].cancelled.set()
        self.changed.emit()

    def cancel(self, *, spare: str = "") -> bool:
        """Give up every job that the status bar can show, but those titled `spare`. Says if there was one."""
        lanes = [*self._running.items(), *self._waiting.items()]
        shown = {
            lane: job for lane, job in lanes if job.title not in ("", spare) and not job.cancelled.is_set()
        }
        for lane, job in shown.items():
            self.drop(lane)
            if job.stopped:
                job.stopped()
        return bool(shown)

    def shut_down(self, patience_s: float) -> bool:
        """Give up all jobs, and say whether their threads ended in time."""
        for lane in list(self._running):
            self.drop(lane)
        deadline = time.monotonic() + patience_s
        for thread in self._threads:
            thread.join(max(0, deadline - time.monotonic()))
        return not any(thread.is_alive() for thread in self._threads)

    def _start(self, lane: Hashable, job: Job) -> None:
        self._running[lane] = job
        thread = threading.Thread(target=self._perform, args=(lane, job), daemon=True)
        self._threads = [*filter(threading.Thread.is_alive, self._threads), thread]
        thread.start()

    def _perform(self, lane: Hashable, job: Job) -> None:
        outcome: Callable[[], object] | None = None
        try:
            result = job.work(job)
            outcome = partial(job.done, result) if job.done else None
        except Cancelled:
            pass
        except Exception as error:
            outcome = partial(job.failed, describe(error))
        job.post(partial(self._finish, lane, job, outcome))

    def _finish(self, lane: Hashable, job: Job, outcome: Callable[[], object] | None) -> None:
        del self._running[lane]
        if lane in self._waiting:
            self._start(lane, self._waiting.pop(lane))
        if outcome and not job.cancelled.is_set():
            outcome()
        self.changed.emit()
