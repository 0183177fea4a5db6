"""The graph of cameras that share moments: how each pair stands, or why it never agrees."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.sparse.csgraph import breadth_first_order, connected_components, minimum_spanning_tree

from slpattern.calibration.group.clocks import MATCHING, Clock, match_clocks
from slpattern.calibration.group.tracks import Track
from slpattern.calibration.knocks import Knock, last_knock
from slpattern.errors import InputError
from slpattern.geometry.motion import best_motion, turn_deg

_CANDIDATES = 12  # moments whose pose is tried on all others
_MOST_MOMENTS = 300  # that are searched for a knock
_AGREEING = 0.03  # a miss, as a share of the board's distance, that a poor lens can make
_LEAST_AGREEING = 0.3  # of the shared moments; one knock or two leave that many
_LEAST_SHARED = 4  # moments, to say that two cameras never agree
_SAME_PLACE, _SAME_DEG = 5e-4, 0.03  # of the board's distance, and the turn: no two cameras are mounted so
_SQUARE = np.array([(-1, 1, 1, -1), (-1, -1, 1, 1), (0, 0, 0, 0)]) / 2


class Link(NamedTuple):
    """Of a camera and its parent, which is nearer to the first."""

    parent: int
    child: int
    child_from_parent: np.ndarray
    """As they stand at the end."""
    clock: Clock
    """From the parent's times to the child's."""
    knock: Knock | None
    since: float
    """The parent's time from which they have stood so."""
    mostly: np.ndarray
    """As they stand at most moments."""

    def without_knock(self) -> Link:
        return self._replace(child_from_parent=self.mostly, knock=None, since=-np.inf)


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


def link(
    parent: int, child: int, tracks: Sequence[Track], names: Sequence[str], size_mm: float, turns: np.ndarray
) -> Link:
    """`size_mm` is half the board's, and `turns` (·, 4, 4) are those that leave it looking the same.

    Raises `InputError`, with the cause, if no pose fits the two.
    """
    ours = tracks[parent]
    clock, mismatch = match_clocks(ours, tracks[child], size_mm)
    theirs = tracks[child].at(clock(ours.times))
    shared = np.flatnonzero(np.isfinite(theirs[:, 0, 0]))
    if not len(shared):  # single frames of two videos, which their offset has parted
        clock = Clock()
        nearest = tracks[child].nearest(ours.times)
        theirs = tracks[child].poses[nearest]
        shared = np.argsort(abs(tracks[child].times[nearest] - ours.times))[:1]
    shared = shared[:: len(shared) // _MOST_MOMENTS + 1]
    first = ours.poses[shared]
    square = np.vstack([_SQUARE * size_mm, np.ones(4)])
    pose, second, misses = _agreement(first, theirs[shared], square, turns)
    distance_mm = float(np.median(np.linalg.norm(second[:, :3, 3], axis=1)))
    pair = f"cameras {names[parent]} and {names[child]}"
    agreeing = np.count_nonzero(misses < _AGREEING * distance_mm)
    if len(shared) >= _LEAST_SHARED and agreeing < max(_LEAST_AGREEING * len(shared), 2):
        raise InputError(_why_never(pair, len(shared), mismatch))
    if np.linalg.norm(pose[:3, 3]) < _SAME_PLACE * distance_mm and turn_deg(pose) < _SAME_DEG:
        raise InputError(
            f"{pair} have the same views: one's images are copies of the other's. Give each its own."
        )
    knock = last_knock(second @ np.linalg.inv(first), first[:, :3, 3])
    if knock is None:
        return Link(parent, child, pose, clock, None, -np.inf, pose)
    last = _agreement(first[knock.first :], second[knock.first :], square, turns[:1])[0]
    return Link(parent, child, last, clock, knock, float(ours.times[shared[knock.first]]), pose)


def _why_never(pair: str, moments: int, mismatch: float) -> str:
    start = f"{pair} disagree at nearly all of their {moments} moments"
    if mismatch < MATCHING:
        return (
            f"{start}, though their boards move alike. They see the two sides of one board, or two boards "
            "that are fixed to each other. Show both the same face; cameras that face each other need a "
            "third between them."
        )
    return (
        f"{start}, at any offset and frame rate. Their images are not of the same moments, as when they come "
        "from different recordings or are numbered differently; or they see different boards, or a camera "
        "was moving."
    )


def _agreement(
    first: np.ndarray, second: np.ndarray, square: np.ndarray, turns: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The second camera's pose from the first, by the moments that agree best. Also `second` in the turns
    that fit it, and each moment's miss in millimetres. `square` (4, 4) has points of the board as its
    columns.
    """
    options = second[:, None] @ turns
    some = slice(None, None, len(first) // _CANDIDATES + 1)
    candidates = (options[some] @ np.linalg.inv(first[some])[:, None]).reshape(-1, 4, 4)
    expected = candidates[:, None] @ (first @ square)
    misses = np.linalg.norm(expected[:, :, None] - options @ square, axis=3).mean(axis=3)
    best = np.argmin(np.sort(misses.min(axis=2), axis=1)[:, : len(first) // 2 + 1].sum(axis=1))
    second = options[np.arange(len(first)), misses[best].argmin(axis=1)]
    miss = misses[best].min(axis=1)
    agreeing = miss <= np.median(miss)
    pose = best_motion(*(np.hstack(each[agreeing] @ square)[:3].T for each in (first, second)))
    refined = np.linalg.norm((pose @ first - second) @ square, axis=1).mean(axis=1)
    return (
        (pose, second, refined) if np.median(refined) <= np.median(miss) else (candidates[best], second, miss)
    )
