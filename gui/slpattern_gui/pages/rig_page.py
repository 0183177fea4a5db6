"""What the pages that scan share: adding to the list of scans, from the camera and from files."""

from __future__ import annotations

import itertools
from collections.abc import Callable, Iterable, Sequence
from functools import partial
from pathlib import Path

from slpattern import Spec
from slpattern_gui.devices.capture import capture_frames, capture_lit
from slpattern_gui.library import IMAGE_SUFFIXES, LOADED_SUFFIXES, VIDEO_SUFFIXES
from slpattern_gui.pages.camera_page import CameraPage
from slpattern_gui.scans import Scan, Scans, is_mesh, open_mesh, scan_files, scan_image, scan_sets
from slpattern_gui.session import Session
from slpattern_gui.widgets.controls import check_box
from slpattern_gui.widgets.rig_box import RigBox, required
from slpattern_gui.worker import Job


class RigPage(CameraPage):
    """A subclass sets `scans` and `rig_box`."""

    suffixes = frozenset(LOADED_SUFFIXES)
    uses_rig = True
    scans: Scans
    rig_box: RigBox

    def __init__(self, session: Session) -> None:
        super().__init__(session)
        self.eight_frames = check_box(
            "Eight frames, for finer detail",
            "Seven frames of fringes follow the pattern. Keep the subject still, and fix the exposure. "
            "Opened photographs are taken eight at a time",
        )
        """A page that offers this lays it out."""

    @property
    def sought(self) -> Spec:
        return self.session.beam

    def choose_files(self) -> list[Path]:
        """Those that the user picks."""
        suffixes = IMAGE_SUFFIXES | VIDEO_SUFFIXES | self.suffixes
        return self.session.dialogs.open_files(
            "Open images, video or meshes", "Images, video and meshes", suffixes
        )

    def ask_for_files(self) -> None:
        if paths := self.choose_files():
            self.open_files(paths)

    def add_capture(self, then: Callable[[Scan], object]) -> None:
        """Scan what the camera sees, if it is running."""
        session, chosen, switch_on = self.session, self.rig_box.for_camera, self.rig_box.switch_on.isChecked()

        eight = self.eight_frames.isChecked()

        def work(job: Job) -> Scan:
            setup = required(chosen)
            if eight:
                return scan_image(job, setup, *capture_frames(session, job, setup.beam))
            frames = (
                capture_lit(session, job, setup.beam, [True]) if switch_on else [session.feed.next_frame(job)]
            )
            return scan_image(job, setup, frames[0])

        if session.feed.source:
            self.start("Scanning", work, partial(self.add, then=then))

    def add_files(
        self, paths: Sequence[Path], then: Callable[[Scan], object], *, most: int | None = None
    ) -> None:
        """Meshes, images and every frame of a video. `then` gets the first. Cancel keeps those done."""
        chosen, room_bytes = self.rig_box.for_files, self.scans.room_bytes
        eight = self.eight_frames.isChecked()
        images = [path for path in paths if not is_mesh(path)]

        def work(job: Job) -> list[str]:
            meshes = map(open_mesh, job.through([*filter(is_mesh, paths)]))
            scanned: Iterable[Scan] = ()
            if images and eight:
                scanned = scan_sets(job, required(chosen), images)
            elif images:
                scanned = scan_files(job, required(chosen), images, room_bytes)
            errors = []
            for number, scan in enumerate(itertools.islice(itertools.chain(meshes, scanned), most)):
                job.post(partial(self.add, scan, None if number else then))
                errors += [scan.error] if scan.error else []
            return errors

        self.start("Scanning" if images else "Opening", work, self.report_errors)

    def add(self, scan: Scan, then: Callable[[Scan], object] | None) -> None:
        self.scans.add(scan)
        if then:
            then(scan)
