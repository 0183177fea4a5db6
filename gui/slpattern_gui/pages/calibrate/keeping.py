"""The work of the three kinds in a project, and removing from it so that nothing is lost."""

from __future__ import annotations

import copy
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import slpattern as sl
from slpattern_gui.pages.calibrate.collection import Collection
from slpattern_gui.pages.calibrate.group import Group
from slpattern_gui.pages.calibrate.work import Targets, View
from slpattern_gui.project.contents import Device, Project
from slpattern_gui.removals import put_back


class Works(NamedTuple):
    """The names are those of `Project.calibrations`."""

    camera: Collection
    projector: Collection
    several: Group

    def for_device(self, device: Device) -> Collection | Group:
        if isinstance(device, sl.CameraGroup):
            return self.several
        return self.projector if isinstance(device, sl.Rig) else self.camera


def new_works(board: sl.Spec, beam: sl.Spec) -> Works:
    alone = Targets(board, None)
    return Works(Collection(alone), Collection(Targets(board, beam)), Group(alone))


def keep(works: Works, measures: Mapping[sl.Spec, str], project: Project) -> None:
    """`measures` has what the user has typed for each board."""
    for name, work in works._asdict().items():
        if not work.empty or work.device:
            project.calibrations[name] = replace(work.kept(), measured=measures.get(work.targets.board, ""))


def resume(project: Project) -> tuple[Works, dict[sl.Spec, str]]:
    """For a job: what `keep` was given."""
    works, measures = new_works(project.owned or project.board, project.beam), {}
    for name, work in works._asdict().items():
        if kept := project.calibrations.get(name):
            other_device = kept.calibration and works.for_device(kept.calibration.device) is not work
            if other_device or (kept.beam is None) != (work.targets.beam is None):
                raise sl.InputError(f"what it holds under calibrations.{name} is of another kind")
            work.targets = Targets(kept.board, kept.beam)
            work.resume(kept)
            measures[kept.board] = kept.measured
    return works, measures


def remove(
    work: Collection | Group, views: Sequence[View], sources: Sequence[Path], *, with_opened: bool
) -> Callable[[], None]:
    """Gives the call that puts them back, and the fit with them if nothing else has changed."""
    before = copy.copy(work)
    _arrange(
        work,
        [view for view in work.listed if view not in views],
        [each for each in _sources(work) if each not in sources],
        work.unticked,
    )
    if with_opened:
        work.stored = work.stored_path = None

    def restore() -> None:
        if work.empty:
            work.targets = before.targets
        mixed = len({view.virtual for view in (*views, *work.listed)}) > 1
        if work.targets != before.targets or mixed or (views and _sources(work)) or (sources and work.listed):
            raise sl.InputError("the views that were removed do not go with the new ones; remove those first")
        listed = put_back(before.listed, views, work.listed)
        unticked = work.unticked | (before.unticked & set(views))
        _arrange(work, listed, put_back(_sources(before), sources, _sources(work)), unticked)
        if (work.listed, work.unticked, _sources(work)) == (before.listed, before.unticked, _sources(before)):
            vars(work).update(vars(before))

    return restore


def _sources(work: Collection | Group) -> list[Path]:
    return work.sources if isinstance(work, Group) else []


def _arrange(work: Collection | Group, views: list[View], sources: list[Path], unticked: set[View]) -> None:
    if isinstance(work, Group):
        work.listed = views
        work.change(sources, work.split)
    else:
        work.change(views, unticked)
