"""XYZ and its kin: a line of text for each point, perhaps under a line that names the columns."""

from __future__ import annotations

import re
from typing import BinaryIO, NamedTuple

import numpy as np

from slpattern.errors import InputError
from slpattern.files.meshes.contents import Contents
from slpattern.files.meshes.limits import MAX_FIELDS, require_bytes, require_counts
from slpattern.files.meshes.words import Words, blocks
from slpattern.files.units import UNITS_MM

SUFFIXES = (".xyz", ".xyzn", ".xyzrgb", ".pts", ".asc")
"""It has no mark in its content, so it is known by these, or by .txt or .csv."""

_POINT = rb"""[ \t"']*+[-+]?(\.?\d[\d.eE+-]*+|nan|inf)(,\d[\deE+-]*+)?"""
_FIRST_ROW = re.compile(rb"""(?im)^(%b["']?[ \t,;]++){2}%b""" % (_POINT, _POINT))
_COMMENT = re.compile(rb"(?m)^[ \t]*+(#|//|%)[^\n]*")
_UNIT = re.compile(r"[ _]*[(\[](\w+)[)\]]|_(mm|cm|m|in|um)\b")
_POINTS = (("x", "y", "z"), ("points:0", "points:1", "points:2"))
_NORMALS = (("nx", "ny", "nz"), ("normal_x", "normal_y", "normal_z"))
_COLOURS = (("r", "g", "b"), ("red", "green", "blue"), ("rf", "gf", "bf"))
_UNIT_LENGTH = 0.02  # within which a normal that is printed with two decimals has it


class _Heading(NamedTuple):
    names: list[str]
    unit_mm: float | None
    count: int | None
    """Of the points, as PTS has it on a line of its own."""


def read_xyz(file: BinaryIO, size: int) -> Contents:
    require_bytes(size, text=True)
    tables: list[np.ndarray] = []
    for block, line in blocks(file):
        block = block.replace("−".encode(), b"-").replace("\xa0".encode(), b" ")
        if not tables:
            start, separators = _first_row(block)
            heading = _heading(block[:start].decode(errors="replace"))
            line += block.count(b"\n", 0, start)
            block = block[start:]
        rows = _rows(_COMMENT.sub(b"", block), line, separators, tables[0].shape[1] if tables else None)
        tables.append(rows)
        require_counts(points=sum(map(len, tables)))
    table = np.concatenate(tables)
    if heading.count is not None and heading.count != len(table):
        state = "cut off" if len(table) < heading.count else "damaged"
        raise InputError(f"is {state}: it counts {heading.count:,} points, and holds {len(table):,}")
    if len(heading.names) == table.shape[1] and (points := _named(table, heading.names, _POINTS)) is not None:
        normals = _named(table, heading.names, _NORMALS)
        colours = _named(table, heading.names, _COLOURS)
        return Contents(points, normals=normals, colours=colours, unit_mm=heading.unit_mm)
    if len(heading.names) == table.shape[1] > 3:
        raise InputError(f"has the columns {', '.join(heading.names):.80}, without x, y and z")
    return _by_their_values(table)


def _first_row(block: bytes) -> tuple[int, bytes]:
    """Where it starts, and what stands between its numbers beside spaces."""
    found = _FIRST_ROW.search(block)
    if found is None or re.search(rb"(?m)^[ \t]*+[-+.\d]++[ \t,;]++[-+.\d]", block[: found.start()]):
        raise InputError("is not a list of points: its lines do not each start with three numbers")
    row = block[found.start() : block.index(b"\n", found.start())]
    if b'","' in row and re.search(rb'"[-+]?\d+,\d', row):
        raise InputError("has decimal commas between commas; save it with semicolons, or with decimal points")
    cells = row.split()
    has_decimal_commas = b";" in row or (len(cells) > 2 and not any(b"," in (c[:1], c[-1:]) for c in cells))
    return found.start(), b"\"';" if has_decimal_commas else b"\"',"


def _heading(text: str) -> _Heading:
    """From the lines above the points, of which the last that names x counts."""
    lines = [line.lower() for line in text.split("\n") if line.strip(" \t,;")]
    count = int(lines[-1]) if lines and re.fullmatch(r"\s*[0-9]{1,12}\s*", lines[-1]) else None
    heading = _Heading([], None, count)
    for line in lines:
        names = re.findall(r"[\w:]+", _UNIT.sub("", line))
        if "x" in names or "x" not in heading.names:
            units = {UNITS_MM.get(bracketed or joined) for bracketed, joined in _UNIT.findall(line)} - {None}
            is_title = line.lstrip().startswith(("#", "//", "%")) and "x" not in names
            heading = _Heading([] if is_title else names, units.pop() if len(units) == 1 else None, count)
    return heading


def _rows(block: bytes, line: int, separators: bytes, width: int | None) -> np.ndarray:
    words = Words(block, line, block.translate(bytes.maketrans(separators, b" " * len(separators))))
    firsts, counts = words.lines
    width = width or int(counts[0]) + 1
    if not 3 <= width <= MAX_FIELDS:
        raise InputError(f"has {width:,} numbers in a line, and a point may have 3 to {MAX_FIELDS:,}")
    if len(wrong := firsts[counts + 1 != width]):
        raise words.fault(wrong[0], f"it does not have the {width} numbers of the first point")
    return words.numbers(firsts[:, None] + np.arange(width))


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
