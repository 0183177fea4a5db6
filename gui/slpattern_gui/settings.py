"""Controls that keep their value from one run to the next."""

from __future__ import annotations

from PyQt6.QtCore import QSettings
from PyQt6.QtWidgets import QAbstractButton, QComboBox


def remember_choice(settings: QSettings, key: str, box: QComboBox) -> None:
    """Select what was chosen last time, if it is still offered, and store each new choice."""
    box.setCurrentIndex(max(0, box.findText(str(settings.value(key, box.currentText())))))
    box.currentTextChanged.connect(lambda text: settings.setValue(key, text))


def remember_switch(settings: QSettings, key: str, switch: QAbstractButton) -> None:
    """Set a check box as it was last time, and store each change."""
    switch.setChecked(str(settings.value(key, switch.isChecked())).lower() == "true")
    switch.toggled.connect(lambda checked: settings.setValue(key, checked))
