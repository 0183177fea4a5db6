"""A lens model: from points to pixels and back. A projector is a camera run backwards."""

from __future__ import annotations

from dataclasses import KW_ONLY, dataclass, field, replace
from typing import NamedTuple

import cv2
import numpy as np
from numpy.typing import ArrayLike

from slpattern.errors import InputError, require_type
from slpattern.geometry import fisheye

_OPENCV_ORDER = ("k1", "k2", "p1", "p2", "k3", "k4", "k5", "k6", "s1", "s2", "s3", "s4", "tau_x", "tau_y")
COEFFICIENTS = {"pinhole": 5, "rational": 8, "fisheye": 4}
"""The number of distortion coefficients of each model."""

_PINHOLE_LENGTHS = (4, 5, 8, 12, 14)  # all that OpenCV accepts
_MAX_SIDE_PX = 1_000_000  # far beyond any sensor, and well inside OpenCV's 32-bit sizes
_NEWTON_STEPS = 20  # mild lenses need three; the rest is for the rim of a wide one
_CONVERGED_PX = 1e-7  # far below any corner's error, and above rounding
_CHUNK = 16_384  # points a call: OpenCV always returns a Jacobian, which should stay in the cache
_NO_MOTION = np.zeros(3)


class Projection(NamedTuple):
    """Pixels (N, 2), with their derivatives by the point (N, 2, 3) and by the lens's parameters (N, 2, K)."""

    pixels: np.ndarray
    by_point: np.ndarray
    by_lens: np.ndarray


@dataclass(frozen=True, eq=False)
class Camera:
    """OpenCV's model of a lens. x is right, y down and z ahead; (0, 0) is the centre of the first pixel."""

    size: tuple[int, int]
    """(width, height) in pixels."""
    matrix: np.ndarray
    """(3, 3) [[fx, 0, cx], [0, fy, cy], [0, 0, 1]]. The principal point may lie outside the image."""
    distortion: np.ndarray = field(default_factory=lambda: np.zeros(0))
    """k1 k2 p1 p2 k3 (pinhole), those and k4 k5 k6 (rational), or k1 k2 k3 k4 (fisheye). Zeros by default."""
    _: KW_ONLY
    model: str = "pinhole"
    """"pinhole", "rational" or "fisheye". A pinhole with more than five coefficients becomes rational."""

    def __post_init__(self) -> None:
        check_model(self.model)
        distortion = _checked_distortion(self.distortion, self.model)
        object.__setattr__(self, "size", _checked_size(self.size))
        object.__setattr__(self, "matrix", _checked_matrix(self.matrix))
        object.__setattr__(self, "distortion", distortion)
        if len(distortion) > COEFFICIENTS["pinhole"]:
            object.__setattr__(self, "model", "rational")

    @property
    def parameters(self) -> dict[str, float]:
        """fx, fy, cx, cy and the distortion coefficients, by name."""
        names = ("k1", "k2", "k3", "k4") if self.model == "fisheye" else _OPENCV_ORDER
        (fx, _, cx), (_, fy, cy), _ = self.matrix.tolist()
        return {"fx": fx, "fy": fy, "cx": cx, "cy": cy} | dict(
            zip(names, self.distortion.tolist(), strict=False)
        )

    def project(self, points_in_camera: ArrayLike) -> np.ndarray:
        """The pixels (..., 2) that show points (..., 3); NaN for a point that is not in front.

        A fisheye sees past 90°, as far as its model goes without folding back.
        """
        points = as_points(points_in_camera, 3)
        pixels = [linearise(self, chunk).pixels for chunk in _chunks(points)]
        seen = points[..., 2] > 0
        if self.model == "fisheye":
            seen |= points[..., 2] > np.cos(fisheye.widest_angle(self.distortion)) * np.linalg.norm(
                points, axis=-1
            )
        return np.where(seen[..., None], np.concatenate(pixels).reshape(*points.shape[:-1], 2), np.nan)

    def rays(self, image_points: ArrayLike) -> np.ndarray:
        """The unit rays (..., 3) that pixels (..., 2) see, also past 90°; NaN where the model has none."""
        rays = _rays(self, as_points(image_points, 2))
        return rays / np.linalg.norm(rays, axis=-1, keepdims=True)

    def unproject(self, image_points: ArrayLike) -> np.ndarray:
        """The rays (..., 3), scaled to z = 1, that pixels (..., 2) see; NaN for none, or past 90°."""
        rays = _rays(self, as_points(image_points, 2))
        return rays / np.where(rays[..., 2:] > 0, rays[..., 2:], np.nan)


