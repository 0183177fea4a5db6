"""All that is on a printed page, in a form that every format can draw. Millimetres, from the top left."""

from __future__ import annotations

import math
import textwrap
from dataclasses import dataclass, field

import numpy as np

from slpattern.errors import InputError
from slpattern.pattern.chessboards import Chessboard, mosaic_of
from slpattern.pattern.label import label_is_enough
from slpattern.pattern.look import BLACK, WHITE, Look
from slpattern.pattern.placement import Paper
from slpattern.pattern.sheets import (
    CROP_BAND_MM,
    FOOTER_MM,
    ROUNDING_MM,
    RULER_BAND_MM,
    Sheet,
    sheets,
    whole_sheet,
)
from slpattern.pattern.spec import Spec

GLYPH_WIDTH = 0.6  # of the font's size: Courier's, which other fixed-width fonts share

_BLEED_MM = 0.8  # the pattern runs on past a cut, so that an inexact cut leaves no white line
_GAP_MM = 1.2  # between the board and the rulers or crop marks
_LINE_MM = 0.12  # about three dots of a 600 dpi printer
_TICKS_MM = ((10, 2.0), (5, 1.4), (1, 0.8))  # (every so many millimetres, length)
_NUMBER_MM = 1.9
_NUMBER_EVERY_MM = 10
_ORIGIN_MM = 3.0
_LABEL_MM = 3.4
_NOTE_MM = 2.1
_LINE_SPACING = 1.1
_SHRINK = 0.95  # the step by which a long label is made smaller until it fits


@dataclass(frozen=True)
class Box:
    """A rectangle, by its edges."""

    left: float
    top: float
    right: float
    bottom: float

    @property
    def corners(self) -> Polygon:
        return (
            (self.left, self.top),
            (self.right, self.top),
            (self.right, self.bottom),
            (self.left, self.bottom),
        )


Polygon = tuple[tuple[float, float], ...]


@dataclass(frozen=True)
class Text:
    """One line of ASCII in a fixed-width font; (x, y) is the left end of its baseline."""

    content: str
    x: float
    y: float
    size_mm: float
    bold: bool = False


@dataclass(frozen=True, eq=False)
class Shapes:
    """The cells and marks that reach into a page, as (u, v) in cells. Marks are drawn over the cells."""

    cells: np.ndarray
    """(N, 2) top-left corners, row by row, of those that differ from the page's ground."""
    cell_colour: int
    marks: dict[int, np.ndarray]
    """For BLACK and WHITE, (N, 2) centres."""
    mark_radius: float
    rectangles: np.ndarray = field(default_factory=lambda: np.zeros((0, 4)))
    """(N, 4) left, top, right and bottom, in the cells' colour. They abut, so they are filled as one path."""


