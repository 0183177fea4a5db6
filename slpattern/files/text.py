"""Reading text that people have edited or saved with other programs."""

from __future__ import annotations

import codecs
import os
import sys
from pathlib import Path
from typing import BinaryIO

from slpattern.errors import InputError

# Holds the largest array, 4096×4096, with entries of up to three characters.
MAX_TEXT_BYTES = 64 << 20

# UTF-32 comes first, because its little-endian mark starts with that of UTF-16.
_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_END_OF_FILE = "\x1a"  # DOS tools still append it


def open_file(path: str | os.PathLike[str]) -> BinaryIO:
    """Open an ordinary file for reading, or raise `InputError` with the cause."""
    if "\0" in os.fspath(path):
        raise InputError(f"{os.fspath(path)!r} is not a file's name")
    try:
        if Path(path).is_dir():
            raise InputError(f"{path} is a folder, not a file")
        if Path(path).exists() and not Path(path).is_file():
            raise InputError(f"{path} is not an ordinary file")
        return open(path, "rb")
    except FileNotFoundError:
        raise InputError(f"{path}: no such file") from None
    except OSError as error:
        raise InputError(f"cannot read {path}: {cause_of(error)}") from error


def cause_of(error: OSError) -> str:
    """The system's words for it, unless they mislead."""
    if sys.platform == "win32" and isinstance(error, PermissionError):
        return "another program has it open, or you lack the permission. Close it there, and try again"
    return str(error.strerror or error)


def read_text(path: str | os.PathLike[str], *, most_bytes: int = MAX_TEXT_BYTES) -> str:
    """The text of a file in UTF-8, UTF-16 or UTF-32, without a byte-order mark and with "\\n" line ends."""
    with open_file(path) as file:
        data = file.read(most_bytes + 1)
    if len(data) > most_bytes:
        raise InputError(f"{path} is too large: such a file may have {most_bytes / 2**20:g} MB at most")
    return decode_text(data, path)


def decode_text(data: bytes, path: str | os.PathLike[str]) -> str:
    """As `read_text`, from the file's bytes."""
    try:
        text = data.decode(text_encoding(data))
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        raise InputError(f"{path} is not Unicode text (line {line}); save it as UTF-8") from None
    if "\0" in text:
        raise InputError(f"{path} is not a text file")
    text = text.lstrip("\ufeff").rstrip(_END_OF_FILE).replace("\r\n", "\n").replace("\r", "\n")
    if not text.strip():
        raise InputError(f"{path} is empty")
    return text


def text_encoding(data: bytes) -> str:
    """The codec for a text that starts with these bytes."""
    for mark, encoding in _BYTE_ORDER_MARKS:
        if data.startswith(mark):
            return encoding
    # Our formats start with an ASCII character, so a zero byte there shows UTF-16 without a mark.
    if data[1:2] == b"\0":
        return "utf-16-le"
    return "utf-16-be" if data[:1] == b"\0" else "utf-8"
