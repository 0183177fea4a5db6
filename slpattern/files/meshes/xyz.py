"""XYZ and its kin: a line of text for each point, perhaps under a line that names the columns."""

from __future__ import annotations

import re
import unicodedata
from dataclasses import replace
from itertools import compress
from typing import BinaryIO, NamedTuple

import numpy as np

from slpattern.errors import InputError
from slpattern.files.meshes.contents import Contents
from slpattern.files.meshes.limits import MAX_FIELDS, require_bytes, require_counts
from slpattern.files.meshes.words import Words, blocks
from slpattern.files.units import UNITS_MM

SUFFIXES = (".xyz", ".xyzn", ".xyzrgb", ".pts", ".asc")
"""It has no mark in its content, so it is known by these, or by .txt or .csv."""

_COMMENT_MARKS = ("#", "//", "%")
_COMMENT = re.compile(rb"(?m)^[ \t]*+(#|//|%)[^\n]*")
_NUMBER = re.compile(r"(?i)[-+]?([.,]?\d[\d.,e+-]*|nan|inf(inity)?)")
# A comma inside a quoted cell, and a space inside a cell between semicolons.
_SPLIT_NUMBER = {",": re.compile(rb'"[-+]?\d++,\d'), ";": re.compile(rb"\d \d{3}[^;\n]*+;|;[-+ ]*+\d++ \d")}
_MOST_HEADING_LINES = 200
_UNIT = re.compile(r"[ _]*[(\[](\w+)[)\]]|_(mm|cm|m|in|um)\b")
_POINTS = (("x", "y", "z"), ("points:0", "points:1", "points:2"))
_NORMALS = (("nx", "ny", "nz"), ("normal_x", "normal_y", "normal_z"))
_COLOURS = (("r", "g", "b"), ("red", "green", "blue"), ("rf", "gf", "bf"))
_UNIT_LENGTH = 0.02  # within which a normal that is printed with two decimals has it


class _Heading(NamedTuple):
    names: list[str]
    unit_mm: float | None
    point_count: int | None
    """As PTS has it on a line of its own."""


class _Layout(NamedTuple):
    """As the first point shows it."""

    lines_above: int
    separator: str
    """Beside spaces: a comma; or a semicolon, and commas are then decimal."""
    is_number: list[bool]
    """For each column; the others are labels."""


def read_xyz(file: BinaryIO, size: int) -> Contents:
    require_bytes(size, text=True)
    tables: list[np.ndarray] = []
    for block, line in blocks(file):
        if not block.isascii():
            block = unicodedata.normalize("NFKC", block.decode()).replace("−", "-").encode()
        if not tables:
            lines = block.decode().split("\n", _MOST_HEADING_LINES)[:-1]
            layout = _layout(lines)
            heading = _heading(lines[: layout.lines_above])
            line += layout.lines_above
            block = block.split(b"\n", layout.lines_above)[-1]
        tables.append(_rows(_COMMENT.sub(b"", block), line, layout))
        require_counts(points=sum(map(len, tables)))
    table = np.concatenate(tables)
    if heading.point_count is not None and heading.point_count != len(table):
        state = "cut off" if len(table) < heading.point_count else "damaged"
        raise InputError(f"is {state}: it counts {heading.point_count:,} points, and holds {len(table):,}")
    if len(heading.names) == len(layout.is_number):
        names = list(compress(heading.names, layout.is_number))
        if (points := _named(table, names, _POINTS)) is not None:
            normals = _named(table, names, _NORMALS)
            colours = _named(table, names, _COLOURS)
            return Contents(points, normals=normals, colours=colours, unit_mm=heading.unit_mm)
        if len(heading.names) > 3:
            raise InputError(f"has numbers under {', '.join(names):.80}, without x, y and z")
    elif {*"xyz"} <= {*heading.names} and heading.names[:3] != [*"xyz"]:
        raise InputError(
            f"names {len(heading.names)} columns, and its first point has {len(layout.is_number)}"
        )
    return replace(_by_their_values(table), unit_mm=heading.unit_mm)


