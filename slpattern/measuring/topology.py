"""Which triangles meet, and the volume of those that close."""

from __future__ import annotations

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from slpattern.geometry.findings import Finding
from slpattern.geometry.mesh import face_normals

_MOST_SHELLS = 200  # that are tested for lying inside each other, the largest first
_PROBES = 12  # points of a shell that are tested against another


def welded(points: np.ndarray, triangles: np.ndarray) -> np.ndarray:
    """The triangles with one index for all points at one place, as along the seam of a texture.

    Those that then have a corner twice are left out.
    """
    order = np.lexsort(points.T)
    is_new = np.append(True, (np.diff(points[order], axis=0) != 0).any(axis=1))
    first_at_place = np.empty(len(points), np.int64)
    first_at_place[order] = order[is_new][np.cumsum(is_new) - 1]
    joined = first_at_place[triangles]
    return joined[(joined != np.roll(joined, 1, axis=1)).all(axis=1)]


def shells_of(triangles: np.ndarray) -> np.ndarray:
    """(M,) the number, from 0, of the connected piece that each triangle belongs to."""
    count = int(triangles.max()) + 1
    starts = triangles[:, :2].ravel()
    ends = triangles[:, 1:].ravel()
    links = coo_array((np.ones(len(starts), bool), (starts, ends)), shape=(count, count))
    labels = connected_components(links, directed=False)[1]
    return np.unique(labels[triangles[:, 0]], return_inverse=True)[1]


def why_not_closed(triangles: np.ndarray) -> Finding | None:
    """None if each edge is walked as often one way as the other."""
    starts = triangles.ravel()
    ends = triangles[:, [1, 2, 0]].ravel()
    edges = np.unique(np.minimum(starts, ends) << 32 | np.maximum(starts, ends), return_inverse=True)[1]
    if open_edges := np.count_nonzero(np.bincount(edges) % 2):
        return Finding(
            "open_mesh",
            f"The mesh is open along {open_edges:,} edges, so it has no volume.",
            edges=open_edges,
        )
    if opposed := np.count_nonzero(np.bincount(edges, np.sign(ends - starts))):
        return Finding(
            "mixed_winding",
            f"The triangles on the two sides of {opposed:,} edges face opposite ways, so the mesh has no "
            "volume. Recalculate its normals in a mesh editor.",
            edges=opposed,
        )
    return None


def volume_of(points: np.ndarray, triangles: np.ndarray) -> tuple[float, tuple[Finding, ...]]:
    """Of closed shells, whichever way each faces. One inside another is a cavity if it faces inwards."""
    points = points - points[triangles[0, 0]]
    shells = shells_of(triangles)
    cones = np.einsum("ni,ni->n", points[triangles[:, 0]], face_normals(points, triangles)) / 6
    signed = np.bincount(shells, cones)
    volumes = abs(signed)
    ranked = np.argsort(-volumes)[:_MOST_SHELLS]
    corners = [points[triangles[shells == shell]] for shell in ranked]
    boxes = [(each.min(axis=(0, 1)), each.max(axis=(0, 1))) for each in corners]
    overlapping = 0
    for rank, shell in enumerate(ranked):
        for larger in range(rank):
            inside = _share_inside(corners[rank], corners[larger], *boxes[larger])
            if inside == 1 and signed[shell] * signed[ranked[larger]] < 0:
                volumes[shell] = -np.sign(volumes[ranked[larger]]) * abs(signed[shell])
                overlapping -= volumes[shell] > 0  # it lies in a cavity, and so in nothing
            elif inside and volumes[ranked[larger]] > 0:
                overlapping += 1
    if overlapping <= 0:
        return float(volumes.sum()), ()
    warning = Finding(
        "shells_overlap",
        "Closed parts of the mesh reach into each other, and what they share is counted twice in the area "
        "and the volume. Unite them in a mesh editor.",
        pairs=overlapping,
    )
    return float(volumes.sum()), (warning,)


def _share_inside(corners: np.ndarray, around: np.ndarray, low: np.ndarray, high: np.ndarray) -> float:
    """Of one shell in another, whose box is given; as a few points show. Both are (M, 3, 3) corners."""
    middles = corners.mean(axis=1)
    in_box = middles[((middles > low) & (middles < high)).all(axis=1)]
    if not len(in_box):
        return 0.0
    probes = in_box[:: -(-len(in_box) // _PROBES)]
    inside = np.mean([abs(_winding_number(around - probe)) > 0.75 for probe in probes])  # touching gives 0.5
    return float(inside * len(in_box) / len(middles))


def _winding_number(corners: np.ndarray) -> float:
    """How often triangles wrap the origin: the sum of their solid angles, by Van Oosterom and Strackee."""
    lengths = np.linalg.norm(corners, axis=2)
    cosine = lengths.prod(axis=1)
    for corner in range(3):
        cosine += np.einsum("ni,ni->n", corners[:, corner - 1], corners[:, corner - 2]) * lengths[:, corner]
    return float(np.arctan2(np.linalg.det(corners), cosine).sum() / (2 * np.pi))
