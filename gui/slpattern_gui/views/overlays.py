"""What is drawn over a photograph for a calibration: residuals, and the pose to take next."""

from __future__ import annotations

import itertools
from collections.abc import Callable

import cv2
import numpy as np
from PyQt6.QtCore import QLineF, Qt
from PyQt6.QtGui import QColor, QPainter, QPen

from slpattern_gui.views.conversion import to_polygon

ToWidget = Callable[[np.ndarray], np.ndarray]
"""From image points to the widget's."""

HOTTEST = 2.5  # times the root mean square: few good corners are farther off
_STROKE_PX = 9  # on the screen, for an error as large as the root mean square
_LONGEST = 8  # times that
_MOST_STROKES = 5000
_BANDS, _COLDEST_HUE = 8, 0.55
_VEIL, _SHADOW = QColor(12, 14, 18, 165), QColor(0, 0, 0, 200)
_OUTLIER, _GUIDE = QColor(255, 64, 255), QColor(255, 205, 40)
_GUIDE_FILL = QColor(255, 205, 40, 55)


def draw_residuals(
    painter: QPainter,
    to_widget: ToWidget,
    *,
    size: tuple[int, int],
    points: np.ndarray,
    errors: np.ndarray,
    inliers: np.ndarray,
) -> None:
    """A stroke from each corner towards the model's.

    `errors` (N, 2) are in units of their root mean square.
    """
    painter.setPen(Qt.PenStyle.NoPen)
    painter.setBrush(_VEIL)
    painter.drawPolygon(to_polygon(to_widget(np.array([(0, 0), (1, 0), (1, 1), (0, 1)]) * size - 0.5)))
    painter.setRenderHint(QPainter.RenderHint.Antialiasing)
    shown = np.flatnonzero(inliers)[:: int(inliers.sum()) // _MOST_STROKES + 1]
    starts = to_widget(points[shown])
    lines = np.hstack([starts, starts + _STROKE_PX * errors[shown].clip(-_LONGEST, _LONGEST)])
    bands = np.minimum(np.hypot(*errors[shown].T) / HOTTEST * _BANDS, _BANDS).astype(int)
    for band in np.unique(bands):
        hue: QColor = QColor.fromHsvF(_COLDEST_HUE * (1 - band / _BANDS), 0.8, 1)
        painter.setPen(QPen(hue, 1.4))
        painter.drawLines([QLineF(*line) for line in lines[bands == band].tolist()])
        painter.setPen(QPen(hue, 3.5, cap=Qt.PenCapStyle.RoundCap))
        painter.drawPoints(to_polygon(starts[bands == band]))
    painter.setPen(QPen(_OUTLIER, 7, cap=Qt.PenCapStyle.RoundCap))
    painter.drawPoints(to_polygon(to_widget(points[~inliers])))


def draw_guide(painter: QPainter, to_widget: ToWidget, *, lines: np.ndarray) -> None:
    """Lines (L, N, 2) through image points, with a gap at each NaN."""
    painter.setRenderHint(QPainter.RenderHint.Antialiasing)
    points = to_widget(lines[np.isfinite(lines).all(axis=2)]).astype(np.float32)
    painter.setPen(Qt.PenStyle.NoPen)
    painter.setBrush(_GUIDE_FILL)
    painter.drawPolygon(to_polygon(cv2.convexHull(points)[:, 0]))
    runs = [
        to_polygon(np.array([*run]))
        for line in to_widget(lines)
        for seen, run in itertools.groupby(line, key=lambda point: bool(np.isfinite(point).all()))
        if seen
    ]
    for colour, width in ((_SHADOW, 4.5), (_GUIDE, 2.0)):
        painter.setPen(QPen(colour, width, cap=Qt.PenCapStyle.RoundCap))
        for run in runs:
            painter.drawPolyline(run)
