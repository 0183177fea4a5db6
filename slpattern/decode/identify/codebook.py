"""The patterns that are sought, laid out for looking corners up."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from slpattern.compute.kernels import Bytes2D, Indices, inline
from slpattern.decode.fit.corner import OUTSIDE
from slpattern.pattern.locator import HASH_MULTIPLIER
from slpattern.pattern.pattern import Pattern

MARGIN = 2  # rings of OUTSIDE around each pattern, so that neighbours need no check; even, to keep colours
CROWDED = 6.0  # look-ups of 2×2 corners that give more places than this are worth the larger key


class Codebook(NamedTuple):
    """An atlas of the patterns, one under another, with a hash table of its blocks of corners."""

    codes: Bytes2D
    """[v, u]. The cell towards +u, +v of a corner is white where u + v is odd."""
    tops: Indices
    """Pattern i and its margins have the rows from tops[i] to tops[i + 1]."""
    corners: int
    block: int
    """A key is made of block × block corners."""
    bits: int
    starts: Indices
    """Bucket b is `places[starts[b] : starts[b + 1]]`."""
    places: Indices
    """The index into the flattened `codes` of each block's first corner."""


def build_codebook(patterns: Sequence[Pattern]) -> Codebook:
    tops = np.cumsum(
        [0, *(pattern.rows + pattern.rows % 2 + 2 * MARGIN for pattern in patterns)], dtype=np.int32
    )
    codes = np.full((tops[-1], max(pattern.cols for pattern in patterns) + 2 * MARGIN), OUTSIDE, np.uint8)
    for top, pattern in zip(tops + MARGIN, patterns, strict=False):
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
    return Codebook(codes, tops, corners, block, bits, starts, ordered)


def codes_of(codebook: Codebook, pattern: int, *, negative: bool) -> np.ndarray:
    """One pattern's part of the atlas; in a negative, every mark has the other colour."""
    codes = codebook.codes[codebook.tops[pattern] : codebook.tops[pattern + 1]]
    return np.where(codes == OUTSIDE, codes, codes ^ 0b1111) if negative else codes


@inline
def bucket_of(key: int, bits: int) -> int:
    """The bucket of a key: a bit for white, then the codes of a block's corners row by row, 4 bits each."""
    return int(np.int64(np.uint64(key) * HASH_MULTIPLIER >> np.uint64(64 - bits)))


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
            keys = keys << np.uint64(4) | flat[places + v * width + u]
    return places, (keys * HASH_MULTIPLIER >> np.uint64(64 - bits)).astype(np.int64)
