import json
import os
import shutil
import subprocess
import sys
from ctypes.util import find_library
from pathlib import Path

import numpy as np
import pytest
from PIL import Image
from PyQt6.QtCore import Qt


def test_projecting_needs_a_pattern_of_the_displays_size_and_ends_with_escape(user, qtbot):
    user.go("Export and project")
    user.click("Projector")
    projector = user.session.projector
    user.click("Project")
    assert "1280×720" in user.error and projector.window is None
    user.click("Fit pattern to display")
    user.click("Project")
    window = projector.window
    assert window.windowState() == Qt.WindowState.WindowFullScreen
    assert window.cursor().shape() == window.sheet.cursor().shape() == Qt.CursorShape.BlankCursor
    qtbot.keyClick(window, Qt.Key.Key_Escape)
    assert projector.window is None and user.button("Project")


def project(folder, **environment):
    command = [sys.executable, Path(__file__).with_name("project_once.py")]
    run = subprocess.run(command, env=os.environ | environment, cwd=folder, capture_output=True, text=True)
    assert run.returncode == 0, run.stderr
    return run.stdout.split()


def test_the_chosen_display_is_used(tmp_path):
    screens = [
        {"name": name, "x": 1400 * index, "y": 0, "width": 1280 + 8 * index, "height": 720}
        for index, name in enumerate(["laptop", "projector", "monitor"])
    ]
    (tmp_path / "screens.json").write_text(json.dumps({"screens": screens}))
    (tmp_path / "gui.ini").write_text("[General]\ndisplay=projector\n")
    assert project(tmp_path, QT_QPA_PLATFORM="offscreen:configfile=screens.json") == ["projector", "1.0"]
    with Image.open(tmp_path / "frame.png") as frame:
        assert frame.size == (1288, 720)


@pytest.fixture
def display():
    """An X server of the test's own. At 1.75, neither of its sides is a whole number of logical pixels."""
    installed = sys.platform == "linux" and shutil.which("Xvfb") and find_library("xcb-cursor")
    if not (installed or os.environ.get("CI")):
        pytest.skip("only Xvfb, with Qt's libraries for X, lets a test read what a display shows")
    command = ["Xvfb", "-displayfd", "1", "-screen", "0", "1280x720x24", "-nolisten", "tcp"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as server:
        yield f":{server.stdout.readline().strip()}"
        server.terminate()


@pytest.mark.parametrize("factor", ["1.5", "1.75"])
def test_the_display_shows_the_frame_pixel_for_pixel(tmp_path, display, factor):
    assert project(tmp_path, QT_QPA_PLATFORM="xcb", DISPLAY=display, QT_SCALE_FACTOR=factor)[1] == factor
    frame, shown = (np.array(Image.open(tmp_path / name).convert("L")) for name in ("frame.png", "shown.png"))
    assert frame.shape == (720, 1280)
    assert np.array_equal(shown, frame)
