"""The signed distance of each point from the reference, and its map."""

from __future__ import annotations

from dataclasses import dataclass

import cv2
import numpy as np

from slpattern.geometry import drawing
from slpattern.geometry.motion import transform
from slpattern.registration.surfaces.patches import Patches
from slpattern.registration.surfaces.points import AnySurface, vertices_of
from slpattern.scanning.surface import Surface


@dataclass(frozen=True, eq=False)
class Comparison:
    reference: Patches
    moving: AnySurface

    def distances(self, motion: np.ndarray) -> np.ndarray:
        feet = self.reference.feet(transform(motion, np.nan_to_num(vertices_of(self.moving, "moving"))), 20)
        return np.where(feet.found, feet.distances, np.nan)

    def draw(self, distances: np.ndarray, limit: float | None) -> np.ndarray:
        limit = limit or max(float(np.nanpercentile(abs(distances), 95)), 0.1)
        picture = drawing.blank((4, 3))
        if isinstance(self.moving, Surface):
            full = np.full((*self.moving.valid.shape, 3), drawing.BACKGROUND, np.uint8)
            full[self.moving.valid] = drawing.heat(np.nan_to_num(distances) / limit / 2 + 0.5)
            picture = np.asarray(cv2.resize(full, drawing.shape_for(full.shape[1::-1])[::-1]), np.uint8)
        return drawing.with_colour_bar(picture, -limit, limit, "mm")
