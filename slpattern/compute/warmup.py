"""Compiling all that the cache lacks, in a process for each core.

numba compiles in Python, under the GIL, so threads would not help. A worker reads the name of an entry, saves
its code in the cache, and answers with a line. One that fails is no harm: the caller then compiles by itself.
"""

from __future__ import annotations

import os
import subprocess
import sys
import threading
from collections import deque
from collections.abc import Sequence
from contextlib import suppress
from functools import cache as once
from pathlib import Path

import numba

from slpattern.compute import cache
from slpattern.compute.cache import Function
from slpattern.compute.threads import usable_cores

MOST_WORKERS = 4  # the longest entry takes a quarter of the whole time
_WAKE_S = 0.1  # on Windows, a thread sees Ctrl-C only between its waits
NOTICE = "slpattern: compiling, once. This takes up to a minute."

_WORKER = """
import gc, importlib, sys
gc.disable()
for line in sys.stdin:
    module, name = line.split()
    getattr(importlib.import_module(module), name).compile()
    print(flush=True)
"""


class _Jobs:
    def __init__(self) -> None:
        self.changed = threading.Condition()
        self.waiting: deque[Function] = deque()
        self.done: dict[Function, bool] = {}
        self.workers = 0
        self.announced = False


@once
def _jobs(process: int) -> _Jobs:
    """For each process, since threads do not survive a fork."""
    return _Jobs()


def start(functions: Sequence[Function]) -> None:
    """Begin on those that are neither in the cache nor begun, and return at once."""
    jobs = _jobs(os.getpid())
    with jobs.changed:
        missing = [each for each in functions if each not in jobs.done and not cache.holds(each)]
        if not (missing and sys.executable and not getattr(sys, "frozen", False) and cache.writable_folder()):
            return
        jobs.done |= dict.fromkeys(missing, False)
        jobs.waiting += sorted(missing, key=_size, reverse=True)
        while jobs.workers < min(usable_cores(), MOST_WORKERS, len(jobs.waiting)):
            jobs.workers += 1
            threading.Thread(
                target=_feed_worker, args=(jobs,), name="slpattern compiler", daemon=True
            ).start()


def progress() -> tuple[int, int]:
    """The entries that are done, of all that were begun."""
    jobs = _jobs(os.getpid())
    with jobs.changed:
        return sum(jobs.done.values()), len(jobs.done)


def wait_for(function: Function, others: Sequence[Function]) -> None:
    """`start` on all, and tell of the progress on stderr until this one is done or no worker can do it."""
    jobs = _jobs(os.getpid())
    start([function, *others])
    with jobs.changed:
        if not jobs.announced:
            jobs.announced = True
            _tell(f"{NOTICE}\n")
        counting = bool(sys.stderr and sys.stderr.isatty())
        while not jobs.done.get(function, True):
            _tell("{} of {}\r".format(*progress()) * counting)
            jobs.changed.wait(_WAKE_S)
        _tell((" " * 12 + "\r") * counting)


def _tell(text: str) -> None:
    if sys.stderr and text:
        print(text, end="", file=sys.stderr, flush=True)


def _size(function: Function, seen: set[Function] | None = None) -> int:
    """The bytecode of a function and its kernels. The largest begin first, so that all cores end together."""
    seen = {function} if seen is None else seen
    size = len(function.__code__.co_code)
    for name in function.__code__.co_names:
        called = getattr(function.__globals__.get(name), "__wrapped__", None)
        if hasattr(called, "__code__") and called not in seen:
            seen.add(called)  # type: ignore[arg-type]
            size += _size(called, seen)  # type: ignore[arg-type]
    return size


def _feed_worker(jobs: _Jobs) -> None:
    worker = None
    with suppress(OSError):
        worker = _new_worker()
    while function := _next(jobs):
        if worker and worker.stdin and worker.stdout:
            with suppress(OSError):
                worker.stdin.write(f"{function.__module__} {function.__name__}\n".encode())
                worker.stdout.readline()
        with jobs.changed:
            jobs.done[function] = True
            jobs.changed.notify_all()
    if worker:
        worker.kill()  # its files are whole, and ending by itself would take it a second
        worker.communicate()


def _next(jobs: _Jobs) -> Function | None:
    with jobs.changed:
        while jobs.waiting:
            if not cache.holds(
                function := jobs.waiting.popleft()
            ):  # another program may have done it meanwhile
                return function
            jobs.done[function] = True
            jobs.changed.notify_all()
        jobs.workers -= 1
        return None


def _new_worker() -> subprocess.Popen[bytes]:
    settings = {
        "PYTHONPATH": os.pathsep.join([str(Path(__file__).parents[2]), *filter(None, sys.path)]),
        "NUMBA_CACHE_DIR": numba.config.CACHE_DIR,
        "NUMBA_BOUNDSCHECK": "1" if numba.config.BOUNDSCHECK else "0",
        "NUMBA_DISABLE_JIT": "0",
        "OPENBLAS_NUM_THREADS": "1",
    }
    return subprocess.Popen(
        [sys.executable, "-P", "-c", _WORKER],
        bufsize=0,
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        stderr=subprocess.DEVNULL,
        env=os.environ | settings,
        creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),
    )
