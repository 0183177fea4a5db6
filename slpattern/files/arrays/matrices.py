"""Arrays and sequences in files: CSV, NPY, and the plain matrix as PNG."""

from __future__ import annotations

import math
import os
import re
import tokenize
from pathlib import Path
from typing import BinaryIO

import numpy as np
from numpy.lib import format as npy
from numpy.typing import ArrayLike

from slpattern.codes.construction import Construction, construct
from slpattern.codes.inputs import as_matrix, require_entries
from slpattern.errors import InputError
from slpattern.files.arrays.pictures import read_matrix, write_matrix
from slpattern.files.arrays.tables import format_table, parse_table
from slpattern.files.atomic import replacing, write_bytes
from slpattern.files.formats import file_format
from slpattern.files.text import open_file, read_text

_FILE_NAME = re.compile(r"[^=]*(\.[a-z]{3,4}$|[/\\])", re.IGNORECASE)  # no description looks so
_ZIP = b"PK\3\4"
# What NumPy raises for a damaged header, which it reads as Python text.
_DAMAGE = (ValueError, SyntaxError, TypeError, EOFError, OverflowError, tokenize.TokenError)


def open_array(source: str) -> Construction | np.ndarray:
    """The array that a user names: a file, or else a description for `codes.construct`."""
    return load_array(source) if os.path.exists(source) or _FILE_NAME.match(source) else construct(source)


def load_array(path: str | os.PathLike[str]) -> np.ndarray:
    """The 2-D array in a CSV, NPY or PNG file, told apart by content. A sequence comes as one column."""
    with open_file(path) as file:
        head = file.read(len(npy.MAGIC_PREFIX))
    kind = file_format(path)
    if kind == "PNG":
        return read_matrix(path)
    if kind or head.startswith(_ZIP):
        raise InputError(
            f"{path} holds {kind or 'a workbook or archive'}, not an array; save it as CSV, NPY or PNG"
        )
    text = None if head == npy.MAGIC_PREFIX else read_text(path)
    try:
        return as_matrix(_read_npy(path) if text is None else parse_table(text))
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def save_array(path: str | os.PathLike[str], array: ArrayLike, *, cell_px: int | None = None) -> None:
    """Save an array or a sequence in the format of the name's extension, so that it reads back exactly.

    `cell_px` is the side of one entry's square in a PNG; by default it suits the array's size.
    """
    matrix = as_matrix(array)
    suffix = Path(path).suffix.lower()
    if suffix == ".csv":
        write_bytes(path, format_table(matrix).encode())
    elif suffix == ".npy":
        with replacing(path) as file:
            np.save(file, np.asarray(array))
    elif suffix == ".png":
        write_matrix(path, matrix, cell_px)
    else:
        raise InputError(f"cannot write {path}: end its name with .csv, .npy or .png")


def _read_npy(path: str | os.PathLike[str]) -> np.ndarray:
    with open_file(path) as file:
        try:
            _check_header(file)
            file.seek(0)
            return np.load(file, allow_pickle=False)
        except InputError:
            raise
        except _DAMAGE:
            raise InputError("the NPY data is cut off or damaged") from None


def _check_header(file: BinaryIO) -> None:
    """Refuse what is too large or not numbers, before memory is taken for it."""
    read_header = npy.read_array_header_1_0 if npy.read_magic(file) == (1, 0) else npy.read_array_header_2_0
    shape, _, dtype = read_header(file)
    if dtype.kind not in "biufc":
        raise InputError(f"the array must hold only numbers, but its type is {dtype}")
    require_entries(math.prod(shape[:1]), math.prod(shape[1:]))
