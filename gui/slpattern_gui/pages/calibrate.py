"""The page on which a camera, or a camera and a projector, are calibrated."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path

from PyQt6.QtCore import Qt
from PyQt6.QtGui import QKeySequence, QShortcut

import slpattern as sl
from slpattern import Pattern, Spec
from slpattern_gui.collection import Collection, Targets, calibrate, flaw, views_in_files
from slpattern_gui.devices.capture import capture_lit
from slpattern_gui.devices.virtual import Scene
from slpattern_gui.library import CALIBRATION_FORMATS, LENS_MODELS, PROJECTOR_STEPS, Calibration, notation
from slpattern_gui.pages.camera_page import CameraPage
from slpattern_gui.pages.findings import FORMAT_NAMES, Findings
from slpattern_gui.pages.page import Unsaved
from slpattern_gui.session import Session
from slpattern_gui.settings import remember_choice
from slpattern_gui.shots import Shot, compile_decoder, decode_frame
from slpattern_gui.widgets.controls import Switch, Text, button, check_box, choice, entry, row
from slpattern_gui.widgets.display_picker import DisplayPicker
from slpattern_gui.widgets.layouts import Form, Panel, column, section
from slpattern_gui.widgets.shot_list import ShotList
from slpattern_gui.widgets.specs import open_spec_button
from slpattern_gui.wording import counted
from slpattern_gui.worker import Job

_KINDS = {
    "Camera": "A camera by itself",
    "Projector": "A projector and a camera that are fixed to one another",
}
_STEPS = {
    "view": "Take about ten, with the flat board tilted a different way in each, and out to the corners.",
    "pose": "Rest the board in the beam, a different way each time. Capture switches the projector for you.",
}


class CalibratePage(CameraPage):
    """The camera and the projector each have a collection, so switching between them loses nothing."""

    title = "Calibrate"
    tip = "Measure a camera, or a camera and a projector together"
    icon = "M12 5a7 7 0 1 0 0.01 0z M12 10a2 2 0 1 0 0.01 0z M12 2v4 M12 18v4 M2 12h4 M18 12h4"

    def __init__(self, session: Session) -> None:
        super().__init__(session)
        self.collections = (
            Collection(Targets(session.board, None)),
            Collection(Targets(session.board, session.beam)),
        )
        self.kind = Switch(_KINDS)
        self.model = choice(LENS_MODELS, "Pinhole suits most lenses, rational wide ones, fisheye the widest")
        self.measured = entry("as designed", "The pitch measured on the print, in mm: 9.97, or 9.97x10.02")
        self.list = ShotList("Click a view to see its corners; Delete drops it")
        self.findings = Findings(session, self._calibrate, self.save)
        self._pitches: dict[Spec, str] = {}
        """What was typed as the measured pitch of each board; it must not pass to another."""
        self._targets, self._steps = Text(kind="muted"), Text(kind="muted")
        self._collect = Text(kind="heading")
        self._open_spec, self._display = open_spec_button(session), DisplayPicker(session)
        self._known_camera = check_box(
            "Keep the camera as calibrated", "Take the camera's calibration as exact"
        )
        steps = "\n\n".join(PROJECTOR_STEPS)
        self._how = button("How to set up…", "The target and the steps", lambda: session.dialogs.tell(steps))
        self._capture = self.capture_button("Capture", "Add what the camera sees now")
        self._add = self.files_button("Add images…", "Add photographs or a video")
        self._drop = button("Drop", "Remove the selected view (Delete)", self._drop_selected)
        self._restart = button("Start again", "Remove all views", self._start_again)
        self._lay_out()
        self._connect()
        self._show_collection()

    @property
    def collection(self) -> Collection:
        """The one in view."""
        return self.collections[self.kind.index]

    @property
    def pattern(self) -> Pattern:
        return self.collection.targets.board.pattern

    @property
    def scene(self) -> Scene:
        return Scene(self.collection.targets.board, self.collection.targets.beam)

    @property
    def unsaved(self) -> list[Unsaved]:
        lost = [counted(len(each.views), each.noun) for each in self.collections if not each.saved]
        return [Unsaved(f"{each} whose calibration is not saved", self.save) for each in lost]

    def refresh(self) -> None:
        self._follow_design()
        collection, idle = self.collection, not self.busy
        targets, views = collection.targets, collection.views
        self._collect.say(f"2  Collect {collection.noun}s" + (f" ({len(views)})" if views else ""))
        self._steps.say("" if views else _STEPS[collection.noun])
        self._how.setVisible(targets.beam is not None and not views)
        self._open_spec.setVisible(not views)
        self._display.setVisible(targets.beam is not None and not self.session.is_virtual)
        self._known_camera.setVisible(targets.beam is not None and self.collections[0].result is not None)
        for widget in (self.kind, self.model, self.measured, self._known_camera, self._add):
            widget.setEnabled(idle)
        self._capture.setEnabled(idle and self.session.feed.source is not None)
        self._drop.setEnabled(idle and self.list.selected is not None)
        self._restart.setEnabled(idle and bool(views))
        self.findings.calibrate.setEnabled(idle and bool(views) and collection.result is None)

    def capture(self) -> None:
        if self.session.feed.source:
            collection = self.collection
            work = partial(
                self._take_view, collection.targets, f"{collection.noun} {collection.numbered + 1}"
            )
            self.start("Capturing. Keep the board still", work, self._add_captured)

    def open_files(self, paths: Sequence[Path]) -> None:
        targets = self.collection.targets
        self.start("Decoding", lambda job: views_in_files(job, targets, paths), self._add_opened)

    def save(self) -> None:
        collection = self.collection
        if (result := collection.result) is None:
            return
        kind = FORMAT_NAMES[self.findings.format.currentText()]
        kind, name = (
            ("opencv", "rig.yaml") if collection.targets.beam else (kind, CALIBRATION_FORMATS[kind][1])
        )

        def mark_saved() -> None:
            collection.saved |= collection.result is result
            if hasattr(result, "rig") and path:
                self.session.use_rig(result.rig, path)

        if path := self.session.dialogs.save_file("Save the calibration", "Calibrations", name):
            self.write(path, lambda job: sl.save_calibration(path, result, format=kind), mark_saved)

    def go_live(self) -> None:
        self.list.clearSelection()
        super().go_live()

    def _lay_out(self) -> None:
        setup = Form({"Lens": self.model, "Printed cell": self.measured})
        controls = Panel(
            Text(self.title, "title"),
            self.kind,
            section("1  Set up", self._targets, row(self._open_spec, self._how), setup, self._known_camera),
            self._display,
            column(self._collect, self._steps, row(self._add, self._capture), self.list),
            row(self._drop, self._restart),
        )
        self.lay_out(controls, self.captioned, self.findings, titles=("Views", "Result"))

    def _connect(self) -> None:
        remember_choice(self.session.settings, "calibrate/model", self.model)
        self.kind.chosen.connect(self._show_collection)
        self.kind.chosen.connect(self.session.changed)
        self.list.picked.connect(self.hold)
        self.measured.textEdited.connect(self._note_pitch)
        for signal in (self.model.currentIndexChanged, self.measured.textEdited, self._known_camera.toggled):
            signal.connect(self._discard_fit)
        delete = QShortcut(QKeySequence.StandardKey.Delete, self.list)
        delete.setContext(Qt.ShortcutContext.WidgetShortcut)
        delete.activated.connect(self._drop.click)

    def _follow_design(self) -> None:
        """An empty collection takes the session's patterns; one with views keeps its own, and says so."""
        collection = self.collection
        designed = Targets(self.session.board, collection.targets.beam and self.session.beam)
        if not self.busy and not collection.views:
            collection.targets = designed
        board, current = collection.targets.board, collection.targets == designed
        note = "" if current else " The design has changed since; “Start again” takes the new one."
        self._targets.say(f"Board: {board}.{note}", "muted" if current else "warning")
        if self.measured.text() != (pitch := self._pitches.get(board, "")):
            self.measured.setText(pitch)

    def _note_pitch(self, text: str) -> None:
        self._pitches[self.collection.targets.board] = text

    def _take_view(self, targets: Targets, name: str, job: Job) -> Shot:
        if targets.beam is None:
            shot = decode_frame(job, targets.board.pattern, name, self.session.feed.next_frame(job))
            return replace(shot, detections=shot.detections[:1])
        off, on = capture_lit(self.session, job, targets.beam, lights=(False, True))
        compile_decoder(job)
        return Shot.of(name, sl.decode_pair(off, on, targets.board, targets.beam), on)

    def _add_captured(self, view: Shot) -> None:
        self.collection.numbered += not flaw(view)
        self._add_views([view])
        self.go_live()

    def _add_opened(self, views: Sequence[Shot]) -> None:
        known = {view.name for view in self.collection.views}
        self._add_views([view for view in views if view.name not in known])
        if not self.session.feed.source:
            self.list.setCurrentRow(self.list.count() - 1)

    def _add_views(self, views: Sequence[Shot]) -> None:
        if usable := [view for view in views if not flaw(view)]:
            self._change(self.collection.views + usable)
            self.list.scrollToBottom()
        self.report_errors(list(filter(None, map(flaw, views))))

    def _drop_selected(self) -> None:
        self._change([view for view in self.collection.views if view is not self.list.selected])

    def _start_again(self) -> None:
        collection = self.collection
        question = f"Starting again loses {counted(len(collection.views), collection.noun)}."
        if collection.saved or self.session.dialogs.confirm(question, "Start again"):
            collection.numbered = 0
            self._change([])
            self.session.changed.emit()

    def _discard_fit(self) -> None:
        if self.collection.result:
            self._change(self.collection.views)

    def _change(self, views: list[Shot]) -> None:
        self.collection.change(views)
        self._show_collection()

    def _calibrate(self) -> None:
        targets, views = self.collection.targets, self.collection.views
        model, known = self.model.currentText(), self.collections[0].result
        pitch = self.measured.text().strip()
        camera = known.camera if known and self._known_camera.isChecked() else None

        def work(job: Job) -> Calibration:
            board = targets.board.measured(notation.parse_pitch_mm(pitch)) if pitch else targets.board
            return calibrate(job, replace(targets, board=board), views, model, camera)

        self.start("Calibrating", work, self._take_result)

    def _take_result(self, result: Calibration) -> None:
        self.collection.result = result
        self._show_collection()
        if hasattr(result, "rig"):
            self.session.use_rig(result.rig, None)

    def _show_collection(self) -> None:
        self.list.replace(self.collection.views, self.collection.remarks())
        self.findings.show_collection(self.collection)
        self.refresh()
