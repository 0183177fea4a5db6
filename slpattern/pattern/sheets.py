"""How a board is laid out on one sheet of paper, or cut into several. Lengths are in millimetres, y down."""

from __future__ import annotations

import math
from dataclasses import dataclass
from itertools import pairwise

from slpattern.errors import InputError
from slpattern.pattern.placement import Paper

# Inside the printable margin, the board has rulers above and to its left, crop marks on the other two sides,
# and a footer for the label. These decide how many cells a paper holds, so they can never change.
RULER_BAND_MM = 7.0
CROP_BAND_MM = 3.0
FOOTER_MM = 8.0
MAX_SHEETS = 400  # nobody joins more; a slip of the unit is likelier
ROUNDING_MM = 1e-6  # so that 18 cells of 10 mm fit into 180 mm


@dataclass(frozen=True)
class Sheet:
    """One page, and the part of the board that it shows."""

    size_mm: tuple[float, float]
    margin_mm: float
    start_mm: tuple[float, float]
    """The part's top-left corner on the board."""
    end_mm: tuple[float, float]
    """The part's bottom-right corner on the board."""
    position: tuple[int, int] = (0, 0)
    """(column, row) among the board's sheets."""
    grid: tuple[int, int] = (1, 1)
    """The board's sheets, across and down."""

    @property
    def origin_mm(self) -> tuple[float, float]:
        """Where the board's origin lies on the page, such that the part is in the middle of its room."""
        room = room_mm(self.size_mm, self.margin_mm)
        x, y = (
            self.margin_mm + RULER_BAND_MM + (room[axis] - self.end_mm[axis] - self.start_mm[axis]) / 2
            for axis in (0, 1)
        )
        return x, y


def room_mm(size_mm: tuple[float, float], margin_mm: float) -> tuple[float, float]:
    """The (width, height) that a sheet has for the board."""
    taken = 2 * margin_mm + RULER_BAND_MM + CROP_BAND_MM
    return size_mm[0] - taken, size_mm[1] - taken - FOOTER_MM


def sheet_count(paper: Paper, cells: tuple[int, int]) -> int:
    """How many sheets a board of (cols, rows) takes."""
    across, down = _all_cuts(paper, cells)
    return (len(across) - 1) * (len(down) - 1)


def sheets(paper: Paper, cells: tuple[int, int]) -> list[Sheet]:
    """The sheets of a board of (cols, rows), row by row."""
    across, down = _all_cuts(paper, cells)
    grid = len(across) - 1, len(down) - 1
    if math.prod(grid) > MAX_SHEETS:
        raise InputError(
            f"a board of {across[-1]:g} × {down[-1]:g} mm takes {math.prod(grid)} sheets of this paper, "
            f"and the limit is {MAX_SHEETS}; choose larger paper or a smaller board"
        )
    return [
        Sheet(paper.size_mm, paper.margin_mm, (left, top), (right, bottom), (column, row), grid)
        for row, (top, bottom) in enumerate(pairwise(down))
        for column, (left, right) in enumerate(pairwise(across))
    ]


def whole_sheet(paper: Paper, cells: tuple[int, int]) -> Sheet:
    """One sheet with all of the board: the paper itself, or a larger one if the board does not fit."""
    board = cells[0] * paper.cell_mm, cells[1] * paper.cell_mm
    size = paper.size_mm
    if sheet_count(paper, cells) > 1:
        room = room_mm(size, paper.margin_mm)
        size = size[0] + max(0, board[0] - room[0]), size[1] + max(0, board[1] - room[1])
    return Sheet(size, paper.margin_mm, (0, 0), board)


def _all_cuts(paper: Paper, cells: tuple[int, int]) -> tuple[list[float], list[float]]:
    width, height = room_mm(paper.size_mm, paper.margin_mm)
    return _cuts(cells[0], paper.cell_mm, width), _cuts(cells[1], paper.cell_mm, height)


def _cuts(count: int, cell_mm: float, room: float) -> list[float]:
    """Where the board is cut along one axis, its two ends included.

    Cuts run through the middle of cells, where a bad join harms the corners least.
    """
    length = count * cell_mm
    cuts = [0.0]
    while length - cuts[-1] > room + ROUNDING_MM:
        reach = cuts[-1] + room
        middle = (math.floor((reach + ROUNDING_MM) / cell_mm - 0.5) + 0.5) * cell_mm
        cuts.append(middle if middle > cuts[-1] + ROUNDING_MM else reach)
    return [*cuts, length]
