"""A page's columns: controls, the picture, and perhaps a second panel."""

from __future__ import annotations

from PyQt6.QtCore import QSize
from PyQt6.QtGui import QResizeEvent
from PyQt6.QtWidgets import QHBoxLayout, QTabWidget, QWidget

from slpattern_gui.widgets.layouts import PANEL_PX

_LEAST_PICTURE_PX = 520  # between two panels


class Columns(QWidget):
    """Where two panels would leave the picture too little room, they become the two tabs of one."""

    def __init__(
        self, first: QWidget, picture: QWidget, side: QWidget | None, titles: tuple[str, str]
    ) -> None:
        super().__init__()
        self._first, self._side, self._titles = first, side, titles
        self._tabs = QTabWidget()
        self._tabs.setFixedWidth(PANEL_PX)
        self._row = QHBoxLayout(self)
        self._row.setContentsMargins(0, 0, 0, 0)
        self._row.setSpacing(0)
        for widget in (self._tabs, first, picture, side):
            if widget is not None:
                self._row.addWidget(widget, int(widget is picture))
        self._picture = picture
        self._tabs.hide()

    @property
    def folded(self) -> bool:
        """Whether the panels are tabs."""
        return self._tabs.count() > 0

    def bring_forward(self, panel: QWidget) -> None:
        """Make sure that one of the panels can be seen."""
        if self.folded:
            self._tabs.setCurrentWidget(panel)

    def minimumSizeHint(self) -> QSize:
        """As when it is folded, or the window could never get narrow enough for that."""
        return QSize(PANEL_PX + self._picture.minimumSizeHint().width(), super().minimumSizeHint().height())

    def resizeEvent(self, event: QResizeEvent | None) -> None:
        self._arrange()

    def _arrange(self) -> None:
        if self._side is None:
            return
        fold = self.width() < 2 * PANEL_PX + _LEAST_PICTURE_PX
        if fold and not self.folded:
            for panel, title in zip((self._first, self._side), self._titles, strict=True):
                self._tabs.addTab(panel, title)
        elif self.folded and not fold:
            self._tabs.clear()
            self._row.insertWidget(1, self._first)
            self._row.addWidget(self._side)
            self._first.show()
        self._tabs.setVisible(fold)
        if not fold:
            self._side.show()
