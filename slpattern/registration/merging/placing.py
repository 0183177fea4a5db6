"""A rough pose for each view, by matching it to the model so far.

The model has a bounded number of patches, so each match takes the same time however many views there are. A
view that shares too little with it is tried again once it has grown.
"""

from __future__ import annotations

from collections import deque
from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from slpattern.geometry.findings import Finding
from slpattern.geometry.motion import transform
from slpattern.progress import Progress
from slpattern.registration.merging.surfels import Surfels
from slpattern.registration.merging.views import View, patches_at
from slpattern.registration.surfaces.motion.matching import Match, match

_MOST_SEEDS = 3  # a view of something else gathers no others, and the next is tried
_MOST_MODEL_PATCHES = 20_000
_GROWTH = 1.08  # of its area: a model that has grown by less is not worth making again
_MOST_SEEN_THROUGH = 0.1  # of a view: so much in space that another saw to be empty shows a wrong place
_EMPTY_BY = 2.0  # patches: how far a camera must have seen past a point
_ROUGH_CALIBRATION = 0.006  # of a view's size: so far may a rough calibration bend a scan
_WITNESSES = 12  # views whose sight is asked


@dataclass
class Placement:
    """Both are by the index of the scan."""

    poses: dict[int, np.ndarray] = field(default_factory=dict)
    """model_from_scan."""
    left_out: dict[int, Finding] = field(default_factory=dict)


def place(views: Mapping[int, View], fixed: list[int], progress: Progress) -> Placement:
    """The largest group of views that fit together. Those that are `fixed` are in its frame already."""
    if fixed:
        return _grown(views, fixed, progress)
    best = Placement()
    untried = sorted(views, key=lambda index: -views[index].patches.area)
    for _ in range(_MOST_SEEDS):
        grown = _grown(views, untried[:1], progress)
        best = max(best, grown, key=lambda each: len(each.poses))
        untried = [index for index in untried if index not in grown.poses]
        if len(untried) <= len(best.poses):
            break
    return best


class _Model:
    """The views that are placed, as one surface."""

    def __init__(self, views: Mapping[int, View], seeds: list[int]) -> None:
        self.poses = {index: np.eye(4) for index in seeds}
        self.edition = 0
        """Rises whenever `patches` change."""
        self._views = views
        self._pitch = float(np.median([each.coarse.pitch for each in views.values()]))
        self._samples = Surfels.joined([views[index].surfels for index in seeds]).pooled(self._pitch / 2)
        self._count = 0
        self.patches = views[seeds[0]].coarse
        self.renew(1)

    def add(self, index: int, pose: np.ndarray) -> None:
        self.poses[index] = pose
        moved = self._views[index].surfels.moved(pose)
        self._samples = Surfels.joined([self._samples, moved]).pooled(self._pitch / 2)
        self.renew(_GROWTH)

    def renew(self, growth: float) -> None:
        """Make the patches again if the model has grown by this factor since they were made."""
        if len(self._samples) > growth * self._count:
            self._count = len(self._samples)
            pitch = self._pitch * max(1, np.sqrt(self._count / 4 / _MOST_MODEL_PATCHES))
            self.patches = patches_at(self._samples, pitch) or self.patches
            self.edition += 1

    def seen_through(self, view: View, pose: np.ndarray) -> float:
        """The share of a view that would lie where the placed ones saw nothing."""
        placed = list(self.poses)
        empty = np.zeros(len(view.coarse), bool)
        for index in placed[:: len(placed) // _WITNESSES + 1]:
            if sight := self._views[index].sight:
                xyz = transform(np.linalg.inv(self.poses[index]) @ pose, view.coarse.xyz)
                empty |= sight.clearance(xyz) > _EMPTY_BY * self._pitch
        return float(empty.mean())


def _grown(views: Mapping[int, View], seeds: list[int], progress: Progress) -> Placement:
    """Fits as good as the noise go first, since the wrong side of a smooth subject can come close.

    Looser ones then get a turn: a rough calibration gives them, above all to the view that closes a loop.
    """
    model = _Model(views, seeds)
    # Scans are often given in order, so the seed's neighbours go first.
    others = sorted(set(views) - set(seeds), key=lambda index: (index < seeds[0], abs(index - seeds[0])))
    left_out = _add_all(model, {index: views[index] for index in others}, 0.0, progress)
    excused_mm = _ROUGH_CALIBRATION * float(np.median([each.patches.size for each in views.values()]))
    if any(why.values.get("misfit_mm", np.inf) <= excused_mm for why in left_out.values()):
        left_out = _add_all(model, {index: views[index] for index in left_out}, excused_mm, progress)
    return Placement(model.poses, left_out)


def _add_all(
    model: _Model, views: Mapping[int, View], excused_mm: float, progress: Progress
) -> dict[int, Finding]:
    """Until none is left that fits. Gives the reason for each of the others."""
    waiting = deque(views)
    tried: dict[int, int] = {}
    reasons = {}
    while waiting:
        if tried.get(waiting[0]) == model.edition:
            model.renew(1)
            if tried[waiting[0]] == model.edition:
                break
        index = waiting.popleft()
        tried[index] = model.edition
        found = match(model.patches, views[index].coarse, None)
        if reason := _objection(found, excused_mm) or _contradiction(model, views[index], found.motion):
            reasons[index] = reason
            waiting.append(index)
        else:
            model.add(index, found.motion)
        progress(len(model.poses), len(model.poses) + len(waiting))
    return {index: reasons[index] for index in waiting}


def _objection(found: Match, excused_mm: float) -> Finding | None:
    misfit = found.support.misfit
    if not found.support.objection and not found.support.is_exact and misfit > excused_mm:
        text = f"where it fits best, it lies {misfit:.2g} mm from the others, far more than their noise"
        return Finding("fits_loosely", text, misfit_mm=misfit)
    if found and found.sliding.count:
        shape = str(found.sliding)
        return Finding(
            "slides", f"what it shares with the others slides on itself as {shape} does", shape=shape
        )
    if found.twin or found.rival:
        return Finding("symmetric", "it fits the others as well in more than one place")
    if not found:
        return Finding(
            "fits_nowhere", "it fits nowhere on the others: it shares too little with them, or differs"
        )
    return None


def _contradiction(model: _Model, view: View, pose: np.ndarray) -> Finding | None:
    if (share := model.seen_through(view, pose)) > _MOST_SEEN_THROUGH:
        text = f"where it fits best, {share:.0%} of it lies in space that the others saw to be empty"
        return Finding("changed", text, share=share)
    return None
