"""Writing a file whole or not at all."""

from __future__ import annotations

import os
import secrets
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

from slpattern.errors import InputError


@contextmanager
def replacing(path: str | os.PathLike[str]) -> Iterator[BinaryIO]:
    """A file to write to, which takes the place of `path` only if the block ends without an exception."""
    target = Path(path)
    require_place(target)
    draft = target.with_name(f".slpattern-{secrets.token_hex(6)}.part")
    with blaming(target):
        file = open(draft, "xb")  # noqa: SIM115
        try:
            yield file
            file.flush()
            os.fsync(file.fileno())
            file.close()
            os.replace(draft, target)
        finally:
            with suppress(OSError):  # closing flushes, and on a full disk that would hide the first error
                file.close()
            with suppress(OSError):
                draft.unlink()


def write_bytes(path: str | os.PathLike[str], data: bytes) -> None:
    """Put `data` in `path`, atomically."""
    with replacing(path) as file:
        file.write(data)


def require_place(path: Path) -> None:
    """Refuse a name that no file can be written under."""
    if path.is_dir():
        raise InputError(f"cannot write {path}: it is a folder")
    if not path.parent.is_dir():
        raise InputError(f"cannot write {path}: the folder {path.parent} does not exist")


@contextmanager
def blaming(path: Path) -> Iterator[None]:
    """Turns an error of the system, such as a full disk, into an `InputError` that names `path`."""
    try:
        yield
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror or error}") from error
