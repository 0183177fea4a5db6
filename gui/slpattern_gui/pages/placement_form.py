"""The fields that say where a pattern goes and how large its cells are."""

from __future__ import annotations

from PyQt6.QtCore import QSignalBlocker
from PyQt6.QtWidgets import QLabel, QWidget

from slpattern.pattern import cells, notation, sheets
from slpattern.pattern.design import MEMBERS
from slpattern.pattern.pattern import DEFAULT_MARK
from slpattern.pattern.placement import DEFAULT_MARGIN_MM, Frame, Paper
from slpattern.pattern.spec import Spec
from slpattern_gui.drafts import Draft, Recipe
from slpattern_gui.qt import Signal
from slpattern_gui.session import BEAM_MEMBER, Medium
from slpattern_gui.widgets.controls import choice, count, entry, row, set_text
from slpattern_gui.widgets.layouts import Form

_AUTOMATIC = "Automatic"
_WAYS = {"Portrait": False, "Landscape": True}
_PROJECTORS = ("1024×768", "1280×720", "1280×800", "1920×1080", "1920×1200", "3840×2160")
_USUAL_MM = (2, 3, 4, 5, 6, 8, 10, 12, 15, 20, 25, 30, 40, 50)
_COUNT_TIP = (
    "The number of {}. Left empty, the pattern fills its room; a board too large for the paper is tiled"
)


class PlacementForm(Form):
    """For one medium. Every field takes text as people type it, and the library judges it."""

    edited = Signal()

    def __init__(self, medium: Medium) -> None:
        self.medium = medium
        on_paper = medium is Medium.PAPER
        if on_paper:
            ground = choice(notation.PAPERS_MM, "A name, or a size such as 500x700 or 13x19in", editable=True)
            sizes = [f"{size} mm" for size in _USUAL_MM]
        else:
            ground = choice(_PROJECTORS, "The projector's own resolution, in pixels", editable=True)
            sizes = [f"{size} px" for size in cells.ROUND_PX]
        self.ground = ground
        self.way = choice(_WAYS, "Which way up the paper is")
        self.cell = choice([_AUTOMATIC, *sizes], "The side of a cell; choose one or type any", editable=True)
        self.cols, self.rows = (entry("fill", _COUNT_TIP.format(name)) for name in ("columns", "rows"))
        self.member = count((0, MEMBERS - 1), "Patterns that are in one view together need different members")
        self.mark = entry("1/3", "The diameter of the round marks, as a share of a cell")
        self.margin = entry(f"{DEFAULT_MARGIN_MM:g} mm", "What the printer leaves blank at the paper's edge")
        fields: dict[str, QWidget] = {"Paper": ground, "Way up": self.way} if on_paper else {"Size": ground}
        fields |= {"Cell": self.cell, "Cells": row(self.cols, QLabel("×"), self.rows)}
        fields |= {"Member": self.member, "Mark": self.mark} | ({"Margin": self.margin} if on_paper else {})
        super().__init__(fields)
        for box in (self.ground, self.way, self.cell):
            box.currentTextChanged.connect(self.edited)
        for line in (self.cols, self.rows, self.mark, self.margin):
            line.textChanged.connect(self.edited)
        self.member.valueChanged.connect(self.edited)

    def draft(self, recipe: Recipe | None) -> Draft:
        """What the fields say now."""
        cell = self.cell.currentText()
        return Draft(
            medium=self.medium,
            ground=self.ground.currentText(),
            cell="" if cell == _AUTOMATIC else cell,
            cols=self.cols.text(),
            rows=self.rows.text(),
            member=self.member.value(),
            mark=self.mark.text(),
            margin=self.margin.text(),
            landscape=_WAYS[self.way.currentText()],
            recipe=recipe,
        )

    def leave_size_open(self) -> None:
        """For another array, which the old cell and crop are unlikely to suit."""
        with QSignalBlocker(self):
            set_text(self.cell, _AUTOMATIC)
            self.cols.clear()
            self.rows.clear()

    def show_spec(self, spec: Spec) -> None:
        """Fill the fields with what makes this spec."""
        place, pattern = spec.placement, spec.pattern
        member = pattern.construction.get("member")
        with QSignalBlocker(self):
            fitting = self._show_paper(place) if isinstance(place, Paper) else self._show_projector(place)
            for line, given, full in zip((self.cols, self.rows), spec.cells, fitting, strict=True):
                line.setText("" if given == full and member is not None else str(given))
            self.member.setValue(BEAM_MEMBER * self.medium if member is None else member)
            self.mark.setText("" if pattern.mark == DEFAULT_MARK else repr(pattern.mark))

    def _show_paper(self, paper: Paper) -> tuple[int, int]:
        width, height = paper.size_mm
        set_text(self.ground, notation.paper_name(paper.size_mm) or notation.format_size(paper.size_mm))
        set_text(self.cell, f"{notation.format_number(paper.cell_mm)} mm")
        self.way.setCurrentIndex(int(width > height))
        usual = paper.margin_mm == DEFAULT_MARGIN_MM
        self.margin.setText("" if usual else f"{notation.format_number(paper.margin_mm)} mm")
        return cells.cells_that_fit(sheets.room_mm(paper.size_mm, paper.margin_mm), paper.cell_mm)

    def _show_projector(self, projector: Frame) -> tuple[int, int]:
        set_text(self.ground, notation.format_size(projector.size_px))
        set_text(self.cell, f"{projector.cell_px} px")
        return cells.cells_that_fit(projector.size_px, projector.cell_px)
