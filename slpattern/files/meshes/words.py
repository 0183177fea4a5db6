"""Text as words and numbers, a block of lines at a time, so that memory follows the numbers found."""

from __future__ import annotations

import codecs
import re
from collections.abc import Iterator
from contextlib import suppress
from functools import cached_property
from typing import BinaryIO

import numpy as np

from slpattern.errors import InputError
from slpattern.files.meshes.limits import MAX_LINE_BYTES
from slpattern.files.text import text_encoding

_BLOCK_BYTES = 1 << 20
_IS_SPACE = np.array([bytes([byte]).isspace() for byte in range(256)])
_PADDING = b"\0\x1a \t\n"  # what may follow the last line
# Microsoft's C library prints 1.#QNAN, -1.#IND and -nan(ind).
_NO_NUMBER = re.compile(rb"(?i)[-+]?(1\.#(qnan|snan|ind|inf)\d*(e\+0+)?|nan\(\w*\))")
_SPELLINGS = bytes.maketrans(b",Dd", b".ee")  # a decimal comma; Fortran's exponent


def text_of(head: bytes) -> bytes:
    """The start of a file as `blocks` would give it."""
    return head.decode(text_encoding(head), "replace").lstrip("\ufeff").replace("\r\n", "\n").encode()


def blocks(file: BinaryIO) -> Iterator[tuple[bytes, int]]:
    """Whole lines in UTF-8 that end with "\\n", and the number of the first.

    Names may be in any code page.
    """
    file.seek(0)
    decoder = codecs.getincrementaldecoder(text_encoding(file.read(4)))("replace")
    file.seek(0)
    rest = b""
    line = 1
    while data := file.read(_BLOCK_BYTES):
        text = rest + decoder.decode(data).replace("\ufeff", "").encode()
        held = b"\r" if text.endswith(b"\r") else b""  # it may be half of a line end
        text = text.removesuffix(held).replace(b"\r\n", b"\n").replace(b"\r", b"\n")
        end = text.rfind(b"\n") + 1
        if text.endswith(b"\\\n", 0, end):  # in OBJ, that line goes on
            end = text.replace(b"\\\n", b"  ").rfind(b"\n") + 1
        block = text[:end]
        rest = text[end:] + held
        if block:
            yield block, line
        line += block.count(b"\n")
        if len(rest) > MAX_LINE_BYTES:
            raise InputError(
                f"has a line of over {MAX_LINE_BYTES >> 20} MB, which is the limit (line {line})"
            )
    yield rest.rstrip(_PADDING + b"\r") + b"\n", line


def words_after(file: BinaryIO, header_lines: int) -> Iterator[Words]:
    """Those of each block, below a header."""
    for block, line in blocks(file):
        skipped = max(header_lines + 1 - line, 0)
        lines = block.split(b"\n", skipped)
        if len(lines) > skipped:
            yield Words(lines[-1], line + skipped)


class Words:
    """The words of a block. `spaced`, if given, is the same block with further bytes made spaces."""

    def __init__(self, block: bytes, first_line: int, spaced: bytes | None = None) -> None:
        self._block = block
        self._first_line = first_line
        self._spaced = spaced or block
        self.all = np.array(self._spaced.split(), object)

    @cached_property
    def starts(self) -> np.ndarray:
        """Where each word starts in the block."""
        space = _IS_SPACE[np.frombuffer(b" " + self._spaced, np.uint8)]
        return np.flatnonzero(space[:-1] & ~space[1:])

    @cached_property
    def lines(self) -> tuple[np.ndarray, np.ndarray]:
        """For each line that has words: the index of its first, and how many follow that one."""
        ends = np.searchsorted(
            self.starts, np.flatnonzero(np.frombuffer(self._spaced, np.uint8) == ord("\n"))
        )
        counts = np.diff(ends, prepend=0)
        return (ends - counts)[counts > 0], counts[counts > 0] - 1

    def numbers(self, index: np.ndarray) -> np.ndarray:
        """The words at `index` as float64, in its shape."""
        words = self.all[index.ravel()].tolist()
        if b"_" not in self._block or b"_" not in b"".join(words):  # Python would take 1_0 for 10
            with suppress(ValueError):
                return np.fromiter(map(float, words), float, len(words)).reshape(index.shape)
        return np.fromiter(map(self._unusual_number, index.ravel(), words), float).reshape(index.shape)

    def fault(self, index: int, what: str) -> InputError:
        """An error at the line of a word."""
        line = self._first_line + self._block.count(b"\n", 0, self.starts[index])
        return InputError(f"is damaged at line {line}: {what}")

    def shown(self, index: int) -> str:
        return f"{self.all[index][:30].decode(errors='replace')!r}"

    def _unusual_number(self, index: int, word: bytes) -> float:
        if b"_" not in word:
            with suppress(ValueError):
                return float(word.translate(_SPELLINGS))
        if _NO_NUMBER.fullmatch(word):
            return np.nan
        raise self.fault(index, f"{self.shown(index)} is not a number")


def runs(starts: np.ndarray, counts: np.ndarray, step: int = 1) -> np.ndarray:
    """`counts[0]` indices from `starts[0]` on, then those of the next run, and so on."""
    index = np.repeat(starts - step * (np.cumsum(counts) - counts), counts)
    index += np.arange(0, step * len(index), step)
    return index
