"""The list of scans that Scan and Compare share, and the jobs' calls that fill it."""

from __future__ import annotations

import itertools
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np
from PyQt6.QtCore import QAbstractListModel, QModelIndex, Qt

from slpattern import InputError, Mesh, Rig, Scanner, Spec, load_mesh, read_image
from slpattern_gui.library import MESH_SUFFIXES, Batch, Surface, VideoFrame, video_frames
from slpattern_gui.qt import Parent
from slpattern_gui.shots import compile_decoder
from slpattern_gui.wording import counted, sentence
from slpattern_gui.worker import Job

_KEPT_BYTES = 512 * 2**20  # of images from files; the rest are read again when they are needed
_ROOT = QModelIndex()

AnyShape = Surface | Mesh


@dataclass(frozen=True)
class Setup:
    """What turns an image into a surface."""

    rig: Rig
    beam: Spec
    rig_name: str = field(compare=False)

    @property
    def scanner(self) -> Scanner:
        """For a job. Raises `InputError` if the pattern is not for this rig's projector."""
        return _scanner(self.rig, self.beam)


@dataclass(eq=False)
class Scan:
    """An image with its setup, or else a file with a mesh.

    The surface is made again whenever it is needed, so a long video takes little memory.
    """

    name: str
    stem: str
    """For a file that is made from it."""
    setup: Setup | None = None
    image: np.ndarray | None = None
    path: Path | None = None
    frame_number: int | None = None
    unit: str = "mm"
    """That of a mesh's file."""
    points: int = 0
    error: str = ""
    """Why its file cannot be used."""
    saved: bool = False

    @property
    def unsaved(self) -> bool:
        return bool(self.points and self.setup and not self.saved)

    def __str__(self) -> str:
        remark = (
            counted(self.points, "point") if self.points else "cannot be used" if self.error else "no surface"
        )
        return f"{self.name}  ·  {remark}{'  ·  saved' * self.saved}"


class Reader:
    """Gives a job the images and surfaces of scans. Frames in their order take one pass through a video."""

    def __init__(self, job: Job) -> None:
        self._job = job
        self._frames: Iterator[VideoFrame] = iter(())
        self._last: Scan | None = None

    def some_shape(self, scan: Scan) -> AnyShape:
        """One that is not empty."""
        if shape := self.shape(scan):
            return shape
        raise InputError(f"{scan.name} has no surface: {getattr(shape, 'reason', 'it has no points')}")

    def shape(self, scan: Scan) -> AnyShape:
        if scan.setup is None and scan.path:
            return load_mesh(scan.path, unit=scan.unit)
        assert scan.setup
        return scan.setup.scanner.scan(self.image(scan))

    def image(self, scan: Scan) -> np.ndarray:
        if scan.image is not None:
            return scan.image
        if scan.error or scan.path is None:
            raise InputError(scan.error)
        if scan.frame_number is None:
            return read_image(scan.path)
        last, self._last = self._last, scan
        if not (last and last.path == scan.path and (last.frame_number or 0) < scan.frame_number):
            self._frames = video_frames(scan.path)
        for frame in self._frames:
            self._job.wait(0)
            if frame.number == scan.frame_number and frame.image is not None:
                return frame.image
        raise InputError(f"{scan.path} no longer has a frame {scan.frame_number}")


class Scans(QAbstractListModel):
    """Nothing leaves it unless the user says so."""

    def __init__(self, parent: Parent) -> None:
        super().__init__(parent)
        self.items: list[Scan] = []
        self._numbers = itertools.count(1)

    @property
    def room_bytes(self) -> int:
        """For more images from files."""
        return _KEPT_BYTES - sum(scan.image.nbytes for scan in self.items if scan.image is not None)

    def add(self, scan: Scan) -> None:
        """Append a scan. One without a name gets the next number."""
        if not scan.name:
            number = next(self._numbers)
            scan.name, scan.stem = f"Scan {number}", f"scan-{number}"
        self.beginInsertRows(_ROOT, len(self.items), len(self.items))
        self.items.append(scan)
        self.endInsertRows()

    def remove(self, first: int, last: int) -> None:
        """Take out these rows and those between them."""
        self.beginRemoveRows(_ROOT, first, last)
        del self.items[first : last + 1]
        self.endRemoveRows()

    def touch(self) -> None:
        """Say that scans have changed, as when they were saved."""
        if self.items:
            self.dataChanged.emit(self.index(0), self.index(len(self.items) - 1))

    def rowCount(self, parent: QModelIndex = _ROOT) -> int:
        return 0 if parent.isValid() else len(self.items)

    def data(self, index: QModelIndex, role: int = Qt.ItemDataRole.DisplayRole) -> Any:
        return (
            str(self.items[index.row()]) if index.isValid() and role == Qt.ItemDataRole.DisplayRole else None
        )


def is_mesh(path: Path) -> bool:
    return path.suffix.lower() in MESH_SUFFIXES


def scan_image(job: Job, setup: Setup, image: np.ndarray) -> Scan:
    """For a frame from a camera."""
    compile_decoder(job)
    return Scan("", "", setup, image, points=len(setup.scanner.scan(image)))


def scan_files(job: Job, setup: Setup, paths: Sequence[Path], room_bytes: int) -> Iterator[Scan]:
    """For each image and each frame of a video, in order."""
    compile_decoder(job)
    batch = Batch(paths)
    scanner = Scanner(setup.rig, setup.beam, threads=batch.threads())
    for outcome in batch.map(lambda image: (image, len(scanner.scan(image))), progress=job.progress):
        image, points = outcome.value or (None, 0)
        room_bytes -= 0 if image is None else image.nbytes
        path = outcome.name if outcome.frame_number is None else outcome.name.rpartition("#")[0]
        yield Scan(
            Path(outcome.name).name,
            outcome.stem,
            setup,
            image if room_bytes >= 0 else None,
            Path(path),
            outcome.frame_number,
            points=points,
            error=sentence(outcome.error),
        )


def open_mesh(path: Path) -> Scan:
    """For a PLY, STL or OBJ file."""
    scan = Scan(path.name, path.stem, path=path)
    try:
        scan.points = len(load_mesh(path))
    except InputError as error:
        scan.error = sentence(str(error))
    return scan


@lru_cache(maxsize=2)
def _scanner(rig: Rig, beam: Spec) -> Scanner:
    return Scanner(rig, beam)
