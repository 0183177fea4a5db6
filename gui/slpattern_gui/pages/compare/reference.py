"""The reference's map, and what the user marks on it."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from slpattern import Tracker, align
from slpattern_gui.library import Alignment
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
    """A surface with the user's marks. Outlines are (N, 2) pixels of its map."""

    scan: Scan
    depth: Map
    outline: np.ndarray | None = None
    height_outline: np.ndarray | None = None
    about_mm: np.ndarray | None = None

    def align(self, moving: AnyShape, *, near: bool) -> Alignment:
        """For a job. With `near`, the guess is that nothing has moved."""
        guess, region = np.eye(4) if near else None, self._inside(self.outline)
        return align(self.depth.image.shape, moving, guess=guess, region=region, about_mm=self.about_mm)

    def tracker(self, setup: Setup) -> Tracker:
        """For a job."""
        return Tracker(
            setup.scanner,
            self.depth.image.shape,
            region=self._inside(self.outline),
            height_region=self._inside(self.height_outline),
            about_mm=self.about_mm,
        )

    def _inside(self, outline: np.ndarray | None) -> np.ndarray | None:
        return None if outline is None else self.depth.image.inside(outline)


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
            self.reference = replace(self.reference, **{self._field: value})
            self._refresh()
            self.marked.emit()

    def _refresh(self) -> None:
        reference, tool = self.reference, self.tool.currentText()
        usable = reference is not None and not self._locked
        self.view.drawing = usable and tool != _PIVOT
        self.view.show_outlines(
            *((reference.outline, reference.height_outline) if reference else (None, None))
        )
        self.view.show_marks(
            np.reshape([] if reference is None or reference.about_mm is None else reference.about_mm, (-1, 3))
        )
        self.tool.setEnabled(usable)
        self._clear.setEnabled(usable and getattr(reference, self._field) is not None)
        self.say(_TOOLS[tool] if usable else "Stop to change the marks." if reference else "", "muted")
