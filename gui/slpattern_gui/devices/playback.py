"""A video file played as if it were a camera."""

from __future__ import annotations

import time
from collections.abc import Generator
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from slpattern import InputError
from slpattern_gui.library import video_frames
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
        start, damage = time.monotonic(), ""
        for frame in video_frames(self.path):
            damage = damage or frame.error
            if frame.image is not None:
                job.wait(start + (frame.time_s or 0) - time.monotonic())
                yield frame.image
        raise InputError(damage or f"the video {self.name} has ended")
