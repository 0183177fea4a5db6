"""The light that a projector throws on what the camera sees."""

from __future__ import annotations

from functools import lru_cache

import cv2
import numpy as np

from slpattern.geometry.rig import Rig
from slpattern.simulate.habits import Habits
from slpattern.simulate.optics import project_map
from slpattern.simulate.sensor import blur
from slpattern.simulate.slide import Slide
from slpattern.simulate.surface import in_sight, rotate
from slpattern.simulate.texture import Texture
from slpattern.simulate.view import View

# A projector's black, as a share of its white: the contrast of a chessboard on an office model.
_BLACK = 0.01
_PROJECTOR_GAMMA = 2.2
# Texels across a projector's pixel when its dark border is drawn: border, middle, border.
_GRID_TEXELS = 3
# The share of the light that enters a translucent surface and comes out elsewhere.
_SCATTERED = 0.6
# Bounced light spreads over this share of the image's width.
_BOUNCE_SPREAD = 0.05
# Exposure is set for this percentile of the irradiance, as a photographer sets it for the highlights.
_HIGHLIGHTS = 95
# Shading and shadows are computed at every second sample, as they have no fine detail.
_SHADING_STRIDE = 2


def projected_light(rig: Rig, view: View, slide: Slide, habits: Habits) -> np.ndarray:
    """The irradiance at each sample of the view; about 1 on the brightest white cells."""
    points = view.rays * np.where(np.isfinite(view.reach), view.reach, np.nan)
    in_projector = rotate(rig.rotation, points) + rig.translation_mm.astype(np.float32)[:, None, None]
    x, y = project_map(rig.projector, in_projector)
    light = np.zeros_like(view.reach)
    _beam(slide, habits.pixel_grid, habits.defocus_px).paint(light, x + 0.5, y + 0.5, np.isfinite(x))
    if not light.any():
        return light
    light *= _shading(rig, view, points, light > 0)
    if habits.scatter_mm:
        samples_a_mm = view.samples * rig.camera.matrix[0, 0] / np.median(points[2][light > 0])
        light += _SCATTERED * (blur(light, habits.scatter_mm * samples_a_mm) - light)
    if habits.bounce:
        light += habits.bounce * blur(light * view.reflectance, _BOUNCE_SPREAD * light.shape[1])
    return light


@lru_cache(maxsize=2)
def _beam(slide: Slide, pixel_grid: float, defocus_px: float) -> Texture:
    """The frame as it leaves the lens, over projector pixels from its outer corner."""
    frame = _BLACK + (1 - _BLACK) * (slide.frame.astype(np.float32) / 255) ** _PROJECTOR_GAMMA
    height, width = frame.shape
    if not pixel_grid:
        return Texture.of(blur(frame, defocus_px), (width, height), 0.0)
    profile = np.ones(_GRID_TEXELS, np.float32)
    profile[[0, -1]] = max(1 - pixel_grid * _GRID_TEXELS / 2, 0)
    pixel = np.outer(profile, profile) / profile.mean() ** 2
    return Texture.of(blur(np.kron(frame, pixel), defocus_px * _GRID_TEXELS), (width, height), 0.0)


def _shading(rig: Rig, view: View, points: np.ndarray, in_beam: np.ndarray) -> np.ndarray:
    """Lambert's cosine, the inverse square of the distance, and cast shadows."""
    size = (points.shape[2] // _SHADING_STRIDE, points.shape[1] // _SHADING_STRIDE)
    coarse = np.stack([cv2.resize(plane, size, interpolation=cv2.INTER_NEAREST) for plane in points])
    normal = np.cross(np.gradient(coarse, axis=2), np.gradient(coarse, axis=1), axis=0)
    beam = coarse - rig.projector_in_camera.astype(np.float32)[:, None, None]
    with np.errstate(invalid="ignore", divide="ignore"):
        strength = _dot(normal, beam) / (np.sqrt(_dot(normal, normal)) * _dot(beam, beam) ** 1.5)
    strength = np.where(
        in_sight(view.surfaces, rig.projector_in_camera, coarse) & (strength > 0), strength, 0
    )
    shading = cv2.resize(strength, points.shape[:0:-1], interpolation=cv2.INTER_LINEAR)
    highlights = float(np.percentile(shading[in_beam][:: len(shading)], _HIGHLIGHTS))
    return shading / (highlights or np.inf)


def _dot(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    return np.einsum("i...,i...->...", a, b)
