"""The page on which a camera, a camera and a projector, or several cameras are calibrated."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from itertools import chain
from pathlib import Path
from typing import Any

import numpy as np
from PyQt6.QtCore import QTimer
from PyQt6.QtWidgets import QApplication

import slpattern as sl
from slpattern_gui.boards import ask_for_board, look_for_another_board
from slpattern_gui.devices.virtual import Scene
from slpattern_gui.library import coverage_so_far
from slpattern_gui.pages.calibrate import keeping, saving
from slpattern_gui.pages.calibrate.annotation import annotate
from slpattern_gui.pages.calibrate.assistant import Assistant, has_moved
from slpattern_gui.pages.calibrate.collection import (
    Collection,
    calibrate,
    check,
    find_views,
    take_view,
)
from slpattern_gui.pages.calibrate.gallery import Gallery
from slpattern_gui.pages.calibrate.group import Group, camera_folders, take_moment
from slpattern_gui.pages.calibrate.pictures import Pictures
from slpattern_gui.pages.calibrate.result_panel import ResultPanel
from slpattern_gui.pages.calibrate.setup import Setup
from slpattern_gui.pages.calibrate.sources import Sources
from slpattern_gui.pages.calibrate.summary import summary_of_file
from slpattern_gui.pages.calibrate.view_list import ViewList
from slpattern_gui.pages.calibrate.work import Targets, View
from slpattern_gui.pages.camera_page import CameraPage
from slpattern_gui.pages.page import Unsaved
from slpattern_gui.project.contents import Device, Project, StoredCalibration
from slpattern_gui.qt import later
from slpattern_gui.session import Session
from slpattern_gui.shots import Shot
from slpattern_gui.widgets.controls import Switch, Text, button, row
from slpattern_gui.widgets.layouts import Panel
from slpattern_gui.wording import counted
from slpattern_gui.worker import Job

_KINDS = {
    "Camera": "A camera by itself",
    "Projector": "A projector and a camera that are fixed to one another",
    "Several": "Two to sixteen cameras that are fixed to one another, from a folder or a video each",
}
_RESULTS = ("the camera's calibration", "the projector's calibration", "the calibration of several cameras")
_LISTING_MS = 400  # opened views are listed in batches, since each change judges them all again


class CalibratePage(CameraPage):
    """Each kind of calibration has its own work, so switching between them loses nothing."""

    title = "Calibrate"
    tip = "Measure a camera, several, or a camera and a projector together"
    icon = "M12 5a7 7 0 1 0 0.01 0z M12 10a2 2 0 1 0 0.01 0z M12 2v4 M12 18v4 M2 12h4 M18 12h4"

    def __init__(self, session: Session) -> None:
        super().__init__(session)
        self.works = keeping.new_works(session.target, session.beam)
        self.kind, self.setup = Switch(_KINDS), Setup(session, self._ask_for_board)
        self.view_list, self.sources = ViewList(self), Sources(self.group, self)
        self.gallery = Gallery(session.worker)
        self.list = self.view_list.list
        self.assistant = Assistant(session, self)
        self.pictures = Pictures(session.worker, self.captioned, self.gallery)
        self.result_panel = ResultPanel(
            session,
            self.save,
            lambda: saving.ask_to_save_board(self, self.work),
            lambda: saving.ask_to_save_frames(self, self.work),
            lambda: saving.ask_to_save_report(self, self.work),
        )
        self.calibrate = button(
            "Calibrate now", "Fit the lens, and measure the board", self._calibrate, "primary"
        )
        self.checking = button(
            "Check it",
            "Test the opened calibration against these views; about six will do",
            self._check,
            "primary",
        )
        self._shown: object = None
        self._arrived: list[View] = []
        self._listing = QTimer(self)
        self._controls = Panel(
            Text(self.title, "title"),
            self.kind,
            self.setup,
            self.view_list,
            self.sources,
            row(self.checking, self.calibrate),
        )
        self.lay_out(self._controls, self.pictures, self.result_panel, titles=("Views", "Result"))
        self._connect()
        self._show_work()

    @property
    def work(self) -> Collection | Group:
        """That of the kind in view."""
        return self.works[self.kind.index]

    @property
    def collection(self) -> Collection:
        """The one that the live view is for."""
        return self.work if isinstance(self.work, Collection) else self.works.camera

    @property
    def group(self) -> Group:
        return self.works.several

    @property
    def sought(self) -> sl.Spec:
        return self.work.targets.board

    @property
    def scene(self) -> Scene | None:
        return (
            None
            if self.work is self.group and self.group.sources
            else Scene(self.work.targets.board, self.work.targets.beam)
        )

    @property
    def wants_live_view(self) -> bool:
        return self.isVisible() and (self.work is not self.group or self._has_virtual_group)

    @property
    def unsaved(self) -> list[Unsaved]:
        return [each for kind in range(len(_KINDS)) for each in self._unsaved(kind)]

    @property
    def inputs(self) -> list[Path | None]:
        views = (view.file for work in self.works for view in work.listed)
        return [*views, *self.group.sources, *(work.stored_path for work in self.works)]

    def keep(self, project: Project) -> None:
        keeping.keep(self.works, self.setup.measures, project)
        project.lens_model = self.setup.model.currentText() if project.calibrations else ""

    def resume(self, project: Project) -> Callable[[], object]:
        works, measures = keeping.resume(project)

        def take() -> None:
            self.works = works
            self.sources.group = works.several
            self.setup.measures = measures
            self.setup.model.setCurrentText(project.lens_model)
            self.show_kind(next((n for n, work in enumerate(works) if not work.empty or work.stored), 0))

        return take

    def refresh(self) -> None:
        work, idle, live = self.work, not self.busy, self.work is not self.group
        designed = self.setup.designed(with_beam=work.targets.beam is not None, live=live)
        fixed = not work.empty if live else bool(work.listed)
        if idle and designed != work.targets and not fixed and not work.has_own_calibration:
            self._retarget(designed)
        known = self.works.camera.device is not None
        self.setup.show_targets(work.targets, live=live, fixed=fixed, camera_known=known)
        for widget in (self.kind, self.sources, self.setup.model, self.setup.measured, self.gallery.grid):
            widget.setEnabled(idle)
        self.view_list.enable(
            idle=idle, live=self.session.feed.source is not None, has_opened=work.stored is not None
        )
        self.sources.offer(virtual=self.session.is_virtual)
        self.calibrate.setEnabled(idle and not work.empty and work.result is None)
        self.checking.setVisible(work.opened_device is not None and work.result is None)
        self.checking.setEnabled(idle and not work.empty and work.check is None)
        self.result_panel.save_frames.setEnabled(any(view.frames for view in work.listed))

    def capture(self, rest: sl.Detection | None = None) -> None:
        """When the page captures automatically, `rest` has the corners of the resting board."""
        session, targets, name = self.session, self.work.targets, self.work.new_name()
        stop = partial(self.view_list.automatic.setChecked, False)

        def work(job: Job) -> View:
            try:
                return take_view(job, session, targets, name)
            except Exception:
                job.post(stop)  # or it would try again without end
                raise

        if self.work is not self.group and session.feed.source:
            self.start(
                "Capturing. Keep the board still", work, partial(self._add_captured, rest), stopped=stop
            )
        elif self._has_virtual_group:
            count = self.sources.virtual_count
            self.start(
                "Capturing",
                lambda job: take_moment(job, session.virtual, targets.board, count, name),
                self._add_moment,
            )

    def take_opened(self, device: Device, path: Path) -> None:
        """Show a calibration from a file. The views stay, and an unsaved fit goes only on purpose."""
        work = self.works.for_device(device)
        if self.busy:
            return self.report("This page is still at work. Wait for it, or click Cancel.")
        self.show_kind(self.works.index(work))
        if self.may_lose(f"Opening {path.name}", self._unsaved(self.kind.index, frames=False), "Open anyway"):
            work.discard_fit()
            work.stored = StoredCalibration(device, summary_of_file(device, path.name), path.name)
            work.stored_path = path
            self._show_work()
            self.columns.bring_forward(self.result_panel)

    def open_files(self, paths: Sequence[Path]) -> None:
        if not self.busy and any(map(camera_folders, paths)):
            self.show_kind(self.works.index(self.group))
        if self.work is self.group and self.group.listed:
            return self.report("These cameras are virtual. Click “Start again” before adding files.")
        if self.work is self.group and not self.busy:
            self.sources.add(paths)
            return
        self.collection.opened = list(paths)
        targets, finish = self.collection.targets, partial(self._finish_adding, list(self.collection.listed))

        def done(_: None) -> None:
            finish()
            self._look_for_another_board()

        self.start(
            "Decoding",
            lambda job: find_views(job, targets, paths, self._take_decoded),
            done,
            stopped=finish,
        )

    def save(self) -> None:
        saving.ask_to_save_calibration(self, self.work, self.result_panel.chosen_format)

    def show_kind(self, kind: int) -> None:
        self.kind.select(kind)
        self._switch()

    def go_live(self) -> None:
        self.list.clearSelection()
        super().go_live()

    def show_shot(self, shot: Shot | None, image: np.ndarray | None) -> None:
        super().show_shot(shot, image)
        self.gallery.mark(shot)
        self.pictures.show_image(image)
        live = None if isinstance(shot, View) or self.work is self.group else shot
        self.assistant.see(live, self.collection, self.setup.lens_model)
        self._annotate()

    @property
    def _has_virtual_group(self) -> bool:
        return self.work is self.group and self.session.is_virtual and not self.group.sources

    def _connect(self) -> None:
        self.kind.chosen.connect(self._switch)
        self.setup.edited.connect(self._discard_fit)
        self.setup.on_screen.toggled.connect(self.view_list.automatic.setChecked)
        self.setup.on_screen.toggled.connect(self.session.projector.end)
        self.setup.on_screen.toggled.connect(self.refresh)
        self.session.projector.changed.connect(self.refresh_if_shown)
        self.session.feed.changed.connect(self._follow_feed)
        self.list.picked.connect(self.hold)
        self.view_list.dropped.connect(self._drop_selected)
        self.view_list.restarted.connect(self._start_again)
        self.view_list.automatic.toggled.connect(self._watch)
        self.sources.restarted.connect(self._start_again)
        self.sources.edited.connect(self._show_work)
        self.sources.edited.connect(self.session.changed)
        self.sources.removed.connect(lambda source: self._remove(source.name, [], [source]))
        self.sources.picked.connect(self._show_group)
        self.gallery.ticked.connect(self._tick)
        self.gallery.picked.connect(lambda view: self.list.setCurrentRow(self.collection.listed.index(view)))
        self.gallery.opened.connect(lambda: self.pictures.go_to("Picture"))
        self.assistant.advised.connect(self._annotate)
        self.assistant.ready.connect(self._capture_automatically)
        self._listing.setSingleShot(True)
        self._listing.timeout.connect(self._list_arrived)

    def _unsaved(self, kind: int, *, frames: bool = True) -> list[Unsaved]:
        def in_view(save: Callable[[], object]) -> None:
            self.show_kind(kind)
            save()

        work = self.works[kind]
        lost = {_RESULTS[kind]: self.save} if work.has_own_calibration and not work.result_saved else {}
        if frames and (views := work.only_in_memory):
            lost[counted(len(views), f"captured {work.noun}")] = partial(
                saving.ask_to_save_frames, self, work
            )
        return [Unsaved(what, partial(in_view, save)) for what, save in lost.items()]

    def _retarget(self, targets: Targets) -> None:
        """Files in which nothing was found get another chance with the new pattern."""
        work = self.work
        work.targets = targets
        if isinstance(work, Group):
            work.seen = None
        elif work.listed:
            paths, work.opened = work.opened, []
            self._change([])
            later(lambda: None if self.busy or self.work is not work or not paths else self.open_files(paths))
        self.session.changed.emit()

    def _switch(self) -> None:
        self.banner.hide()
        self.view_list.automatic.setChecked(False)
        self.go_live()
        self._show_work()
        self.session.changed.emit()

    def _watch(self, on: bool) -> None:
        self.assistant.watch(on)
        if on:
            self.go_live()
        self._annotate()

    def _capture_automatically(self, rest: sl.Detection) -> None:
        if not self.busy and self.isVisible():
            self.capture(rest)

    def _add_captured(self, rest: sl.Detection | None, view: View) -> None:
        collection = self.collection
        if rest and has_moved(rest, view.detections[0]):
            return
        if why := collection.objection_to(view):
            if rest:
                self.assistant.give_up(rest)
            self.report_errors([f"{view.name} was not added: {why}"])
        else:
            self._change([*collection.listed, view])
            self.list.scrollToBottom()
            if rest:
                QApplication.beep()  # the user's eyes are on the board
        self.go_live()

    def _add_moment(self, view: View) -> None:
        self.group.listed.append(view)
        self._discard_fit()

    def _take_decoded(self, view: View) -> None:
        self._arrived.append(view)
        if not self._listing.isActive():
            self._listing.start(_LISTING_MS)

    def _list_arrived(self) -> None:
        arrived, self._arrived = self._arrived, []
        if arrived:
            self.collection.add_opened(arrived)
            self._show_work()
            self.list.scrollToBottom()

    def _finish_adding(self, before: list[View]) -> None:
        self._list_arrived()
        new = {view: why for view, why in self.collection.objections.items() if view not in before}
        self.report_errors(
            [view.error or f"{view.short_name} is not used: {why}" for view, why in new.items()]
        )

    def _ask_for_board(self) -> None:
        ask_for_board(self, self.group.sources if self.work is self.group else self.collection.opened)

    def _look_for_another_board(self) -> None:
        work = self.work
        if isinstance(work, Group) and work.seen:
            look_for_another_board(self, work.sources, chain.from_iterable(work.seen.detections.values()))
        elif (
            isinstance(work, Collection)
            and work.targets.board == self.session.target
            and not all(view.error for view in work.listed)
        ):
            look_for_another_board(
                self, work.opened, (view.detections[0] for view in work.listed if view.detections)
            )

    def _drop_selected(self) -> None:
        if isinstance(view := self.list.selected, View):
            self._remove(view.short_name, [view], [])

    def _start_again(self) -> None:
        work = self.work
        if self.may_lose("Starting again", self._unsaved(self.kind.index), "Start again"):
            sources = work.sources if isinstance(work, Group) else []
            what = counted(len(sources), "camera") if sources else counted(len(work.listed), work.noun)
            self._remove(what, work.listed, sources, with_opened=True)

    def _remove(
        self, what: str, views: Sequence[View], sources: Sequence[Path], *, with_opened: bool = False
    ) -> None:
        work, put_back = self.work, keeping.remove(self.work, views, sources, with_opened=with_opened)

        fitted_with = self.setup.state

        def restore() -> None:
            self.require_idle()
            put_back()
            if self.setup.state != fitted_with:
                work.discard_fit()
            self.show_kind(self.works.index(work))

        self.session.removals.note(what, restore)
        self._show_work()
        self.session.changed.emit()

    def _tick(self, unticked: set[View]) -> None:
        if not self.busy:
            self.collection.change(self.collection.listed, unticked)
        self._show_work()

    def _discard_fit(self) -> None:
        self.work.discard_fit()
        self._show_work()

    def _change(self, listed: list[View]) -> None:
        self.banner.hide()
        self.collection.change(listed)
        self._show_work()

    def _calibrate(self) -> None:
        work, views, board = self.work, self.collection.views, self.setup.measured_board()
        model, known = self.setup.lens_model, self.works.camera.device
        camera = known if isinstance(known, sl.Camera) and self.setup.known_camera.isChecked() else None

        def fit(job: Job) -> Any:
            if isinstance(work, Group):
                try:
                    return work.calibrate(job, board(), model)
                except sl.InputError:
                    job.tell(self._look_for_another_board)
                    raise
            return calibrate(job, replace(work.targets, board=board()), views, model, camera)

        self.start("Calibrating", fit, self._take_result)

    def _check(self) -> None:
        work, views, board = self.work, self.collection.views, self.setup.measured_board()

        def test(job: Job) -> sl.CalibrationCheck:
            assert work.opened_device
            if isinstance(work, Group):
                return work.check_against(job, work.opened_device, board())
            return check(job, work.opened_device, replace(work.targets, board=board()), views)

        def done(outcome: sl.CalibrationCheck) -> None:
            self.view_list.automatic.setChecked(False)
            work.check = outcome
            self._show_work()
            self.columns.bring_forward(self.result_panel)
            self.pictures.go_to("Difference")

        self.start("Checking", test, done)

    def _take_result(self, result: Any) -> None:
        self.view_list.automatic.setChecked(False)  # the next view would discard the result
        self.work.take_result(result)
        self._show_work()
        self.columns.bring_forward(self.result_panel)
        if self.work is self.group:
            self.pictures.go_to("Layout")
            self.report_errors(
                [*self.group.seen.errors, *self.group.seen.warnings] if self.group.seen else []
            )
            return
        worst = self.collection.views[max(result.views, key=lambda fit: fit.rms_px).index]
        self.list.setCurrentRow(self.collection.listed.index(worst))
        if self.work.targets.beam and self.collection.is_practice:
            self.session.use_practice_rig(result.rig)
        elif self.work.targets.beam:
            self.session.use_rig(result.rig, None)

    def _show_work(self) -> None:
        work, worker = self.work, self.session.worker
        self.view_list.setVisible(work is not self.group)
        self.sources.setVisible(work is self.group)
        pictures = 0 if work is self.group else 2 if work.targets.beam else 1
        self.result_panel.show_work(work, saving.formats_for(work), pictures)
        worker.drop(self.result_panel)
        self.pictures.check = work.check
        if isinstance(work, Group):
            self.sources.show_group()
            self._show_group()
        else:
            self.view_list.show_collection(work)
            self.gallery.show_collection(work)
            self.gallery.mark(self.list.selected)
            if work.result or not work.views or self._shown != (work, work.device, work.check):
                self._show_coverage(None, "")
            if work.views and not work.result:
                views = [view.detections for view in work.views]
                worker.run(
                    lambda job: coverage_so_far(views, work.targets.beam),
                    lambda drawn: self._show_coverage(*drawn),
                    lane=self.result_panel,
                )
            self._leave_no_blank()
            self._annotate()
        self._shown = work, work.device, work.check
        self.refresh()

    def _show_group(self) -> None:
        device = self.group.device
        group = device if isinstance(device, sl.CameraGroup) else None
        self.pictures.show_group(group, self.sources.selected, live=self._has_virtual_group)

    def _follow_feed(self) -> None:
        if self.work is not self.group:
            return self._leave_no_blank()
        self._show_group()
        if self._has_virtual_group:
            self.pictures.go_to("Picture")

    def _show_coverage(self, picture: np.ndarray | None, words: str) -> None:
        self.result_panel.show_coverage(picture, words)
        self.pictures.show_calibration(self.collection.result, self.collection.camera, picture)

    def _leave_no_blank(self) -> None:
        """With no camera to follow, the picture shows the last view."""
        if not self.session.feed.source and self.list.selected is None and self.list.count():
            self.list.setCurrentRow(self.list.count() - 1)

    def _annotate(self) -> None:
        if self.work is self.group:
            self.picture.show_overlay(None)
        else:
            annotate(self.picture, self.captioned, self.shot, self.collection, self.assistant)
