"""The views collected for one calibration, and the jobs' calls that add to them and fit them."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

import slpattern as sl
from slpattern import Camera, Spec
from slpattern_gui.library import Batch, Calibration, Coverage, find_poses, read_named, shortcoming, stacked
from slpattern_gui.shots import Shot, compile_decoder, decode_files
from slpattern_gui.worker import Job

_MOST_FRAMES = 120  # of a video: twice the views that a calibration uses, and few enough to look through


@dataclass(frozen=True)
class Targets:
    """The printed board and, for a projector's calibration, the pattern that is projected onto it."""

    board: Spec
    beam: Spec | None


@dataclass(eq=False)
class Collection:
    """A view's detections are the printed corners, then any projected ones."""

    targets: Targets
    """They stay as they are while there are views, whatever happens on the Design page."""
    views: list[Shot] = field(default_factory=list)
    result: Calibration | None = None
    saved: bool = True
    numbered: int = 0
    """How many views have been captured, dropped ones included."""

    @property
    def noun(self) -> str:
        """What one of its views is called."""
        return "pose" if self.targets.beam else "view"

    def change(self, views: list[Shot]) -> None:
        """Other views need another fit."""
        self.views, self.result, self.saved = views, None, not views

    def remarks(self) -> list[str]:
        """For each view its error, once that is known."""
        if self.result is None:
            return [
                " + ".join(f"{len(found):,}" for found in view.detections) + " corners" for view in self.views
            ]
        errors = {view.index: f"error {view.rms_px:.3f} px" for view in self.result.views}
        return [errors.get(index, "left out") for index in range(len(self.views))]


def flaw(view: Shot) -> str:
    """Why a view is of no use, if it is not."""
    why = next(filter(None, map(shortcoming, view.detections)), "")
    return view.error or (why and f"{view.short_name} was not added: {why}")


def views_in_files(job: Job, targets: Targets, paths: Sequence[Path]) -> list[Shot]:
    """One for each image, or for each pair of frames; those that are of no use have a `flaw`."""
    batch = Batch(paths, every=Batch(paths).total // _MOST_FRAMES + 1)
    if targets.beam is None:
        shots = decode_files(job, targets.board.pattern, batch)
        return [Shot(shot.name, shot.detections[:1], shot.load, shot.error) for shot in shots]
    compile_decoder(job)
    found = find_poses(paths, targets.board, targets.beam, progress=job.progress)
    alone = "has no partner: a pose needs the print with the projector off, and the same with it on"
    errors = found.errors | {name: f"{name} {alone}" for name in found.alone}
    return [
        *(
            Shot(pose.on, (pose.printed, pose.projected), partial(read_named, pose.on))
            for pose in found.poses
        ),
        *(Shot(name, (), partial(read_named, name), error) for name, error in errors.items()),
    ]


def calibrate(
    job: Job, targets: Targets, views: Sequence[Shot], model: str, camera: Camera | None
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


def draw_coverage(targets: Targets, views: Sequence[Shot]) -> tuple[np.ndarray, str]:
    """A picture of what the views cover so far, and the same in words."""
    points = [np.vstack([found.image_points for found in view.detections]) for view in views]
    parts = {"image": Coverage.of(points, views[0].detections[0].image_size)}
    if targets.beam and targets.beam.projector_size:
        points = [targets.beam.to_units(view.detections[1].pattern_points) for view in views]
        parts["projector's frame"] = Coverage.of(points, targets.beam.projector_size)
    words = [
        f"{each.share:.0%} of the {name} is covered"
        + (f"; still bare: {', '.join(each.gaps)}." if each.gaps else ".")
        for name, each in parts.items()
    ]
    return stacked([each.draw(f"The {name}") for name, each in parts.items()]), " ".join(words)
