"""The rig, the pattern and the projector, as the pages that scan need them."""

from __future__ import annotations

from functools import partial
from pathlib import Path

from PyQt6.QtWidgets import QWidget

from slpattern import InputError, Rig, load_calibration
from slpattern_gui.devices.virtual import virtual_rig
from slpattern_gui.library import notation
from slpattern_gui.scans import Setup
from slpattern_gui.session import RIG_KEY, Session
from slpattern_gui.settings import remember_switch
from slpattern_gui.widgets.controls import Text, button, check_box, row
from slpattern_gui.widgets.display_picker import DisplayPicker
from slpattern_gui.widgets.layouts import stack
from slpattern_gui.widgets.specs import ask_for_calibration, open_spec_button
from slpattern_gui.wording import named

NO_RIG = "There is no rig yet. Calibrate a projector, open a rig, or start the virtual camera."


class RigBox(QWidget):
    """It stands on the Scan page, and Compare goes by it too."""

    def __init__(self, session: Session) -> None:
        super().__init__()
        self._session = session
        self.rig_text, self._beam = Text(), Text(kind="muted")
        self._display = DisplayPicker(session)
        self.true_rig = check_box(
            "Use the virtual camera's true rig",
            "Or else the one that you have calibrated, mended or placed",
            checked=True,
        )
        self.switch_on = check_box(
            "Project for the capture", "Leave it off if another device feeds the projector", checked=True
        )
        remember_switch(session.settings, "scan/project", self.switch_on)
        self.true_rig.toggled.connect(session.changed)
        opening = row(
            button(
                "Open rig…",
                "A rig.yaml, from here or from another program",
                partial(ask_for_calibration, session),
            ),
            open_spec_button(session),
        )
        stack(self, self.rig_text, self.true_rig, self._beam, opening, self._display, self.switch_on)
        if remembered := session.settings.value(RIG_KEY):
            self._open_remembered(Path(str(remembered)))

    @property
    def for_files(self) -> Setup | None:
        """The rig that was last calibrated or opened, with the projected pattern."""
        session = self._session
        if session.rig is None:
            return self._practised
        return Setup(session.rig, session.beam, session.rig_name)

    @property
    def for_camera(self) -> Setup | None:
        """The same for the camera that is running."""
        session = self._session
        if not session.is_virtual:
            return self.for_files if session.rig else None
        if self._practised and not self.true_rig.isChecked():
            return self._practised
        return Setup(virtual_rig(session.beam.projector_size), session.beam, "the virtual rig", virtual=True)

    @property
    def in_use(self) -> Setup | None:
        """That of the camera if one is running, or else that of files."""
        return self.for_camera if self._session.feed.source else self.for_files

    @property
    def _practised(self) -> Setup | None:
        rig = self._session.practice_rig
        return Setup(rig, self._session.beam, "your own virtual rig", virtual=True) if rig else None

    def refresh(self) -> None:
        session = self._session
        self.rig_text.say(*describe_rig(self.in_use))
        self._beam.say(f"Pattern: {named(session.beam)}.")
        self.true_rig.setVisible(session.is_virtual and session.practice_rig is not None)
        for widget in (self._display, self.switch_on):
            widget.setVisible(not session.is_virtual)

    def _open_remembered(self, path: Path) -> None:
        """It may take longer than one that is named on the command line, and must not replace that."""

        def use(rig: object) -> None:
            if self._session.rig is None and isinstance(rig, Rig):
                self._session.use_rig(rig, path)

        self._session.worker.run(
            lambda job: load_calibration(path), use, lane=self, failed=lambda message: None
        )


def describe_rig(setup: Setup | None) -> tuple[str, str]:
    """A text, and its kind."""
    if setup is None:
        return NO_RIG, "warning"
    rig = setup.rig
    camera, projector = (notation.format_size(each.size) for each in (rig.camera, rig.projector))
    place = "" if rig.room_from_camera is None else " It is placed in the room."
    if setup.beam.projector_size != rig.projector.size:
        return (
            f"The pattern does not fit {setup.rig_name}, whose projector has {projector} pixels. "
            "Open the rig's own pattern, or calibrate the projector again.",
            "warning",
        )
    return (
        f"With {setup.rig_name}: camera {camera}, projector {projector}, "
        f"{rig.baseline_mm:.0f} mm apart.{place}",
        "muted",
    )


def required(setup: Setup | None) -> Setup:
    """For a job: one that can scan."""
    if setup is None:
        raise InputError("there is no rig yet. Calibrate a projector, or open a rig")
    return setup.checked()
