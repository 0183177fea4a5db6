"""The reference's map, and what the user marks on it."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from slpattern import Alignment, Tracker, align
from slpattern_gui.project.contents import Marks
from slpattern_gui.qt import Signal
from slpattern_gui.scans import AnyShape, Scan, Setup
from slpattern_gui.views.surfaces.colour_scale import ColourBar, over_bar
from slpattern_gui.views.surfaces.map_view import Map, MapView
from slpattern_gui.views.surfaces.pointer import Pick
from slpattern_gui.widgets.controls import button, choice, keep_room
from slpattern_gui.widgets.layouts import Captioned

_PLACEHOLDER = (
    "Click “Start camera” and then “Capture” for a reference, or drop a scan or a mesh here.\n\n"
    "With no hardware, the virtual camera has a subject that can be moved and can breathe."
)
_TOOLS = {
    "Region": "Drag round the part to follow, or across it for a rectangle. Walls are left out anyway.",
    "Height region": "Drag round the part whose height is plotted, such as a belly. "
    "By default it is the subject.",
    "Pivot": "Click the point whose shift is given. By default it is the subject's centre.",
}
_REGION, _HEIGHT, _PIVOT = _TOOLS
_TOOL_PX = 124


@dataclass(frozen=True, eq=False)
class Reference:
    """A surface with the user's marks."""

    scan: Scan
    depth: Map
    marks: Marks

    def align(self, moving: AnyShape, *, near: bool) -> Alignment:
        """For a job. With `near`, the guess is that nothing has moved."""
        guess, region = np.eye(4) if near else None, self._inside(self.marks.outline)
        return align(self.depth.image.shape, moving, guess=guess, region=region, about_mm=self.marks.about_mm)

    def tracker(self, setup: Setup) -> Tracker:
        """For a job."""
        return Tracker(
            setup.scanner,
            self.depth.image.shape,
            region=self._inside(self.marks.outline),
            height_region=self._inside(self.marks.height_outline),
            about_mm=self.marks.about_mm,
        )

    def _inside(self, outline: list[tuple[float, float]] | None) -> np.ndarray | None:
        return self.depth.image.inside(np.array(outline)) if outline else None


class ReferencePane(Captioned):
    """A tool says what the mouse marks."""

    marked = Signal()

    def __init__(self) -> None:
        view, bar = MapView(_PLACEHOLDER), ColourBar()
        tool = choice(_TOOLS, "What the mouse marks on the reference")
        tool.setFixedWidth(_TOOL_PX)
        clear = button("Clear", "Take this mark away", lambda: self._mark(None))
        super().__init__(over_bar(view, bar), tool, clear)
        self.view, self._bar, self.tool, self._clear = view, bar, tool, clear
        self.reference: Reference | None = None
        self._locked = False
        keep_room(self.caption)
        tool.currentIndexChanged.connect(self._refresh)
        view.outlined.connect(self._mark)
        view.pointer.clicked.connect(self._click)
        self._refresh()

    def show_reference(self, reference: Reference | None, *, why_not: str = "") -> None:
        self.reference, self.view.placeholder = reference, why_not or _PLACEHOLDER
        self.view.show_map(reference.depth if reference else None)
        self._bar.show_scale(reference.depth.scale if reference else None)
        self._refresh()

    def lock(self, locked: bool) -> None:
        """The marks hold for a whole record."""
        if locked != self._locked:
            self._locked = locked
            self._refresh()

    @property
    def _field(self) -> str:
        return {_REGION: "outline", _HEIGHT: "height_outline", _PIVOT: "about_mm"}[self.tool.currentText()]

    def _click(self, pick: Pick | None) -> None:
        if pick and self.tool.currentText() == _PIVOT:
            self._mark(pick.point_mm)

    def _mark(self, value: Any) -> None:
        if self.reference and not self._locked:
            marks = replace(self.reference.marks, **{self._field: None if value is None else value.tolist()})
            self.reference = replace(self.reference, marks=marks)
            self._refresh()
            self.marked.emit()

    def _refresh(self) -> None:
        reference, tool = self.reference, self.tool.currentText()
        usable = reference is not None and not self._locked
        self.view.drawing = usable and tool != _PIVOT
        marks = reference.marks if reference else Marks()
        self.view.show_outlines(
            *(np.array(each) if each else None for each in (marks.outline, marks.height_outline))
        )
        self.view.show_marks(np.reshape(marks.about_mm or [], (-1, 3)))
        self.tool.setEnabled(usable)
        self._clear.setEnabled(usable and getattr(marks, self._field) is not None)
        self.say(_TOOLS[tool] if usable else "Stop to change the marks." if reference else "", "muted")
