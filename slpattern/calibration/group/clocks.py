"""How two cameras' times stand to each other, from the board's motion alone.

How far the board moves and tilts between two times is the same for any camera, wherever that stands and
whichever side of the board it sees. So the clocks are matched before anything else is known.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy.optimize import minimize, minimize_scalar

from slpattern.calibration.group.tracks import Track

MATCHING = 0.12
"""The mismatch of two cameras that saw one motion. Poor lenses leave 0.03, and other motions over 0.3."""

_MOST_FRAMES = 90  # out of step: three seconds of video
_USUAL_RATES = (5, 7.5, 10, 12, 15, 20, 24, 25, 30, 50, 60, 100, 120)  # frames a second
_MOST_RATIO = 5.0
_SAMPLES = 48
_LEAST_SHARED = 5  # moments, to believe an offset
_LEAST_OVERLAP = 0.25  # of the most moments that any offset shares
_BETTER = 3.0  # how many times better another offset or rate must fit
_USUAL = 0.7  # the share of the differences that counts, since a few moments may be bad
_LEAST_DRIFT = 0.2  # frames over the recording; less is left to the adjustment


class Clock(NamedTuple):
    """What one camera shows at the time t, the other shows at `rate` · t + `offset`."""

    rate: float = 1.0
    offset: float = 0.0

    def __call__(self, times: np.ndarray) -> np.ndarray:
        return self.rate * times + self.offset

    def after(self, first: Clock) -> Clock:
        return Clock(self.rate * first.rate, self.rate * first.offset + self.offset)


def match_clocks(first: Track, second: Track, size_mm: float) -> tuple[Clock, float]:
    """The clock that fits best, and its mismatch: NaN if too few moments are shared to say."""
    motion = _Motion(first, second, size_mm)
    filmed = first.is_video and second.is_video
    clock = motion.best_offset(1.0, filmed)
    if filmed and not motion.mismatch(clock) < MATCHING / _BETTER:
        ratios = {
            round(a / b, 6)
            for a in _USUAL_RATES
            for b in _USUAL_RATES
            if 1 / _MOST_RATIO <= a / b <= _MOST_RATIO
        }
        other = min((motion.best_offset(rate, filmed) for rate in sorted(ratios)), key=motion.cost)
        if _BETTER * motion.cost(other) < min(motion.cost(clock), _BETTER * MATCHING):
            clock = other
    if filmed:
        clock = motion.with_drift(clock)
    return clock, motion.mismatch(clock)


class _Motion:
    def __init__(self, first: Track, second: Track, size_mm: float) -> None:
        self._first = first
        self._second = second
        self._size_mm = size_mm

    def mismatch(self, clock: Clock) -> float:
        return float(self._compare(clock.rate, np.array([clock.offset]))[0][0])

    def cost(self, clock: Clock) -> float:
        return float(np.nan_to_num(self.mismatch(clock), nan=1e9))

    def best_offset(self, rate: float, filmed: bool) -> Clock:
        """No offset, unless one fits clearly better. Between videos it may be a share of a frame."""
        offsets = np.arange(-_MOST_FRAMES, _MOST_FRAMES + 1.0)
        mismatches, shared = self._compare(rate, offsets)
        mismatches = np.where(
            shared >= _LEAST_OVERLAP * shared.max(), np.nan_to_num(mismatches, nan=1e9), 1e9
        )
        near, far = (Clock(rate, offset) for offset in (0.0, offsets[mismatches.argmin()]))
        if filmed:
            near, far = self._refined(near), self._refined(far)
        is_better = _BETTER * self.cost(far) < self.cost(near) and self.cost(far) < MATCHING
        return (
            far
            if is_better or (filmed and abs(far.offset) < 2 and self.cost(far) < self.cost(near))
            else near
        )

    def with_drift(self, clock: Clock) -> Clock:
        """Webcams do not keep their stated rate."""
        middle = self._first.times.mean()
        half = np.ptp(self._first.times) / 2

        def changed(by: np.ndarray) -> Clock:
            return Clock(clock.rate + by[1] / half, clock.offset + by[0] - by[1] * middle / half)

        start = np.array([(0, 0), (0.3, 0), (0, 0.3)])
        options = {"initial_simplex": start, "xatol": 0.01, "fatol": 1.0}
        by = minimize(lambda by: self.cost(changed(by)), start[0], method="Nelder-Mead", options=options).x
        return (
            changed(by)
            if abs(by[1]) > _LEAST_DRIFT and 2 * self.cost(changed(by)) < self.cost(clock)
            else clock
        )

    def _refined(self, clock: Clock) -> Clock:
        found = minimize_scalar(
            lambda offset: self.cost(Clock(clock.rate, offset)),
            bounds=(clock.offset - 1, clock.offset + 1),
            options={"xatol": 0.003},
        )
        return Clock(clock.rate, float(found.x)) if found.fun < self.cost(clock) else clock

    def _compare(self, rate: float, offsets: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """For each offset, by what share the two cameras' distances differ, and how many
        frames they share.
        """
        first, second = self._first, self._second
        times = rate * first.times + offsets[:, None]
        seen = abs(times - second.times[second.nearest(times)]) <= second.period / 2
        shared = seen.sum(axis=1)
        count = min(_SAMPLES, len(first.times))
        ranks = (np.arange(count) * np.maximum(shared, count)[:, None]) // count
        chosen = np.take_along_axis(np.argsort(~seen, axis=1, kind="stable"), ranks, axis=1)
        known = np.minimum(shared, count).clip(1)[:, None]
        partners = [(np.arange(count) + step) % known for step in (known // 7 + 1, known // 3 + 1)]
        ours = self._distances(first.poses[chosen], partners)
        theirs = self._distances(second.at(np.take_along_axis(times, chosen, axis=1)), partners)
        differences = np.sort((ours - theirs) ** 2, axis=2)  # NaN comes last
        valid = np.isfinite(differences).sum(axis=2, keepdims=True)
        counted = np.arange(count) < _USUAL * valid
        spread = np.where(np.isfinite(theirs), ours**2, 0).sum(axis=(0, 2)) * _USUAL
        with np.errstate(invalid="ignore", divide="ignore"):
            mismatches = np.sqrt(np.where(counted, differences, 0).sum(axis=(0, 2)) / spread)
        return np.where(valid.mean(axis=(0, 2)) >= _LEAST_SHARED, mismatches, np.nan), shared

    def _distances(self, poses: np.ndarray, partners: list[np.ndarray]) -> np.ndarray:
        """Between each pose's middle and its partners', and between their normals, in millimetres."""
        vectors = poses[..., :3, 3], poses[..., :3, 2] * self._size_mm
        return np.array(
            [
                np.linalg.norm(each - np.take_along_axis(each, partner[..., None], axis=1), axis=2)
                for each in vectors
                for partner in partners
            ]
        )
