"""A spec: a pattern and its placement, which is all that turns decoded corners into millimetres or pixels."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from slpattern.errors import InputError
from slpattern.pattern import cells, sheets
from slpattern.pattern.design import SIZE_RANGE, design
from slpattern.pattern.label import make_label
from slpattern.pattern.notation import format_size, paper_name, parse_paper
from slpattern.pattern.pattern import DEFAULT_MARK, Pattern
from slpattern.pattern.placement import (
    CELL_MM_RANGE,
    CELL_PX_RANGE,
    DEFAULT_MARGIN_MM,
    Paper,
    Projector,
    checked_count,
    checked_length,
    pair,
)

_BOARD_MM_RANGE = (1.0, 100_000.0)
_UNLIT = 0


@dataclass(frozen=True)
class Spec:
    """A pattern on paper or in a projector's frame.

    Make one with `Spec.for_paper`, `Spec.for_projector` or `load_spec`.
    """

    pattern: Pattern
    placement: Paper | Projector

    def __post_init__(self) -> None:
        place = self.placement
        if isinstance(place, Paper):
            sheets.sheets(place, self.cells)  # refuses too many
            return
        needed = np.multiply(self.cells, place.cell_px) + place.offset_px
        if (needed > place.size_px).any():
            raise InputError(
                f"{self.cells[0]}×{self.cells[1]} cells of {place.cell_px} px need a frame of "
                f"{needed[0]}×{needed[1]} pixels, but it has {place.size_px[0]}×{place.size_px[1]}"
            )

    @classmethod
    def for_paper(
        cls,
        paper: str | tuple[float, float] = "A4",
        *,
        cell_mm: float | None = None,
        landscape: bool | None = None,
        margin_mm: float = DEFAULT_MARGIN_MM,
        board_mm: tuple[float, float] | None = None,
        cols: int | None = None,
        rows: int | None = None,
        member: int = 0,
        mark: float = DEFAULT_MARK,
        pattern: Pattern | None = None,
    ) -> Spec:
        """A board to print on `paper`: a name such as "A4" or "Letter", or (width, height) in millimetres.

        The board fills one sheet, unless `board_mm` (width, height), `cols` and `rows`, or a ready `pattern`
        give its size; if it is then larger than the sheet, it is tiled. Without `cell_mm` a round size is
        chosen. Without `landscape` the paper is turned only if that saves sheets or allows larger cells.
        """
        counts = _given_counts(cols, rows, member, mark, pattern)
        if board_mm is not None:
            if counts != (None, None):
                raise InputError("give the board's size in millimetres or in cells, not both")
            width, height = (
                checked_length("board_mm", n, _BOARD_MM_RANGE) for n in pair("board_mm", board_mm)
            )
            board_mm = width, height
        size = parse_paper(paper) if isinstance(paper, str) else paper
        blank = Paper(
            size_mm=size, cell_mm=CELL_MM_RANGE[0] if cell_mm is None else cell_mm, margin_mm=margin_mm
        )
        sized = board_mm is not None or None not in counts
        fill = partial(_filled, keep_cell=cell_mm is not None, board_mm=board_mm, counts=counts)
        options = [fill(replace(blank, size_mm=way)) for way in _ways_up(blank.size_mm, landscape, sized)]
        placement, size_cells = min(options, key=lambda o: (sheets.sheet_count(*o), -o[0].cell_mm))
        return cls(pattern or _design(size_cells, member, mark, f"{placement.cell_mm:g} mm"), placement)

    @classmethod
    def for_projector(
        cls,
        size_px: tuple[int, int],
        *,
        cell_px: int | None = None,
        cols: int | None = None,
        rows: int | None = None,
        member: int = 0,
        mark: float = DEFAULT_MARK,
        pattern: Pattern | None = None,
    ) -> Spec:
        """A pattern in the middle of a projector's frame of (width, height), at whole pixels a cell.

        It fills the frame, unless `cols` and `rows` or a ready `pattern` give its size. Without `cell_px` the
        cells are as large as that size allows, or else of a round size that suits the frame.
        """
        counts = _given_counts(cols, rows, member, mark, pattern)
        frame = Projector(size_px=size_px, cell_px=CELL_PX_RANGE[0] if cell_px is None else cell_px)
        if cell_px is None:
            limits = [side // count for side, count in zip(frame.size_px, counts, strict=True) if count]
            chosen = min(limits) if limits else cells.default_cell_px(frame.size_px)
            frame = replace(frame, cell_px=max(chosen, CELL_PX_RANGE[0]))
        fitting = cells.cells_that_fit(frame.size_px, frame.cell_px)
        size_cells = counts[0] or fitting[0], counts[1] or fitting[1]
        pattern = pattern or _design(size_cells, member, mark, f"{frame.cell_px} px")
        return cls(pattern, frame.centred(size_cells))

    @property
    def cells(self) -> tuple[int, int]:
        """(cols, rows) of the pattern."""
        return self.pattern.cols, self.pattern.rows

    @property
    def unit(self) -> str:
        """What `to_units` gives: "mm" for a printed board, "px" for a projector."""
        return "mm" if isinstance(self.placement, Paper) else "px"

    @property
    def projector_size(self) -> tuple[int, int] | None:
        """(width, height) of the projector's frame in pixels, or None for a printed board."""
        return self.placement.size_px if isinstance(self.placement, Projector) else None

    @property
    def sheet_count(self) -> int:
        """How many sheets of paper the board takes; 0 for a projector."""
        return sheets.sheet_count(self.placement, self.cells) if isinstance(self.placement, Paper) else 0

    @property
    def label(self) -> str:
        """The word that is printed on the board, which `load_spec` takes in place of a file."""
        return make_label(self.pattern, self.placement)

    def to_units(self, pattern_points: ArrayLike) -> np.ndarray:
        """(N, 2) points (u, v) in cells as millimetres on the board, or as the projector's pixels.

        A board's origin is the pattern's top-left outer corner, and a measured pitch counts if there is one.
        In a projector's frame (0, 0) is the centre of the first pixel, as in a camera's image.
        """
        return np.asarray(pattern_points, np.float64) * self.placement.pitch + self.placement.origin

    def measured(self, cell_mm: float | tuple[float, float]) -> Spec:
        """This board with the pitch as measured on the print: one for both axes, or (along u, along v)."""
        if not isinstance(self.placement, Paper):
            raise InputError("a measured pitch is for a printed board, and this spec is for a projector")
        both = (cell_mm, cell_mm) if isinstance(cell_mm, int | float | np.number) else cell_mm
        return replace(self, placement=replace(self.placement, measured_cell_mm=both))

    def render(self) -> np.ndarray:
        """The projector's whole frame, (height, width) uint8, black around the pattern."""
        if not isinstance(self.placement, Projector):
            raise InputError("only a projector's spec has a frame to render; export a printed board instead")
        (width, height), (left, top) = self.placement.size_px, self.placement.offset_px
        picture = self.pattern.render(cell_px=self.placement.cell_px)
        frame = np.full((height, width), _UNLIT, np.uint8)
        frame[top : top + picture.shape[0], left : left + picture.shape[1]] = picture
        return frame

    def __str__(self) -> str:
        (cols, rows), place = self.cells, self.placement
        if isinstance(place, Projector):
            return f"{cols}×{rows} cells of {place.cell_px} px, in a frame of {format_size(place.size_px)} px"
        paper = paper_name(place.size_mm) or f"{format_size(place.size_mm)} mm"
        way = "landscape" if place.size_mm[0] > place.size_mm[1] else "portrait"
        count = "" if self.sheet_count == 1 else f"{self.sheet_count} sheets of "
        board = format_size((cols * place.cell_mm, rows * place.cell_mm))
        text = f"{cols}×{rows} cells of {place.cell_mm:g} mm ({board} mm), on {count}{paper} {way}"
        return text + (
            f", measured as {format_size(place.measured_cell_mm)} mm" if place.measured_cell_mm else ""
        )


