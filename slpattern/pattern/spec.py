"""A spec: a pattern and its placement, which is all that turns decoded corners into millimetres or pixels."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import partial
from typing import TypeVar, cast

import numpy as np
from numpy.typing import ArrayLike

from slpattern.errors import InputError
from slpattern.pattern import cells, sheets
from slpattern.pattern.chessboards import Charuco, Chessboard
from slpattern.pattern.descriptions import describe, marker_share, paper_for
from slpattern.pattern.design import SIZE_RANGE, design
from slpattern.pattern.fringes import Fringes
from slpattern.pattern.label import make_label
from slpattern.pattern.notation import format_size, paper_name, parse_paper
from slpattern.pattern.pattern import DEFAULT_MARK, Pattern
from slpattern.pattern.placement import (
    CELL_MM_RANGE,
    CELL_PX_RANGE,
    DEFAULT_MARGIN_MM,
    Frame,
    Paper,
    Placement,
    Projector,
    Screen,
    checked_count,
    checked_length,
    pair,
)
from slpattern.pattern.shape import Shape

AnyFrame = TypeVar("AnyFrame", bound=Frame)

_BOARD_MM_RANGE = (1.0, 100_000.0)
_UNLIT, _WHITE = 0, 255
_SCREEN_CELLS = 24  # along the shorter side: as many as on a sheet of paper


@dataclass(frozen=True)
class Spec:
    """A pattern on paper, on a screen or in a projector's frame.

    Make one with `Spec.for_paper`, `Spec.for_screen`, `Spec.for_projector` or `load_spec`. For a board that
    you own already there are `Spec.chessboard`, `Spec.charuco` and `identify_board`.
    """

    pattern: Pattern | Chessboard
    placement: Placement
    shape: Shape | None = None
    """That of one print, if a calibration has measured it."""

    def __post_init__(self) -> None:
        place = self.placement
        if self.shape and isinstance(place, Projector):
            raise InputError("a projector's pattern has no shape of its own")
        if isinstance(place, Paper):
            sheets.sheets(place, self.cells)  # refuses too many
            return
        if isinstance(self.pattern, Chessboard):
            raise InputError("a chessboard or ChArUco board is placed on paper; make it with Spec.chessboard")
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
        frame = Projector(size_px=size_px, cell_px=CELL_PX_RANGE[0])
        frame, size_cells = _framed(frame, cell_px, cells.default_cell_px(frame.size_px), counts)
        return cls(pattern or _design(size_cells, member, mark, f"{frame.cell_px} px"), frame)

    @classmethod
    def for_screen(
        cls,
        size_px: tuple[int, int],
        *,
        pixel_mm: float,
        cell_px: int | None = None,
        cols: int | None = None,
        rows: int | None = None,
        member: int = 0,
        mark: float = DEFAULT_MARK,
        pattern: Pattern | None = None,
    ) -> Spec:
        """A board that fills a monitor or a tablet of (width, height) pixels, which are `pixel_mm` apart.

        The other arguments are those of `for_projector`. Show `render()` on it, pixel for pixel.
        """
        counts = _given_counts(cols, rows, member, mark, pattern)
        frame = Screen(size_px=size_px, cell_px=CELL_PX_RANGE[0], pixel_mm=pixel_mm)
        frame, size_cells = _framed(frame, cell_px, min(frame.size_px) // _SCREEN_CELLS, counts)
        return cls(pattern or _design(size_cells, member, mark, f"{frame.cell_px} px"), frame)

    @classmethod
    def chessboard(
        cls, cols: int, rows: int, *, cell_mm: float, paper: str | tuple[float, float] | None = None
    ) -> Spec:
        """A plain chessboard. `cols` and `rows` count squares: OpenCV's board of 9×6 corners has 10×7.

        `paper` matters only for printing it; by default it is the smallest that holds the board.
        """
        board = Chessboard(cols, rows)
        return cls(board, paper_for(board, cell_mm, paper))

    @classmethod
    def charuco(
        cls,
        cols: int,
        rows: int,
        *,
        cell_mm: float,
        marker_mm: float,
        dictionary: str,
        first_id: int = 0,
        legacy: bool = False,
        inverted: bool = False,
        paper: str | tuple[float, float] | None = None,
    ) -> Spec:
        """A ChArUco board of `cols` × `rows` squares, with markers from a `dictionary` such as "5X5_100".

        `legacy` is the layout of OpenCV before 4.6, and `inverted` swaps black and white.
        """
        board = Charuco(
            cols,
            rows,
            dictionary=dictionary,
            marker=marker_share(marker_mm, cell_mm),
            first_id=first_id,
            legacy=legacy,
            inverted=inverted,
        )
        return cls(board, paper_for(board, cell_mm, paper))

    @property
    def own_pattern(self) -> Pattern:
        """`pattern`, for work that needs its marks. Raises `InputError` for a chessboard or ChArUco board."""
        if isinstance(self.pattern, Chessboard):
            raise InputError(f"this needs one of slpattern's own patterns, and the spec is of {self.pattern}")
        return self.pattern

    @property
    def turns(self) -> tuple[int, ...]:
        """The numbers of quarter turns that leave it looking the same, 0 first.

        Only a plain chessboard can have more than one. Its corners are then numbered in any of these ways.
        """
        return self.pattern.turns

    def turned(self, pattern_points: ArrayLike, quarters: int) -> np.ndarray:
        """(N, 2) points (u, v) as they are numbered after one of the `turns`."""
        if quarters % 4 not in self.turns:
            raise InputError(f"the board does not look the same after {quarters} quarter turns")
        points = np.array(pattern_points, np.float64)
        cols, rows = self.cells
        for _ in range(quarters % 4):
            points = np.column_stack([rows - points[:, 1], points[:, 0]])
            cols, rows = rows, cols
        return points

    @property
    def cells(self) -> tuple[int, int]:
        """(cols, rows) of the pattern."""
        return self.pattern.cols, self.pattern.rows

    @property
    def unit(self) -> str:
        """What `to_units` gives: "mm" for a board, on paper or on a screen, and "px" for a projector."""
        return "px" if isinstance(self.placement, Projector) else "mm"

    @property
    def projector_size(self) -> tuple[int, int] | None:
        """(width, height) of the projector's frame in pixels, or None for a board."""
        return self.placement.size_px if isinstance(self.placement, Projector) else None

    @property
    def sheet_count(self) -> int:
        """How many sheets of paper the board takes; 0 for a projector or a screen."""
        return sheets.sheet_count(self.placement, self.cells) if isinstance(self.placement, Paper) else 0

    @property
    def label(self) -> str:
        """The word that is printed on the board, which `load_spec` takes in place of a file."""
        if isinstance(self.pattern, Chessboard):
            return describe(self.pattern, cast(Paper, self.placement))
        return make_label(self.pattern, self.placement)

    def to_units(self, pattern_points: ArrayLike) -> np.ndarray:
        """(N, 2) points (u, v) in cells as millimetres on the board, or as the projector's pixels.

        A board's origin is the pattern's top-left outer corner, and a measured pitch counts if there is one.
        In a projector's frame (0, 0) is the centre of the first pixel, as in a camera's image.
        """
        return np.asarray(pattern_points, np.float64) * self.placement.pitch + self.placement.origin

    def points_mm(self, pattern_points: ArrayLike) -> np.ndarray:
        """(N, 3) where points (u, v) of a board are: on its `shape` if it has one, and else at z = 0."""
        points = np.asarray(pattern_points, np.float64)
        if self.unit != "mm":
            raise InputError("a projector's pattern has no millimetres; to_units gives its pixels")
        if points.ndim != 2 or points.shape[1] != 2:
            raise InputError(f"points (u, v) must have the shape (N, 2), not {points.shape}")
        if self.shape:
            return self.shape.points(points, self.cells) * np.mean(self.placement.pitch)
        return np.column_stack([self.to_units(points), np.zeros(len(points))])

    def measured(self, cell_mm: float | tuple[float, float]) -> Spec:
        """This board with the pitch as measured on the print: one for both axes, or (along u, along v)."""
        if not isinstance(self.placement, Paper):
            kind = (
                "a projector"
                if self.projector_size
                else "a screen; give its pixel's size when you generate it"
            )
            raise InputError(f"a measured pitch is for a printed board, and this spec is for {kind}")
        both = (cell_mm, cell_mm) if isinstance(cell_mm, int | float | np.number) else cell_mm
        return replace(self, placement=replace(self.placement, measured_cell_mm=both))

    def render(self) -> np.ndarray:
        """The whole frame, (height, width) uint8.

        Around the pattern, a projector's is black and a screen's white.
        """
        if not isinstance(self.placement, Frame):
            raise InputError(
                "only a projector's spec has a frame to render, or a screen's; export a printed board instead"
            )
        (width, height), (left, top) = self.placement.size_px, self.placement.offset_px
        picture = self.pattern.render(cell_px=self.placement.cell_px)
        frame = np.full((height, width), _UNLIT if self.projector_size else _WHITE, np.uint8)
        frame[top : top + picture.shape[0], left : left + picture.shape[1]] = picture
        return frame

    def frames(self) -> tuple[np.ndarray, ...]:
        """The eight pictures for `Scanner.scan_frames`, to show in turn. The first is `render()`."""
        place = self.placement
        if not isinstance(place, Projector):
            raise InputError("only a projector's spec has frames to show one after the other")
        return self.render(), *Fringes(place.cell_px).pictures(place.size_px)

    def __str__(self) -> str:
        return self._placed() + ", with its measured shape" * bool(self.shape)

    def _placed(self) -> str:
        (cols, rows), place = self.cells, self.placement
        if isinstance(place, Screen):
            cell = f"{place.cell_px} px ({place.pitch[0]:.4g} mm)"
            return f"{cols}×{rows} cells of {cell}, on a screen of {format_size(place.size_px)} px"
        if isinstance(place, Projector):
            return f"{cols}×{rows} cells of {place.cell_px} px, in a frame of {format_size(place.size_px)} px"
        paper = paper_name(place.size_mm) or f"{format_size(place.size_mm)} mm"
        way = "landscape" if place.size_mm[0] > place.size_mm[1] else "portrait"
        count = "" if self.sheet_count == 1 else f"{self.sheet_count} sheets of "
        board = format_size((cols * place.cell_mm, rows * place.cell_mm))
        text = f"{cols}×{rows} cells of {place.cell_mm:g} mm ({board} mm), on {count}{paper} {way}"
        if isinstance(self.pattern, Chessboard):
            text = f"{self.pattern}, each square {place.cell_mm:g} mm"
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


def _framed(
    frame: AnyFrame, cell_px: int | None, usual_px: int, counts: tuple[int | None, int | None]
) -> tuple[AnyFrame, tuple[int, int]]:
    """The frame with its cell size and offset, and (cols, rows), choosing whichever were not given."""
    if cell_px is None:
        limits = [side // count for side, count in zip(frame.size_px, counts, strict=True) if count]
        cell_px = max(min(limits, default=usual_px), CELL_PX_RANGE[0])
    frame = replace(frame, cell_px=cell_px)
    fitting = cells.cells_that_fit(frame.size_px, frame.cell_px)
    size_cells = counts[0] or fitting[0], counts[1] or fitting[1]
    return frame.centred(size_cells), size_cells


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
