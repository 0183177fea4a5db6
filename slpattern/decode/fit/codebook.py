"""The patterns that are sought, laid out for looking corners up."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from slpattern.compute.kernels import inline, signed, unsigned
from slpattern.pattern.pattern import Pattern

# A corner's code has bit k set when its mark k is white. Two more codes stand for no marks at all.
ANY, OUTSIDE = 16, 17
MARGIN = 2  # rings of OUTSIDE around each pattern, so that neighbours need no check; even, to keep colours
CROWDED = 6.0  # look-ups of 2×2 corners that give more places than this are worth the larger key
_SCATTER = unsigned(0x9E3779B97F4A7C15)  # 2⁶⁴ over the golden ratio: Knuth's multiplicative hash


class Codebook(NamedTuple):
    """An atlas of the patterns, one under another, with a hash table of its blocks of corners."""

    codes: np.ndarray
    """uint8 [v, u]. The cell towards +u, +v of a corner is white where u + v is odd."""
    origins: np.ndarray
    """Each pattern's corner (0, 0) is at [origins[i], MARGIN]."""
    corners: int
    block: int
    """A key is made of block × block corners."""
    bits: int
    starts: np.ndarray
    """Bucket b is `places[starts[b] : starts[b + 1]]`."""
    places: np.ndarray
    """The index into the flattened `codes` of each block's first corner."""


def build_codebook(patterns: Sequence[Pattern]) -> Codebook:
    heights = [pattern.rows + pattern.rows % 2 + 2 * MARGIN for pattern in patterns]
    origins = np.cumsum([MARGIN, *heights[:-1]], dtype=np.int64)
    codes = np.full((sum(heights), max(pattern.cols for pattern in patterns) + 2 * MARGIN), OUTSIDE, np.uint8)
    for top, pattern in zip(origins, patterns, strict=True):
        codes[top + 1 : top + pattern.rows, MARGIN + 1 : MARGIN + pattern.cols] = _codes(pattern.symbols)
    corners = int((codes != OUTSIDE).sum())
    bits = corners.bit_length() + 2
    for block in (2, 3):
        places, buckets = _buckets(codes, block, bits)
        sizes = np.bincount(buckets, minlength=1 << bits)
        if sizes @ sizes <= CROWDED * len(places):
            break
    starts = np.concatenate([[0], np.cumsum(sizes)]).astype(np.int32)
    ordered = places[np.argsort(buckets, kind="stable")].astype(np.int32)
    return Codebook(codes, origins, corners, block, bits, starts, ordered)


@inline
def bucket_of(key: int, bits: int) -> int:
    """The bucket of a key: a bit for white, then the codes of a block's corners row by row, 4 bits each."""
    return signed(unsigned(key) * _SCATTER >> unsigned(64 - bits))


def _codes(symbols: np.ndarray) -> np.ndarray:
    tops, lefts = symbols & 1, symbols >> 1
    return tops[1:, 1:] | lefts[1:, 1:] << 1 | tops[1:, :-1] << 2 | lefts[:-1, 1:] << 3


def _buckets(codes: np.ndarray, block: int, bits: int) -> tuple[np.ndarray, np.ndarray]:
    """The place and the bucket of every whole block."""
    width, flat = codes.shape[1], codes.ravel()
    places = np.flatnonzero(flat != OUTSIDE)
    places = places[flat[places + (block - 1) * (width + 1)] != OUTSIDE]
    keys = ((places // width + places % width) & 1).astype(np.uint64)
    for v in range(block):
        for u in range(block):
            keys = keys << unsigned(4) | flat[places + v * width + u]
    return places, (keys * _SCATTER >> unsigned(64 - bits)).astype(np.int64)