def check_model(model: str) -> None:
    """Refuse a name that is no lens model."""
    if model not in COEFFICIENTS:
        raise InputError(f"the lens model {model!r} is unknown; choose from {', '.join(COEFFICIENTS)}")


def to_vector(camera: Camera) -> np.ndarray:
    """The lens's parameters, in the order of `Camera.parameters` and `Projection.by_lens`."""
    return np.array(list(camera.parameters.values()))


def from_vector(like: Camera, vector: np.ndarray) -> Camera:
    """A camera of the size and model of `like`, with these parameters."""
    fx, fy, cx, cy = vector[:4]
    matrix = np.array([[fx, like.matrix[0, 1], cx], [0, fy, cy], [0, 0, 1]])
    return replace(like, matrix=matrix, distortion=vector[4:])


def linearise(camera: Camera, points: np.ndarray) -> Projection:
    """Project points (N, 3), with derivatives."""
    count, lens = len(points), 4 + len(camera.distortion)
    if not count:
        return Projection(np.zeros((0, 2)), np.zeros((0, 2, 3)), np.zeros((0, 2, lens)))
    result = (
        _through_fisheye(camera, points) if camera.model == "fisheye" else _through_pinhole(camera, points)
    )
    if shear := camera.matrix[0, 1] / camera.matrix[1, 1]:  # OpenCV ignores the matrix's skew
        result.pixels[:, 0] += shear * (result.pixels[:, 1] - camera.matrix[1, 2])
        result.by_point[:, 0] += shear * result.by_point[:, 1]
    return result


def _through_pinhole(camera: Camera, points: np.ndarray) -> Projection:
    pixels, jacobian = cv2.projectPoints(
        np.ascontiguousarray(points)[None], _NO_MOTION, _NO_MOTION, camera.matrix, camera.distortion
    )
    jacobian = jacobian.reshape(len(points), 2, -1)  # by rotation, translation and lens
    return Projection(pixels.reshape(-1, 2), jacobian[..., 3:6], jacobian[..., 6:])


def _through_fisheye(camera: Camera, points: np.ndarray) -> Projection:
    with np.errstate(all="ignore"):
        places, by_point, by_distortion = fisheye.distort(points, camera.distortion)
    focal, unit = camera.matrix.diagonal()[:2, None], np.broadcast_to(np.eye(2), (len(points), 2, 2))
    by_lens = np.dstack([unit * places[..., None], unit, focal * by_distortion])
    return Projection(places * focal.T + camera.matrix[:2, 2], focal * by_point, by_lens)


def _rays(camera: Camera, pixels: np.ndarray) -> np.ndarray:
    """Of any length."""
    return np.concatenate([_undistort(camera, chunk) for chunk in _chunks(pixels)]).reshape(
        *pixels.shape[:-1], 3
    )


def _undistort(camera: Camera, pixels: np.ndarray) -> np.ndarray:
    """Newton's method. Unlike OpenCV's iteration it converges on wide lenses, and knows whether it has."""
    rays = np.column_stack([pixels, np.ones(len(pixels))]) @ np.linalg.inv(camera.matrix).T
    if camera.model == "fisheye":
        return fisheye.rays(rays[:, :2], camera.distortion)
    if not camera.distortion.any():
        return rays
    pending = np.flatnonzero(np.isfinite(rays).all(axis=1))
    with np.errstate(all="ignore"):
        for _ in range(_NEWTON_STEPS):
            seen = linearise(camera, rays[pending])
            dx, dy = (pixels[pending] - seen.pixels).T
            (a, b), (c, d) = seen.by_point[:, :, :2].transpose(1, 2, 0)
            determinant = a * d - b * c
            rays[pending, :2] += np.column_stack([d * dx - b * dy, a * dy - c * dx]) / determinant[:, None]
            unfolded = (determinant > 0) & (a + d > 0)  # past a fold, the polynomial's roots are no real rays
            rays[pending[~unfolded]] = np.nan
            pending = pending[unfolded & (np.hypot(dx, dy) > _CONVERGED_PX)]
            if not len(pending):
                break
    rays[pending] = np.nan
    return rays


