"""Columns and forms, with the same spacing everywhere."""

from __future__ import annotations

import html

from PyQt6.QtCore import Qt
from PyQt6.QtWidgets import QFormLayout, QFrame, QHBoxLayout, QScrollArea, QSplitter, QVBoxLayout, QWidget

from slpattern_gui.widgets.controls import Text

PANEL_PX = 290  # two panels and the rail leave more than 500 px for a picture on a screen 1366 px wide
_MARGIN_PX = 12
_GAP_PX = 6
_CAPTION_LINES = 3
_ANY_SCREEN_PX = 10_000  # a splitter shrinks sizes in proportion


class Panel(QScrollArea):
    """A column of controls beside a picture. It scrolls where the screen is too low for it."""

    def __init__(self, *widgets: QWidget, width_px: int = PANEL_PX) -> None:
        super().__init__()
        content = QWidget()
        content.setObjectName("column")
        layout = stack(content, *widgets)
        layout.setContentsMargins(*[_MARGIN_PX] * 4)
        if not layout.expandingDirections() & Qt.Orientation.Vertical:
            layout.addStretch()
        self.setWidget(content)
        self.setWidgetResizable(True)
        self.setFixedWidth(width_px)
        self.setFrameShape(QFrame.Shape.NoFrame)
        self.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)


class Form(QWidget):
    """Controls, each with its name to the left."""

    def __init__(self, rows: dict[str, QWidget] | None = None) -> None:
        super().__init__()
        self.grid = QFormLayout(self)
        self.grid.setContentsMargins(0, 0, 0, 0)
        self.grid.setVerticalSpacing(_GAP_PX)
        self.grid.setFieldGrowthPolicy(QFormLayout.FieldGrowthPolicy.AllNonFixedFieldsGrow)
        for name, widget in (rows or {}).items():
            self.grid.addRow(name, widget)
            widget.setAccessibleName(name)


def stack(parent: QWidget, *widgets: QWidget) -> QVBoxLayout:
    """Lay widgets out in `parent`, one above the other."""
    layout = QVBoxLayout(parent)
    layout.setContentsMargins(0, 0, 0, 0)
    layout.setSpacing(_GAP_PX)
    for widget in widgets:
        layout.addWidget(widget)
    return layout


class Captioned(QWidget):
    """A view with three lines of text below it, whose room is kept so that the view never jumps."""

    def __init__(self, view: QWidget, *buttons: QWidget, text: str = "") -> None:
        super().__init__()
        self.caption = Text(text, "muted")
        strip = QWidget()
        strip.setFixedHeight(_CAPTION_LINES * self.fontMetrics().lineSpacing() + _MARGIN_PX)
        beside = QHBoxLayout(strip)
        beside.setContentsMargins(_MARGIN_PX, 0, _MARGIN_PX, 0)
        beside.addWidget(self.caption, 1)
        for widget in buttons:
            beside.addWidget(widget)
        stack(self, view, strip).setSpacing(0)

    def say(self, text: str, kind: str = "") -> None:
        """Change the caption. Its tooltip has all of it, should three lines be too few."""
        self.caption.say(text, kind)
        self.caption.setToolTip(f"<p>{html.escape(text)}</p>")


def column(*widgets: QWidget) -> QWidget:
    """Widgets one above the other, which show and hide together."""
    made = QWidget()
    stack(made, *widgets)
    return made


def section(heading: str, *widgets: QWidget) -> QWidget:
    """A column under a heading."""
    return column(Text(heading, "heading"), *widgets)


def split(orientation: Qt.Orientation, first: QWidget, second: QWidget, *, first_share: float) -> QSplitter:
    """Two widgets whose border the user can drag."""
    made = QSplitter(orientation)
    made.addWidget(first)
    made.addWidget(second)
    made.setChildrenCollapsible(False)
    made.setHandleWidth(1)
    made.setSizes([round(share * _ANY_SCREEN_PX) for share in (first_share, 1 - first_share)])
    return made
