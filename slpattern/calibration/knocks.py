"""A lasting change in how two lenses stand to each other, as after a knock, told from stray views."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy.spatial.transform import Rotation

_WINDOW = 30  # moments on each side of a change that are compared
_LEAST_BEFORE, _LEAST_AFTER = 2, 2  # one moment that differs cannot be told from an accident
_SURE = 8.0  # the step, over the scatter; the errors of a lens can make a ramp of 3
_SUDDEN = 0.6  # the share of the step that lies between two moments
_LEAST_STEP = 2e-4  # radians; about 0.2 px, which an adjustment leaves in its residuals unharmed
_MEDIAN_DEVIATION = 0.6745


class Knock(NamedTuple):
    first: int
    """The place of the first moment after it, among those that were given."""
    turn_deg: float
    shift_mm: float
    """Of the board, as the second lens has it."""


def last_knock(second_from_first: np.ndarray, centres_mm: np.ndarray) -> Knock | None:
    """From the pose (M, 4, 4) between two lenses as each moment shows it, in order of time.

    `centres_mm` (M, 3) is where the board was, in the first one's frame. One view fixes that far better than
    the board's tilt, so it is the measure, with the turn for a knock about the line of sight.
    """
    places = np.einsum("mij,mj->mi", second_from_first[:, :3, :3], centres_mm) + second_from_first[:, :3, 3]
    distance_mm = float(np.median(np.linalg.norm(places, axis=1)))
    turns = Rotation.from_matrix(second_from_first[:, :3, :3])
    for first in range(len(places) - _LEAST_AFTER, _LEAST_BEFORE - 1, -1):
        before = slice(max(first - _WINDOW, 0), first)
        window = slice(before.start, first + _WINDOW)
        usual = _usual_turn(turns[before], centres_mm[before], places[before])
        shifts = places[window] - usual.apply(centres_mm[window])
        offsets = np.hstack([shifts / distance_mm, (turns[window] * usual.inv()).as_rotvec()])
        step = _step(*np.split(offsets, [first - before.start]))
        if step is not None:
            return Knock(
                first,
                float(np.degrees(np.linalg.norm(step[3:]))),
                distance_mm * float(np.linalg.norm(step[:3])),
            )
    return None


def _usual_turn(turns: Rotation, centres: np.ndarray, places: np.ndarray) -> Rotation:
    """The median of the turns, improved by where the boards were as far as those places span space."""
    middle = turns[len(turns) // 2]
    median = Rotation.from_rotvec(np.median((turns * middle.inv()).as_rotvec(), axis=0)) * middle
    shifts = places - median.apply(centres)
    apart = np.linalg.norm(shifts - np.median(shifts, axis=0), axis=1)
    kept = apart <= 3 * np.median(apart)
    sources = centres[kept] - centres[kept].mean(axis=0)
    axes = np.eye(3) * 0.02 * np.linalg.norm(centres[0])  # tilts are known about 50 times worse than places
    targets = np.vstack([places[kept] - places[kept].mean(axis=0), median.apply(axes)])
    return Rotation.align_vectors(targets, np.vstack([sources, axes]))[0]


def _step(before: np.ndarray, after: np.ndarray) -> np.ndarray | None:
    """Between the usual rows of the two, if in some column it is large, sudden and lasting."""
    old, new = (np.median(each, axis=0) for each in (before, after))
    step = new - old
    scatter = np.median(abs(np.vstack([before - old, after - new])), axis=0) / _MEDIAN_DEVIATION
    # Of few moments the scatter may be small by chance, but not in all three axes at once.
    scatter = np.maximum(scatter, np.repeat(np.median(scatter.reshape(2, 3), axis=1), 3))
    large = abs(step) > np.maximum(_SURE * scatter, _LEAST_STEP)
    sudden = (after[0] - before[-1]) * step > _SUDDEN * step**2
    lasting = (np.percentile(abs(after - new), 80, axis=0) < abs(step) / 3) & (
        abs(after[0] - new) < abs(step) / 2
    )
    return step if (large & sudden & lasting).any() else None
