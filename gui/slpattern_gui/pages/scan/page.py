"""The page on which one picture of the projected pattern becomes a surface."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

from PyQt6.QtGui import QShowEvent

from slpattern import InputError, Surface
from slpattern_gui.devices.virtual import Scene
from slpattern_gui.library import UNITS_MM
from slpattern_gui.pages.page import SAVING, Unsaved
from slpattern_gui.pages.rig_page import RigPage
from slpattern_gui.pages.scan.rig_tools import RigTools, can_be_mended
from slpattern_gui.pages.scan.saving import FORMATS, Format, Task, save_into
from slpattern_gui.pages.scan.viewer import DepthRange, Viewer, Views, cut, summary
from slpattern_gui.project.contents import Project
from slpattern_gui.scans import AnyShape, Reader, Scan, Scans, scan_image
from slpattern_gui.session import Session
from slpattern_gui.settings import remember_choice
from slpattern_gui.shots import Shot, decode_frame
from slpattern_gui.widgets.controls import Text, button, choice, row
from slpattern_gui.widgets.layouts import Form, Panel, column, section
from slpattern_gui.widgets.rig_box import RigBox, required
from slpattern_gui.widgets.scan_list import ScanList
from slpattern_gui.wording import counted, sentence
from slpattern_gui.worker import Job


@dataclass(frozen=True, eq=False)
class _Opened:
    """A scan's whole surface, which is kept while the range of depth changes."""

    scan: Scan
    unit: str
    shape: AnyShape
    shot: Shot | None


