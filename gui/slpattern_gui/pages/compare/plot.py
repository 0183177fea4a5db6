"""The record over time: shifts, angles and height, one above the other."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from PyQt6.QtCore import QLineF, QPointF, QRectF, Qt
from PyQt6.QtGui import QColor, QPainter, QPen

from slpattern_gui.library import AXES
from slpattern_gui.pages.compare.record import Record
from slpattern_gui.theme import Role, colour
from slpattern_gui.views.canvas import Canvas
from slpattern_gui.views.conversion import to_polygon
from slpattern_gui.views.ticks import ticks


class _Strip(NamedTuple):
    title: str
    columns: slice
    names: tuple[str, ...]
    least_reach: float
    """From zero, so that noise does not fill the strip."""


_STRIPS = (
    _Strip("Shift, mm", slice(0, 3), AXES[:3], 0.5),
    _Strip("Angle, °", slice(3, 6), AXES[3:], 0.2),
    _Strip("Height, mm", slice(6, 7), ("",), 0.5),
)
_INKS = (
    QColor("#e07b00"),
    QColor("#12a37f"),
    QColor("#3f82e8"),
)  # told apart in either theme, and by most eyes
_BAD = QColor(220, 60, 60, 70)
_LIVE_SPAN, _LEAST_SPAN = 30.0, 0.1
_HEADROOM = 0.1
_LEFT_PX, _RIGHT_PX, _GAP_PX = 50, 16, 4
_TICK_GAP_PX = (70, 26)
_DOTS_BELOW = 0.12  # frames to a pixel


class Plot(Canvas):
    """A bad frame is a red band and a gap in the lines. The wheel zooms in time, and a drag goes back."""

    def __init__(self) -> None:
        super().__init__("Follow the camera or open a video, and the motion is plotted here.")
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
        self._look_at(start - step.x() * (end - start) / self._plot_px, end - start)

    def zoom(self, factor: float, about: QPointF | None = None) -> None:
        start, end = self.span
        share, length = (
            0.5 if about is None else (about.x() - _LEFT_PX) / self._plot_px,
            (end - start) / factor,
        )
        self._look_at(start + share * (end - start - length), length)

    def fit(self) -> None:
        self._window = None
        self.update()

    def to_x(self, times: np.ndarray) -> np.ndarray:
        start, end = self.span
        return _LEFT_PX + (times - start) / (end - start) * self._plot_px

    def draw(self, painter: QPainter) -> None:
        assert self.record
        line_px = painter.fontMetrics().height() + _GAP_PX
        pitch = (self.height() - line_px - _GAP_PX) / len(_STRIPS)
        first, last = np.searchsorted(self.record.times, self.span).tolist()
        rows = slice(max(first - 1, 0), last + 1)
        x, values = self.to_x(self.record.times[rows]), self.record.values[rows]
        bad, limits = self.record.bad[rows], np.append(self._limits, np.inf)
        for number, strip in enumerate(_STRIPS):
            box = QRectF(_LEFT_PX, number * pitch + line_px, self._plot_px, pitch - line_px)
            _draw_heading(painter, box, strip)
            _draw_strip(painter, box, x, values[:, strip.columns], limits[strip.columns], strip.least_reach)
            _draw_bad(painter, box, x, bad)
        painter.setPen(colour(Role.Text))
        foot = self.height() - line_px
        painter.drawText(QRectF(_GAP_PX, foot, _LEFT_PX, line_px), 0, "s" if self.record.timed else "frame")
        for time, text in ticks(*self.span, self._plot_px / _TICK_GAP_PX[0]):
            box = QRectF(float(self.to_x(np.array(time))) - _LEFT_PX, foot, 2 * _LEFT_PX, line_px)
            painter.drawText(box, Qt.AlignmentFlag.AlignHCenter, text)

    @property
    def _plot_px(self) -> int:
        return self.width() - _LEFT_PX - _RIGHT_PX

    def _look_at(self, start: float, length: float) -> None:
        if self.record:
            first, last = self.record.times[[0, -1]].tolist()
            length = max(length, _LEAST_SPAN)
            start = min(max(start, first), last - length)
            self._window = (start, start + length) if length < last - first else None
            self.update()


def _draw_heading(painter: QPainter, box: QRectF, strip: _Strip) -> None:
    at, metrics = box.topLeft() - QPointF(0, _GAP_PX), painter.fontMetrics()
    for text, ink in zip((strip.title, *strip.names), (colour(Role.Text), *_INKS), strict=False):
        painter.setPen(ink)
        painter.drawText(at, text)
        at += QPointF(metrics.horizontalAdvance(f"{text}    "), 0)


def _draw_strip(
    painter: QPainter, box: QRectF, x: np.ndarray, values: np.ndarray, limits: np.ndarray, least_reach: float
) -> None:
    known = np.append(values[np.isfinite(values)], [-least_reach, least_reach])
    low, high = known.min() - _HEADROOM * np.ptp(known), known.max() + _HEADROOM * np.ptp(known)
    scale = box.height() / (high - low)
    painter.fillRect(box, colour(Role.Base))
    for value, text in ticks(low, high, box.height() / _TICK_GAP_PX[1]):
        y = box.bottom() - (value - low) * scale
        painter.setPen(colour(Role.Mid))
        painter.drawLine(QLineF(box.left(), y, box.right(), y))
        painter.setPen(colour(Role.Text))
        label = QRectF(0, y - _TICK_GAP_PX[1] / 2, box.left() - _GAP_PX, _TICK_GAP_PX[1])
        painter.drawText(label, Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter, text)
    painter.save()
    painter.setClipRect(box)
    for column, limit, ink in zip(values.T, limits, _INKS[-len(limits) :], strict=True):
        painter.setPen(
            QPen(ink if len({*limits}) > 1 else colour(Role.PlaceholderText), 1, Qt.PenStyle.DashLine)
        )
        heights = [box.bottom() - (each - low) * scale for each in (-limit, limit) if low < each < high]
        for y in heights:
            painter.drawLine(QLineF(box.left(), y, box.right(), y))
        _draw_curve(painter, ink, np.column_stack([x, box.bottom() - (column - low) * scale]), box.width())
    painter.restore()


def _draw_curve(painter: QPainter, ink: QColor, points: np.ndarray, width: float) -> None:
    """Where frames are denser than pixels, each column of pixels shows their whole range."""
    known = np.isfinite(points[:, 1])
    dense = len(points) > width
    painter.setRenderHint(QPainter.RenderHint.Antialiasing, not dense)
    if dense:
        x, y = points.T
        starts = np.flatnonzero(np.diff(np.floor(x), prepend=-np.inf))
        ends = np.fmin.reduceat(y, starts), np.fmax.reduceat(y, starts)
        points = np.column_stack([x[starts].repeat(2), np.column_stack(ends).ravel()])
        known = np.isfinite(points[:, 1])
    joined = known[:-1] & known[1:]
    painter.setPen(QPen(ink, 1 if dense else 1.6))
    if lines := [QLineF(*line) for line in np.hstack([points[:-1], points[1:]])[joined].tolist()]:
        painter.drawLines(lines)
    alone = known & ~np.append(joined, False) & ~np.append(False, joined)
    painter.setPen(QPen(ink, 4, cap=Qt.PenCapStyle.RoundCap))
    painter.drawPoints(
        to_polygon(points[known if np.ptp(points[:, 0]) * _DOTS_BELOW > len(points) else alone])
    )
    painter.setRenderHint(QPainter.RenderHint.Antialiasing, False)


def _draw_bad(painter: QPainter, box: QRectF, x: np.ndarray, bad: np.ndarray) -> None:
    borders = np.concatenate([x[:1], (x[:-1] + x[1:]) / 2, x[-1:]])
    runs = np.rint(borders[np.flatnonzero(np.diff(bad, prepend=False, append=False))]).reshape(-1, 2)
    for start, end in np.unique(runs, axis=0).tolist():
        painter.fillRect(box & QRectF(start - 1, box.top(), end - start + 2, box.height()), _BAD)
