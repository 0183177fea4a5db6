"""The chart of a tracked subject: its shifts, its angles and its height over time, one above the other."""

from __future__ import annotations

import math
from typing import NamedTuple

import cv2
import numpy as np
from numpy.typing import ArrayLike

from slpattern.plots import drawing

LEFT_PX, RIGHT_PX = 64, 24
"""The margins beside the axis of time."""
SIZE_PX = (drawing.SIDE, 660)


class _Strip(NamedTuple):
    title: str
    columns: slice
    names: tuple[str, ...]
    least_reach: float
    """From zero, so that noise does not fill the strip."""


_STRIPS = (
    _Strip("Shift, mm", slice(0, 3), ("x", "y", "z"), 0.5),
    _Strip("Angle, degrees", slice(3, 6), ("rx", "ry", "rz"), 0.2),
    _Strip("Height, mm", slice(6, 7), ("",), 0.5),
)
_INKS = ((240, 150, 40), (50, 200, 160), (100, 160, 255))
_GRID, _BAD_BAND = (62, 65, 72), (96, 40, 44)
_TOP_PX, _BOTTOM_PX = 28, 22
_LEAST_PLOT_PX = 20
_LEGEND_PX, _DASH_PX = 36, 6
_TIME_TICK_PX, _VALUE_TICK_PX = 85, 32
_DOT_GAP_PX = 6  # frames that are farther apart get a dot each
_HEADROOM = 1.08


class _Series(NamedTuple):
    times: np.ndarray
    lows: np.ndarray
    highs: np.ndarray
    bad: np.ndarray


