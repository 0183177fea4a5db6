"""A lens model: from points to pixels and back. A projector is a camera run backwards."""

from __future__ import annotations

from dataclasses import KW_ONLY, dataclass, field, replace
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from slpattern.errors import InputError, require_type
from slpattern.geometry.lenses import LENS_MODELS, PINHOLE, RATIONAL, LensModel, model_named

_MAX_SIDE_PX = 1_000_000  # far beyond any sensor, and well inside OpenCV's 32-bit sizes
_CHUNK = 16_384  # points a call: OpenCV always returns a Jacobian, which should stay in the cache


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
        distortion = _checked_distortion(self.distortion, model_named(self.model))
        object.__setattr__(self, "size", checked_size(self.size))
        object.__setattr__(self, "matrix", _checked_matrix(self.matrix))
        object.__setattr__(self, "distortion", distortion)
        if len(distortion) > PINHOLE.count:
            object.__setattr__(self, "model", RATIONAL.name)

    @property
    def parameters(self) -> dict[str, float]:
        """fx, fy, cx, cy and the distortion coefficients, by name."""
        (fx, _, cx), (_, fy, cy), _ = self.matrix.tolist()
        distortion = zip(model_of(self).coefficients, self.distortion.tolist(), strict=False)
        return {"fx": fx, "fy": fy, "cx": cx, "cy": cy} | dict(distortion)

    def project(self, points_in_camera: ArrayLike) -> np.ndarray:
        """The pixels (..., 2) that show points (..., 3); NaN for a point that is not in front.

        A fisheye sees past 90°, as far as its model goes without folding back.
        """
        points = as_points(points_in_camera, 3)
        pixels = [linearise(self, chunk).pixels for chunk in _chunks(points)]
        seen = model_of(self).sees(points, self.distortion)
        return np.where(seen[..., None], np.concatenate(pixels).reshape(*points.shape[:-1], 2), np.nan)

    def rays(self, image_points: ArrayLike) -> np.ndarray:
        """The unit rays (..., 3) that pixels (..., 2) see, also past 90°; NaN where the model has none."""
        rays = _rays(self, as_points(image_points, 2))
        return rays / np.linalg.norm(rays, axis=-1, keepdims=True)

    def unproject(self, image_points: ArrayLike) -> np.ndarray:
        """The rays (..., 3), scaled to z = 1, that pixels (..., 2) see; NaN for none, or past 90°."""
        rays = _rays(self, as_points(image_points, 2))
        return rays / np.where(rays[..., 2:] > 0, rays[..., 2:], np.nan)


def model_of(camera: Camera) -> LensModel:
    return LENS_MODELS[camera.model]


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
    if not len(points):
        return Projection(np.zeros((0, 2)), np.zeros((0, 2, 3)), np.zeros((0, 2, len(camera.parameters))))
    with np.errstate(all="ignore"):
        places, by_point, by_distortion = model_of(camera).distort(points, camera.distortion)
        focal = camera.matrix.diagonal()[:2]
        by_lens = np.zeros((len(points), 2, 4 + len(camera.distortion)))
        by_lens[:, 0, 0], by_lens[:, 1, 1] = places.T
        by_lens[:, 0, 2] = by_lens[:, 1, 3] = 1
        np.multiply(by_distortion, focal[:, None], out=by_lens[..., 4:])
        result = Projection(places * focal + camera.matrix[:2, 2], focal[:, None] * by_point, by_lens)
    if skew := camera.matrix[0, 1]:
        result.pixels[:, 0] += skew * places[:, 1]
        result.by_point[:, 0] += skew * by_point[:, 1]
    return result


def _rays(camera: Camera, pixels: np.ndarray) -> np.ndarray:
    """Of any length."""
    with np.errstate(all="ignore"):
        places = (pixels - camera.matrix[:2, 2]) @ np.linalg.inv(camera.matrix[:2, :2]).T
        rays = [model_of(camera).rays(chunk, camera.distortion) for chunk in _chunks(places)]
    return np.concatenate(rays).reshape(*pixels.shape[:-1], 3)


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


def checked_size(size: ArrayLike) -> tuple[int, int]:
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


def _checked_distortion(values: ArrayLike, model: LensModel) -> np.ndarray:
    given = finite_array(values, "the distortion").ravel()
    if len(given) not in (0, *model.lengths):
        allowed = " or ".join(map(str, model.lengths))
        raise InputError(f"a {model.name} lens has {allowed} distortion coefficients, not {len(given)}")
    return finite_array(np.pad(given, (0, max(0, model.count - len(given)))), "the distortion")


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
