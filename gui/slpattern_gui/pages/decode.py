"""The page on which corners are found in images, videos and the live view."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Sequence
from dataclasses import replace
from functools import partial
from itertools import repeat
from pathlib import Path

from PyQt6.QtWidgets import QSizePolicy

from slpattern import Spec
from slpattern_gui.boards import ask_for_board, look_for_another_board
from slpattern_gui.devices.virtual import Scene
from slpattern_gui.library import Batch, save_points
from slpattern_gui.pages.camera_page import CameraPage
from slpattern_gui.pages.page import Unsaved
from slpattern_gui.project.contents import Project
from slpattern_gui.session import Medium, Session
from slpattern_gui.settings import remember_switch
from slpattern_gui.shots import Shot, decode_files, decode_frame
from slpattern_gui.views.pattern_view import PatternView
from slpattern_gui.widgets.controls import Text, button, check_box, row
from slpattern_gui.widgets.layouts import Panel, column, section
from slpattern_gui.widgets.shot_list import ShotList
from slpattern_gui.widgets.specs import board_button, medium_switch, open_spec_button
from slpattern_gui.wording import counted
from slpattern_gui.worker import Job

_MAP_PX = 170


class DecodePage(CameraPage):
    """Opened files and kept frames gather in one list, whose points are saved together."""

    title = "Decode"
    tip = "Find the pattern's corners in images, a video or a live camera"
    icon = "M4 9V4h5 M15 4h5v5 M20 15v5h-5 M9 20H4v-5 M12 8v8 M8 12h8"

    def __init__(self, session: Session) -> None:
        super().__init__(session)
        self.summary = Text(kind="muted")
        self.list = ShotList("Click an image to see its corners")
        self.list.picked.connect(self.hold)
        self.map = PatternView(session.worker)
        self.map.zoomable = False
        self.map.setFixedHeight(_MAP_PX)
        self.map.setSizePolicy(QSizePolicy.Policy.Preferred, QSizePolicy.Policy.Fixed)
        self.map.setToolTip(
            "Where on the pattern the view lies. A corner has the same colour as in the picture"
        )
        ids = check_box("Show IDs", "Zoom in to see the ID of every corner", checked=True)
        remember_switch(session.settings, "decode/ids", ids)
        ids.toggled.connect(self.picture.show_ids)
        self.picture.show_ids(ids.isChecked())
        self._open = self.files_button("Open images…", "Decode images or videos")
        self._keep = button("Keep frame", "Add the camera's frame to the list (F9)", self.capture)
        self._clear = button("Clear", "Empty the list", self._clear_list)
        self._save = button(
            "Save points…", "As CSV, or as JSON if the name ends so (Ctrl+S)", self.save, "primary"
        )
        self._specs: dict[Hashable, Spec] = {}
        """Of all that has been looked for, since the list outlives a change of pattern."""
        self._opened: tuple[Sequence[Path], Spec] | None = None
        self._last_names: set[str] = set()
        """Of the images in the files that were opened last."""
        self._frames_kept = self._frames_unsaved = 0
        controls = Panel(
            Text(self.title, "title"),
            column(
                medium_switch(session),
                self.summary,
                row(open_spec_button(session), board_button(self._ask_for_board)),
            ),
            section("Images", row(self._open, self._keep), self.list, row(self._clear, self._save)),
            section("Where the view lies", self.map, ids),
        )
        self.lay_out(controls, self.captioned)

    @property
    def sought(self) -> Spec:
        return self.session.target if self.session.medium is Medium.PAPER else self.session.beam

    @property
    def scene(self) -> Scene:
        on_paper = self.session.medium is Medium.PAPER
        return Scene(self.session.target, None) if on_paper else Scene(None, self.session.beam)

    @property
    def unsaved(self) -> list[Unsaved]:
        what = f"the points of {counted(self._frames_unsaved, 'kept frame')}"
        return [Unsaved(what, self.save)] if self._frames_unsaved else []

    @property
    def inputs(self) -> list[Path | None]:
        return [shot.file for shot in self.list.shots]

    def keep(self, project: Project) -> None:
        for shot in self.list.shots:
            if shot.detections:
                project.decoded.append(replace(shot.kept(), spec=self._specs[shot.detections[0].pattern]))

    def resume(self, project: Project) -> Callable[[], object]:
        specs = [kept.spec or project.board for kept in project.decoded]
        shots = [Shot.resumed(kept, repeat(spec)) for kept, spec in zip(project.decoded, specs, strict=True)]

        def take() -> None:
            self._specs |= {spec.pattern: spec for spec in specs}
            self._opened = None
            self._frames_kept = sum(shot.file is None for shot in shots)
            self._frames_unsaved = sum(shot.file is None and shot.corners > 0 for shot in shots)
            self.list.replace(shots)
            self.list.setCurrentRow(0)

        return take

    def refresh(self) -> None:
        spec = self._specs[self.sought.pattern] = self.sought
        self.summary.say(f"Looking for {spec}.")
        detections = self.picture.detections
        pattern = detections[0].pattern if detections else spec.pattern
        if pattern is not self.map.pattern:
            self.map.show_pattern(pattern)
        self.map.show_corners(detections)
        self._open.setEnabled(not self.busy)
        self._keep.setEnabled(not self.busy and self.session.feed.source is not None)
        self._clear.setEnabled(not self.busy and self.list.count() > 0)
        self._save.setEnabled(any(shot.corners for shot in self._to_save()))
        self._try_again()

    def open_files(self, paths: Sequence[Path]) -> None:
        spec, pattern, first_row = self.sought, self.sought.pattern, self.list.count()
        self._specs[pattern] = spec
        known = {
            shot.name for shot in self.list.shots if shot.corners and shot.detections[0].pattern == pattern
        }
        self._opened = paths, spec
        names = self._last_names = set()

        def work(job: Job) -> list[str]:
            errors = []
            for shot in decode_files(job, spec, Batch(paths)):
                names.add(shot.name)
                if shot.name not in known:
                    job.post(partial(self._add, shot, first_row))
                errors += [shot.error] if shot.error else []
            return errors

        def done(errors: list[str]) -> None:
            self.report_errors(errors)
            detections = [found for shot in self.list.shots[first_row:] for found in shot.detections]
            if detections and not spec.projector_size:
                look_for_another_board(self, paths, detections)

        self.start("Decoding", work, done)

    def capture(self) -> None:
        spec, feed = self.sought, self.session.feed
        name = f"frame {self._frames_kept + 1}"
        if feed.source:
            self.start(
                "Decoding",
                lambda job: decode_frame(job, spec, name, feed.next_frame(job)),
                self._keep_frame,
            )

    def save(self) -> None:
        shots = [shot for shot in self._to_save() if not shot.error]
        if not any(shot.corners for shot in shots):
            return
        patterns = dict.fromkeys(found.pattern for shot in shots for found in shot.detections)
        specs = {self._specs[pattern].label: self._specs[pattern] for pattern in patterns}
        images = [(shot.name, shot.detections) for shot in shots]
        if path := self.session.dialogs.save_file("Save the points", "Points", "points.csv", ".json"):
            kind = "points" if path.suffix.lower() == ".json" else "table"
            self.write(
                path, lambda job: save_points(path, job.through(images), specs), self._mark_saved, kind=kind
            )

    def _try_again(self) -> None:
        """Images in which nothing was found get another chance with another pattern."""
        paths, spec = self._opened or ((), self.sought)
        failed = [shot for shot in self.list.shots if shot.name in self._last_names]
        if spec != self.sought and not self.busy and not any(shot.corners for shot in failed):
            self._opened = None
            self.list.replace([shot for shot in self.list.shots if shot not in failed])
            self.open_files(paths)

    def _ask_for_board(self) -> None:
        ask_for_board(self, [*dict.fromkeys(shot.file for shot in self.list.shots if shot.file)])

    def _to_save(self) -> list[Shot]:
        """The list; or while that is empty, the live frame."""
        return self.list.shots or ([self.shot] if self.shot else [])

    def _add(self, shot: Shot, first_row: int) -> None:
        self.list.add(shot)
        if self.list.count() == first_row + 1:
            self.list.setCurrentRow(first_row)

    def _keep_frame(self, shot: Shot) -> None:
        self._frames_kept += 1
        self._frames_unsaved += bool(shot.corners)
        self.list.add(shot)
        self.list.scrollToBottom()

    def _mark_saved(self) -> None:
        self._frames_unsaved = 0

    def _clear_list(self) -> None:
        shots, unsaved = self.list.shots, self._frames_unsaved

        def restore() -> None:
            self.require_idle()
            self._frames_unsaved += unsaved
            self.list.replace([*shots, *self.list.shots])
            self.refresh_if_shown()

        if self.may_lose("Clearing", self.unsaved, "Clear"):
            self.session.removals.note(counted(len(shots), "image"), restore)
            self.banner.hide()
            self._mark_saved()
            self._opened = None
            self.list.replace([])
            self.go_live()

    def go_live(self) -> None:
        self.list.clearSelection()
        super().go_live()
