"""A flat scene that can be zoomed and panned."""

from __future__ import annotations

import numpy as np
from PyQt6.QtCore import QPointF, QRectF

from slpattern_gui.views.canvas import Canvas

_FILL = 0.96  # of the widget, when the whole scene is shown
_FEWEST_UNITS = 3  # across the widget at the closest zoom: pixels of an image, or cells of a pattern


class ZoomView(Canvas):
    """The scene reaches from (0, 0) to its size, in its own units. It fits the widget until zoomed."""

    def __init__(self, placeholder: str = "") -> None:
        super().__init__(placeholder)
        self._scene = np.zeros(2)
        self._centre = np.zeros(2)
        self._magnification = 1.0

    @property
    def empty(self) -> bool:
        return not self._scene.all()

    @property
    def room(self) -> QRectF:
        """The part of the widget that the scene is fitted into."""
        return QRectF(self.rect())

    @property
    def scale(self) -> float:
        """Pixels of the widget to a unit of the scene."""
        return _FILL * float(min(self._extent / self._scene)) * self._magnification

    def set_scene(self, size: tuple[float, float]) -> None:
        """Keep the zoom if the size is the same, as from one live frame to the next."""
        if tuple(self._scene) != size:
            self._scene = np.array(size, float)
            self.fit()
        self.update()

    def to_widget(self, points: np.ndarray) -> np.ndarray:
        """(…, 2) points of the scene in the widget's pixels."""
        return (points - self._centre) * self.scale + self._middle

    def to_scene(self, point: QPointF) -> np.ndarray:
        """The point of the scene under a point of the widget."""
        return (np.array([point.x(), point.y()]) - self._middle) / self.scale + self._centre

    def box(self, start: np.ndarray, end: np.ndarray) -> QRectF:
        """The part of the widget that shows the scene between two corners."""
        return QRectF(QPointF(*self.to_widget(start)), QPointF(*self.to_widget(end)))

    def in_view(self) -> tuple[np.ndarray, np.ndarray]:
        """The top-left and bottom-right corners of the part of the scene that shows."""
        reach = self._extent / 2 / self.scale
        return np.maximum(self._centre - reach, 0), np.minimum(self._centre + reach, self._scene)

    def drag(self, step: QPointF) -> None:
        self._look_at(self._centre - np.array([step.x(), step.y()]) / self.scale)

    def zoom(self, factor: float, about: QPointF | None = None) -> None:
        about = self.room.center() if about is None else about
        held = self.to_scene(about)
        closest = max(1, self._magnification * min(self._extent) / _FEWEST_UNITS / self.scale)
        self._magnification = float(np.clip(self._magnification * factor, 1, closest))
        self._look_at(self._centre + held - self.to_scene(about))

    def fit(self) -> None:
        self._magnification = 1.0
        self._look_at(self._scene / 2)

    @property
    def _extent(self) -> np.ndarray:
        room = self.room
        return np.array([room.width(), room.height()])

    @property
    def _middle(self) -> np.ndarray:
        middle = self.room.center()
        return np.array([middle.x(), middle.y()])

    def _look_at(self, centre: np.ndarray) -> None:
        self._centre = np.clip(centre, 0, self._scene) if self._magnification > 1 else self._scene / 2
        self.update()
