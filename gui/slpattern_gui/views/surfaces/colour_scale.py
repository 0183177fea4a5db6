"""From millimetres to colours, and the bar that explains them."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from PyQt6.QtCore import QLineF, QRectF, Qt
from PyQt6.QtGui import QPainter, QPaintEvent
from PyQt6.QtWidgets import QWidget

from slpattern_gui.library import heat
from slpattern_gui.theme import Role, colour
from slpattern_gui.views.conversion import to_qimage
from slpattern_gui.views.ticks import ticks
from slpattern_gui.widgets.layouts import stack

_DEPTH_PERCENTILES = (0.5, 99.5)  # a few stray points do not stretch the colours
_LEAST_DEPTH_RANGE_MM = 1.0
_SAMPLES = 100_000
_SHADES = 256
_INSET_PX, _BAR_PX, _TICK_PX, _LABEL_PX = 24, 10, 4, 76


@dataclass(frozen=True)
class ColourScale:
    """What is beyond an end has that end's colour."""

    name: str
    blue_mm: float
    red_mm: float

    @classmethod
    def of_depth(cls, depths_mm: np.ndarray) -> ColourScale:
        """Red is near, as in the library's pictures."""
        near, far = np.percentile(depths_mm[:: len(depths_mm) // _SAMPLES + 1], _DEPTH_PERCENTILES)
        return cls("Depth", float(max(far, near + _LEAST_DEPTH_RANGE_MM)), float(near))

    def colours(self, values_mm: np.ndarray) -> np.ndarray:
        """(…, 3) RGB. That of NaN means nothing."""
        return heat(np.nan_to_num((values_mm - self.blue_mm) / (self.red_mm - self.blue_mm)))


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
        title, (low, high) = f"{scale.name}, mm", sorted((scale.blue_mm, scale.red_mm))
        left = 2 * _INSET_PX + painter.fontMetrics().horizontalAdvance(title)
        bar = QRectF(left, _TICK_PX, self.width() - left - _INSET_PX, _BAR_PX)
        painter.drawImage(bar, to_qimage(scale.colours(np.linspace(low, high, _SHADES)[None])))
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
