"""Images and points as an ideal pinhole camera at the same place would have seen them."""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import cached_property
from numbers import Real

import cv2
import numpy as np
from numpy.typing import ArrayLike

from slpattern.errors import InputError, require_type
from slpattern.geometry.camera import Camera, as_points, pixel_grid, require_size

VIEWS = ("filled", "whole", "same")
"""The ways to frame the new image. `Undistorter` describes them."""

_WIDEST_FILLED_DEG = 120.0  # along the longer side; there the rim is stretched fourfold against the centre
_WIDEST_WHOLE_DEG = 150.0  # and there fifteenfold
_FOV_RANGE_DEG = (0.01, 175.0)
_MOST_ZOOM = 4.0  # of the focal length, to fill the image: more would show only a few of the source's pixels
_BISECTIONS = 24  # leave the rim within a hundredth of a pixel
_SAMPLES = 49  # along each side of an image, to stand for all its pixels
_NODES = 480  # along the longer side of a map; between them, a wide lens departs from a line by 0.005 px
_MOST_SIDE_PX = 32_766  # of cv2.remap
_NOWHERE_PX = -16.0  # beyond the reach of any of OpenCV's interpolations
_REMAPPED_TYPES = (np.uint8, np.uint16, np.int16, np.float32, np.float64)


class FieldOfView:
    """What a camera sees, in a frame that may be turned against its own."""

    def __init__(self, camera: Camera, rotation: np.ndarray) -> None:
        self.camera = camera
        self.rotation = rotation
        """(3, 3) from the camera's frame to this one."""
        own = camera.rays(pixel_grid(camera.size, _SAMPLES, -1 / min(camera.size)))  # to a pixel past the rim
        own = own[np.isfinite(own[:, 0])]
        if not len(own):
            raise InputError("the camera's lens model has no ray for any pixel of its image")
        self.rays = own @ rotation.T
        """(N, 3) unit rays, spread evenly over its image."""
        self._least_cosine = own[:, 2].min()

    def pixels(self, rays: np.ndarray) -> np.ndarray:
        """Where the camera sees rays (..., 3); NaN for those that miss its image.

        Far off the axis a lens's polynomial folds back, and would show the image a second time.
        """
        own = rays @ self.rotation
        pixels = self.camera.project(own)
        inside = ((pixels >= -0.5) & (pixels <= np.subtract(self.camera.size, 0.5))).all(axis=-1)
        unfolded = own[..., 2] >= self._least_cosine * np.linalg.norm(own, axis=-1)
        return np.where((inside & unfolded)[..., None], pixels, np.nan)

    def sees(self, rays: np.ndarray) -> np.ndarray:
        """(...,) whether rays (..., 3) are in its image."""
        return np.isfinite(self.pixels(rays)[..., 0])


