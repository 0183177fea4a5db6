"""The views collected for one calibration, and the jobs' calls that add to them, fit them and save them."""

from __future__ import annotations

import itertools
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

import slpattern as sl
from slpattern_gui.devices.capture import capture_lit
from slpattern_gui.library import (
    Batch,
    Calibration,
    find_poses,
    natural_key,
    objections,
    read_named,
    write_image,
)
from slpattern_gui.session import Session
from slpattern_gui.shots import Shot, compile_decoder, decode_frame
from slpattern_gui.worker import Job

_MOST_FRAMES = 120  # of a video: more than a calibration needs, and few enough to look through
_ALONE = "it has no partner: a pose needs the print with the projector off, and the same with it on"


@dataclass(frozen=True)
class Targets:
    """The board and, for a projector's calibration, the pattern that is projected onto it."""

    board: sl.Spec
    beam: sl.Spec | None


@dataclass(frozen=True, eq=False)
class View(Shot):
    """Its detections are the printed corners, then any projected ones."""

    frames: Mapping[str, np.ndarray] = field(default_factory=dict)
    """If it was captured, its images by the ending of their files' names."""
    filmed: bool = False
    virtual: bool = False
    """Whether the virtual camera took it."""


@dataclass(eq=False)
class Collection:
    """The views of a camera, or of a camera and a projector.

    Those that are of no use stay, with the reason.
    """

    targets: Targets
    """They stay as they are while there are views, whatever happens on the Design page."""
    listed: list[View] = field(default_factory=list)
    objections: dict[View, str] = field(default_factory=dict)
    result: Calibration | None = None
    result_saved: bool = False
    in_files: set[View] = field(default_factory=set)
    """The captured views that have been saved."""
    opened: list[Path] = field(default_factory=list)
    """The files that were added last."""
    numbered: int = 0
    """How many views have been captured, dropped ones included."""

    @property
    def noun(self) -> str:
        """What one of its views is called."""
        return "pose" if self.targets.beam else "view"

    @property
    def empty(self) -> bool:
        """Whether it has no view that can be used."""
        return len(self.listed) == len(self.objections)

    @property
    def views(self) -> list[View]:
        """Those that can be used."""
        return [view for view in self.listed if view not in self.objections]

    @property
    def is_practice(self) -> bool:
        return any(view.virtual for view in self.views)

    @property
    def only_in_memory(self) -> list[View]:
        return [view for view in self.listed if view.frames and view not in self.in_files]

    def change(self, listed: Sequence[View]) -> None:
        """The fit stays only if the views that can be used are the same."""
        before = self.views
        self.listed, self.objections = list(listed), _objections(listed)
        if self.views != before:
            self.result = None

    def add_opened(self, views: Sequence[View]) -> None:
        """Files are listed by name, whichever was read first. One that is opened again is replaced."""
        named = {view.name: view for view in (*self.listed, *views)}.values()
        opened = sorted(
            (view for view in named if not view.frames), key=lambda view: natural_key(Path(view.name))
        )
        self.change([*(view for view in named if view.frames), *opened])

    def objection_to(self, view: View) -> str:
        """Why one more view would be of no use, if it would."""
        if self.views and view.virtual != self.is_practice:
            return "views of the virtual camera and of a real one do not mix. Click “Start again” first"
        return _objections([*self.views, view]).get(view, "")

    def fit_of(self, shot: Shot | None) -> Any:
        """The entry of the result's `views` for a shot, if it has one."""
        views = self.views
        return (
            next((fit for fit in self.result.views if views[fit.index] is shot), None)
            if self.result
            else None
        )

    def why_unused(self) -> dict[View, str]:
        """For each view that cannot be used, or that the fit has left out."""
        views, left_out = self.views, self.result.left_out if self.result else {}
        return self.objections | {views[index]: why for index, why in left_out.items()}

    def remarks(self) -> list[str]:
        """For each listed view its corners; or its error, once that is known."""
        views, unused = self.views, self.why_unused()
        errors = {views[fit.index]: fit.rms_px for fit in self.result.views} if self.result else {}

        def remark(view: View) -> str:
            if view in unused:
                return "not used" if view in self.objections else "left out"
            counts = " + ".join(f"{len(found):,}" for found in view.detections)
            return f"error {errors[view]:.3f} px" if view in errors else f"{counts} corners"

        return [remark(view) for view in self.listed]


