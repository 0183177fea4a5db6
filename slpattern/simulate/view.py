"""What each of the camera's rays meets."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from slpattern.geometry.camera import Camera
from slpattern.simulate.optics import sample_rays
from slpattern.simulate.surface import Surface

EYE = np.zeros(3)
"""The camera's lens, in its own frame."""


@dataclass(frozen=True, eq=False)
class View:
    """Maps with `samples` × `samples` values for each pixel."""

    surfaces: Sequence[Surface]
    samples: int
    rays: np.ndarray
    reach: np.ndarray
    reflectance: np.ndarray


def look(camera: Camera, surfaces: Sequence[Surface], samples: int, backdrop: np.ndarray) -> View:
    """Paint the surfaces over `backdrop`, the nearest on top."""
    rays = sample_rays(camera, samples)
    reach = np.full(rays.shape[1:], np.inf, np.float32)
    for surface in surfaces:
        hit = surface.hit(EYE, rays)
        surface.coat(surface.own_point(EYE)).paint(backdrop, hit.x_mm, hit.y_mm, hit.reach < reach)
        np.fmin(reach, hit.reach, out=reach)
    return View(surfaces, samples, rays, reach, backdrop)
