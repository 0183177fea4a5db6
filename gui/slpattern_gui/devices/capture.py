"""Taking pictures with the projector switched on and off for them."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial

import numpy as np

from slpattern import InputError, Spec
from slpattern_gui.session import Session
from slpattern_gui.worker import Job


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
        for on in lights:
            job.in_window(partial(switch, on))
            frames.append(session.feed.next_frame(job, settled=True))
            if not virtual and session.projector.window is None:
                raise InputError("the projection was ended before the picture was taken")
        return frames
    finally:
        job.post(restore)
