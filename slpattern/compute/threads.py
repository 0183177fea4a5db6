"""Sharing work among threads. Entries release the GIL, and no result may depend on who does what."""

from __future__ import annotations

import ctypes
import os
import queue
import threading
from collections import deque
from collections.abc import Callable, Iterable
from contextlib import suppress
from functools import cache, partial, wraps
from itertools import pairwise
from typing import Generic, TypeVar

Span = tuple[int, int]  # start and end
Result = TypeVar("Result")

SHARES_PER_THREAD = 4  # so that a thread that finishes early takes on more


def usable_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def per_thread(make: Callable[[], Result]) -> Callable[[], Result]:
    """For a function that makes scratch: each thread gets its own, and the same at every call."""
    local = threading.local()

    @wraps(make)
    def own() -> Result:
        if not hasattr(local, "made"):
            local.made = make()
        return local.made

    return own


def spans(count: int, least: int, threads: int) -> list[Span]:
    """Spans that cover range(count), none shorter than `least`."""
    shares = 1 if threads == 1 else max(min(count // max(least, 1), threads * SHARES_PER_THREAD), 1)
    return list(pairwise(count * share // shares for share in range(shares + 1)))


def share_out(work: Callable[[Span], Result], count: int, least: int, threads: int) -> list[Result]:
    """The results, in order, of `work` on the `spans` of range(count)."""
    return run([partial(work, span) for span in spans(count, least, threads)], threads)


def run(tasks: list[Callable[[], Result]], threads: int) -> list[Result]:
    """The results of the tasks, in order."""
    return start(tasks, min(threads, len(tasks))).finish()


def start(tasks: Iterable[Callable[[], Result]], threads: int) -> Tasks[Result]:
    """Have other threads begin on the tasks, while the caller does something else."""
    started: Tasks[Result] = Tasks(threads)
    started.add(tasks)
    return started


class Tasks(Generic[Result]):
    """Work for up to `threads` − 1 helpers and, once it calls `finish`, for the thread that made it."""

    def __init__(self, threads: int) -> None:
        self._most_helpers, self._helpers, self._count = threads - 1, 0, 0
        self._waiting: deque[tuple[int, Callable[[], Result]]] = deque()
        self._done: queue.SimpleQueue[tuple[int, Result | BaseException]] = queue.SimpleQueue()
        self._lock = threading.Lock()

    def add(self, tasks: Iterable[Callable[[], Result]]) -> None:
        numbered = list(enumerate(tasks, self._count))
        self._count += len(numbered)
        with self._lock:
            self._waiting.extend(numbered)
            wanted = min(self._most_helpers - self._helpers, len(numbered))
            self._helpers += wanted
        if wanted:
            _pool(os.getpid()).call(self._help, wanted)

    def finish(self) -> list[Result]:
        """Join in, and give all results in order. A helper that is busy elsewhere is not waited for."""
        while task := self._next(helper=False):
            self._done.put((task[0], task[1]()))
        results = []
        for _, outcome in sorted([self._done.get() for _ in range(self._count)], key=lambda each: each[0]):
            if isinstance(outcome, BaseException):
                raise outcome
            results.append(outcome)
        return results

    def _help(self) -> None:
        while task := self._next(helper=True):
            try:
                self._done.put((task[0], task[1]()))
            except BaseException as error:
                self._done.put((task[0], error))

    def _next(self, *, helper: bool) -> tuple[int, Callable[[], Result]] | None:
        with self._lock:
            if self._waiting:
                return self._waiting.popleft()
            self._helpers -= helper
            return None


class _Pool:
    """Helpers that sleep until they are called."""

    def __init__(self) -> None:
        self._calls: queue.SimpleQueue[Callable[[], None]] = queue.SimpleQueue()
        count = max(usable_cores() - 1, 1)
        self._threads = [
            threading.Thread(target=self._serve, name="slpattern", daemon=True) for _ in range(count)
        ]
        self._avoided = -1
        for thread in self._threads:
            thread.start()

    def call(self, work: Callable[[], None], helpers: int) -> None:
        self._keep_off_this_core()
        for _ in range(helpers):
            self._calls.put(work)

    def _serve(self) -> None:
        while True:
            self._calls.get()()

    def _keep_off_this_core(self) -> None:
        """Linux tends to wake a thread on its waker's core, and to move it only after our work is over."""
        if _current_core and (core := _current_core()) != self._avoided:
            self._avoided = core
            with suppress(OSError):
                for thread in self._threads:
                    os.sched_setaffinity(thread.native_id or 0, os.sched_getaffinity(0) - {core})


_current_core = (
    getattr(ctypes.PyDLL(None), "sched_getcpu", None) if hasattr(os, "sched_setaffinity") else None
)


@cache
def _pool(process: int) -> _Pool:
    """A pool for each process, since threads do not survive a fork."""
    return _Pool()
