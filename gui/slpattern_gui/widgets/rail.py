"""The column at the window's left: a button for each page, and the camera."""

from __future__ import annotations

from collections.abc import Sequence

from PyQt6.QtCore import QSize, Qt
from PyQt6.QtGui import QIcon, QPainter, QPixmap
from PyQt6.QtSvg import QSvgRenderer
from PyQt6.QtWidgets import QButtonGroup, QPushButton, QWidget

from slpattern_gui.pages.page import Page
from slpattern_gui.qt import Signal
from slpattern_gui.widgets.layouts import Panel

_WIDTH_PX = 196
_ICON_PX = 20
_DRAWN_PX = 80  # sharp up to a scale factor of 4
_SVG = (
    '<svg viewBox="0 0 24 24" xmlns="http://www.w3.org/2000/svg"><path d="{}" fill="none" stroke="#3f82e8" '
    'stroke-width="1.8" stroke-linecap="round" stroke-linejoin="round"/></svg>'
)


class Rail(Panel):
    """The pages are in the order in which they are needed."""

    chosen = Signal(int)

    def __init__(self, pages: Sequence[Page], camera: QWidget) -> None:
        buttons = [_page_button(page, number) for number, page in enumerate(pages, start=1)]
        super().__init__(*buttons, camera, width_px=_WIDTH_PX)
        self.setObjectName("rail")
        self._group = QButtonGroup(self)
        for index, made in enumerate(buttons):
            self._group.addButton(made, index)
        self._group.idClicked.connect(self.chosen)

    def select(self, index: int) -> None:
        """Mark a page, without a signal."""
        self._group.buttons()[index].setChecked(True)


def line_icon(path: str) -> QIcon:
    """An SVG path on a grid of 24×24, in a blue that shows in both themes."""
    picture = QPixmap(_DRAWN_PX, _DRAWN_PX)
    picture.fill(Qt.GlobalColor.transparent)
    with QPainter(picture) as painter:
        QSvgRenderer(_SVG.format(path).encode()).render(painter)
    return QIcon(picture)


def _page_button(page: Page, number: int) -> QPushButton:
    made = QPushButton(line_icon(page.icon), f" {page.title}")
    made.setIconSize(QSize(_ICON_PX, _ICON_PX))
    made.setToolTip(f"{page.tip} (Ctrl+{number})")
    made.setProperty("kind", "page")
    made.setCheckable(True)
    made.setFocusPolicy(Qt.FocusPolicy.TabFocus)
    return made
