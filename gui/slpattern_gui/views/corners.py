"""Decoded corners as dots and numbers. A corner has the same colour in the picture and on the pattern."""

from __future__ import annotations

import numpy as np
from PyQt6.QtCore import QPointF, QRectF, Qt
from PyQt6.QtGui import QColor, QPainter, QPen

from slpattern import Detection
from slpattern_gui.views.conversion import to_polygon

_HUES = 24  # bands along the pattern's diagonal; each is drawn in one call
_LAST_HUE = 0.8  # short of the full circle, so that the two ends differ
_DOT_SHARE = 0.42  # of the distance between corners
_DOT_PX = (2.0, 9.0)
_MOST_DOTS = 20_000  # more cannot be told apart on a screen, and would slow a live view
_ID_SPACING_PX = 64
_ID_FONT_PX = 10
_ID_OFFSET = QPointF(5, 3)
_ID_GROUND = QColor(0, 0, 0, 190)


def draw_corners(painter: QPainter, found: Detection, points: np.ndarray) -> None:
    """A dot at each of (N, 2) points of the widget, one for each corner of `found`."""
    shown = np.flatnonzero(_within(painter, points))
    shown = shown[:: len(shown) // _MOST_DOTS + 1]
    along = found.pattern_points[shown].sum(axis=1) / (found.pattern.cols + found.pattern.rows)
    bands = (along * _HUES).astype(int)
    width = float(np.clip(_DOT_SHARE * _spacing(found, points), *_DOT_PX))
    painter.setRenderHint(QPainter.RenderHint.Antialiasing)
    for band in np.unique(bands):
        hue: QColor = QColor.fromHsvF(_LAST_HUE * band / _HUES, 0.85, 1)
        painter.setPen(QPen(hue, width, cap=Qt.PenCapStyle.RoundCap))
        painter.drawPoints(to_polygon(points[shown[bands == band]]))


def draw_ids(painter: QPainter, found: Detection, points: np.ndarray) -> None:
    """The IDs of every so many corners, and of all when the view is close enough."""
    stride = int(np.ceil(_ID_SPACING_PX / max(_spacing(found, points), 1)))
    chosen = _within(painter, points) & ((np.rint(found.pattern_points) - 1) % stride == 0).all(axis=1)
    font = painter.font()
    font.setPixelSize(_ID_FONT_PX)
    painter.setFont(font)
    painter.setPen(Qt.GlobalColor.white)
    for point, number in zip(points[chosen].tolist(), found.ids[chosen].tolist(), strict=True):
        size = painter.fontMetrics().size(0, f" {number} ").toSizeF()
        box = QRectF(QPointF(*point) + _ID_OFFSET, size)
        painter.fillRect(box, _ID_GROUND)
        painter.drawText(box, Qt.AlignmentFlag.AlignCenter, str(number))


def _within(painter: QPainter, points: np.ndarray) -> np.ndarray:
    window = painter.window()
    x, y = points.T
    return (x >= 0) & (y >= 0) & (x <= window.width()) & (y <= window.height())


def _spacing(found: Detection, points: np.ndarray) -> float:
    """The usual distance between neighbouring corners, which follow each other in a detection."""
    steps = np.linalg.norm(np.diff(points, axis=0), axis=1)[np.diff(found.ids) == 1]
    return float(np.median(steps)) if len(steps) else _ID_SPACING_PX
