"""Checks on where a result goes, made before any work is spent on it."""

from __future__ import annotations

import os
from collections.abc import Iterable
from pathlib import Path

from slpattern.errors import InputError
from slpattern.files.atomic import require_place
from slpattern.files.formats import file_format
from slpattern.files.specs import load_spec


def check_outputs(outputs: Iterable[Path | None], inputs: Iterable[str | os.PathLike[str]] = ()) -> None:
    """Refuse an output that has no folder, is named twice, or would replace an input or a spec."""
    taken = {_identity(path): "one of the inputs" for path in inputs}
    for path in filter(None, outputs):
        require_place(path)
        _refuse(path, taken.get(_identity(path)) or ("a spec" if _is_spec(path) else None))
        taken[_identity(path)] = "named twice as an output"


def check_data_output(path: Path) -> None:
    """The same for an output that is no picture, and so may replace none: think of `--csv *.jpg`."""
    check_outputs([path])
    if path.is_file() and (kind := file_format(path)):
        _refuse(path, f"a {kind} file")


def make_folder(folder: Path) -> None:
    """Make a folder and its parents, unless it exists."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"cannot make the folder {folder}: {error.strerror or error}") from error


def _identity(path: str | os.PathLike[str]) -> str:
    return os.path.normcase(os.path.realpath(path))


def _is_spec(path: Path) -> bool:
    try:
        return path.is_file() and bool(load_spec(path))
    except InputError:
        return False


def _refuse(path: Path, what: str | None) -> None:
    if what:
        raise InputError(f"will not write over {path}: it is {what}; choose another name")
