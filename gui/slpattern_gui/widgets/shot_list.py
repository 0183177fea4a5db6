"""A list of images, each with a few words on what was found in it."""

from __future__ import annotations

import html
from collections.abc import Mapping, Sequence
from typing import Any

from PyQt6.QtCore import QSignalBlocker, QSize, Qt
from PyQt6.QtGui import QPainter, QPaintEvent
from PyQt6.QtWidgets import QListWidget, QListWidgetItem

from slpattern_gui.qt import Signal
from slpattern_gui.shots import Shot
from slpattern_gui.theme import Role, colour

_LEAST_HEIGHT_PX = 90
_INSET_PX = 8


class PlainList(QListWidget):
    """A long name loses its middle, so that the words after it stay in view."""

    def __init__(self, tip: str, placeholder: str = "") -> None:
        super().__init__()
        self.placeholder = placeholder
        """What it says while it is empty."""
        self.setToolTip(tip)
        self.setUniformItemSizes(True)
        self.setMinimumHeight(_LEAST_HEIGHT_PX)
        self.setTextElideMode(Qt.TextElideMode.ElideMiddle)
        self.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)

    def sizeHint(self) -> QSize:
        """It takes what room is left, and never makes its panel scroll for more."""
        return self.minimumSize()

    def add_line(self, name: str, remark: str, *, tip: str = "", flagged: bool = False) -> None:
        """Append a line. One that is `flagged` is marked and slanted."""
        item = QListWidgetItem(f"{'✗ ' * flagged}{name}  ·  {remark}")
        item.setToolTip(tip and f"<p>{html.escape(tip)}</p>")
        if flagged:
            font = self.font()
            font.setItalic(True)
            item.setFont(font)
        self.addItem(item)

    def paintEvent(self, event: QPaintEvent | None) -> None:
        super().paintEvent(event)
        if not self.count() and (viewport := self.viewport()):
            with QPainter(viewport) as painter:
                painter.setPen(colour(Role.PlaceholderText))
                room = viewport.rect().adjusted(_INSET_PX, _INSET_PX, -_INSET_PX, 0)
                painter.drawText(room, Qt.TextFlag.TextWordWrap, self.placeholder)


class ShotList(PlainList):
    """A line for each shot."""

    picked = Signal(object)
    """The shot that the user selected, or None."""

    def __init__(self, tip: str) -> None:
        super().__init__(tip)
        self._shots: list[Shot] = []
        self.itemSelectionChanged.connect(lambda: self.picked.emit(self.selected))

    @property
    def shots(self) -> list[Shot]:
        """A copy of the list."""
        return list(self._shots)

    @property
    def selected(self) -> Shot | None:
        """The shot that the user is looking at."""
        return next((self._shots[index.row()] for index in self.selectedIndexes()), None)

    def add(self, shot: Shot, remark: str = "", flaw: str = "") -> None:
        """Append a shot. Without a remark, its corners are counted. A `flaw` marks it, and is its tooltip."""
        remark = remark or (f"{shot.corners:,} corners" if shot.corners else "nothing found")
        self._shots.append(shot)
        self.add_line(
            shot.short_name, "cannot be read" if shot.error else remark, tip=flaw, flagged=bool(flaw)
        )

    def replace(
        self, shots: Sequence[Shot], remarks: Sequence[str] = (), flaws: Mapping[Any, str] | None = None
    ) -> None:
        """Show other shots. The selected one stays so if it is among them."""
        selected, bar = self.selected, self.verticalScrollBar()
        scrolled = bar.value() if bar else 0
        with QSignalBlocker(self):
            self.clear()
            self._shots = []
            for shot, remark in zip(shots, remarks or [""] * len(shots), strict=True):
                self.add(shot, remark, (flaws or {}).get(shot, ""))
            if selected and selected in self._shots:
                self.setCurrentRow(self._shots.index(selected))
        if bar:
            self.executeDelayedItemsLayout()
            bar.setValue(scrolled)
        if selected and not self.selected:
            self.picked.emit(None)