def _given_counts(
    cols: int | None, rows: int | None, member: int, mark: float, pattern: Pattern | None
) -> tuple[int | None, int | None]:
    if pattern is None:
        return (
            None if cols is None else checked_count("cols", cols, SIZE_RANGE),
            None if rows is None else checked_count("rows", rows, SIZE_RANGE),
        )
    if not isinstance(pattern, Pattern):
        raise InputError("pattern must be a Pattern; Pattern.from_symbols makes one of an array")
    if (cols, rows, member, mark) != (None, None, 0, DEFAULT_MARK):
        raise InputError("a ready pattern has its own cols, rows, member and mark; leave these out")
    return pattern.cols, pattern.rows


def _ways_up(size_mm: tuple[float, float], landscape: bool | None, sized: bool) -> list[tuple[float, float]]:
    """The sheets to choose from, the preferred one first."""
    if landscape is None:
        return [size_mm, size_mm[::-1]] if sized else [size_mm]
    upright = min(size_mm), max(size_mm)
    return [upright[::-1] if landscape else upright]


def _filled(
    paper: Paper,
    *,
    keep_cell: bool,
    board_mm: tuple[float, float] | None,
    counts: tuple[int | None, int | None],
) -> tuple[Paper, tuple[int, int]]:
    """The paper with its cell size, and (cols, rows), choosing whichever were not given."""
    room = board_mm or sheets.room_mm(paper.size_mm, paper.margin_mm)
    if not keep_cell:
        free = counts == (None, None)
        least = counts[0] or SIZE_RANGE[0], counts[1] or SIZE_RANGE[0]
        paper = replace(
            paper, cell_mm=cells.default_cell_mm(room) if free else cells.largest_cell_mm(room, least)
        )
    fitting = cells.cells_that_fit(room, paper.cell_mm)
    return paper, (counts[0] or fitting[0], counts[1] or fitting[1])


def _design(size_cells: tuple[int, int], member: int, mark: float, cell: str) -> Pattern:
    least, most = SIZE_RANGE
    room = f"there is room for {size_cells[0]}×{size_cells[1]} cells of {cell}"
    if min(size_cells) < least:
        raise InputError(f"{room}, and a pattern needs at least {least}×{least}; choose smaller cells")
    if max(size_cells) > most:
        raise InputError(f"{room}, and a pattern has at most {most}×{most}; choose larger cells")
    return design(cols=size_cells[0], rows=size_cells[1], member=member, mark=mark)
