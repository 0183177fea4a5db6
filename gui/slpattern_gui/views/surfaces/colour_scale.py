"""From millimetres to colours, and the bar that explains them."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from PyQt6.QtCore import QLineF, QRectF, Qt
from PyQt6.QtGui import QPainter, QPaintEvent
from PyQt6.QtWidgets import QWidget

from slpattern_gui.library import depth_colours, depth_range, distance_colours
from slpattern_gui.theme import Role, colour
from slpattern_gui.views.conversion import to_qimage
from slpattern_gui.views.ticks import ticks
from slpattern_gui.widgets.layouts import stack

_SHADES = 256
_INSET_PX, _BAR_PX, _TICK_PX, _LABEL_PX = 24, 10, 4, 76


@dataclass(frozen=True)
class ColourScale:
    """What is beyond an end has that end's colour."""

    name: str
    low_mm: float
    high_mm: float
    colours: Callable[[np.ndarray], np.ndarray]
    """From (N,) finite millimetres to (N, 3) RGB."""

    @classmethod
    def of_depth(cls, depths_mm: np.ndarray) -> ColourScale:
        near, far = depth_range(depths_mm)
        return cls("Depth", near, far, lambda values: depth_colours(values, near, far))

    @classmethod
    def of_difference(cls, limit_mm: float) -> ColourScale:
        return cls("Difference", -limit_mm, limit_mm, lambda values: distance_colours(values, limit_mm))


class ColourBar(QWidget):
    """The foot of a view. It keeps its room while it has no scale."""

    def __init__(self) -> None:
        super().__init__()
        self.scale: ColourScale | None = None
        self.setFixedHeight(_BAR_PX + 3 * _TICK_PX + self.fontMetrics().height())

    def show_scale(self, scale: ColourScale | None) -> None:
        self.scale = scale
        self.update()

    def paintEvent(self, event: QPaintEvent | None) -> None:
        with QPainter(self) as painter:
            painter.fillRect(self.rect(), colour(Role.Dark))
            if self.scale:
                self._draw(painter, self.scale)

    def _draw(self, painter: QPainter, scale: ColourScale) -> None:
        title = f"{scale.name}, mm"
        low, high = scale.low_mm, scale.high_mm
        left = 2 * _INSET_PX + painter.fontMetrics().horizontalAdvance(title)
        bar = QRectF(left, _TICK_PX, self.width() - left - _INSET_PX, _BAR_PX)
        painter.drawImage(bar, to_qimage(scale.colours(np.linspace(low, high, _SHADES))[None]))
        painter.setPen(colour(Role.Text))
        painter.drawText(self.rect().adjusted(_INSET_PX // 2, 0, 0, 0), Qt.AlignmentFlag.AlignVCenter, title)
        for value, text in ticks(low, high, bar.width() / _LABEL_PX):
            x, top = left + bar.width() * (value - low) / (high - low), bar.bottom() + _TICK_PX
            painter.drawLine(QLineF(x, bar.bottom(), x, top))
            box = QRectF(x - _LABEL_PX / 2, top, _LABEL_PX, self.height() - top)
            painter.drawText(box, Qt.AlignmentFlag.AlignHCenter, text)


def over_bar(view: QWidget, bar: ColourBar) -> QWidget:
    """The two as one picture."""
    made = QWidget()
    stack(made, view, bar).setSpacing(0)
    return made
