"""The Calibrate page's second panel: the coverage so far; then the verdict, the numbers, and saving."""

from __future__ import annotations

from collections.abc import Callable, Mapping

import numpy as np
from PyQt6.QtCore import QSignalBlocker
from PyQt6.QtWidgets import QSizePolicy

from slpattern_gui.library import CALIBRATION_FORMATS, Calibration, GroupCalibration
from slpattern_gui.session import Session
from slpattern_gui.views.image_view import ImageView
from slpattern_gui.widgets.controls import Text, button, choice, row
from slpattern_gui.widgets.layouts import Form, Panel, column, section
from slpattern_gui.wording import shortened, with_sigma

_FORMAT_KEY = "calibrate/format"
_NAME_LETTERS = 16
_KINDS = {"good": "good", "fair": "warning", "poor": "bad"}
_COVERAGE_PX = {1: 215, 2: 330}  # by the number of pictures: a projector's coverage has two


class Findings(Panel):
    """It only shows; the page does the saving."""

    def __init__(
        self,
        session: Session,
        save: Callable[[], object],
        save_board: Callable[[], object],
        save_frames: Callable[[], object],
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
        self._so_far = section("Coverage", self.coverage, self.covered)
        self._numbers = section("Result", self.grade, self.numbers, self.advice)
        self._words = section("Verdict", self.verdict, self._details)
        saving = section("3  Save", row(self.format, self._save), row(self.save_frames, self._save_board))
        super().__init__(column(self._so_far, self._numbers), saving, self._words)
        self.format.activated.connect(
            lambda: session.settings.setValue(_FORMAT_KEY, self.format.currentText())
        )
        self._session = session
        self._result: Calibration | GroupCalibration | None = None

    @property
    def chosen_format(self) -> str:
        """As `save_calibration` names it."""
        return str(self.format.currentData())

    def show_result(
        self, result: Calibration | GroupCalibration | None, formats: list[str], pictures: int
    ) -> None:
        """`formats` are those that can hold it, and its coverage so far has so many `pictures`."""
        self._result = result
        self._so_far.setVisible(result is None and pictures > 0)
        self.coverage.setFixedHeight(_COVERAGE_PX[max(pictures, 1)])
        for part in (self._numbers, self._words):
            part.setVisible(result is not None)
        for control in (self._save, self._save_board):
            control.setEnabled(result is not None)
        self._offer(formats)
        while self.numbers.grid.rowCount():
            self.numbers.grid.removeRow(0)
        if result:
            grade, _, rest = result.verdict.summary.partition(". ")
            self.grade.say(f"{grade.removesuffix('.')}.", _KINDS[result.verdict.grade])
            self.verdict.say(rest)
            self.advice.say("\n".join(f"• {line}" for line in result.verdict.advice))
            for name, value in _numbers(result).items():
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
        if self._result:
            self._session.dialogs.report("Calibration", str(self._result))


def _numbers(result: Calibration | GroupCalibration) -> Mapping[str, str]:
    """The few that are asked for first. Details has them all."""
    errors = {"Error": f"{result.rms_px:.3f} px", "Held out": f"{result.held_out_px:.3f} px"}
    if isinstance(result, GroupCalibration):
        first, lines = next(iter(result.cameras)), {}
        for name, own in result.calibrations.items():
            apart_mm = np.linalg.norm(result.position_mm(name))
            lines[f"Camera {name}"] = f"fx {_parameter(own, 'fx')}" + f"\n{apart_mm:.2f} mm from {first}" * (
                name != first
            )
        return lines | errors
    names = {"fx": "Focal length x", "fy": "Focal length y", "cx": "Centre x", "cy": "Centre y"}
    if "baseline_mm" not in result.parameters:
        return {words: _parameter(result, name) for name, words in names.items()} | errors
    lenses = {"Camera fx": _parameter(result, "fx"), "Projector fx": _parameter(result, "projector_fx")}
    return lenses | {"Baseline": _parameter(result, "baseline_mm", "mm")} | errors


def _parameter(result: Calibration, name: str, unit: str = "px") -> str:
    return f"{with_sigma(result.parameters[name], result.uncertainty[name])} {unit}"
