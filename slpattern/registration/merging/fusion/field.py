"""A signed distance on a grid that is stored only near its surface."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

BLOCK_BITS = 3
BLOCK = 1 << BLOCK_BITS
"""Nodes along the side of a block."""
FAR = 3.0
"""The greatest distance that is kept, in voxels."""
OUTSIDE, INSIDE, FIRST_STORED = range(3)

_NEAR = 0.75  # in voxels of the coarser field: a block with such a node is stored in the finer one


@dataclass(frozen=True, eq=False)
class Field:
    """Distances in voxels, positive outside. Node i lies at (i + 0.5) · voxel_mm; the border is outside."""

    voxel_mm: float
    slots: np.ndarray
    """int32, for each block of the grid: its index in `blocks`."""
    blocks: np.ndarray
    """(K, BLOCK, BLOCK, BLOCK) float32. The first two stand for all that are wholly OUTSIDE or INSIDE."""

    @classmethod
    def of(cls, distances: np.ndarray, voxel_mm: float) -> Field:
        """From a full grid, whose sides are multiples of BLOCK."""
        x, y, z = (side // BLOCK for side in distances.shape)
        blocks = distances.reshape(x, BLOCK, y, BLOCK, z, BLOCK).transpose(0, 2, 4, 1, 3, 5)
        slots = FIRST_STORED + np.arange(x * y * z, dtype=np.int32).reshape(x, y, z)
        return cls(voxel_mm, slots, _with_constants(blocks.reshape(-1, BLOCK, BLOCK, BLOCK)))

    @property
    def stored(self) -> np.ndarray:
        """(K, 3) the places of the blocks from FIRST_STORED on, in their order."""
        return np.argwhere(self.slots >= FIRST_STORED)

    def in_nodes(self, xyz: np.ndarray) -> np.ndarray:
        """Points in millimetres as float32 coordinates in which the nodes are whole numbers."""
        return np.ascontiguousarray(xyz / self.voxel_mm - 0.5, np.float32)

    def windows(self, starts: np.ndarray, side: int) -> np.ndarray:
        """(K, side, side, side) the values in cubes of nodes that begin at `starts` (K, 3)."""
        last = np.multiply(self.slots.shape, BLOCK) - 1
        x, y, z = np.clip(starts[..., None] + np.arange(side), 0, last[:, None]).transpose(1, 0, 2)
        x = x[:, :, None, None]
        y = y[:, None, :, None]
        z = z[:, None, None, :]
        slots = self.slots[x >> BLOCK_BITS, y >> BLOCK_BITS, z >> BLOCK_BITS]
        return self.blocks[slots, x % BLOCK, y % BLOCK, z % BLOCK]

    def finer(self, xyz: np.ndarray, reach: float) -> Field:
        """With voxels of half the size. It is stored near the surface, and within `reach` voxels of `xyz`."""
        half = BLOCK // 2
        eighths = self.blocks.reshape(-1, 2, half, 2, half, 2, half)
        lowest = self._spread(eighths.min(axis=2).min(axis=3).min(axis=4))
        highest = self._spread(eighths.max(axis=2).max(axis=3).max(axis=4))
        slots = np.where(highest < 0, INSIDE, OUTSIDE).astype(np.int32)
        wanted = (lowest < _NEAR) & (highest > -_NEAR)
        nodes = xyz * (2 / self.voxel_mm) - 0.5
        ends = [np.floor((nodes + step) / BLOCK).astype(np.intp) for step in (-reach, reach)]
        for x, y, z in np.ndindex(2, 2, 2):
            wanted[ends[x][:, 0], ends[y][:, 1], ends[z][:, 2]] = True
        slots[wanted] = FIRST_STORED + np.arange(wanted.sum())
        values = 2 * self.windows(np.argwhere(wanted) * half - 1, half + 2)
        for _ in range(3):  # each pass doubles the first axis and puts it last
            values = np.tensordot(values, _doubling(half), axes=(1, 1))
        return Field(self.voxel_mm / 2, slots, _with_constants(values))

    def _spread(self, of_eighths: np.ndarray) -> np.ndarray:
        """Values (K, 2, 2, 2) for the eighths of each block, as a grid with twice the blocks each way."""
        return of_eighths[self.slots].transpose(0, 3, 1, 4, 2, 5).reshape(np.multiply(self.slots.shape, 2))


def _with_constants(blocks: np.ndarray) -> np.ndarray:
    everything = np.empty((FIRST_STORED + len(blocks), BLOCK, BLOCK, BLOCK), np.float32)
    everything[OUTSIDE] = FAR
    everything[INSIDE] = -FAR
    np.clip(blocks, -FAR, FAR, out=everything[FIRST_STORED:])
    return everything


def _doubling(count: int) -> np.ndarray:
    """(2 count, count + 2) linear interpolation at the middles of half voxels, from nodes −1 to count."""
    places = np.arange(2 * count) / 2 + 0.75
    return np.maximum(1 - abs(places[:, None] - np.arange(count + 2)), 0).astype(np.float32)
