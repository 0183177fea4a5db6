"""A window, and a user who works it with the mouse and the keyboard."""

import time
from types import SimpleNamespace

import cv2
import numpy as np
import pytest
from PyQt6.QtCore import QMimeData, QPoint, QPointF, QSettings, QSignalBlocker, Qt, QTimer, QUrl
from PyQt6.QtGui import QDropEvent, QImage, QMouseEvent
from PyQt6.QtWidgets import (
    QAbstractButton,
    QApplication,
    QFileDialog,
    QInputDialog,
    QLineEdit,
    QListView,
    QMenu,
    QMessageBox,
)
from slpattern_gui.menus import add_menus
from slpattern_gui.window import MainWindow

import slpattern as sl
from slpattern import simulate

PATIENCE_MS = 600_000  # the first test to decode compiles the decoder
LEFT, PLAIN = Qt.MouseButton.LeftButton, Qt.KeyboardModifier.NoModifier


class User:
    def __init__(self, qtbot, folder):
        self.qtbot, self.folder, self.windows = qtbot, folder, []
        self.start()

    def start(self):
        """Run the program, with the settings that an earlier run left."""
        self.window = MainWindow(QSettings(str(self.folder / "gui.ini"), QSettings.Format.IniFormat))
        add_menus(self.window)
        self.session = self.window.session
        self.session.settings.setValue("folder", str(self.folder))
        self.windows.append(self.window)
        self.window.resize(1340, 690)
        self.window.show()
        self.qtbot.waitExposed(self.window)

    def wait(self, condition):
        self.qtbot.waitUntil(lambda: bool(condition()), timeout=PATIENCE_MS)

    def settle(self):
        """Wait for all jobs but the camera's, which never ends."""
        self.qtbot.wait(1)
        self.wait(lambda: len(self.session.worker.jobs) == (self.session.feed.source is not None))
        self.qtbot.wait(1)  # a widget that the last job has made is shown by the next event

    def button(self, text):
        buttons = self.window.findChildren(QAbstractButton)
        (found,) = (each for each in buttons if each.isVisible() and each.text().strip() == text)
        return found

    def click(self, text, *, answers=(), settle=True):
        """Click a button, and answer the dialogs that follow with a path, a button's or a field's text,
        a function that works the dialog, or None to cancel.
        """
        button = self.button(text)
        assert button.isEnabled(), text
        spot = QPoint(8, button.height() // 2)  # a check box takes no click beyond its text
        return self.answering(lambda: self.qtbot.mouseClick(button, LEFT, pos=spot), answers, settle)

    def answering(self, action, answers, settle=True):
        """Returns the questions that were asked."""
        pending, asked, timer = list(answers), [], QTimer()
        timer.timeout.connect(lambda: self._answer(pending, asked))
        timer.start(10)
        action()
        self.wait(lambda: not pending)
        if settle:
            self.settle()
        timer.stop()
        return asked

    def _answer(self, pending, asked):
        dialog = QApplication.activeModalWidget()
        if dialog is None:
            return
        if not pending:
            dialog.reject()
            raise AssertionError(f"a dialog that nobody expected: {dialog.windowTitle()}")
        answer = pending.pop(0)
        if isinstance(dialog, QMessageBox):
            asked.append(dialog.text())
            next(each for each in dialog.buttons() if each.text().replace("&", "") == answer).click()
        elif callable(answer):
            answer(dialog)
        elif isinstance(dialog, QInputDialog) and answer:
            asked.append(dialog.labelText())
            dialog.setTextValue(answer)
            dialog.accept()
        elif answer is None:
            dialog.reject()
        else:
            assert isinstance(dialog, QFileDialog)
            dialog.setOption(QFileDialog.Option.DontConfirmOverwrite)
            dialog.findChild(QListView, "listView").clearSelection()
            name = dialog.findChild(QLineEdit, "fileNameEdit")
            with QSignalBlocker(name):  # or it is matched to a listing that another thread still fills
                name.setText(str(answer))
            dialog.accept()

    def go(self, title):
        self.click(title)
        return self.window.page

    def menu(self, text):
        actions = (action for menu in self.window.findChildren(QMenu) for action in menu.actions())
        next(action for action in actions if action.text().replace("&", "") == text).trigger()

    def type(self, field, text):
        line = field if isinstance(field, QLineEdit) else field.lineEdit()
        line.selectAll()
        self.qtbot.keyClicks(line, text)
        self.settle()

    def choose(self, box, text):
        index = box.findText(text)
        assert index >= 0, text
        box.setCurrentIndex(index)
        box.activated.emit(index)
        self.settle()

    def drop(self, *paths, settle=True):
        data = QMimeData()
        data.setUrls([QUrl.fromLocalFile(str(path)) for path in paths])
        self.window.dropEvent(QDropEvent(QPointF(600, 300), Qt.DropAction.CopyAction, data, LEFT, PLAIN))
        if settle:
            self.settle()

    def point(self, widget, x, y, buttons=Qt.MouseButton.NoButton):
        at = QPointF(x, y)
        event = QMouseEvent(QMouseEvent.Type.MouseMove, at, at, Qt.MouseButton.NoButton, buttons, PLAIN)
        QApplication.sendEvent(widget, event)

    def drag(self, widget, across, down):
        start = widget.rect().center()
        self.qtbot.mousePress(widget, LEFT, pos=start)
        self.point(widget, start.x() + across, start.y() + down, LEFT)
        self.qtbot.mouseRelease(widget, LEFT, pos=start + QPoint(across, down))

    def sees(self, widget):
        """The widget as it is painted, in grey."""
        widget.grab()
        self.settle()
        image = widget.grab().toImage().convertToFormat(QImage.Format.Format_Grayscale8)
        rows = np.frombuffer(image.constBits().asstring(image.sizeInBytes()), np.uint8)
        return rows.reshape(image.height(), -1)[:, : image.width()]

    @property
    def error(self):
        banner = self.window.banner
        return banner.message.text() if banner.isVisible() else ""


@pytest.fixture
def plugged_in(monkeypatch):
    """The names of the cameras that the system lists. No test sees the machine's own."""
    names = []
    monkeypatch.setattr(
        "cv2_enumerate_cameras.enumerate_cameras",
        lambda backend: [SimpleNamespace(index=2 * n, name=name) for n, name in enumerate(names)],
    )
    return names


@pytest.fixture
def user(qtbot, tmp_path, plugged_in):
    QApplication.setAttribute(Qt.ApplicationAttribute.AA_DontUseNativeDialogs)
    user = User(qtbot, tmp_path)
    yield user
    for window in user.windows:
        window.session.projector.end()
        window.session.feed.stop()
        window.hide()
        assert window.session.worker.shut_down(PATIENCE_MS / 1000)
        qtbot.wait(1)
        window.deleteLater()


@pytest.fixture(scope="session")
def lens():
    return simulate.example_camera((640, 480))


@pytest.fixture(scope="session")
def photos(lens):
    """Views of the board that the program starts with."""
    boards = simulate.calibration_poses(sl.Spec.for_paper(), lens, 7)
    return [simulate.photograph(lens, board) for board in boards]


@pytest.fixture(scope="session")
def photo_files(photos, tmp_path_factory):
    folder = tmp_path_factory.mktemp("views")
    paths = [folder / f"{number}.png" for number in range(len(photos))]
    for path, photo in zip(paths, photos, strict=True):
        cv2.imwrite(str(path), photo.image)
    return paths


@pytest.fixture(scope="session")
def video(photos, lens, tmp_path_factory):
    """Each view three times over, at 30 frames a second."""
    path = tmp_path_factory.mktemp("video") / "board.avi"
    writer = cv2.VideoWriter(str(path), cv2.VideoWriter.fourcc(*"MJPG"), 30, lens.size)
    for photo in photos:
        for _ in range(3):
            writer.write(cv2.cvtColor(photo.image, cv2.COLOR_GRAY2BGR))
    writer.release()
    return path


class Webcam:
    """Stands in for cv2.VideoCapture. `scene()` gives what it sees, or None once it is unplugged."""

    def __init__(self):
        self.scene, self.opened, self.interval_s = lambda: None, False, 0.15

    def __call__(self, number):
        self.number, self.opened = number, self.scene() is not None
        return self

    def isOpened(self):
        return self.opened

    def set(self, setting, value):
        return True

    def read(self):
        time.sleep(self.interval_s)
        image = self.scene()
        return (False, None) if image is None else (True, cv2.cvtColor(image, cv2.COLOR_GRAY2BGR))

    def release(self):
        self.opened = False


@pytest.fixture
def webcam(user, monkeypatch, plugged_in):
    """The chosen camera is a real one, as far as the program can tell."""
    webcam = Webcam()
    monkeypatch.setattr(cv2, "VideoCapture", webcam)
    plugged_in.append("Webcam")
    user.choose(user.window.camera.sources, "Look for cameras again")
    user.choose(user.window.camera.sources, "Webcam")
    return webcam
