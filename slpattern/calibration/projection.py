"""Errors of projection.

A turn of the whole camera changes no picture of a scene, so it does not count as one.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from slpattern.calibration.adjustment.uncertainty import variance
from slpattern.geometry.camera import Camera, as_points, from_vector, linearise, pixel_grid, to_vector
from slpattern.geometry.residuals import rms

_ANCHORS = 600
_SAMPLES, _MARGIN = 25, 0.05
_GAUSS_NEWTON_STEPS = 4  # a lens is nearly linear in its parameters
_AT_A_TIME = 20_000  # pixels


@dataclass(frozen=True, eq=False)
class LensUncertainty:
    camera: Camera
    covariances: np.ndarray
    """(2, K, K) of its parameters."""
    anchors: np.ndarray
    """(N, 2) pixels at which corners were seen. They choose the turn."""
    misfit_px: float = 0.0
    """How far the real lens leaves the model."""

    def sigma_px(self, image_points: ArrayLike) -> np.ndarray:
        """(...,) for pixels (..., 2); NaN where the model has no ray."""
        pixels = as_points(image_points, 2)
        parts = np.array_split(pixels.reshape(-1, 2), pixels.size // _AT_A_TIME + 1)
        variances = [variance(self.covariances, self.gradients(each)) for each in parts]
        return np.sqrt(np.concatenate(variances) + self.misfit_px**2).reshape(pixels.shape[:-1])

    def gradients(self, pixels: np.ndarray) -> np.ndarray:
        """(N, 2, K) how the parameters move these pixels, after the turn."""
        by_lens, by_turn = _derivatives(self.camera, pixels)
        return by_lens - by_turn @ self._turn_by_lens

    def percentile_px(self, percent: float = 50) -> float:
        """Over the image."""
        sigma = self.sigma_px(pixel_grid(self.camera.size, _SAMPLES, _MARGIN))
        return float(np.nanpercentile(sigma, percent)) if np.isfinite(sigma).any() else np.inf

    @cached_property
    def _turn_by_lens(self) -> np.ndarray:
        by_lens, by_turn = _derivatives(self.camera, _with_rays(self.camera, self.anchors))
        return np.linalg.lstsq(by_turn.reshape(-1, 3), by_lens.reshape(-1, by_lens.shape[2]), None)[0]


def sample(pixels: np.ndarray) -> np.ndarray:
    """Enough of these pixels to stand for them all."""
    return pixels[:: len(pixels) // _ANCHORS + 1]


def difference_px(camera: Camera, other: Camera, pixels: np.ndarray) -> float:
    """The root mean square distance at which `camera` puts the rays that `other` has at these pixels."""
    pixels = _with_rays(other, _with_rays(camera, pixels))
    ours = camera.rays(pixels)
    theirs = other.rays(pixels)
    left, _, right = np.linalg.svd(theirs.T @ ours)
    return rms(np.nan_to_num(camera.project(theirs @ left @ right) - pixels, nan=max(camera.size)))


def beyond_model_px(camera: Camera, pixels: np.ndarray, shifts: np.ndarray) -> float:
    """The root mean square of the part of these shifts (N, 2) that no other parameters
    and no turn can give.
    """
    usable = np.isfinite(camera.rays(pixels)[:, 0])
    columns = np.dstack(_derivatives(camera, pixels[usable])).reshape(2 * usable.sum(), -1)
    columns /= np.linalg.norm(columns, axis=0) + np.finfo(float).tiny
    wanted = shifts[usable].ravel()
    return rms((wanted - columns @ np.linalg.lstsq(columns, wanted, 1e-4)[0]).reshape(-1, 2))


def _with_rays(camera: Camera, pixels: np.ndarray) -> np.ndarray:
    return pixels[np.isfinite(camera.rays(pixels)[:, 0])]


def _derivatives(camera: Camera, pixels: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Of pixels, by the lens and by a small turn."""
    rays = camera.rays(pixels)
    seen = linearise(camera, rays)
    return seen.by_lens, np.cross(rays[:, None], seen.by_point)


def nearest_lens(camera: Camera, model: str, coefficients: int) -> tuple[Camera, float]:
    """The lens of a model, with only its first coefficients, that is most like a camera; and its
    error, with no turn.
    """
    pixels = _with_rays(camera, pixel_grid(camera.size, _SAMPLES))
    rays = camera.rays(pixels)
    lens = Camera(camera.size, camera.matrix, model=model)
    free = 4 + coefficients
    for _ in range(_GAUSS_NEWTON_STEPS):
        seen = linearise(lens, rays)
        vector = to_vector(lens)
        vector[:free] += np.linalg.lstsq(
            seen.by_lens[..., :free].reshape(-1, free), (pixels - seen.pixels).ravel(), None
        )[0]
        lens = from_vector(lens, vector)
    return lens, rms(lens.project(rays) - pixels)
