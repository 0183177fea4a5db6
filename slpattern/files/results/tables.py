"""Tables with named columns, as programs write them and as spreadsheets save them again."""

from __future__ import annotations

import csv
import io
import math
import os
import re
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from slpattern.errors import InputError
from slpattern.files.formats import file_format
from slpattern.files.text import read_text

SUFFIXES = (".csv", ".tsv")
MOST_BYTES = 256 << 20  # four million corners

_DELIMITERS = ",;\t|"
_LINES_BEFORE_HEADER = 20  # a title, notes, or Excel's "sep=;"
_FORMULA = re.compile(r"\s*[=+\-@＝＋－＠]|\s")  # how a spreadsheet tells a formula from text
_NEEDS_QUOTES = re.compile(r'[",;\t\r\n]')  # the separators of other locales too
_NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?", re.ASCII)
_NO_VALUE = ("", "-", "nan", "na", "n/a", "#n/a", "null", "none")


@dataclass(frozen=True, eq=False)
class Table:
    """Its cells are text without the spaces around it. Columns are named in lower case."""

    path: str | os.PathLike[str]
    header: list[str]
    """As the file spells it."""
    rows: list[list[str]]
    lines: list[int]
    """Where each row ends in the file, from 1."""

    def __contains__(self, column: str) -> bool:
        return column in map(str.casefold, self.header)

    def index(self, column: str) -> int:
        """The place of a column."""
        return [name.casefold() for name in self.header].index(column)

    def texts(self, column: str) -> list[str]:
        place = self.index(column)
        return [row[place] for row in self.rows]

    def numbers(self, column: str) -> np.ndarray:
        """NaN for a cell that is empty or says so. Where no cell has a point, a comma may be one."""
        texts = self.texts(column)
        if not any("." in text for text in texts):
            texts = [text.replace(",", ".") for text in texts]
        values = np.full(len(texts), np.nan)
        for row, text in enumerate(texts):
            plain = text.replace("−", "-")
            if _NUMBER.fullmatch(plain) and math.isfinite(float(plain)):
                values[row] = float(plain)
            elif text.casefold() not in _NO_VALUE:
                raise self.error(
                    row, f"{column} is {self.rows[row][self.index(column)]!r:.40}, which is no number"
                )
        return values

    def error(self, row: int, cause: str) -> InputError:
        """That names the file and the row's line."""
        return InputError(f"{self.path}, line {self.lines[row]}: {cause}")


def is_table(name: str | os.PathLike[str]) -> bool:
    """Whether a name among those of images is meant as a table."""
    return os.fspath(name).lower().endswith(SUFFIXES) and not os.path.isdir(name)


def read_table(path: str | os.PathLike[str], columns: Sequence[str]) -> Table:
    """The rows below the first line that names all these columns. Empty rows and comments are skipped."""
    if kind := file_format(path):
        raise InputError(f"{path} is a {kind} file, not a table")
    text = read_text(path, most_bytes=MOST_BYTES)
    for delimiter in _DELIMITERS:
        rows = _rows(text, delimiter)
        with suppress(csv.Error):
            header = _header(rows, columns)
            if header:
                break
    else:
        raise InputError(f"{path} has no line that names the columns {', '.join(columns)}")
    table = Table(path, header, [], [])
    names = [name.casefold() for name in header if name]
    if len(set(names)) < len(names):
        raise InputError(f"{path} has two columns named {max(names, key=names.count)!r:.40}")
    try:
        _fill(table, rows)
    except csv.Error as error:
        raise InputError(f"{path} cannot be read after line {max(table.lines, default=1)}: {error}") from None
    return table


def as_text(name: str) -> str:
    """A name as a CSV field. "./" keeps it from being a formula, and it still names the same file."""
    return _quoted(f"./{name}" if _FORMULA.match(name) else name)


def as_field(value: str | float, decimals: int) -> str:
    """Text, a cell that was read, or a number; NaN leaves the field empty."""
    if isinstance(value, str):
        return _quoted(value) if _NUMBER.fullmatch(value.replace(",", ".")) else as_text(value)
    if isinstance(value, int | np.integer):
        return str(value)
    return f"{value:z.{decimals}f}" if math.isfinite(value) else ""


def format_rows(rows: Iterable[Iterable[str | float]], decimals: int) -> bytes:
    """Lines of CSV."""
    lines = (",".join(as_field(value, decimals) for value in row) + "\n" for row in rows)
    return "".join(lines).encode(errors="backslashreplace")


def _quoted(text: str) -> str:
    return '"' + text.replace('"', '""') + '"' if _NEEDS_QUOTES.search(text) else text


def _rows(text: str, delimiter: str) -> Iterator[tuple[int, list[str]]]:
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=delimiter != "\t")
    for cells in reader:
        if any(row := [cell.strip() for cell in cells]):
            yield reader.line_num, row


def _header(rows: Iterator[tuple[int, list[str]]], columns: Sequence[str]) -> list[str]:
    for _, (_, row) in zip(range(_LINES_BEFORE_HEADER), rows, strict=False):
        row[0] = row[0].lstrip("# ")  # as NumPy writes a header
        if set(columns) <= {name.casefold() for name in row}:
            return row
    return []


def _fill(table: Table, rows: Iterator[tuple[int, list[str]]]) -> None:
    width = len(table.header)
    named = max(place for place, name in enumerate(table.header) if name) + 1
    for line, row in rows:
        if row == table.header or (row[0].startswith("#") and not any(row[1:])):  # two files were joined
            continue
        table.lines.append(line)
        table.rows.append((row + [""] * width)[:width])
        if len(row) < named or any(row[width:]):
            raise table.error(-1, f"it has {len(row)} fields, and the header has {named}")
