"""Cameras and boards in space, as lines that the mouse turns."""

from __future__ import annotations

import math
from collections.abc import Mapping

import numpy as np
from PyQt6.QtCore import QLineF, QPointF, QRectF, Qt
from PyQt6.QtGui import QColor, QPainter, QPen

from slpattern_gui.theme import Role, colour
from slpattern_gui.views.conversion import to_polygon
from slpattern_gui.views.orbit_view import OrbitView

_START_DEG = (-50.0, 28.0)  # about the vertical and the horizontal: from behind, above and to one side
_PLACEHOLDER = "Add a folder or a video for each camera, and calibrate.\n\nTheir layout then appears here."
_BOARD_ALPHA = 22
_MARGIN_PX, _LABEL_PX = 16, 10
_ROOM = 1.15  # round the scene, for the names
_FIRST_HUE = 0.6


class LayoutView(OrbitView):
    """An orthographic view, so one bar gives the scale of all."""

    def __init__(self) -> None:
        super().__init__(_PLACEHOLDER, _START_DEG)
        self._cameras: Mapping[str, np.ndarray] = {}
        self._boards = np.zeros((0, 4, 3))

    @property
    def empty(self) -> bool:
        return not self._cameras

    def show_layout(self, cameras: Mapping[str, np.ndarray], boards: np.ndarray) -> None:
        """Each camera's lines (L, 2, 3), of which the first starts at its lens, and outlines (N, 4, 3)."""
        self._cameras, self._boards = cameras, boards
        points = np.vstack([each.reshape(-1, 3) for each in (boards, *cameras.values())])
        middle = (points.max(axis=0) + points.min(axis=0)) / 2
        self.frame(middle, _ROOM * float(np.linalg.norm(points - middle, axis=1).max()))
        self.update()

    def clear(self) -> None:
        self._cameras = {}
        self.update()

    def draw(self, painter: QPainter) -> None:
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        grey = colour(Role.PlaceholderText)
        painter.setPen(QPen(grey, 0.7))
        grey.setAlpha(_BOARD_ALPHA)
        painter.setBrush(grey)
        for outline in self.to_widget(self._boards):
            painter.drawPolygon(to_polygon(outline))
        dark, written = colour(Role.Dark).lightnessF() < 0.5, list[QRectF]()
        for number, (name, lines_mm) in enumerate(self._cameras.items()):
            hue = (_FIRST_HUE + number / len(self._cameras)) % 1
            painter.setPen(QPen(QColor.fromHsvF(hue, 0.55 if dark else 0.95, 1 if dark else 0.65), 2))
            lines = self.to_widget(lines_mm)
            painter.drawLines([QLineF(*line) for line in lines.reshape(-1, 4).tolist()])
            box = QRectF(QPointF(), painter.fontMetrics().size(0, name).toSizeF())
            box.moveCenter(QPointF(lines[0, 0, 0], lines[..., 1].max() + _LABEL_PX))
            while any(box.intersects(other) for other in written):
                box.translate(0, box.height())
            written.append(box)
            painter.drawText(box, Qt.AlignmentFlag.AlignCenter, name)
        self._draw_bar(painter)

    def _draw_bar(self, painter: QPainter) -> None:
        bar_mm = 10 ** math.floor(math.log10(self.width() / 3 / self.scale))
        start = QPointF(_MARGIN_PX, self.height() - _MARGIN_PX)
        painter.setPen(QPen(colour(Role.Text), 2))
        painter.drawLine(start, start + QPointF(bar_mm * self.scale, 0))
        painter.drawText(start - QPointF(0, _LABEL_PX), f"{bar_mm:g} mm")
