"""The page that says how far a subject is from a reference, once or frame by frame."""

from __future__ import annotations

from collections.abc import Callable, Generator, Sequence
from contextlib import closing
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
from PyQt6.QtCore import QTimer

from slpattern import InputError, TrackedFrame, save_alignment, save_distances, save_motion
from slpattern_gui.devices.virtual import Scene
from slpattern_gui.library import VIDEO_SUFFIXES
from slpattern_gui.pages.compare.controls import Actions, Controls
from slpattern_gui.pages.compare.following import Step, before_camera, through_files
from slpattern_gui.pages.compare.record import Record
from slpattern_gui.pages.compare.reference import Reference
from slpattern_gui.pages.compare.results import Reading, Results
from slpattern_gui.pages.page import Unsaved
from slpattern_gui.pages.rig_page import RigPage
from slpattern_gui.project.contents import Marks, Project
from slpattern_gui.qt import later
from slpattern_gui.scans import Reader, Scan, Scans, Setup, is_mesh
from slpattern_gui.session import Session
from slpattern_gui.views.surfaces.map_view import Map
from slpattern_gui.views.surfaces.range_image import RangeImage
from slpattern_gui.widgets.controls import Text
from slpattern_gui.widgets.layouts import Panel
from slpattern_gui.widgets.rig_box import RigBox, required
from slpattern_gui.wording import counted, sentence
from slpattern_gui.worker import Job

Steps = Callable[[Job, Reference, Setup], Generator[Step, None, None]]

_OLD_S = 2.0  # a live reading of this age no longer tells where a person is
_AGEING_MS = 250


