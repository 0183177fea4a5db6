"""A point cloud that the mouse turns. It is drawn with NumPy, so it needs no OpenGL."""

from __future__ import annotations

import cv2
import numpy as np
from PyQt6.QtCore import QPointF, QRectF
from PyQt6.QtGui import QPainter
from scipy.spatial.transform import Rotation

from slpattern_gui.theme import Role, colour
from slpattern_gui.views.canvas import Canvas
from slpattern_gui.views.conversion import to_qimage

_START_DEG = (32.0, -12.0)  # about the vertical and the horizontal: enough off the camera's axis to see depth
_DEG_PER_PX = 0.4
_MOST_POINTS = 200_000  # more would make turning jerky, and cannot be told apart
_BULK_PERCENT = 98  # the view is fitted to this many of the points, so that a stray one does not shrink it
_FILL = 0.56  # the bulk's radius, as a share of the widget's shorter side
_ZOOM_RANGE = (0.3, 30.0)
_DOT_SHARE = 1.2  # of the distance that the points would have if they were spread evenly
_DOT_PX = (3, 13)
_FARTHEST_SHADE = 0.6


class CloudView(Canvas):
    """An orthographic view of points in the camera's frame."""

    def __init__(self, placeholder: str = "") -> None:
        super().__init__(placeholder)
        self._points = np.zeros((0, 3))
        self._colours = np.zeros((0, 3), np.uint8)
        self._angles_deg = np.array(_START_DEG)
        self._magnification = 1.0

    @property
    def empty(self) -> bool:
        return not len(self._points)

    def show_cloud(self, points: np.ndarray, colours: np.ndarray) -> None:
        """Show (N, 3) points in (N, 3) RGB colours."""
        stride = len(points) // _MOST_POINTS + 1
        self._points, self._colours = points[::stride], colours[::stride]
        if len(points):
            centred = self._points - self._points.mean(axis=0)
            self._points = centred / (np.percentile(np.linalg.norm(centred, axis=1), _BULK_PERCENT) or 1)
        self.update()

    def drag(self, step: QPointF) -> None:
        self._angles_deg += _DEG_PER_PX * np.array([-step.x(), step.y()])
        self.update()

    def zoom(self, factor: float, about: QPointF | None = None) -> None:
        self._magnification = float(np.clip(self._magnification * factor, *_ZOOM_RANGE))
        self.update()

    def fit(self) -> None:
        self._angles_deg = np.array(_START_DEG)
        self._magnification = 1.0
        self.update()

    def draw(self, painter: QPainter) -> None:
        size = self.size() * self.devicePixelRatioF()
        painter.drawImage(QRectF(self.rect()), to_qimage(self._picture(size.width(), size.height())))

    def _picture(self, width: int, height: int) -> np.ndarray:
        """Each point puts its rank from the back into a pixel; dilating draws near dots over far ones."""
        turned = Rotation.from_euler("yx", self._angles_deg, degrees=True).apply(self._points)
        order = np.argsort(-turned[:, 2])
        scale = _FILL * min(width, height) * self._magnification
        x, y = np.rint(turned[order, :2] * scale + (width / 2, height / 2)).astype(int).T
        shown = (x >= 0) & (x < width) & (y >= 0) & (y < height)
        ranks = np.zeros((height, width), np.float32)
        np.maximum.at(ranks, (y[shown], x[shown]), np.flatnonzero(shown).astype(np.float32) + 1)
        dot = int(np.clip(_DOT_SHARE * scale / np.sqrt(len(order)), *_DOT_PX))
        nearest = cv2.dilate(ranks, cv2.getStructuringElement(cv2.MORPH_ELLIPSE, (dot, dot)))
        shaded = self._colours[order] * np.linspace(_FARTHEST_SHADE, 1, len(order))[:, None]
        table = np.vstack([colour(Role.Dark).getRgb()[:3], shaded]).astype(np.uint8)
        return table.take(nearest.astype(np.int32), axis=0)