def _chunks(points: np.ndarray) -> list[np.ndarray]:
    flat = points.reshape(-1, points.shape[-1])
    return np.array_split(flat, len(flat) // _CHUNK + 1)


def as_points(values: ArrayLike, width: int) -> np.ndarray:
    """`values` as a float array of shape (..., width)."""
    points = np.asarray(values, float)
    if points.shape[-1:] != (width,):
        raise InputError(f"points must have the shape (..., {width}), not {points.shape}")
    return points


def finite_array(values: ArrayLike, name: str) -> np.ndarray:
    """A read-only float copy of `values`, which must all be finite numbers."""
    try:
        array = np.array(values, float)
    except (TypeError, ValueError):
        raise InputError(f"{name} must be an array of numbers") from None
    if not np.isfinite(array).all():
        raise InputError(f"{name} holds a value that is not finite")
    array.setflags(write=False)
    return array


def _checked_size(size: ArrayLike) -> tuple[int, int]:
    sides = finite_array(size, "the size")
    if sides.shape != (2,) or (sides % 1).any() or sides.min() < 1 or sides.max() > _MAX_SIDE_PX:
        raise InputError(
            f"the size must be (width, height) in whole pixels, 1 to {_MAX_SIDE_PX}, not {sides.tolist()}"
        )
    return int(sides[0]), int(sides[1])


def _checked_matrix(values: ArrayLike) -> np.ndarray:
    matrix = finite_array(values, "the matrix")
    if matrix.shape != (3, 3):
        raise InputError(f"the matrix must be 3×3, not of shape {matrix.shape}")
    if matrix[1, 0] or matrix[2].tolist() != [0, 0, 1]:
        raise InputError("the matrix must be [[fx, 0, cx], [0, fy, cy], [0, 0, 1]]; is it transposed?")
    if min(matrix[0, 0], matrix[1, 1]) <= 0:
        raise InputError("the matrix's focal lengths must be positive")
    return matrix


def _checked_distortion(values: ArrayLike, model: str) -> np.ndarray:
    given = finite_array(values, "the distortion").ravel()
    lengths = (COEFFICIENTS[model],) if model == "fisheye" else _PINHOLE_LENGTHS
    if len(given) not in (0, *lengths):
        allowed = " or ".join(map(str, lengths))
        raise InputError(f"a {model} lens has {allowed} distortion coefficients, not {len(given)}")
    return finite_array(np.pad(given, (0, max(0, COEFFICIENTS[model] - len(given)))), "the distortion")


def pixel_grid(size: tuple[int, int], count: int, margin: float = 0.0) -> np.ndarray:
    """(count², 2) pixels all over an image, but for this share of each side."""
    sides = (np.linspace(margin * (side - 1), (1 - margin) * (side - 1), count) for side in size)
    return np.stack(np.meshgrid(*sides), axis=-1).reshape(-1, 2)


def require_size(camera: Camera, size: tuple[int, ...], lens: str = "camera", what: str = "image") -> None:
    """Refuse an image or a pattern that the lens was not calibrated for."""
    require_type(Camera, camera=camera)
    if tuple(size) != camera.size:
        turned = "; was it turned when it was saved?" if tuple(size) == camera.size[::-1] else ""
        raise InputError(
            f"the {lens} was calibrated at {camera.size[0]}×{camera.size[1]} pixels, "
            f"but the {what} has {size[0]}×{size[1]}{turned}"
        )
