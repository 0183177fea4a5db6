"""The Scan page's large pane: the surface, its depth map and the photograph."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from PyQt6.QtCore import QSettings
from PyQt6.QtWidgets import QLabel, QTabWidget, QWidget

from slpattern import InputError, Mesh, Surface
from slpattern_gui.library import notation
from slpattern_gui.qt import Signal
from slpattern_gui.settings import remember_choice
from slpattern_gui.views.surfaces.colour_scale import ColourBar, over_bar
from slpattern_gui.views.surfaces.map_view import Map, MapView
from slpattern_gui.views.surfaces.model import Model
from slpattern_gui.views.surfaces.model_view import ModelView
from slpattern_gui.views.surfaces.pointer import Pick
from slpattern_gui.views.surfaces.range_image import RangeImage
from slpattern_gui.widgets.controls import choice, entry, row
from slpattern_gui.widgets.layouts import Captioned, stack
from slpattern_gui.wording import counted

DepthRange = tuple[float, float]
WHOLE: DepthRange = (-math.inf, math.inf)

_PLACEHOLDER = (
    "Click “Start camera” and then “Capture”, or drop photographs, a video or a mesh here.\n\n"
    "With no hardware, the virtual camera lets you try everything."
)
_BY_DEPTH, _PLAIN, _OWN = "Depth colours", "Plain", "Own colours"
_HOW_TO_MOVE = "Drag to turn the surface, with Shift to move it; the wheel zooms."
_HOW_TO_READ = "Point at the map to read its depth; the wheel zooms."
_INSET_PX, _ENTRY_PX, _OPTIONS_PX = 12, 84, 520


@dataclass(frozen=True, eq=False)
class Views:
    """All that is shown of one surface."""

    model: Model
    depth: Map

    @classmethod
    def of(cls, shape: Surface | Mesh) -> Views | None:
        """For a job."""
        return cls(Model.of(shape), Map.of_depth(RangeImage.of(shape))) if shape else None


def cut(shape: Surface | Mesh, depth_range: DepthRange) -> Surface | Mesh:
    """The part in a range of depth."""
    near, far = depth_range
    if depth_range == WHOLE:
        return shape
    return shape.within(near, far) if isinstance(shape, Mesh) else shape.within(max(near, 0), far)


def summary(shape: Surface | Mesh) -> str:
    """The size of a surface, or why there is none."""
    if isinstance(shape, Surface):
        return str(shape)
    if not shape:
        return "No point lies in the range of depth."
    sides = " × ".join(f"{side:,.4g}" for side in np.ptp(shape.points_mm, axis=0))
    triangles = f" and {counted(len(shape.triangles), 'triangle')}" * bool(len(shape.triangles))
    return f"{counted(len(shape), 'point')}{triangles}, {sides} mm in size."


class Viewer(QWidget):
    """Two clicks on the surface, in either view, measure a distance."""

    range_changed = Signal()

    def __init__(self, photograph: QWidget, settings: QSettings) -> None:
        super().__init__()
        self.model_view, self.map_view = ModelView(_PLACEHOLDER), MapView(_PLACEHOLDER)
        self._views: Views | None = None
        self._marks: list[np.ndarray] = []
        self._bars = ColourBar(), ColourBar()
        self.panes = [
            Captioned(over_bar(view, bar))
            for view, bar in zip((self.model_view, self.map_view), self._bars, strict=True)
        ]
        self.tabs = QTabWidget()
        for title, tab in zip(("Surface", "Depth map", "Photograph"), (*self.panes, photograph), strict=True):
            self.tabs.addTab(tab, title)
        self.colours = choice([_BY_DEPTH, _PLAIN, _OWN], "How the surface is coloured")
        self.near = entry("nearest", "Leave out what is nearer, in the views and in saved surfaces")
        self.far = entry("farthest", "Leave out what is farther, such as the wall")
        remember_choice(settings, "scan/colours", self.colours)
        self.colours.currentIndexChanged.connect(self._paint)
        for line in (self.near, self.far):
            line.setFixedWidth(_ENTRY_PX)
            line.textChanged.connect(self.range_changed)
        for view in (self.model_view, self.map_view):
            view.pointer.moved.connect(self._read_out)
            view.pointer.clicked.connect(self._mark)
        options = row(QLabel("Depth from"), self.near, QLabel("to"), self.far, QLabel("mm   "), self.colours)
        options.setMaximumWidth(_OPTIONS_PX)
        options.setContentsMargins(_INSET_PX, 0, _INSET_PX, _INSET_PX // 2)
        stack(self, self.tabs, options).setSpacing(0)

    @property
    def depth_range(self) -> DepthRange:
        """As it is typed. Raises `InputError`."""
        texts = (line.text().strip() for line in (self.near, self.far))
        near, far = (notation.parse_mm(text) if text else end for text, end in zip(texts, WHOLE, strict=True))
        if not max(near, 0) < far:
            raise InputError(f"the range of depth must end beyond its start, not at {far:g} mm")
        return near, far

    def show_views(self, views: Views | None, *, why_not: str = "") -> None:
        """Of a surface; or words in their place."""
        self._views = views
        self.map_view.show_map(views.depth if views else None)
        self._bars[1].show_scale(views.depth.scale if views else None)
        for view in (self.model_view, self.map_view):
            view.placeholder = why_not or _PLACEHOLDER
        self._paint()
        self._mark(None)

    def show_photograph(self, shown: bool) -> None:
        """Bring that tab forward, or else leave it for the surface."""
        if shown or self.tabs.currentIndex() == len(self.panes):
            self.tabs.setCurrentIndex(len(self.panes) if shown else 0)

    def _paint(self) -> None:
        views, how = self._views, self.colours.currentText()
        scale = views.depth.scale if views and how == _BY_DEPTH else None
        self.model_view.show_model(views.model if views else None, scale, own=how == _OWN)
        self._bars[0].show_scale(scale)

    def _mark(self, pick: Pick | None) -> None:
        """A third point starts anew, and a click beside the surface clears."""
        self._marks = [*self._marks[: len(self._marks) % 2], pick.point_mm] if pick else []
        for view in (self.model_view, self.map_view):
            view.show_marks(np.reshape(self._marks, (-1, 3)))
        self._read_out(pick)

    def _read_out(self, pick: Pick | None) -> None:
        for pane, advice in zip(self.panes, (_HOW_TO_MOVE, _HOW_TO_READ), strict=True):
            text = (
                f"{_place(pick, self._views) if pick and self._views else advice}\n{_distance(self._marks)}"
            )
            pane.say(text if self._views else "", "" if pick or self._marks else "muted")


def _place(pick: Pick, views: Views) -> str:
    x, y, z = pick.point_mm
    error = f" ± {max(pick.sigma_mm, 0.01):.2f}" if math.isfinite(pick.sigma_mm) else ""
    viewpoint = views.model.viewpoint
    depth = viewpoint.in_camera(pick.point_mm)[2] if viewpoint else z
    return f"Depth {depth:z.2f}{error} mm, at x {x:z.1f}, y {y:z.1f} and z {z:z.1f} mm."


def _distance(marks: list[np.ndarray]) -> str:
    if len(marks) < 2:
        return "Click a second point." if marks else "Click two points to measure their distance."
    x, y, z = marks[1] - marks[0]
    return f"Distance {math.hypot(x, y, z):.2f} mm: x {x:+z.2f}, y {y:+z.2f}, z {z:+z.2f}."
