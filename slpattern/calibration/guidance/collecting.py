"""Judging views as they come, so that a useless one can be taken again at once."""

from __future__ import annotations

from collections import Counter
from collections.abc import Collection, Iterable, Sequence
from weakref import WeakKeyDictionary

import numpy as np

from slpattern.calibration.corners import Corners
from slpattern.calibration.diagnosis.coverage import Coverage
from slpattern.calibration.inputs import Detection, Spec, pattern_corners
from slpattern.calibration.selection import OTHER_POSE, SAME_VIEW, other_size, pose_features, step_px
from slpattern.geometry.findings import Finding
from slpattern.geometry.residuals import image_scale
from slpattern.plots import drawing

REST_S = 0.7  # longer than a hand pauses on its way to another pose
_TREMOR_PX = 1.5  # from where the rest began; a steady hand stays within it, and blurs nothing

View = Sequence[Detection]
"""The printed corners, then any projected ones."""

_known_features: WeakKeyDictionary[Detection, np.ndarray] = WeakKeyDictionary()  # views are judged often


def objections(views: Sequence[View], names: Sequence[str], *, filmed: Collection[int] = ()) -> list[str]:
    """For each view, why it is of no use, or "".

    The size that most have is the right one. Frames of a video, whose indices are in `filmed`, may repeat a
    pose: that is how a calibration knows that the board was still.
    """
    reasons = [next(filter(None, (pattern_corners(found).fault for found in view)), "") for view in views]
    sound = [index for index, why in enumerate(reasons) if not why]
    if not sound:
        return reasons
    ((usual, _),) = Counter(views[index][0].image_size for index in sound).most_common(1)
    features = np.array([_features(views[index][0]) for index in sound])
    kept = np.zeros(len(sound), bool)
    for row, index in enumerate(sound):
        size = views[index][0].image_size
        apart = np.where(kept, np.linalg.norm(features - features[row], axis=1), np.inf)
        if size != usual:
            reasons[index] = other_size(size, usual)
        elif index not in filmed and apart.min() <= SAME_VIEW:
            reasons[index] = Finding("same_pose", f"it shows the same pose as {names[sound[apart.argmin()]]}")
        else:
            kept[row] = True
    return reasons


def is_new(found: Detection, earlier: Iterable[Detection]) -> bool:
    """Whether a view of the board would add much to those that there are."""
    return adds_a_pose(pattern_corners(found), earlier)


def adds_a_pose(view: Corners, earlier: Iterable[Detection]) -> bool:
    if view.fault:
        return False
    features = pose_features(view)
    return all(np.linalg.norm(features - _features(other)) > OTHER_POSE for other in earlier)


def coverage_so_far(views: Sequence[View], beam: Spec | None) -> tuple[np.ndarray, str]:
    """An RGB picture of what one or more views cover, and the same in words."""
    points = [np.vstack([found.image_points for found in view]) for view in views]
    parts = {"image": Coverage.of(points, views[0][0].image_size)}
    if beam and beam.projector_size:
        points = [beam.to_units(view[1].pattern_points) for view in views]
        parts["projector's frame"] = Coverage.of(points, beam.projector_size)
    words = [
        f"{each.share:.0%} of the {name} is covered"
        + (f"; still bare: {', '.join(each.gaps)}." if each.gaps else ".")
        for name, each in parts.items()
    ]
    return drawing.stacked([each.draw(f"The {name}") for name, each in parts.items()]), " ".join(words)


class Stillness:
    """Follows the board from frame to frame. It compares with where a rest began, so a slow drift shows."""

    def __init__(self) -> None:
        self._anchor: Corners | None = None
        self._since_s = 0.0

    def see(self, found: Detection, time_s: float) -> bool:
        """Take in a frame, and say whether the board has rested for long enough."""
        if self.holds(found):
            return time_s - self._since_s >= REST_S
        self._anchor = pattern_corners(found)
        self._since_s = time_s
        return False

    def holds(self, found: Detection) -> bool:
        """Whether the board is where its rest began."""
        anchor = self._anchor
        return anchor is not None and step_px(anchor, pattern_corners(found)) < _TREMOR_PX * image_scale(
            found.image_size
        )


def _features(found: Detection) -> np.ndarray:
    if found not in _known_features:
        view = pattern_corners(found)
        _known_features[found] = np.array(np.inf) if view.fault else pose_features(view)
    return _known_features[found]