def _objections(views: Sequence[View]) -> dict[View, str]:
    decoded = [view for view in views if view.detections]
    reasons = objections(
        [view.detections for view in decoded],
        [view.short_name for view in decoded],
        filmed={index for index, view in enumerate(decoded) if view.filmed},
    )
    undecoded = {view: view.error or _ALONE for view in views if not view.detections}
    return undecoded | {view: why for view, why in zip(decoded, reasons, strict=True) if why}


def take_view(job: Job, session: Session, targets: Targets, name: str) -> View:
    """With the camera that is running. For a pose, the projector is switched off and on."""
    if targets.beam is None:
        frame = session.feed.next_frame(job)
        found = decode_frame(job, targets.board.pattern, name, frame).detections[:1]
        return View(name, found, lambda: frame, frames={"": frame}, virtual=session.is_virtual)
    off, on = capture_lit(session, job, targets.beam, lights=(False, True))
    compile_decoder(job)
    pair = sl.decode_pair(off, on, targets.board, targets.beam)
    return View(name, pair, lambda: on, frames={"-off": off, "-on": on}, virtual=session.is_virtual)


def find_views(job: Job, targets: Targets, paths: Sequence[Path], take: Callable[[View], object]) -> None:
    """One for each image, or for each pair of frames. `take` gets each at once, so Cancel loses none."""
    compile_decoder(job)

    def tell(name: str, *detections: sl.Detection, error: str = "", filmed: bool = False) -> None:
        job.tell(partial(take, View(name, detections, partial(read_named, name), error, filmed=filmed)))

    def tell_pose(pose: Any) -> None:
        tell(pose.on, pose.printed, pose.projected)

    if targets.beam is None:
        longest = max((Batch(path).total for path in Batch(paths).files), default=0)
        batch = Batch(paths, every=longest // _MOST_FRAMES + 1)
        for each in batch.decode(targets.board.pattern, progress=job.progress):
            tell(each.name, *(each.value or ())[:1], error=each.error, filmed=each.frame_number is not None)
        return
    found = find_poses(paths, targets.board, targets.beam, progress=job.progress, found=tell_pose)
    for pose in found.poses:
        if not pose.projected:
            tell_pose(pose)
    for name in (*found.alone, *found.errors):
        tell(name, error=found.errors.get(name, ""))


def calibrate(
    job: Job, targets: Targets, views: Sequence[View], model: str, camera: sl.Camera | None
) -> Calibration:
    """Fit the views. A projector's calibration may be given its camera."""
    options: dict[str, Any] = {
        "model": model,
        "names": [view.short_name for view in views],
        "progress": job.progress,
    }
    if targets.beam is None:
        return sl.calibrate_camera([view.detections[0] for view in views], targets.board, **options)
    pairs = [(view.detections[0], view.detections[1]) for view in views]
    return sl.calibrate_projector(pairs, targets.board, targets.beam, camera=camera, **options)


def save_frames(job: Job, collection: Collection, views: Sequence[View], folder: Path) -> None:
    """As PNG, with the specs, so that the folder is all that a calibration needs. No file is replaced."""
    for name, spec in (("board", collection.targets.board), ("beam", collection.targets.beam)):
        if spec:
            sl.export(spec, folder / f"{name}.json")
    stems = (f"{collection.noun}-{number:02}" for number in itertools.count(1))
    for view in job.through(views):
        stem = next(stem for stem in stems if not any(folder.glob(f"{stem}[.-]*")))
        for ending, image in view.frames.items():
            write_image(folder / f"{stem}{ending}.png", image)
        job.post(partial(collection.in_files.add, view))
