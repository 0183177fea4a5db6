"""The page on which a pattern is saved, opened again or projected."""

from __future__ import annotations

from functools import partial
from pathlib import Path

import slpattern as sl
from slpattern import Spec
from slpattern_gui.library import check_outputs, draw_preview, notation
from slpattern_gui.pages.page import SAVING, Page
from slpattern_gui.session import Session
from slpattern_gui.views.image_view import ImageView
from slpattern_gui.widgets.controls import Text, button, entry, row
from slpattern_gui.widgets.display_picker import DisplayPicker
from slpattern_gui.widgets.layouts import Captioned, Form, Panel, section
from slpattern_gui.widgets.specs import medium_switch, open_spec, open_spec_button
from slpattern_gui.worker import Job

_PREVIEW_PX = 2400  # along the longer side, at which the label of an A4 sheet can be read
_FORMATS = {
    ".pdf": "A board true to size, tiled if it is larger than the paper; or a page that is exactly the frame",
    ".png": "Pixels: a board with its DPI, or the exact frame",
    ".svg": "Vectors, on one page",
}
_PRINTING = (
    "Print at 100%, never “fit to page”, and check the rulers. Keep the spec, the .json file that is saved "
    "beside the picture."
)
_WIDTH_TIP = "The frame's width as PDF or SVG, for a slide or a mask: 36, 36 mm or 5in"
_PROJECTING = "Switch off the projector's keystone correction and scaling. Esc ends the projection."


class ExportPage(Page):
    """The preview is the page as it prints, or the projector's whole frame."""

    title = "Export and project"
    tip = "Save the pattern for printing, show it on a projector, or open a spec again"
    icon = "M12 15V4 M8 8l4-4 4 4 M4 13v7h16v-7"

    def __init__(self, session: Session) -> None:
        super().__init__(session)
        self.summary = Text()
        self.preview = ImageView("Drawing…")
        self.label = entry("SLP1-…", "If the spec is lost, type the label from the foot of the print")
        self.label.returnPressed.connect(self._open_label)
        self._buttons = {
            suffix: button(f"{suffix[1:].upper()}…", tip, partial(self._export, suffix), "primary")
            for suffix, tip in _FORMATS.items()
        }
        self._printing = Text(_PRINTING, "muted")
        self._projecting = section("Project", DisplayPicker(session), Text(_PROJECTING, "muted"))
        self.frame_width = entry("for a full-screen viewer", _WIDTH_TIP)
        self._sizing = Form({"Width": self.frame_width})
        self._showing = section("Show", DisplayPicker(session, lambda: session.board))
        self._captioned = Captioned(self.preview)
        self._shown: Spec | None = None
        by_label = row(self.label, button("Use label", "Rebuild the spec from its label", self._open_label))
        controls = Panel(
            Text(self.title, "title"),
            medium_switch(session),
            self.summary,
            section("Export", row(*self._buttons.values()), self._printing, self._sizing),
            self._projecting,
            self._showing,
            section("Use an earlier pattern", open_spec_button(session), by_label),
        )
        self.lay_out(controls, self._captioned)

    def refresh(self) -> None:
        spec, worker = self.session.spec, self.session.worker
        if spec is self._shown:
            return
        self._shown, printed = spec, spec.sheet_count > 0
        self.summary.say(f"{spec}.")
        self._captioned.say(f"Label: {spec.label}", "muted")
        self._printing.setVisible(printed)
        self._sizing.setVisible(not printed)
        self._projecting.setVisible(spec.projector_size is not None)
        self._showing.setVisible(not printed and spec.projector_size is None)
        self.preview.show_image(None)
        worker.drop(self)
        worker.run(lambda job: draw_preview(spec, _PREVIEW_PX), self.preview.show_image, lane=self)

    def save(self) -> None:
        export_spec(self.session)

    def _export(self, suffix: str) -> None:
        text = self.frame_width.text().strip() if self._sizing.isVisible() and suffix != ".png" else ""
        try:
            width_mm = notation.parse_mm(text) if text else None
        except sl.InputError as error:
            self.report(f"Width: {error}.")
        else:
            export_spec(self.session, suffix, width_mm)

    def _open_label(self) -> None:
        if label := self.label.text().strip():
            open_spec(self.session, label)


def export_spec(session: Session, suffix: str = "", width_mm: float | None = None) -> None:
    """Ask where to save the session's pattern, by default in the usual format of its medium."""
    spec = session.spec
    stem, usual = (
        ("beam", ".png")
        if spec.projector_size
        else ("board", ".pdf")
        if spec.sheet_count
        else ("screen", ".png")
    )
    suffix = suffix or usual
    if path := session.dialogs.save_file("Export the pattern", suffix[1:].upper(), stem + suffix):
        save_spec(session, spec, path, width_mm=width_mm)


def save_spec(
    session: Session, spec: Spec, path: Path, *, width_mm: float | None = None, overwrite: bool = False
) -> None:
    """Export in a job. Replacing a different spec asks first."""

    inputs = session.inputs

    beside = path.with_suffix(".json")

    def work(job: Job) -> tuple[Path, ...]:
        check_outputs([(beside, "spec"), None if path.suffix.lower() == ".json" else path], inputs)
        if not overwrite and beside.exists() and not _holds(beside, spec):
            return ()
        return sl.export(spec, path, overwrite=overwrite, progress=job.progress, width_mm=width_mm)

    def done(written: tuple[Path, ...]) -> None:
        question = f"{beside} holds a different spec. Prints of that pattern may be in use, and need it."
        if written:
            session.succeeded.emit(f"Saved {' and '.join(map(str, written))}")
        elif session.dialogs.confirm(question, "Overwrite"):
            save_spec(session, spec, path, width_mm=width_mm, overwrite=True)

    session.worker.run(work, done, title=SAVING)


def _holds(path: Path, spec: Spec) -> bool:
    try:
        return sl.load_spec(path) == spec
    except sl.InputError:
        return False
