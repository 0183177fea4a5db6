"""Checks on where a result goes, made before any work is spent on it."""

from __future__ import annotations

import os
import sys
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

from slpattern.errors import InputError
from slpattern.files.atomic import require_place
from slpattern.files.formats import file_format
from slpattern.files.kinds import SPEC, kind_of_contents, kind_of_name

Output = Path | tuple[Path | None, str] | None
"""A path, or a path with the kind that is written to it if its ending does not settle that."""


def check_outputs(outputs: Iterable[Output], inputs: Iterable[str | os.PathLike[str] | None] = ()) -> None:
    """Refuse an output that has no folder, is named twice, or would replace an input or another kind of file.

    Outputs and inputs that were not given are None.
    """
    taken = {_identity(path): "one of the inputs" for path in inputs if path}
    for output in outputs:
        path, kind = output if isinstance(output, tuple) else (output, None)
        if path is None:
            continue
        require_place(path)
        _refuse(path, taken.get(_identity(path)) or _other_kind(path, kind or kind_of_name(path)))
        taken[_identity(path)] = "named twice as an output"


def make_folder(folder: Path) -> None:
    """Make a folder and its parents, unless it exists."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"cannot make the folder {folder}: {error.strerror or error}") from error


def _identity(path: str | os.PathLike[str]) -> object:
    """The same for all names of one file: through links, and in either case where the system ignores that."""
    with suppress(OSError, ValueError):
        status = os.stat(path)
        if status.st_ino:  # some network drives number no files
            return status.st_dev, status.st_ino
    name = os.path.abspath(path) if "\0" in os.fspath(path) else os.path.realpath(path)
    return name.casefold() if sys.platform in ("win32", "darwin") else name


def _other_kind(path: Path, kind: str | None) -> str | None:
    """What is there, in words, unless a file of this kind may replace it."""
    if not path.is_file() or path.stat().st_size == 0:
        return None
    there = kind_of_contents(path)
    if there is None:  # such as a damaged file: then its name decides
        return None if kind == kind_of_name(path) else "a file of another kind"
    if there == kind or (kind is None and there != SPEC):
        return None
    name = file_format(path) or there
    return "a spec" if there == SPEC else f"{'an' if name[0] in 'aeiouA' else 'a'} {name} file"


def _refuse(path: Path, what: str | None) -> None:
    if what:
        raise InputError(f"will not write over {path}: it is {what}; choose another name")
