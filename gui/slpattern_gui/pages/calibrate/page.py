"""The page on which a camera, a camera and a projector, or several cameras are calibrated."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from PyQt6.QtCore import QTimer
from PyQt6.QtWidgets import QApplication

import slpattern as sl
from slpattern_gui.devices.virtual import Scene
from slpattern_gui.library import coverage_so_far
from slpattern_gui.pages.calibrate import saving
from slpattern_gui.pages.calibrate.annotation import annotate
from slpattern_gui.pages.calibrate.assistant import Assistant, has_moved
from slpattern_gui.pages.calibrate.collection import (
    Collection,
    Targets,
    View,
    calibrate,
    find_views,
    take_view,
)
from slpattern_gui.pages.calibrate.findings import Findings
from slpattern_gui.pages.calibrate.group import Group, camera_folders
from slpattern_gui.pages.calibrate.pictures import Pictures
from slpattern_gui.pages.calibrate.setup import Setup
from slpattern_gui.pages.calibrate.sources import Sources
from slpattern_gui.pages.calibrate.view_list import ViewList
from slpattern_gui.pages.camera_page import CameraPage
from slpattern_gui.pages.page import Unsaved
from slpattern_gui.qt import later
from slpattern_gui.session import Session
from slpattern_gui.shots import Shot
from slpattern_gui.widgets.controls import Switch, Text, button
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
        self.collections = (
            Collection(Targets(session.board, None)),
            Collection(Targets(session.board, session.beam)),
        )
        self.group = Group(Targets(session.board, None))
        self.kind, self.setup = Switch(_KINDS), Setup(session)
        self.view_list, self.sources = ViewList(self), Sources(self.group, session.dialogs)
        self.list = self.view_list.list
        self.assistant = Assistant(session, self)
        self.pictures = Pictures(session.worker, self.captioned)
        self.findings = Findings(
            session,
            self.save,
            lambda: saving.ask_to_save_board(self, self.work),
            lambda: saving.ask_to_save_frames(self, self.work),
        )
        self.calibrate = button(
            "Calibrate now", "Fit the lens, and measure the board", self._calibrate, "primary"
        )
        self._arrived: list[View] = []
        self._listing = QTimer(self)
        self._controls = Panel(
            Text(self.title, "title"), self.kind, self.setup, self.view_list, self.sources, self.calibrate
        )
        self.lay_out(self._controls, self.pictures, self.findings, titles=("Views", "Result"))
        self._connect()
        self._show_work()

    @property
    def work(self) -> Collection | Group:
        """That of the kind in view."""
        return self._works[self.kind.index]

    @property
    def collection(self) -> Collection:
        """The one that the live view is for."""
        return self.work if isinstance(self.work, Collection) else self.collections[0]

    @property
    def pattern(self) -> sl.Pattern:
        return self.collection.targets.board.pattern

    @property
    def scene(self) -> Scene | None:
        return None if self.work is self.group else Scene(self.work.targets.board, self.work.targets.beam)

    @property
    def wants_live_view(self) -> bool:
        return self.isVisible() and self.work is not self.group

    @property
    def unsaved(self) -> list[Unsaved]:
        return [each for kind in range(len(_KINDS)) for each in self._unsaved(kind)]

    def refresh(self) -> None:
        work, idle, live = self.work, not self.busy, self.work is not self.group
        designed = self.setup.designed(with_beam=work.targets.beam is not None, live=live)
        if idle and designed != work.targets and (work.empty if live else work.result is None):
            self._retarget(designed)
        known = self.collections[0].result is not None
        self.setup.show_targets(work.targets, live=live, fixed=live and not work.empty, camera_known=known)
        for widget in (self.kind, self.sources, self.setup.model, self.setup.measured):
            widget.setEnabled(idle)
        self.view_list.enable(idle=idle, live=self.session.feed.source is not None)
        self.calibrate.setEnabled(idle and not work.empty and work.result is None)
        self.findings.save_frames.setEnabled(live and any(view.frames for view in self.collection.listed))

    def capture(self, rest: sl.Detection | None = None) -> None:
        """When the page captures by itself, `rest` has the corners of the resting board."""
        collection, stop = self.collection, partial(self.view_list.automatic.setChecked, False)
        name = f"{collection.noun} {collection.numbered + 1}"

        def work(job: Job) -> View:
            try:
                return take_view(job, self.session, collection.targets, name)
            except Exception:
                job.post(stop)  # or it would try again without end
                raise

        if self.session.feed.source and self.work is not self.group:
            self.start(
                "Capturing. Keep the board still", work, partial(self._add_captured, rest), stopped=stop
            )

    def open_files(self, paths: Sequence[Path]) -> None:
        if not self.busy and any(map(camera_folders, paths)):
            self.show_kind(self._works.index(self.group))
        if self.work is self.group and not self.busy:
            self.sources.add(paths)
            return
        self.collection.opened = list(paths)
        targets, finish = self.collection.targets, partial(self._finish_adding, list(self.collection.listed))
        self.start(
            "Decoding",
            lambda job: find_views(job, targets, paths, self._take_opened),
            lambda _: finish(),
            stopped=finish,
        )

    def save(self) -> None:
        saving.ask_to_save_calibration(self, self.work, self.findings.chosen_format)

    def show_kind(self, kind: int) -> None:
        self.kind.select(kind)
        self._switch()

    def go_live(self) -> None:
        self.list.clearSelection()
        super().go_live()

    def show_shot(self, shot: Shot | None, image: np.ndarray | None) -> None:
        super().show_shot(shot, image)
        self.pictures.show_image(image)
        live = None if isinstance(shot, View) or self.work is self.group else shot
        self.assistant.see(live, self.collection, self.setup.model.currentText())
        self._annotate()

    @property
    def _works(self) -> tuple[Collection | Group, ...]:
        return *self.collections, self.group

    def _connect(self) -> None:
        self.kind.chosen.connect(self._switch)
        self.setup.edited.connect(self._discard_fit)
        self.setup.on_screen.toggled.connect(self.view_list.automatic.setChecked)
        self.setup.on_screen.toggled.connect(self.session.projector.end)
        self.setup.on_screen.toggled.connect(self.refresh)
        self.session.projector.changed.connect(self.refresh_if_shown)
        self.session.feed.changed.connect(self._leave_no_blank)
        self.list.picked.connect(self.hold)
        self.view_list.dropped.connect(self._drop_selected)
        self.view_list.restarted.connect(self._start_again)
        self.view_list.automatic.toggled.connect(self._watch)
        self.sources.restarted.connect(self._start_again)
        self.sources.edited.connect(self.banner.hide)
        self.sources.edited.connect(self._show_work)
        self.sources.picked.connect(
            lambda: self.pictures.show_group(self.group.result, self.sources.selected)
        )
        self.assistant.advised.connect(self._annotate)
        self.assistant.ready.connect(self._capture_by_itself)
        self._listing.setSingleShot(True)
        self._listing.timeout.connect(self._list_arrived)

    def _unsaved(self, kind: int) -> list[Unsaved]:
        def in_view(save: Callable[[], object]) -> None:
            self.show_kind(kind)
            save()

        work = self._works[kind]
        lost = {_RESULTS[kind]: self.save} if work.result and not work.result_saved else {}
        if isinstance(work, Collection) and (frames := work.only_in_memory):
            lost[counted(len(frames), f"captured {work.noun}")] = partial(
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
            later(lambda: None if self.busy or self.work is not work else self.open_files(paths))
        self.session.changed.emit()

    def _switch(self) -> None:
        self.banner.hide()
        self.view_list.automatic.setChecked(False)
        self._show_work()
        self.session.changed.emit()

    def _watch(self, on: bool) -> None:
        self.assistant.watch(on)
        if on:
            self.go_live()
        self._annotate()

    def _capture_by_itself(self, rest: sl.Detection) -> None:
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
            collection.numbered += 1
            self._change([*collection.listed, view])
            self.list.scrollToBottom()
            if rest:
                QApplication.beep()  # the user's eyes are on the board
        self.go_live()

    def _take_opened(self, view: View) -> None:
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

    def _drop_selected(self) -> None:
        self._change([view for view in self.collection.listed if view is not self.list.selected])

    def _start_again(self) -> None:
        if not self.may_lose("Starting again", self._unsaved(self.kind.index), "Start again"):
            return
        self.banner.hide()
        if self.work is self.group:
            self.group.change([], self.group.split)
            self._show_work()
        else:
            self.collection.numbered = 0
            self._change([])

    def _discard_fit(self) -> None:
        if self.work.result:
            self.work.result = None
            self._show_work()

    def _change(self, listed: list[View]) -> None:
        self.banner.hide()
        self.collection.change(listed)
        self._show_work()

    def _calibrate(self) -> None:
        work, views, board = self.work, self.collection.views, self.setup.measured_board()
        model, known = self.setup.model.currentText(), self.collections[0].result
        camera = known.camera if known and self.setup.known_camera.isChecked() else None

        def fit(job: Job) -> Any:
            if isinstance(work, Group):
                return work.calibrate(job, board(), model)
            return calibrate(job, replace(work.targets, board=board()), views, model, camera)

        self.start("Calibrating", fit, self._take_result)

    def _take_result(self, result: Any) -> None:
        self.view_list.automatic.setChecked(False)  # the next view would discard the result
        self.work.result, self.work.result_saved = result, False
        self._show_work()
        self.columns.bring_forward(self.findings)
        if self.work is self.group:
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
        self.findings.show_result(work.result, saving.formats_for(work), pictures)
        worker.drop(self.findings)
        if isinstance(work, Group):
            self.sources.show_group()
            self.pictures.show_group(work.result, None)
        else:
            self.view_list.show_collection(work)
            if work.views and not work.result:
                views = [view.detections for view in work.views]
                self.pictures.forget_calibration()
                worker.run(
                    lambda job: coverage_so_far(views, work.targets.beam),
                    lambda drawn: self._show_coverage(*drawn),
                    lane=self.findings,
                )
            else:
                self._show_coverage(None, "")
            self._leave_no_blank()
            self._annotate()
        self.refresh()

    def _show_coverage(self, picture: np.ndarray | None, words: str) -> None:
        self.findings.show_coverage(picture, words)
        self.pictures.show_calibration(self.collection.result, picture)

    def _leave_no_blank(self) -> None:
        """With no camera to follow, the picture shows the last view."""
        if not self.session.feed.source and self.list.selected is None and self.list.count():
            self.list.setCurrentRow(self.list.count() - 1)

    def _annotate(self) -> None:
        annotate(self.picture, self.captioned, self.shot, self.collection, self.assistant)
