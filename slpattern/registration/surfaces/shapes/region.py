"""The part of a reference that the user chose."""

from __future__ import annotations

import cv2
import numpy as np
from numpy.typing import ArrayLike
from scipy.spatial import KDTree

from slpattern.errors import InputError
from slpattern.geometry.camera import Camera
from slpattern.geometry.mesh import Shape, Viewpoint, as_mesh
from slpattern.registration.surfaces.shapes.points import Points, usable

_FORMS = (
    "a box of two corners (x, y, z) in millimetres, a rectangle of two corners (x, y) in pixels, a polygon "
    "of three or more, a mask of the image, or one bool for each point"
)
_FARTHEST_PX = 2**24  # OpenCV draws in 32 bits


def within(
    region: ArrayLike | None,
    reference: Shape,
    points: Points,
    viewpoint: Viewpoint | None = None,
    name: str = "region",
) -> Points:
    """The reference's `points` in the region. Pixels are those of `viewpoint`, or else of its own."""
    if region is None or not len(points):
        return points
    viewpoint = viewpoint or getattr(reference, "viewpoint", None)
    try:
        given = np.asarray(region)
        given = given if given.dtype == bool else given.astype(float)
    except (TypeError, ValueError):
        raise InputError(f"the {name} must be {_FORMS}") from None
    if given.dtype == bool and given.ndim == 1:
        inside = _of_vertices(given, as_mesh(reference, points_only=True).points_mm, points, name)
    elif given.ndim != 2 or np.isnan(given).any():
        raise InputError(f"the {name} must be {_FORMS}")
    elif given.shape == (2, 3):
        inside = ((points.xyz >= given.min(axis=0)) & (points.xyz <= given.max(axis=0))).all(axis=1)
    elif viewpoint is None:
        raise InputError(
            f"the reference has no camera, so the {name} cannot be in pixels; give a box of two corners "
            "(x, y, z) in millimetres, or one bool for each point"
        )
    else:
        pixels = viewpoint.camera.project(viewpoint.in_camera(points.xyz))
        inside = _under(_mask(given, viewpoint.camera, name), pixels)
    if not inside.any():
        low, high = (
            ", ".join(f"{each:.0f}" for each in end) for end in (points.xyz.min(0), points.xyz.max(0))
        )
        raise InputError(
            f"the {name} holds no point of the reference, which lies from ({low}) to ({high}) mm"
        )
    return points[inside]


def _of_vertices(chosen: np.ndarray, vertices: np.ndarray, points: Points, name: str) -> np.ndarray:
    if len(chosen) != len(vertices):
        raise InputError(
            f"the {name} has {len(chosen)} entries, but the reference has {len(vertices)} points"
        )
    finite = usable(vertices)
    if points.faces is None:
        return chosen[finite]
    return chosen[finite][KDTree(vertices[finite], balanced_tree=False).query(points.xyz)[1]]


def _mask(given: np.ndarray, camera: Camera, name: str) -> np.ndarray:
    width, height = camera.size
    if given.shape == (height, width):
        return given != 0
    if given.shape[1] != 2 or len(given) < 2:
        raise InputError(
            f"the {name} has the shape {given.shape} and the image {height, width}; give {_FORMS}"
        )
    if len(given) == 2:
        (left, top), (right, bottom) = given
        given = np.array([(left, top), (right, top), (right, bottom), (left, bottom)])
    mask = np.zeros((height, width), np.uint8)
    cv2.fillPoly(mask, [np.rint(given.clip(-_FARTHEST_PX, _FARTHEST_PX)).astype(np.int32)], (1,))
    return mask.astype(bool)


def _under(mask: np.ndarray, pixels: np.ndarray) -> np.ndarray:
    x, y = np.rint(np.nan_to_num(pixels, nan=-1).clip(-1, mask.shape[::-1])).astype(int).T + 1
    return np.pad(mask, 1)[y, x]
