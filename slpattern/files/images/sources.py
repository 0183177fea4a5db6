"""The files that names, folders and globs stand for, in natural order."""

from __future__ import annotations

import glob
import os
import re
from collections.abc import Iterable
from pathlib import Path

from slpattern.errors import InputError
from slpattern.files.formats import IMAGE_SUFFIXES, RAW_SUFFIXES, VIDEO_SUFFIXES, file_format

_WILDCARD = re.compile(r"[*?[]")


def find_files(inputs: Iterable[str | os.PathLike[str]]) -> tuple[list[Path], list[tuple[str, str]]]:
    """The files, each once and in natural order, and (input, message) for each input that gives none.

    All are sorted together, since a shell that expands *.jpg puts 10.jpg before 2.jpg.
    """
    files: dict[str, Path] = {}
    failures = []
    for given in (os.fspath(each) for each in inputs):
        try:
            for path in _expanded(given):
                files.setdefault(os.path.normcase(os.path.abspath(path)), path)
        except InputError as error:
            failures.append((given, str(error)))
    return sorted(files.values(), key=natural_key), failures


def natural_key(path: Path) -> tuple[list[list[str | int]], str]:
    """Sorts numbers by value and ignores case: 2.jpg comes before 10.jpg, and a.jpg before B.jpg."""

    def pieces(name: str) -> list[str | int]:
        return [
            int(piece) if odd % 2 else piece for odd, piece in enumerate(re.split(r"(\d+)", name.casefold()))
        ]

    return [pieces(name) for name in (*path.parent.parts, path.stem, path.suffix)], str(path)


def _expanded(given: str) -> list[Path]:
    if not given:
        raise InputError("the name of an image is empty")
    if os.path.isdir(given):
        return _in_folder(Path(given))
    if os.path.lexists(given) or not _WILDCARD.search(given):
        return [Path(given)]
    # Brackets are likelier to be part of a folder's name than a set of letters.
    for pattern in (given.replace("[", "[[]"), given):
        matches = [Path(match) for match in glob.glob(os.path.expanduser(pattern), recursive=True)]
        if pictures := _pictures(matches):
            return pictures
    raise InputError(f"no image or video matches {given}")


def _in_folder(folder: Path) -> list[Path]:
    try:
        pictures = _pictures([path for path in folder.iterdir() if not path.name.startswith(".")])
    except OSError as error:
        raise InputError(f"cannot read the folder {folder}: {error.strerror}") from error
    if not pictures:
        raise InputError(f"the folder {folder} holds no image or video")
    return pictures


def _pictures(paths: list[Path]) -> list[Path]:
    """Raw files are left out beside their JPEGs. Alone they are kept, to be refused for what they are."""
    return list(filter(_is_picture, paths)) or [path for path in paths if path.suffix.lower() in RAW_SUFFIXES]


def _is_picture(path: Path) -> bool:
    """By its name, so that a damaged one is reported; or by its content, if it has no extension."""
    if path.suffix:
        return path.suffix.lower() in IMAGE_SUFFIXES | VIDEO_SUFFIXES and not path.is_dir()
    try:
        return file_format(path) not in (None, "PDF")
    except InputError:
        return False
