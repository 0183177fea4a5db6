"""The Compare page's panel."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

from PyQt6.QtCore import QSettings
from PyQt6.QtWidgets import QWidget

from slpattern import Alignment
from slpattern_gui.pages.compare.axes import Tolerances
from slpattern_gui.qt import Signal
from slpattern_gui.scans import Scans, Setup
from slpattern_gui.widgets.controls import Text, button, check_box, entry, row
from slpattern_gui.widgets.layouts import Form, section, stack
from slpattern_gui.widgets.rig_box import describe_rig
from slpattern_gui.widgets.scan_list import ScanPicker
from slpattern_gui.wording import sentence

_NO_RIG = (
    "Without a rig, only meshes can be compared. Open one on the Scan page, or start the virtual camera."
)
_FOLLOW = "Follow the camera"
_TOLERANCES = {"Shifts, mm": ("compare/shifts", "2"), "Angles, °": ("compare/angles", "1")}
"""The key of each in the settings, and its first value."""


class Actions(NamedTuple):
    """What the buttons do."""

    open_reference: Callable[[], object]
    capture_reference: Callable[[], object]
    open_subject: Callable[[], object]
    capture_subject: Callable[[], object]
    follow_or_stop: Callable[[], object]
    save_map: Callable[[], object]
    save_motion: Callable[[], object]
    save_numbers: Callable[[], object]


class Controls(QWidget):
    """From top to bottom, in the order of use."""

    tolerances_changed = Signal()

    def __init__(self, scans: Scans, settings: QSettings, do: Actions) -> None:
        super().__init__()
        self.references = ScanPicker(scans, "The surface to measure from")
        self.subjects = ScanPicker(scans, "The surface to measure")
        self.near = check_box("Guess that it has moved little", "This decides between places that fit alike")
        self.lines = [entry("none", "One number, or three with spaces between them") for _ in _TOLERANCES]
        self._rig, self._details, self._warnings = Text(), Text(kind="muted"), Text(kind="warning")
        self._reference = (
            button("Open…", "A mesh, a photograph, or the first frame of a video", do.open_reference),
            button("Capture", "Scan what the camera sees now, as the reference", do.capture_reference),
        )
        self._subject = (
            button("Open files…", "A mesh or a photograph; or a video to follow", do.open_subject),
            button("Capture once", "Scan what the camera sees now, and compare it", do.capture_subject),
        )
        self._follow = button(
            _FOLLOW, "Compare each frame, and plot the motion", do.follow_or_stop, "primary"
        )
        self._save_map = button("Save map…", "The subject as PLY, with each point's difference", do.save_map)
        self._save_motion = button("Save motion…", "A row of CSV for each frame", do.save_motion)
        self._save_numbers = button(
            "Save numbers…", "The six axes and their matrix, as JSON, a row of CSV or a TFM", do.save_numbers
        )
        for line, (key, first) in zip(self.lines, _TOLERANCES.values(), strict=True):
            line.setText(str(settings.value(key, first)))
            line.textChanged.connect(partial(settings.setValue, key))
            line.textChanged.connect(self.tolerances_changed)
        stack(
            self,
            self._rig,
            section("Reference", self.references, row(*self._reference)),
            section("Subject", self.subjects, row(*self._subject), self.near, self._follow),
            section("Tolerances", Form(dict(zip(_TOLERANCES, self.lines, strict=True)))),
            section(
                "Result",
                row(self._save_numbers, self._save_map),
                self._save_motion,
                self._details,
                self._warnings,
            ),
        )

    @property
    def tolerances(self) -> Tolerances:
        """As they are typed. Raises `InputError`."""
        return Tolerances.parse(*(line.text() for line in self.lines))

    def offer(self, setup: Setup | None, *, camera: bool, idle: bool, ready: bool, following: bool) -> None:
        """Enable what can be done now. `ready` says that there is a reference."""
        self._rig.say(*describe_rig(setup) if setup else (_NO_RIG, "warning"))
        if not idle and any(each.hasFocus() for each in (*self._reference, *self._subject)):
            self.setFocus()  # or Qt would pass it on to a tolerance, which a stray key would then replace
        for widget in (self.references, self._reference[0]):
            widget.setEnabled(idle)
        for other in (self.subjects, self._subject[0], self.near):
            other.setEnabled(idle and ready)
        for opening, capture in (self._reference, self._subject):
            capture.setEnabled(camera and opening.isEnabled())
        self._follow.setText("Stop" if following else _FOLLOW)
        self._follow.setEnabled(following or (idle and ready and camera))

    def show_result(self, found: Alignment | None, *, recorded: bool) -> None:
        self._save_map.setEnabled(bool(found))
        self._save_numbers.setEnabled(bool(found))
        self._save_motion.setEnabled(recorded)
        self._details.say("" if found is None else _describe(found))
        self._warnings.say("\n".join(map(sentence, found.warnings if found else ())))


def _describe(found: Alignment) -> str:
    """What the six numbers rest on, or why there are none."""
    if not found:
        return sentence(f"No result: {found.reason}")
    point = ", ".join(f"{each:z.0f}" for each in found.about_mm)
    return (
        f"{found.overlap:.0%} overlaps, {found.rms_mm:.2f} mm apart (RMS). {found.subject} "
        f"It turned about ({point}) mm, by rx first, and that point shifted."
    )