class ComparePage(RigPage):
    """Its surfaces are those of the Scan page's list, and its rig is that page's too."""

    title = "Compare"
    tip = "Measure how far a subject is from a reference, and follow it"
    icon = "M3 15c3-8 7-8 9-3s5 4 9-4 M3 20c3-8 7-8 9-3s5 4 9-4 M8 4h8 M14 2l2 2-2 2"

    def __init__(self, session: Session, scans: Scans, rig_box: RigBox) -> None:
        super().__init__(session)
        self.scans, self.rig_box = scans, rig_box
        self.reading: Reading | None = None
        self.record: Record | None = None
        self.results = Results(session.worker, session.settings, self.captioned)
        actions = Actions(
            self._ask_for_reference,
            self._capture_reference,
            self._ask_for_subject,
            self._capture_subject,
            self._toggle,
            self._save_differences,
            self._save_motion,
            self._save_numbers,
        )
        self.controls = Controls(scans, session.settings, actions)
        self.references, self.subjects = self.controls.references, self.controls.subjects
        self._following, self._live = False, False
        self._problem = ""
        self._waiting: Sequence[Path] = ()
        """Files that were dropped together with their reference."""
        self._marks: dict[tuple[Scan, str], Marks] = {}
        """Of each scan that has been the reference, and its unit."""
        self._ageing = QTimer(self)
        self._ageing.timeout.connect(self._show_numbers)
        self.references.picked.connect(self._load_reference)
        self.subjects.picked.connect(self._compare_and_show)
        self.controls.near.toggled.connect(self._compare)
        self.controls.tolerances_changed.connect(self.refresh)
        self.results.reference.marked.connect(self._note_marks)
        self.results.tabs.currentChanged.connect(self.go_live)
        session.feed.changed.connect(self._follow_feed)
        self.lay_out(Panel(Text(self.title, "title"), self.controls), self.results)

    @property
    def scene(self) -> Scene:
        return Scene(None, self.session.beam, finely=True)

    @property
    def wants_live_view(self) -> bool:
        return self.picture.isVisible()

    @property
    def reference(self) -> Reference | None:
        return self.results.reference.reference

    @property
    def unsaved(self) -> list[Unsaved]:
        if not (self.record and self.record.unsaved):
            return []
        return [Unsaved(f"the motion from {self.record.source}", self._rescue, in_project=False)]

    def keep(self, project: Project) -> None:
        scans, kept = self.scans.usable, project.comparison
        if (scan := self.references.selected) in scans:
            kept.reference = scans.index(scan)
            kept.marks = self._marks_of(scan)
            kept.tolerances = self.controls.lines[0].text(), self.controls.lines[1].text()
            kept.near = self.controls.near.isChecked()
        if (scan := self.subjects.selected) in scans:
            kept.subject = scans.index(scan)

    def resume(self, project: Project) -> Callable[[], object]:
        kept = project.comparison
        if not {kept.reference, kept.subject} <= {None, *range(len(project.scans))}:
            raise InputError("its comparison names a scan that it does not have")

        def take() -> None:
            """The Scan page has filled the list by now."""
            reference, subject = (
                None if n is None else self.scans.items[n] for n in (kept.reference, kept.subject)
            )
            self.record = None
            self._marks = {(reference, reference.unit): kept.marks} if reference else {}
            for line, text in zip(self.controls.lines, kept.tolerances or (), strict=False):
                line.setText(text)
            self.controls.near.setChecked(kept.near)
            self.references.select(reference)
            self.subjects.select(subject)

        return take

    def refresh(self) -> None:
        running, idle, ready = self.session.feed.source is not None, not self.busy, self.reference is not None
        self.controls.offer(
            self.rig_box.in_use, camera=running, idle=idle, ready=ready, following=self._following
        )
        self.controls.show_result(
            self.reading.alignment if self.reading else None, recorded=bool(self.record)
        )
        self.results.reference.lock(self._following)
        self._show_numbers()
        if self._waiting and ready and idle:
            paths, self._waiting = self._waiting, ()
            later(partial(self._open_subject, paths))

    def capture(self) -> None:
        """The reference if there is none yet, or else the subject."""
        self._capture_subject() if self.reference else self._capture_reference()

    def open_files(self, paths: Sequence[Path]) -> None:
        """Without a reference, the first mesh or else the first picture becomes that."""
        if self.reference:
            self._open_subject(paths)
        elif self.session.worker.busy(self.results.reference):
            self._waiting = paths
        else:
            first = next(filter(is_mesh, paths), paths[0])
            rest = [path for path in paths if path != first or _is_series(path)]
            self.add_files([first], partial(self._start_from, rest=rest), most=1)

    def save(self) -> None:
        """The motion that is in view, or else the differences."""
        self._save_motion() if self.record and not self.subjects.selected else self._save_differences()

    def _capture_reference(self) -> None:
        self.add_capture(self.references.select)

    def _capture_subject(self) -> None:
        self.add_capture(self.subjects.select)

    def _ask_for_reference(self) -> None:
        if paths := self.choose_files():
            self.add_files(paths, self.references.select, most=1)

    def _ask_for_subject(self) -> None:
        if paths := self.choose_files():
            self._open_subject(paths)

    def _start_from(self, scan: Scan, rest: Sequence[Path]) -> None:
        self.references.select(scan)
        self._waiting = rest

    def _open_subject(self, paths: Sequence[Path]) -> None:
        if self.busy or any(map(is_mesh, paths)) or not (paths[1:] or _is_series(paths[0])):
            self.add_files(paths, self.subjects.select)
        else:
            source = counted(len(paths), "file") if paths[1:] else paths[0].name
            timed = not paths[1:] and not paths[0].is_dir()
            self._record(
                source, self.rig_box.for_files, partial(through_files, paths=paths), timed=timed, live=False
            )

    def _marks_of(self, scan: Scan | None) -> Marks:
        return self._marks.get((scan, scan.unit), Marks()) if scan else Marks()

    def _note_marks(self) -> None:
        if reference := self.reference:
            self._marks[reference.scan, reference.scan.unit] = reference.marks
        self._compare()

    def _load_reference(self) -> None:
        scan, pane = self.references.selected, self.results.reference
        marks = self._marks_of(scan)

        def work(job: Job) -> Reference:
            assert scan
            return Reference(scan, Map.of_depth(RangeImage.of(Reader(job).some_shape(scan))), marks)

        def show(reference: Reference | None, why_not: str = "") -> None:
            pane.show_reference(reference, why_not=why_not)
            placed = (
                reference and reference.scan.setup and reference.scan.setup.rig.room_from_camera is not None
            )
            for tile in self.results.board.tiles.values():
                tile.in_camera = not placed
            self._waiting = self._waiting if reference else ()
            self._compare()

        self.stop()
        self.session.worker.drop(pane)
        pane.show_reference(None, why_not=" " * bool(scan))
        self.results.tabs.setCurrentWidget(pane)
        self._compare()
        if scan:
            stopped = partial(self.references.select, None)
            self.session.worker.run(
                work,
                show,
                title="Opening the reference",
                lane=pane,
                failed=partial(show, None),
                stopped=stopped,
            )

    def _compare_and_show(self) -> None:
        self._compare()
        if self.subjects.selected:
            self._leave_reference()

    def _compare(self) -> None:
        """Whatever was found before is not of these two surfaces, or not of these marks."""
        reference, scan, lane = self.reference, self.subjects.selected, self.subjects
        near = self.controls.near.isChecked()

        def work(job: Job) -> Reading:
            assert reference and scan
            shape = Reader(job).some_shape(scan)
            return Reading(scan.name, reference.align(shape, near=near), lambda: shape)

        self.session.worker.drop(lane)
        self._show(None)
        if reference and scan:
            failed, stopped = partial(self._show, None), partial(self.subjects.select, None)
            self.session.worker.run(
                work, self._show, title="Comparing", lane=lane, failed=failed, stopped=stopped
            )

    def _show(self, reading: Reading | None, problem: str = "") -> None:
        self.reading, self._problem = reading, problem
        self.results.show_reading(reading, in_series=self._following)
        self.refresh_if_shown()

    def _toggle(self) -> None:
        if self._following:
            self.stop()
        else:
            steps = partial(before_camera, session=self.session, switch_on=self.rig_box.switch_on.isChecked())
            self._record("the camera", self.rig_box.for_camera, steps, timed=True, live=True)

    def _record(self, source: str, setup: Setup | None, steps: Steps, *, timed: bool, live: bool) -> None:
        if not self.may_lose("Starting anew", self.unsaved, "Start anew"):
            return
        if (reference := self.reference) is None or self.busy:
            return
        record = Record(source, reference.scan.name, timed=timed)

        def work(job: Job) -> None:
            try:
                with closing(steps(job, reference, required(setup))) as each_step:
                    for step in each_step:
                        job.tell(partial(self._add_step, record, step))
            finally:
                job.tell(self._ended)

        self.subjects.select(None)
        self._show(None)
        self._following, self._live = True, live
        self._ageing.start(_AGEING_MS)
        self._leave_reference()
        self.start("Following", work, lambda _: None, self._ended)

    def _add_step(self, record: Record, step: Step) -> None:
        self.record = record
        record.add(step.name, step.frame)
        when = f"{record.times[-1]:.1f} s" if record.timed else Path(step.name).name
        self._show(Reading(f"At {when}", step.frame.alignment, step.scan, step.taken_at))

    def stop(self) -> None:
        """End the following, and keep its record."""
        if self._following:
            self.session.worker.drop(self)
            self._ended()

    def _ended(self) -> None:
        self._following = False
        self._ageing.stop()
        if self.reading:
            self.reading = replace(self.reading, whose=f"Stopped. {self.reading.whose}")
        self.refresh_if_shown()

    def _follow_feed(self) -> None:
        if self._live:
            self.stop()

    def _leave_reference(self) -> None:
        if self.results.tabs.currentWidget() is self.results.reference:
            self.results.tabs.setCurrentWidget(self.results.differences)

    def _show_numbers(self) -> None:
        reading, board, limits = self.reading, self.results.board, np.full(6, np.inf)
        try:
            tolerances = self.controls.tolerances
        except InputError as error:
            board.show_nothing(sentence(str(error)), "bad")
        else:
            limits = tolerances.limits
            if reading:
                stalled = self._following and reading.age_s > _OLD_S
                stopped = not self._following and reading.taken_at is not None
                age = f"This reading is {reading.age_s:.0f} s old. " if stalled else ""
                board.show_alignment(
                    reading.alignment, tolerances, age + reading.whose, old=stalled or stopped
                )
            else:
                board.show_nothing(*((self._problem, "bad") if self._problem else (self._advice(), "muted")))
        self.results.show_record(self.record, limits, live=self._following and self._live)

    def _advice(self) -> str:
        if self._following or (self.reference and self.subjects.selected):
            return "Comparing…"
        return (
            "Now follow the camera, or choose a subject." if self.reference else "First choose a reference."
        )

    def _save_differences(self) -> None:
        found, shape = (self.reading.alignment, self.reading.shape) if self.reading else (None, None)
        ask = partial(self.session.dialogs.save_file, "Save the differences", "Meshes", "differences.ply")
        if found and shape and (path := ask()):
            self.write(path, lambda job: save_distances(path, shape(), found))

    def _save_numbers(self) -> None:
        """A table has the verdict by the tolerances too."""
        ask = partial(
            self.session.dialogs.save_file, "Save the numbers", "Numbers", "alignment.json", ".csv", ".tfm"
        )
        if not ((reading := self.reading) and (path := ask())):
            return
        if path.suffix.lower() == ".csv":
            self._write_table(path, [(reading.whose, TrackedFrame(None, reading.alignment))])
        else:
            kind = None if path.suffix.lower() == ".tfm" else "alignment"
            self.write(path, lambda job: save_alignment(path, reading.alignment), kind=kind)

    def _save_motion(self) -> None:
        record = self.record
        if record and (path := self.session.dialogs.save_file("Save the motion", "Tables", "motion.csv")):
            self._write_table(path, list(record.frames), partial(record.mark_saved, len(record)))

    def _write_table(
        self, path: Path, frames: Sequence[tuple[str, TrackedFrame]], then: Callable[[], object] | None = None
    ) -> None:
        """Each frame is judged by the tolerances as they are now."""
        try:
            tolerances = self.controls.tolerances
        except InputError as error:
            return self.report(sentence(str(error)))
        judged = ((name, tolerances.judged(frame)) for name, frame in frames)
        self.write(path, lambda job: save_motion(path, judged), then, kind="table")

    def _rescue(self) -> None:
        self.stop()
        self._save_motion()


def _is_series(path: Path) -> bool:
    return path.is_dir() or path.suffix.lower() in VIDEO_SUFFIXES
