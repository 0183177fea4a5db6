import os
import subprocess
import sys
from unittest.mock import Mock

import pytest
from PyQt6.QtCore import QPoint, QRect, Qt, QUrl
from PyQt6.QtGui import QTextDocument
from PyQt6.QtWidgets import QAbstractButton, QComboBox, QLineEdit, QSpinBox, QTabBar, QTabWidget
from slpattern_gui.widgets.layouts import Panel
from slpattern_gui.widgets.manual import Manual

import slpattern as sl
from slpattern import simulate


def test_every_page_fits_a_small_screen_and_explains_its_controls(user):
    for page in user.window.pages:
        user.go(page.title)
        for panel in filter(Panel.isVisible, user.window.findChildren(Panel)):
            assert panel.widget().minimumSizeHint().width() <= panel.viewport().width(), page.title
        for control in page.findChildren((QAbstractButton, QComboBox, QSpinBox)):
            assert control.toolTip() or not control.isVisible(), control
    frame = user.window.frameGeometry()
    assert frame.width() <= 1366 and frame.height() <= 768 - 40  # a task bar takes the rest


def test_settings_are_there_in_the_next_run(user):
    light = user.sees(user.window).mean()
    user.menu("Dark theme")
    assert user.sees(user.window).mean() < light / 2
    user.type(user.window.page.forms["paper"].cell, "15")
    user.choose(user.go("Calibrate").setup.model, "fisheye")
    board = user.session.board
    user.window.close()
    user.start()
    assert user.window.theme == "Dark" and user.session.board == board
    assert user.window.page.setup.model.currentText() == "fisheye"


def test_damaged_settings_are_ignored(user, tmp_path):
    user.window.close()
    for key in [*user.session.settings.allKeys(), "specs/paper", "rig", "medium", "display", "scan/mesh"]:
        user.session.settings.setValue(key, ["not", "this"])
    user.start()
    user.settle()
    assert user.window.page.title == "Design" and user.session.board.cells == (18, 26) and not user.error


def test_an_error_stays_on_its_page_and_moves_nothing(user, tmp_path):
    page = user.go("Decode")
    before = page.picture.mapToGlobal(page.picture.rect().bottomRight()), page.picture.size()
    user.drop(tmp_path / "missing.png")
    assert "missing.png" in user.error
    assert (page.picture.mapToGlobal(page.picture.rect().bottomRight()), page.picture.size()) == before
    user.go("Design")
    assert not user.error
    user.go("Decode")
    user.click("Dismiss")
    user.drop(tmp_path / "gone.png", settle=False)
    user.window.show_page(0)
    user.settle()
    assert not user.error and "Decode" in user.window.statusBar().currentMessage()
    user.go("Decode")
    assert "gone.png" in user.error


def test_files_of_the_command_line_go_where_they_belong_whatever_page_was_last(user, photo_files, tmp_path):
    rig = simulate.example_rig(camera_size=(640, 480))
    sl.export(user.session.board, tmp_path / "board.json")
    sl.export(beam := sl.Spec.for_projector(rig.projector.size, member=3), tmp_path / "beam.json")
    sl.save_calibration(tmp_path / "rig.yaml", rig)
    user.go("Scan")
    user.window.start_with([tmp_path / "board.json", photo_files[0]])
    user.settle()
    assert user.window.page.title == "Decode" and user.window.page.shot.corners > 100
    user.window.start_with([tmp_path / "rig.yaml", tmp_path / "beam.json"])
    user.settle()
    assert user.window.page.title == "Scan" and user.session.beam == beam
    assert user.session.rig.baseline_mm == pytest.approx(rig.baseline_mm)
    user.window.start_with([tmp_path / "board.json"])
    user.settle()
    assert user.window.page.title == "Design" and user.session.spec == user.session.board


