"""PCD, the format of the Point Cloud Library."""

from __future__ import annotations

import re
import struct
from dataclasses import dataclass
from typing import BinaryIO

import numpy as np

from slpattern.errors import InputError
from slpattern.files.meshes.contents import Contents
from slpattern.files.meshes.limits import MAX_FIELDS, require_bytes, require_counts
from slpattern.files.meshes.words import Words, words_after

SIGNATURE = re.compile(rb"(?i)(\s*+#[^\r\n]*+)*+\s*+(VERSION[^\r\n]*+\s++)?(FIELDS|COLUMNS)[ \t]")

_DATA = re.compile(rb"(?i)[\r\n][ \t]*DATA[ \t]+(\w+)[ \t]*(\r\n|\r|\n|\Z)")
_TYPES = {"f": ("2", "4", "8"), "i": ("1", "2", "4", "8"), "u": ("1", "2", "4", "8")}
_NORMALS = ("normal_x", "normal_y", "normal_z")
_SIZES = struct.Struct("<II")  # before compressed data: its bytes, and those that it unpacks to
_MOST_LZF_RATIO = 88  # three bytes stand for 264 at most

Columns = dict[str, np.ndarray]


@dataclass(frozen=True)
class _Field:
    name: str
    dtype: np.dtype
    count: int


def read_pcd(file: BinaryIO, head: bytes, size: int) -> Contents:
    """An organised cloud gives its points row by row. VIEWPOINT is where the sensor was, and moves none."""
    end = _DATA.search(head)
    if end is None:
        raise InputError("is cut off or damaged: its PCD header has no line DATA")
    lines = head[: end.end()].splitlines()
    fields, count = _parse_header(lines)
    form = end[1].decode().lower()
    require_bytes(size, text=form == "ascii")
    require_counts(points=count)
    if form == "ascii":
        columns = _from_text(file, len(lines), fields, count)
    elif form in ("binary", "binary_compressed"):
        file.seek(end.end())
        read = _from_binary if form == "binary" else _from_compressed
        columns = read(file.read(), fields, count)
    else:
        raise InputError(f"has its data as {form:.30}, a kind of PCD that slpattern does not read")
    points = np.column_stack([columns[axis] for axis in "xyz"])
    normals = np.column_stack([columns[name] for name in _NORMALS]) if columns.keys() >= {*_NORMALS} else None
    packed = columns.get("rgb", columns.get("rgba"))
    colours = None if packed is None or packed.itemsize != 4 else _unpacked(packed)
    return Contents(
        points.astype(np.result_type(points, np.float32), copy=False), normals=normals, colours=colours
    )


def _parse_header(lines: list[bytes]) -> tuple[list[_Field], int]:
    """The fields, and the number of points. The oldest versions leave out all but their names."""
    words = (line.decode(errors="replace").lower().split() for line in lines)
    entries = {each[0]: each[1:] for each in words if each}
    names = entries.get("fields", entries.get("columns", []))
    if not {*"xyz"} <= {*names}:
        raise InputError(f"has no points: its fields are {' '.join(names):.60}, without x, y and z")
    sizes, kinds, counts = (
        entries.get(key, [usual] * len(names))
        for key, usual in (("size", "4"), ("type", "f"), ("count", "1"))
    )
    if not len(names) == len(sizes) == len(kinds) == len(counts):
        raise InputError("is damaged: its FIELDS, SIZE, TYPE and COUNT differ in length")
    fields = []
    for name, size, kind, count in zip(names, sizes, kinds, counts, strict=True):
        if size not in _TYPES.get(kind, ()):
            raise InputError(f"has a type that PCD does not define: {kind.upper():.10} of size {size:.10}")
        fields.append(_Field(name, np.dtype(f"<{kind}{size}"), _whole([count], "COUNT")))
    if sum(field.count for field in fields) > MAX_FIELDS:
        raise InputError(f"has over {MAX_FIELDS:,} values for each point, which is the limit")
    if any(field.name in "xyz" and not field.count for field in fields):
        raise InputError("has no points: the COUNT of x, y or z is 0")
    if "points" in entries:
        return fields, _whole(entries["points"], "POINTS")
    return fields, _whole(entries.get("width", []), "WIDTH") * _whole(entries.get("height", ["1"]), "HEIGHT")


