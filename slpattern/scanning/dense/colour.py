"""The surface's own colour: the photograph as it would be if the projector threw white."""

from __future__ import annotations

from dataclasses import dataclass

import cv2
import numpy as np

from slpattern.decode.detect.image import as_rgb
from slpattern.scanning.dense.appearance import Appearance, linear
from slpattern.scanning.dense.reference import WHITE, Reference
from slpattern.scanning.dense.stereo import Stereo, binned, enlarged
from slpattern.scanning.depth_map import bounding_box

_LIGHT_CELLS = 1.0  # over which the room's light and the projector's are told apart
_DETAIL_CELLS = 0.17  # a black cell shows little, so it takes its colour from this far away
_MARGIN_CELLS = 4 * _LIGHT_CELLS  # beyond the surface; no blur reaches farther


@dataclass(frozen=True, eq=False)
class Painter:
    """Keeps what it needs, since most scans never ask for colour."""

    image: np.ndarray
    reference: Reference
    stereo: Stereo
    appearance: Appearance
    cell: float

    def __call__(self, depth_mm: np.ndarray) -> np.ndarray:
        """(height, width, 3) RGB uint8. Where there is no depth it is the photograph."""
        picture = np.array(as_rgb(self.image))
        factor = self.stereo.factor
        box = bounding_box(np.isfinite(depth_mm[::factor, ::factor]), round(_MARGIN_CELLS * self.cell))
        full = tuple(slice(side.start * factor, side.stop * factor) for side in box)
        picture[full] = self._painted(picture[full], depth_mm[full], self.stereo.rays[box])
        return picture

    def _painted(self, picture: np.ndarray, depth_mm: np.ndarray, rays: np.ndarray) -> np.ndarray:
        gamma = self.appearance.camera_gamma
        factor = self.stereo.factor
        seen = binned(linear(picture, gamma), factor)
        depth = binned(depth_mm, factor)
        known = np.isfinite(depth).astype(np.float32)
        light = self._light(seen.mean(axis=2), self._pattern(depth, rays), known) * known
        sigma = _DETAIL_CELLS * self.cell
        weights = _blurred(light * light, sigma)[..., None]
        colours = _blurred(seen * light[..., None], sigma) / np.maximum(weights, 1e-12)
        levels = np.rint(255 * colours.clip(0, 1) ** (1 / gamma)).astype(np.uint8)
        painted = enlarged(levels, factor, depth_mm.shape)
        return np.where(np.isfinite(depth_mm)[..., None], painted, picture)

    def _pattern(self, depth: np.ndarray, rays: np.ndarray) -> np.ndarray:
        """What the projector throws on each pixel, from 0 to 1."""
        points = np.dstack([rays, np.ones_like(depth), self.stereo.depth_scale / depth])
        u, v, w = np.nan_to_num(points @ self.stereo.projection.T, nan=1).transpose(2, 0, 1)
        thrown = self.reference.image(self.appearance.projector_gamma, self.appearance.blur)
        return cv2.remap(thrown, u / w, v / w, cv2.INTER_LINEAR) / np.float32(WHITE)

    def _light(self, grey: np.ndarray, pattern: np.ndarray, known: np.ndarray) -> np.ndarray:
        """All light on each pixel over that on a white cell, by a local regression on the pattern."""
        sigma = _LIGHT_CELLS * self.cell
        count = np.maximum(_blurred(known, sigma), 1e-6)
        level, white, product, square = (
            _blurred(each * known, sigma) / count for each in (grey, pattern, grey * pattern, pattern**2)
        )
        gain = (product - level * white) / np.maximum(square - white**2, 1e-3)
        share = np.clip(gain / np.maximum(level + gain * (1 - white), 1e-6), 0, 1)
        return 1 - share * (1 - pattern)


def _blurred(values: np.ndarray, sigma: float) -> np.ndarray:
    return cv2.GaussianBlur(values, (0, 0), sigma)
