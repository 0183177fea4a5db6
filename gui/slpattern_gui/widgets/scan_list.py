"""The scans as a list, and as a drop-down list."""

from __future__ import annotations

from PyQt6.QtCore import QItemSelection, QSize, Qt
from PyQt6.QtWidgets import QComboBox, QListView, QSizePolicy

from slpattern_gui.qt import Signal
from slpattern_gui.scans import Scan, Scans

_LEAST_HEIGHT_PX = 90


class ScanList(QListView):
    """It takes what room is left, and never makes its panel scroll for more."""

    picked = Signal()

    def __init__(self, scans: Scans) -> None:
        super().__init__()
        self._scans = scans
        self.setModel(scans)
        self.setToolTip("Click a scan to see it; the arrow keys step through a video")
        self.setObjectName("scans")
        self.setUniformItemSizes(True)
        self.setMinimumHeight(_LEAST_HEIGHT_PX)
        self.setTextElideMode(Qt.TextElideMode.ElideMiddle)
        self.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)

    @property
    def selected(self) -> Scan | None:
        return next((self._scans.items[index.row()] for index in self.selectedIndexes()), None)

    def select(self, scan: Scan) -> None:
        self.setCurrentIndex(self._scans.index(self._scans.items.index(scan)))

    def sizeHint(self) -> QSize:
        return self.minimumSize()

    def selectionChanged(self, selected: QItemSelection, deselected: QItemSelection) -> None:
        super().selectionChanged(selected, deselected)
        self.picked.emit()


class ScanPicker(QComboBox):
    """It never chooses by itself, as Qt's own does when rows come and go."""

    picked = Signal()
    """Also when the unit of the chosen mesh changes."""

    def __init__(self, scans: Scans, tip: str) -> None:
        super().__init__()
        self._scans = scans
        self.selected: Scan | None = None
        self._unit = ""
        self.setPlaceholderText("None")
        self.setModel(scans)
        self.setToolTip(f"{tip}, from the list on the Scan page")
        self.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon)
        self.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Fixed)
        self.activated.connect(lambda row: self.select(scans.items[row]))
        for signal in (scans.rowsInserted, scans.rowsRemoved, scans.dataChanged):
            signal.connect(self._keep_choice)

    def select(self, scan: Scan | None) -> None:
        self.setCurrentIndex(self._scans.items.index(scan) if scan else -1)
        if (chosen := (scan, scan.unit if scan else "")) != (self.selected, self._unit):
            self.selected, self._unit = chosen
            self.picked.emit()

    def _keep_choice(self) -> None:
        self.select(self.selected if self.selected in self._scans.items else None)
