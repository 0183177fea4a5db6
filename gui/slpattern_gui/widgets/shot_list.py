"""A list of images, each with a few words on what was found in it."""

from __future__ import annotations

from collections.abc import Sequence

from PyQt6.QtCore import QSignalBlocker, QSize, Qt
from PyQt6.QtWidgets import QListWidget, QListWidgetItem

from slpattern_gui.qt import Signal
from slpattern_gui.shots import Shot

_LEAST_HEIGHT_PX = 90


class ShotList(QListWidget):
    """A long name loses its middle, so that the words after it stay in view."""

    picked = Signal(object)
    """The shot that the user selected, or None."""

    def __init__(self, tip: str) -> None:
        super().__init__()
        self._shots: list[Shot] = []
        self.setToolTip(tip)
        self.setUniformItemSizes(True)
        self.setMinimumHeight(_LEAST_HEIGHT_PX)
        self.setTextElideMode(Qt.TextElideMode.ElideMiddle)
        self.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.itemSelectionChanged.connect(lambda: self.picked.emit(self.selected))

    def sizeHint(self) -> QSize:
        """It takes what room is left, and never makes its panel scroll for more."""
        return self.minimumSize()

    @property
    def shots(self) -> list[Shot]:
        """A copy of the list."""
        return list(self._shots)

    @property
    def selected(self) -> Shot | None:
        """The shot that the user is looking at."""
        return next((self._shots[index.row()] for index in self.selectedIndexes()), None)

    def add(self, shot: Shot, remark: str = "") -> None:
        """Append a shot. Without a remark, its corners are counted."""
        remark = remark or (f"{shot.corners:,} corners" if shot.corners else "nothing found")
        self._shots.append(shot)
        self.addItem(QListWidgetItem(f"{shot.short_name}  ·  {'cannot be read' if shot.error else remark}"))

    def replace(self, shots: Sequence[Shot], remarks: Sequence[str] = ()) -> None:
        """Show other shots, of which none is selected."""
        had_selection = self.selected is not None
        with QSignalBlocker(self):
            self.clear()
        self._shots = []
        for shot, remark in zip(shots, remarks or [""] * len(shots), strict=True):
            self.add(shot, remark)
        if had_selection:
            self.picked.emit(None)
