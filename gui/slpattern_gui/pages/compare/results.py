"""The Compare page's large pane."""

from __future__ import annotations

import math
import time
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from PyQt6.QtCore import QSettings, Qt
from PyQt6.QtGui import QResizeEvent
from PyQt6.QtWidgets import QTabWidget, QWidget

from slpattern import Alignment
from slpattern_gui.pages.compare.axes import AxesBoard
from slpattern_gui.pages.compare.both import BothPane, model_of_both
from slpattern_gui.pages.compare.charts import Histogram, Plot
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
_LEGEND = "What is left after aligning. Red stands out of the reference, and dark grey is not compared."
_PLACEHOLDER = "The differences between the subject and the reference appear here."
_CHOICE_PX = 96
_WIDE_PX = 760  # from here on, the plot stands beside the maps


@dataclass(frozen=True, eq=False)
class Reading:
    """Where one subject is. A frame that could not be read has no shape, and the others give it to a job."""

    whose: str
    alignment: Alignment
    shape: Callable[[], AnyShape] | None
    taken_at: float | None = None
    """Of a live frame, by `time.monotonic`."""

    @property
    def age_s(self) -> float:
        """Only a live frame grows old."""
        return 0.0 if self.taken_at is None else time.monotonic() - self.taken_at


class Results(QWidget):
    """The numbers are always in view. The pictures take longer, and skip frames to keep up with them."""

    def __init__(self, worker: Worker, settings: QSettings, camera: QWidget) -> None:
        super().__init__()
        self._worker = worker
        self._reading: Reading | None = None
        self._in_series = False
        self._due: set[QWidget] = set()
        """The pictures that are not yet of this reading."""
        self.board, self.reference, self.both = AxesBoard(), ReferencePane(), BothPane()
        self.map_view, self._bar = MapView(_PLACEHOLDER), ColourBar()
        self.plot, self.histogram = Plot(), Histogram()
        self.limit = choice(_LIMITS_MM, "The ends of the colour bar and of the histogram")
        self.limit.setFixedWidth(_CHOICE_PX)
        self.limit.setCurrentText(_FIRST_LIMIT)
        remember_choice(settings, "compare/limit", self.limit)
        self.differences = Captioned(over_bar(self.map_view, self._bar), self.limit)
        keep_room(self.differences.caption)
        self.over_time = Captioned(self.plot)
        self.tabs, self.charts = QTabWidget(), QTabWidget()
        tabs = {
            "Reference": self.reference,
            "Differences": self.differences,
            "Both in 3-D": self.both,
            "Camera": camera,
        }
        for title, tab in tabs.items():
            self.tabs.addTab(tab, title)
        self.charts.addTab(self.over_time, "Over time")
        self.charts.addTab(self.histogram, "Histogram")
        self._splitter = split(Qt.Orientation.Horizontal, self.tabs, self.charts, first_share=0.55)
        self._wide = True
        for signal in (self.limit.currentIndexChanged, self.both.aligned.toggled):
            signal.connect(lambda: self.show_reading(self._reading, in_series=self._in_series))
        for each in (self.tabs, self.charts):
            each.currentChanged.connect(self._draw)
        self.map_view.pointer.moved.connect(self._read_out)
        stack(self, self.board, self._splitter).setStretch(1, 1)
        self._offer_charts()

    def show_reading(self, reading: Reading | None, *, in_series: bool = False) -> None:
        """Draw its pictures. Only `in_series` may the last ones stay until the next are drawn."""
        self._reading = reading
        self._in_series = in_series
        self._due = {self.differences, self.both}
        goes_on = in_series and reading and reading.alignment
        if not (goes_on and self._wants_map):
            self._worker.drop(self.differences)
            self._show_map(None)
        if not (goes_on and self.tabs.currentWidget() is self.both):
            self._worker.drop(self.both)
            self.both.show_model(None)
        self._offer_charts()
        self._draw()

    def show_record(self, record: Record | None, limits: np.ndarray, *, live: bool) -> None:
        """As `Plot.show_record`, with words below it."""
        is_new = bool(record) and record is not self.plot.record
        self.plot.show_record(record, limits, live=live)
        self._offer_charts()
        if record:
            bad = int(record.bad.sum())
            flaws = f"; {bad:,} gave no result" if bad else ""
            source = f"{counted(len(record), 'frame')} from {record.source}"
            self.over_time.say(f"{source}, against {record.reference}{flaws}.", "muted")
        if is_new:
            self.charts.setCurrentWidget(self.over_time)

    def resizeEvent(self, event: QResizeEvent | None) -> None:
        if (wide := self.width() >= _WIDE_PX) == self._wide:
            return
        self._wide = wide
        if wide:
            self.tabs.removeTab(self.tabs.indexOf(self.charts))
            self._splitter.addWidget(self.charts)
            self.charts.setEnabled(True)
            self._splitter.setSizes([self.width() // 2] * 2)
        else:
            self.tabs.addTab(self.charts, "Charts")
        self._offer_charts()

    @property
    def _wants_map(self) -> bool:
        """The histogram is made with it."""
        charts_show = self._wide or self.tabs.currentWidget() is self.charts
        return self.tabs.currentWidget() is self.differences or (
            charts_show and self.charts.currentWidget() is self.histogram
        )

    def _offer_charts(self) -> None:
        """A chart that has nothing to show takes no room."""
        has_record = not self.plot.empty
        has_distances = bool(self._reading and self._reading.alignment) or (has_record and self._in_series)
        for index, shown in enumerate((has_record, has_distances)):
            if shown != self.charts.isTabVisible(index):
                self.charts.setTabVisible(index, shown)
        if has_record != has_distances:
            self.charts.setCurrentWidget(self.over_time if has_record else self.histogram)
        if self._wide:
            self.charts.setVisible(has_record or has_distances)
        else:
            self.tabs.setTabEnabled(self.tabs.indexOf(self.charts), has_record or has_distances)

    def _draw(self) -> None:
        reading, reference = self._reading, self.reference.reference
        if reading is None or reading.shape is None or reference is None:
            return
        if reading.alignment and self._wants_map:
            limit_mm = _LIMITS_MM[self.limit.currentText()]
            self._start(self.differences, partial(_map_of, reading, limit_mm), self._show_map)
        if self.tabs.currentWidget() is self.both:
            alignment = reading.alignment if self.both.aligned.isChecked() else None
            make = partial(model_of_both, reference.depth.image.shape, reading.shape, alignment)
            self._start(self.both, make, self.both.show_model)

    def _start(self, picture: QWidget, make: Callable[[], Any], show: Callable[[Any], object]) -> None:
        in_series = self._in_series

        def work(job: Job) -> None:
            start = time.monotonic()
            job.tell(partial(show, make()))
            if in_series:
                job.wait(time.monotonic() - start)  # which leaves the cores to the numbers half the time

        if picture in self._due:
            self._due.remove(picture)
            self._worker.run(work, lane=picture)

    def _show_map(self, made: tuple[Map, np.ndarray] | None) -> None:
        shown, distances_mm = made or (None, np.zeros(0))
        self.map_view.show_map(shown)
        self._bar.show_scale(shown.scale if shown else None)
        self.histogram.show_distances(distances_mm, shown.scale.high_mm if shown else 1)
        self.map_view.pointer.look_again()

    def _read_out(self, pick: Pick | None) -> None:
        if pick is None:
            self.differences.say(_LEGEND if self.map_view.map else "", "muted")
        elif math.isfinite(pick.value_mm):
            self.differences.say(f"{pick.value_mm:+z.2f} mm from the reference.", "")
        else:
            self.differences.say("This point is not compared.", "")


def _map_of(reading: Reading, limit_mm: float) -> tuple[Map, np.ndarray]:
    """And the distance of each point."""
    assert reading.shape
    image, distances_mm = RangeImage.of(reading.shape()), reading.alignment.distances_mm
    return Map.of(image, image.spread(distances_mm), ColourScale.of_difference(limit_mm)), distances_mm
