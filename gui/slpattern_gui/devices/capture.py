"""Taking pictures with the projector driven in step."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from functools import partial
from itertools import islice

import cv2
import numpy as np

from slpattern import InputError, Spec
from slpattern_gui.session import Session
from slpattern_gui.worker import Job

_LONGEST_QUEUE = 100  # frames; three times the 32 buffers that V4L2 allows
_BLOCKS = (32, 24)
_STEP = 0.1  # of a block's brightness, from one frame to the next: more than noise or an automatic exposure
_DARK = 10  # grey levels that are added to both, since the noise of a dark block is a large share of it
_LEAST_BLOCKS = 0.02  # the share of the picture that a projector lights, at least
_FRINGE_STEP = 0.3  # of a pixel's brightness: more than its noise, and less than a step of fringes
_ENDED = "the projection was ended before the picture was taken"
_ONE_SIDED = 2  # a thing that moves brightens about as many blocks as it darkens


def capture_lit(
    session: Session, job: Job, beam: Spec, lights: Sequence[bool], *, leave_on: bool = False
) -> list[np.ndarray]:
    """For a job: a frame with the projector off or on for each of `lights`. It is then left as it was."""
    virtual, projecting = session.is_virtual, session.projector.window is not None

    def switch(on: bool) -> None:
        if virtual:
            session.virtual.shaded = not on
        else:
            session.projector.show(beam if on else None)

    def restore() -> None:
        if virtual or ((projecting or leave_on) and session.projector.window):
            switch(True)
        else:
            session.projector.end()

    if not virtual:
        job.in_window(partial(session.projector.check, beam))
    try:
        frames = []
        lit = True if projecting else None  # the desktop is neither the pattern nor darkness
        for on in lights:
            arriving = (frame for _, frame in session.feed.newest_frames(job))
            before = None if virtual or on == lit else next(arriving)
            job.in_window(partial(switch, on))
            if before is not None:
                await_change_of_light(before, arriving)
            lit = on
            frames.append(session.feed.next_frame(job, settled=True))
            if not virtual and session.projector.window is None:
                raise InputError(_ENDED)
        return frames
    finally:
        job.post(restore)


def capture_frames(session: Session, job: Job, beam: Spec) -> list[np.ndarray]:
    """For a job: a frame of each of the spec's pictures, the pattern first. It is then left as it was."""
    if session.is_virtual:
        return list(session.virtual.views_of_frames())
    projector, pictures = session.projector, beam.frames()
    projecting = projector.window is not None

    def show(picture: np.ndarray) -> None:
        if projector.window is None:
            raise InputError(_ENDED)
        projector.show(beam, picture)

    def restore() -> None:
        if projecting and projector.window:
            projector.show(beam)
        else:
            projector.end()

    try:
        frames = capture_lit(session, job, beam, [True], leave_on=True)
        for picture in job.through(pictures[1:]):
            job.in_window(partial(show, picture))
            await_other_picture(frames[-1], (frame for _, frame in session.feed.newest_frames(job)))
            frames.append(session.feed.next_frame(job, settled=True))
        if projector.window is None:
            raise InputError(_ENDED)
        return frames
    finally:
        job.post(restore)


def await_other_picture(before: np.ndarray, frames: Iterator[np.ndarray]) -> None:
    """As `await_change_of_light`, for fringes: they move the light about, and leave its sum as it is."""
    last = _logarithm(before)
    for frame in islice(frames, _LONGEST_QUEUE):
        if np.mean(abs(_logarithm(frame) - last) > _FRINGE_STEP) >= _LEAST_BLOCKS:
            return


def _logarithm(frame: np.ndarray) -> np.ndarray:
    """Of each pixel's brightness, with its noise smoothed."""
    return np.log(np.atleast_3d(cv2.blur(frame, (3, 3))).mean(axis=2, dtype=np.float32) + _DARK)


def await_change_of_light(before: np.ndarray, frames: Iterator[np.ndarray]) -> None:
    """Pass over the frames that were exposed before the projector changed.

    No clock tells which those are, since a driver may queue any number. So wait until the picture turns
    brighter or darker at a stroke. If it never does, as when the projector shines elsewhere, outlast
    any queue.
    """
    last = _brightness(before)
    for frame in islice(frames, _LONGEST_QUEUE):
        now = _brightness(frame)
        fewer, more = sorted([np.mean(now - last > _STEP), np.mean(last - now > _STEP)])
        if more >= max(_LEAST_BLOCKS, _ONE_SIDED * fewer):
            return
        last = now


def _brightness(frame: np.ndarray) -> np.ndarray:
    """The logarithm of each block's mean."""
    blocks = np.atleast_3d(cv2.resize(frame, _BLOCKS, interpolation=cv2.INTER_AREA))
    return np.log(blocks.mean(axis=2) + _DARK)
