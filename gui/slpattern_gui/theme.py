"""The light and the dark look."""

from __future__ import annotations

from dataclasses import asdict, dataclass
from string import Template

from PyQt6.QtCore import Qt
from PyQt6.QtGui import QColor, QGuiApplication, QPalette
from PyQt6.QtWidgets import QWidget

Role = QPalette.ColorRole


@dataclass(frozen=True)
class Theme:
    """Colours, by what they are for."""

    rail: str
    panel: str
    field: str
    canvas: str
    line: str
    text: str
    muted: str
    faint: str
    accent: str
    tint: str
    good: str
    warning: str
    bad: str


LIGHT = Theme(
    rail="#eef1f5", panel="#fafbfc", field="#ffffff", canvas="#d9dee5", line="#cdd3dc", text="#1b222c",
    muted="#566170", faint="#9aa3b0", accent="#1f66d6", tint="#dbe7fa", good="#17753c", warning="#935b00",
    bad="#bd2a2a",
)  # fmt: skip
DARK = Theme(
    rail="#181c22", panel="#21262e", field="#2c333d", canvas="#101317", line="#3b4450", text="#e6eaf0",
    muted="#a0aab8", faint="#66707e", accent="#3478e5", tint="#24395a", good="#62cf8c", warning="#eab655",
    bad="#ff8b85",
)  # fmt: skip
THEMES = {"System": None, "Light": LIGHT, "Dark": DARK}

_STYLE = Template("""
QMenuBar, QStatusBar, #rail { background: $rail; }
QMenuBar { border-bottom: 1px solid $line; }
QStatusBar { border-top: 1px solid $line; color: $muted; }
QStatusBar::item { border: none; }
#rail { border-right: 1px solid $line; }
#rail QWidget#column { background: $rail; }
QLabel[kind="title"] { font-size: 17px; font-weight: 600; }
QLabel[kind="heading"] { font-weight: 600; padding-top: 8px; }
QLabel[kind="muted"] { color: $muted; }
QLabel[kind="good"] { color: $good; }
QLabel[kind="warning"] { color: $warning; }
QLabel[kind="bad"] { color: $bad; }
QPushButton { background: $field; border: 1px solid $line; border-radius: 5px; padding: 5px 10px; }
QPushButton:hover, QPushButton:focus { border-color: $accent; }
QPushButton:pressed, QPushButton:checked { background: $tint; border-color: $accent; }
QPushButton[kind="primary"] { background: $accent; border-color: $accent; color: white; font-weight: 600; }
QPushButton[kind="primary"]:hover, QPushButton[kind="primary"]:focus { border-color: $text; }
QPushButton:disabled { background: $panel; border-color: $line; color: $faint; }
QPushButton[kind="page"] { background: none; border-color: transparent; padding: 3px 8px; text-align: left; }
QPushButton[kind="page"]:hover, QPushButton[kind="page"]:focus { border-color: $line; }
QPushButton[kind="page"]:checked { background: $tint; font-weight: 600; }
QLineEdit { background: $field; border: 1px solid $line; border-radius: 3px; padding: 3px; }
QLineEdit:focus { border-color: $accent; }
QCheckBox::indicator:unchecked { background: $field; border: 1px solid $faint; border-radius: 2px; }
QPlainTextEdit { background: $field; border: none; padding: 8px; }
QSplitter::handle { background: $line; }
QListWidget, #scans { background: $field; border: 1px solid $line; border-radius: 5px; outline: none; }
#gallery { border: none; border-radius: 0; }
#gallery::item { border: 1px solid $line; border-radius: 4px; }
QListWidget::item, #scans::item { padding: 3px; }
QListWidget::item:selected, #scans::item:selected { background: $tint; color: $text; }
QTabWidget::pane { border: none; }
QTabBar::tab { padding: 7px 8px; border-bottom: 2px solid transparent; color: $muted; }
QTabBar::tab:selected { border-color: $accent; color: $text; }
QTabBar::tab:disabled { color: $faint; }
QProgressBar { background: $line; border: none; border-radius: 3px; max-height: 6px; }
QProgressBar::chunk { background: $accent; border-radius: 3px; }
QSlider::groove { background: $line; height: 4px; border-radius: 2px; }
QSlider::handle { background: $accent; width: 12px; margin: -4px 0; border-radius: 6px; }
QSlider::handle:focus { background: $text; }
#banner { background: $field; border: 1px solid $bad; border-left-width: 5px; border-radius: 4px; }
QToolTip { background: $field; color: $text; border: 1px solid $line; padding: 4px; }
""")


def apply_theme(window: QWidget, name: str) -> None:
    """Give the program one of `THEMES`."""
    theme = THEMES.get(name) or _of_system()
    QGuiApplication.setPalette(_palette(theme))
    window.setStyleSheet(_STYLE.substitute(asdict(theme)))


def colour(role: Role) -> QColor:
    """For widgets that paint themselves. The canvas behind pictures is `Dark`, and lines are `Mid`."""
    return QGuiApplication.palette().color(role)


def _of_system() -> Theme:
    hints = QGuiApplication.styleHints()
    return DARK if hints and hints.colorScheme() == Qt.ColorScheme.Dark else LIGHT


def _palette(theme: Theme) -> QPalette:
    palette = QPalette(QColor(theme.field), QColor(theme.panel))
    texts = (Role.WindowText, Role.Text, Role.ButtonText)
    colours = dict.fromkeys(texts, theme.text) | {
        Role.Base: theme.field,
        Role.AlternateBase: theme.panel,
        Role.Dark: theme.canvas,
        Role.Mid: theme.line,
        Role.PlaceholderText: theme.muted,
        Role.Highlight: theme.accent,
        Role.HighlightedText: "white",
    }
    for role, value in colours.items():
        palette.setColor(role, QColor(value))
    for role in texts:
        palette.setColor(QPalette.ColorGroup.Disabled, role, QColor(theme.faint))
    return palette
