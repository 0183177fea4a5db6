"""Help before a live camera: where to hold the board next, and when to capture."""

from __future__ import annotations

import time
from collections.abc import Sequence
from contextlib import suppress

from PyQt6.QtCore import QObject, QTimer

import slpattern as sl
from slpattern_gui.library import NextPose, Stillness, is_new, next_pose
from slpattern_gui.pages.calibrate.collection import Collection
from slpattern_gui.qt import Parent, Signal
from slpattern_gui.session import Session
from slpattern_gui.shots import Shot
from slpattern_gui.worker import Job

_LOOK_AGAIN_MS = 100
_MOST_VIEWS = 40  # with more, the fit that the advice needs would slow the live view for too long


class Assistant(QObject):
    """The page shows it each live frame."""

    advised = Signal()
    """`pose` is another."""
    ready = Signal(object)
    """The board rests in a new pose, which is this detection."""

    def __init__(self, session: Session, parent: Parent) -> None:
        super().__init__(parent)
        self.pose: NextPose | None = None
        self._session, self._stillness = session, Stillness()
        self._planned: object = None
        self._live: Shot | None = None
        self._collection: Collection | None = None
        self._failed: list[sl.Detection] = []
        self._timer = QTimer(self)
        self._timer.timeout.connect(self._look_again)

    def watch(self, on: bool) -> None:
        """Begin to say when the board is `ready`, or stop."""
        self._stillness, self._failed = Stillness(), []
        self._timer.start(_LOOK_AGAIN_MS) if on else self._timer.stop()

    def see(self, shot: Shot | None, collection: Collection, model: str) -> None:
        """Take in the live frame, or that there is none."""
        self._live = shot if shot and shot.detections else None
        self._collection = collection
        if self._live:
            self._plan(collection, model, self._live.detections[0].image_size)
            self._look(self._live.detections[0])

    def give_up(self, pose: sl.Detection) -> None:
        """A capture was of no use, so another in the same pose would be none either."""
        self._failed.append(pose)

    def advice(self) -> str:
        """What to do now."""
        found = self._live.detections[0] if self._live else None
        if self._timer.isActive() and found and self._is_new(found):
            return "Hold it still."
        if self.pose is None:
            return "Move the board to a new pose." * self._timer.isActive()
        sigma_px = self.pose.sigma_px
        so_far = "" if sigma_px is None else f" So far, projection is known to {sigma_px:.2g} px."
        return f"Next, hold the board {self.pose.words}.{so_far}"

    @property
    def _taken(self) -> list[sl.Detection]:
        return (
            [
                view.detections[0]
                for view in self._collection.listed
                if view not in self._collection.objections
            ]
            if self._collection
            else []
        )

    def _is_new(self, found: sl.Detection) -> bool:
        return is_new(found, [*self._taken, *self._failed])

    def _look(self, found: sl.Detection) -> None:
        if self._timer.isActive() and self._stillness.see(found, time.monotonic()) and self._is_new(found):
            self.ready.emit(found)

    def _look_again(self) -> None:
        """The virtual camera sends no new frame while nothing moves."""
        if self._live and self._live.load() is self._session.feed.frame:
            self._look(self._live.detections[0])

    def _plan(self, collection: Collection, model: str, size: tuple[int, int]) -> None:
        targets, result = collection.targets, collection.result
        views = [view.detections[0] for view in collection.views]
        if (wanted := (targets, model, size, views, result)) == self._planned:
            return
        self._planned, self.pose = wanted, None
        self._session.worker.drop(self)
        alike = all(found.image_size == size for found in views)
        if targets.beam is None and alike and (result or len(views) <= _MOST_VIEWS):
            self._session.worker.run(
                lambda job: _advise(job, targets.board, size, views, model, result),
                self._take,
                lane=self,
                failed=lambda message: None,
            )

    def _take(self, pose: NextPose | None) -> None:
        self.pose = pose
        self.advised.emit()


def has_moved(rest: sl.Detection, found: sl.Detection) -> bool:
    """Whether a capture shows the board elsewhere than it rested."""
    stillness = Stillness()
    stillness.see(rest, 0)
    return bool(found) and not stillness.holds(found)


def _advise(
    job: Job,
    board: sl.Spec,
    size: tuple[int, int],
    views: Sequence[sl.Detection],
    model: str,
    result: sl.CameraCalibration | None,
) -> NextPose | None:
    with suppress(sl.InputError):  # the views are still too few, or too alike
        result = result or sl.calibrate_camera(views, board, model=model, progress=job.progress)
    return next_pose(board, size, views, model=model, calibration=result)
