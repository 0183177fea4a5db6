"""A track's summary and its plot, in memory that does not grow."""

from __future__ import annotations

import math

import cv2
import numpy as np
from numpy.typing import ArrayLike

from slpattern.plots import drawing
from slpattern.registration.surfaces.alignment import AXES, checked_tolerances
from slpattern.registration.tracking import TrackedFrame

_BINS = 2048  # then neighbours are merged, each keeping its least and greatest value
_TIME, _BAD, _COLUMNS = 7, 8, 9  # after the six axes and the height
_STRIPS = (
    ("shift, mm", range(3), 0.5),
    ("angle, degrees", range(3, 6), 0.2),
    ("height, mm", range(6, 7), 0.5),
)
"""Title, columns, and the least reach from zero, so that noise does not fill a strip."""
_NAMES = (*AXES, "")
_INKS = ((240, 150, 40), (50, 200, 160), (100, 160, 255))
_GRID, _BAD_BAND = (62, 65, 72), (96, 40, 44)
_STRIP_PX, _LEFT_PX, _RIGHT_PX, _TOP_PX, _BOTTOM_PX = 220, 64, 24, 28, 22
_LEGEND_PX, _DASH_PX = 36, 6
_DOTS_BELOW = 150  # frames


class History:
    """Takes frames in order. The tolerances are only drawn."""

    def __init__(
        self, *, tolerance_mm: ArrayLike | None = None, tolerance_deg: ArrayLike | None = None
    ) -> None:
        self._limits = np.append(checked_tolerances(tolerance_mm, tolerance_deg), np.inf)
        self._lows, self._highs = np.full((2, _BINS, _COLUMNS), np.nan)
        self._frames_per_bin, self._last_time, self._is_timed = 1, -math.inf, True
        self.frames = self.bad = self.beyond = self.unjudged = 0
        """All frames; the bad ones; and the good ones that are beyond a tolerance, or cannot be judged."""

    def add(self, frame: TrackedFrame) -> None:
        if self.frames == _BINS * self._frames_per_bin:
            for ends, pick in ((self._lows, np.fmin), (self._highs, np.fmax)):
                ends[: _BINS // 2], ends[_BINS // 2 :] = pick(ends[::2], ends[1::2]), np.nan
            self._frames_per_bin *= 2
        time = math.nan if frame.time_s is None else frame.time_s
        if time <= self._last_time or (frame and frame.time_s is None):  # photographs, or several videos
            self._is_timed = False
        self._last_time = max(self._last_time, time)
        row = [*frame.alignment.shift_mm, *frame.alignment.angles_deg, frame.height_mm, time, not frame]
        index = self.frames // self._frames_per_bin
        self._lows[index], self._highs[index] = (
            np.fmin(self._lows[index], row),
            np.fmax(self._highs[index], row),
        )
        self.frames += 1
        self.bad += not frame
        self.beyond += frame.within_tolerance is False
        self.unjudged += bool(frame and frame.within_tolerance is None and np.isfinite(self._limits).any())

    def __str__(self) -> str:
        """The track in a sentence or two, as plain text."""
        text = f"{self.frames} frame{'s' * (self.frames != 1)}, {self.bad} bad"
        if np.isfinite(self._limits).any():
            text += f", {self.beyond} beyond tolerance" + f", {self.unjudged} undetermined" * bool(
                self.unjudged
            )
        reach = np.fmax.reduce(np.fmax(-self._lows, self._highs), axis=0)
        largest = [
            f"{np.fmax.reduce(part):.2f}{unit} in {names[np.nanargmax(part)]}"
            for part, names, unit in ((reach[:3], AXES[:3], " mm"), (reach[3:6], AXES[3:], "°"))
            if np.isfinite(part).any()
        ]
        return f"{text}." + f" At most {' and '.join(largest)}." * bool(largest)

    def draw(self) -> np.ndarray:
        """An RGB plot of the shifts, the angles and the height. A bad frame is a red band, and a gap."""
        count = max(-(-self.frames // self._frames_per_bin), 1)
        times, known = np.arange(count) * self._frames_per_bin, np.isfinite(self._lows[:count, _TIME])
        is_timed = self._is_timed and known.any()
        if is_timed:
            times = np.interp(times, times[known], self._lows[:count, _TIME][known])
        strips = [self._strip(times, *strip) for strip in _STRIPS]
        across = "Time in seconds" if is_timed else "Frames"
        return drawing.captioned(np.vstack(strips), f"{across}. Red: bad frames. Dashed: tolerances.")

    def _strip(self, times: np.ndarray, title: str, columns: range, least: float) -> np.ndarray:
        picture = np.full((_STRIP_PX, drawing.SIDE, 3), drawing.BACKGROUND, np.uint8)
        lows, highs = self._lows[: len(times)], self._highs[: len(times)]
        limits = {limit for limit in self._limits[columns] if limit < np.inf}
        shown = [
            *lows[:, columns].ravel(),
            *highs[:, columns].ravel(),
            least,
            -least,
            *limits,
            *(-each for each in limits),
        ]
        span = (times[0], times[-1] if times[-1] > times[0] else times[0] + 1)
        axes = _Axes(picture, span, (1.08 * np.nanmin(shown), 1.08 * np.nanmax(shown)))
        edges = np.concatenate([times[:1], (times[1:] + times[:-1]) / 2, times[-1:]])
        for index in np.flatnonzero(highs[:, _BAD] > 0):
            axes.band(edges[index], edges[index + 1])
        axes.grid(title)
        for limit in limits:
            axes.dashed(limit)
            axes.dashed(-limit)
        for rank, (column, ink) in enumerate(zip(columns, _INKS, strict=False)):
            axes.trace(times, lows[:, column], highs[:, column], ink)
            place = (drawing.SIDE - _RIGHT_PX - _LEGEND_PX * (2.5 - rank), _TOP_PX / 2)
            drawing.label(picture, _NAMES[column], np.array(place), ink)
        return picture


class _Axes:
    def __init__(self, picture: np.ndarray, times: tuple[float, float], values: tuple[float, float]) -> None:
        self._picture, self._times, self._values = picture, times, values
        self._across, self._down = (
            (_LEFT_PX, picture.shape[1] - _RIGHT_PX),
            (picture.shape[0] - _BOTTOM_PX, _TOP_PX),
        )

    def places(self, times: ArrayLike, values: ArrayLike) -> np.ndarray:
        x, y = np.interp(times, self._times, self._across), np.interp(values, self._values, self._down)  # type: ignore[arg-type]
        return np.column_stack(np.broadcast_arrays(np.atleast_1d(x), np.atleast_1d(y)))

    def band(self, start: float, end: float) -> None:
        corners = np.rint(self.places([start, end], self._values)).astype(int).tolist()
        cv2.rectangle(self._picture, corners[0], corners[1], _BAD_BAND, cv2.FILLED)

    def grid(self, title: str) -> None:
        for value in _ticks(*self._values, 5):
            start, end = self.places(self._times, value).round()
            drawing.strokes(self._picture, start[None], end[None], _GRID)
            drawing.label(self._picture, f"{value:zg}", start - (_LEFT_PX / 2, 0), drawing.INK)
        for time in _ticks(*self._times, 10):
            start, end = self.places(time, self._values).round()
            drawing.strokes(self._picture, start[None], end[None], _GRID)
            drawing.label(self._picture, f"{time:zg}", np.add(start, (0, _BOTTOM_PX / 2)), drawing.INK)
        drawing.label(self._picture, title, np.array([np.mean(self._across), _TOP_PX / 2]), drawing.INK)

    def dashed(self, value: float) -> None:
        starts = self.places(np.linspace(*self._times, drawing.SIDE // (2 * _DASH_PX))[:-1], value).round()
        drawing.strokes(self._picture, starts, np.add(starts, (_DASH_PX - 1, 0)), drawing.INK)

    def trace(
        self, times: np.ndarray, lows: np.ndarray, highs: np.ndarray, ink: tuple[int, int, int]
    ) -> None:
        known = np.isfinite(lows)
        middles, joined = self.places(times, (lows + highs) / 2), known[1:] & known[:-1]
        drawing.strokes(self._picture, middles[:-1][joined], middles[1:][joined], ink)
        drawing.strokes(self._picture, self.places(times, lows)[known], self.places(times, highs)[known], ink)
        if len(times) < _DOTS_BELOW:
            drawing.dots(self._picture, middles[known], ink, radius=2)


def _ticks(low: float, high: float, most: int) -> np.ndarray:
    steps = np.array([1, 2, 5, 10]) * 10.0 ** math.floor(math.log10((high - low) / most))
    step = steps[steps * most >= (high - low) * (1 - 1e-9)][0]
    return np.arange(math.ceil(low / step), math.floor(high / step) + 1) * step
