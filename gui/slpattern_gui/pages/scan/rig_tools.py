"""Changing the rig without calibrating it again: mending it after a knock, placing it, and saving it."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path

import numpy as np
from PyQt6.QtWidgets import QWidget

import slpattern as sl
from slpattern_gui.devices.capture import capture_lit
from slpattern_gui.library import IMAGE_SUFFIXES
from slpattern_gui.pages.page import Unsaved
from slpattern_gui.pages.rig_page import RigPage
from slpattern_gui.pages.scan.placing import CAPTURE, FORGET, OPEN, PlacingDialog
from slpattern_gui.scans import AnyShape, Reader, Scan, Setup
from slpattern_gui.widgets.controls import button, row
from slpattern_gui.widgets.layouts import stack
from slpattern_gui.wording import code_of, sentence
from slpattern_gui.worker import Job

_MENDABLE = {"rig_moved", "rig_refocused", "calibration_rough", "rig_inverted"}


class RigTools(QWidget):
    """A changed rig is used from then on. Undo brings the earlier one back."""

    def __init__(self, page: RigPage) -> None:
        super().__init__()
        self._page = page
        self._changed: sl.Rig | None = None
        """One that is in no file."""
        self._place = button(
            "Place rig…", "Give scans in the room's frame, from one view of a board", self._ask_to_place
        )
        self._save = button("Save rig…", "Save the rig that is in use", self._ask_to_save)
        stack(self, row(self._place, self._save))

    @property
    def unsaved(self) -> list[Unsaved]:
        is_in_use = self._changed is not None and self._changed is self._page.session.rig
        return (
            [Unsaved("the changed rig", lambda: self._ask_to_save(self._page.rig_box.for_files))]
            if is_in_use
            else []
        )

    def refresh(self) -> None:
        self.setEnabled(self._page.rig_box.in_use is not None and not self._page.busy)

    def mend(self, scan: Scan | None) -> None:
        """From the photograph of a scan that has shown the rig to be off."""
        if scan is None or (setup := scan.setup) is None:
            return

        def done(refit: sl.RigRefit) -> None:
            self._use(setup, refit.rig, "the mended rig", [str(refit), *refit.warnings])

        self._page.start(
            "Mending the rig",
            lambda job: sl.refit_rig(setup.rig, setup.beam, [Reader(job).image(scan)]),
            done,
        )

    def _ask_to_place(self) -> None:
        page, session = self._page, self._page.session
        if (setup := page.rig_box.in_use) is None:
            return
        offered = {
            CAPTURE: session.feed.source is not None,
            OPEN: True,
            FORGET: setup.rig.room_from_camera is not None,
        }
        board = session.target
        dialog = PlacingDialog(page, board, [action for action, possible in offered.items() if possible])
        action = dialog.action if dialog.exec() else ""
        place = dialog.placer()
        dialog.deleteLater()
        path = (
            session.dialogs.open_file("A photograph of the board", "Images", IMAGE_SUFFIXES)
            if action == OPEN
            else None
        )

        def photograph(job: Job) -> np.ndarray:
            if path:
                return sl.read_image(path)
            if session.is_virtual:
                return session.virtual.view_of(board)
            if session.projector.window:
                return capture_lit(session, job, setup.beam, [False])[0]
            return session.feed.next_frame(job)

        def done(placement: sl.Placement) -> None:
            self._use(setup, placement.rig, "the placed rig", [str(placement), *placement.warnings])

        if action == FORGET:
            self._use(setup, setup.rig.placed(None), "the rig without its place", [])
        elif path or action == CAPTURE:
            page.start("Placing the rig", lambda job: place(job, setup.rig, photograph(job)), done)

    def _use(self, before: Setup, rig: sl.Rig, name: str, remarks: Sequence[str]) -> None:
        session = self._page.session
        earlier = session.rig, session.rig_name, session.practice_rig

        def restore() -> None:
            session.rig, session.rig_name, session.practice_rig = earlier
            session.changed.emit()

        session.removals.note("the earlier rig", restore)
        if before.virtual:
            session.use_practice_rig(rig)
            self._page.rig_box.true_rig.setChecked(False)
        else:
            self._changed = rig
            session.rig, session.rig_name = rig, name  # the next run still opens the file that it came from
            session.changed.emit()
        session.succeeded.emit(f"New scans use {name}. “Save rig…” keeps it for later.")
        if remarks:
            session.dialogs.tell("\n\n".join(map(sentence, remarks)))

    def _ask_to_save(self, setup: Setup | None = None) -> None:
        page = self._page
        if (chosen := setup or page.rig_box.in_use) is None:
            return

        def mark_saved(path: Path) -> None:
            if not chosen.virtual:
                self._changed = None
                page.session.use_rig(chosen.rig, path)

        if path := page.session.dialogs.save_file("Save the rig", "Calibrations", "rig.yaml"):
            page.write(
                path,
                lambda job: sl.save_calibration(path, chosen.rig),
                lambda: mark_saved(path),
                kind="calibration",
            )


def can_be_mended(shape: AnyShape) -> bool:
    """Whether a scan says that its rig is off in a way that its own photograph can put right."""
    findings = (shape.reason, *shape.warnings) if isinstance(shape, sl.Surface) else ()
    return not _MENDABLE.isdisjoint(map(code_of, findings))