def draw_motion(
    times: np.ndarray,
    lows: np.ndarray,
    highs: np.ndarray | None = None,
    *,
    bad: np.ndarray,
    limits: np.ndarray,
    span: tuple[float, float] | None = None,
    size_px: tuple[int, int] = SIZE_PX,
    timed: bool = True,
) -> np.ndarray:
    """An RGB chart of about `size_px`, with a caption below it.

    `times` (N,) rise, in seconds if `timed` and else in frames. `lows` (N, 7) holds the six axes and the
    height, or NaN; with `highs`, each row is a range. A row that is `bad` is a red band. `limits` (6,) are
    the tolerances, infinite for none. `span` is the range of time to show, by default all. However many rows
    there are, one spike and one bad frame still show.
    """
    if span is None:
        span = (times[0], times[-1]) if len(times) else (0, 1)
    if span[1] <= span[0]:
        span = (span[0], span[0] + 1)
    width = max(size_px[0], LEFT_PX + _LEAST_PLOT_PX + RIGHT_PX)
    height = max(size_px[1] // len(_STRIPS), _TOP_PX + _LEAST_PLOT_PX + _BOTTOM_PX)
    series = _Series(times, lows, lows if highs is None else highs, bad)
    series = _by_pixel(series, span, width - LEFT_PX - RIGHT_PX)
    limits = np.append(limits, np.inf)
    strips = [_draw_strip(strip, series, limits[strip.columns], span, (width, height)) for strip in _STRIPS]
    across = "Time in seconds" if timed else "Frames"
    return drawing.captioned(np.vstack(strips), f"{across}. Red: bad frames. Dashed: tolerances.")


def _by_pixel(series: _Series, span: tuple[float, float], pixels: int) -> _Series:
    """The rows within the span; those that fall on one column of pixels become one."""
    first = np.searchsorted(series.times, span[0], side="left")
    last = np.searchsorted(series.times, span[1], side="right")
    times, lows, highs, bad = (each[first:last] for each in series)
    if len(times) <= pixels:
        return _Series(times, lows, highs, bad)
    columns = np.floor((times - span[0]) * (pixels / (span[1] - span[0])))
    starts = np.flatnonzero(np.diff(columns, prepend=-1))
    return _Series(
        times[starts],
        np.fmin.reduceat(lows, starts),
        np.fmax.reduceat(highs, starts),
        np.logical_or.reduceat(bad, starts),
    )


def _draw_strip(
    strip: _Strip, series: _Series, limits: np.ndarray, span: tuple[float, float], size: tuple[int, int]
) -> np.ndarray:
    picture = np.full((size[1], size[0], 3), drawing.BACKGROUND, np.uint8)
    lows = series.lows[:, strip.columns]
    highs = series.highs[:, strip.columns]
    limits = np.unique(limits[np.isfinite(limits)])
    reach = limits.max(initial=strip.least_reach)
    lowest = np.fmin.reduce(lows.ravel(), initial=-reach)
    highest = np.fmax.reduce(highs.ravel(), initial=reach)
    axes = _Axes(picture, span, (_HEADROOM * lowest, _HEADROOM * highest))
    axes.draw_bands(series.times, series.bad)
    axes.draw_grid(strip.title)
    for limit in np.append(limits, -limits):
        axes.draw_dashes(limit)
    for column, (name, ink) in enumerate(zip(strip.names, _INKS, strict=False)):
        axes.draw_curve(series.times, lows[:, column], highs[:, column], ink)
        place = (size[0] - RIGHT_PX - _LEGEND_PX * (2.5 - column), _TOP_PX / 2)
        drawing.label(picture, name, np.array(place), ink)
    return picture


class _Axes:
    def __init__(self, picture: np.ndarray, times: tuple[float, float], values: tuple[float, float]) -> None:
        self._picture = picture
        self._times = times
        self._values = values
        self._across = (LEFT_PX, picture.shape[1] - RIGHT_PX)
        self._down = (picture.shape[0] - _BOTTOM_PX, _TOP_PX)
        self._width = self._across[1] - self._across[0]

    def draw_bands(self, times: np.ndarray, chosen: np.ndarray) -> None:
        edges = np.concatenate([times[:1], (times[1:] + times[:-1]) / 2, times[-1:]])
        runs = np.flatnonzero(np.diff(chosen, prepend=False, append=False)).reshape(-1, 2)
        for run in runs:
            corners = np.rint(self._places(edges[run], self._values)).astype(int).tolist()
            cv2.rectangle(self._picture, corners[0], corners[1], _BAD_BAND, cv2.FILLED)

    def draw_grid(self, title: str) -> None:
        for value in _ticks(*self._values, (self._down[0] - self._down[1]) / _VALUE_TICK_PX):
            start, end = self._places(self._times, value).round()
            drawing.strokes(self._picture, start[None], end[None], _GRID)
            drawing.label(self._picture, f"{value:zg}", start - (LEFT_PX / 2, 0), drawing.INK)
        for time in _ticks(*self._times, self._width / _TIME_TICK_PX):
            start, end = self._places(time, self._values).round()
            drawing.strokes(self._picture, start[None], end[None], _GRID)
            drawing.label(self._picture, f"{time:zg}", np.add(start, (0, _BOTTOM_PX / 2)), drawing.INK)
        drawing.label(self._picture, title, np.array([np.mean(self._across), _TOP_PX / 2]), drawing.INK)

    def draw_dashes(self, value: float) -> None:
        row = round(self._places(self._times[0], value)[0, 1])
        columns = np.arange(*self._across)
        self._picture[row, columns[columns // _DASH_PX % 2 == 0]] = drawing.INK

    def draw_curve(
        self, times: np.ndarray, lows: np.ndarray, highs: np.ndarray, ink: tuple[int, int, int]
    ) -> None:
        known = np.isfinite(lows)
        middles = self._places(times, (lows + highs) / 2)
        joined = known[1:] & known[:-1]
        drawing.strokes(self._picture, middles[:-1][joined], middles[1:][joined], ink)
        bottoms = self._places(times, lows)[known]
        drawing.strokes(self._picture, bottoms, self._places(times, highs)[known], ink)
        if len(times) * _DOT_GAP_PX < self._width:
            drawing.dots(self._picture, middles[known], ink, radius=2)

    def _places(self, times: ArrayLike, values: ArrayLike) -> np.ndarray:
        x = np.interp(np.atleast_1d(times), self._times, self._across)
        y = np.interp(np.atleast_1d(values), self._values, self._down)
        return np.column_stack(np.broadcast_arrays(x, y))


def _ticks(low: float, high: float, most: float) -> np.ndarray:
    """Round numbers, with about `most` steps between them at most."""
    least_step = (high - low) / max(most, 2)
    steps = np.array([1, 2, 5, 10]) * 10.0 ** math.floor(math.log10(least_step))
    step = steps[steps >= least_step * (1 - 1e-9)][0]
    return np.arange(math.ceil(low / step), math.floor(high / step) + 1) * step
