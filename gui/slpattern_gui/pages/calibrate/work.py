"""What the three kinds of calibration have in common: targets, views and a result."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from itertools import chain, repeat
from pathlib import Path
from typing import Any

import numpy as np

import slpattern as sl
from slpattern_gui.pages.calibrate.summary import Result, summary_of, summary_of_check
from slpattern_gui.project.contents import CalibrationWork, Device, StoredCalibration, Summary
from slpattern_gui.shots import Shot


@dataclass(frozen=True)
class Targets:
    """The board and, for a projector's calibration, the pattern that is projected onto it."""

    board: sl.Spec
    beam: sl.Spec | None


@dataclass(frozen=True, eq=False)
class View(Shot):
    """Its detections are the printed corners, then any projected ones; or those of each camera of a group."""

    frames: Mapping[str, np.ndarray] = field(default_factory=dict)
    """If it was captured, its images: by the ending of their files' names, or by their cameras."""
    virtual: bool = False
    """Whether the virtual camera took it."""


@dataclass(eq=False)
class Work:
    """Of one kind of calibration."""

    targets: Targets
    """They stay as they are while there are views, whatever happens on the Design page."""
    listed: list[View] = field(default_factory=list)
    unticked: set[View] = field(default_factory=set)
    """Those that the user leaves out."""
    in_files: set[View] = field(default_factory=set)
    """The captured views that have been saved."""
    result: Any = None
    """What the fit of these views gave, in this run."""
    result_saved: bool = False
    stored: StoredCalibration | None = None
    """It stands in for `result`: one that was opened, or that a project has kept."""
    stored_path: Path | None = None
    check: sl.CalibrationCheck | None = None
    """Of `stored`, against these views."""
    _summary: Summary | None = None

    @property
    def noun(self) -> str:
        """What one of its views is called."""
        return "pose" if self.targets.beam else "view"

    @property
    def empty(self) -> bool:
        """Whether there is nothing to calibrate from."""
        raise NotImplementedError

    @property
    def only_in_memory(self) -> list[View]:
        return [view for view in self.listed if view.frames and view not in self.in_files]

    @property
    def device(self) -> Device | None:
        """The camera, the rig or the group."""
        if self.result is None:
            return self.stored.device if self.stored else None
        if isinstance(self.result, sl.GroupCalibration):
            return self.result
        return self.result.rig if self.targets.beam else self.result.camera

    @property
    def summary(self) -> Summary | None:
        if self.check and self.stored:
            return summary_of_check(self.check, self.stored.name)
        if self.result is None:
            return self.stored.summary if self.stored else None
        return self._summary

    @property
    def has_own_calibration(self) -> bool:
        """Whether `device` comes from these views."""
        return self.result is not None or bool(self.stored and not self.stored.name)

    @property
    def opened_device(self) -> Device | None:
        """One from a file, which these views can check."""
        return self.stored.device if self.stored and self.stored.name else None

    def take_result(self, result: Result) -> None:
        self.discard_fit()
        self.result = result
        self.result_saved = False
        self._summary = summary_of(result)

    def discard_fit(self) -> None:
        """A calibration that was opened does not depend on the views, and stays."""
        self.result = self.check = None
        if self.stored and not self.stored.name:
            self.stored = None

    def new_name(self) -> str:
        """For a view that is captured now."""
        numbers = [view.name.rpartition(" ")[2] for view in self.listed if view.frames]
        return f"{self.noun} {max(map(int, filter(str.isdecimal, numbers)), default=0) + 1}"

    def kept(self) -> CalibrationWork:
        """For a project."""
        kept = CalibrationWork(self.targets.board, self.targets.beam, calibration=self.stored)
        for view in self.listed:
            if view.detections:
                ticked = view not in self.unticked
                kept.views.append(
                    replace(view.kept(), images=dict(view.frames), virtual=view.virtual, ticked=ticked)
                )
        if self.result is not None and self.device and self.summary:
            kept.calibration = StoredCalibration(self.device, self.summary)
        return kept

    def resume(self, kept: CalibrationWork) -> None:
        """Fill a new one from a project. Raises `InputError`."""
        self.stored = kept.calibration
        for each in kept.views:
            specs = chain([kept.board], repeat(kept.beam or kept.board))
            if not all(name.replace("-", "a").isalnum() or not name for name in each.images):
                raise sl.InputError(f"an image of {each.name:.60} has a name that no file can have")
            view = replace(View.resumed(each, specs), frames=each.images, virtual=each.virtual)
            self.listed.append(view)
            if not each.ticked:
                self.unticked.add(view)