def _layout(lines: list[str]) -> _Layout:
    """The first point is in the first line that is mostly numbers."""
    for number, line in enumerate(lines):
        words = line.split()
        is_spaced = len(words) > 2 and not any("," in (word[0], word[-1]) for word in words)
        commas_part_cells = any(word.count(",") > 1 for word in words) or not is_spaced
        separator = "," if commas_part_cells and ";" not in line else ";"
        cells = re.findall(rf"[^\s\"'{separator}]+", line)
        is_number = [bool(_NUMBER.fullmatch(cell)) for cell in cells]
        if not _is_comment(line) and sum(is_number) > 1 and 2 * sum(is_number) > len(cells):
            if not 3 <= sum(is_number) <= MAX_FIELDS:
                raise InputError(f"is not a list of points: line {number + 1} has {sum(is_number):,} numbers")
            return _Layout(number, separator, is_number)
    raise InputError("is not a list of points: it has no line of numbers")


def _is_comment(line: str) -> bool:
    return line.lstrip().startswith(_COMMENT_MARKS)


def _heading(lines: list[str]) -> _Heading:
    """The columns' names are in the last line that has an x, or else in the last that is no comment."""
    lines = [line.lower() for line in lines if line.strip(" \t,;")]
    count = int(lines.pop()) if lines and re.fullmatch(r"\s*[0-9]{1,12}\s*", lines[-1]) else None
    names: list[str] = []
    units = set()
    for line in lines:
        words = re.findall(r"[\w:]+", _UNIT.sub("", line))
        if "x" in words or not ("x" in names or _is_comment(line)):
            names = words
            units = {bracketed or joined for bracketed, joined in _UNIT.findall(line)}
        elif len(set(words[:3])) == 1:  # a row of units
            units = {words[0]}
    known = units & UNITS_MM.keys()
    return _Heading(names, UNITS_MM[known.pop()] if len(known) == 1 else None, count)


def _rows(block: bytes, line: int, layout: _Layout) -> np.ndarray:
    """The columns that hold numbers."""
    mark = b'"' if layout.separator == "," else b";"
    if mark in block and _SPLIT_NUMBER[layout.separator].search(block):
        raise InputError("has commas or spaces inside its numbers; save them plainly, as in 1234.5")
    spaced = block.translate(bytes.maketrans(f"\"'{layout.separator}".encode(), b"   "))
    words = Words(block, line, spaced)
    firsts, counts = words.lines
    width = len(layout.is_number)
    if len(wrong := firsts[counts + 1 != width]):
        raise words.fault(wrong[0], f"it does not have the {width} values of the first point")
    for column in np.flatnonzero(np.logical_not(layout.is_number)):
        if len(firsts) > 1 and _NUMBER.fullmatch(words.all[firsts[1] + column].decode()):
            raise words.fault(firsts[0], f"{words.shown(firsts[0] + column)} is not a number")
    return words.numbers(firsts[:, None] + np.flatnonzero(layout.is_number))


def _named(table: np.ndarray, names: list[str], spellings: tuple[tuple[str, ...], ...]) -> np.ndarray | None:
    found = next((three for three in spellings if {*three} <= {*names}), None)
    return None if found is None else table[:, [names.index(name) for name in found]]


def _by_their_values(table: np.ndarray) -> Contents:
    """x, y and z come first, unless the points are numbered. Then may follow normals, colours and others."""
    if table.shape[1] > 3 and len(table) > 2 and table[0, 0] in (0, 1) and (np.diff(table[:, 0]) == 1).all():
        table = table[:, 1:]
    points = table[:, :3]
    rest = table[:, 3:]
    known = rest[np.isfinite(table).all(axis=1)]
    normals = colours = None
    free = list(range(rest.shape[1] - 2))  # the columns at which three can start
    for start in free:
        lengths = np.linalg.norm(known[:, start : start + 3], axis=1)
        if (abs(lengths - 1) < _UNIT_LENGTH).all():
            normals = rest[:, start : start + 3]
            free = [other for other in free if abs(other - start) >= 3]
            break
    for start in reversed(free):  # PTS has an intensity before its colours
        values = known[:, start : start + 3]
        if ((values >= 0) & (values <= 1)).all() or np.isin(values, range(256)).all():
            colours = rest[:, start : start + 3]
            break
    return Contents(points, normals=normals, colours=colours)
