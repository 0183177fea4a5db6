"""Questions to the user: which file, and whether to go on."""

from __future__ import annotations

import html
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import TypeVar

from PyQt6.QtCore import QSettings, QSize, Qt
from PyQt6.QtGui import QFontDatabase
from PyQt6.QtWidgets import (
    QDialog,
    QDialogButtonBox,
    QFileDialog,
    QInputDialog,
    QMessageBox,
    QPlainTextEdit,
    QVBoxLayout,
    QWidget,
)

from slpattern import InputError
from slpattern_gui.wording import sentence

T = TypeVar("T")

_FOLDER_KEY = "folder"
_REPORT_SIZE = QSize(860, 520)


class Dialogs:
    """Modal dialogs over one window. Those for files start in the folder that was used last."""

    def __init__(self, window: QWidget, settings: QSettings) -> None:
        self._window = window
        self._settings = settings

    def open_files(self, title: str, kind: str, suffixes: Iterable[str]) -> list[Path]:
        """Files that exist; none if the user gives up."""
        return self._open(title, kind, suffixes, QFileDialog.FileMode.ExistingFiles)

    def open_file(self, title: str, kind: str, suffixes: Iterable[str]) -> Path | None:
        """One file that exists."""
        return next(iter(self._open(title, kind, suffixes, QFileDialog.FileMode.ExistingFile)), None)

    def folder(self, title: str) -> Path | None:
        """A folder that exists, or that the user makes in the dialog."""
        dialog = self._dialog(title, [])
        dialog.setFileMode(QFileDialog.FileMode.Directory)
        return next(iter(self._chosen(dialog)), None)

    def save_file(self, title: str, kind: str, name: str, *other_suffixes: str) -> Path | None:
        """Where to save a file. `name` is suggested, and its suffix goes on a name that has none."""
        suffix = Path(name).suffix
        dialog = self._dialog(title, [_name_filter(kind, [suffix, *other_suffixes])])
        dialog.setAcceptMode(QFileDialog.AcceptMode.AcceptSave)
        dialog.setDefaultSuffix(suffix)
        dialog.selectFile(name)
        return next(iter(self._chosen(dialog)), None)

    def confirm(self, question: str, action: str) -> bool:
        """Whether the user wants `action`, which loses something. Enter and Esc both decline."""
        box = self._box(QMessageBox.Icon.Warning, question)
        agree = box.addButton(action, QMessageBox.ButtonRole.DestructiveRole)
        box.setDefaultButton(box.addButton(QMessageBox.StandardButton.Cancel))
        box.exec()
        return box.clickedButton() is agree

    def choose(self, question: str, keep: Sequence[str], lose: str) -> str:
        """One of `keep`, of which Enter gives the first, or `lose`; or "" if the user cancels."""
        box = self._box(QMessageBox.Icon.Warning, question)
        keeping = [box.addButton(text, QMessageBox.ButtonRole.AcceptRole) for text in keep]
        box.setDefaultButton(keeping[0])
        box.addButton(lose, QMessageBox.ButtonRole.DestructiveRole)
        box.addButton(QMessageBox.StandardButton.Cancel)
        box.exec()
        clicked = box.clickedButton()
        return clicked.text() if clicked and clicked.text() in (*keep, lose) else ""

    def ask(self, title: str, question: str, parse: Callable[[str], T]) -> T | None:
        """A typed answer. One that `parse` refuses is asked for again."""
        text, complaint = "", ""
        while True:
            label = f"<p>{html.escape(question + complaint)}</p>".replace("\n", "<br>")
            text, agreed = QInputDialog.getText(self._window, title, label, text=text)
            try:
                return parse(text) if agreed else None
            except InputError as error:
                complaint = f"\n\n{sentence(str(error))}"

    def tell(self, text: str) -> None:
        """Show a text until the user has read it."""
        self._box(QMessageBox.Icon.NoIcon, text).exec()

    def report(self, title: str, text: str) -> None:
        """Show a text that has tables in it, for reading and copying."""
        dialog, sheet = QDialog(self._window), QPlainTextEdit(text)
        dialog.setWindowTitle(title)
        sheet.setReadOnly(True)
        sheet.setFont(QFontDatabase.systemFont(QFontDatabase.SystemFont.FixedFont))
        buttons = QDialogButtonBox(QDialogButtonBox.StandardButton.Close)
        buttons.rejected.connect(dialog.reject)
        layout = QVBoxLayout(dialog)
        layout.addWidget(sheet)
        layout.addWidget(buttons)
        dialog.resize(_REPORT_SIZE)
        dialog.exec()
        dialog.deleteLater()

    def _box(self, icon: QMessageBox.Icon, text: str) -> QMessageBox:
        box = QMessageBox(icon, "slpattern", text, parent=self._window)
        box.setTextFormat(Qt.TextFormat.PlainText)
        return box

    def _open(self, title: str, kind: str, suffixes: Iterable[str], mode: QFileDialog.FileMode) -> list[Path]:
        dialog = self._dialog(title, [_name_filter(kind, suffixes), "All files (*)"])
        dialog.setFileMode(mode)
        dialog.setOption(QFileDialog.Option.HideNameFilterDetails)
        return self._chosen(dialog)

    def _dialog(self, title: str, filters: list[str]) -> QFileDialog:
        dialog = QFileDialog(self._window, title, str(self._settings.value(_FOLDER_KEY, "")))
        dialog.setNameFilters(filters)
        return dialog

    def _chosen(self, dialog: QFileDialog) -> list[Path]:
        paths = [Path(name) for name in dialog.selectedFiles()] if dialog.exec() else []
        dialog.deleteLater()
        if paths:
            self._settings.setValue(_FOLDER_KEY, str(paths[0].absolute().parent))
        return paths


def _name_filter(kind: str, suffixes: Iterable[str]) -> str:
    patterns = " ".join(f"*{suffix} *{suffix.upper()}" for suffix in sorted(suffixes))
    return f"{kind} ({patterns})"
