"""A track's summary and the numbers for its chart, in memory that does not grow."""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import ArrayLike

from slpattern.plots.motion import draw_motion
from slpattern.registration.surfaces.alignment import AXES, checked_tolerances
from slpattern.registration.tracking import TrackedFrame

_BINS = 2048  # then neighbours are merged, each keeping its least and greatest value
_TIME, _BAD, _COLUMNS = 7, 8, 9  # after the six axes and the height


class History:
    """Takes frames in order. The tolerances are only drawn."""

    def __init__(
        self, *, tolerance_mm: ArrayLike | None = None, tolerance_deg: ArrayLike | None = None
    ) -> None:
        self._limits = checked_tolerances(tolerance_mm, tolerance_deg)
        self._has_limits = bool(np.isfinite(self._limits).any())
        self._lows, self._highs = np.full((2, _BINS, _COLUMNS), np.nan)
        self._frames_per_bin = 1
        self._last_time = -math.inf
        self._is_timed = True
        self.frames = self.bad = self.beyond = self.unjudged = 0
        """All frames; the bad ones; and the good ones that are beyond a tolerance, or cannot be judged."""

    def add(self, frame: TrackedFrame) -> None:
        if self.frames == _BINS * self._frames_per_bin:
            self._merge_bins()
        time = math.nan if frame.time_s is None else frame.time_s
        if time <= self._last_time or (frame and frame.time_s is None):  # several videos, or photographs
            self._is_timed = False
        self._last_time = max(self._last_time, time)
        row = [*frame.alignment.shift_mm, *frame.alignment.angles_deg, frame.height_mm, time, not frame]
        index = self.frames // self._frames_per_bin
        self._lows[index] = np.fmin(self._lows[index], row)
        self._highs[index] = np.fmax(self._highs[index], row)
        self.frames += 1
        if not frame:
            self.bad += 1
        elif frame.within_tolerance is False:
            self.beyond += 1
        elif frame.within_tolerance is None and self._has_limits:
            self.unjudged += 1

    def __str__(self) -> str:
        """The track in a sentence or two, as plain text."""
        counts = ["1 frame" if self.frames == 1 else f"{self.frames} frames", f"{self.bad} bad"]
        if self._has_limits:
            counts.append(f"{self.beyond} beyond tolerance")
        if self.unjudged:
            counts.append(f"{self.unjudged} undetermined")
        text = f"{', '.join(counts)}."
        reach = np.fmax.reduce(np.fmax(-self._lows, self._highs), axis=0)
        largest = [
            f"{np.nanmax(reach[axes]):.2f}{unit} in {AXES[axes][np.nanargmax(reach[axes])]}"
            for axes, unit in ((slice(0, 3), " mm"), (slice(3, 6), "°"))
            if np.isfinite(reach[axes]).any()
        ]
        return f"{text} At most {' and '.join(largest)}." if largest else text

    def draw(self) -> np.ndarray:
        """An RGB chart of the shifts, the angles and the height. A bad frame is a red band, and a gap."""
        count = math.ceil(self.frames / self._frames_per_bin)
        lows = self._lows[:count]
        highs = self._highs[:count]
        times = np.arange(count) * self._frames_per_bin
        has_time = np.isfinite(lows[:, _TIME])
        timed = self._is_timed and bool(has_time.any())
        if timed:
            times = np.interp(times, times[has_time], lows[has_time, _TIME])
        return draw_motion(
            times, lows[:, :_TIME], highs[:, :_TIME], bad=highs[:, _BAD] > 0, limits=self._limits, timed=timed
        )

    def _merge_bins(self) -> None:
        for ends, pick in ((self._lows, np.fmin), (self._highs, np.fmax)):
            ends[: _BINS // 2] = pick(ends[::2], ends[1::2])
            ends[_BINS // 2 :] = np.nan
        self._frames_per_bin *= 2
