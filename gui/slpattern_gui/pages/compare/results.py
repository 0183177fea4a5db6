"""The Compare page's large pane."""

from __future__ import annotations

import math
import time
from dataclasses import dataclass
from functools import partial

from PyQt6.QtCore import QSettings, Qt
from PyQt6.QtGui import QResizeEvent
from PyQt6.QtWidgets import QSplitter, QTabWidget, QWidget

from slpattern_gui.library import Alignment
from slpattern_gui.pages.compare.axes import AxesBoard
from slpattern_gui.pages.compare.plot import Plot
from slpattern_gui.pages.compare.record import Record
from slpattern_gui.pages.compare.reference import ReferencePane
from slpattern_gui.scans import AnyShape
from slpattern_gui.settings import remember_choice
from slpattern_gui.views.surfaces.colour_scale import ColourBar, ColourScale, over_bar
from slpattern_gui.views.surfaces.map_view import Map, MapView
from slpattern_gui.views.surfaces.pointer import Pick
from slpattern_gui.views.surfaces.range_image import RangeImage
from slpattern_gui.widgets.controls import choice, keep_room
from slpattern_gui.widgets.layouts import Captioned, split, stack
from slpattern_gui.wording import counted
from slpattern_gui.worker import Job, Worker

_LIMITS_MM = {f"±{limit:g} mm": limit for limit in (0.2, 0.5, 1, 2, 5, 10, 20)}
_FIRST_LIMIT = "±2 mm"
_LEGEND = (
    "What is left once the subject is moved back: red stands out of the reference, and grey is not compared."
)
_PLACEHOLDER = "The differences between the subject and the reference appear here."
_CHOICE_PX = 96
_WIDE_PX = 760  # from here on, the plot stands beside the maps


@dataclass(frozen=True, eq=False)
class Reading:
    """Where one subject is. A frame that could not be read has no shape."""

    whose: str
    alignment: Alignment
    shape: AnyShape | None
    taken_at: float | None = None
    """Of a live frame, by `time.monotonic`."""

    @property
    def age_s(self) -> float:
        """Only a live frame grows old."""
        return 0.0 if self.taken_at is None else time.monotonic() - self.taken_at


class Results(QWidget):
    """The numbers are always in view. The map takes longer, and skips frames to keep up with them."""

    def __init__(self, worker: Worker, settings: QSettings, camera: QWidget) -> None:
        super().__init__()
        self._worker = worker
        self._reading: Reading | None = None
        self._unmapped = self._in_series = False
        self.board, self.reference = AxesBoard(), ReferencePane()
        self.map_view, self._bar, self.plot = MapView(_PLACEHOLDER), ColourBar(), Plot()
        self.limit = choice(_LIMITS_MM, "The ends of the colour bar")
        self.limit.setFixedWidth(_CHOICE_PX)
        self.limit.setCurrentText(_FIRST_LIMIT)
        remember_choice(settings, "compare/limit", self.limit)
        self.differences = Captioned(over_bar(self.map_view, self._bar), self.limit)
        keep_room(self.differences.caption)
        self.over_time = Captioned(self.plot)
        self.tabs = QTabWidget()
        for title, tab in (
            ("Reference", self.reference),
            ("Differences", self.differences),
            ("Camera", camera),
        ):
            self.tabs.addTab(tab, title)
        self._splitter: QSplitter = split(
            Qt.Orientation.Horizontal, self.tabs, self.over_time, first_share=0.55
        )
        self._wide = True
        self.limit.currentIndexChanged.connect(lambda: self.show_reading(self._reading))
        self.tabs.currentChanged.connect(self._draw_map)
        self.map_view.pointer.moved.connect(self._read_out)
        stack(self, self.board, self._splitter).setStretch(1, 1)

    def show_reading(self, reading: Reading | None, *, in_series: bool = False) -> None:
        """Map its differences. Only `in_series` may the last map stay until the next is drawn."""
        self._reading, self._unmapped, self._in_series = reading, True, in_series
        if not (in_series and reading and reading.alignment and self.map_view.isVisible()):
            self._worker.drop(self)
            self._show_map(None)
        self._draw_map()

    def describe_record(self, record: Record | None) -> None:
        """Below the plot."""
        if record:
            bad = int(record.bad.sum())
            flaws = f"; {bad:,} gave no result, in red" * bool(bad)
            words = (
                f"{counted(len(record), 'frame')} from {record.source}, against {record.reference}{flaws}."
            )
            self.over_time.say(words, "muted")
        else:
            self.over_time.say("")

    def resizeEvent(self, event: QResizeEvent | None) -> None:
        if (wide := self.width() >= _WIDE_PX) == self._wide:
            return
        self._wide = wide
        if wide:
            self.tabs.removeTab(self.tabs.indexOf(self.over_time))
            self._splitter.addWidget(self.over_time)
            self.over_time.show()
            self._splitter.setSizes([self.width() // 2] * 2)
        else:
            self.tabs.addTab(self.over_time, "Over time")

    def _draw_map(self) -> None:
        reading, limit = self._reading, _LIMITS_MM[self.limit.currentText()]
        if self._unmapped and reading and reading.alignment and self.tabs.currentWidget() is self.differences:
            self._unmapped = False
            self._worker.run(partial(self._make_map, reading, limit, self._in_series), lane=self)

    def _make_map(self, reading: Reading, limit_mm: float, in_series: bool, job: Job) -> None:
        start = time.monotonic()
        job.tell(partial(self._show_map, _map_of(reading, limit_mm)))
        job.wait(
            (time.monotonic() - start) * in_series
        )  # which leaves the cores to the numbers half the time

    def _show_map(self, shown: Map | None) -> None:
        self.map_view.show_map(shown)
        self._bar.show_scale(shown.scale if shown else None)
        self.map_view.pointer.look_again()

    def _read_out(self, pick: Pick | None) -> None:
        if pick is None:
            self.differences.say(_LEGEND if self.map_view.map else "", "muted")
        elif math.isfinite(pick.value_mm):
            self.differences.say(f"{pick.value_mm:+z.2f} mm from the reference.", "")
        else:
            self.differences.say("This point is not compared.", "")


def _map_of(reading: Reading, limit_mm: float) -> Map:
    assert reading.shape
    image = RangeImage.of(reading.shape)
    scale = ColourScale("Difference", -limit_mm, limit_mm)
    return Map.of(image, image.spread(reading.alignment.distances_mm), scale)
