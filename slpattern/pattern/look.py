"""The shapes of a pattern: the one description that every drawing of it follows.

Cell (row r, column c) covers c ≤ u ≤ c + 1 and r ≤ v ≤ r + 1, and is black when r + c is even. Bit 0 of its
symbol is the round mark on the middle of its top edge, and bit 1 the one on its left edge. The outer border
has no marks. The look is that of PuzzleBoard (Stelldinger, Schönherr and Biermann, 2024).
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

BLACK, WHITE, NO_MARK = 0, 1, -1


@dataclass(frozen=True, eq=False)
class Look:
    """The colours of a pattern's cells and marks, as int8 arrays. Marks are drawn over the cells."""

    cells: np.ndarray
    """(rows, cols) BLACK or WHITE."""
    top_marks: np.ndarray
    """(rows + 1, cols) BLACK, WHITE or NO_MARK; entry [r, c] is centred on (u, v) = (c + ½, r)."""
    left_marks: np.ndarray
    """(rows, cols + 1) BLACK, WHITE or NO_MARK; entry [r, c] is centred on (u, v) = (c, r + ½)."""
    mark_radius: float
    """In cells."""

    @classmethod
    def of(cls, symbols: np.ndarray, mark: float) -> Look:
        """The look of `symbols`, with marks that are `mark` cells across."""
        rows, cols = symbols.shape
        cells = np.full((rows, cols), BLACK, np.int8)
        cells[::2, 1::2] = cells[1::2, ::2] = WHITE
        top_marks = np.full((rows + 1, cols), NO_MARK, np.int8)
        top_marks[1:-1] = symbols[1:] & 1
        left_marks = np.full((rows, cols + 1), NO_MARK, np.int8)
        left_marks[:, 1:-1] = symbols[:, 1:] >> 1
        return cls(cells, top_marks, left_marks, mark / 2)

    def cell_corners(self, colour: int) -> np.ndarray:
        """(N, 2) int (u, v): the top-left corner of each cell of one colour."""
        return np.argwhere(self.cells == colour)[:, ::-1]

    def mark_centres(self, colour: int) -> np.ndarray:
        """(N, 2) float (u, v): the centre of each mark of one colour."""
        tops = np.argwhere(self.top_marks == colour)[:, ::-1] + np.array([0.5, 0.0])
        lefts = np.argwhere(self.left_marks == colour)[:, ::-1] + np.array([0.0, 0.5])
        return np.concatenate([tops, lefts])


@dataclass(frozen=True, eq=False)
class Mosaic:
    """A picture of black and white rectangles between cuts along u and v, which start at 0. In cells."""

    cuts_u: np.ndarray
    cuts_v: np.ndarray
    colours: np.ndarray
    """(len(cuts_v) − 1, len(cuts_u) − 1) BLACK or WHITE."""

    def rectangles(self, colour: int) -> np.ndarray:
        """(N, 4) left, top, right and bottom of each run of one colour along a row."""
        steps = np.diff(np.pad(self.colours == colour, ((0, 0), (1, 1))).astype(np.int8), axis=1)
        rows, starts = np.nonzero(steps > 0)
        ends = np.nonzero(steps < 0)[1]
        return np.column_stack(
            [self.cuts_u[starts], self.cuts_v[rows], self.cuts_u[ends], self.cuts_v[rows + 1]]
        )
