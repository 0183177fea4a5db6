"""Scans that stay in their files until they are needed, so that hundreds of them fit in memory."""

from __future__ import annotations

import glob
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np

from slpattern.errors import InputError
from slpattern.files.formats import VIDEO, file_format
from slpattern.files.images.batch import Batch
from slpattern.files.images.sources import find_files, natural_key
from slpattern.files.images.stills import read_image
from slpattern.files.images.video import video_frames
from slpattern.files.meshes.dispatch import LOADED_SUFFIXES, load_mesh
from slpattern.files.text import open_file
from slpattern.geometry.mesh import Mesh, as_mesh
from slpattern.geometry.rig import Rig
from slpattern.pattern.spec import Spec
from slpattern.progress import Progress
from slpattern.registration.merging.videos import useful_frames
from slpattern.scanning.scanner import Scanner
from slpattern.scanning.surface import Surface

_ANY_TEXT = (".txt", ".csv")  # beside other scans, such files are notes
_HEADER_BYTES = 256
_ROOM_FRAME = b"in the room's frame"  # as `results.frames` states it


@dataclass(eq=False)
class StoredScan:
    """It is read, or scanned, whenever its mesh is asked for. One that cannot be is empty."""

    name: str
    load: Callable[[], Mesh | Surface]
    rig: Rig | None = None
    """Of a photograph that has been scanned."""
    error: str = ""
    """Why it could not be read."""
    reason: str = ""
    """Why it is empty."""
    warnings: Sequence[str] = ()

    def mesh(self, *, points_only: bool = False) -> Mesh:
        try:
            shape = self.load()
        except InputError as error:
            self.error = self.reason = str(error)
            return Mesh(np.zeros((0, 3)))
        if isinstance(shape, Surface):
            self.rig = shape.rig
            self.reason = shape.reason
            self.warnings = shape.warnings
        return as_mesh(shape, points_only=points_only)


def mesh_files(inputs: Sequence[str]) -> list[Path]:
    """The meshes and clouds that names, folders and globs stand for, each once and in natural order."""
    files = {path.resolve(): path for given in inputs for path in _expanded(given)}
    return sorted(files.values(), key=natural_key)


def from_files(paths: Sequence[Path], unit: str) -> list[StoredScan]:
    return [StoredScan(str(path), partial(load_mesh, path, unit=unit)) for path in paths]


def is_in_room(path: Path) -> bool:
    """Whether a file states that a placed rig made it."""
    try:
        with open_file(path) as file:
            return _ROOM_FRAME in file.read(_HEADER_BYTES)
    except InputError:
        return False


def from_photographs(
    paths: Sequence[Path], rig: Rig, spec: Spec, every: int, progress: Progress
) -> list[StoredScan]:
    """One for each still image, and for each useful frame of a video."""
    scanner = Scanner(rig, spec)

    def stored(name: str, read: Callable[[], np.ndarray]) -> StoredScan:
        return StoredScan(name, lambda: scanner.scan(read()))

    scans = []
    for path in paths:
        frames = _chosen_frames(path, spec, every, progress) if _is_video(path) else []
        scans += [stored(name, partial(np.asarray, image)) for name, image in frames] or [
            stored(str(path), partial(_no_frame if _is_video(path) else read_image, path))
        ]
    return scans


def _is_video(path: Path) -> bool:
    try:
        return file_format(path) == VIDEO
    except InputError:
        return False


def _no_frame(path: Path) -> np.ndarray:
    raise InputError(f"no frame of {path} can be read and shows the pattern")


def _chosen_frames(
    path: Path, spec: Spec, every: int, progress: Progress
) -> Iterator[tuple[str, np.ndarray]]:
    decoded = [
        each for each in Batch(path, every=every).decode(spec.pattern, progress=progress) if each.value
    ]
    chosen = useful_frames([each.value[0] for each in decoded if each.value])
    names = {decoded[index].frame_number: decoded[index].name for index in chosen}
    for frame in video_frames(path, every=every, colour=True) if names else ():
        if frame.number in names and frame.image is not None:
            yield names[frame.number], frame.image


def _expanded(given: str) -> list[Path]:
    if Path(given).is_file():
        return [Path(given)]
    is_folder = bool(given) and Path(given).is_dir()
    matches = Path(given).iterdir() if is_folder else map(Path, glob.glob(given, recursive=True))
    files = [
        path for path in matches if path.suffix.lower() in LOADED_SUFFIXES and not path.name.startswith(".")
    ]
    if files:
        return [path for path in files if path.suffix.lower() not in _ANY_TEXT] or files
    remedy = "; for photographs, give --rig and --spec" if is_folder and find_files([given])[0] else ""
    raise InputError(f"there is no mesh or cloud {'in' if is_folder else 'named'} {given}{remedy}")
