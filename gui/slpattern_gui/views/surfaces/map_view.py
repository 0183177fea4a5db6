"""A range image in colours, on which a region can be drawn."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from PyQt6.QtCore import QPointF, Qt
from PyQt6.QtGui import QColor, QMouseEvent, QPainter, QPainterPath

from slpattern import Surface
from slpattern_gui.qt import Signal
from slpattern_gui.views.conversion import to_polygon
from slpattern_gui.views.image_view import ImageView
from slpattern_gui.views.surfaces.colour_scale import ColourScale
from slpattern_gui.views.surfaces.pointer import Pick, Pointer, draw_path
from slpattern_gui.views.surfaces.range_image import RangeImage

_NO_SURFACE, _NO_VALUE = (24, 26, 30), (96, 98, 104)
_OUTSIDE = QColor(24, 26, 30, 150)
_LEAST_REGION_PX = 12  # on the screen, each way; less is a slip of the hand
_STRAIGHT = 1.3  # a stroke's length over the distance between its ends; half a circle has 1.57
_PIXEL_CENTRE = 0.5


@dataclass(frozen=True, eq=False)
class Map:
    """A number for each pixel of a range image. Surface that has none is grey."""

    image: RangeImage
    values_mm: np.ndarray
    scale: ColourScale
    picture: np.ndarray

    @classmethod
    def of(cls, image: RangeImage, values_mm: np.ndarray, scale: ColourScale) -> Map:
        """For a job."""
        known = np.isfinite(values_mm)
        picture = np.full((*known.shape, 3), _NO_VALUE, np.uint8)
        picture[known] = scale.colours(values_mm[known])
        picture[image.vertex < 0] = _NO_SURFACE
        return cls(image, values_mm, scale, picture)

    @classmethod
    def of_depth(cls, image: RangeImage) -> Map:
        """For a job."""
        depths_mm = image.shape.depth_mm if isinstance(image.shape, Surface) else image.points_mm[..., 2]
        known = depths_mm[image.vertex >= 0]
        return cls.of(image, depths_mm, ColourScale.of_depth(known if len(known) else np.zeros(1)))


class MapView(ImageView):
    """While `drawing` is set, a drag outlines a region and does not pan."""

    outlined = Signal(object)
    """(N, 2) pixels."""

    def __init__(self, placeholder: str = "") -> None:
        super().__init__(placeholder)
        self.map: Map | None = None
        self.drawing = False
        self.pointer = Pointer(self, self.pick)
        self._marks_mm = np.zeros((0, 3))
        self._outline: np.ndarray | None = None
        self._dashed: np.ndarray | None = None
        self._stroke: list[np.ndarray] = []

    def show_map(self, shown: Map | None) -> None:
        self.map = shown
        self.show_image(shown.picture if shown else None)

    def show_marks(self, points_mm: np.ndarray) -> None:
        """Dots at (N, 3) points, with a line between them."""
        self._marks_mm = points_mm
        self.update()

    def show_outlines(self, outline: np.ndarray | None, dashed: np.ndarray | None) -> None:
        """Two polygons of (N, 2) pixels. All that is outside the first is dimmed."""
        self._outline, self._dashed = outline, dashed
        self.update()

    def pick(self, at: QPointF) -> Pick | None:
        """The point that is drawn there."""
        if self.map is None:
            return None
        image, (x, y) = self.map.image, np.floor(self.to_scene(at)).astype(int).tolist()
        height, width = image.vertex.shape
        if not (0 <= x < width and 0 <= y < height) or image.vertex[y, x] < 0:
            return None
        return Pick(image.points_mm[y, x].astype(float), image.sigma_at(x, y), self.map.values_mm[y, x])

    def place_of(self, pixels: np.ndarray) -> np.ndarray:
        """Where in the widget (N, 2) pixels of the map are."""
        return self.to_widget(pixels + _PIXEL_CENTRE)

    def draw(self, painter: QPainter) -> None:
        super().draw(painter)
        if self._outline is not None:
            closed, outside = self._loop(self._outline), QPainterPath()
            outside.addRect(self.box(*self.in_view()))
            outside.addPolygon(to_polygon(closed))
            painter.fillPath(outside, _OUTSIDE)
            draw_path(painter, closed)
        if self._dashed is not None:
            draw_path(painter, self._loop(self._dashed), dashed=True)
        if self._stroke:
            draw_path(painter, self._loop(_closed(np.array(self._stroke))))
        if self.map and len(self._marks_mm):
            draw_path(painter, self.place_of(self.map.image.project(self._marks_mm)), marked=True)

    def mousePressEvent(self, event: QMouseEvent | None) -> None:
        if event and self.drawing and self.map and event.button() == Qt.MouseButton.LeftButton:
            self._stroke = [self._pixel(event)]
        else:
            super().mousePressEvent(event)

    def mouseMoveEvent(self, event: QMouseEvent | None) -> None:
        if event and self._stroke and self.map:
            self._stroke.append(self._pixel(event))
            self.update()
        else:
            super().mouseMoveEvent(event)

    def mouseReleaseEvent(self, event: QMouseEvent | None) -> None:
        super().mouseReleaseEvent(event)
        stroke, self._stroke = np.array(self._stroke), []
        self.update()
        if len(stroke) and self.map and np.ptp(stroke, axis=0).min() * self.scale >= _LEAST_REGION_PX:
            self.outlined.emit(_closed(stroke))

    def _loop(self, outline: np.ndarray) -> np.ndarray:
        return self.place_of(np.vstack([outline, outline[:1]]))

    def _pixel(self, event: QMouseEvent) -> np.ndarray:
        return np.clip(self.to_scene(event.position()), *self.in_view()) - _PIXEL_CENTRE


def _closed(stroke: np.ndarray) -> np.ndarray:
    """A loop stays as it is. A stroke from corner to corner means the rectangle."""
    (left, top), (right, bottom) = stroke[0], stroke[-1]
    length = np.linalg.norm(np.diff(stroke, axis=0), axis=1).sum()
    is_straight = length < _STRAIGHT * np.hypot(right - left, bottom - top)
    return np.array([(left, top), (right, top), (right, bottom), (left, bottom)]) if is_straight else stroke
