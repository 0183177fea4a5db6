"""A shaded surface that the mouse turns. It needs no OpenGL."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from PyQt6.QtCore import QPointF, QRectF, QTimer
from PyQt6.QtGui import QImage, QPainter

from slpattern_gui.library import Raster
from slpattern_gui.views.orbit_view import OrbitView
from slpattern_gui.views.surfaces.colour_scale import ColourScale
from slpattern_gui.views.surfaces.model import Level, Model
from slpattern_gui.views.surfaces.pointer import Pick, Pointer, draw_path

_START_DEG = (28.0, -12.0)  # enough off the camera's axis to see depth
_REST_MS = 150  # after the last move, until the fine level is drawn
_PLAIN = (222, 208, 190)
_FARTHEST_SHADE = 0.55  # of points that have no normals


class ModelView(OrbitView):
    """While it moves it is drawn coarsely, and in the pixels of an ordinary screen."""

    def __init__(self, placeholder: str = "") -> None:
        super().__init__(placeholder, _START_DEG)
        self.model: Model | None = None
        self.pointer = Pointer(self, self.pick)
        self._marks_mm = np.zeros((0, 3))
        self._lines_mm: Sequence[np.ndarray] = ()
        self._colours: dict[Level, np.ndarray] = {}
        self._drawn: tuple[object, Level, np.ndarray, Raster] | None = None
        self._moving = QTimer(self)
        self._moving.setSingleShot(True)
        self._moving.setInterval(_REST_MS)
        self._moving.timeout.connect(self.update)
        self.moved.connect(self._moving.start)

    @property
    def empty(self) -> bool:
        return self.model is None

    @property
    def moving(self) -> bool:
        return self._moving.isActive()

    def show_model(self, model: Model | None, scale: ColourScale | None = None, *, own: bool = False) -> None:
        """Coloured by depth if there is a `scale`, or else in its `own` colours, or plain."""
        self.model, self._drawn, self._colours = model, None, {}
        if model:
            facing = model.viewpoint.mesh_from_camera[:3, :3].T if model.viewpoint else None
            self.frame(model.middle_mm, model.radius_mm, facing)
            levels = {model.fine, model.coarse}
            self._colours = {level: _colours(level, scale, own) for level in levels}
        self.update()

    def show_marks(self, points_mm: np.ndarray) -> None:
        """Dots at (N, 3) points, with a line between them."""
        self._marks_mm = points_mm
        self.update()

    def show_lines(self, lines_mm: Sequence[np.ndarray]) -> None:
        """Each through (N, 3) points. They show through the surface."""
        self._lines_mm = lines_mm
        self.update()

    def pick(self, at: QPointF) -> Pick | None:
        """The point that is drawn there."""
        if self.model is None or self._drawn is None or self._drawn[1] is not self.model.fine:
            return None
        _, level, view, raster = self._drawn
        (height, width), mesh = raster.depth.shape, level.mesh
        x, y = int(at.x() * width // self.width()), int(at.y() * height // self.height())
        if not (0 <= x < width and 0 <= y < height) or (vertex := raster.vertex[y, x]) < 0:
            return None
        point = mesh.points_mm[vertex]
        if len(mesh.triangles):
            point = np.linalg.solve(view[:, :3], (x, y, raster.depth[y, x]) - view[:, 3])
        return Pick(point + self.model.middle_mm, np.nan if mesh.sigma_mm is None else mesh.sigma_mm[vertex])

    def draw(self, painter: QPainter) -> None:
        if self.model:
            argb = self._raster(self.model).argb
            (height, width), layout = argb.shape, QImage.Format.Format_ARGB32_Premultiplied
            painter.drawImage(QRectF(self.rect()), QImage(argb.tobytes(), width, height, layout))
            for line in self._lines_mm:
                draw_path(painter, self.to_widget(line))
            draw_path(painter, self.to_widget(self._marks_mm), marked=True)

    def _raster(self, model: Model) -> Raster:
        level, ratio = (model.coarse, 1.0) if self.moving else (model.fine, self.devicePixelRatioF())
        view, size = ratio * self.view, self.size() * ratio
        view[:2, 3] -= 0.5  # a raster counts from the centre of its first pixel
        wanted = level, view.tobytes(), size
        if self._drawn is None or self._drawn[0] != wanted:
            raster = level.draw(view, (size.width(), size.height()), self._colours[level])
            self._drawn = wanted, level, view, raster
        return self._drawn[3]


def _colours(level: Level, scale: ColourScale | None, own: bool) -> np.ndarray:
    mesh = level.mesh
    depths = level.depths_mm
    if scale:
        return scale.colours(depths).astype(np.float32)
    colours = mesh.colours if own and mesh.colours is not None else np.tile(_PLAIN, (len(mesh), 1))
    if mesh.normals is None:
        colours = colours * np.interp(depths, (depths.min(), depths.max()), (1, _FARTHEST_SHADE))[:, None]
    return colours.astype(np.float32)
