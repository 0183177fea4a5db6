"""One camera of a group, by itself: its lens, what is wrong with it, and where it sees the board."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from slpattern.calibration.adjustment.problem import Problem
from slpattern.calibration.adjustment.solver import adjust
from slpattern.calibration.corners import Corners
from slpattern.calibration.diagnosis.examination import Examiner
from slpattern.calibration.diagnosis.verdict import Remark
from slpattern.calibration.fitting import estimate, one_each
from slpattern.calibration.given_lens import on_given_lens
from slpattern.calibration.model.board import BoardModel
from slpattern.calibration.model.scene import Scene
from slpattern.calibration.seeds import likeliest_poses
from slpattern.calibration.selection import Selection, common_size, spread_out, turned_upright
from slpattern.errors import InputError
from slpattern.geometry.camera import Camera, require_size
from slpattern.geometry.findings import Finding
from slpattern.geometry.motion import pose_matrix
from slpattern.geometry.target import Target
from slpattern.progress import Progress

_EXAMINED_VIEWS = 16  # enough for a start, and to show a fault of the camera's own
_POSE_CORNERS = 80


@dataclass(frozen=True, eq=False)
class Member:
    name: str
    lens: Camera
    views: Sequence[Corners]
    """For each moment."""
    left_out: dict[int, str]
    """Why some of them cannot be used."""
    remarks: tuple[Remark, ...] = ()
    misfit_px: float = 0.0
    board: Target | None = None
    """As this camera measures it."""

    @property
    def moments(self) -> list[int]:
        return [moment for moment in range(len(self.views)) if moment not in self.left_out]


def examine_member(
    name: str,
    views: Sequence[Corners],
    selection: Selection,
    target: Target,
    lens: Camera | str,
    progress: Progress,
) -> Member:
    """`lens` is the camera if that is known, and else the model to fit."""
    for moment, view in enumerate(views):
        selection.leave_out(moment, view.fault)
        if view.mirrored:
            selection.leave_out(moment, Finding("mirrored", "it is mirrored"))
    if isinstance(lens, Camera):
        for moment in selection.used:
            require_size(lens, views[moment].image_size)
        if not selection.used:
            raise InputError("no view can be used")
        unusable = dict(selection.left_out)
        spread_out(views, selection, _EXAMINED_VIEWS)
        tested = on_given_lens(lens, [views[moment] for moment in selection.used], target, progress)
        return Member(name, lens, views, unusable, _of_camera(name, tested))
    common_size(views, selection)
    unusable = dict(selection.left_out)
    spread_out(views, selection, _EXAMINED_VIEWS)
    selection.require_enough()
    chosen = selection.used
    examined = Examiner(views, selection, target, lens, progress).examine()
    faulty = {moment: why for moment, why in selection.left_out.items() if moment in chosen}
    remarks = _of_camera(name, examined.remarks)
    fitted = estimate(examined.fit)
    upright = turned_upright(views, examined.turned)
    return Member(
        name, fitted.lenses[0], upright, unusable | faulty, remarks, examined.misfit_px, fitted.board
    )


def board_poses(member: Member, target: Target, progress: Progress) -> np.ndarray:
    """(moments, 4, 4) from the board to this camera; NaN where it does not see it."""
    views = [member.views[moment].thinned(_POSE_CORNERS) for moment in member.moments]
    scene = Scene([member.lens], BoardModel(target), known={0})
    start = scene.start(likeliest_poses(member.lens, views))
    fit = adjust(Problem(scene, one_each(views)), start, progress, rough=True)
    poses = np.full((len(member.views), 4, 4), np.nan)
    poses[member.moments] = [pose_matrix(pose) for pose in fit.state.own]
    return poses


def _of_camera(name: str, remarks: Sequence[Remark]) -> tuple[Remark, ...]:
    return tuple(
        Remark(
            level, Finding(finding.code, f"Camera {name}: {finding}", camera=name, **finding.values), explains
        )
        for level, finding, explains in remarks
    )
