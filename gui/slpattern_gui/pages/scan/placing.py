"""Saying where the board lies in the room, in order to place the rig."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np
from PyQt6.QtWidgets import QDialog, QDialogButtonBox, QWidget

import slpattern as sl
from slpattern_gui.library import notation
from slpattern_gui.shots import decode_frame
from slpattern_gui.widgets.controls import Text, choice, entry, row
from slpattern_gui.widgets.layouts import Form, stack
from slpattern_gui.worker import Job

CAPTURE, OPEN, FORGET = "Capture", "Open a photograph…", "Remove the place"

_STEPS = (
    "Lay the board at a known place in the room, where the rig's camera sees it. Scans and comparisons are "
    "then given in the room's frame. The directions are those of someone who faces the board and reads it."
)
_DIRECTIONS = ("right", "left", "up", "down", "out", "in")
_USUAL_AXES = ("right", "up", "out")
_ORIGINS = {"The pattern's top-left corner": "corner", "The pattern's centre": "centre"}
_MARGIN_PX, _WIDTH_PX = 14, 520


class PlacingDialog(QDialog):
    """It closes with an `action`."""

    def __init__(self, parent: QWidget, board: sl.Spec, actions: list[str]) -> None:
        super().__init__(parent)
        self.setWindowTitle("Place the rig in the room")
        self._board, self.action = board, ""
        self.axes = [choice(_DIRECTIONS, f"Where the room's {name} points") for name in "xyz"]
        for box, usual in zip(self.axes, _USUAL_AXES, strict=True):
            box.setCurrentText(usual)
        self.origin = choice(_ORIGINS, "The point of the board whose place in the room you know")
        self.offset = [entry("0", f"That point's {name} in the room") for name in "xyz"]
        self.pitch = entry("as designed", "The pitch measured on the print, in mm: 9.97, or 9.97x10.02")
        fields = {
            "x, y and z point": row(*self.axes),
            "Known point": self.origin,
            "Its x, y and z, mm": row(*self.offset),
            "Printed cell": self.pitch,
        }
        self.buttons = QDialogButtonBox(QDialogButtonBox.StandardButton.Cancel)
        for action in actions:
            self.buttons.addButton(action, QDialogButtonBox.ButtonRole.AcceptRole)
        self.buttons.clicked.connect(lambda button: setattr(self, "action", button.text()))
        self.buttons.accepted.connect(self.accept)
        self.buttons.rejected.connect(self.reject)
        layout = stack(self, Text(_STEPS), Text(f"Board: {board}.", "muted"), Form(fields), self.buttons)
        layout.setContentsMargins(*[_MARGIN_PX] * 4)
        self.setMinimumWidth(_WIDTH_PX)

    def placer(self) -> Callable[[Job, sl.Rig, np.ndarray], sl.Placement]:
        """For a job, since what was typed may be refused."""
        designed, pitch = self._board, self.pitch.text().strip()
        offset = [line.text().strip().replace("−", "-") or "0" for line in self.offset]
        options: dict[str, Any] = {
            "axes": ",".join(box.currentText() for box in self.axes),
            "origin": _ORIGINS[self.origin.currentText()],
        }

        def place(job: Job, rig: sl.Rig, image: np.ndarray) -> sl.Placement:
            board = designed.measured(notation.parse_pitch_mm(pitch)) if pitch else designed
            found = decode_frame(job, board, "", image).detections[0]
            return sl.place_rig(rig, found, board, offset_mm=[*map(_signed, offset)], **options)

        return place


def _signed(text: str) -> float:
    size = notation.parse_number(text.removeprefix("-").removeprefix("+"))
    return -size if text.startswith("-") else size
