"""Oriented points with weights, and their means in the cubes of a grid."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Annotated

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components
from scipy.spatial import KDTree

from slpattern.compute.kernels import ArrayOf, Indices, entry

_Keys = Annotated[np.ndarray, ArrayOf(np.int64)]
_KEY_BITS = 20  # for each axis
_GOLDEN = np.uint64(0x9E3779B97F4A7C15)  # spreads neighbouring keys over a hash table


@dataclass(frozen=True, eq=False)
class Surfels:
    """Of a surface. All arrays are float32."""

    xyz: np.ndarray
    normals: np.ndarray
    """(N, 3) unit vectors that point outwards."""
    weights: np.ndarray
    """(N,) one over the variance, in 1/mm²."""
    colours: np.ndarray
    """(N, 3) RGB from 0 to 255; NaN where none is known."""

    @classmethod
    def joined(cls, parts: Sequence[Surfels]) -> Surfels:
        return cls(*map(np.concatenate, zip(*(each._arrays for each in parts), strict=True)))

    def __len__(self) -> int:
        return len(self.xyz)

    def __getitem__(self, chosen: np.ndarray | slice) -> Surfels:
        return Surfels(*(each[chosen] for each in self._arrays))

    def moved(self, motion: np.ndarray) -> Surfels:
        turn = motion[:3, :3].T
        xyz = (self.xyz @ turn + motion[:3, 3]).astype(np.float32)
        return replace(self, xyz=xyz, normals=self.normals @ turn.astype(np.float32))

    def pooled(self, pitch: float) -> Surfels:
        """The weighted mean of those in each cube of this side. The two faces of a thin wall stay apart."""
        cubes, first = numbered(cube_keys(self.xyz, pitch))
        faces_back = np.einsum("ni,ni->n", self.normals, self.normals[first][cubes]) < 0
        groups = numbered(2 * cubes.astype(np.int64) + faces_back)[0].astype(np.intp)
        normals = _means(self.normals, self.weights, groups)
        normals /= np.maximum(np.linalg.norm(normals, axis=1, keepdims=True), np.finfo(np.float32).tiny)
        has_colour = np.isfinite(self.colours[:, 0])
        return Surfels(
            _means(self.xyz, self.weights, groups),
            normals,
            np.bincount(groups, self.weights).astype(np.float32),
            _means(np.nan_to_num(self.colours), self.weights * has_colour, groups),
        )

    @property
    def _arrays(self) -> tuple[np.ndarray, ...]:
        return self.xyz, self.normals, self.weights, self.colours


def cube_keys(xyz: np.ndarray, pitch: float) -> np.ndarray:
    """(N,) a number that is the same for the points in one cube of this side."""
    x, y, z = (np.floor(xyz / pitch).astype(np.int64) & (2**_KEY_BITS - 1)).T
    return (x << _KEY_BITS | y) << _KEY_BITS | z


def pieces_of(xyz: np.ndarray, gap: float) -> np.ndarray:
    """(N,) the number, from 0, of the piece that each point is in. Pieces are farther apart than `gap`."""
    pairs = KDTree(xyz).query_pairs(gap, output_type="ndarray")
    links = coo_array((np.ones(len(pairs), bool), tuple(pairs.T)), shape=(len(xyz), len(xyz)))
    return connected_components(links, directed=False)[1]


def numbered(keys: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each key's number among the distinct ones, from 0; and where each of those first comes."""
    numbers = np.empty(len(keys), np.int32)
    first = np.empty(len(keys), np.int32)
    table = np.full(2 << len(keys).bit_length(), -1, np.int32)
    count = _number(np.ascontiguousarray(keys, np.int64), table, numbers, first)
    return numbers, first[:count]


@entry
def _number(keys: _Keys, table: Indices, numbers: Indices, first: Indices) -> int:
    count = 0
    last = len(table) - 1
    for index in range(len(keys)):
        slot = np.int64(np.uint64(keys[index]) * _GOLDEN >> np.uint64(32)) & last
        while table[slot] >= 0 and keys[first[table[slot]]] != keys[index]:
            slot = (slot + 1) & last
        if table[slot] < 0:
            table[slot] = count
            first[count] = index
            count += 1
        numbers[index] = table[slot]
    return count


def _means(values: np.ndarray, weights: np.ndarray, groups: np.ndarray) -> np.ndarray:
    weights = weights.astype(float)
    sums = np.column_stack([np.bincount(groups, weights * column) for column in values.T])
    with np.errstate(invalid="ignore"):
        return (sums / np.bincount(groups, weights)[:, None]).astype(np.float32)
