"""A chessboard or ChArUco board in one word, such as chessboard-10x7-25mm or charuco-11x8-20mm-15mm-5X5_100.

The parts are the kind, the squares across and down, and a square's side. ChArUco adds a marker's side and the
dictionary, and where they apply `first10`, `legacy` and `inverted`. A paper comes last, if it is not the
smallest that holds the board.
"""

from __future__ import annotations

import re

from slpattern.errors import InputError
from slpattern.pattern import sheets
from slpattern.pattern.chessboards import Charuco, Chessboard
from slpattern.pattern.notation import (
    PAPERS_MM,
    format_number,
    format_size,
    paper_name,
    parse_mm,
    parse_paper,
    parse_size,
    tidy,
)
from slpattern.pattern.pattern import Pattern
from slpattern.pattern.placement import CELL_MM_RANGE, DECIMALS_MM, PAPER_MM_RANGE, Paper, checked_length

_START = re.compile(r"(chessboard|checkerboard|charuco)[-: ]+\d+ ?x ?\d+([-: ][^/\\]*)?")
_FILE_SUFFIX = re.compile(r"\.[a-z][a-z\d]{1,4}$")
_FIRST_ID = re.compile(r"first(\d{1,9})")
_EXAMPLES = "chessboard-10x7-25mm or charuco-11x8-20mm-15mm-5X5_100, which count squares, not corners"
_USUAL_PAPERS = ("A4", "A3", "A2", "A1", "A0")


def is_description(text: str) -> bool:
    """Whether `text` is meant as one, and is no name of a file such as chessboard-10x7.png."""
    plain = tidy(text)
    return bool(_START.fullmatch(plain)) and not _FILE_SUFFIX.search(plain)


def describe(board: Chessboard, paper: Paper) -> str:
    """The word for a board."""
    parts = ["chessboard", f"{board.cols}x{board.rows}", f"{format_number(paper.cell_mm)}mm"]
    if isinstance(board, Charuco):
        parts[0] = "charuco"
        parts += [f"{format_number(round(board.marker * paper.cell_mm, DECIMALS_MM))}mm", board.dictionary]
        if board.first_id:
            parts.append(f"first{board.first_id}")
        parts += [name for name in ("legacy", "inverted") if getattr(board, name)]
    if paper.size_mm != paper_for(board, paper.cell_mm).size_mm:
        parts.append(paper_name(paper.size_mm) or format_size(paper.size_mm, by="x"))
    return "-".join(parts)


def parse_description(text: str) -> tuple[Chessboard, Paper]:
    """What a word stands for. Case does not matter, and spaces or colons may part it in place of dashes."""
    plain = re.sub(r" ?x ?(?=\d)|(?<=\d) (?=(?:mm|cm|in)\b)", lambda gap: gap[0].strip(), tidy(text))
    try:
        return _parsed(*re.split(r"[-:\s]+", plain))
    except InputError as error:
        raise InputError(f"the board {text.strip()[:60]!r} cannot be used: {error}") from None


def marker_share(marker_mm: float, cell_mm: float) -> float:
    """A marker's side in squares."""
    cell = checked_length("cell_mm", cell_mm, CELL_MM_RANGE)
    return checked_length("marker_mm", marker_mm, (0, cell)) / cell


def paper_for(
    board: Chessboard | Pattern, cell_mm: float, paper: str | tuple[float, float] | None = None
) -> Paper:
    """`paper`, or else the smallest from A4 to A0 that holds the board, turned so as to save sheets."""
    sizes = [PAPERS_MM[name] for name in _USUAL_PAPERS] + [(PAPER_MM_RANGE[1], PAPER_MM_RANGE[1])]
    if paper is not None:
        sizes = [parse_paper(paper) if isinstance(paper, str) else paper]
    upright = [sorted(Paper(size_mm=size, cell_mm=cell_mm).size_mm) for size in sizes]
    options = [Paper(size_mm=way, cell_mm=cell_mm) for a, b in upright for way in ((a, b), (b, a))]
    return min(options, key=lambda option: sheets.sheet_count(option, (board.cols, board.rows)))


def _parsed(kind: str, *parts: str) -> tuple[Chessboard, Paper]:
    needed = 4 if kind == "charuco" else 2
    if len(parts) < needed:
        raise InputError(f"a part is missing; write it like {_EXAMPLES}")
    cols, rows = parse_size(parts[0])
    cell_mm = parse_mm(parts[1])
    rest = list(parts[needed:])
    board = Chessboard(cols, rows)
    if kind == "charuco":
        first = next(filter(None, map(_FIRST_ID.fullmatch, rest)), None)
        board = Charuco(
            cols,
            rows,
            dictionary=parts[3],
            marker=marker_share(parse_mm(parts[2]), cell_mm),
            first_id=int(first[1]) if first else 0,
            legacy="legacy" in rest,
            inverted="inverted" in rest,
        )
        rest = [part for part in rest if part not in ("legacy", "inverted", first and first[0])]
    try:
        papers = [parse_paper(part) for part in rest]
    except InputError:
        papers = []
    if len(rest) > min(len(papers), 1):
        known = "first10, legacy, inverted or a paper" if kind == "charuco" else "a paper"
        raise InputError(f"its end, {'-'.join(rest)!r:.40}, is not understood; it may end with {known}")
    return board, paper_for(board, cell_mm, *papers)
