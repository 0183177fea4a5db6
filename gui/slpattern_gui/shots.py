"""Images with what was found in them, and the jobs' calls that make them."""

from __future__ import annotations

import os
import threading
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import lru_cache, partial
from pathlib import Path
from typing import Any, Self

import numpy as np

import slpattern as sl
from slpattern import Detection
from slpattern_gui.library import (
    Batch,
    as_rgb,
    compiling_progress,
    start_compiling,
    video_frames,
)
from slpattern_gui.project.contents import Corners, Photograph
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
    file: Path | None = None
    frame: int | None = None
    """Its number, if the file is a video."""

    @classmethod
    def in_file(cls, name: str, detections: Sequence[Detection], error: str = "") -> Self:
        """For the name that a batch gives an image: its path, and of a video "#" and the frame's number."""
        path, _, number = name.rpartition("#")
        if path and number.isdecimal() and not os.path.exists(name):
            return cls(
                name, detections, partial(_read_once, Path(path), int(number)), error, Path(path), int(number)
            )
        return cls(name, detections, partial(sl.read_image, name), error, Path(name))

    @classmethod
    def resumed(cls, kept: Photograph, specs: Iterable[sl.Spec]) -> Self:
        """With a spec for each of its detections. Of several images, the last is shown."""
        detections = [corners.detection(spec) for corners, spec in zip(kept.corners, specs, strict=False)]
        if kept.images:
            shown = [*kept.images.values()][-1]
            return cls(kept.name, detections, lambda: shown)
        if kept.file is None:
            raise sl.InputError(f"the photograph {kept.name:.60} has neither an image nor a file")
        return cls.in_file(str(kept.file) if kept.frame is None else f"{kept.file}#{kept.frame}", detections)

    @classmethod
    def of(cls, name: str, detections: Sequence[Detection], image: np.ndarray) -> Shot:
        """For an image that is in no file."""
        return cls(name, detections, lambda: image)

    def kept(self) -> Photograph:
        """For a project."""
        corners = [Corners.of(found) for found in self.detections]
        return Photograph(
            self.short_name, corners, self.file, self.frame, {} if self.file else {"": self.load()}
        )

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


class FileReader:
    """Gives a job the images in files. Frames in their order take one pass through a video."""

    def __init__(self, job: Job | None, *, every: int = 1) -> None:
        """If all the frames that will be asked for are multiples of a number, give that as `every`."""
        self._job, self._every = job, every
        self._frames: Iterator[Any] = iter(())
        self._last: tuple[Path, int] | None = None

    def read(self, path: Path, number: int | None) -> np.ndarray:
        if number is None:
            return sl.read_image(path)
        if self._last is None or self._last[0] != path or self._last[1] >= number:
            self._frames = video_frames(path, every=self._every)
        self._last = path, number
        for frame in self._frames:
            if self._job:
                self._job.wait(0)
            if frame.number > number:
                break
            if frame.number == number and frame.image is not None:
                return frame.image
        self._last = None
        raise sl.InputError(f"{path} no longer has a frame {number}")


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


def decode_frame(job: Job, spec: sl.Spec, name: str, image: np.ndarray) -> Shot:
    """For a frame from a camera."""
    compile_decoder(job)
    return Shot.of(name, _decoder(spec).decode_or_reason(image), image)


def frame_step(paths: Sequence[Path], most_frames: int) -> int:
    """The step between frames that leaves about so many of the longest video."""
    return max((Batch(path).total for path in Batch(paths).files), default=0) // most_frames + 1


def decode_files(job: Job, spec: sl.Spec, batch: Batch) -> Iterator[Shot]:
    """For each image and each frame of a video, in order."""
    compile_decoder(job)
    for outcome in batch.decode(spec.pattern, progress=job.progress):
        yield Shot.in_file(outcome.name, outcome.value or (), outcome.error)


def _read_once(video: Path, number: int) -> np.ndarray:
    return FileReader(None, every=max(number, 1)).read(video, number)


@lru_cache(maxsize=2)
def _decoder(spec: sl.Spec) -> sl.Decoder:
    return sl.Decoder(spec)
