"""Checks on where a result goes, made before any work is spent on it."""

from __future__ import annotations

import os
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

from slpattern.errors import InputError
from slpattern.files.formats import file_format
from slpattern.files.specs import load_spec


def protect(path: str | os.PathLike[str], *, inputs: Iterable[str | os.PathLike[str]] | None = None) -> None:
    """Refuse an output that would replace a spec or a photograph, as a slip such as `-o board.json` would.

    For an output that is itself a picture, give the `inputs`: any other picture may then be replaced.
    """
    if not os.path.isfile(path):
        return
    what = ""
    with suppress(InputError):
        kind = file_format(path)
        if kind is None:
            what = f"the spec of {load_spec(path)}"
        elif inputs is None:
            what = f"a {kind} file"
        elif any(os.path.exists(each) and os.path.samefile(each, path) for each in inputs):
            what = "one of the inputs"
    if what:
        raise InputError(f"will not write over {path}: it is {what}; choose another name")


def make_folder(folder: Path) -> None:
    """Make a folder and its parents, unless it exists."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"cannot make the folder {folder}: {error.strerror or error}") from error
