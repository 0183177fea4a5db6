"""Triangles between neighbouring corners of a cloud, which do not bridge jumps in depth."""

from __future__ import annotations

import numpy as np

from slpattern.scanning.depth_map import cell_triangles

# Steps are changes of distance from the projector, over the gap between two neighbouring beams.
_STEEPEST = 5.0  # a surface at 79° to the beam; on a steeper one no corner can be read
_JUMP = 0.7  # a step that exceeds both its neighbours' by this much is no bend, but a break


def triangulate_lattice(pattern_points: np.ndarray, from_projector: np.ndarray) -> np.ndarray:
    """(M, 3) indices of points, anticlockwise as the projector sees them.

    `from_projector` (N, 3) leads from the projector's lens to each point.
    """
    if not len(pattern_points):
        return np.zeros((0, 3), np.int32)
    u, v = np.rint(pattern_points - pattern_points.min(axis=0)).astype(int).T
    index = np.full((v.max() + 1, u.max() + 1), -1, np.int32)
    index[v, u] = np.arange(len(u))
    points = np.where(index[..., None] >= 0, from_projector[index], np.nan)
    return cell_triangles(index, _unbroken(points), _unbroken(points.transpose(1, 0, 2)).T)


def _unbroken(points: np.ndarray) -> np.ndarray:
    """For a grid (rows, cols, 3), whether the surface goes on from each point to the next in its row."""
    reach = np.linalg.norm(points, axis=2)
    gap = np.linalg.norm(np.diff(points / reach[..., None], axis=1), axis=2) * reach[:, 1:]
    step = np.diff(reach, axis=1) / gap
    padded = np.pad(np.where(abs(step) < _STEEPEST, step, np.nan), ((0, 0), (1, 1)), constant_values=np.nan)
    before = padded[:, :-2]
    after = padded[:, 2:]
    low = np.nan_to_num(np.fmin(before, after))
    high = np.nan_to_num(np.fmax(before, after))
    return (abs(step) < _STEEPEST) & (step > low - _JUMP) & (step < high + _JUMP)
