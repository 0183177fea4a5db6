"""The frames of a video that are worth scanning.

The projected corners tell how far the subject has turned, since each moves in the image as the depth under it
changes. The video is cut into stretches of equal change, and each gives its frame with the most exact
corners. So a pause gives one frame, and a blurred frame none.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from slpattern.decode.detection import Detection

MOST_FRAMES = 36
"""From one video: one in 10° of a single turn, and enough for three."""

_MOVED_PX = 2.0  # a corner that moved by less is on a part that stayed, or is noise
_LEAST_MOVED = 8  # corners: fewer may be the flicker of a rim
_NOTABLE = 0.02  # of the corners


def useful_frames(detections: Sequence[Detection]) -> list[int]:
    """The indices, rising, of up to MOST_FRAMES of a video's frames."""
    lit = [index for index, found in enumerate(detections) if found]
    if not lit:
        return []
    change = _change_so_far([detections[index] for index in lit])
    stretches = np.floor(change * min(1, (MOST_FRAMES - 0.5) / max(change[-1], 1)))
    worth = np.array([np.sum(1 / detections[index].sigma) for index in lit])
    members = (np.flatnonzero(stretches == each) for each in np.unique(stretches))
    return [lit[each[worth[each].argmax()]] for each in members]


def _change_so_far(detections: Sequence[Detection]) -> np.ndarray:
    """For each frame, how often the scene has changed notably since the first."""
    counts = np.zeros(len(detections))
    last = detections[0]
    for index, found in enumerate(detections):
        shared, own, other = np.intersect1d(found.ids, last.ids, return_indices=True)
        steps = np.linalg.norm(found.image_points[own] - last.image_points[other], axis=1)
        moved = np.count_nonzero(steps > _MOVED_PX)
        if moved >= max(_LEAST_MOVED, _NOTABLE * len(shared)) or 2 * len(shared) < len(last.ids):
            counts[index] = 1
            last = found
    return np.cumsum(counts)
