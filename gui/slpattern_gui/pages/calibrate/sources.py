"""The list of several cameras, each with its folder or video."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path

from PyQt6.QtCore import QSignalBlocker
from PyQt6.QtWidgets import QWidget

from slpattern_gui.devices.virtual import MOST_CAMERAS
from slpattern_gui.library import VIDEO_SUFFIXES, moments
from slpattern_gui.pages.calibrate.group import Group, camera_folders
from slpattern_gui.pages.camera_page import CameraPage
from slpattern_gui.qt import Signal
from slpattern_gui.widgets.controls import Text, button, choice, row
from slpattern_gui.widgets.layouts import stack
from slpattern_gui.widgets.shot_list import PlainList
from slpattern_gui.wording import counted

_SPLITS = {"One camera in a frame": None} | {f"Two in a frame, {split}": split for split in moments.SPLITS}
_STEPS = (
    "Add a folder or a video for each camera. Frames are matched by their numbers, and photographs by what "
    "differs in their names. To practise, start the virtual camera."
)


class Sources(QWidget):
    """It edits a group."""

    edited = Signal()
    picked = Signal()
    restarted = Signal()
    removed = Signal(object)
    """The source that the user wants to be rid of."""

    def __init__(self, group: Group, page: CameraPage) -> None:
        super().__init__()
        self.group = group
        self._dialogs = page.session.dialogs
        self.list = PlainList("Click a camera to see its own pictures", _STEPS)
        self.split = choice(_SPLITS, "Some stereo cameras put both images into one frame")
        self._remove = button("Remove", "Take the selected camera off the list", self._remove_selected)
        self._restart = button("Start again", "Remove all cameras", self.restarted.emit)
        folder = button(
            "Add folder…", "One camera's photographs; or drop it on the window", self._ask_for_folder
        )
        videos = button(
            "Add videos…", "One for each camera; or drop them on the window", self._ask_for_videos
        )
        heading = Text("2  Add the cameras", "heading")
        self.count = choice(
            [f"{n} virtual cameras" for n in range(2, MOST_CAMERAS + 1)], "How many see the board"
        )
        self._capture = page.capture_button("Capture", "Add what all virtual cameras see now")
        self._adding, self._virtual = row(folder, videos), row(self.count, self._capture)
        stack(
            self,
            heading,
            self._adding,
            self.split,
            self._virtual,
            self.list,
            row(self._remove, self._restart),
        )
        self.split.activated.connect(lambda: self._change(self.group.sources))
        self.list.itemSelectionChanged.connect(self._follow_selection)
        self._follow_selection()

    @property
    def selected(self) -> str | None:
        """The name of a camera."""
        names = list(self.group.cameras)
        return next((names[index.row()] for index in self.list.selectedIndexes()), None)

    @property
    def virtual_count(self) -> int:
        """How many virtual cameras are to capture."""
        return len(self.group.cameras) if self.group.listed else self.count.currentIndex() + 2

    def offer(self, *, virtual: bool) -> None:
        """A group has files or captured moments, and not both."""
        group = self.group
        self._virtual.setVisible(virtual and not group.sources)
        self.count.setEnabled(not group.listed)
        self._adding.setEnabled(not group.listed)
        self.split.setVisible(not group.listed and self._virtual.isHidden())

    def add(self, paths: Sequence[Path]) -> None:
        """Each is a camera. But photographs stand for their folder, and a folder of folders for those."""
        own = [
            path if path.is_dir() or path.suffix.lower() in VIDEO_SUFFIXES else path.parent for path in paths
        ]
        each_camera = [source for path in own for source in camera_folders(path) or [path]]
        self._change([*self.group.sources, *each_camera])

    def show_group(self) -> None:
        """With each camera's views and error, once those are known."""
        result = self.group.result
        with QSignalBlocker(self.list):
            self.list.clear()
        self.split.setCurrentIndex([*_SPLITS.values()].index(self.group.split))
        for name, source in self.group.cameras.items():
            own = result.calibrations[name] if result else None
            remark = source.name if source else counted(len(self.group.listed), "moment")
            if own:
                remark = f"{len(own.views)} views, error {own.rms_px:.3f} px"
            self.list.add_line(name, remark, tip=str(source or ""))
        self._remove.setEnabled(False)
        self._restart.setEnabled(not self.group.empty or self.group.stored is not None)

    def _ask_for_folder(self) -> None:
        if folder := self._dialogs.folder("The photographs of one camera"):
            self.add([folder])

    def _ask_for_videos(self) -> None:
        if paths := self._dialogs.open_files("A video for each camera", "Videos", VIDEO_SUFFIXES):
            self._change([*self.group.sources, *paths])

    def _remove_selected(self) -> None:
        self.removed.emit(self.group.cameras.get(self.selected or ""))

    def _change(self, sources: list[Path]) -> None:
        self.group.change(sources, _SPLITS[self.split.currentText()])
        self.show_group()
        self.edited.emit()

    def _follow_selection(self) -> None:
        self._remove.setEnabled(self.selected is not None and bool(self.group.sources))
        self.picked.emit()
