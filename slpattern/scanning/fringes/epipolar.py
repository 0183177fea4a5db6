"""The rig, as compiled code needs it to go from a place in the fringes to a depth."""

from __future__ import annotations

import math
from functools import lru_cache
from typing import NamedTuple

import cv2
import numpy as np

from slpattern.compute.intrinsics import floor_within
from slpattern.compute.kernels import Floats2D, inline
from slpattern.compute.plane import dot, square
from slpattern.geometry.camera import Camera
from slpattern.geometry.rays import pixel_rays
from slpattern.geometry.rig import Rig
from slpattern.pattern.fringes import Fringes
from slpattern.pattern.spec import Spec
from slpattern.scanning.fringes.phases import Complex2D

_NODES = 128  # of the table of pixels, along each side; it only has to find the nearest period
_CODE_BLUR_CELLS = 0.1  # about what the two lenses add


class Geometry(NamedTuple):
    """Rays are x/z + i·y/z, and the projector's pixels x + iy."""

    camera_rays: Complex2D
    projector_rays: Complex2D
    pixels: Complex2D
    """The projector's pixel for a grid of rays from `low` to `high`."""
    low: complex
    high: complex
    pose: Floats2D
    """(3, 4), from the camera's frame to the projector's."""
    turns_per_px: complex
    px_per_turn: complex
    focal_px: float
    """The projector's."""
    code: Floats2D
    """The coded frame, from −1 to 1."""


def new_geometry(rig: Rig, spec: Spec) -> Geometry:
    camera_rays, rays = (pixel_rays(lens).view(np.complex64)[..., 0] for lens in (rig.camera, rig.projector))
    pixels, low, high, code = _projector_tables(rig.projector, spec)
    turns_per_px = Fringes(int(spec.placement.pitch[0])).turns_per_px
    pose = rig.projector_from_camera[:3].astype(np.float32)
    focal_px = float(rig.projector.matrix[0, 0])
    return Geometry(
        camera_rays, rays, pixels, low, high, pose, turns_per_px, 1 / turns_per_px, focal_px, code
    )


@lru_cache(maxsize=2)
def _projector_tables(projector: Camera, spec: Spec) -> tuple[np.ndarray, complex, complex, np.ndarray]:
    """The fields of `Geometry` that are slow to make, and the same for every scan."""
    rays = pixel_rays(projector).view(np.complex64)
    low = complex(np.nanmin(rays.real), np.nanmin(rays.imag))
    high = complex(np.nanmax(rays.real), np.nanmax(rays.imag))
    x, y = np.meshgrid(np.linspace(low.real, high.real, _NODES), np.linspace(low.imag, high.imag, _NODES))
    pixels = projector.project(np.dstack([x, y, np.ones_like(x)])) @ (1, 1j)
    cell_px = int(spec.placement.pitch[0])
    code = cv2.GaussianBlur(spec.render() * np.float32(2 / 255) - 1, (0, 0), _CODE_BLUR_CELLS * cell_px)
    return pixels.astype(np.complex64), low, high, code


class Line(NamedTuple):
    """A camera ray in the projector: at inverse depth d it has the ray (far + d·shift) / (far_z
    + d·shift_z).
    """

    far: complex
    far_z: float
    shift: complex
    shift_z: float
    direction: complex
    """Of length 1, the way that nearer points lie."""


@inline
def epipolar_line(geometry: Geometry, y: int, x: int) -> Line:
    ray = geometry.camera_rays[y, x]
    pose = geometry.pose
    far = complex(
        pose[0, 0] * ray.real + pose[0, 1] * ray.imag + pose[0, 2],
        pose[1, 0] * ray.real + pose[1, 1] * ray.imag + pose[1, 2],
    )
    far_z = float(pose[2, 0] * ray.real + pose[2, 1] * ray.imag + pose[2, 2])
    shift = complex(pose[0, 3], pose[1, 3])
    shift_z = float(pose[2, 3])
    direction = shift * far_z - far * shift_z
    return Line(far + 0j, far_z, shift + 0j, shift_z, direction * (1 / math.sqrt(square(direction))))


@inline
def beside(line: Line, ray: complex) -> float:
    """The signed distance of a projector's ray from the line."""
    return dot(ray * line.far_z - line.far, line.direction * 1j) / line.far_z


@inline
def inverse_depth(line: Line, ray: complex) -> float:
    """Of the point on the line that is nearest to a projector's ray."""
    along = dot(ray, line.direction)
    gained = along * line.far_z - dot(line.far, line.direction)
    return gained / (dot(line.shift, line.direction) - along * line.shift_z)


@inline
def sample(values: Complex2D, point: complex) -> complex:
    """Bilinear, and straight on beyond the edges. The values may also be real."""
    x = floor_within(point.real, 0, values.shape[1] - 2)
    y = floor_within(point.imag, 0, values.shape[0] - 2)
    upper = values[y, x] + (values[y, x + 1] - values[y, x]) * (point.real - x)
    lower = values[y + 1, x] + (values[y + 1, x + 1] - values[y + 1, x]) * (point.real - x)
    return upper + (lower - upper) * (point.imag - y)


@inline
def in_frame(geometry: Geometry, pixel: complex) -> bool:
    height, width = geometry.code.shape
    return -0.5 < pixel.real < width - 0.5 and -0.5 < pixel.imag < height - 0.5
