"""Where a lens model stops being right: a polynomial fits the middle of an image long after its rim."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from slpattern.geometry.camera import Camera, model_of, pixel_grid
from slpattern.geometry.residuals import image_scale

_SAMPLES = 41  # along each side of the image
_RINGS = (0.01, 0.02, 0.04, 0.08, 0.16)  # the shares of the corners that are outermost
_LEAST_CORNERS = 12
_HARMLESS_PX = 0.3  # in an image of the usual size
_SURE_SIGMAS = 5.0


class RimFault(NamedTuple):
    radius_px: float
    """From the principal point: beyond it, the model is wrong."""
    error_px: float
    """How far it misses the corners there; infinite if it has no rays there."""


def rim_fault(camera: Camera, pixels: np.ndarray, residuals: np.ndarray) -> RimFault | None:
    """From all corners (N, 2), outliers too: a fit rejects a rim that it cannot follow."""
    return _missed_ring(camera, pixels, residuals) or _fold(camera)


def _missed_ring(camera: Camera, pixels: np.ndarray, residuals: np.ndarray) -> RimFault | None:
    """The widest outer ring whose corners all miss inwards, or all outwards."""
    if len(pixels) < _LEAST_CORNERS:
        return None
    offsets = pixels - camera.matrix[:2, 2]
    radii = np.hypot(*offsets.T)
    order = np.argsort(-radii)
    outwards = ((residuals * offsets).sum(axis=1) / np.maximum(radii, 1))[order]
    least_px = max(_HARMLESS_PX * image_scale(camera.size), 2 * np.median(abs(outwards)))
    for share in reversed(_RINGS):
        count = max(round(share * len(order)), _LEAST_CORNERS)
        ring = outwards[:count]
        miss_px = np.median(ring)
        agreeing = (np.sign(ring) == np.sign(miss_px)).sum()
        if abs(miss_px) > least_px and 2 * agreeing - count >= min(_SURE_SIGMAS * math.sqrt(count), count):
            return RimFault(radii[order[count - 1]], abs(miss_px))
    return None


def _fold(camera: Camera) -> RimFault | None:
    """Past a fold there are no rays. The corners of a fisheye's image may well be blind."""
    pixels = pixel_grid(camera.size, _SAMPLES)
    blind = np.isnan(camera.rays(pixels)[:, 0])
    if model_of(camera).angular or not blind.any():
        return None
    return RimFault(np.hypot(*(pixels[blind] - camera.matrix[:2, 2]).T).min(), math.inf)
