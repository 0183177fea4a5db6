"""Saving what the Calibrate page has: a calibration, the board's shape, and captured frames."""

from __future__ import annotations

import itertools
import os
from collections.abc import Sequence
from functools import partial
from pathlib import Path

import slpattern as sl
from slpattern import write_image
from slpattern_gui.library import CALIBRATION_FORMATS, FOLDERS_FOR_GROUPS
from slpattern_gui.pages.calibrate.group import Group
from slpattern_gui.pages.calibrate.work import View, Work
from slpattern_gui.pages.export import save_spec
from slpattern_gui.pages.page import Page
from slpattern_gui.worker import Job


def formats_for(work: Work) -> list[str]:
    """Only our own holds a projector, and mrcal's holds the corners of one camera."""
    if work.targets.beam:
        return ["opencv"]
    has_corners = isinstance(work.result, sl.CameraCalibration)
    return [name for name in CALIBRATION_FORMATS if has_corners or name != "mrcal"]


def ask_to_save_calibration(page: Page, work: Work, format: str) -> None:
    """What the format cannot hold is said afterwards."""
    device, dialogs, warnings = work.device, page.session.dialogs, list[str]()
    result = work.result or device
    if result is None:
        return
    several = isinstance(work, Group)
    own = "cameras.yaml" if several else "rig.yaml" if work.targets.beam else "camera.yaml"
    name = own if format == "opencv" else CALIBRATION_FORMATS[format][1]
    if several and format in FOLDERS_FOR_GROUPS:
        path = dialogs.folder("Save the calibration's files")
        if path and any(path.glob(f"*{Path(name).suffix}")):
            question = f"{path} has such files already. Those of the same names will be replaced."
            path = path if dialogs.confirm(question, "Replace") else None
    else:
        path = dialogs.save_file("Save the calibration", "Calibrations", name)

    def mark_saved(path: Path) -> None:
        work.result_saved |= work.device is device
        if isinstance(device, sl.Rig) and not any(view.virtual for view in work.listed):
            page.session.use_rig(device, path)
        if warnings:
            page.session.dialogs.tell("\n\n".join([f"Saved {path}.", *warnings]))

    if path:
        kind = "table" if format == "mrcal" else "calibration"
        write = partial(sl.save_calibration, path, result, format=format)
        page.write(path, lambda job: warnings.extend(write()), partial(mark_saved, path), kind=kind)


def ask_to_save_report(page: Page, work: Work) -> None:
    """The library sees to it that no file of another kind is replaced."""
    result, ask = work.result, page.session.dialogs.save_file
    if result and (path := ask("Save the report", "Reports", "report.pdf", ".json")):
        page.write(path, lambda job: sl.save_report(path, result))


def ask_to_save_board(page: Page, work: Work) -> None:
    """The spec with the measured shape."""
    if work.result and (
        path := page.session.dialogs.save_file("Save the board", "Specs", "measured-board.json")
    ):
        save_spec(page.session, work.result.board, path)


def ask_to_save_frames(page: Page, work: Work) -> None:
    """Those that are not saved yet; or if all are, all again."""
    views = work.only_in_memory or [view for view in work.listed if view.frames]
    if views and (folder := page.session.dialogs.folder("Save the frames into a folder")):
        page.write(folder, lambda job: _save_frames(job, work, views, folder))


def _save_frames(job: Job, work: Work, views: Sequence[View], folder: Path) -> None:
    """As PNG, with the specs, so that the folder is all that a calibration needs. No file is replaced."""
    for name, spec in (("board", work.targets.board), ("beam", work.targets.beam)):
        if spec:
            sl.export(spec, folder / f"{name}.json")

    def paths_of(view: View, stem: str) -> list[Path]:
        several = isinstance(work, Group)
        return [
            folder / key / f"{stem}.png" if several else folder / f"{stem}{key}.png" for key in view.frames
        ]

    stems = (f"{work.noun}-{number:02}" for number in itertools.count(1))
    for view in job.through(views):
        choices = (paths_of(view, stem) for stem in stems)
        paths = next(paths for paths in choices if not any(map(os.path.lexists, paths)))
        for path, image in zip(paths, view.frames.values(), strict=True):
            path.parent.mkdir(exist_ok=True)
            write_image(path, image)
        job.post(partial(work.in_files.add, view))
