"""Faces of any shape as triangles."""

from __future__ import annotations

from typing import Annotated

import numpy as np

from slpattern.compute.kernels import ArrayOf, Indices, Indices2D, entry, kernel
from slpattern.errors import InputError
from slpattern.files.meshes.limits import MAX_CONCAVE_CORNERS
from slpattern.files.meshes.words import runs

Plane = Annotated[np.ndarray, ArrayOf(np.complex128)]
_ROUNDING = 1e-6  # a triangle that faces backwards with this share of its polygon's area is only flat
_FACES_AT_ONCE = 1 << 18


def triangulate(points: np.ndarray, corners: np.ndarray, sizes: np.ndarray) -> np.ndarray:
    """(M, 3) of `corners`, which holds faces of `sizes` corners, three or more.

    Their order and sense stay.
    """
    if len(corners) == 3 * len(sizes):
        return corners.reshape(-1, 3)
    edges = np.concatenate([[0], np.cumsum(sizes)])
    batches = (edges[first : first + _FACES_AT_ONCE + 1] for first in range(0, len(sizes), _FACES_AT_ONCE))
    return np.vstack([_cut(points, corners[each[0] : each[-1]], np.diff(each)) for each in batches])


def strip_triangles(corners: np.ndarray, sizes: np.ndarray) -> np.ndarray:
    """(M, 3) from strips of `sizes` corners, within which -1 starts a new strip."""
    corners = np.insert(corners.astype(float), np.cumsum(sizes), -1)
    place = np.arange(len(corners))
    place -= np.maximum.accumulate(np.where(corners == -1, place, -1)) + 1
    last = np.flatnonzero(place >= 2)
    is_odd = place[last] % 2
    return corners[np.column_stack([last - 2 + is_odd, last - 1 - is_odd, last])]


def _cut(points: np.ndarray, corners: np.ndarray, sizes: np.ndarray) -> np.ndarray:
    """As a fan from the first corner where that covers the face once, and else by clipping ears."""
    starts = np.cumsum(sizes) - sizes
    counts = sizes - 2
    second = runs(starts + 1, counts)
    first_triangle = np.cumsum(counts) - counts
    triangles = corners[np.column_stack([np.repeat(starts, counts), second, second + 1])]
    a, b, c = points[triangles.T].astype(float)
    areas = np.cross(b - a, c - a)
    normals = np.add.reduceat(areas, first_triangle)
    facing = np.minimum.reduceat((areas * np.repeat(normals, counts, axis=0)).sum(axis=1), first_triangle)
    concave = facing < -_ROUNDING * (normals**2).sum(axis=1)
    if concave.any():
        own = corners[np.repeat(concave, sizes)]
        triangles[np.repeat(concave, counts)] = own[_ears(points[own], normals[concave], sizes[concave])]
    return triangles


def _ears(points: np.ndarray, normals: np.ndarray, sizes: np.ndarray) -> np.ndarray:
    """Triangles of polygons whose corners are `points`, each seen along the axis nearest to its normal."""
    if sizes.max() > MAX_CONCAVE_CORNERS:
        raise InputError(
            f"has a concave face of {sizes.max():,} corners, and the limit is {MAX_CONCAVE_CORNERS:,}; "
            "export it as triangles"
        )
    axis = np.abs(normals).argmax(axis=1)
    sense = np.repeat(np.sign(normals[np.arange(len(axis)), axis]), sizes)
    x, y = np.take_along_axis(points, (np.repeat(axis, sizes)[:, None] + [1, 2]) % 3, axis=1).T.astype(float)
    triangles = np.empty((len(points) - 2 * len(sizes), 3), np.int32)
    _clip_ears(x + 1j * y * sense, sizes.astype(np.int32), np.empty((len(points), 2), np.int32), triangles)
    return triangles


@entry
def _clip_ears(plane: Plane, sizes: Indices, ring: Indices2D, triangles: Indices2D) -> None:
    """The polygons run anticlockwise. `ring` is room for each corner's previous and next."""
    start = done = 0
    for size in sizes:
        for k in range(size):
            ring[start + k, 0] = start + (k + size - 1) % size
            ring[start + k, 1] = start + (k + 1) % size
        tip = start
        crosses_itself = False
        for left in range(size, 2, -1):
            tries = 0
            while not crosses_itself and not _is_ear(plane, ring, tip):
                tip = ring[tip, 1]
                tries += 1
                crosses_itself = tries == left
            before = ring[tip, 0]
            after = ring[tip, 1]
            triangles[done, 0], triangles[done, 1], triangles[done, 2] = before, tip, after
            ring[before, 1] = after
            ring[after, 0] = before
            tip = before
            done += 1
        start += size


@kernel
def _is_ear(plane: Plane, ring: Indices2D, tip: int) -> bool:
    """Whether the corner is convex, and no other lies in the triangle that it makes with its neighbours."""
    a, b, c = plane[ring[tip, 0]], plane[tip], plane[ring[tip, 1]]
    if _turn(a, b, c) <= 0:
        return _turn(a, b, c) == 0  # cutting off what has no area changes nothing
    other = ring[ring[tip, 1], 1]
    while other != ring[tip, 0]:
        p = plane[other]
        is_shared = p == a or p == b or p == c  # as at a bridge to a hole
        if not is_shared and min(_turn(a, b, p), _turn(b, c, p), _turn(c, a, p)) >= 0:
            return False
        other = ring[other, 1]
    return True


@kernel
def _turn(a: complex, b: complex, c: complex) -> float:
    """Twice the triangle's area, positive if it runs anticlockwise."""
    return ((b - a).conjugate() * (c - a)).imag
