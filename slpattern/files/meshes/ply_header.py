"""What a PLY file says that it holds."""

from __future__ import annotations

import re
from dataclasses import dataclass, field

import numpy as np

from slpattern.errors import InputError
from slpattern.files.meshes.limits import MAX_FIELDS, MAX_HEADER_BYTES

TYPES = {
    "char": "i1",
    "uchar": "u1",
    "short": "i2",
    "ushort": "u2",
    "int": "i4",
    "uint": "u4",
    "float": "f4",
    "double": "f8",
}
_ALL_TYPES = (
    TYPES | {"half": "f2"} | {np.dtype(code).name: code for code in [*TYPES.values(), "i8", "u8", "f2"]}
)
_BYTE_ORDERS = {"ascii": "", "binary_little_endian": "<", "binary_big_endian": ">"}
_END = re.compile(rb"(?i)[\r\n][ \t]*end_header[ \t]*(?=[\r\n]|\Z)")
_MAX_COUNT_DIGITS = 40  # a program that fills in the count last pads it with zeros


@dataclass(frozen=True)
class Property:
    name: str
    dtype: np.dtype
    count_dtype: np.dtype | None = None
    """For a list: the type of the number of its items, which comes before them."""


@dataclass(frozen=True)
class Element:
    name: str
    count: int
    properties: list[Property] = field(default_factory=list)


@dataclass(frozen=True)
class Header:
    elements: list[Element]
    is_text: bool
    lines: int
    size: int
    """In bytes, with its last line end."""


def parse_header(head: bytes) -> Header:
    """From the first `MAX_HEADER_BYTES` of a file."""
    end = _END.search(head)
    if end is None:
        if len(head) >= MAX_HEADER_BYTES:
            raise InputError(
                f"has no end_header in its first {MAX_HEADER_BYTES >> 20} MB, which is the limit"
            )
        raise InputError("is cut off or damaged: its PLY header has no end_header")
    lines = head[: end.end()].splitlines()
    order = None
    elements = list[Element]()
    for number, line in enumerate(lines[:-1], 1):
        try:
            match line.decode(errors="replace").lower().split():
                case ["format", name, *_]:
                    order = _BYTE_ORDERS[name]
                case ["element", name, count] if count.isdecimal() and len(count) <= _MAX_COUNT_DIGITS:
                    elements.append(Element(name, int(count)))
                case ["property", *words]:
                    elements[-1].properties.append(_property(words, order or "="))
                case ["element" | "format", *_]:
                    raise ValueError
                # All else is a remark, which not every program starts with "comment".
        except (KeyError, IndexError, ValueError):
            shown = line.strip()[:60].decode(errors="replace")
            raise InputError(f"has a line that PLY does not define (line {number}): {shown!r}") from None
    if order is None:
        raise InputError("is damaged: its PLY header names no format")
    if sum(len(element.properties) + 1 for element in elements) > MAX_FIELDS:
        raise InputError(f"has over {MAX_FIELDS:,} elements and properties, which is the limit")
    # Binary data may start with the byte of "\n", which is no part of a header whose lines end in "\r" alone.
    is_crlf = head.startswith(b"\r\n", end.end()) and head[end.start()] == ord("\n")
    return Header(elements, not order, len(lines), end.end() + 1 + is_crlf)


def _property(words: list[str], order: str) -> Property:
    def dtype(name: str) -> np.dtype:
        return np.dtype(order + _ALL_TYPES[name])

    match words:
        case ["list", count, item, name] if dtype(count).kind != "f":
            return Property(name, dtype(item), dtype(count))
        case [kind, *name] if name:
            return Property(" ".join(name), dtype(kind))
    raise ValueError
