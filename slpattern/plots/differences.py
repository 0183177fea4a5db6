"""The difference between two projections of one lens, as a map."""

from __future__ import annotations

import numpy as np

from slpattern.plots import drawing
from slpattern.plots.calibration import enlarged
from slpattern.plots.colours import heat

_HOTTEST = 98  # a percentile: a model's last corner must not set the scale
_LEAST_SCALE_PX = 0.5  # so that two calibrations that agree look so
_STROKES = 20  # along each side


def draw_difference(shifts_px: np.ndarray, size: tuple[int, int], name: str) -> np.ndarray:
    """`shifts_px` is (rows, cols, 2) from corner to corner of the image, and NaN where there is none."""
    lengths = np.linalg.norm(shifts_px, axis=2)
    known = np.isfinite(lengths)
    high = max(float(np.percentile(lengths[known], _HOTTEST)) if known.any() else 0, _LEAST_SCALE_PX)
    shares = enlarged(lengths, drawing.shape_for(size)) / high
    picture = heat(np.nan_to_num(shares))
    picture[np.isnan(shares)] = drawing.BACKGROUND
    every = max(len(lengths) // _STROKES, 1)
    some = (slice(every // 2, None, every),) * 2
    places = np.indices(lengths.shape[::-1]).T / np.subtract(lengths.shape[::-1], 1) * picture.shape[1::-1]
    starts = places[some][known[some]]
    steps = (shifts_px / np.maximum(lengths, high)[..., None])[some][known[some]]
    drawing.dots(picture, starts, drawing.BACKGROUND, radius=1.5)
    drawing.strokes(picture, starts, starts + steps * min(picture.shape[:2]) / _STROKES, drawing.BACKGROUND)
    picture = drawing.with_colour_bar(picture, 0, high, "px")
    return drawing.captioned(
        picture, f"{name}: where the calibration puts each pixel, without a turn of the whole."
    )
