"""A video file played as if it were a camera."""

from __future__ import annotations

import time
from collections.abc import Generator
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from slpattern.errors import InputError
from slpattern.files.images.video import frame_rate, read_video
from slpattern_gui.worker import Job


@dataclass(frozen=True)
class Playback:
    """It plays once, at its own speed, whether or not the frames are used."""

    path: Path
    settle_s = 0.0

    @property
    def name(self) -> str:
        return self.path.name

    def frames(self, job: Job) -> Generator[np.ndarray, None, None]:
        interval_s, due = 1 / frame_rate(self.path), time.monotonic()
        for frame in read_video(self.path):
            yield frame
            due += interval_s
            job.wait(due - time.monotonic())
        raise InputError(f"the video {self.name} has ended")
