"""Normals and triangles of points that lie on a grid of pixels, with NaN for none."""

from __future__ import annotations

import numpy as np

_STEEPEST = 8.0  # a change of range over the gap between two rays: a surface at 83° to them


def grid_normals(points: np.ndarray) -> np.ndarray:
    """(rows, cols, 3) unit normals that face the camera; along the ray for a point without neighbours."""
    across = _tangents(points)
    down = _tangents(points.transpose(1, 0, 2)).transpose(1, 0, 2)
    normals = np.cross(down, across)
    normals = np.where(normals.any(axis=2, keepdims=True), normals, -points)
    return normals / np.sqrt(_dot(normals, normals))[..., None]


def grid_triangles(points: np.ndarray) -> np.ndarray:
    """(M, 3) indices of the finite points, anticlockwise from the camera. None bridges a jump."""
    known = np.isfinite(points[..., 2])
    index = np.cumsum(known, dtype=np.int32).reshape(known.shape) - 1
    return cell_triangles(index, _unbroken(points), _unbroken(points.transpose(1, 0, 2)).T)


def cell_triangles(index: np.ndarray, across: np.ndarray, down: np.ndarray) -> np.ndarray:
    """(M, 3) entries of a grid `index`, given which neighbours are joined `across` and `down`."""
    top = across[:-1]
    bottom = across[1:]
    left = down[:, :-1]
    right = down[:, 1:]
    a = index[:-1, :-1]
    b = index[:-1, 1:]
    c = index[1:, :-1]
    d = index[1:, 1:]
    # A cell is cut from b to c. If neither half is whole, a half of the other cut may be.
    other_cut = ~(top & left) & ~(bottom & right)
    halves = (
        ((a, c, b), top & left),
        ((b, c, d), bottom & right),
        ((a, d, b), top & right & other_cut),
        ((a, c, d), bottom & left & other_cut),
    )
    return np.vstack([np.column_stack([each[whole] for each in corners]) for corners, whole in halves])


def _tangents(points: np.ndarray) -> np.ndarray:
    steps = np.where(_unbroken(points)[..., None], np.diff(points, axis=1), 0)
    tangents = np.zeros_like(points)
    tangents[:, 1:] += steps
    tangents[:, :-1] += steps
    return tangents


def _unbroken(points: np.ndarray) -> np.ndarray:
    """Whether the surface goes on from each point to the next in its row."""
    steps = np.diff(points, axis=1)
    first = points[:, :-1]
    along = _dot(steps, first) ** 2 / _dot(first, first)
    return along < _STEEPEST**2 * (_dot(steps, steps) - along)


def _dot(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    return np.einsum("...i,...i", a, b)


def bounding_box(mask: np.ndarray, margin: int) -> tuple[slice, slice]:
    """The rows and columns that hold all of a mask, with a margin; all of them if it is empty."""
    if not mask.any():
        return slice(0, mask.shape[0]), slice(0, mask.shape[1])
    rows = np.flatnonzero(mask.any(axis=1))
    cols = np.flatnonzero(mask.any(axis=0))
    return (
        slice(max(rows[0] - margin, 0), rows[-1] + 1 + margin),
        slice(max(cols[0] - margin, 0), cols[-1] + 1 + margin),
    )
