"""The list of several cameras, each with its folder or video."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path

from PyQt6.QtCore import QSignalBlocker
from PyQt6.QtWidgets import QWidget

from slpattern_gui.library import VIDEO_SUFFIXES, moments
from slpattern_gui.pages.calibrate.group import Group, camera_folders
from slpattern_gui.qt import Signal
from slpattern_gui.widgets.controls import Text, button, choice, row
from slpattern_gui.widgets.dialogs import Dialogs
from slpattern_gui.widgets.layouts import stack
from slpattern_gui.widgets.shot_list import PlainList

_SPLITS = {"One camera in a frame": None} | {f"Two in a frame, {split}": split for split in moments.SPLITS}
_STEPS = (
    "Add a folder or a video for each camera. Frames are matched by their numbers, and photographs by what "
    "differs in their names."
)


class Sources(QWidget):
    """It edits a group."""

    edited = Signal()
    picked = Signal()
    restarted = Signal()

    def __init__(self, group: Group, dialogs: Dialogs) -> None:
        super().__init__()
        self._group, self._dialogs = group, dialogs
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
        stack(self, heading, row(folder, videos), self.split, self.list, row(self._remove, self._restart))
        self.split.currentIndexChanged.connect(lambda: self._change(group.sources))
        self.list.itemSelectionChanged.connect(self._follow_selection)
        self._follow_selection()

    @property
    def selected(self) -> str | None:
        """The name of a camera."""
        names = list(self._group.cameras)
        return next((names[index.row()] for index in self.list.selectedIndexes()), None)

    def add(self, paths: Sequence[Path]) -> None:
        """Each is a camera. But photographs stand for their folder, and a folder of folders for those."""
        own = [
            path if path.is_dir() or path.suffix.lower() in VIDEO_SUFFIXES else path.parent for path in paths
        ]
        each_camera = [source for path in own for source in camera_folders(path) or [path]]
        self._change([*self._group.sources, *each_camera])

    def show_group(self) -> None:
        """With each camera's views and error, once those are known."""
        result = self._group.result
        with QSignalBlocker(self.list):
            self.list.clear()
        for name, source in self._group.cameras.items():
            own = result.calibrations[name] if result else None
            remark = f"{len(own.views)} views, error {own.rms_px:.3f} px" if own else source.name
            self.list.add_line(name, remark, tip=str(source))
        self._remove.setEnabled(False)
        self._restart.setEnabled(not self._group.empty)

    def _ask_for_folder(self) -> None:
        if folder := self._dialogs.folder("The photographs of one camera"):
            self.add([folder])

    def _ask_for_videos(self) -> None:
        if paths := self._dialogs.open_files("A video for each camera", "Videos", VIDEO_SUFFIXES):
            self._change([*self._group.sources, *paths])

    def _remove_selected(self) -> None:
        gone = self._group.cameras.get(self.selected or "")
        self._change([source for source in self._group.sources if source != gone])

    def _change(self, sources: list[Path]) -> None:
        self._group.change(sources, _SPLITS[self.split.currentText()])
        self.show_group()
        self.edited.emit()

    def _follow_selection(self) -> None:
        self._remove.setEnabled(self.selected is not None)
        self.picked.emit()
