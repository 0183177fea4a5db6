"""The page on which a pattern is saved, opened again or projected."""

from __future__ import annotations

from functools import partial
from pathlib import Path

import slpattern as sl
from slpattern import Spec
from slpattern_gui.library import SpecExistsError, draw_preview
from slpattern_gui.pages.page import SAVING, Page
from slpattern_gui.session import Session
from slpattern_gui.views.image_view import ImageView
from slpattern_gui.widgets.controls import Text, button, entry, row
from slpattern_gui.widgets.display_picker import DisplayPicker
from slpattern_gui.widgets.layouts import Captioned, Panel, section
from slpattern_gui.widgets.specs import medium_switch, open_spec, open_spec_button
from slpattern_gui.wording import sentence
from slpattern_gui.worker import Job

_PREVIEW_PX = 2400  # along the longer side, at which the label of an A4 sheet can be read
_FORMATS = {
    ".pdf": "True to size, with rulers; a board larger than the paper is tiled",
    ".png": "Pixels: a board with its DPI, or a projector's exact frame",
    ".svg": "Vectors in millimetres, on one page",
}
_PRINTING = (
    "Print at 100%, never “fit to page”, and check the rulers. Keep the spec, the .json file that is saved "
    "beside the picture."
)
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
            suffix: button(f"{suffix[1:].upper()}…", tip, partial(export_spec, session, suffix), "primary")
            for suffix, tip in _FORMATS.items()
        }
        self._printing = Text(_PRINTING, "muted")
        self._projecting = section("Project", DisplayPicker(session), Text(_PROJECTING, "muted"))
        self._captioned = Captioned(self.preview)
        self._shown: Spec | None = None
        by_label = row(self.label, button("Use label", "Rebuild the spec from its label", self._open_label))
        controls = Panel(
            Text(self.title, "title"),
            medium_switch(session),
            self.summary,
            section("Export", row(*self._buttons.values()), self._printing),
            self._projecting,
            section("Use an earlier pattern", open_spec_button(session), by_label),
        )
        self.lay_out(controls, self._captioned)

    def refresh(self) -> None:
        spec, worker = self.session.spec, self.session.worker
        if spec is self._shown:
            return
        self._shown, printed = spec, spec.projector_size is None
        self.summary.say(f"{spec}.")
        self._captioned.say(f"Label: {spec.label}", "muted")
        for widget in (self._buttons[".pdf"], self._buttons[".svg"], self._printing):
            widget.setVisible(printed)
        self._projecting.setVisible(not printed)
        self.preview.show_image(None)
        worker.drop(self)
        worker.run(lambda job: draw_preview(spec, _PREVIEW_PX), self.preview.show_image, lane=self)

    def save(self) -> None:
        export_spec(self.session)

    def _open_label(self) -> None:
        if label := self.label.text().strip():
            open_spec(self.session, label)


def export_spec(session: Session, suffix: str = "") -> None:
    """Ask where to save the session's pattern, by default in the usual format of its medium."""
    spec = session.spec
    stem, usual = ("beam", ".png") if spec.projector_size else ("board", ".pdf")
    suffix = suffix or usual
    if path := session.dialogs.save_file("Export the pattern", suffix[1:].upper(), stem + suffix):
        _export(session, spec, path, overwrite=False)


def _export(session: Session, spec: Spec, path: Path, *, overwrite: bool) -> None:
    def work(job: Job) -> tuple[Path, ...] | SpecExistsError:
        try:
            return sl.export(spec, path, overwrite=overwrite, progress=job.progress)
        except SpecExistsError as refusal:
            return refusal

    def done(written: tuple[Path, ...] | SpecExistsError) -> None:
        if isinstance(written, tuple):
            session.succeeded.emit(f"Saved {' and '.join(map(str, written))}")
        elif session.dialogs.confirm(sentence(str(written)), "Overwrite"):
            _export(session, spec, path, overwrite=True)

    session.worker.run(work, done, title=SAVING)
