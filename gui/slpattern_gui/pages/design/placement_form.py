"""The fields that say where a pattern goes and how large its cells are."""

from __future__ import annotations

from typing import Any

from PyQt6.QtCore import QSignalBlocker
from PyQt6.QtWidgets import QComboBox, QLabel, QLineEdit, QWidget

from slpattern import Spec
from slpattern_gui.drafts import FIELD_NAMES
from slpattern_gui.library import options
from slpattern_gui.qt import Signal
from slpattern_gui.session import BEAM_MEMBER
from slpattern_gui.widgets.controls import choice, entry, row, set_text
from slpattern_gui.widgets.layouts import Form

GROUNDS = {
    "paper": "A name, or a size such as 500x700 or 13x19in",
    "screen": "The screen's own resolution, in pixels",
    "projector": "The projector's own resolution, in pixels",
}
"""What a pattern can lie on, by the name of the option that gives its size."""

_AUTOMATIC = "Automatic"
_WAYS = ("Portrait", "Landscape")
_COUNT_TIP = (
    "The number of {}. Left empty, the pattern fills its room; a board too large for the paper is tiled"
)


class PlacementForm(Form):
    """For one of `GROUNDS`. Every field takes text as people type it, and the library judges it."""

    edited = Signal()

    def __init__(self, ground: str) -> None:
        cell = "cell_mm" if ground == "paper" else "cell_px"
        self.ground = choice(options.CHOICES[ground], GROUNDS[ground], editable=True)
        self.way = choice(_WAYS, "Which way up the paper is")
        self.cell = choice(
            [_AUTOMATIC, *options.CHOICES[cell]], "The side of a cell; choose one or type any", editable=True
        )
        self.cols, self.rows = (entry("fill", _COUNT_TIP.format(name)) for name in ("columns", "rows"))
        self.member = choice(
            options.CHOICES["member"], "Patterns that are in one view together need different members"
        )
        self.mark = entry(options.DEFAULTS["mark"], "The diameter of the round marks, as a share of a cell")
        self.margin = entry(options.DEFAULTS["margin_mm"], "What the printer leaves blank at the edge")
        self.pixel = entry("or the diagonal", "The distance between the screen's pixels")
        self.diagonal = entry("inches", "The screen's diagonal, in place of its pixel")
        self._typed: dict[str, QComboBox | QLineEdit] = {ground: self.ground}
        self._typed |= {"pixel_mm": self.pixel, "diagonal_in": self.diagonal} if ground == "screen" else {}
        self._typed |= {cell: self.cell, "cols": self.cols, "rows": self.rows, "mark": self.mark}
        self._typed |= {"margin_mm": self.margin} if ground == "paper" else {}
        self.filled = False
        self._on_paper, self._usual_member = ground == "paper", BEAM_MEMBER * (ground == "projector")
        super().__init__(self._rows())
        for field in (*self._typed.values(), self.way, self.member):
            changed = field.currentTextChanged if isinstance(field, QComboBox) else field.textChanged
            changed.connect(self.edited)
        self.pixel.textEdited.connect(self.diagonal.clear)
        self.diagonal.textEdited.connect(self.pixel.clear)

    @property
    def fields(self) -> dict[str, Any]:
        """What the form says now, as the library's options."""
        texts = {
            name: field.currentText() if isinstance(field, QComboBox) else field.text()
            for name, field in self._typed.items()
        }
        chosen = {name: "" if text == _AUTOMATIC else text for name, text in texts.items()}
        way = {"landscape": bool(self.way.currentIndex())} if self._on_paper else {}
        return {**chosen, **way, "member": self.member.currentIndex()}

    def show_spec(self, spec: Spec) -> None:
        """Fill the fields with what makes this spec."""
        given, self.filled = options.options_of(spec), True
        with QSignalBlocker(self):
            for name, field in self._typed.items():
                if isinstance(field, QComboBox):
                    set_text(field, given[name])
                else:
                    field.setText(given.get(name, ""))
            self.way.setCurrentIndex(int(given.get("landscape", False)))
            self.member.setCurrentIndex(given.get("member", self._usual_member))

    def _rows(self) -> dict[str, QWidget]:
        rows: dict[str, QWidget] = {}
        for name, field in self._typed.items():
            if name == "cols":
                rows |= {"Cells": row(self.cols, QLabel("×"), self.rows), "Member": self.member}
            elif name != "rows":
                rows[FIELD_NAMES[name]] = field
            if name == "paper":
                rows["Way up"] = self.way
        return rows


def ground_of(spec: Spec) -> str:
    """Which of `GROUNDS` a spec lies on."""
    return "projector" if spec.projector_size else "paper" if spec.sheet_count else "screen"
