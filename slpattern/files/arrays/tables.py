"""An array as lines of numbers, in the forms that people type and spreadsheets save."""

from __future__ import annotations

import re
from collections.abc import Iterator
from functools import lru_cache

import numpy as np

from slpattern.codes.inputs import ENTRIES_LIMIT, MAX_ENTRIES
from slpattern.codes.settings import format_number
from slpattern.errors import InputError
from slpattern.files.arrays.entries import parse_entry, plain_letters
from slpattern.files.arrays.printouts import column_blocks, in_brackets, without_preamble

MAX_COMMENTS = 100_000  # lines: each that is taken out costs more memory than a number

# Comments, but not a spreadsheet's #N/A; the line that names Excel's delimiter; and Markdown's fence.
_SKIPPED = re.compile(r'^[ \t]*+"?(?:[#%](?= |$)|sep=.|```).*', re.IGNORECASE | re.MULTILINE)
# The comma is last: beside any of the others, it is a decimal comma.
_DELIMITERS = {";": r";", "\t": r"\S *+\t[ \t]*+\S", "|": r"\|", ",": ","}
_SPACED_ENTRY = r"[^\S\n]*+(\S++(?: ++[-+] ++\S*[ij](?!\S))?)(?:\s*(\n)|)"  # MATLAB spaces 1 + 2i
# Spreadsheets leave empty entries at the end of a line, and lines of nothing else.
_DELIMITED_ENTRY = r'( *+"[^"\n]*+" *+|[^{0}\n]*+)(?:[{0}\s"]*(\n)|[{0}]|)'
_POINT_FOR_THOUSANDS = re.compile(r"(?<![\d.,])[1-9]\d{0,2}\.\d{3}(?![\d.,eE])")
_REMEMBERED_ENTRIES = 4096  # arrays have few distinct ones


def format_table(matrix: np.ndarray) -> str:
    """One line for each row, with commas between the entries."""
    values = np.unique(matrix)
    words = np.array([format_number(value) for value in values.tolist()], object)
    return "".join(",".join(row) + "\n" for row in words[np.searchsorted(values, matrix)].tolist())


def parse_table(text: str) -> np.ndarray:
    """The rows of numbers in `text`, between commas, semicolons, tabs or spaces, or as programs print."""
    text, comments = _SKIPPED.subn("", plain_letters(text), MAX_COMMENTS + 1)
    if comments > MAX_COMMENTS:
        raise InputError(f"it has more than the limit of {MAX_COMMENTS} comments")
    text = without_preamble(text)
    if printed := in_brackets(text):
        rows = _parse_rows(printed.rows, "row")
        return rows.ravel() if printed.is_sequence else rows
    blocks = [_parse_rows(block, "line", first) for first, block in column_blocks(text)]
    if len({len(block) for block in blocks}) > 1:
        raise InputError("its blocks of columns have different numbers of rows")
    return np.hstack(blocks)


def _parse_rows(text: str, unit: str, first_line: int = 1) -> np.ndarray:
    """One pass that keeps only the values, so that neither many lines nor a long one take more memory."""
    parse = lru_cache(_REMEMBERED_ENTRIES)(parse_entry)
    values: list[complex] = []
    width = row_start = 0
    for entry in _entries(text + "\n"):
        try:
            values.append(parse(entry[1]))
        except InputError as error:
            may_be_title = not width and unit == "line"
            hint = "; the file must hold only numbers, with no title or header" if may_be_title else ""
            raise InputError(f"{unit} {first_line + _line(entry)}: {error}{hint}") from None
        if entry[2]:
            length = len(values) - row_start
            row_start = len(values)
            if length != (width := width or length):
                place = f"{unit} {first_line + _line(entry)}"
                raise InputError(f"{place} has {length} entries, but the rows before it have {width}")
    if not values:
        raise InputError("it holds no numbers")
    return np.array(values).reshape(-1, width)


def _entries(text: str) -> Iterator[re.Match[str]]:
    """Group 1 is the entry, and group 2 is set if it ends its row."""
    delimiter = next((mark for mark, use in _DELIMITERS.items() if mark in text and re.search(use, text)), "")
    _require_few(text, delimiter or " \t")
    if delimiter != "," and "," in text and (number := _POINT_FOR_THOUSANDS.search(text)):
        raise InputError(
            f"beside decimal commas, {number[0]} could be {number[0]}0 or {number[0].replace('.', '')}; "
            "write one of those"
        )
    empty_lines = re.match(rf'[{delimiter}\s"]*\n|', text)
    pattern = re.compile(_DELIMITED_ENTRY.format(delimiter) if delimiter else _SPACED_ENTRY)
    return filter(lambda entry: entry[0], pattern.finditer(text, empty_lines.end() if empty_lines else 0))


def _require_few(text: str, delimiters: str) -> None:
    """Counts the entries without reading them, as the ends of runs of anything but spaces and delimiters."""
    marks = bytes(ord(" " if chr(code) in delimiters + "\n" else "x") for code in range(256))
    count = text.encode().translate(marks, b'" \t'.translate(None, delimiters.encode())).count(b"x ")
    if count > MAX_ENTRIES:
        raise InputError(f"its {count} entries are past {ENTRIES_LIMIT}")


def _line(entry: re.Match[str]) -> int:
    return entry.string.count("\n", 0, entry.start(1))
