"""Saving what the Calibrate page has: a calibration, the board's shape, and captured frames."""

from __future__ import annotations

from functools import partial
from pathlib import Path

import slpattern as sl
from slpattern_gui.library import CALIBRATION_FORMATS, FOLDERS_FOR_GROUPS
from slpattern_gui.pages.calibrate.collection import Collection, save_frames
from slpattern_gui.pages.calibrate.group import Group
from slpattern_gui.pages.export import save_spec
from slpattern_gui.pages.page import Page


def formats_for(work: Collection | Group) -> list[str]:
    """Only our own holds a projector, and mrcal's holds one camera."""
    if isinstance(work, Group):
        return [name for name in CALIBRATION_FORMATS if name != "mrcal"]
    return ["opencv"] if work.targets.beam else list(CALIBRATION_FORMATS)


def ask_to_save_calibration(page: Page, work: Collection | Group, format: str) -> None:
    """What the format cannot hold is said afterwards."""
    result, dialogs, warnings = work.result, page.session.dialogs, list[str]()
    if result is None:
        return
    several = isinstance(work, Group)
    own = "cameras.yaml" if several else "rig.yaml" if work.targets.beam else "camera.yaml"
    name = own if format == "opencv" else CALIBRATION_FORMATS[format][1]
    if several and format in FOLDERS_FOR_GROUPS:
        path = dialogs.folder("Save the calibration's files")
    else:
        path = dialogs.save_file("Save the calibration", "Calibrations", name)

    def mark_saved(path: Path) -> None:
        work.result_saved |= work.result is result
        rig = getattr(result, "rig", None)
        if rig and rig is not page.session.practice_rig:
            page.session.use_rig(rig, path)
        if warnings:
            page.session.dialogs.tell("\n\n".join([f"Saved {path}.", *warnings]))

    if path:
        write = partial(sl.save_calibration, path, result, format=format)
        page.write(path, lambda job: warnings.extend(write()), partial(mark_saved, path))


def ask_to_save_board(page: Page, work: Collection | Group) -> None:
    """The spec with the measured shape."""
    if work.result and (
        path := page.session.dialogs.save_file("Save the board", "Specs", "measured-board.json")
    ):
        save_spec(page.session, work.result.board, path)


def ask_to_save_frames(page: Page, work: Collection | Group) -> None:
    """Those that are not saved yet; or if all are, all again."""
    if isinstance(work, Collection):
        views = work.only_in_memory or [view for view in work.listed if view.frames]
        if views and (folder := page.session.dialogs.folder("Save the frames into a folder")):
            page.write(folder, lambda job: save_frames(job, work, views, folder))
