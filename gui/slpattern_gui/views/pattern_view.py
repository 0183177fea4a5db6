"""A pattern of any size, drawn exactly at every zoom."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from PyQt6.QtCore import QEvent, Qt
from PyQt6.QtGui import QColor, QImage, QMouseEvent, QPainter, QPen

from slpattern import Chessboard, Detection, Pattern
from slpattern_gui.qt import Signal
from slpattern_gui.theme import Role, colour
from slpattern_gui.views.conversion import to_qimage
from slpattern_gui.views.corners import draw_corners
from slpattern_gui.views.zoom_view import ZoomView
from slpattern_gui.worker import Worker

_OUTLINE_PX = 3
_TINT_ALPHA = 70
_VEIL = QColor(40, 44, 52, 170)  # over the pattern, so that the corners in view stand out


Board = Pattern | Chessboard


@dataclass(frozen=True)
class _Part:
    """What to draw of a pattern: the arguments of its `render`."""

    pattern: Board
    cell_px: float
    origin: tuple[float, float]
    size_px: tuple[int, int]

    def render(self) -> tuple[_Part, QImage]:
        picture = self.pattern.render(cell_px=self.cell_px, origin=self.origin, size_px=self.size_px)
        return self, to_qimage(picture)


class PatternView(ZoomView):
    """A job draws the part that shows. Until it is done, the last drawing is stretched into its place."""

    pointed = Signal(object)
    """The (row, col) of the cell under the mouse, or None."""

    def __init__(self, worker: Worker) -> None:
        super().__init__()
        self.pattern: Board | None = None
        self._worker = worker
        self._wanted: _Part | None = None
        self._drawn: tuple[_Part, QImage] | None = None
        self._outlined: np.ndarray | None = None
        self._detections: Sequence[Detection] | None = None
        self.setMouseTracking(True)

    def show_pattern(self, pattern: Board) -> None:
        """Show another pattern."""
        self.pattern, self._outlined = pattern, None
        self.set_scene((pattern.cols, pattern.rows))

    def show_corners(self, detections: Sequence[Detection]) -> None:
        """Dim the pattern, and mark the corners that an image shows."""
        self._detections = detections
        self.update()

    def outline(self, cells: tuple[slice, slice] | None) -> None:
        """Frame a block of (rows, columns)."""
        self._outlined = cells and np.array([[span.start, span.stop] for span in cells[::-1]]).T
        self.update()

    def draw(self, painter: QPainter) -> None:
        self._ask_for_drawing()
        painter.setPen(colour(Role.PlaceholderText))  # black cells would merge with a dark canvas
        painter.drawRect(self.box(*self.in_view()).adjusted(-1, -1, 0, 0))
        if self._drawn:
            part, image = self._drawn
            origin = np.array(part.origin)
            painter.drawImage(self.box(origin, origin + np.divide(part.size_px, part.cell_px)), image)
        if self._detections is not None:
            painter.fillRect(self.box(*self.in_view()), _VEIL)
            for found in self._detections:
                draw_corners(painter, found, self.to_widget(found.pattern_points))
        if self._outlined is not None:
            accent = colour(Role.Highlight)
            painter.setPen(QPen(accent, _OUTLINE_PX, join=Qt.PenJoinStyle.MiterJoin))
            accent.setAlpha(_TINT_ALPHA)
            painter.setBrush(accent)
            painter.drawRect(self.box(*self._outlined))

    def mouseMoveEvent(self, event: QMouseEvent | None) -> None:
        super().mouseMoveEvent(event)
        if event and self.pattern:
            col, row = np.floor(self.to_scene(event.position())).astype(int).tolist()
            inside = 0 <= row < self.pattern.rows and 0 <= col < self.pattern.cols
            self.pointed.emit((row, col) if inside else None)

    def leaveEvent(self, event: QEvent | None) -> None:
        self.pointed.emit(None)

    def _ask_for_drawing(self) -> None:
        if self.pattern is None:
            return
        start, end = self.in_view()
        cell_px = self.scale * self.devicePixelRatioF()
        width, height = np.maximum((end - start) * cell_px, 1).astype(int).tolist()
        part = _Part(self.pattern, cell_px, (start[0], start[1]), (width, height))
        if part != self._wanted:
            self._wanted = part
            self._worker.run(lambda job: part.render(), self._take_drawing, lane=self)

    def _take_drawing(self, drawn: tuple[_Part, QImage]) -> None:
        self._drawn = drawn
        self.update()
