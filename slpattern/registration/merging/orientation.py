"""The outer side of a bare cloud, which has neither normals nor a viewpoint."""

from __future__ import annotations

import numpy as np
from scipy.sparse import coo_array, csgraph
from scipy.spatial import KDTree

_NEIGHBOURS = 8
_STRAY = 3.0  # times the usual gap: points so far apart are no neighbours
_IN_VIEW = np.cos(np.radians(35))  # what a camera at the origin saw has its middle so near the z axis
_UNHIDDEN = 0.92  # of a scan's points, at least so many lie beside their neighbours in the image
_FROM_ONE_SIDE = 0.3  # the mean of a single scan's normals is longer than this, and a whole body's is near 0


def is_seen_from_origin(xyz: np.ndarray) -> bool:
    """Whether evenly spread points are a scan in its camera's frame: ahead of it, and none behind another."""
    middle = xyz.mean(axis=0)
    if xyz[:, 2].min() <= 0 or middle[2] < _IN_VIEW * np.linalg.norm(middle):
        return False
    slopes = xyz[:, :2] / xyz[:, 2:]
    beside = KDTree(slopes).query(slopes, [2])[1][:, 0]
    usual = np.median(KDTree(xyz).query(xyz, [_NEIGHBOURS])[0])
    return bool(np.mean(np.linalg.norm(xyz[beside] - xyz, axis=1) < 2 * usual) > _UNHIDDEN)


def outwards(xyz: np.ndarray, normals: np.ndarray) -> np.ndarray:
    """The normals, turned to the origin if a camera there saw the points, or else the way they bulge."""
    if is_seen_from_origin(xyz):
        return _turned(normals, -np.einsum("ni,ni->n", normals, xyz))
    normals, pieces = _made_consistent(xyz, normals)
    sizes = np.bincount(pieces)
    middles = np.column_stack([np.bincount(pieces, column) / sizes for column in xyz.T])
    bulges = np.bincount(pieces, np.einsum("ni,ni->n", normals, xyz - middles[pieces]))
    normals = _turned(normals, bulges[pieces])
    front = normals[pieces == abs(bulges).argmax()].mean(axis=0)
    if np.linalg.norm(front) < _FROM_ONE_SIDE:
        return normals
    return _turned(normals, np.bincount(pieces, normals @ front)[pieces])


def _turned(normals: np.ndarray, signs: np.ndarray) -> np.ndarray:
    return np.where(signs[:, None] < 0, -normals, normals)


def _made_consistent(xyz: np.ndarray, normals: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Normals that agree along the tree of the flattest links (Hoppe), and each one's connected piece."""
    count = len(xyz)
    gaps, neighbours = KDTree(xyz).query(xyz, range(2, _NEIGHBOURS + 2))
    starts, ranks = np.nonzero((gaps > 0) & (gaps < _STRAY * np.median(gaps)))
    ends = neighbours[starts, ranks]
    bend = 1 - abs(np.einsum("ni,ni->n", normals[starts], normals[ends]))
    step = abs(np.einsum("ni,ni->n", normals[starts], xyz[ends] - xyz[starts])) / gaps[starts, ranks]
    costs = 1 + bend + step**2  # a cost of 0 would be no link
    tree = csgraph.minimum_spanning_tree(coo_array((costs, (starts, ends)), shape=(count, count))).tocoo()
    # Each point has a node for each side. Linking the sides that agree leaves two components for each piece.
    opposed = np.einsum("ni,ni->n", normals[tree.row], normals[tree.col]) < 0
    rows = np.concatenate([tree.row, tree.row + count])
    cols = np.concatenate([tree.col + count * opposed, tree.col + count * ~opposed])
    sides = coo_array((np.ones(len(rows)), (rows, cols)), shape=(2 * count, 2 * count))
    front, back = csgraph.connected_components(sides, directed=False)[1].reshape(2, count)
    return _turned(normals, back - front), np.unique(np.minimum(front, back), return_inverse=True)[1]
