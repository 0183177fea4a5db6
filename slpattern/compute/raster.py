"""Shaded triangles and dots in a depth buffer, so that a mesh can be looked at without a graphics card."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from slpattern.compute.intrinsics import floor_within
from slpattern.compute.kernels import Floats2D, Indices2D, entry, inline

_LAMP = (-0.40, -0.48, -0.78)  # from the viewer's upper left, as in a relief map
_AMBIENT = 0.25
_ON_EDGE = -1e-6  # of a barycentric weight: rounding opens no crack between two triangles
_X, _Y, _Z, _RED, _GREEN, _BLUE = range(6)  # the columns of a placed vertex


class Raster(NamedTuple):
    """Three (height, width) arrays that say what each pixel shows."""

    depth: Floats2D
    """The third coordinate of the view; infinite where there is nothing."""
    vertex: Indices2D
    """The point that the pixel is nearest to on its triangle, or −1."""
    argb: Indices2D
    """0xAARRGGBB; transparent where there is nothing."""


def rasterise(
    points: np.ndarray,
    triangles: np.ndarray,
    view: np.ndarray,
    size: tuple[int, int],
    *,
    colours: np.ndarray,
    normals: np.ndarray | None = None,
    dot_px: float = 1.0,
) -> Raster:
    """Draw triangles; or if there are none, a disc of the radius `dot_px` for each of the (N, 3) points.

    `view` is 3×4, a rotation times a scale and then a shift. It gives x and y in pixels, and depth. `size` is
    (width, height). The (N, 3) RGB `colours` are lit from either side if there are unit `normals`.
    """
    shape = size[::-1]
    raster = Raster(np.full(shape, np.inf, "f4"), np.full(shape, -1, "i4"), np.zeros(shape, "i4"))
    placed = np.empty((len(points), _BLUE + 1), "f4")
    if len(triangles) and not 0 <= triangles.min() <= triangles.max() < len(points):
        raise IndexError("a triangle names a point that there is not")
    each_point = (len(points), 3)
    _place(
        _floats(view, (3, 4)),
        _floats(points, each_point),
        _floats(colours, each_point),
        _floats(np.zeros(3) if normals is None else normals, each_point),
        placed,
    )
    if len(triangles):
        _fill_triangles(placed, np.require(triangles, "i4", ["C", "W"]), raster)
    else:
        _fill_dots(placed, dot_px, raster)
    return raster


def _floats(values: np.ndarray, shape: tuple[int, int]) -> np.ndarray:
    return np.require(values if values.shape == shape else np.broadcast_to(values, shape), "f4", ["C", "W"])


@entry
def _place(view: Floats2D, points: Floats2D, colours: Floats2D, normals: Floats2D, placed: Floats2D) -> None:
    scale = math.sqrt(view[0, 0] ** 2 + view[0, 1] ** 2 + view[0, 2] ** 2)
    for index in range(len(points)):
        for axis in range(3):
            placed[index, axis] = _turned(view, axis, points, index) + view[axis, 3]
        x, y, z = (
            _turned(view, 0, normals, index),
            _turned(view, 1, normals, index),
            _turned(view, 2, normals, index),
        )
        facing = (x * _LAMP[0] + y * _LAMP[1] + z * _LAMP[2]) * (-1 if z > 0 else 1) / scale
        light = _AMBIENT + (1 - _AMBIENT) * max(facing, 0.0) if x or y or z else 1.0
        for channel in range(3):
            placed[index, _RED + channel] = colours[index, channel] * light


@inline
def _turned(view: np.ndarray, axis: int, vectors: np.ndarray, index: int) -> float:
    return (
        view[axis, 0] * vectors[index, 0]
        + view[axis, 1] * vectors[index, 1]
        + view[axis, 2] * vectors[index, 2]
    )


@entry
def _fill_triangles(placed: Floats2D, triangles: Indices2D, raster: Raster) -> None:
    height, width = raster.depth.shape
    for face in range(len(triangles)):
        a, b, c = triangles[face, 0], triangles[face, 1], triangles[face, 2]
        ax, bx, cx = np.float64(placed[a, _X]), np.float64(placed[b, _X]), np.float64(placed[c, _X])
        ay, by, cy = np.float64(placed[a, _Y]), np.float64(placed[b, _Y]), np.float64(placed[c, _Y])
        left, right = _pixels(min(ax, bx, cx), max(ax, bx, cx), width)
        top, bottom = _pixels(min(ay, by, cy), max(ay, by, cy), height)
        area = (bx - ax) * (cy - ay) - (cx - ax) * (by - ay)
        for y in range(top, bottom if left < right and area != 0 else top):
            for x in range(left, right):
                of_b = ((x - ax) * (cy - ay) - (cx - ax) * (y - ay)) / area
                of_c = ((bx - ax) * (y - ay) - (x - ax) * (by - ay)) / area
                if min(of_b, of_c, 1 - of_b - of_c) >= _ON_EDGE:
                    _plot(placed, (a, b, c), (1 - of_b - of_c, of_b, of_c), x, y, raster)


@entry
def _fill_dots(placed: Floats2D, radius: float, raster: Raster) -> None:
    height, width = raster.depth.shape
    for index in range(len(placed)):
        centre_x, centre_y = placed[index, _X], placed[index, _Y]
        left, right = _pixels(centre_x - radius, centre_x + radius, width)
        top, bottom = _pixels(centre_y - radius, centre_y + radius, height)
        for y in range(top, bottom):
            for x in range(left, right):
                if (x - centre_x) ** 2 + (y - centre_y) ** 2 <= radius**2:
                    _plot(placed, (index, index, index), (1.0, 0.0, 0.0), x, y, raster)


@inline
def _pixels(low: float, high: float, count: int) -> tuple[int, int]:
    """The range of those whose centres lie from `low` to `high`."""
    return count - floor_within(count - low, 0, count), floor_within(high + 1, 0, count)


@inline
def _plot(
    placed: np.ndarray, corners: tuple[int, ...], weights: tuple[float, ...], x: int, y: int, raster: Raster
) -> None:
    depth = _between(placed, corners, weights, _Z)
    if depth < raster.depth[y, x]:
        argb = 255
        for channel in range(_RED, _BLUE + 1):
            argb = argb << 8 | floor_within(_between(placed, corners, weights, channel) + 0.5, 0, 255)
        nearest = 0 if weights[0] >= max(weights[1], weights[2]) else 1 if weights[1] >= weights[2] else 2
        raster.depth[y, x], raster.vertex[y, x], raster.argb[y, x] = depth, corners[nearest], argb


@inline
def _between(placed: np.ndarray, corners: tuple[int, ...], weights: tuple[float, ...], column: int) -> float:
    return (
        weights[0] * placed[corners[0], column]
        + weights[1] * placed[corners[1], column]
        + weights[2] * placed[corners[2], column]
    )
