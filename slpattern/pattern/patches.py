"""Every square patch of a pattern's inner corners, as the bits of the marks between those corners."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import reduce

import numpy as np

from slpattern.pattern.look import Look

WORD_BITS = 64


@dataclass(frozen=True)
class Turn:
    """One of the eight ways to lay a square on itself: transposed or not, and then flipped."""

    name: str
    transposed: bool
    row_step: int
    col_step: int

    def apply(self, grid: np.ndarray) -> np.ndarray:
        return (grid.T if self.transposed else grid)[:: self.row_step, :: self.col_step]

    def undo(self, grid: np.ndarray) -> np.ndarray:
        flipped = grid[:: self.row_step, :: self.col_step]
        return flipped.T if self.transposed else flipped


UPRIGHT = Turn("upright", False, 1, 1)
CLOCKWISE = Turn("turned a quarter clockwise", True, 1, -1)
ANTICLOCKWISE = Turn("turned a quarter anticlockwise", True, -1, 1)
TURNS = (
    UPRIGHT,
    Turn("mirrored left to right", False, 1, -1),
    Turn("mirrored top to bottom", False, -1, 1),
    Turn("turned by half", False, -1, -1),
    Turn("mirrored in its falling diagonal", True, 1, 1),
    Turn("mirrored in its rising diagonal", True, -1, -1),
    CLOCKWISE,
    ANTICLOCKWISE,
)


class Patches:
    """The patches of `size`×`size` inner corners, numbered row by row. Marks keep their colour in a turn."""

    def __init__(self, symbols: np.ndarray, size: int) -> None:
        look = Look.of(symbols, mark=0)
        self._tops, self._lefts = look.top_marks[1:-1, 1:-1], look.left_marks[1:-1, 1:-1]
        self._packed: dict[Turn, np.ndarray] = {}
        self.size = size
        self.marks = 2 * size * (size - 1)
        self.shape = (symbols.shape[0] - size, symbols.shape[1] - size)
        self.count = math.prod(self.shape)

    def corner(self, number: int) -> tuple[int, int]:
        """The (u, v) of a patch's top-left corner."""
        row, col = divmod(number, self.shape[1])
        return col + 1, row + 1

    def packed(self, turn: Turn) -> np.ndarray:
        """(words, count) uint64: the marks of each patch after `turn`, in the lowest `marks` bits."""
        if turn not in self._packed:
            planes = (self._lefts, self._tops) if turn.transposed else (self._tops, self._lefts)
            words = self._pack(*map(turn.apply, planes))
            self._packed[turn] = np.stack([turn.undo(word).ravel() for word in words])
        return self._packed[turn]

    def information(self) -> float:
        """The bits in a patch, were its marks independent: fewer than `marks` if one colour prevails."""
        whites = (float(self._tops.mean()), float(self._lefts.mean()))
        return -self.marks / 2 * sum(math.log2(white**2 + (1 - white) ** 2) for white in whites)

    def _pack(self, tops: np.ndarray, lefts: np.ndarray) -> np.ndarray:
        rows, cols = len(tops) - self.size + 1, lefts.shape[1] - self.size + 1
        words = np.zeros((math.ceil(self.marks / WORD_BITS), rows, cols), np.uint64)
        filled = 0
        for plane, height, width in ((tops, self.size, self.size - 1), (lefts, self.size - 1, self.size)):
            bits = np.ascontiguousarray(plane, np.uint16)
            runs = reduce(np.add, (bits[:, col : col + cols] << col for col in range(width))).astype(
                np.uint64
            )
            for row in range(height):
                word, shift = divmod(filled, WORD_BITS)
                words[word] |= runs[row : row + rows] << np.uint64(shift)
                if shift + width > WORD_BITS:
                    words[word + 1] |= runs[row : row + rows] >> np.uint64(WORD_BITS - shift)
                filled += width
        return words
