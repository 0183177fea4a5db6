"""The program as a user starts it, in a process of its own."""

import os
import subprocess
import sys
from pathlib import Path

RELEASED = Path(__file__).parents[1] / "released"
START = """
from PyQt6.QtCore import QTimer
from PyQt6.QtWidgets import QApplication
from slpattern.cli.app import main

def run_briefly(application):
    def look():
        print([each.windowTitle() for each in application.topLevelWidgets() if each.isVisible()])
        application.exit(0)

    QTimer.singleShot(0, look)
    return run()

run, QApplication.exec = QApplication.exec, run_briefly
main()
"""


def test_the_window_opens_and_the_program_ends_cleanly(tmp_path):
    folders = dict.fromkeys(("XDG_CONFIG_HOME", "XDG_DATA_HOME"), str(tmp_path))
    command = [sys.executable, "-c", START, "gui", RELEASED / "board.json"]
    done = subprocess.run(command, env=os.environ | folders, capture_output=True, text=True, timeout=300)
    assert done.returncode == 0, done.stderr
    assert "slpattern" in done.stdout and "Traceback" not in done.stderr
