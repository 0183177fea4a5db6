"""The reference image: the pattern's light as a projector without distortion would throw it."""

from __future__ import annotations

import functools
from typing import NamedTuple

import cv2
import numpy as np
from scipy.spatial import KDTree

from slpattern.geometry.camera import Camera
from slpattern.pattern.look import Look
from slpattern.pattern.spec import Spec

WHITE = 65535
BLURS = 0.04 * 1.22 ** np.arange(10)
"""Those that a reference can have, as standard deviations in cells."""

_TEXELS_PER_CELL, _MOST_ZOOM = 14, 2.0
_MARGIN_CELLS = 2
_MAP_STEP = 16  # texels between the exact samples of the distortion
_WIDEST = 2.0  # x/z or y/z; a wider beam is cut off there
_KEPT_IMAGES = 8


class Marks(NamedTuple):
    """All of a pattern's."""

    tree: KDTree
    """Of their texels."""
    to_white: np.ndarray
    """The step in texels, x + iy, to the middle of the white cell beside each."""
    white: np.ndarray
    column: np.ndarray
    """Of the symbol that each shows."""


class Reference:
    """Its pixels are called texels."""

    def __init__(self, projector: Camera, spec: Spec) -> None:
        self._projector = projector
        self._spec = spec
        self._zoom = min(_TEXELS_PER_CELL / spec.placement.pitch[0], _MOST_ZOOM)
        self.cell = self._zoom * spec.placement.pitch[0]
        """In texels."""
        cells = np.stack(np.meshgrid(*(np.arange(count + 1) for count in spec.cells)), axis=-1)
        rays = projector.unproject(spec.to_units(cells))
        focal = self._zoom * projector.matrix.diagonal()[:2]
        margin = _MARGIN_CELLS * self.cell
        low, high = (
            focal * end(rays[..., :2], axis=(0, 1)).clip(-_WIDEST, _WIDEST) for end in (np.nanmin, np.nanmax)
        )
        self.matrix = np.vstack([np.column_stack([np.diag(focal), margin - low]), [0, 0, 1]])
        """From the projector's rays to texels."""
        self.corners = rays @ self.matrix[:2].T
        """(rows + 1, cols + 1, 2): the texel of each (v, u)."""
        self._steps = np.ceil((high - low + 2 * margin) / _MAP_STEP).astype(int)
        self._sharp = functools.lru_cache(_KEPT_IMAGES)(self._thrown)
        self.image = functools.lru_cache(_KEPT_IMAGES)(self._blurred)
        """For the projector's gamma and an index of `BLURS`, as uint16."""

    @functools.cached_property
    def marks(self) -> Marks:
        look = Look.of(self._spec.own_pattern.symbols, self._spec.own_pattern.mark)
        blacks = look.mark_centres(0)
        whites = look.mark_centres(1)
        centres = np.vstack([blacks, whites])
        u, v = centres.astype(int).T
        own_cell = np.column_stack([u, v]) + 0.5 - centres
        texels, beside = (
            self._texels(centres + side * own_cell) for side in (0, (u + v)[:, None] % 2 * 2 - 1)
        )
        white = np.arange(len(centres)) >= len(blacks)
        return Marks(KDTree(np.nan_to_num(texels)), (beside - texels) @ (1, 1j), white, u)

    def _texels(self, pattern_points: np.ndarray) -> np.ndarray:
        return self._projector.unproject(self._spec.to_units(pattern_points)) @ self.matrix[:2].T

    def __reduce__(self) -> tuple[type[Reference], tuple[Camera, Spec]]:
        return Reference, (self._projector, self._spec)

    def _blurred(self, gamma: float, blur: int) -> np.ndarray:
        return cv2.GaussianBlur(self._sharp(gamma), (0, 0), BLURS[blur] * self.cell)

    def _thrown(self, gamma: float) -> np.ndarray:
        """The gamma matters only for the grey pixels round each mark, but those shift a match by 0.05 px."""
        light = np.rint(WHITE * np.linspace(0, 1, 256) ** gamma).astype(np.uint16)[self._spec.render()]
        if self._zoom < 1:
            light = cv2.GaussianBlur(light, (0, 0), 0.4 / self._zoom)
        across, down = np.meshgrid(
            *(_MAP_STEP * (np.arange(-1, count + 1) + 0.5) - 0.5 for count in self._steps)
        )
        rays = np.dstack([across, down, np.ones_like(down)]) @ np.linalg.inv(self.matrix).T
        places = cv2.resize(
            self._projector.project(rays).astype(np.float32), None, fx=_MAP_STEP, fy=_MAP_STEP
        )
        inner = slice(_MAP_STEP, -_MAP_STEP)
        return cv2.remap(light, places[inner, inner, 0], places[inner, inner, 1], cv2.INTER_LINEAR)
