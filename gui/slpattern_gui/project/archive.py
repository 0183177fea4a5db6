"""A project's files in a ZIP file, or in a folder. All here runs in jobs."""

from __future__ import annotations

import lzma
import zipfile
import zlib
from collections.abc import Callable
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, NamedTuple

import numpy as np

from slpattern import InputError
from slpattern_gui.library import replacing
from slpattern_gui.project.contents import Project
from slpattern_gui.project.encoding import INDEX, Decoder, Encoder
from slpattern_gui.worker import Job

SUFFIX = ".slproject"
MOST_INDEX_BYTES = 64 << 20  # about 80,000 photographs
MOST_FILE_BYTES = 1 << 30  # more than the largest image that can be read
MOST_BYTES = 8 << 30  # of all files, and of all images once they are decoded: they are held in memory

_DAMAGE = (zipfile.BadZipFile, zlib.error, lzma.LZMAError, EOFError, RuntimeError, ValueError, OSError)


class Opened(NamedTuple):
    project: Project
    lost: list[Path]
    """The photographs, videos and meshes that are gone or have changed."""


def save_project(job: Job, path: Path, project: Project) -> None:
    """Whole or not at all."""
    with TemporaryDirectory() as name:
        folder = Path(name)
        index, members = Encoder(folder, path.absolute().parent, lambda: job.wait(0)).encode(project)
        sizes = {member: (folder / member).stat().st_size for member in members}
        if excess := _excess(sizes | {INDEX: len(index)}):
            raise InputError(f"cannot write {path}: {excess}. Remove some of its photographs or scans")
        with replacing(path) as file, zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED) as archive:
            archive.writestr(INDEX, index)
            for member in job.through(members):
                packed = member.endswith(".png")
                archive.write(folder / member, member, zipfile.ZIP_STORED if packed else None)


def load_project(job: Job, path: Path) -> Opened:
    """Raises `InputError` that names the file and the cause."""
    if not path.is_file():
        raise InputError(f"{path}: no such file")
    try:
        with open(path, "rb") as file:
            if not zipfile.is_zipfile(file):
                raise InputError("it is not one, or its end is missing")
            with _unpacking(lambda: zipfile.ZipFile(file)) as archive:
                sizes = {each.filename: each.file_size for each in archive.infolist()}
                return _decode(job, sizes, lambda name: _unpacking(lambda: archive.read(name)), path.parent)
    except InputError as error:
        raise InputError(f"{path} cannot be opened as a project: {error}") from None


def write_folder(job: Job, encoder: Encoder, folder: Path, project: Project) -> None:
    """Bring the folder of this encoder up to date. At every moment it holds a whole project."""
    encoder.tick = lambda: job.wait(0)
    index, members = encoder.encode(project)
    with replacing(folder / INDEX) as file:
        file.write(index)
    for path in {*folder.iterdir()} - {folder / name for name in (INDEX, *members)}:
        path.unlink()


def load_folder(job: Job, folder: Path) -> Opened:
    """What `write_folder` has left."""
    sizes = {path.name: path.stat().st_size for path in folder.iterdir()}
    return _decode(job, sizes, lambda name: (folder / name).read_bytes(), folder)


def _decode(job: Job, sizes: dict[str, int], read: Callable[[str], bytes], home: Path) -> Opened:
    if INDEX not in sizes:
        raise InputError(f"it has no {INDEX}")
    if excess := _excess(sizes):
        raise InputError(excess)
    fetched = held_bytes = 0

    def fetch(name: str, load: Callable[[Path], Any]) -> Any:
        """The library reads files, and knows their kinds by their contents. No name is trusted as a path."""
        nonlocal fetched, held_bytes
        fetched += 1
        job.progress(fetched, len(sizes))
        if name not in sizes:
            raise InputError(f"its file {name:.60} is missing")
        copy.write_bytes(read(name))
        try:
            value = load(copy)
        except InputError as error:
            raise InputError(str(error).replace(str(copy), f"{name:.60}")) from None
        held_bytes += value.nbytes if isinstance(value, np.ndarray) else 0
        if held_bytes > MOST_BYTES:
            raise InputError(f"its images take more than {MOST_BYTES >> 30} GB")
        return value

    with TemporaryDirectory() as folder:
        copy = Path(folder, "member")
        decoder = Decoder(fetch, home.absolute())
        project = decoder.decode(read(INDEX).decode("utf-8-sig", errors="replace"))
    return Opened(project, list(decoder.lost))


def _excess(sizes: dict[str, int]) -> str:
    for name, size in sizes.items():
        if size > (most := MOST_INDEX_BYTES if name == INDEX else MOST_FILE_BYTES):
            return f"its {name:.60} has more than {most >> 20} MB"
    return f"it holds more than {MOST_BYTES >> 30} GB" if sum(sizes.values()) > MOST_BYTES else ""


def _unpacking(action: Callable[[], Any]) -> Any:
    try:
        return action()
    except _DAMAGE as error:
        raise InputError(f"it is damaged ({error})") from None
