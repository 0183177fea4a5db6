"""Images with what was found in them, and the jobs' calls that make them."""

from __future__ import annotations

import threading
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import lru_cache, partial
from pathlib import Path

import numpy as np

import slpattern as sl
from slpattern import Detection, Pattern
from slpattern_gui.library import (
    Batch,
    as_rgb,
    compiling_progress,
    copies_or_reason,
    read_named,
    start_compiling,
)
from slpattern_gui.wording import sentence
from slpattern_gui.worker import POLL_S, Job

_TRIAL_CELLS = 12  # enough for a picture to pass through every stage

compiled = threading.Event()


@dataclass(frozen=True, eq=False)
class Shot:
    """One image. That of a file is read again when it is shown, so a long video takes little memory."""

    name: str
    detections: Sequence[Detection]
    """The largest first, or an empty one with the reason. A file that cannot be read has none."""
    load: Callable[[], np.ndarray]
    error: str = ""

    @classmethod
    def of(cls, name: str, detections: Sequence[Detection], image: np.ndarray) -> Shot:
        """For an image that is in no file."""
        return cls(name, detections, lambda: image)

    @property
    def short_name(self) -> str:
        """Without the folder."""
        return Path(self.name).name

    @property
    def corners(self) -> int:
        """In all its detections."""
        return sum(map(len, self.detections))

    @property
    def problem(self) -> str:
        """Why there are no corners, if there are none."""
        return sentence(self.error or next((found.reason for found in self.detections if not found), ""))


def compile_decoder(job: Job) -> None:
    """Wait for the compiler, which can be cancelled; then decode a small picture to load the code."""
    if not compiled.is_set():
        start_compiling()
        while (count := compiling_progress())[0] < count[1]:
            job.wait(POLL_S)
        pattern = sl.design(cols=_TRIAL_CELLS, rows=_TRIAL_CELLS)
        sl.Decoder(pattern).decode(pattern.render(cell_px=_TRIAL_CELLS))
        compiled.set()
    job.wait(0)


def displayable(image: np.ndarray) -> np.ndarray:
    """An image of any depth in eight bits."""
    return image if image.dtype == np.uint8 else as_rgb(image)


def decode_frame(job: Job, pattern: Pattern, name: str, image: np.ndarray) -> Shot:
    """For a frame from a camera."""
    compile_decoder(job)
    return Shot.of(name, copies_or_reason(_decoder(pattern), image), image)


def decode_files(job: Job, pattern: Pattern, batch: Batch) -> Iterator[Shot]:
    """For each image and each frame of a video, in order."""
    compile_decoder(job)
    for outcome in batch.decode(pattern, progress=job.progress):
        yield Shot(outcome.name, outcome.value or (), partial(read_named, outcome.name), outcome.error)


@lru_cache(maxsize=2)
def _decoder(pattern: Pattern) -> sl.Decoder:
    return sl.Decoder(pattern)
