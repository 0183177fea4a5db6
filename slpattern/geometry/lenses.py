"""The lens models, behind one interface. Other modules ask what a model can do, not what its name is."""

from __future__ import annotations

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import ClassVar, NamedTuple

import cv2
import numpy as np

from slpattern.errors import InputError
from slpattern.geometry import fisheye

_NEWTON_STEPS = 20  # mild lenses need three; the rest is for the rim of a wide one
_CONVERGED = 1e-10  # in focal lengths: far below any corner's error, and above rounding
_NO_MOTION = np.zeros(3)


class Distorted(NamedTuple):
    """Places (N, 2) in focal lengths from the principal point, with their derivatives (N, 2, ·)."""

    places: np.ndarray
    by_point: np.ndarray
    by_distortion: np.ndarray


@dataclass(frozen=True)
class LensModel(ABC):
    """How a lens bends rays, given its distortion coefficients."""

    name: str
    count: int
    """Of the coefficients that a calibration fits."""

    coefficients: ClassVar[tuple[str, ...]]
    """The names of all that it can have, in OpenCV's order."""
    lengths: ClassVar[tuple[int, ...]]
    """How many of those may be given."""
    angular: ClassVar[bool]
    """Whether it maps a ray's angle, as `cv2.fisheye` does, and not its tangent. It then sees past 90°, and
    the corners of its image may lie outside its circle."""
    usual_focal: ClassVar[float]
    """In image diagonals, of the lenses that it is used for."""

    @abstractmethod
    def distort(self, points: np.ndarray, distortion: np.ndarray) -> Distorted:
        """Where points (N, 3) appear."""

    @abstractmethod
    def rays(self, places: np.ndarray, distortion: np.ndarray) -> np.ndarray:
        """(N, 3) of any length, for places (N, 2); NaN for those that no ray reaches."""

    @abstractmethod
    def sees(self, points: np.ndarray, distortion: np.ndarray) -> np.ndarray:
        """(...,) whether points (..., 3) have an image."""


class _Perspective(LensModel):
    """A pinhole, whose image a polynomial or a quotient of two distorts."""

    coefficients = ("k1", "k2", "p1", "p2", "k3", "k4", "k5", "k6", "s1", "s2", "s3", "s4", "tau_x", "tau_y")
    lengths = (4, 5, 8, 12, 14)
    angular = False
    usual_focal = 1.0

    def distort(self, points: np.ndarray, distortion: np.ndarray) -> Distorted:
        places, jacobian = cv2.projectPoints(
            np.ascontiguousarray(points)[None], _NO_MOTION, _NO_MOTION, np.eye(3), distortion
        )
        jacobian = jacobian.reshape(len(points), 2, -1)  # by rotation, translation, matrix and distortion
        return Distorted(places.reshape(-1, 2), jacobian[..., 3:6], jacobian[..., 10:])

    def rays(self, places: np.ndarray, distortion: np.ndarray) -> np.ndarray:
        """Newton's method. Unlike OpenCV's iteration it converges on wide lenses, and knows if it has."""
        rays = np.column_stack([places, np.ones(len(places))])
        if not distortion.any():
            return rays
        pending = np.flatnonzero(np.isfinite(rays).all(axis=1))
        for _ in range(_NEWTON_STEPS):
            if not len(pending):
                break
            x, y, a, b, c, d = self._bent(rays[pending], distortion)
            dx = places[pending, 0] - x
            dy = places[pending, 1] - y
            determinant = a * d - b * c
            rays[pending, :2] += np.column_stack([d * dx - b * dy, a * dy - c * dx]) / determinant[:, None]
            unfolded = (determinant > 0) & (a + d > 0)  # past a fold, the polynomial's roots are no real rays
            rays[pending[~unfolded]] = np.nan
            pending = pending[unfolded & (np.hypot(dx, dy) > _CONVERGED)]
        rays[pending] = np.nan
        return rays

    def sees(self, points: np.ndarray, distortion: np.ndarray) -> np.ndarray:
        return points[..., 2] > 0

    def _bent(self, rays: np.ndarray, distortion: np.ndarray) -> tuple[np.ndarray, ...]:
        """x and y of rays at z = 1, and the four slopes of those. OpenCV takes long over all derivatives."""
        if len(distortion) > RATIONAL.count:
            seen = self.distort(rays, distortion)
            return *seen.places.T, *seen.by_point[..., :2].reshape(-1, 4).T
        k1, k2, p1, p2, k3, k4, k5, k6 = np.pad(distortion, (0, RATIONAL.count - len(distortion)))
        x, y = rays[:, :2].T.copy()
        r2 = x * x + y * y
        below = 1 + r2 * (k4 + r2 * (k5 + r2 * k6))
        radial = (1 + r2 * (k1 + r2 * (k2 + r2 * k3))) / below
        slope = 2 * (k1 + r2 * (2 * k2 + 3 * k3 * r2) - radial * (k4 + r2 * (2 * k5 + 3 * k6 * r2))) / below
        gain = radial + 2 * (p2 * x + p1 * y)
        across = slope * x * y + 2 * (p1 * x + p2 * y)
        by_x = gain + x * (slope * x + 4 * p2)
        by_y = gain + y * (slope * y + 4 * p1)
        return x * gain + p2 * r2, y * gain + p1 * r2, by_x, across, across, by_y


class _Angular(LensModel):
    """A polynomial of the angle from the axis."""

    coefficients = ("k1", "k2", "k3", "k4")
    lengths = (4,)
    angular = True
    usual_focal = 0.4

    def distort(self, points: np.ndarray, distortion: np.ndarray) -> Distorted:
        return Distorted(*fisheye.distort(points, distortion))

    def rays(self, places: np.ndarray, distortion: np.ndarray) -> np.ndarray:
        return fisheye.rays(places, distortion)

    def sees(self, points: np.ndarray, distortion: np.ndarray) -> np.ndarray:
        least_cosine = min(np.cos(fisheye.widest_angle(distortion)), 0)
        return points[..., 2] > least_cosine * np.linalg.norm(points, axis=-1)


PINHOLE = _Perspective("pinhole", 5)
RATIONAL = _Perspective("rational", 8)
FISHEYE = _Angular("fisheye", 4)
LENS_MODELS: dict[str, LensModel] = {model.name: model for model in (PINHOLE, RATIONAL, FISHEYE)}


def model_named(name: str) -> LensModel:
    """Refuses a name that is no lens model."""
    if not isinstance(name, str) or name not in LENS_MODELS:
        raise InputError(f"the lens model {name!r} is unknown; choose from {', '.join(LENS_MODELS)}")
    return LENS_MODELS[name]