def _whole(words: list[str], key: str) -> int:
    if not words or not re.fullmatch(r"[0-9]{1,20}", words[0]):
        raise InputError(f"is damaged: its {key} is not a whole number")
    return int(words[0])


def _from_text(file: BinaryIO, header_lines: int, fields: list[_Field], count: int) -> Columns:
    fields = [field for field in fields if field.name != "_"]  # padding, which only binary data has
    places = np.cumsum([0, *(field.count for field in fields)])
    tables = [_rows(words, places[-1]) for words in words_after(file, header_lines)]
    table = np.concatenate([np.zeros((0, places[-1])), *tables])
    if len(table) != count:
        state = "cut off" if len(table) < count else "damaged"
        raise InputError(f"is {state}: its header counts {count:,} points, and it holds {len(table):,}")
    columns = {
        field.name: table[:, place] for field, place in zip(fields, places, strict=False) if field.count
    }
    return columns | {
        field.name: columns[field.name].astype(field.dtype)
        for field in fields
        if field.name in ("rgb", "rgba") and field.count
    }


def _rows(words: Words, width: int) -> np.ndarray:
    firsts, counts = words.lines
    if len(wrong := firsts[counts + 1 != width]):
        raise words.fault(wrong[0], f"a point needs the {width} numbers that the header describes")
    return words.numbers(firsts[:, None] + np.arange(width))


def _from_binary(data: bytes, fields: list[_Field], count: int) -> Columns:
    """Point by point. PCL pads the end of the file with zeros."""
    size = count * _point_bytes(fields)
    if len(data) < size:
        raise InputError(f"is cut off: it does not hold the {count:,} points that its header counts")
    if data[size:].strip(b"\0\r\n"):
        raise InputError("is damaged: it has more data than the points that its header counts")
    rows = np.frombuffer(data, np.uint8, size).reshape(count, _point_bytes(fields))
    columns = {}
    start = 0
    for field in fields:
        if field.count:
            columns[field.name] = rows[:, start : start + field.dtype.itemsize].view(field.dtype)[:, 0]
        start += field.dtype.itemsize * field.count
    return columns


def _from_compressed(data: bytes, fields: list[_Field], count: int) -> Columns:
    """Field by field, and then packed with LZF."""
    from imagecodecs import LzfError, lzf_decode

    packed_size, size = _SIZES.unpack(data[: _SIZES.size].ljust(_SIZES.size, b"\xff"))
    if count and len(data) < _SIZES.size + packed_size:
        raise InputError("is cut off: it does not hold the compressed data that it counts")
    if size != count * _point_bytes(fields):
        fields = [field for field in fields if field.name != "_"]
    if count and (size != count * _point_bytes(fields) or size > _MOST_LZF_RATIO * packed_size):
        raise InputError("is damaged: its compressed data is not of the size that its header describes")
    require_bytes(size if count else 0, text=False)
    try:
        values = lzf_decode(data[_SIZES.size :][:packed_size], out=size) if count else b""
    except LzfError:
        values = b""
    if len(values) != count * _point_bytes(fields):
        raise InputError("is damaged: its compressed data cannot be unpacked")
    columns = {}
    start = 0
    for field in fields:
        if field.count:
            columns[field.name] = np.frombuffer(values, field.dtype, count * field.count, start)[
                :: field.count
            ]
        start += field.dtype.itemsize * field.count * count
    return columns


def _point_bytes(fields: list[_Field]) -> int:
    return sum(field.dtype.itemsize * field.count for field in fields)


def _unpacked(packed: np.ndarray) -> np.ndarray:
    """Whatever its type, a colour's four bytes are blue, green, red and alpha."""
    return np.ascontiguousarray(packed).view(np.uint8).reshape(-1, 4)[:, 2::-1].copy()
