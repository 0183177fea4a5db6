"""The jobs' calls that follow a subject through a video, or before the camera."""

from __future__ import annotations

from collections.abc import Generator, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np

from slpattern_gui.library import Batch, Surface, TrackedFrame
from slpattern_gui.pages.compare.reference import Reference
from slpattern_gui.scans import Setup
from slpattern_gui.session import Session
from slpattern_gui.shots import compile_decoder
from slpattern_gui.worker import Job


@dataclass(frozen=True, eq=False)
class Step:
    """One frame, with its scan unless it could not be read."""

    name: str
    frame: TrackedFrame
    surface: Surface | None
    taken_at: float | None = None
    """Of a live frame, by `time.monotonic`."""


def through_files(
    job: Job, reference: Reference, setup: Setup, paths: Sequence[Path]
) -> Generator[Step, None, None]:
    """Each image and each frame of a video, in order."""
    compile_decoder(job)
    tracker = reference.tracker(setup)
    for outcome in Batch(paths).map(setup.scanner.scan, progress=job.progress):
        if outcome.value is None:
            yield Step(outcome.name, TrackedFrame.bad(outcome.error, time_s=outcome.time_s), None)
        else:
            yield Step(outcome.name, tracker.follow(outcome.value, time_s=outcome.time_s), outcome.value)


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
            surface = setup.scanner.scan(image)
            yield Step(f"camera#{number}", tracker.follow(surface, time_s=moment - start), surface, moment)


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
