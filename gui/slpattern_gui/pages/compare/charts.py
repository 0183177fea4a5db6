"""The library's charts of a comparison, drawn at the size of their widgets."""

from __future__ import annotations

import numpy as np
from PyQt6.QtCore import QPointF
from PyQt6.QtGui import QPainter

from slpattern_gui.library import draw_histogram, draw_motion
from slpattern_gui.pages.compare.record import Record
from slpattern_gui.views.canvas import Canvas
from slpattern_gui.views.conversion import to_qimage

_LIVE_SPAN, _LEAST_SPAN = 30.0, 0.1
_CAPTION_PX = 30  # that the library adds below a chart


class Histogram(Canvas):
    """Of the differences that the map shows."""

    zoomable = False

    def __init__(self) -> None:
        super().__init__()
        self.distances_mm = np.zeros(0)
        self._limit_mm = 1.0

    @property
    def empty(self) -> bool:
        return not len(self.distances_mm)

    def show_distances(self, distances_mm: np.ndarray, limit_mm: float) -> None:
        self.distances_mm = distances_mm
        self._limit_mm = limit_mm
        self.update()

    def draw(self, painter: QPainter) -> None:
        size = self.width(), self.height() - _CAPTION_PX
        painter.drawImage(self.rect(), to_qimage(draw_histogram(self.distances_mm, self._limit_mm, size)))


class Plot(Canvas):
    """The record over time. The wheel zooms in time, and a drag goes back."""

    def __init__(self) -> None:
        super().__init__()
        self.record: Record | None = None
        self._limits = np.full(6, np.inf)
        self._live = False
        self._window: tuple[float, float] | None = None
        """The times that the user has zoomed to."""

    @property
    def empty(self) -> bool:
        return not self.record

    @property
    def span(self) -> tuple[float, float]:
        """The times in view: all, or while they come in the latest."""
        if self._window or not self.record:
            return self._window or (0, _LIVE_SPAN)
        first, last = self.record.times[[0, -1]].tolist()
        if self._live:
            return (start := max(first, last - _LIVE_SPAN)), start + _LIVE_SPAN
        return first, max(last, first + _LEAST_SPAN)

    def show_record(self, record: Record | None, limits: np.ndarray, *, live: bool) -> None:
        """With a line at each of the six `limits`."""
        self._window = self._window if record is self.record else None
        self.record, self._limits, self._live = record, limits, live
        self.update()

    def drag(self, step: QPointF) -> None:
        start, end = self.span
        self._look_at(start - step.x() * (end - start) / self.width(), end - start)

    def zoom(self, factor: float, about: QPointF | None = None) -> None:
        start, end = self.span
        share, length = (
            0.5 if about is None else about.x() / self.width(),
            (end - start) / factor,
        )
        self._look_at(start + share * (end - start - length), length)

    def fit(self) -> None:
        self._window = None
        self.update()

    def draw(self, painter: QPainter) -> None:
        if record := self.record:
            size = self.width(), self.height() - _CAPTION_PX
            chart = draw_motion(
                record.times,
                record.values,
                bad=record.bad,
                limits=self._limits,
                span=self.span,
                size_px=size,
                timed=record.timed,
            )
            painter.drawImage(self.rect(), to_qimage(chart))

    def _look_at(self, start: float, length: float) -> None:
        if self.record:
            first, last = self.record.times[[0, -1]].tolist()
            length = max(length, _LEAST_SPAN)
            start = min(max(start, first), last - length)
            self._window = (start, start + length) if length < last - first else None
            self.update()
