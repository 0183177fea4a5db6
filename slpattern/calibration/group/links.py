"""The graph of cameras that share moments: how each pair stands, and whether its frames are in step."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.sparse.csgraph import breadth_first_order, connected_components, minimum_spanning_tree

from slpattern.errors import InputError
from slpattern.geometry.motion import best_motion

_CANDIDATES = 12  # moments whose pose is tried on all others
_MOST_FRAMES = 90  # out of step: three seconds of video
_LEAST_SHARED = 5  # moments, to believe an offset
_BETTER = 3.0  # how many times better another offset must fit
_USUAL = 80  # the percentile of the misses that counts: a few moments may be bad, and many may be still
_LEAST_LAG = 0.05  # frames


class Link(NamedTuple):
    """Of a camera and its parent, which is nearer to the first."""

    parent: int
    child: int
    child_from_parent: np.ndarray
    frames: int
    """What the parent shows at the moment n, the child shows at n + `frames`."""
    lag: float
    """A share of a frame beyond that, if the board's motion shows one."""


def spanning_tree(sees: np.ndarray, names: Sequence[str]) -> list[tuple[int, int]]:
    """(parent, child) from the first camera outwards, by the most shared moments.

    `sees` is (cameras, moments).
    """
    shared = sees.astype(float) @ sees.T * (1 - np.eye(len(sees)))
    count, labels = connected_components(shared)
    if count > 1:
        groups = [
            " and ".join(name for name, label in zip(names, labels, strict=True) if label == n)
            for n in range(count)
        ]
        raise InputError(
            f"the cameras fall into {count} groups that never see the board at the same moment: "
            f"{'; '.join(groups)}. "
            "Hold the board where a camera of each of two groups sees a part of it, in three poses or more."
        )
    order, parents = breadth_first_order(minimum_spanning_tree(-shared), 0, directed=False)
    return [(int(parents[child]), int(child)) for child in order[1:]]


def link(parent: int, child: int, poses: Sequence[np.ndarray], outline: np.ndarray) -> Link:
    """`poses` holds each camera's (moments, 4, 4) of the board, whose corners are `outline`
    (4, 4) as columns.
    """
    reach = min(_MOST_FRAMES, len(poses[parent]) - 1)
    tried = {
        frames: _agreement(poses[parent], poses[child], frames, outline)
        for frames in range(-reach, reach + 1)
    }
    misses = {frames: miss for frames, (_, miss, count) in tried.items() if count >= _LEAST_SHARED}
    best = min(misses, key=misses.__getitem__, default=0)
    if best and not _BETTER * misses[best] < tried[0][1] and not _lag(misses, best)[1]:
        best = 0
    return Link(parent, child, tried[best][0], best, _lag(misses, best)[0])


def _lag(misses: dict[int, float], best: int) -> tuple[float, bool]:
    """The share of a frame, and whether there is one.

    In a video, the squared miss is a parabola over the offset.
    """
    if not {*range(best - 2, best + 3)} <= misses.keys():
        return 0.0, False
    far_before, before, at, after, far_after = (misses[best + n] ** 2 for n in range(-2, 3))
    curvature = (before + after) / 2 - at
    if curvature <= 0 or (far_before + far_after) / 2 - at < 3 * curvature:
        return 0.0, False
    lag = (before - after) / 4 / curvature
    shown = _LEAST_LAG < abs(lag) < 1 and curvature * lag**2 > at / 2
    return lag * shown, shown


def _agreement(
    first: np.ndarray, second: np.ndarray, frames: int, outline: np.ndarray
) -> tuple[np.ndarray, float, int]:
    """The second camera's pose from the first, the usual miss in millimetres, and the number
    of shared moments.
    """
    moments = np.arange(max(0, -frames), len(first) - max(0, frames))
    moments = moments[np.isfinite(first[moments, 0, 0] + second[moments + frames, 0, 0])]
    if not len(moments):
        return np.eye(4), np.inf, 0
    moments, count = moments[:: len(moments) // (10 * _CANDIDATES) + 1], len(moments)
    ours, theirs = first[moments], second[moments + frames]
    some = slice(None, None, len(moments) // _CANDIDATES + 1)
    candidates = theirs[some] @ np.linalg.inv(ours[some])
    misses = np.linalg.norm(candidates[:, None] @ (ours @ outline) - theirs @ outline, axis=2).mean(axis=2)
    best = np.argmin(np.median(misses, axis=1))
    agreeing = misses[best] <= np.percentile(misses[best], _USUAL)
    pose = best_motion(*(np.hstack(each[agreeing] @ outline)[:3].T for each in (ours, theirs)))
    refined = np.linalg.norm(pose @ ours @ outline - theirs @ outline, axis=1).mean(axis=1)
    pose = pose if np.median(refined) <= _BETTER * np.median(misses[best]) else candidates[best]
    return pose, float(np.sqrt(np.mean(refined[agreeing] ** 2))), count