@dataclass(frozen=True)
class Page:
    """A ground, with the pattern inside `window` and black polygons and text around it."""

    spec: Spec
    label: str
    size_mm: tuple[float, float]
    cell_mm: float
    origin_mm: tuple[float, float]
    """Where (u, v) = (0, 0) lies, which is off the page for most tiles."""
    window: Box
    polygons: tuple[Polygon, ...]
    texts: tuple[Text, ...]
    ground: int = WHITE
    size_px: tuple[int, int] | None = None
    """Of a page that is meant for a display, and has no size of its own."""

    def shapes(self) -> Shapes:
        """The part of the pattern's look that the window shows, with a rim of a cell."""
        corners = (np.array(self.window.corners[::2]) - self.origin_mm) / self.cell_mm
        start = np.maximum(0, (np.floor(corners[0]).astype(int) - 1) // 2 * 2)  # even, to keep the colours
        end = np.ceil(corners[1]).astype(int) + 1
        pattern = self.spec.pattern
        if isinstance(pattern, Chessboard):
            black = mosaic_of(pattern).rectangles(BLACK)
            shown = (black[:, 2:] > start).all(axis=1) & (black[:, :2] < end).all(axis=1)
            return Shapes(np.zeros((0, 2), int), BLACK, {}, 0, black[shown])
        look = Look.of(pattern.symbols[start[1] : end[1], start[0] : end[0]], pattern.mark)
        marks = {colour: look.mark_centres(colour) + start for colour in (BLACK, WHITE)}
        colour = BLACK if self.ground == WHITE else WHITE
        return Shapes(look.cell_corners(colour) + start, colour, marks, look.mark_radius)


def tiled_pages(spec: Spec) -> list[Page]:
    """A page for each sheet of a printed board."""
    paper, label = _paper(spec), spec.label
    return [_page(spec, label, paper.cell_mm, sheet) for sheet in sheets(paper, spec.cells)]


def whole_page(spec: Spec) -> Page:
    """All of a printed board on one page, which is larger than its paper if it has to be."""
    paper = _paper(spec)
    return _page(spec, spec.label, paper.cell_mm, whole_sheet(paper, spec.cells))


def _paper(spec: Spec) -> Paper:
    if not isinstance(spec.placement, Paper):
        raise InputError("only a printed board has sheets of paper, and this is a frame of pixels")
    return spec.placement


def _page(spec: Spec, label: str, cell_mm: float, sheet: Sheet) -> Page:
    x, y = sheet.origin_mm
    part = Box(x + sheet.start_mm[0], y + sheet.start_mm[1], x + sheet.end_mm[0], y + sheet.end_mm[1])
    polygons = _ticks(sheet, part)
    if sheet.position == (0, 0):
        polygons.append(_origin_mark(part))
    if sheet.grid != (1, 1):
        polygons += _crop_marks(part)
    texts = _numbers(sheet, part) + _footer(sheet, label, _note(spec, cell_mm, sheet))
    return Page(
        spec, label, sheet.size_mm, cell_mm, (x, y), _window(sheet, part), tuple(polygons), tuple(texts)
    )


def _window(sheet: Sheet, part: Box) -> Box:
    (column, row), (columns, rows) = sheet.position, sheet.grid
    return Box(
        part.left - _BLEED_MM * (column > 0),
        part.top - _BLEED_MM * (row > 0),
        part.right + _BLEED_MM * (column < columns - 1),
        part.bottom + _BLEED_MM * (row < rows - 1),
    )


def _whole_mm(sheet: Sheet, axis: int) -> range:
    """The millimetres of the board, from its origin, that a sheet shows along one axis."""
    return range(
        math.ceil(sheet.start_mm[axis] - ROUNDING_MM), math.floor(sheet.end_mm[axis] + ROUNDING_MM) + 1
    )


def _line_up(x: float, foot: float, length: float) -> Polygon:
    return Box(x - _LINE_MM / 2, foot - length, x + _LINE_MM / 2, foot).corners


def _line_left(y: float, foot: float, length: float) -> Polygon:
    return Box(foot - length, y - _LINE_MM / 2, foot, y + _LINE_MM / 2).corners


def _ticks(sheet: Sheet, part: Box) -> list[Polygon]:
    def length(mm: int) -> float:
        return next(length for every, length in _TICKS_MM if mm % every == 0)

    x, y = sheet.origin_mm
    above = [_line_up(x + mm, part.top - _GAP_MM, length(mm)) for mm in _whole_mm(sheet, 0)]
    return above + [_line_left(y + mm, part.left - _GAP_MM, length(mm)) for mm in _whole_mm(sheet, 1)]


def _numbered_mm(sheet: Sheet, axis: int) -> list[str]:
    """The ticks that get a number: every tenth, unless a crop mark would strike it through."""
    cuts = () if sheet.grid == (1, 1) else (sheet.start_mm[axis], sheet.end_mm[axis])
    tenths = (mm for mm in _whole_mm(sheet, axis) if mm % _NUMBER_EVERY_MM == 0)
    return [str(mm) for mm in tenths if all(abs(mm - cut) > _NUMBER_MM for cut in cuts)]


def _numbers(sheet: Sheet, part: Box) -> list[Text]:
    (x, y), reach = sheet.origin_mm, _GAP_MM + _TICKS_MM[0][1] + 2 * _LINE_MM
    above, beside = _numbered_mm(sheet, 0), _numbered_mm(sheet, 1)
    glyph = GLYPH_WIDTH * _NUMBER_MM
    texts = [Text(mm, x + int(mm) - glyph * len(mm) / 2, part.top - reach, _NUMBER_MM) for mm in above]
    for mm in beside:
        size = min(_NUMBER_MM, (RULER_BAND_MM - reach) / (GLYPH_WIDTH * len(mm)))
        texts.append(
            Text(mm, part.left - reach - GLYPH_WIDTH * size * len(mm), y + int(mm) + 0.3 * size, size)
        )
    return texts


def _origin_mark(part: Box) -> Polygon:
    """An arrowhead that points at (u, v) = (0, 0)."""
    x, y = part.left - _GAP_MM / 2, part.top - _GAP_MM / 2
    return (x, y), (x - _ORIGIN_MM, y - _ORIGIN_MM / 3), (x - _ORIGIN_MM / 3, y - _ORIGIN_MM)


def _crop_marks(part: Box) -> list[Polygon]:
    """The four cuts, drawn on beyond the part at both ends."""
    long, short = RULER_BAND_MM - _GAP_MM, CROP_BAND_MM - _GAP_MM
    marks = []
    for x in (part.left, part.right):
        marks += [_line_up(x, part.top - _GAP_MM, long), _line_up(x, part.bottom + CROP_BAND_MM, short)]
    for y in (part.top, part.bottom):
        marks += [_line_left(y, part.left - _GAP_MM, long), _line_left(y, part.right + CROP_BAND_MM, short)]
    return marks


def _note(spec: Spec, cell_mm: float, sheet: Sheet) -> str:
    (column, row), (columns, rows) = sheet.position, sheet.grid
    board = f"slpattern, {spec.cells[0]} x {spec.cells[1]} cells of {cell_mm:g} mm."
    if isinstance(spec.pattern, Chessboard):
        board = f"{spec.cells[0]} x {spec.cells[1]} squares of {cell_mm:g} mm."
    check = "Print at 100%; the rulers must read true mm."
    if sheet.grid == (1, 1):
        enough = isinstance(spec.pattern, Chessboard) or label_is_enough(spec.pattern)
        return f"{board} {check} {'The label above stands in for' if enough else 'Keep'} the spec file."
    place = f"Sheet {row * columns + column + 1} of {columns * rows}: row {row + 1}, column {column + 1}."
    return f"{place} Cut at the corner marks. {board} {check}"


def _footer(sheet: Sheet, label: str, note: str) -> list[Text]:
    """The label, as large as it can be, and the note below it."""
    left, width = sheet.margin_mm, sheet.size_mm[0] - 2 * sheet.margin_mm
    bottom = sheet.size_mm[1] - sheet.margin_mm
    size = _LABEL_MM
    while True:
        lines = textwrap.wrap(label, int(width / (GLYPH_WIDTH * size)), break_on_hyphens=False)
        if len(lines) * size * _LINE_SPACING <= FOOTER_MM - _NOTE_MM * _LINE_SPACING:
            break
        size *= _SHRINK
    baseline = bottom - _NOTE_MM * _LINE_SPACING - size / 4
    texts = [
        Text(line, left, baseline - (len(lines) - 1 - index) * size * _LINE_SPACING, size, bold=True)
        for index, line in enumerate(lines)
    ]
    return [*texts, Text(note, left, bottom - _NOTE_MM / 4, min(_NOTE_MM, width / (GLYPH_WIDTH * len(note))))]
