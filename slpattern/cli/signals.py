"""Ending a command on Ctrl-C, on SIGTERM and when its terminal closes: soon, and with no file half written.

The main thread unwinds as usual. But it may wait there for threads that are compiling or in compiled code,
and on Windows it sees no signal while it waits. So after a moment another thread ends the process.
"""

from __future__ import annotations

import os
import signal
import sys
import threading
from contextlib import suppress

from slpattern.files.atomic import remove_drafts

_GRACE_S = 0.5  # for the main thread to close its files and put the terminal back
_SIGNALS = ("SIGINT", "SIGTERM", "SIGHUP", "SIGBREAK")  # each system has some of them
_STATUS_OF_SIGNALS = 128  # a shell reports this, plus the signal's number


def end_on_signals() -> None:
    """For a process that is ours. A signal that the caller ignores, as `nohup` does, stays ignored."""
    for number in (getattr(signal, name) for name in _SIGNALS if hasattr(signal, name)):
        if signal.getsignal(number) != signal.SIG_IGN:
            signal.signal(number, _unwind)
    if sys.platform == "win32":
        ctypes.windll.kernel32.SetConsoleCtrlHandler(_on_console_event, True)


def _unwind(number: int, frame: object) -> None:
    _end_soon(number)
    raise SystemExit(_STATUS_OF_SIGNALS + number)


def _end_soon(number: int) -> None:
    timer = threading.Timer(_GRACE_S, _end, [number])
    timer.daemon = True
    timer.start()


def _end(number: int) -> None:
    remove_drafts()
    with suppress(OSError, ValueError):
        sys.stdout.flush()
    os._exit(_STATUS_OF_SIGNALS + number)


if sys.platform == "win32":
    import ctypes

    _CTRL_C_EVENT, _CTRL_CLOSE_EVENT = 0, 2

    @ctypes.WINFUNCTYPE(ctypes.c_bool, ctypes.c_ulong)
    def _on_console_event(event: int) -> bool:
        """Windows calls this on a thread of its own, and then Python's handler."""
        if event >= _CTRL_CLOSE_EVENT:  # also logging off; the process ends when this returns
            remove_drafts()
        elif event != _CTRL_C_EVENT or signal.getsignal(signal.SIGINT) is _unwind:
            _end_soon(signal.SIGINT)
        return False
