"""A scene in space that the mouse turns, shifts and zooms."""

from __future__ import annotations

import numpy as np
from PyQt6.QtCore import QPointF, Qt
from PyQt6.QtGui import QMouseEvent
from scipy.spatial.transform import Rotation

from slpattern_gui.qt import Signal
from slpattern_gui.views.canvas import Canvas

_DEG_PER_PX = 0.4
_FILL = 0.54  # the scene's radius, as a share of the widget's shorter side
_ZOOM_RANGE = (0.3, 100.0)


class OrbitView(Canvas):
    """An orthographic view. A drag turns it; with Shift or another button than the left, it shifts."""

    moved = Signal()

    def __init__(self, placeholder: str, start_deg: tuple[float, float]) -> None:
        """It starts turned by these angles, about the vertical and the horizontal."""
        super().__init__(placeholder)
        self._start_deg = start_deg
        self._facing = np.eye(3)
        self._middle_mm, self._radius_mm = np.zeros(3), 1.0
        self._magnification, self._shifting = 1.0, False
        self.fit()

    @property
    def scale(self) -> float:
        """Pixels of the widget to a millimetre."""
        return _FILL * min(self.width(), self.height()) * self._magnification / self._radius_mm

    @property
    def view(self) -> np.ndarray:
        """3×4: from a point, measured from the scene's middle, to x and y in the widget and depth."""
        turn = self.scale * self._turn
        centre = np.array([self.width(), self.height(), 0]) / 2
        return np.column_stack([turn, centre - turn @ self._pivot * self._radius_mm])

    def frame(self, middle_mm: np.ndarray, radius_mm: float, facing: np.ndarray | None = None) -> None:
        """Say where the scene is. The angles and the zoom stay, as from one frame of a video to the next.

        `facing` turns the scene's axes into those of a camera that sees it from the front.
        """
        self._facing = np.eye(3) if facing is None else facing
        self._middle_mm, self._radius_mm = middle_mm, radius_mm

    def to_widget(self, points_mm: np.ndarray) -> np.ndarray:
        """(…, 3) points in the widget's pixels."""
        view = self.view[:2]
        return (points_mm - self._middle_mm) @ view[:, :3].T + view[:, 3]

    def drag(self, step: QPointF) -> None:
        if self._shifting:
            self._shift(step)
        else:
            self._angles_deg += _DEG_PER_PX * np.array([-step.x(), step.y()])
        self.moved.emit()
        self.update()

    def zoom(self, factor: float, about: QPointF | None = None) -> None:
        off_centre = QPointF() if about is None else about - QPointF(self.width(), self.height()) / 2
        self._shift(-off_centre)
        self._magnification = float(np.clip(self._magnification * factor, *_ZOOM_RANGE))
        self._shift(off_centre)
        self.moved.emit()
        self.update()

    def fit(self) -> None:
        self._angles_deg, self._magnification = np.array(self._start_deg), 1.0
        self._pivot = np.zeros(3)
        """The point in the widget's centre, from the scene's middle, in radii."""
        self.update()

    def mousePressEvent(self, event: QMouseEvent | None) -> None:
        super().mousePressEvent(event)
        if event:
            with_shift = Qt.KeyboardModifier.ShiftModifier in event.modifiers()
            self._shifting = with_shift or event.button() != Qt.MouseButton.LeftButton

    @property
    def _turn(self) -> np.ndarray:
        return Rotation.from_euler("yx", self._angles_deg, degrees=True).as_matrix() @ self._facing

    def _shift(self, step: QPointF) -> None:
        self._pivot = self._pivot - (step.x(), step.y()) @ self._turn[:2] / (self.scale * self._radius_mm)
