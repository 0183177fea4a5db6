"""The Calibrate page's right column: the coverage so far, and then the verdict."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
from PyQt6.QtWidgets import QSizePolicy, QTabWidget

from slpattern_gui.collection import Collection, draw_coverage
from slpattern_gui.library import CALIBRATION_FORMATS, Calibration
from slpattern_gui.session import Session
from slpattern_gui.settings import remember_choice
from slpattern_gui.views.image_view import ImageView
from slpattern_gui.widgets.controls import Text, button, choice, row
from slpattern_gui.widgets.layouts import Panel, section

FORMAT_NAMES = {description: name for name, (description, _) in CALIBRATION_FORMATS.items()}
_KINDS = {"good": "good", "fair": "warning", "poor": "bad"}
_PICTURE_PX = {"view": 240, "pose": 330}  # a projector's coverage has two pictures


class Findings(Panel):
    """It shows one collection; the page does the fitting and the saving."""

    def __init__(self, session: Session, calibrate: Callable[[], object], save: Callable[[], object]) -> None:
        self.coverage = ImageView("The coverage fills as you collect views.")
        self.residuals = ImageView("Calibrate to see each corner's error.")
        self.covered, self.verdict, self.advice = Text(kind="muted"), Text(), Text()
        self.format = choice(FORMAT_NAMES, "The program that will read the calibration")
        self.calibrate = button("Calibrate", "Fit the lens to the views", calibrate, "primary")
        self._details = button("Details…", "Every parameter with its uncertainty", self._show_details)
        self._save = button("Save…", "Save the calibration (Ctrl+S)", save, "primary")
        tabs = QTabWidget()
        tabs.addTab(self.coverage, "Coverage")
        tabs.addTab(self.residuals, "Residuals")
        tabs.setSizePolicy(QSizePolicy.Policy.Preferred, QSizePolicy.Policy.Fixed)
        self.coverage.setToolTip("Red is bare. The camera's image, and below it any projector's frame")
        self.residuals.setToolTip("Each corner's error. Swirls mean a bent board or the wrong lens model")
        self.coverage.zoomable = self.residuals.zoomable = False
        super().__init__(
            tabs,
            self.covered,
            section("3  Read the verdict", row(self.calibrate, self._details), self.verdict, self.advice),
            section("4  Save", row(self.format, self._save)),
        )
        remember_choice(session.settings, "calibrate/format", self.format)
        self._session, self._tabs = session, tabs
        self._result: Calibration | None = None

    def show_collection(self, collection: Collection) -> None:
        """Show the verdict at once, and the pictures when a job has drawn them."""
        targets, views, worker = collection.targets, collection.views, self._session.worker
        self._result = result = collection.result
        self._tabs.setFixedHeight(_PICTURE_PX[collection.noun])
        self.format.setVisible(targets.beam is None)
        self._details.setEnabled(result is not None)
        self._save.setEnabled(result is not None)
        self.verdict.say(*((result.verdict.summary, _KINDS[result.verdict.grade]) if result else ("", "")))
        self.advice.say("\n".join(f"• {line}" for line in result.verdict.advice) if result else "")
        self.residuals.show_image(None)
        for lane in (self.coverage, self.residuals):
            worker.drop(lane)
        if views:
            worker.run(lambda job: draw_coverage(targets, views), self._show_coverage, lane=self.coverage)
        else:
            self._show_coverage((None, ""))
        if result:
            worker.run(lambda job: result.draw_residuals(), self.residuals.show_image, lane=self.residuals)

    def _show_coverage(self, drawn: tuple[np.ndarray | None, str]) -> None:
        self.coverage.show_image(drawn[0])
        self.covered.say(drawn[1] if self._result is None else "")

    def _show_details(self) -> None:
        if self._result:
            self._session.dialogs.report("Calibration", str(self._result))
