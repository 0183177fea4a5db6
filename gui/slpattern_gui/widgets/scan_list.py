"""The list of scans."""

from __future__ import annotations

from PyQt6.QtCore import QItemSelection, QSize, Qt
from PyQt6.QtWidgets import QListView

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
