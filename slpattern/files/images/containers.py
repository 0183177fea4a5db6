"""Whether a video file is whole, by the lengths of its outer chunks. FFmpeg takes any end for the end."""

from __future__ import annotations

import os
import re
from collections.abc import Callable
from typing import BinaryIO

from slpattern.files.text import open_file

CUT_OFF = "cut off"  # its chunks claim more bytes than there are
BROKEN = "broken"  # the chain of an MP4's fragments ends early
UNNUMBERED = "unnumbered"  # an AVI lacks the head of its first chunk, from which FFmpeg measures all

_HEAD_BYTES = 1 << 17  # hold the headers of an AVI, with the room that writers leave for an index
_NO_FIRST_CHUNK = re.compile(rb"LIST....movi\W", re.DOTALL)
_BOX_TYPES = (b"ftyp", b"moov", b"mdat", b"wide")
_MATROSKA = b"\x1a\x45\xdf\xa3"
_TRANSPORT_PACKETS = (188, 192)  # the bytes in each, without and with a camcorder's time code
_STREAMED = 0xFFFFFFFF  # as the length of an AVI that was written to a pipe
_MAX_CHUNKS = 100_000  # a fragmented MP4 has two for each second


def container_fault(path: str | os.PathLike[str]) -> str:
    """One of the faults above, or ""."""
    with open_file(path) as file:
        head = file.read(_HEAD_BYTES)
        size = file.seek(0, os.SEEK_END)
        if head.startswith(_MATROSKA):
            return _chain_fault(file, size, _element)
        if head[4:8] in _BOX_TYPES:
            return _chain_fault(file, size, _box)
    if head.startswith(b"RIFF"):
        if _NO_FIRST_CHUNK.search(head):
            return UNNUMBERED
        length = int.from_bytes(head[4:8], "little")
        return CUT_OFF if length != _STREAMED and 8 + length > size else ""
    is_transport = head[0:1] == b"G" or head[4:5] == b"G"
    return CUT_OFF if is_transport and all(size % length for length in _TRANSPORT_PACKETS) else ""


def _chain_fault(file: BinaryIO, size: int, chunk: Callable[[BinaryIO], tuple[bytes, int]]) -> str:
    position = 0
    names = set()
    for _ in range(_MAX_CHUNKS):
        file.seek(position)
        name, length = chunk(file)
        names.add(name)
        position += length
        if length == 0 or position >= size:
            break
    if position > size:
        return CUT_OFF
    return BROKEN if {b"moof", b""} <= names else ""


def _box(file: BinaryIO) -> tuple[bytes, int]:
    """Of MP4 or MOV. The length is 0 if it runs to the end. A maker's own trailer has no name either."""
    head = file.read(16)
    if not head[4:8].isalpha():
        return b"", 0
    length = int.from_bytes(head[:4])
    return head[4:8], int.from_bytes(head[8:]) if length == 1 else length


def _element(file: BinaryIO) -> tuple[bytes, int]:
    """Of Matroska. The length is 0 if it was streamed, and so has none."""
    name = file.read(4)
    field = file.read(8)
    if not field or not field[0]:
        return name, 0
    width = 9 - field[0].bit_length()
    unknown = (1 << 7 * width) - 1
    length = int.from_bytes(field[:width]) & unknown
    return name, 0 if length == unknown else 4 + width + length
