"""The formats in which a scan is saved, and the jobs' calls that write one scan or many."""

from __future__ import annotations

import os
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

import slpattern as sl
from slpattern import InputError, Surface, write_image
from slpattern_gui.library import MESH_SUFFIXES, SURFACE_FORMATS, Destination
from slpattern_gui.pages.scan.viewer import DepthRange, cut
from slpattern_gui.scans import AnyShape, Reader, Scan
from slpattern_gui.shots import decode_frame
from slpattern_gui.worker import Job


@dataclass(frozen=True)
class Task:
    """One file to write."""

    job: Job
    reader: Reader
    scan: Scan
    depth_range: DepthRange
    path: Path

    def shape(self) -> AnyShape:
        if shape := cut(self.reader.shape(self.scan), self.depth_range):
            return shape
        raise InputError(f"nothing of {self.scan.name} lies in the range of depth")

    def surface(self) -> Surface:
        if isinstance(shape := self.shape(), Surface):
            return shape
        raise self.not_a_scan()

    def not_a_scan(self) -> InputError:
        return InputError(f"{self.scan.name} has no camera, so it can be saved only as a mesh or as points")


@dataclass(frozen=True)
class Format:
    suffixes: tuple[str, ...]
    write: Callable[[Task], None]
    tag: str = ""
    """What follows the scan's own name in that of the file."""
    keeps_scan: bool = True
    """Whether the scan counts as saved."""

    def name_for(self, scan: Scan) -> str:
        return Destination(Path(), self.suffixes, self.tag).path_for(scan.stem).name

    def save(self, task: Task) -> None:
        if task.path.suffix.lower() not in self.suffixes:
            raise InputError(
                f"cannot write {task.path}: in this format, end its name with {self.suffixes[0]}"
            )
        self.write(task)
        task.scan.saved |= self.keeps_scan


def save_into(
    job: Job, folder: Path, scans: Sequence[Scan], chosen: Format, depth_range: DepthRange
) -> list[str]:
    """A file for each scan, under a name that is free. Gives the errors of those that were not saved."""
    destination = Destination(folder, chosen.suffixes, chosen.tag)
    reader, errors = Reader(job), []
    for scan in job.through(scans):
        try:
            chosen.save(Task(job, reader, scan, depth_range, destination.free_path_for(scan.stem)))
        except InputError as error:
            errors.append(str(error))
    return errors


def _write_mesh(task: Task) -> None:
    sl.save_mesh(task.path, task.shape())


def _write_depth(task: Task) -> None:
    sl.save_depth(task.path, task.surface())


def _write_sigma(task: Task) -> None:
    sl.save_depth(task.path, task.surface(), sigma=True)


def _write_points(task: Task) -> None:
    mesh = shape.mesh() if isinstance(shape := task.shape(), Surface) else shape
    sl.save_mesh(task.path, replace(mesh, triangles=mesh.triangles[:0]))


def _write_picture(task: Task) -> None:
    write_image(task.path, task.surface().draw_depth())


def _write_photograph(task: Task) -> None:
    if task.scan.setup is None:
        raise task.not_a_scan()
    others = [task.path.with_stem(f"{task.path.stem}-{n + 2}") for n in range(len(task.scan.fringes))]
    for path in filter(os.path.lexists, others):
        raise InputError(f"will not write over {path}; choose another name for the eight photographs")
    for path, image in zip(
        [task.path, *others], [task.reader.image(task.scan), *task.scan.fringes], strict=True
    ):
        write_image(path, image)


def _write_corners(task: Task, *, mesh: bool) -> None:
    if (setup := task.scan.setup) is None:
        raise task.not_a_scan()
    image = task.reader.image(task.scan)
    found = decode_frame(task.job, setup.beam, task.scan.name, image).detections[0]
    if not (cloud := sl.scan(found, setup.beam, setup.rig, image=image)):
        raise InputError(f"{task.scan.name} has no corners to save: {cloud.reason}")
    sl.save_cloud(task.path, cloud, mesh=mesh)


FORMATS = {
    name: Format(suffixes, _write_mesh)
    if suffixes[0] in MESH_SUFFIXES
    else Format(suffixes, _write_depth, "-depth")
    for name, suffixes in SURFACE_FORMATS.items()
} | {
    "TIFF expected error, 32-bit float": Format((".tif", ".tiff"), _write_sigma, "-sigma", keeps_scan=False),
    "PNG picture, shaded": Format((".png",), _write_picture, "-picture", keeps_scan=False),
    "PLY points, without triangles": Format((".ply",), _write_points),
    "PLY corners, all with their IDs": Format((".ply",), partial(_write_corners, mesh=False), "-corners"),
    "PLY corners, with a mesh": Format((".ply",), partial(_write_corners, mesh=True), "-corners"),
    "PNG photograph, as it was taken": Format(
        (".png", ".tif", ".tiff"), _write_photograph, "-photograph", keeps_scan=False
    ),
}
"""The first holds all of a scan."""
