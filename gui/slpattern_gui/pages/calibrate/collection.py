"""The views collected for one calibration, and the jobs' calls that add to them, fit them and save them."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Any

import slpattern as sl
from slpattern_gui.devices.capture import capture_lit
from slpattern_gui.library import (
    Batch,
    find_poses,
    objections,
)
from slpattern_gui.pages.calibrate.work import Targets, View, Work
from slpattern_gui.project.contents import CalibrationWork, Device
from slpattern_gui.session import Session
from slpattern_gui.shots import Shot, compile_decoder, decode_frame, frame_step
from slpattern_gui.wording import code_of
from slpattern_gui.worker import Job

_MOST_FRAMES = 120  # of a video: more than a calibration needs, and few enough to look through
_OTHER = "it does not show the {} that is in use. Click “Open spec…” and choose the one that it shows"
_ALONE = "it has no partner: a pose needs the print with the projector off, and the same with it on"


@dataclass(eq=False)
class Collection(Work):
    """The views of a camera, or of a camera and a projector. Those of no use stay, with the reason."""

    objections: dict[View, str] = field(default_factory=dict)
    errors_px: dict[View, float] = field(default_factory=dict)
    """Of each view in the last fit that used it. They outlive that fit, for choosing which to leave out."""
    opened: list[Path] = field(default_factory=list)
    """The files that were added last."""

    @property
    def empty(self) -> bool:
        """Whether it has no view that can be used, ticked or not."""
        return len(self.listed) == len(self.objections)

    @property
    def views(self) -> list[View]:
        """Those that a fit is to use."""
        return [view for view in self.listed if view not in self.objections and view not in self.unticked]

    @property
    def is_practice(self) -> bool:
        return any(view.virtual for view in self.listed)

    @property
    def camera(self) -> sl.Camera | None:
        """The calibrated one, which may be a rig's."""
        device = self.device.camera if isinstance(self.device, sl.Rig) else self.device
        return device if isinstance(device, sl.Camera) else None

    def change(self, listed: Sequence[View], unticked: set[View] | None = None) -> None:
        """The fit stays only if the views that it is to use are the same."""
        before = self.views
        self.listed = list(listed)
        self.unticked = (self.unticked if unticked is None else unticked) & set(listed)
        self.objections = _objections([view for view in listed if view not in self.unticked])
        self.errors_px = {view: error for view, error in self.errors_px.items() if view in listed}
        if self.views != before:
            self.discard_fit()

    def take_result(self, result: Any) -> None:
        super().take_result(result)
        views = self.views
        self.errors_px = {view: error for view, error in self.errors_px.items() if view in self.unticked}
        self.errors_px |= {views[fit.index]: fit.rms_px for fit in result.views}

    def resume(self, kept: CalibrationWork) -> None:
        super().resume(kept)
        if any(len(view.detections) != (2 if kept.beam else 1) for view in self.listed):
            raise sl.InputError("a view of a calibration has too many sets of corners, or too few")
        self.change(self.listed)
        self.stored = kept.calibration

    def add_opened(self, views: Sequence[View]) -> None:
        """Files are listed by name, whichever was read first. One that is opened again is replaced."""
        named = {view.name: view for view in (*self.listed, *views)}.values()
        places = {
            path: n for n, path in enumerate(Batch([*{view.file for view in named if view.file}]).files)
        }
        opened = [view for view in named if view.file]
        opened.sort(key=lambda view: (places.get(view.file or Path(), len(places)), view.frame or 0))
        self.change([*(view for view in named if view.frames), *opened])

    def objection_to(self, view: View) -> str:
        """Why one more view would be of no use, if it would."""
        if not self.empty and view.virtual != self.is_practice:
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
        unticked = dict.fromkeys(self.unticked, "it is not ticked")
        return self.objections | unticked | {views[index]: why for index, why in left_out.items()}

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
        filmed={index for index, view in enumerate(decoded) if view.frame is not None},
    )
    for index, view in enumerate(decoded):
        for found, which in zip(view.detections, ("board", "projected pattern"), strict=False):
            if code_of(found.reason) == "other_pattern":
                reasons[index] = _OTHER.format(which)
    undecoded = {view: view.error or _ALONE for view in views if not view.detections}
    return undecoded | {view: why for view, why in zip(decoded, reasons, strict=True) if why}


def take_view(job: Job, session: Session, targets: Targets, name: str) -> View:
    """With the camera that is running. For a pose, the projector is switched off and on."""
    if targets.beam is None:
        frame = session.feed.next_frame(job)
        found = decode_frame(job, targets.board, name, frame).detections[:1]
        return View(name, found, lambda: frame, frames={"": frame}, virtual=session.is_virtual)
    off, on = capture_lit(session, job, targets.beam, lights=(False, True))
    compile_decoder(job)
    pair = sl.decode_pair(off, on, targets.board, targets.beam)
    return View(name, pair, lambda: on, frames={"-off": off, "-on": on}, virtual=session.is_virtual)


def find_views(job: Job, targets: Targets, paths: Sequence[Path], take: Callable[[View], object]) -> None:
    """One for each image, or for each pair of frames. `take` gets each at once, so Cancel loses none."""
    compile_decoder(job)

    def tell(name: str, *detections: sl.Detection, error: str = "") -> None:
        job.tell(partial(take, View.in_file(name, detections, error)))

    def tell_pose(pose: Any) -> None:
        tell(pose.on, pose.printed, pose.projected)

    if targets.beam is None:
        batch = Batch(paths, every=frame_step(paths, _MOST_FRAMES))
        for each in batch.decode(targets.board.pattern, progress=job.progress):
            tell(each.name, *(each.value or ())[:1], error=each.error)
        return
    found = find_poses(paths, targets.board, targets.beam, progress=job.progress, found=tell_pose)
    for pose in found.poses:
        if not pose.projected:
            tell_pose(pose)
    for name in (*found.alone, *found.errors):
        tell(name, error=found.errors.get(name, ""))


def calibrate(
    job: Job, targets: Targets, views: Sequence[View], model: str, camera: sl.Camera | None
) -> sl.CameraCalibration | sl.ProjectorCalibration:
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


def check(job: Job, device: Device, targets: Targets, views: Sequence[View]) -> sl.CalibrationCheck:
    """Whether a camera or a rig still fits the views."""
    found = [tuple(view.detections) if targets.beam else view.detections[0] for view in views]
    names = [view.short_name for view in views]
    return sl.check_calibration(
        device, found, targets.board, projected=targets.beam, names=names, progress=job.progress
    )
