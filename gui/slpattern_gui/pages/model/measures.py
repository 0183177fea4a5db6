"""The size, the volume and the sections of a mesh, and saving those."""

from __future__ import annotations

import numpy as np
from PyQt6.QtCore import Qt
from PyQt6.QtWidgets import QSlider, QWidget

import slpattern as sl
from slpattern_gui.pages.page import Page
from slpattern_gui.qt import Signal
from slpattern_gui.widgets.controls import Text, button, choice, row
from slpattern_gui.widgets.layouts import Form, section, stack
from slpattern_gui.wording import sentence

_AXES = {"Across its length": None, "Across x": "x", "Across y": "y", "Across z": "z"}
_STEPS = 200
_MM3_PER_ML, _MM2_PER_CM2 = 1000, 100


class Measures(QWidget):
    """A slider moves the section from end to end."""

    cut = Signal(object)
    """The section's outlines, each (N, 3) in the mesh's frame."""

    def __init__(self, page: Page) -> None:
        super().__init__()
        self._page = page
        self.measured: sl.Measurements | None = None
        self.section: sl.Section | None = None
        self.numbers = {name: Text() for name in ("Size", "Area", "Volume", "Filled in")}
        self.warnings, self.girth = Text(kind="warning"), Text()
        self.axis = choice(_AXES, "Which way the section cuts")
        self.slider = QSlider(Qt.Orientation.Horizontal)
        self.slider.setRange(1, _STEPS - 1)
        self.slider.setValue(_STEPS // 2)
        self.slider.setToolTip("Move the section from end to end")
        saving = row(
            button("Save section…", "As SVG that prints at true size, or as CSV", self._save_section),
            button("Save girths…", "A row of CSV for each section along this axis", self._save_girths),
        )
        stack(
            self,
            section("Measures", Form(dict(self.numbers)), self.warnings),
            section("Section", self.axis, self.slider, saving, self.girth),
        )
        self.axis.currentIndexChanged.connect(self._cut)
        self.slider.valueChanged.connect(self._cut)
        self.show_measured(None)

    def show_measured(self, measured: sl.Measurements | None) -> None:
        self.measured = measured
        self.setEnabled(measured is not None)
        texts = _describe(measured) if measured else {}
        for name, label in self.numbers.items():
            label.say(texts.get(name, "–"))
        self.warnings.say("\n".join(map(sentence, measured.warnings if measured else ())))
        self._page.session.worker.drop(self)
        self._show_section((None, ""))
        self._cut()

    def _cut(self) -> None:
        measured, axis = self.measured, _AXES[self.axis.currentText()]
        share = self.slider.value() / _STEPS
        if measured is None:
            return

        def work(job: object) -> tuple[sl.Section, str]:
            length_mm = measured.size_on_axes_mm[0] if axis is None else measured.size_mm["xyz".index(axis)]
            made = measured.section(axis, along_mm=float(share * length_mm))
            return made, f"At {share * length_mm:.1f} mm from its end. {made}"

        self._page.session.worker.run(work, self._show_section, lane=self, failed=self._page.report)

    def _show_section(self, made: tuple[sl.Section | None, str]) -> None:
        self.section, words = made
        self.girth.say(words)
        plane = self.section.mesh_from_plane if self.section else np.eye(4)
        outlines = self.section.outlines if self.section else ()
        self.cut.emit([each.xy_mm @ plane[:3, :2].T + plane[:3, 3] for each in outlines])

    def _save_section(self) -> None:
        made, ask = self.section, self._page.session.dialogs.save_file
        if made and (path := ask("Save the section", "Sections", "section.svg", ".csv")):
            self._page.write(path, lambda job: sl.save_section(path, made))

    def _save_girths(self) -> None:
        measured, axis, ask = (
            self.measured,
            _AXES[self.axis.currentText()],
            self._page.session.dialogs.save_file,
        )
        if measured and (path := ask("Save the girths", "Tables", "girths.csv")):
            self._page.write(
                path,
                lambda job: sl.save_girths(path, measured.girths(axis, progress=job.progress)),
                kind="table",
            )


def _describe(measured: sl.Measurements) -> dict[str, str]:
    texts = {
        "Size": " × ".join(f"{side:.1f}" for side in measured.size_on_axes_mm) + " mm",
        "Area": f"{measured.area_mm2 / _MM2_PER_CM2:,.5g} cm²",
    }
    if measured.volume_mm3 is not None:
        texts["Volume"] = f"{measured.volume_mm3 / _MM3_PER_ML:,.5g} ml"
    if measured.filled_share is not None:
        texts["Filled in"] = f"{measured.filled_share:.1%} of the area"
    return texts