class Undistorter:
    """Takes a camera's distortion out of images and points, so that straight lines are straight.

    Args:
        camera: Of any lens model.
        view: "filled" is the widest view that has no empty pixels, up to 120°. "whole" keeps all of the
            image, up to 150°, with black beside it. "same" keeps the camera's focal lengths and centre.
        fov_deg: The new image's field of view from left to right, in place of `view`.
        size: The new image's (width, height). By default it is the camera's.

    It can be reused, and shared among threads.
    """

    camera: Camera
    """The camera of the new images, which has no distortion."""

    def __init__(
        self,
        camera: Camera,
        *,
        view: str = "filled",
        fov_deg: float | None = None,
        size: tuple[int, int] | None = None,
    ) -> None:
        require_type(Camera, camera=camera)
        self._field = FieldOfView(camera, np.eye(3))
        [self.camera] = ideal_cameras([self._field], [direction(self._field.rays)], view, fov_deg, size)
        if view == "same" and fov_deg is None:
            self.camera = _resized(camera, self.camera.size)

    @classmethod
    def _between(cls, field: FieldOfView, ideal: Camera) -> Undistorter:
        undistorter = cls.__new__(cls)
        undistorter._field = field
        undistorter.camera = ideal
        return undistorter

    @property
    def source(self) -> Camera:
        """The camera that was given."""
        return self._field.camera

    @property
    def fov_deg(self) -> tuple[float, float]:
        """The new image's field of view: from left to right, and from top to bottom."""
        centre, focal = self.camera.matrix[:2, 2] + 0.5, self.camera.matrix.diagonal()[:2]
        across, down = np.degrees(np.arctan(centre / focal) + np.arctan((self.camera.size - centre) / focal))
        return float(across), float(down)

    @property
    def kept_share(self) -> float:
        """The share of the source's image that the new one shows."""
        return float(FieldOfView(self.camera, np.eye(3)).sees(self._field.rays).mean())

    @cached_property
    def maps(self) -> tuple[np.ndarray, np.ndarray]:
        """For `cv2.remap`: float32 x and y in the source of each new pixel; negative where there is none."""
        if max(*self.camera.size, *self.source.size) > _MOST_SIDE_PX:
            raise InputError(f"an image to be undistorted may have {_MOST_SIDE_PX} pixels a side at most")
        width, height = self.camera.size
        step = math.ceil(max(width, height) / _NODES)
        across, down = ((np.arange(-1, side // step + 2) + 0.5) * step - 0.5 for side in (width, height))
        rays = self.camera.unproject(np.stack(np.meshgrid(across, down), axis=-1))
        nodes = self.source.project(rays @ self._field.rotation).astype(np.float32)
        near_image = cv2.dilate(self._field.sees(rays).astype(np.uint8), np.ones((5, 5), np.uint8))
        nodes[near_image == 0] = np.nan
        places = cv2.resize(nodes, None, fx=step, fy=step, interpolation=cv2.INTER_LINEAR)
        places = places[step : step + height, step : step + width]
        last = np.subtract(self.source.size, 1, dtype=np.float32)
        inside = ((places >= -0.5) & (places <= last + 0.5)).all(axis=-1)
        x, y = (np.where(inside, places[..., n].clip(0, last[n]), np.float32(_NOWHERE_PX)) for n in (0, 1))
        x.setflags(write=False)
        y.setflags(write=False)
        return x, y

    def image(self, image: np.ndarray) -> np.ndarray:
        """The new image, of the same type and channels. What the source lacks is black."""
        require_type(np.ndarray, image=image)
        if image.ndim not in (2, 3) or image.dtype not in _REMAPPED_TYPES:
            raise InputError(
                "an image is a (height, width) or (height, width, channels) array of 8 or 16 bits or of "
                f"floats, not {image.dtype} of shape {image.shape}"
            )
        require_size(self.source, image.shape[1::-1])
        straight = cv2.remap(image, *self.maps, cv2.INTER_LINEAR)
        return straight.reshape(*straight.shape[:2], *image.shape[2:])

    def points(self, image_points: ArrayLike) -> np.ndarray:
        """Where pixels (..., 2) of the source are in the new image, or beside it; NaN past 90°."""
        return self.camera.project(self.source.rays(image_points) @ self._field.rotation.T)

    def source_points(self, new_points: ArrayLike) -> np.ndarray:
        """Where pixels (..., 2) of the new image are in the source; NaN for those that it does not show."""
        return self._field.pixels(self.camera.unproject(as_points(new_points, 2)))


def direction(rays: np.ndarray) -> np.ndarray:
    """(3,) the unit ray in the middle of unit rays (N, 3)."""
    mean = rays.mean(axis=0)
    return mean / np.linalg.norm(mean)


def ideal_cameras(
    fields: Sequence[FieldOfView],
    aims: Sequence[np.ndarray],
    view: str,
    fov_deg: float | None,
    size: tuple[int, int] | None,
) -> list[Camera]:
    """For each field a pinhole camera that is centred on its aim. All have one size and focal length."""
    if view not in VIEWS:
        raise InputError(f"the view {view!r} is unknown; choose from {', '.join(VIEWS)}")
    first = fields[0].camera
    size = first.size if size is None else Camera(size, np.eye(3)).size
    centres = [aim[:2] / aim[2] for aim in aims]
    own_focal = first.matrix[0, 0] * size[0] / first.size[0]
    if fov_deg is not None:
        focal = _focal_for(size[0], _checked_fov(fov_deg))
    elif view == "whole":
        focal = min(_whole_focal(field, centre, size) for field, centre in zip(fields, centres, strict=True))
    elif view == "filled":
        pairs = zip(fields, centres, strict=True)
        focal = max(_filling_focal(field, centre, size, own_focal) for field, centre in pairs)
    else:
        focal = own_focal
    return [_pinhole(size, focal, centre) for centre in centres]


def _pinhole(size: tuple[int, int], focal: float, centre: np.ndarray) -> Camera:
    """`centre` is (x/z, y/z) of the ray in the middle of the image."""
    cx, cy = np.subtract(size, 1) / 2 - focal * centre
    return Camera(size, np.array([[focal, 0, cx], [0, focal, cy], [0, 0, 1]]))


def _resized(camera: Camera, size: tuple[int, int]) -> Camera:
    scale = np.divide(size, camera.size)
    fx, fy = camera.matrix.diagonal()[:2] * scale
    cx, cy = (camera.matrix[:2, 2] + 0.5) * scale - 0.5
    return Camera(size, np.array([[fx, 0, cx], [0, fy, cy], [0, 0, 1]]))


def _focal_for(side_px: int, fov_deg: float) -> float:
    return side_px / 2 / math.tan(math.radians(fov_deg) / 2)


def _checked_fov(fov_deg: float) -> float:
    low, high = _FOV_RANGE_DEG
    if not (isinstance(fov_deg, Real) and low <= fov_deg <= high):
        raise InputError(f"the field of view must be from {low:g}° to {high:g}°, not {fov_deg!r:.40}")
    return fov_deg


def _whole_focal(field: FieldOfView, centre: np.ndarray, size: tuple[int, int]) -> float:
    places = field.rays[:, :2] / np.maximum(field.rays[:, 2:], np.finfo(float).eps)
    fitting = (np.divide(size, 2) / abs(places - centre).max(axis=0)).min()
    return max(float(fitting), _focal_for(max(size), _WIDEST_WHOLE_DEG))


def _filling_focal(field: FieldOfView, centre: np.ndarray, size: tuple[int, int], own_focal: float) -> float:
    grid = np.stack(np.meshgrid(*(np.linspace(-side / 2, side / 2, _SAMPLES) for side in size)), axis=-1)
    rim = np.vstack([grid[0], grid[-1], grid[:, 0], grid[:, -1]])
    short = _focal_for(max(size), _WIDEST_FILLED_DEG)
    long = max(_MOST_ZOOM * own_focal, short)
    for _ in range(_BISECTIONS):
        focal = math.sqrt(short * long)
        if field.sees(np.column_stack([centre + rim / focal, np.ones(len(rim))])).all():
            long = focal
        else:
            short = focal
    return long
