"""Pictures of depth as a camera sees it, from red (near) to blue (far)."""

from __future__ import annotations

import cv2
import numpy as np

from slpattern.plots import drawing
from slpattern.plots.colours import heat

_PERCENTILES = (0.5, 99.5)  # a few stray points do not stretch the colours
_LEAST_RANGE_MM = 1.0  # the noise of a flat wall does not fill the scale
_SAMPLES = 100_000  # enough for those percentiles
_LAMP = np.array([-0.45, -0.55, -0.70])  # from the upper left, as in a relief map
_AMBIENT = 0.2  # what faces away from the lamp still shows its colour


def depth_range(depths_mm: np.ndarray) -> tuple[float, float]:
    """The near and the far end of the colour scale for these finite depths (N,)."""
    near, far = np.percentile(depths_mm[:: len(depths_mm) // _SAMPLES + 1], _PERCENTILES)
    return float(near), float(max(far, near + _LEAST_RANGE_MM))


def depth_colours(depths_mm: np.ndarray, near_mm: float, far_mm: float) -> np.ndarray:
    """(..., 3) RGB uint8."""
    return heat((far_mm - depths_mm) / (far_mm - near_mm))


def draw_depth_map(depth_mm: np.ndarray, normals: np.ndarray, size: tuple[int, int]) -> np.ndarray:
    """A shaded picture with a colour bar, of depths (NaN for none) and normals in the camera's frame.

    `size` is that of the camera's image, which the map covers.
    """
    valid = np.isfinite(depth_mm)
    if not valid.any():
        return drawing.captioned(drawing.blank(size), "No surface.")
    near, far = depth_range(depth_mm[valid])
    light = _AMBIENT + (1 - _AMBIENT) * np.clip(normals[valid] @ _LAMP, 0, 1)
    picture = np.full(normals.shape, drawing.BACKGROUND, np.uint8)
    picture[valid] = light[:, None] * depth_colours(depth_mm[valid], near, far)
    resized = cv2.resize(picture, drawing.shape_for(size)[::-1], interpolation=cv2.INTER_AREA)
    return drawing.with_colour_bar(resized, near, far, "mm", flip=True)


def draw_depth_points(
    pixels: np.ndarray, depths_mm: np.ndarray, triangles: np.ndarray, size: tuple[int, int]
) -> np.ndarray:
    """A picture of points (N, 2) in an image of this size: their triangles, and dots where there are none."""
    picture = drawing.blank(size)
    if not len(pixels):
        return drawing.captioned(picture, "No points.")
    places = drawing.scaled(pixels, size, picture)
    near, far = depth_range(depths_mm)
    alone = np.setdiff1d(np.arange(len(pixels)), triangles)
    drawing.dots(picture, places[alone], depth_colours(depths_mm[alone], near, far), radius=2.5)
    covered, between = _interpolated(places, depths_mm, triangles, picture.shape[:2])
    picture[covered] = depth_colours(between, near, far)
    return drawing.captioned(picture, f"Depth: red {near:.0f} mm, blue {far:.0f} mm.")


def _interpolated(
    places: np.ndarray, values: np.ndarray, triangles: np.ndarray, shape: tuple[int, ...]
) -> tuple[np.ndarray, np.ndarray]:
    """Which pixels the triangles cover, and the value at each of those."""
    owner = np.full(shape, -1, np.int32)
    for number, corners in enumerate(np.rint(places).astype(np.int32)[triangles]):
        cv2.fillConvexPoly(owner, corners, (number,))
    homogeneous = np.column_stack([places, np.ones(len(places))])
    planes = np.linalg.pinv(homogeneous[triangles]) @ values[triangles][..., None]
    covered = owner >= 0
    y, x = np.nonzero(covered)
    by_x, by_y, offset = planes[owner[covered], :, 0].T
    return covered, by_x * x + by_y * y + offset
