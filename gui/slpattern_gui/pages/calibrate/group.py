"""The images of several cameras, and the jobs' calls that capture and calibrate them."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from pathlib import Path

import slpattern as sl
from slpattern_gui.devices.virtual import VirtualCamera
from slpattern_gui.library import (
    IMAGE_SUFFIXES,
    VIDEO_SUFFIXES,
    moments,
)
from slpattern_gui.pages.calibrate.work import View, Work
from slpattern_gui.project.contents import CalibrationWork, Device
from slpattern_gui.shots import compile_decoder, decode_frame, frame_step
from slpattern_gui.worker import Job

_MOST_FRAMES = 300  # of a video: enough to tell whether the cameras are in step


@dataclass(eq=False)
class Group(Work):
    """Real cameras have `sources`, which are decoded at the first fit only. Virtual ones have views."""

    sources: list[Path] = field(default_factory=list)
    split: str | None = None
    """How one frame holds two cameras, if it does."""
    seen: moments.Moments | None = None
    _every: int = 1

    @property
    def empty(self) -> bool:
        return not (self.sources or self.listed)

    @property
    def noun(self) -> str:
        return "moment"

    @property
    def cameras(self) -> dict[str, Path | None]:
        """The source of each, by its name."""
        if self.listed:
            return dict.fromkeys(self.listed[0].frames)
        named = self._named()
        names = moments.camera_names(list(named), self.split)
        return {name: self.sources[n * len(named) // len(names)] for n, name in enumerate(names)}

    def change(self, sources: list[Path], split: str | None) -> None:
        self.sources = list(dict.fromkeys(path.absolute() for path in sources))
        self.split = split
        self.seen = None
        self.discard_fit()

    def kept(self) -> CalibrationWork:
        return replace(super().kept(), sources=list(self.sources), split=self.split)

    def resume(self, kept: CalibrationWork) -> None:
        super().resume(kept)
        alike = all(
            [*view.frames] == [*self.cameras] and len(view.detections) == len(view.frames)
            for view in self.listed
        )
        if not alike or kept.split not in (None, *moments.SPLITS):
            raise sl.InputError("its several cameras do not agree on their names, or on how a frame is split")
        self.sources = list(dict.fromkeys(kept.sources))
        self.split = kept.split

    def calibrate(self, job: Job, board: sl.Spec, model: str) -> sl.GroupCalibration:
        """For a job, during which the sources do not change unless it is cancelled."""
        seen, every = self._views(job, board)
        job.title = "Calibrating"
        return sl.calibrate_cameras(
            seen.detections,
            board,
            model=model,
            names=seen.names,
            times_s=seen.times_s,
            every=every,
            progress=job.progress,
        )

    def check_against(self, job: Job, device: Device, board: sl.Spec) -> sl.CalibrationCheck:
        """Likewise. The cameras must have the names that they have in the calibration."""
        seen, _ = self._views(job, board)
        job.title = "Checking"
        return sl.check_calibration(device, seen.detections, board, names=seen.names, progress=job.progress)

    def _views(self, job: Job, board: sl.Spec) -> tuple[moments.Moments, int]:
        """What each camera saw, and the step between a video's frames."""
        if views := self.listed:
            found = {name: [view.detections[n] for view in views] for n, name in enumerate(self.cameras)}
            return moments.Moments([view.name for view in views], found), 1
        named, seen, every = self._named(), self.seen, self._every
        if seen is None:
            compile_decoder(job)
            job.title = "Decoding"
            every = frame_step(self.sources, _MOST_FRAMES)
            seen = moments.decode_moments(
                named, board.pattern, split=self.split, every=every, progress=job.progress
            )
            job.in_window(lambda: self._keep(seen, every))
        return seen, every

    def _keep(self, seen: moments.Moments, every: int) -> None:
        self.seen, self._every = seen, every

    def _named(self) -> dict[str, str]:
        return moments.name_sources([*map(str, self.sources)])


def take_moment(job: Job, virtual: VirtualCamera, board: sl.Spec, count: int, name: str) -> View:
    """With so many virtual cameras at once."""
    frames = {f"virtual-{number + 1}": virtual.seen_by(number) for number in job.through(range(count))}
    found = [decode_frame(job, board, name, image).detections[0] for image in frames.values()]
    if sum(map(bool, found)) < 2:
        raise sl.InputError(f"{name} was not added: fewer than two cameras see the board")
    last = [*frames.values()][-1]
    return View(name, found, lambda: last, frames=frames, virtual=True)


def camera_folders(folder: Path) -> list[Path]:
    """The folders with pictures in a folder that has none itself, if there are several."""
    if not folder.is_dir() or _has_pictures(folder):
        return []
    found = [each for each in _entries(folder) if each.is_dir() and _has_pictures(each)]
    return sorted(found, key=lambda path: (len(path.name), path.name)) if len(found) > 1 else []


def _has_pictures(folder: Path) -> bool:
    return any(each.suffix.lower() in IMAGE_SUFFIXES | VIDEO_SUFFIXES for each in _entries(folder))


def _entries(folder: Path) -> list[Path]:
    try:
        return [each for each in folder.iterdir() if not each.name.startswith(".")]
    except OSError:  # reading its pictures gives the cause
        return []
