"""Drawing a field to the surfels: near them, it becomes the mean distance to their tangent planes."""

from __future__ import annotations

import math
from typing import Annotated

import numpy as np

from slpattern.compute.intrinsics import floor_within
from slpattern.compute.kernels import ArrayOf, Floats, Floats2D, entry, inline
from slpattern.compute.threads import Span, share_out, usable_cores
from slpattern.registration.merging.fusion.field import BLOCK, BLOCK_BITS, FIRST_STORED, Field
from slpattern.registration.merging.surfels import Surfels

REACH = 2.0
"""How far a surfel acts along its normal, in voxels."""

_WIDTH = 1.6  # voxels, and across it: enough to span the gaps between surfels that are a voxel apart
_FAINT = 0.02  # the support at which the surfels count as much as the field did; on a surface it is about 2
_POOR = 0.25  # of the usual weight: a surfel with less, as on a rim, leaves more to the coarser field
_NODES = BLOCK**3
_DISTANCE, _WEIGHT, _SUPPORT = range(3)  # the sums at a node

_Slots = Annotated[np.ndarray, ArrayOf(np.int32, 3)]


def draw_to(field: Field, surfels: Surfels, offsets: np.ndarray | None = None) -> None:
    """Change the field in place. `offsets` (N,) are added to the distances from the surfels, in voxels."""
    nodes = field.in_nodes(surfels.xyz)
    weights = surfels.weights / (_POOR * np.median(surfels.weights))
    added = np.zeros(len(surfels), np.float32) if offsets is None else offsets
    sums = np.zeros((field.blocks.size, 3), np.float32)

    def add_slab(span: Span) -> None:
        _add(nodes, surfels.normals, weights, added, field.slots, span, sums)

    share_out(add_slab, len(field.slots) * BLOCK, BLOCK, usable_cores())
    _blend(sums, field.blocks.reshape(-1))


def distances_at(field: Field, xyz: np.ndarray) -> np.ndarray:
    """(N,) in voxels, by trilinear interpolation."""
    distances = np.empty(len(xyz), np.float32)
    _interpolate(field.slots, field.blocks.reshape(-1), field.in_nodes(xyz), distances)
    return distances


@entry
def _add(
    nodes: Floats2D,
    normals: Floats2D,
    weights: Floats,
    offsets: Floats,
    slots: _Slots,
    slab: tuple[int, int],
    sums: Floats2D,
) -> None:
    """Only the nodes whose x is in `slab` are written, so that threads never meet."""
    for surfel in range(len(nodes)):
        px, py, pz = nodes[surfel, 0], nodes[surfel, 1], nodes[surfel, 2]
        nx, ny, nz = normals[surfel, 0], normals[surfel, 1], normals[surfel, 2]
        for x in _within_reach(px, slab[0], slab[1]):
            for y in _within_reach(py, 0, slots.shape[1] * BLOCK):
                for z in _within_reach(pz, 0, slots.shape[2] * BLOCK):
                    along = (x - px) * nx + (y - py) * ny + (z - pz) * nz
                    across_squared = (x - px) ** 2 + (y - py) ** 2 + (z - pz) ** 2 - along**2
                    nearness = 1 - along**2 * (1 / REACH**2) - across_squared * (1 / _WIDTH**2)
                    if nearness > 0:
                        node = _index(slots, x, y, z)
                        share = nearness**2
                        sums[node, _DISTANCE] += share * weights[surfel] * (along + offsets[surfel])
                        sums[node, _WEIGHT] += share * weights[surfel]
                        sums[node, _SUPPORT] += share * min(weights[surfel], 1)


@entry
def _blend(sums: Floats2D, values: Floats) -> None:
    for node in range(FIRST_STORED * _NODES, len(values)):
        if sums[node, _WEIGHT] > 0:
            trust = sums[node, _SUPPORT] / (sums[node, _SUPPORT] + _FAINT)
            values[node] += trust * (sums[node, _DISTANCE] / sums[node, _WEIGHT] - values[node])


@entry
def _interpolate(slots: _Slots, values: Floats, nodes: Floats2D, distances: Floats) -> None:
    for point in range(len(nodes)):
        x = floor_within(nodes[point, 0], 0, slots.shape[0] * BLOCK - 2)
        y = floor_within(nodes[point, 1], 0, slots.shape[1] * BLOCK - 2)
        z = floor_within(nodes[point, 2], 0, slots.shape[2] * BLOCK - 2)
        total = 0.0
        for corner in range(8):
            i, j, k = x + (corner & 1), y + (corner >> 1 & 1), z + (corner >> 2)
            share = (1 - math.fabs(nodes[point, 0] - i)) * (1 - math.fabs(nodes[point, 1] - j))
            total += share * (1 - math.fabs(nodes[point, 2] - k)) * values[_index(slots, i, j, k)]
        distances[point] = total


@inline
def _within_reach(middle: float, start: int, end: int) -> range:
    return range(floor_within(middle - REACH + 1, start, end), floor_within(middle + REACH + 1, start, end))


@inline
def _index(slots: np.ndarray, x: int, y: int, z: int) -> int:
    """Of a node, among the values of all blocks."""
    within = ((x & BLOCK - 1) * BLOCK + (y & BLOCK - 1)) * BLOCK + (z & BLOCK - 1)
    return slots[x >> BLOCK_BITS, y >> BLOCK_BITS, z >> BLOCK_BITS] * _NODES + within
