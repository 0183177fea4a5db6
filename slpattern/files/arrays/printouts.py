"""An array as NumPy, Python, MATLAB or Mathematica print it, as plain lines. Nothing is evaluated."""

from __future__ import annotations

import re
from collections.abc import Iterator
from typing import NamedTuple

from slpattern.errors import InputError

MAX_PRINTOUT_LENGTH = 8 << 20  # twice a 1023×1022 array as a Python list
MAX_BLOCKS = 10_000  # 4096 columns, printed one at a time, are fewer

_NUMPY_LINE = range(45, 76)  # it wraps at 75 characters, and a complex entry may take 30
# "A =" or "Out[3]:", and the line in which MATLAB or Julia give the size and the type.
_PREAMBLE = re.compile(r"\s*+(?:Out\[\d+\] ?[:=]|[A-Za-z_]\w*+ *+=)?(?:\s*+\d++[×x]\d++ [A-Za-z].*+)?")
_ABRIDGED = re.compile(r"\.\.\.|[…⋮⋯]|<<\d+>>")
_COMMON_FACTOR = re.compile(r"\s*+[\d.]++e[-+]\d++ *+\*")
_COLUMNS = re.compile(r"^ *+Columns? (\d{1,9})(?: (?:through|and) \d++)?:? *+$", re.MULTILINE)
_OPENING = re.compile(r"\s*+(?P<call>[A-Za-z][\w.]*+\(\s*+)?(?=[\[{]|\(\s*+\(|\([^()]*+\),\s*+\([^()]*,)")
_CALL_ENDING = re.compile(r"(?:,\s*+(?:dtype=[\w.'\"<>]++|shape=\([\d, ]*+\))){0,2}\s*+\)\Z")
_SCALAR = re.compile(r"\b(?:np|numpy)\.\w++\(([^()]*+)\)|\(([^(),]*+)(?<=j)\)")  # np.int64(1) and (1+2j)
_PADDED_IMAGINARY = re.compile(r"(?<=[\d.]) *+([-+]\d++\.\d*+(?:e[-+]\d++)?) *+j")  # NumPy's 1. +0.5 j
_BRACKETS = str.maketrans("{(})", "[[]]")
_ROW = re.compile(r"\[([^\[\]]*+)\]")


class Printed(NamedTuple):
    rows: str
    """A line for each."""
    is_sequence: bool


def without_preamble(text: str) -> str:
    """What follows a variable's name and size, on the same lines. Refuses a print that hides entries."""
    if _ABRIDGED.search(text):
        raise InputError(
            'it is abridged: "..." stands for entries that were left out; '
            "save the whole array, as with numpy.savetxt or numpy.save"
        )
    preamble = _PREAMBLE.match(text)
    if preamble and preamble[0].strip():
        text = "\n" * preamble[0].count("\n") + text[preamble.end() :]
    if _COMMON_FACTOR.match(text):
        raise InputError(
            "MATLAB has taken out a common factor and rounded the rest; save it with writematrix"
        )
    return text


def column_blocks(text: str) -> Iterator[tuple[int, str]]:
    """The number of the first line and the text, of each part that MATLAB heads "Columns 1 through 9"."""
    if "Column" not in text or not _COLUMNS.search(text):
        yield 1, text
        return
    _require_short(text)
    before, *parts = _COLUMNS.split(text)
    if len(parts) > 2 * MAX_BLOCKS:
        raise InputError(f"it has more than the limit of {MAX_BLOCKS} blocks of columns")
    if before.strip() or parts[0] != "1":
        raise InputError('its blocks of columns must begin with "Columns 1"')
    line = 1 + before.count("\n")
    for block in parts[1::2]:
        yield line, block
        line += block.count("\n")


def in_brackets(text: str) -> Printed | None:
    """The rows of an array that is written in brackets; None for any other text."""
    opening = _OPENING.match(text)
    if not opening:
        return None
    _require_short(text)
    body = text[opening.end() :].rstrip("; \t\n").replace("\\\n", "")
    if opening["call"]:
        body = _CALL_ENDING.sub("", body)
    body = _PADDED_IMAGINARY.sub(r"\1j", _SCALAR.sub(r"\1\2", body)).translate(_BRACKETS)
    rows = _ROW.findall(body)
    outline = re.sub(r"[\s,;]+", "", _ROW.sub("\0", body))
    if outline == "\0":
        return _one_bracket(rows[0])
    if outline.startswith("[["):
        raise InputError("its brackets are nested more than two deep, and an array has only rows and columns")
    if not re.fullmatch(r"\0++|\[\0++\]", outline) or any(";" in row or not row.strip() for row in rows):
        raise InputError("its brackets do not pair up into rows, or there is other text beside them")
    return Printed("\n".join(map(_as_line, rows)), is_sequence=False)


def _one_bracket(inside: str) -> Printed:
    """MATLAB ends a row with a semicolon or a new line, where the others only wrap a sequence."""
    lines = inside.strip("\n").split("\n")
    if ";" not in inside:
        if len(lines) == 1 or lines[0].rstrip().endswith(","):
            return Printed(_as_line(inside), is_sequence=True)
        if len(lines[0]) in _NUMPY_LINE:
            if len(lines[0].split()) > len(lines[-1].split()):
                return Printed(_as_line(inside), is_sequence=True)
            raise InputError(
                "the lines in its brackets could be rows, or one wrapped sequence; "
                "end each row with a semicolon, or join the lines"
            )
    return Printed("\n".join(map(_as_line, re.split(r"; *+\n|[;\n]", inside))), is_sequence=False)


def _as_line(row: str) -> str:
    """With semicolons between the entries: in brackets, a comma is never a decimal one."""
    words = " ".join(row.split())
    if "," in words:
        return words.replace(",", ";")
    return words.replace(" + ", "+").replace(" - ", "-").replace(" ", ";")


def _require_short(text: str) -> None:
    if len(text) > MAX_PRINTOUT_LENGTH:
        raise InputError(
            f"a printed array is limited to {MAX_PRINTOUT_LENGTH >> 20} MB; save it as CSV or NPY"
        )
