"""The folders or videos of several cameras, and the job's call that calibrates them together."""

from __future__ import annotations

from dataclasses import dataclass, field
from pathlib import Path

import slpattern as sl
from slpattern_gui.library import (
    IMAGE_SUFFIXES,
    VIDEO_SUFFIXES,
    Batch,
    GroupCalibration,
    moments,
    natural_key,
)
from slpattern_gui.pages.calibrate.collection import Targets
from slpattern_gui.shots import compile_decoder
from slpattern_gui.worker import Job

_MOST_FRAMES = 300  # of a video: enough to tell whether the cameras are in step


@dataclass(eq=False)
class Group:
    """The images are decoded at the first fit, and not again for another lens or pitch."""

    targets: Targets
    sources: list[Path] = field(default_factory=list)
    split: str | None = None
    """How one frame holds two cameras, if it does."""
    result: GroupCalibration | None = None
    result_saved: bool = False
    seen: moments.Moments | None = None
    _every: int = 1

    @property
    def empty(self) -> bool:
        return not self.sources

    @property
    def cameras(self) -> dict[str, Path]:
        """The source of each, by its name."""
        named = self._named()
        names = moments.camera_names(list(named), self.split)
        return {name: self.sources[n * len(named) // len(names)] for n, name in enumerate(names)}

    def change(self, sources: list[Path], split: str | None) -> None:
        self.sources = list(dict.fromkeys(path.absolute() for path in sources))
        self.split, self.seen, self.result = split, None, None

    def calibrate(self, job: Job, board: sl.Spec, model: str) -> GroupCalibration:
        """For a job, during which the sources do not change unless it is cancelled."""
        named, seen, every = self._named(), self.seen, self._every
        if seen is None:
            compile_decoder(job)
            job.title = "Decoding"
            every = (
                max(Batch(path).total for path in Batch(self.sources).files or self.sources) // _MOST_FRAMES
                + 1
            )
            seen = moments.decode_moments(
                named, board.pattern, split=self.split, every=every, progress=job.progress
            )
            job.in_window(lambda: self._keep(seen, every))
            job.title = "Calibrating"
        return sl.calibrate_cameras(
            seen.detections, board, model=model, names=seen.names, every=every, progress=job.progress
        )

    def _keep(self, seen: moments.Moments, every: int) -> None:
        self.seen, self._every = seen, every

    def _named(self) -> dict[str, str]:
        return moments.name_sources([*map(str, self.sources)])


def camera_folders(folder: Path) -> list[Path]:
    """The folders with pictures in a folder that has none itself, if there are several."""
    if not folder.is_dir() or _has_pictures(folder):
        return []
    found = [each for each in _entries(folder) if each.is_dir() and _has_pictures(each)]
    return sorted(found, key=natural_key) if len(found) > 1 else []


def _has_pictures(folder: Path) -> bool:
    return any(each.suffix.lower() in IMAGE_SUFFIXES | VIDEO_SUFFIXES for each in _entries(folder))


def _entries(folder: Path) -> list[Path]:
    try:
        return [each for each in folder.iterdir() if not each.name.startswith(".")]
    except OSError:  # reading its pictures gives the cause
        return []
