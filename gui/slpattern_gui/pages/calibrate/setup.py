"""The Calibrate page's first step: the board, and the lens model."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

from PyQt6.QtWidgets import QLabel, QWidget

from slpattern import Spec
from slpattern_gui.devices.projector import board_for
from slpattern_gui.library import LENS_MODELS, PROJECTOR_STEPS, notation
from slpattern_gui.pages.calibrate.work import Targets
from slpattern_gui.qt import Signal
from slpattern_gui.session import Session
from slpattern_gui.settings import remember_choice
from slpattern_gui.widgets.controls import Text, button, check_box, choice, entry, row
from slpattern_gui.widgets.display_picker import DisplayPicker
from slpattern_gui.widgets.layouts import Form, column, stack
from slpattern_gui.widgets.specs import board_button, open_spec_button
from slpattern_gui.wording import named

_AUTOMATIC = "automatic"
_MEASURES = {
    True: ("Printed cell", "as designed", "The pitch measured on the print, in mm: 9.97, or 9.97x10.02"),
    False: (
        "Diagonal",
        "inches, if known",
        "The screen's diagonal. Distances depend on it, and lenses do not",
    ),
}
"""By whether the board is printed: the name, placeholder and tooltip of what the user can measure on it."""


class Setup(QWidget):
    """Nothing in it comes or goes with the views, so the buttons below it stay under the mouse."""

    edited = Signal()
    """Something that a fit depends on."""

    def __init__(self, session: Session, ask_for_board: Callable[[], object]) -> None:
        super().__init__()
        self._session, self._board = session, session.board
        self.measures: dict[Spec, str] = {}
        """What was typed for each board; it must not pass to another."""
        self.model = choice(
            [_AUTOMATIC, *LENS_MODELS], "Automatic takes the simplest model that the views bear out"
        )
        self.measured = entry("", "")
        self.on_screen = check_box(
            "On a screen", "Use a display of this computer as the board; no print is needed"
        )
        self.known_camera = check_box(
            "Keep the camera as calibrated", "Take the result under Camera as exact"
        )
        self.summary, self._measure = Text(kind="muted"), QLabel()
        steps = partial(session.dialogs.tell, "\n\n".join(PROJECTOR_STEPS))
        self._how = button("How to set up…", "The target and the steps", steps)
        self._open_spec = open_spec_button(session)
        self._projector, self._screen = DisplayPicker(session), DisplayPicker(session, lambda: self._board)
        form = Form({"Lens": self.model})
        form.grid.addRow(self._measure, self.measured)
        self._other_board = board_button(ask_for_board)
        opening = column(row(self._open_spec, self._other_board), self.on_screen, self._how)
        heading = Text("1  Set up", "heading")
        stack(self, heading, self.summary, opening, self._screen, form, self.known_camera, self._projector)
        remember_choice(session.settings, "calibrate/model", self.model)
        self.measured.textEdited.connect(self._note_measure)
        for signal in (self.model.activated, self.measured.textEdited, self.known_camera.clicked):
            signal.connect(self.edited)

    @property
    def state(self) -> object:
        """All here that a fit depends on."""
        return self.model.currentText(), dict(self.measures), self.known_camera.isChecked()

    @property
    def lens_model(self) -> str:
        """As the library names it."""
        return "auto" if self.model.currentText() == _AUTOMATIC else self.model.currentText()

    def designed(self, *, with_beam: bool, live: bool) -> Targets:
        """What a collection that starts now is to look for. Only a `live` camera can see this screen."""
        session = self._session
        if with_beam:
            return Targets(session.target, session.beam)
        on_screen = live and self.on_screen.isChecked()
        return Targets(
            board_for(session.projector.display, session.board) if on_screen else session.target, None
        )

    def show_targets(self, targets: Targets, *, live: bool, fixed: bool, camera_known: bool) -> None:
        """Targets are `fixed` once there are views of them."""
        self._board, with_beam = targets.board, targets.beam is not None
        printed, current = (
            self._board.sheet_count > 0,
            targets == self.designed(with_beam=with_beam, live=live),
        )
        note = "" if current else " The pattern has changed since; start again to take the new one."
        beam = f"\nProjected: {named(targets.beam)}." if targets.beam else ""
        self.summary.say(f"Board: {self._board}.{beam}{note}", "muted" if current else "warning")
        name, placeholder, tip = _MEASURES[printed]
        self._measure.setText(name)
        self.measured.setPlaceholderText(placeholder)
        self.measured.setToolTip(tip)
        if self.measured.text() != (typed := self.measures.get(self._board, "")):
            self.measured.setText(typed)
        for widget in (self._how, self.known_camera):
            widget.setVisible(with_beam)
        self.on_screen.setVisible(live and not with_beam)
        self._screen.setVisible(live and not with_beam and not printed)
        self._projector.setVisible(with_beam and not self._session.is_virtual)
        self.known_camera.setEnabled(camera_known)
        for control in (self._open_spec, self._other_board, self.on_screen):
            control.setEnabled(not fixed)

    def measured_board(self) -> Callable[[], Spec]:
        """Gives the board with what the user has measured on it. For a job, since that may be refused."""
        return partial(_as_measured, self._board, self.measured.text().strip())

    def _note_measure(self, text: str) -> None:
        self.measures[self._board] = text


def _as_measured(board: Spec, text: str) -> Spec:
    if not text:
        return board
    if board.sheet_count:
        return board.measured(notation.parse_pitch_mm(text))
    screen: Any = board.placement
    pixel_mm = (
        notation.parse_number(text.removesuffix("in")) * notation.MM_PER_INCH / math.hypot(*screen.size_px)
    )
    return replace(board, placement=replace(screen, pixel_mm=pixel_mm))
