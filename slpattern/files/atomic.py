"""Writing a file whole or not at all."""

from __future__ import annotations

import os
import stat
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

from slpattern.errors import InputError
from slpattern.files.text import cause_of

_NOT_IN_WINDOWS_NAMES = '<>:"|?*'
# On Windows, virus scanners and thumbnails hold a file for a moment, and it cannot be replaced meanwhile.
_RETRY_PAUSES_S = (0.05, 0.15, 0.4)

_drafts: dict[Path, BinaryIO] = {}


@contextmanager
def replacing(path: str | os.PathLike[str]) -> Iterator[BinaryIO]:
    """A file to write to, which takes the place of `path` only if the block ends without an exception.

    A symbolic link stays, and the file that it leads to is replaced. A device or pipe is just written to.
    """
    name = Path(path)
    require_place(name)
    is_device = name.exists() and not name.is_file()
    with blaming(name), open(name, "wb") if is_device else _draft_of(_followed(name)) as file:
        yield file


def write_bytes(path: str | os.PathLike[str], data: bytes) -> None:
    """Put `data` in `path`, atomically."""
    with replacing(path) as file:
        file.write(data)


def require_place(path: Path) -> None:
    """Refuse a name that no file can be written under."""
    if "\0" in str(path):
        raise InputError(f"{str(path)!r} is not a file's name")
    if sys.platform == "win32" and set(path.name) & set(_NOT_IN_WINDOWS_NAMES):
        raise InputError(f"cannot write {path}: Windows allows none of {_NOT_IN_WINDOWS_NAMES} in a name")
    with blaming(path):
        target = _followed(path)
        if target.is_symlink():
            raise InputError(f"cannot write {path}: its symbolic links form a loop")
        if target.is_dir():
            raise InputError(f"cannot write {path}: it is a folder")
        if not target.parent.is_dir():
            raise InputError(f"cannot write {path}: the folder {target.parent} does not exist")
        if target.exists() and not os.access(target, os.W_OK):
            raise InputError(f"cannot write {path}: it is read-only")
        if sys.platform == "win32" and target.is_file():
            _patiently(lambda: open(target, "r+b").close())  # fails while a spreadsheet has it open


def remove_drafts() -> None:
    """For a process that is about to end while other threads are writing."""
    for draft in list(_drafts):
        _remove(draft)


@contextmanager
def blaming(path: Path) -> Iterator[None]:
    """Turns an error of the system, such as a full disk, into an `InputError` that names `path`."""
    try:
        yield
    except OSError as error:
        raise InputError(f"cannot write {path}: {cause_of(error)}") from error


def _followed(path: Path) -> Path:
    """Where a chain of symbolic links ends, whether or not a file is there."""
    return Path(os.path.realpath(path)) if path.is_symlink() else path


@contextmanager
def _draft_of(target: Path) -> Iterator[BinaryIO]:
    draft = target.with_name(f".slpattern-{os.urandom(6).hex()}.part")
    try:
        file = _drafts[draft] = open(draft, "xb")  # noqa: SIM115
        _copy_permissions(target, draft)
        yield file
        file.flush()
        os.fsync(file.fileno())
        file.close()
        _patiently(lambda: os.replace(draft, target))
    finally:
        _remove(draft)


def _remove(draft: Path) -> None:
    if file := _drafts.pop(draft, None):
        with suppress(OSError):  # closing flushes, and on a full disk that would hide the first error
            file.close()
    with suppress(OSError):
        draft.unlink()


def _patiently(attempt: Callable[[], object]) -> None:
    for pause in _RETRY_PAUSES_S if sys.platform == "win32" else ():
        with suppress(PermissionError):
            attempt()
            return
        time.sleep(pause)
    attempt()


def _copy_permissions(old: Path, new: Path) -> None:
    """As far as there is an old file, and the user and the file system allow it."""
    with suppress(OSError):
        status = old.stat()
        new.chmod(stat.S_IMODE(status.st_mode))
        if hasattr(os, "chown"):
            os.chown(new, -1, status.st_gid)
            os.chown(new, status.st_uid, -1)
