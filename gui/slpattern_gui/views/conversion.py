"""NumPy arrays as Qt's images and polygons."""

from __future__ import annotations

import numpy as np
from PyQt6.QtCore import QPointF
from PyQt6.QtGui import QImage, QPolygonF


def to_qimage(image: np.ndarray) -> QImage:
    """A copy of a grey or RGB uint8 image."""
    height, width = image.shape[:2]
    layout = QImage.Format.Format_Grayscale8 if image.ndim == 2 else QImage.Format.Format_RGB888
    data = image.tobytes()
    return QImage(data, width, height, len(data) // height, layout).copy()


def to_polygon(points: np.ndarray) -> QPolygonF:
    """(N, 2) points."""
    return QPolygonF([QPointF(x, y) for x, y in points.tolist()])
