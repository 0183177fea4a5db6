"""Taking pictures with the projector switched on and off for them."""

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
_ONE_SIDED = 2  # a thing that moves brightens about as many blocks as it darkens


def capture_lit(session: Session, job: Job, beam: Spec, lights: Sequence[bool]) -> list[np.ndarray]:
    """For a job: a frame with the projector off or on for each of `lights`. It is then left as it was."""
    virtual, projecting = session.is_virtual, session.projector.window is not None

    def switch(on: bool) -> None:
        if virtual:
            session.virtual.shaded = not on
        else:
            session.projector.show(beam if on else None)

    def restore() -> None:
        if virtual or (projecting and session.projector.window):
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
                raise InputError("the projection was ended before the picture was taken")
        return frames
    finally:
        job.post(restore)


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
