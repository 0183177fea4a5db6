"""The list of scans that Scan and Compare share, and the jobs' calls that fill it."""

from __future__ import annotations

import itertools
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import lru_cache
from pathlib import Path, PureWindowsPath
from typing import Any

import numpy as np
from PyQt6.QtCore import QAbstractListModel, QModelIndex, Qt

from slpattern import InputError, Mesh, Rig, Scanner, Spec, Surface, load_mesh, read_image
from slpattern_gui.library import LOADED_SUFFIXES, UNITS_MM, Batch
from slpattern_gui.project.contents import KeptScan
from slpattern_gui.qt import Parent
from slpattern_gui.shots import FileReader, compile_decoder, decode_frame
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
    virtual: bool = field(default=False, compare=False)
    """Whether it is for practice, so that what is made of it must not replace the real rig."""

    @property
    def scanner(self) -> Scanner:
        """For a job. Raises `InputError` if the pattern is not for this rig's projector."""
        return _scanner(self.rig, self.beam)

    def checked(self) -> Setup:
        """For a job: itself, if it can scan."""
        _scanner(self.rig, self.beam)
        return self

    def scan(self, image: np.ndarray, fringes: Sequence[np.ndarray] = ()) -> Surface:
        """For a job."""
        return self.scanner.scan_frames([image, *fringes]) if fringes else self.scanner.scan(image)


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
    fringes: Sequence[np.ndarray] = ()
    """The other photographs of a scan from eight frames."""
    sources: Sequence[Path] = ()
    """The files that its eight were read from."""

    @classmethod
    def resumed(cls, kept: KeptScan) -> Scan:
        """Raises `InputError` for one that lacks what its surface is made from."""
        setup = Setup(kept.rig, kept.beam, kept.rig_name, kept.virtual) if kept.rig and kept.beam else None
        if (kept.file is None and (setup is None or kept.image is None)) or kept.unit not in UNITS_MM:
            raise InputError(f"the scan {kept.name:.60} lacks its picture, its rig or its unit")
        stem = PureWindowsPath(kept.stem).name or "scan"  # it must not lead out of a folder
        return cls(
            kept.name,
            stem,
            setup,
            kept.image,
            kept.file,
            kept.frame,
            kept.unit,
            kept.points,
            saved=kept.saved,
            fringes=kept.fringes,
        )

    def kept(self) -> KeptScan:
        """For a project."""
        kept = KeptScan(
            self.name,
            self.stem,
            self.points,
            file=self.path,
            frame=self.frame_number,
            unit=self.unit,
            saved=self.saved,
        )
        if self.setup:
            kept = replace(
                kept,
                rig=self.setup.rig,
                rig_name=self.setup.rig_name,
                beam=self.setup.beam,
                virtual=self.setup.virtual,
            )
        return kept if self.path else replace(kept, image=self.image, fringes=list(self.fringes))

    @property
    def unsaved(self) -> bool:
        return bool(self.points and self.setup and not self.saved)

    def __str__(self) -> str:
        remark = (
            counted(self.points, "point") if self.points else "cannot be used" if self.error else "no surface"
        )
        return f"{self.name}  ·  {remark}{'  ·  saved' * self.saved}"


class Reader:
    """Gives a job the images and surfaces of scans."""

    def __init__(self, job: Job) -> None:
        self._files = FileReader(job)

    def some_shape(self, scan: Scan) -> AnyShape:
        """One that is not empty."""
        if shape := self.shape(scan):
            return shape
        raise InputError(f"{scan.name} has no surface: {getattr(shape, 'reason', 'it has no points')}")

    def shape(self, scan: Scan) -> AnyShape:
        if scan.setup is None and scan.path:
            return load_mesh(scan.path, unit=scan.unit)
        assert scan.setup
        return scan.setup.scan(self.image(scan), scan.fringes)

    def image(self, scan: Scan) -> np.ndarray:
        if scan.image is not None:
            return scan.image
        if scan.error or scan.path is None:
            raise InputError(scan.error)
        return self._files.read(scan.path, scan.frame_number)


class Scans(QAbstractListModel):
    """Nothing leaves it unless the user says so."""

    def __init__(self, parent: Parent) -> None:
        super().__init__(parent)
        self.items: list[Scan] = []
        self._numbers = itertools.count(1)

    @property
    def usable(self) -> list[Scan]:
        """Those that a project keeps."""
        return [scan for scan in self.items if not scan.error]

    @property
    def room_bytes(self) -> int:
        """For more images from files."""
        return _KEPT_BYTES - sum(scan.image.nbytes for scan in self.items if scan.image is not None)

    def add(self, scan: Scan, row: int | None = None) -> None:
        """At the end, unless a `row` is given. One without a name gets the next number."""
        if not scan.name:
            names = {each.name for each in self.items}
            number = next(number for number in self._numbers if f"Scan {number}" not in names)
            scan.name, scan.stem = f"Scan {number}", f"scan-{number}"
        row = len(self.items) if row is None else min(row, len(self.items))
        self.beginInsertRows(_ROOT, row, row)
        self.items.insert(row, scan)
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
    return path.suffix.lower() in LOADED_SUFFIXES


def scan_image(job: Job, setup: Setup, image: np.ndarray, *fringes: np.ndarray) -> Scan:
    """For one frame from a camera, or for eight."""
    compile_decoder(job)
    return Scan("", "", setup, image, points=len(setup.scan(image, fringes)), fringes=fringes)


def scan_sets(job: Job, setup: Setup, paths: Sequence[Path]) -> Iterator[Scan]:
    """For each eight photographs, in the order of their names."""
    batch, count = Batch(paths), len(setup.beam.frames())
    files = batch.files
    if not files or len(files) % count or batch.total != len(files):
        raise InputError(
            f"a scan from {count} frames needs {count} photographs, or a multiple, and this is "
            f"{counted(len(files), 'file')}. For one frame each, untick “Eight frames”"
        )
    for start in job.through(range(0, len(files), count)):
        own = files[start : start + count]
        images = [*map(read_image, own)]
        coded = next(
            (n for n, image in enumerate(images) if decode_frame(job, setup.beam, "", image).corners), 0
        )
        scan = scan_image(job, setup, images.pop(coded), *images)
        yield replace(scan, name=f"{own[0].name} to {own[-1].name}", stem=own[0].stem, sources=own)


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
    """For the file of a mesh or of points."""
    scan = Scan(path.name, path.stem, path=path)
    try:
        scan.points = len(load_mesh(path))
    except InputError as error:
        scan.error = sentence(str(error))
    return scan


@lru_cache(maxsize=2)
def _scanner(rig: Rig, beam: Spec) -> Scanner:
    return Scanner(rig, beam)