class ScanPage(RigPage):
    """Each scan joins a list, and keeps the rig that it was made with."""

    title = "Scan"
    tip = "Turn one picture of the projected pattern into a surface"
    icon = "M12 3l8 4.5v9L12 21l-8-4.5v-9z M4 7.5l8 4.5 8-4.5 M12 12v9"

    def __init__(self, session: Session) -> None:
        super().__init__(session)
        self.scans, self.rig_box = Scans(self), RigBox(session)
        self.list = ScanList(self.scans)
        self.viewer = Viewer(self.captioned, session.settings)
        self.outcome, self.warnings = Text(), Text(kind="warning")
        self.format = choice(FORMATS, "What the file holds. Lengths are millimetres, in the camera's frame")
        self.unit = choice(UNITS_MM, "The unit of the file's coordinates")
        self._units = Form({"Unit of the file": self.unit})
        self._capture = self.capture_button("Capture", "Scan what the camera sees now")
        self._open = self.files_button("Open…", "Scan photographs or every frame of a video, or open a mesh")
        self._again = button(
            "Scan again with this rig", "Add a new scan of the same picture", self._scan_again
        )
        self.rig_tools = RigTools(self)
        self._mend = button(
            "Mend the rig",
            "Correct it from this scan's photograph, for the scans to come",
            lambda: self.rig_tools.mend(self.list.selected),
            "primary",
        )
        self._remove = button(
            "Remove", "Take this scan off the list", lambda: self._remove_scans(every=False)
        )
        self._clear = button("Clear", "Empty the list", lambda: self._remove_scans(every=True))
        self._save = button("Save…", "Save this scan (Ctrl+S)", self.save, "primary")
        self._save_all = button("Save all…", "A file for each scan, in a folder", self._save_every)
        self._opened: _Opened | None = None
        self._rig = session.rig
        remember_choice(session.settings, "scan/format", self.format)
        self.list.picked.connect(self._show_selected)
        self.viewer.range_changed.connect(self._show_selected)
        self.unit.activated.connect(self._choose_unit)
        session.changed.connect(self._follow_rig)
        session.feed.changed.connect(self._follow_feed)
        controls = Panel(
            Text(self.title, "title"),
            self.rig_box,
            self.rig_tools,
            section("Scans", row(self._open, self._capture), self.eight_frames, self.list),
            column(self.outcome, self.warnings, self._units, self._mend, self._again),
            column(row(self._remove, self._clear), self.format, row(self._save_all, self._save)),
        )
        self.lay_out(controls, self.viewer)

    @property
    def scene(self) -> Scene:
        return Scene(None, self.session.beam)

    @property
    def unsaved(self) -> list[Unsaved]:
        return [*self._as_work(self.scans.items), *self.rig_tools.unsaved]

    @property
    def inputs(self) -> list[Path | None]:
        return [path for scan in self.scans.items for path in (scan.path, *scan.sources)]

    def keep(self, project: Project) -> None:
        project.scans = [scan.kept() for scan in self.scans.usable]
        project.depth_range = self.viewer.near.text(), self.viewer.far.text()

    def resume(self, project: Project) -> Callable[[], object]:
        scans = [Scan.resumed(kept) for kept in project.scans]

        def take() -> None:
            self.list.clearSelection()
            if self.scans.items:
                self.scans.remove(0, len(self.scans.items) - 1)
            for line, text in zip((self.viewer.near, self.viewer.far), project.depth_range, strict=True):
                line.setText(text)
            for scan in scans:
                self.scans.add(scan)
            if scans:
                self._select(scans[-1])

        return take

    def refresh(self) -> None:
        scan, setup = self.list.selected, self.rig_box.in_use
        self.rig_box.refresh()
        self.rig_tools.refresh()
        opened = self._opened
        self._mend.setVisible(bool(opened and opened.scan.setup == setup and can_be_mended(opened.shape)))
        self._mend.setEnabled(not self.busy)
        self._capture.setEnabled(not self.busy and self.session.feed.source is not None)
        self._open.setEnabled(not self.busy)
        self._remove.setEnabled(not self.busy and scan is not None)
        self._clear.setEnabled(not self.busy and bool(self.scans.items))
        self._save.setEnabled(bool(scan and scan.points))
        self._save_all.setEnabled(any(each.points for each in self.scans.items))
        self._units.setVisible(bool(scan and scan.points and not scan.setup))
        self._again.setVisible(bool(scan and setup and scan.setup not in (None, setup)))
        self._again.setEnabled(not self.busy)

    def capture(self) -> None:
        self.add_capture(self._select)

    def open_files(self, paths: Sequence[Path]) -> None:
        self.add_files(paths, self._select)

    def save(self) -> None:
        if (scan := self.list.selected) and scan.points:
            self._save_one(scan, FORMATS[self.format.currentText()])

    def showEvent(self, event: QShowEvent | None) -> None:
        super().showEvent(event)
        self._follow_feed()

    def _select(self, scan: Scan) -> None:
        self.list.select(scan)
        self.viewer.show_photograph(False)

    def _show_selected(self) -> None:
        """The views and the words about them change together, so neither is ever taken for another scan's."""
        scan, last, lane = self.list.selected, self._opened, self.viewer
        self.session.worker.drop(lane)
        self.refresh_if_shown()
        if scan is None:
            return self._show_nothing("")
        self.unit.setCurrentText(scan.unit)
        try:
            depth_range = self.viewer.depth_range
        except InputError as error:
            return self._show_nothing(sentence(str(error)))

        def work(job: Job) -> tuple[_Opened, Views | None, str]:
            opened = last if last and (last.scan, last.unit) == (scan, scan.unit) else _open(job, scan)
            job.wait(0)
            shape = cut(opened.shape, depth_range)
            return opened, Views.of(shape), sentence(summary(shape))

        self.session.worker.run(
            work,
            lambda made: self._show(*made),
            title="Drawing the surface",
            lane=lane,
            failed=self._show_nothing,
            stopped=self.list.clearSelection,
        )

    def _show(self, opened: _Opened, views: Views | None, words: str) -> None:
        scan, shape = opened.scan, opened.shape
        if opened is not self._opened:
            self._opened = opened
            self.hold(opened.shot)
        self.viewer.show_views(views, why_not=words)
        name = f"{scan.name}, with {scan.setup.rig_name}" if scan.setup else scan.name
        self.outcome.say(f"{name}. {words}", "" if views else "bad")
        self.warnings.say("\n".join(map(sentence, shape.warnings if isinstance(shape, Surface) else ())))

    def _show_nothing(self, problem: str) -> None:
        self._opened = None
        self.viewer.show_views(None, why_not=problem)
        self.outcome.say(problem, "bad")
        self.warnings.say("")
        self.go_live()

    def _follow_rig(self) -> None:
        """A surface that stayed in view would pass for the new rig's."""
        if self.session.rig is not self._rig:
            self._rig = self.session.rig
            if (scan := self.list.selected) and scan.setup:
                self.list.clearSelection()

    def _follow_feed(self) -> None:
        if self.session.feed.source and self.list.selected is None:
            self.viewer.show_photograph(True)

    def _choose_unit(self) -> None:
        if scan := self.list.selected:
            scan.unit = self.unit.currentText()
            self.scans.touch()
            self._show_selected()

    def _scan_again(self) -> None:
        scan, setup = self.list.selected, self.rig_box.in_use

        def work(job: Job) -> Scan:
            assert scan
            again = scan_image(job, required(setup), Reader(job).image(scan), *scan.fringes)
            return replace(again, path=scan.path, frame_number=scan.frame_number)

        self.start("Scanning", work, partial(self.add, then=self._select))

    def _remove_scans(self, *, every: bool) -> None:
        items, scan = self.scans.items, self.list.selected
        doomed = list(items) if every else [scan] if scan else []
        if doomed and self.may_lose("This", self._as_work(doomed), "Clear" if every else "Remove"):
            self.banner.hide()
            self.list.clearSelection()
            first = items.index(doomed[0])
            self.scans.remove(first, items.index(doomed[-1]))
            self.list.clearSelection()
            self.refresh()
            what = counted(len(doomed), "scan") if every else doomed[0].name
            self.session.removals.note(what, partial(self._restore, doomed, first))

    def _restore(self, scans: Sequence[Scan], first: int) -> None:
        for place, scan in enumerate(scans, start=first):
            self.scans.add(scan, place)
        self._select(scans[0])

    def _as_work(self, scans: Sequence[Scan]) -> list[Unsaved]:
        unsaved = [scan for scan in scans if scan.unsaved]
        return [Unsaved(counted(len(unsaved), "scan"), partial(self._rescue, unsaved))] if unsaved else []

    def _rescue(self, scans: Sequence[Scan]) -> None:
        chosen = FORMATS[self.format.currentText()]
        chosen = chosen if chosen.keeps_scan else next(iter(FORMATS.values()))
        self._save_many(scans, chosen) if scans[1:] else self._save_one(scans[0], chosen)

    def _save_every(self) -> None:
        self._save_many(
            [scan for scan in self.scans.items if scan.points], FORMATS[self.format.currentText()]
        )

    def _save_one(self, scan: Scan, chosen: Format) -> None:
        depth_range, name = self._range_to_save(), chosen.name_for(scan)
        ask = partial(
            self.session.dialogs.save_file, f"Save {scan.name}", "This format", name, *chosen.suffixes[1:]
        )
        if depth_range and (path := ask()):
            self.write(
                path,
                lambda job: chosen.save(Task(job, Reader(job), scan, depth_range, path)),
                self.scans.touch,
            )

    def _save_many(self, scans: Sequence[Scan], chosen: Format) -> None:
        def done(errors: list[str]) -> None:
            self.scans.touch()
            self.session.succeeded.emit(f"Saved {counted(len(scans) - len(errors), 'scan')} in {folder}")
            self.report_errors(errors)

        depth_range = self._range_to_save()
        if depth_range and (
            folder := self.session.dialogs.folder(f"A folder for {counted(len(scans), 'scan')}")
        ):
            work = partial(save_into, folder=folder, scans=scans, chosen=chosen, depth_range=depth_range)
            self.session.worker.run(work, done, title=SAVING, failed=self.report, stopped=self.scans.touch)

    def _range_to_save(self) -> DepthRange | None:
        try:
            return self.viewer.depth_range
        except InputError as error:
            self.report(sentence(str(error)))
            return None


def _open(job: Job, scan: Scan) -> _Opened:
    reader, unit = Reader(job), scan.unit
    if scan.setup is None:
        return _Opened(scan, unit, reader.shape(scan), None)
    image = reader.image(scan)
    shot = decode_frame(job, scan.setup.beam, scan.name, image)
    return _Opened(scan, unit, scan.setup.scan(image, scan.fringes), shot)
