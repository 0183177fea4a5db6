"""The page on which one picture of the projected pattern becomes a point cloud."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from PyQt6.QtCore import Qt

import slpattern as sl
from slpattern import InputError, Pattern, Rig, Spec
from slpattern_gui.devices.capture import capture_lit
from slpattern_gui.devices.virtual import Scene, virtual_rig
from slpattern_gui.library import Batch, Cloud, check_rig, depth_colours, load_rig, notation
from slpattern_gui.pages.camera_page import CameraPage
from slpattern_gui.session import RIG_KEY, Session
from slpattern_gui.settings import remember_switch
from slpattern_gui.shots import Shot, decode_files, decode_frame
from slpattern_gui.views.cloud_view import CloudView
from slpattern_gui.views.image_view import ImageView
from slpattern_gui.widgets.controls import Text, button, check_box, row
from slpattern_gui.widgets.display_picker import DisplayPicker
from slpattern_gui.widgets.layouts import Captioned, Panel, section, split
from slpattern_gui.widgets.specs import open_spec_button
from slpattern_gui.wording import sentence
from slpattern_gui.worker import Job

_NO_RIG = "There is no rig yet. Calibrate a projector, or open a rig.yaml."
_ONLY_THE_FIRST = "This is the first of {:,} frames. The command `slpattern scan` makes a cloud of each."


@dataclass(frozen=True, eq=False)
class _Scan:
    shot: Shot
    cloud: Cloud
    depth: np.ndarray
    warnings: tuple[str, ...]


class ScanPage(CameraPage):
    """The camera's picture and the depth stand to the left of the cloud."""

    title = "Scan"
    tip = "Turn one picture of the projected pattern into a point cloud"
    icon = "M12 3l8 4.5v9L12 21l-8-4.5v-9z M4 7.5l8 4.5 8-4.5 M12 12v9"
    uses_rig = True

    def __init__(self, session: Session) -> None:
        super().__init__(session)
        self.cloud: Cloud | None = None
        self.depth_view = ImageView("The depth appears here.")
        self.cloud_view = CloudView("The cloud appears here.")
        self.outcome, self.warnings = Text(), Text(kind="warning")
        self._rig, self._beam = Text(), Text(kind="muted")
        self._display = DisplayPicker(session)
        self._true_rig = check_box("Use the virtual camera's true rig", "Or else the rig that you calibrated")
        self._switch_on = check_box(
            "Project for the capture", "Leave it off if another device feeds the projector"
        )
        self._by_depth = check_box("Colour by depth", "Or else in the colours of the surface")
        self._mesh = check_box(
            "Save with a mesh", "Triangles between the points, which bridge no jump in depth"
        )
        self._capture = self.capture_button("Capture", "Scan what the camera sees now")
        self._open = self.files_button("Open image…", "Scan a photograph")
        self._save = button(
            "Save PLY…", "In millimetres, in the camera's frame (Ctrl+S)", self.save, "primary"
        )
        for key, box in (("project", self._switch_on), ("by_depth", self._by_depth), ("mesh", self._mesh)):
            box.setChecked(box is not self._mesh)
            remember_switch(session.settings, f"scan/{key}", box)
        self._true_rig.setChecked(True)
        self._true_rig.toggled.connect(self.refresh)
        self._by_depth.toggled.connect(self._show_cloud)
        self._lay_out()
        if remembered := session.settings.value(RIG_KEY):
            self._open_rig(Path(str(remembered)), quietly=True)

    @property
    def pattern(self) -> Pattern:
        return self.session.beam.pattern

    @property
    def scene(self) -> Scene:
        return Scene(None, self.session.beam)

    def refresh(self) -> None:
        session, rig = self.session, self._camera_rig
        if rig is None:
            self._rig.say(_NO_RIG, "warning")
        else:
            path = session.rig_path
            name = "The virtual rig" if rig is not session.rig else path.name if path else "Just calibrated"
            sizes = (
                f"camera {notation.format_size(rig.camera.size)}, "
                f"projector {notation.format_size(rig.projector.size)}"
            )
            self._rig.say(f"{name}: {sizes}, {rig.baseline_mm:.0f} mm apart.", "muted")
        self._beam.say(f"Pattern: {session.beam}.")
        self._true_rig.setVisible(session.is_virtual and session.rig is not None)
        for widget in (self._display, self._switch_on):
            widget.setVisible(not session.is_virtual)
        self._capture.setEnabled(not self.busy and session.feed.source is not None)
        self._open.setEnabled(not self.busy)
        self._save.setEnabled(bool(self.cloud))

    def capture(self) -> None:
        session, beam, rig = self.session, self.session.beam, self._camera_rig
        switch_on = self._switch_on.isChecked()

        def work(job: Job) -> _Scan:
            checked = _checked(rig, beam)
            frame = (
                capture_lit(session, job, beam, lights=[True])[0]
                if switch_on
                else session.feed.next_frame(job)
            )
            return _scan(decode_frame(job, beam.pattern, "Capture", frame), beam, checked)

        if session.feed.source:
            self.start("Scanning", work, self._show_scan)

    def open_files(self, paths: Sequence[Path]) -> None:
        beam, rig = self.session.beam, self.session.rig

        def work(job: Job) -> _Scan:
            checked, batch = _checked(rig, beam), Batch(paths)
            notes = [_ONLY_THE_FIRST.format(batch.total)] if batch.total > 1 else []
            return _scan(next(decode_files(job, beam.pattern, batch)), beam, checked, *notes)

        self.start("Scanning", work, self._show_scan)

    def save(self) -> None:
        cloud, mesh = self.cloud, self._mesh.isChecked()
        if cloud and (path := self.session.dialogs.save_file("Save the cloud", "Point clouds", "cloud.ply")):
            self.write(path, lambda job: sl.save_cloud(path, cloud, mesh=mesh))

    @property
    def _camera_rig(self) -> Rig | None:
        """The rig for the camera that is running."""
        session = self.session
        if session.is_virtual and (session.rig is None or self._true_rig.isChecked()):
            return virtual_rig(session.beam.projector_size)
        return session.rig

    def _lay_out(self) -> None:
        open_rig = button("Open rig…", "A rig.yaml, from here or from another program", self._ask_for_rig)
        opening = row(open_rig, open_spec_button(self.session))
        controls = Panel(
            Text(self.title, "title"),
            section("Rig and pattern", self._rig, self._true_rig, self._beam, opening),
            section("Picture", self._display, self._switch_on, row(self._open, self._capture)),
            section("Cloud", self.outcome, self.warnings, self._by_depth, self._mesh, self._save),
        )
        pictures = split(Qt.Orientation.Vertical, self.captioned, self.depth_view, first_share=0.55)
        cloud = Captioned(
            self.cloud_view, text="Drag to turn the cloud; the wheel zooms. Red is near, and blue is far."
        )
        self.lay_out(controls, split(Qt.Orientation.Horizontal, pictures, cloud, first_share=0.43))

    def _ask_for_rig(self) -> None:
        if path := self.session.dialogs.open_file("Open a rig", "Rigs", [".yaml", ".yml"]):
            self._open_rig(path)

    def _open_rig(self, path: Path, *, quietly: bool = False) -> None:
        self.session.worker.run(
            lambda job: load_rig(path),
            lambda rig: self.session.use_rig(rig, path),
            failed=(lambda message: None) if quietly else None,
        )

    def _show_scan(self, scan: _Scan) -> None:
        self.cloud = cloud = scan.cloud
        self.hold(scan.shot)
        self.depth_view.show_image(scan.depth if cloud else None)
        self.outcome.say(sentence(str(cloud)), "" if cloud else "bad")
        self.warnings.say("\n".join(map(sentence, scan.warnings)))
        self._show_cloud()

    def _show_cloud(self) -> None:
        if self.cloud is not None:
            colours = (
                depth_colours(self.cloud, self.cloud.points_mm[:, 2])
                if self.cloud and self._by_depth.isChecked()
                else self.cloud.colours
            )
            self.cloud_view.show_cloud(self.cloud.points_mm, colours)


def _checked(rig: Rig | None, beam: Spec) -> Rig:
    if rig is None:
        raise InputError(_NO_RIG)
    check_rig(rig, beam)
    return rig


def _scan(shot: Shot, beam: Spec, rig: Rig, *notes: str) -> _Scan:
    if shot.error:
        raise InputError(shot.error)
    cloud = sl.scan(shot.detections[0], beam, rig, image=shot.load())
    return _Scan(shot, cloud, cloud.draw_depth(), (*notes, *cloud.warnings))
