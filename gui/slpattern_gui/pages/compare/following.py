"""The jobs' calls that follow a subject through a video, or before the camera."""

from __future__ import annotations

from collections.abc import Callable, Generator, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cache, partial
from pathlib import Path

import numpy as np

from slpattern import InputError, Surface, TrackedFrame
from slpattern_gui.library import Batch
from slpattern_gui.pages.compare.reference import Reference
from slpattern_gui.scans import Setup
from slpattern_gui.session import Session
from slpattern_gui.shots import compile_decoder
from slpattern_gui.worker import Job


@dataclass(frozen=True, eq=False)
class Step:
    """One frame."""

    name: str
    frame: TrackedFrame
    scan: Callable[[], Surface] | None
    """Gives its dense surface, which the numbers do not need. A frame that cannot be read has none."""
    taken_at: float | None = None
    """Of a live frame, by `time.monotonic`."""


def through_files(
    job: Job, reference: Reference, setup: Setup, paths: Sequence[Path]
) -> Generator[Step, None, None]:
    """Each image and each frame of a video, in order."""
    compile_decoder(job)
    tracker = reference.tracker(setup)
    for outcome in Batch(paths).map(np.asarray, progress=job.progress):
        try:
            if outcome.value is None:
                raise InputError(outcome.error)
            frame = tracker.track(outcome.value, time_s=outcome.time_s)
        except InputError as error:
            yield Step(outcome.name, TrackedFrame.bad(str(error), time_s=outcome.time_s), None)
        else:
            yield Step(outcome.name, frame, _scan_once(setup, outcome.value))


def before_camera(
    job: Job, reference: Reference, setup: Setup, *, session: Session, switch_on: bool
) -> Generator[Step, None, None]:
    """The newest frame, again and again, until the job is cancelled."""
    compile_decoder(job)
    tracker, feed = reference.tracker(setup), session.feed
    with _projecting(session, job, setup, switch_on):
        feed.next_frame(job, settled=True)
        start, last = None, None
        for number, (moment, image) in enumerate(feed.newest_frames(job)):
            if last is not None and not session.is_virtual and np.array_equal(image, last):
                continue  # a sensor has noise, so this is a driver that repeats its last frame
            last = image
            start = moment if start is None else start
            frame = tracker.track(image, time_s=moment - start)
            yield Step(f"camera#{number}", frame, _scan_once(setup, image), moment)


def _scan_once(setup: Setup, image: np.ndarray) -> Callable[[], Surface]:
    return cache(partial(setup.scanner.scan, image))


@contextmanager
def _projecting(session: Session, job: Job, setup: Setup, wanted: bool) -> Iterator[None]:
    """The projector is then left as it was."""
    projector = session.projector
    wanted = wanted and not session.is_virtual and projector.window is None
    try:
        if wanted:
            job.in_window(partial(projector.show, setup.beam))
        yield
    finally:
        if wanted:
            job.post(projector.end)
