"""The Calibrate page's second panel: the coverage so far; then the verdict, the numbers, and saving."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
from PyQt6.QtCore import QSignalBlocker
from PyQt6.QtWidgets import QSizePolicy

from slpattern_gui.library import CALIBRATION_FORMATS
from slpattern_gui.pages.calibrate.work import Work
from slpattern_gui.project.contents import Summary
from slpattern_gui.session import Session
from slpattern_gui.views.image_view import ImageView
from slpattern_gui.widgets.controls import Text, button, choice, row
from slpattern_gui.widgets.layouts import Form, Panel, column, section
from slpattern_gui.widgets.specs import ask_for_calibration
from slpattern_gui.wording import shortened

_FORMAT_KEY = "calibrate/format"
_NAME_LETTERS = 16
_KINDS = {"good": "good", "fair": "warning", "poor": "bad"}
_COVERAGE_PX = {1: 215, 2: 330}  # by the number of pictures: a projector's coverage has two


class ResultPanel(Panel):
    """It only shows; the page does the saving."""

    def __init__(
        self,
        session: Session,
        save: Callable[[], object],
        save_board: Callable[[], object],
        save_frames: Callable[[], object],
        save_report: Callable[[], object],
    ) -> None:
        self.coverage = ImageView("The coverage fills as you collect views.")
        self.coverage.setToolTip("Red is bare. The camera's image, and below it any projector's frame")
        self.coverage.setSizePolicy(QSizePolicy.Policy.Preferred, QSizePolicy.Policy.Fixed)
        self.coverage.zoomable = False
        self.covered, self.grade, self.verdict, self.advice = (
            Text(kind="muted"),
            Text(),
            Text(kind="muted"),
            Text(),
        )
        self.numbers = Form()
        self.format = choice([], "The program that will read the calibration")
        self.save_frames = button(
            "Frames…", "Save the captured frames into a folder, with the spec", save_frames
        )
        self._details = button("Details…", "Every parameter with its uncertainty", self._show_details)
        self._save = button("Save…", "Save the calibration (Ctrl+S)", save, "primary")
        self._save_board = button(
            "Board's shape…", "Save the spec with this board's measured shape", save_board
        )
        self._report = button("Report…", "A few pages of PDF for a colleague, or JSON", save_report)
        opening = button(
            "Open calibration…",
            "See a saved one, check it against new views, or export it again",
            lambda: ask_for_calibration(session),
        )
        self._so_far = section("Coverage", self.coverage, self.covered)
        self._numbers = section("Result", self.grade, self.numbers, self.advice)
        self._words = column(row(self._details, self._report), self.verdict)
        saving = section("3  Save", row(self.format, self._save), row(self.save_frames, self._save_board))
        super().__init__(column(self._so_far, self._numbers), saving, opening, self._words)
        self.format.activated.connect(
            lambda: session.settings.setValue(_FORMAT_KEY, self.format.currentText())
        )
        self._session = session
        self._summary: Summary | None = None

    @property
    def chosen_format(self) -> str:
        """As `save_calibration` names it."""
        return str(self.format.currentData())

    def show_work(self, work: Work, formats: list[str], pictures: int) -> None:
        """`formats` can hold its calibration, and its coverage so far has so many `pictures`."""
        summary = self._summary = work.summary
        self._so_far.setVisible(summary is None and pictures > 0)
        self.coverage.setFixedHeight(_COVERAGE_PX[max(pictures, 1)])
        for part in (self._numbers, self._words):
            part.setVisible(summary is not None)
        self._save.setEnabled(summary is not None)
        self._save_board.setEnabled(work.result is not None)
        self._report.setEnabled(work.result is not None)
        self._offer(formats)
        while self.numbers.grid.rowCount():
            self.numbers.grid.removeRow(0)
        if summary:
            self.grade.say(summary.headline, _KINDS.get(summary.grade, ""))
            self.verdict.say(summary.verdict)
            self.advice.say("\n".join(f"• {line}" for line in summary.advice))
            for name, value in summary.numbers.items():
                label = Text(shortened(name, _NAME_LETTERS), "muted")
                label.setWordWrap(False)
                self.numbers.grid.addRow(label, Text(value))

    def show_coverage(self, picture: np.ndarray | None, words: str) -> None:
        self.coverage.show_image(picture)
        self.covered.say(words)

    def _offer(self, formats: list[str]) -> None:
        with QSignalBlocker(self.format):
            self.format.clear()
            for name in formats:
                self.format.addItem(CALIBRATION_FORMATS[name][0], name)
            self.format.setCurrentIndex(
                max(0, self.format.findText(str(self._session.settings.value(_FORMAT_KEY))))
            )

    def _show_details(self) -> None:
        if self._summary:
            self._session.dialogs.report("Calibration", self._summary.details)
