"""One camera of a group, by itself: its lens, what is wrong with it, and where it sees the board."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from slpattern.calibration.adjustment.problem import Problem
from slpattern.calibration.adjustment.solver import adjust
from slpattern.calibration.diagnosis.examination import Examiner
from slpattern.calibration.diagnosis.verdict import Finding
from slpattern.calibration.fitting import one_each, setting
from slpattern.calibration.model.board import Board
from slpattern.calibration.model.scene import Scene
from slpattern.calibration.seeds import likeliest_poses
from slpattern.calibration.selection import Roster, common_size, spread_out, turned_upright
from slpattern.decode.corners import Corners, shortcoming
from slpattern.decode.detection import Detection
from slpattern.errors import InputError
from slpattern.geometry.camera import Camera, require_size
from slpattern.geometry.motion import pose_matrix
from slpattern.pattern.spec import Spec
from slpattern.progress import Progress

_EXAMINED_VIEWS = 16  # enough for a start, and to show a fault of the camera's own
_POSE_CORNERS = 80


@dataclass(frozen=True, eq=False)
class Member:
    name: str
    lens: Camera
    found: Sequence[Detection]
    """For each moment."""
    left_out: dict[int, str]
    """Why some of them cannot be used."""
    findings: tuple[Finding, ...] = ()
    misfit_px: float = 0.0
    board: Spec | None = None
    """As this camera measures it."""

    @property
    def moments(self) -> list[int]:
        return [moment for moment in range(len(self.found)) if moment not in self.left_out]

    def shifted(self, frames: int) -> Member:
        """With what it saw at the moment n + `frames` moved to the moment n."""
        count, nothing = len(self.found), Detection(self.found[0].pattern, self.lens.size)
        found = [self.found[n + frames] if 0 <= n + frames < count else nothing for n in range(count)]
        reasons = {
            n: self.left_out.get(n + frames, "" if found[n] else "it has no frame then") for n in range(count)
        }
        return replace(self, found=found, left_out={n: why for n, why in reasons.items() if why})


def examine_member(
    name: str, found: Sequence[Detection], roster: Roster, spec: Spec, lens: Camera | str, progress: Progress
) -> Member:
    """`lens` is the camera if that is known, and else the model to fit."""
    for moment, each in enumerate(found):
        roster.leave_out(moment, shortcoming(each) or "it is mirrored" * each.mirrored)
    if isinstance(lens, Camera):
        for moment in roster.used:
            require_size(lens, found[moment].image_size)
        if not roster.used:
            raise InputError(f"no view can be used; {roster.names[0]}: {roster.left_out[0]}")
        return Member(name, lens, found, roster.left_out)
    size, unusable = common_size(found, roster), dict(roster.left_out)
    spread_out(found, roster, _EXAMINED_VIEWS)
    roster.require_enough()
    views = {moment: Corners.of(found[moment], spec) for moment in roster.used}
    seen = Examiner(views, roster, spec, size, lens, progress).examine()
    faulty = {moment: why for moment, why in roster.left_out.items() if moment in views}
    findings = tuple(each._replace(text=f"Camera {name}: {each.text}") for each in seen.findings)
    now, upright = setting(seen.fit), turned_upright(found, seen.turned)
    return Member(name, now.lenses[0], upright, unusable | faulty, findings, seen.misfit_px, now.board)


def board_poses(member: Member, spec: Spec, progress: Progress) -> np.ndarray:
    """(moments, 4, 4) from the board to this camera; NaN where it does not see it."""
    views = [Corners.of(member.found[moment], spec).thinned(_POSE_CORNERS) for moment in member.moments]
    scene = Scene([member.lens], Board(spec), known={0})
    fit = adjust(
        Problem(scene, one_each(views)),
        scene.start(likeliest_poses(member.lens, views)),
        progress,
        rough=True,
    )
    poses = np.full((len(member.found), 4, 4), np.nan)
    poses[member.moments] = [pose_matrix(pose) for pose in fit.state.own]
    return poses