def test_closing_offers_to_save_and_stays_open_until_all_is_saved(user, tmp_path, monkeypatch):
    user.go("Decode")
    user.click("Start camera")
    user.click("Keep frame")
    user.go("Design")
    (question,) = user.answering(user.window.close, ["Save as files…", None])
    assert "Decode: the points of 1 kept frame" in question and user.window.isVisible()
    with monkeypatch.context() as patch:
        patch.setattr("slpattern_gui.pages.decode.save_points", Mock(side_effect=OSError("the disk is full")))
        user.answering(user.window.close, ["Save as files…", tmp_path / "points.csv"])
    assert "disk is full" in user.error and user.window.isVisible()
    user.answering(user.window.close, ["Save as files…", tmp_path / "kept.csv"], settle=False)
    user.wait(lambda: not user.window.isVisible())
    assert len((tmp_path / "kept.csv").read_text().splitlines()) > 100


def test_a_shortcut_changes_the_page(user, qtbot):
    with qtbot.waitActive(user.window):
        user.window.activateWindow()
    qtbot.keyClick(user.window, Qt.Key.Key_4, Qt.KeyboardModifier.ControlModifier)
    assert user.window.page.title == "Calibrate"


def test_without_the_extra_the_command_says_what_to_install(cli, monkeypatch):
    monkeypatch.delitem(sys.modules, "slpattern_gui.app", raising=False)
    monkeypatch.setitem(sys.modules, "PyQt6.QtCore", None)
    status, _, error = cli("gui")
    assert status == 2 and "pip install" in error


@pytest.mark.skipif(sys.platform != "linux", reason="only there can a program be without a display")
def test_without_a_display_the_command_says_what_to_do(tmp_path):
    hidden = ("DISPLAY", "WAYLAND_DISPLAY")
    headless = {name: value for name, value in os.environ.items() if name not in hidden}
    command = [sys.executable, "-m", "slpattern", "gui"]
    run = subprocess.run(command, env=headless | {"QT_QPA_PLATFORM": "xcb"}, capture_output=True, text=True)
    assert run.returncode == 2 and "Run this on a desktop" in run.stderr


def test_the_command_opens_the_window_with_a_spec_and_ends_when_it_is_closed(tmp_path):
    script = """
import sys
from PyQt6.QtCore import QSettings
import slpattern as sl
from slpattern.cli.app import main
from slpattern_gui.window import MainWindow

QSettings.setPath(QSettings.Format.IniFormat, QSettings.Scope.UserScope, sys.argv[1])
sl.export(sl.Spec.for_paper("A5"), "small.json")
show = MainWindow.show

def show_until_opened(window):
    show(window)
    window.session.succeeded.connect(print)
    window.session.succeeded.connect(window.close)

MainWindow.show = show_until_opened
main(["gui", "small.json"])
"""
    command = [sys.executable, "-u", "-c", script, tmp_path]
    run = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=True, timeout=600)
    assert "A5" in run.stdout and "A5" in (tmp_path / "slpattern" / "gui.ini").read_text()


def test_an_error_covers_no_control(user):
    for page in user.window.pages:
        user.go(page.title)
        for tabs in [*page.findChildren(QTabWidget), None]:
            for index in range(tabs.count() if tabs else 1):
                if tabs and tabs.isTabEnabled(index):
                    tabs.setCurrentIndex(index)
                page.report("Something is wrong with a file. " * 40)
                user.settle()
                for control in page.findChildren((QAbstractButton, QComboBox, QLineEdit, QTabBar)):
                    place = QRect(control.mapTo(page, QPoint()), control.size())
                    if control.isVisible() and not page.banner.isAncestorOf(control):
                        assert not place.intersects(page.banner.geometry()), (page.title, control)


def test_help_opens_the_manual_at_the_page_in_view_and_follows_its_links(user):
    user.go("Compare")
    user.menu("Manual")
    manual = user.window.findChild(Manual)
    browser = manual.browser
    assert browser.cursorForPosition(QPoint(30, 8)).block().text() == "Compare"
    assert not browser.loadResource(
        QTextDocument.ResourceType.ImageResource.value, QUrl("images/gui.png")
    ).isNull()
    browser.anchorClicked.emit(QUrl("watermark.md#method"))
    assert manual.contents.currentItem().text() == "Watermark" and browser.verticalScrollBar().value() > 0
