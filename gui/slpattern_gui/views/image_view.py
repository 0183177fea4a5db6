"""A picture of any size, with the corners that were found in it."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence

import cv2
import numpy as np
from PyQt6.QtGui import QPainter

from slpattern import Detection
from slpattern_gui.views.conversion import to_qimage
from slpattern_gui.views.corners import draw_corners, draw_ids
from slpattern_gui.views.overlays import ToWidget
from slpattern_gui.views.zoom_view import ZoomView

_BLOCKY_FROM = 3  # screen pixels to one of the picture, from which on each is shown as a square
_PIXEL_CENTRE = 0.5  # the scene starts at the first pixel's corner, and image points at its centre


class ImageView(ZoomView):
    """Draws only what shows, from a copy halved until it suits the zoom, so that size does not matter."""

    def __init__(self, placeholder: str = "") -> None:
        super().__init__(placeholder)
        self.detections: Sequence[Detection] = ()
        self._halvings: list[np.ndarray] = []
        self._with_ids, self._with_corners = False, True
        self._overlay: Callable[[QPainter, ToWidget], object] | None = None

    def show_image(self, image: np.ndarray | None, detections: Sequence[Detection] = ()) -> None:
        """Show a grey or RGB uint8 image, or the placeholder."""
        self._halvings = [] if image is None else [image]
        self.detections = [found for found in detections if found]
        self.set_scene((0, 0) if image is None else (image.shape[1], image.shape[0]))

    def show_ids(self, shown: bool) -> None:
        """Write IDs beside as many corners as there is room for."""
        self._with_ids = shown
        self.update()

    def show_overlay(
        self, draw: Callable[[QPainter, ToWidget], object] | None, *, corners: bool = True
    ) -> None:
        """Have something drawn on top from now on, with the corners or in their place."""
        self._overlay, self._with_corners = draw, corners
        self.update()

    def draw(self, painter: QPainter) -> None:
        self._draw_picture(painter)
        for found in self.detections if self._with_corners else ():
            points = self.to_widget(found.image_points + _PIXEL_CENTRE)
            draw_corners(painter, found, points)
            if self._with_ids:
                draw_ids(painter, found, points)
        if self._overlay:
            self._overlay(painter, lambda points: self.to_widget(points + _PIXEL_CENTRE))

    def _draw_picture(self, painter: QPainter) -> None:
        scale = self.scale * self.devicePixelRatioF()
        picture = self._halved(max(0, math.floor(-math.log2(scale))))
        step = np.divide(self._halvings[0].shape[1::-1], picture.shape[1::-1])
        start, end = self.in_view()
        first, last = np.floor(start / step).astype(int), np.ceil(end / step).astype(int)
        part = picture[first[1] : last[1], first[0] : last[0]]
        painter.setRenderHint(QPainter.RenderHint.SmoothPixmapTransform, scale < _BLOCKY_FROM)
        painter.drawImage(self.box(first * step, (first + part.shape[1::-1]) * step), to_qimage(part))

    def _halved(self, times: int) -> np.ndarray:
        while len(self._halvings) <= times:
            height, width = self._halvings[-1].shape[:2]
            size = max(1, width // 2), max(1, height // 2)
            self._halvings.append(cv2.resize(self._halvings[-1], size, interpolation=cv2.INTER_AREA))
        return self._halvings[times]
