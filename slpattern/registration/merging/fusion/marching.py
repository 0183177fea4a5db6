"""A field's surface as a closed, manifold mesh, by marching cubes.

The table of cases is worked out from one rule: on each face of a cube, the surface cuts off each run of
inside corners. Two cubes then agree on the face that they share, and no other edge of the mesh lies in that
face.
"""

from __future__ import annotations

from collections.abc import Iterator
from functools import cache
from itertools import product

import numpy as np

from slpattern.registration.merging.fusion.field import BLOCK, FIRST_STORED, Field
from slpattern.registration.merging.surfels import numbered

_Edge = tuple[int, int]  # of a cube: its lower corner, whose bits are x, y and z; and its axis

_OFF_THE_NODE = 0.02  # of an edge: points stay apart even as the float32 of an STL file
_BLOCKS_AT_ONCE = 2048


def surface_of(field: Field) -> tuple[np.ndarray, np.ndarray]:
    """Points (N, 3) in millimetres, and triangles (M, 3) that are anticlockwise from outside."""
    places = _blocks_with_surface(field.slots)
    batches = np.array_split(places, len(places) // _BLOCKS_AT_ONCE + 1)
    edges = np.concatenate([_crossed_edges(field, batch * BLOCK) for batch in batches])
    corners, first = numbered(edges)
    index, axis = np.divmod(edges[first], 3)
    nodes = np.column_stack(np.unravel_index(index, np.multiply(field.slots.shape, BLOCK)))
    steps = np.eye(3, dtype=int)[axis]
    start = field.windows(nodes, 1).ravel()
    end = field.windows(nodes + steps, 1).ravel()
    shares = (start / (start - end)).clip(_OFF_THE_NODE, 1 - _OFF_THE_NODE)
    return (nodes + 0.5 + shares[:, None] * steps) * field.voxel_mm, corners.reshape(-1, 3)


def _blocks_with_surface(slots: np.ndarray) -> np.ndarray:
    """(K, 3) those that are stored, or whose last cubes reach into a different block."""
    wanted = slots >= FIRST_STORED
    padded = np.pad(slots, (0, 1), mode="edge")
    for x, y, z in np.ndindex(2, 2, 2):
        wanted |= padded[x:, y:, z:][: slots.shape[0], : slots.shape[1], : slots.shape[2]] != slots
    return np.argwhere(wanted)


def _crossed_edges(field: Field, starts: np.ndarray) -> np.ndarray:
    """For each corner of each triangle in some blocks: the number of its node, times 3, plus its axis."""
    inside = (field.windows(starts, BLOCK + 1) < 0).astype(np.uint8)
    cases = inside[:, :-1] | inside[:, 1:] << 1
    cases = cases[:, :, :-1] | cases[:, :, 1:] << 2
    cases = cases[..., :-1] | cases[..., 1:] << 4
    block, *within = np.nonzero((cases != 0) & (cases != 255))
    _, rows, cols = np.multiply(field.slots.shape, BLOCK)
    strides = 3 * np.array([rows * cols, cols, 1], np.int64)
    cubes = (starts[block] + np.column_stack(within)) @ strides
    corners, axes = _table()
    steps = (corners[..., None] >> np.arange(3) & 1) @ strides + axes
    chosen = cases[block, *within]
    return (cubes[:, None] + steps[chosen])[(corners >= 0)[chosen]]


@cache
def _table() -> tuple[np.ndarray, np.ndarray]:
    """For each set of inside corners, the edges of its triangles: (256, K) corners, then −1; and axes."""
    cases = [[edge for loop in _loops(case) for edge in _triangulated(loop) or ()] for case in range(256)]
    table = np.full((len(cases), max(map(len, cases)), 2), -1)
    for row, edges in zip(table, cases, strict=True):
        row[: len(edges)] = np.reshape(edges, (-1, 2))
    return table[..., 0], table[..., 1]


def _loops(case: int) -> Iterator[list[_Edge]]:
    """The closed lines in which the surface meets the cube's faces."""
    following = {}
    for axis, side in product(range(3), range(2)):
        right, up = (1 << (axis + turn) % 3 for turn in (1, 2))
        ring = [side << axis | corner for corner in (0, right, right | up, up)]
        ring = ring if side else ring[::-1]  # anticlockwise from outside the cube
        crossings = [
            (case >> end & 1, (start & end, (start ^ end).bit_length() - 1))
            for start, end in zip(ring, ring[1:] + ring[:1], strict=True)
            if case >> start & 1 != case >> end & 1
        ]
        for index, (enters, edge) in enumerate(crossings):
            if enters:
                following[edge] = crossings[(index + 1) % len(crossings)][1]
    while following:
        loop = [next(iter(following))]
        while (edge := following.pop(loop[-1])) != loop[0]:
            loop.append(edge)
        yield loop


def _triangulated(loop: list[_Edge]) -> list[_Edge] | None:
    """Triangles that fill a loop, with no diagonal in a face of the cube; None if there are none."""
    if len(loop) == 3:
        return loop
    for ear in range(len(loop)):
        before, tip, after, *others = loop[ear:] + loop[:ear]
        if not _faces(before) & _faces(after) and (rest := _triangulated([before, after, *others])):
            return [before, tip, after, *rest]
    return None


def _faces(edge: _Edge) -> set[tuple[int, int]]:
    """The axis and the side of the two faces that an edge lies in."""
    corner, along = edge
    return {(axis, corner >> axis & 1) for axis in range(3) if axis != along}
