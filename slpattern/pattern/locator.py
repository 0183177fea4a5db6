"""Finding a block of symbols in a pattern through a hash table of its windows."""

from __future__ import annotations

import numpy as np

from slpattern.errors import InputError

# 2⁶⁴ over the golden ratio, which spreads keys over the top bits.
HASH_MULTIPLIER = np.uint64(0x9E3779B97F4A7C15)


class Locator:
    """The places of all `height`×`width` windows of `symbols`, by hash, with about one place to a bucket."""

    def __init__(self, symbols: np.ndarray, height: int, width: int) -> None:
        self._symbols, self._height, self._width = symbols, height, width
        self._bits = symbols.size.bit_length()
        buckets = self._buckets(symbols).ravel()
        self._places = np.argsort(buckets, kind="stable").astype(np.int32)
        counts = np.bincount(buckets, minlength=1 << self._bits)
        self._starts = np.concatenate([[0], np.cumsum(counts)]).astype(np.int32)

    def locate(self, block: np.ndarray) -> tuple[int, int]:
        """The one (row, col) at which `block`, which is at least as large as a window, lies."""
        height, width = block.shape
        bucket = self._buckets(block[: self._height, : self._width])[0, 0]
        found: list[tuple[int, int]] = []
        for place in self._places[self._starts[bucket] : self._starts[bucket + 1]]:
            row, col = divmod(int(place), self._symbols.shape[1] - self._width + 1)
            if not np.array_equal(self._symbols[row : row + height, col : col + width], block):
                continue
            if found:
                raise InputError(
                    f"the block is ambiguous: it lies at (row, col) {found[0]} and again at {(row, col)}; "
                    "give a larger one"
                )
            found.append((row, col))
        if not found:
            raise InputError(
                "the block is absent from the pattern: it is misread, turned, mirrored or from another one"
            )
        return found[0]

    def _buckets(self, symbols: np.ndarray) -> np.ndarray:
        rows, cols = len(symbols) - self._height + 1, symbols.shape[1] - self._width + 1
        runs = np.zeros((len(symbols), cols), np.uint64)
        for col in range(self._width):
            runs = runs << np.uint64(2) | symbols[:, col : col + cols]
        keys = np.zeros((rows, cols), np.uint64)
        for row in range(self._height):
            keys += runs[row : row + rows]
            keys *= HASH_MULTIPLIER
        return (keys >> np.uint64(64 - self._bits)).astype(np.intp)
