"""The list of a collection's views, with the buttons that add to it and take from it."""

from __future__ import annotations

from PyQt6.QtCore import Qt
from PyQt6.QtGui import QKeySequence, QShortcut
from PyQt6.QtWidgets import QWidget

from slpattern_gui.pages.calibrate.collection import Collection
from slpattern_gui.pages.camera_page import CameraPage
from slpattern_gui.qt import Signal
from slpattern_gui.widgets.controls import Text, button, check_box, row
from slpattern_gui.widgets.layouts import stack
from slpattern_gui.widgets.shot_list import ShotList
from slpattern_gui.wording import sentence

_STEPS = {
    "view": "Take about ten, with the board tilted a different way in each, and out to the corners.",
    "pose": "Rest the board in the beam, a different way each time. Capture switches the projector for you.",
}


class ViewList(QWidget):
    """No part of it comes or goes, so Capture stays under the mouse."""

    dropped = Signal()
    restarted = Signal()

    def __init__(self, page: CameraPage) -> None:
        super().__init__()
        self.list = ShotList("Click a view to look at it; Delete removes it")
        self.automatic = check_box(
            "Capture automatically", "Capture whenever the board is still, in a pose that is new"
        )
        self._heading = Text(kind="heading")
        self._capture = page.capture_button("Capture", "Add what the camera sees now")
        self._add = row(
            page.files_button("Add images…", "Add photographs or a video"),
            button("Add folder…", "Add all photographs and videos in a folder", page.ask_for_folder),
        )
        self._drop = button("Remove", "Remove the selected view (Delete)", self.dropped.emit)
        self._restart = button("Start again", "Remove all views", self.restarted.emit)
        capturing, removing = row(self._capture, self.automatic), row(self._drop, self._restart)
        stack(self, self._heading, self._add, capturing, self.list, removing)
        delete = QShortcut(self.list)
        delete.setKeys(
            [QKeySequence(Qt.Key.Key_Delete), QKeySequence(Qt.Key.Key_Backspace)]
        )  # a Mac has that
        delete.setContext(Qt.ShortcutContext.WidgetShortcut)
        delete.activated.connect(self._drop.click)

    def show_collection(self, collection: Collection) -> None:
        """Each view that is not used is marked, and has the reason as its tooltip."""
        used, listed = len(collection.views), len(collection.listed)
        count = f" ({used} of {listed})" if used < listed else f" ({used})" if used else ""
        self._heading.say(f"2  Collect {collection.noun}s{count}")
        self.list.placeholder = _STEPS[collection.noun]
        flaws = {view: sentence(why) for view, why in collection.why_unused().items()}
        self.list.replace(collection.listed, collection.remarks(), flaws)

    def enable(self, *, idle: bool, live: bool, has_opened: bool) -> None:
        """For a page that is `idle` or at work, and a camera that is `live` or off."""
        self._add.setEnabled(idle)
        self._capture.setEnabled(idle and live)
        self._drop.setEnabled(idle and self.list.selected is not None)
        self._restart.setEnabled(idle and (has_opened or self.list.count() > 0))
