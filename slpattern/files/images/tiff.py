"""The few TIFF tags that must be known, or changed, before a library decodes the file."""

from __future__ import annotations

import struct
from collections.abc import Iterator
from dataclasses import dataclass

_WIDTH, _HEIGHT, _BITS, _ORIENTATION, _SAMPLES, _PLANAR = 256, 257, 258, 274, 277, 284
_PHOTOMETRIC = 262
_XMP = 700  # may hold a second orientation, which Pillow obeys
_UNUSED_TAG = 65000  # the first of the numbers that are free for private use
_INTEGER_FORMATS = {1: "B", 3: "H", 4: "I", 16: "Q"}
_BIG_TIFF = 43


@dataclass(frozen=True)
class Header:
    """The first page of a TIFF file."""

    size: tuple[int, int]
    bits: int
    samples: int
    in_planes: bool
    white_is_zero: bool


@dataclass(frozen=True)
class _Entry:
    tag: int
    position: int
    first_value: int | None


def read_header(data: bytes | bytearray | memoryview) -> Header:
    """Raises `struct.error` if the file is cut off."""
    tags = {entry.tag: entry.first_value for entry in _entries(data) if entry.first_value is not None}
    return Header(
        size=(tags.get(_WIDTH, 0), tags.get(_HEIGHT, 0)),
        bits=tags.get(_BITS, 1),
        samples=tags.get(_SAMPLES, 1),
        in_planes=tags.get(_PLANAR, 1) != 1,
        white_is_zero=tags.get(_PHOTOMETRIC) == 0,
    )


def hide_orientation(data: memoryview) -> None:
    """Renumber the tags that give an orientation: Pillow and OpenCV apply them even when told not to."""
    for entry in _entries(data):
        if entry.tag in (_ORIENTATION, _XMP):
            struct.pack_into(_byte_order(data) + "H", data, entry.position, _UNUSED_TAG + entry.tag % 256)


def _byte_order(data: bytes | bytearray | memoryview) -> str:
    return "<" if data[:2] == b"II" else ">"


def _entries(data: bytes | bytearray | memoryview) -> Iterator[_Entry]:
    def read(form: str, position: int) -> int:
        return struct.unpack_from(_byte_order(data) + form, data, min(position, len(data)))[0]

    word, counter = ("Q", "Q") if read("H", 2) == _BIG_TIFF else ("I", "H")
    word_bytes = struct.calcsize(word)
    directory = read(word, word_bytes)
    for index in range(read(counter, directory)):
        position = directory + struct.calcsize(counter) + index * (4 + 2 * word_bytes)
        tag, form = read("H", position), _INTEGER_FORMATS.get(read("H", position + 2))
        if form is None or tag > _PLANAR:
            yield _Entry(tag, position, None)
            continue
        value_at = position + 4 + word_bytes
        if read(word, position + 4) * struct.calcsize(form) > word_bytes:
            value_at = read(word, value_at)
        yield _Entry(tag, position, read(form, value_at))
