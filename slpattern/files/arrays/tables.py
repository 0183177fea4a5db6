"""An array as lines of numbers, in the forms that people type and spreadsheets save."""

from __future__ import annotations

import csv
import re
import unicodedata
from functools import cache

import numpy as np

from slpattern.codes.settings import format_number, parse_number
from slpattern.errors import InputError

_DELIMITERS = ";\t|,"  # the comma is last: beside any of the others, it is a decimal comma
# Comments, but not a spreadsheet's #N/A; and the line that names Excel's delimiter.
_SKIPPED = re.compile(r'"?#( |$)|"?sep=.', re.IGNORECASE)
_THOUSANDS = re.compile(r"[-+]?[1-9]\d{0,2},\d{3}")


def format_table(matrix: np.ndarray) -> str:
    """One line for each row, with commas between the entries."""
    values = np.unique(matrix)
    words = np.array([format_number(value) for value in values.tolist()], object)
    return "".join(",".join(row) + "\n" for row in words[np.searchsorted(values, matrix)].tolist())


def parse_table(text: str) -> np.ndarray:
    """The rows of numbers in `text`, between commas, semicolons, tabs or spaces, without a header."""
    numbered = enumerate(unicodedata.normalize("NFKC", text).split("\n"), 1)
    lines = {number: line for number, line in numbered if not _SKIPPED.match(line.lstrip())}
    delimiter = next(
        (mark for mark in _DELIMITERS if any(mark in line.strip() for line in lines.values())), " "
    )
    parse = cache(_parse_entry)  # arrays have few distinct entries
    rows: list[list[complex]] = []
    for number, line in lines.items():
        try:
            row = [parse(entry) for entry in _entries(line, delimiter)]
        except (InputError, csv.Error) as error:
            hint = "" if rows else "; the file must hold only numbers, with no title or header"
            raise InputError(f"line {number}: {error}{hint}") from None
        if row and rows and len(row) != len(rows[0]):
            raise InputError(
                f"line {number} has {len(row)} entries, but the rows before it have {len(rows[0])}"
            )
        if row:
            rows.append(row)
    if not rows:
        raise InputError("it holds no numbers")
    return np.array(rows)


def _entries(line: str, delimiter: str) -> list[str]:
    """The entries of a line, without the empty ones that spreadsheets leave at its end."""
    line = line.strip() if delimiter == " " else line
    entries = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])
    while entries and not entries[-1].strip():
        entries.pop()
    return entries


def _parse_entry(entry: str) -> complex:
    word = entry.strip()
    if not word:
        raise InputError("an entry is empty")
    if _THOUSANDS.fullmatch(word):
        raise InputError(
            f"{word} could be {word.replace(',', '.')} or {word.replace(',', '')}; write one of those"
        )
    return parse_number(word.replace(",", "."))
