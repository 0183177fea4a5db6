"""Starting and ending the program."""

from __future__ import annotations

import os
import signal
import sys
from collections.abc import Sequence
from pathlib import Path

from PyQt6.QtCore import QMessageLogContext, QSettings, QtMsgType, qInstallMessageHandler
from PyQt6.QtWidgets import QApplication

_BAD_INPUT = 2
_PATIENCE_S = 5.0  # for a file to be written or a camera released; compiling is not waited for
_SWITCH_INTERVAL_S = 0.001  # Python's 5 ms, paid at each call into Qt, makes the window stutter under a job
_NO_DISPLAY = """\
error: the window cannot be opened. Run this on a desktop, or over `ssh -X`. If there is a desktop, Qt \
lacks a library: on Debian and Ubuntu, `sudo apt install libxcb-cursor0 libxkbcommon-x11-0 libxcb-icccm4 \
libxcb-keysyms1 libxcb-shape0`. All other commands of slpattern work without a display."""


def run(files: Sequence[Path]) -> int:
    """Show the window, with any specs and images opened, until it is closed. Returns the exit status."""
    application = _connect_to_display()
    # Loaded only now, so that a missing display is reported at once.
    from slpattern_gui.menus import add_menus
    from slpattern_gui.window import MainWindow
    from slpattern_gui.wording import describe

    settings = QSettings(QSettings.Format.IniFormat, QSettings.Scope.UserScope, "slpattern", "gui")
    window = MainWindow(settings)
    add_menus(window)
    sys.setswitchinterval(_SWITCH_INTERVAL_S)
    sys.excepthook = lambda kind, error, trace: window.banner.report(describe(error))  # or PyQt would abort
    signal.signal(signal.SIGINT, lambda number, frame: window.close())
    window.show()
    window.keeper.start(then=lambda: window.start_with(files))
    status = application.exec()
    settings.sync()
    if not window.session.worker.shut_down(_PATIENCE_S):
        os._exit(status)  # Python cannot end cleanly under a thread that is in compiled code
    return status


def _connect_to_display() -> QApplication:
    """Where Qt cannot, it aborts the process; so its last words are replaced by advice."""
    complaints: list[str] = []

    def listen(kind: QtMsgType, context: QMessageLogContext, message: str | None) -> None:
        if kind == QtMsgType.QtFatalMsg:
            print(_NO_DISPLAY, *complaints[:1], sep="\nQt says: ", file=sys.stderr, flush=True)
            os._exit(_BAD_INPUT)
        complaints.append(message or "")

    qInstallMessageHandler(listen)
    application = QApplication(["slpattern"])
    qInstallMessageHandler(None)
    application.setStyle("Fusion")
    return application
