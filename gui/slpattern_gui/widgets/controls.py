"""Short ways to make the usual controls. Each that does something has a tooltip, and all text is plain."""

from __future__ import annotations

from collections.abc import Callable, Iterable

from PyQt6.QtCore import Qt
from PyQt6.QtWidgets import (
    QButtonGroup,
    QCheckBox,
    QComboBox,
    QHBoxLayout,
    QLabel,
    QLineEdit,
    QPushButton,
    QSizePolicy,
    QWidget,
)

from slpattern_gui.qt import Signal

_GAP_PX = 6
_LEAST_LETTERS = 6  # a box is no wider than its column, however long its entries are


class Text(QLabel):
    """Wrapped text that is never read as HTML, and takes no room while it is empty."""

    def __init__(self, text: str = "", kind: str = "") -> None:
        super().__init__()
        self.setTextFormat(Qt.TextFormat.PlainText)
        self.setWordWrap(True)
        self.setIndent(0)
        self.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
        self.setMinimumWidth(1)  # a long file name must not widen the window
        self.setProperty("kind", kind)
        self.say(text)

    def say(self, text: str, kind: str | None = None) -> None:
        """Change the text, and its kind: "title", "heading", "muted", "good", "warning", "bad" or ""."""
        self.setText(text)
        if self.parent() or not text:
            self.setVisible(bool(text))
        if kind is not None and kind != self.property("kind"):
            self.setProperty("kind", kind)
            self.setStyleSheet("/* applies the new kind */")


class Switch(QWidget):
    """Buttons side by side, of which one is down."""

    chosen = Signal(int)

    def __init__(self, tips: dict[str, str]) -> None:
        super().__init__()
        self._group = QButtonGroup(self)
        for index, (text, tip) in enumerate(tips.items()):
            option = QPushButton(text, self)
            option.setToolTip(tip)
            option.setCheckable(True)
            option.setChecked(index == 0)
            self._group.addButton(option, index)
        _side_by_side(self, self._group.buttons(), _GAP_PX)
        self._group.idClicked.connect(self.chosen)

    @property
    def index(self) -> int:
        """Which button is down."""
        return self._group.checkedId()

    def select(self, index: int) -> None:
        """Put a button down, without a signal."""
        self._group.buttons()[index].setChecked(True)


def button(text: str, tip: str, action: Callable[[], object], kind: str = "") -> QPushButton:
    """A push button; the kind "primary" marks the step that comes next."""
    made = QPushButton(text)
    made.setToolTip(tip)
    made.setProperty("kind", kind)
    made.clicked.connect(lambda: action())
    return made


def check_box(text: str, tip: str, *, checked: bool = False) -> QCheckBox:
    """A check box."""
    made = QCheckBox(text)
    made.setToolTip(tip)
    made.setChecked(checked)
    return made


def choice(options: Iterable[str], tip: str, *, editable: bool = False) -> QComboBox:
    """A drop-down list, into which the user may also type if it is `editable`."""
    made = QComboBox()
    made.addItems(options)
    made.setToolTip(tip)
    made.setEditable(editable)
    made.setInsertPolicy(QComboBox.InsertPolicy.NoInsert)
    made.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon)
    made.setMinimumContentsLength(_LEAST_LETTERS)
    made.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Fixed)
    return made


def entry(placeholder: str, tip: str) -> QLineEdit:
    """A line to type in; the placeholder says what leaving it empty means."""
    made = QLineEdit()
    made.setPlaceholderText(placeholder)
    made.setToolTip(tip)
    return made


def set_text(box: QComboBox, text: str) -> None:
    """Put any text into an editable list, such that the arrow keys go on from there if it is an entry."""
    box.setCurrentIndex(box.findText(text))
    box.setEditText(text)


def keep_room(*widgets: QWidget) -> None:
    """Have widgets take their room while they are hidden too, so that nothing jumps."""
    for widget in widgets:
        policy = widget.sizePolicy()
        policy.setRetainSizeWhenHidden(True)
        widget.setSizePolicy(policy)


def row(*widgets: QWidget, gap_px: int = _GAP_PX) -> QWidget:
    """Widgets side by side."""
    made = QWidget()
    _side_by_side(made, widgets, gap_px)
    return made


def _side_by_side(parent: QWidget, widgets: Iterable[QWidget], gap_px: int) -> None:
    layout = QHBoxLayout(parent)
    layout.setContentsMargins(0, 0, 0, 0)
    layout.setSpacing(gap_px)
    for widget in widgets:
        layout.addWidget(widget)
