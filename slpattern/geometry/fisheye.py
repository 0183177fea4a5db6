"""OpenCV's fisheye model, continued past 90°.

A ray at the angle θ from the axis lands at θ (1 + k1 θ² + k2 θ⁴ + k3 θ⁶ + k4 θ⁸) focal lengths from the
centre.
"""

from __future__ import annotations

import numpy as np

_POWERS = np.array([1, 3, 5, 7, 9])
_NEAR_AXIS = 1e-9  # of a point's distance; keeps the direction from the axis defined
_ANGLES = np.linspace(0, np.pi, 721)  # a table, from which a few steps of Newton's method are exact
_NEWTON_STEPS = 3


def distort(points: np.ndarray, k: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Points (N, 3) as places (N, 2) in focal lengths, with derivatives by the point and by `k`."""
    z, squared = points[:, 2], (points**2).sum(axis=1)
    off_axis = np.maximum(np.hypot(points[:, 0], points[:, 1]), _NEAR_AXIS * np.sqrt(squared))
    bearing, angle = points[:, :2] / off_axis[:, None], np.arctan2(off_axis, z)
    powers = angle[:, None] ** _POWERS
    radius, slope = powers @ (1, *k), _slope(angle, k) / squared
    sideways = (radius / off_axis)[:, None, None]
    across = (
        sideways * np.eye(2) + ((slope * z)[:, None, None] - sideways) * bearing[..., None] * bearing[:, None]
    )
    by_point = np.dstack([across, -(slope * off_axis)[:, None] * bearing])
    return radius[:, None] * bearing, by_point, bearing[..., None] * powers[:, None, 1:]


def rays(places: np.ndarray, k: np.ndarray) -> np.ndarray:
    """The unit rays (N, 3) of places (N, 2); NaN for those that no ray reaches."""
    radius, angles = np.hypot(*places.T), _unfolded(k)
    angle = np.interp(radius, _radius(angles, k), angles, right=np.nan)
    for _ in range(_NEWTON_STEPS):
        angle -= (_radius(angle, k) - radius) / _slope(angle, k)
    sideways = np.sin(angle) / np.maximum(radius, np.finfo(float).tiny)
    return np.column_stack([places * sideways[:, None], np.cos(angle)])


def widest_angle(k: np.ndarray) -> float:
    """That at which the polynomial folds back, or else 180°."""
    return float(_unfolded(k)[-1])


def _unfolded(k: np.ndarray) -> np.ndarray:
    return _ANGLES[np.logical_and.accumulate(_slope(_ANGLES, k) > 0)]


def _radius(angle: np.ndarray, k: np.ndarray) -> np.ndarray:
    return angle * _even_polynomial(angle, [1, *k.tolist()])


def _slope(angle: np.ndarray, k: np.ndarray) -> np.ndarray:
    return _even_polynomial(angle, (_POWERS * (1, *k)).tolist())


def _even_polynomial(x: np.ndarray, c: list[float]) -> np.ndarray:
    square = x * x
    return c[0] + square * (c[1] + square * (c[2] + square * (c[3] + square * c[4])))
