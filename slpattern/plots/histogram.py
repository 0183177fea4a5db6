"""How the signed distances between two surfaces are distributed."""

from __future__ import annotations

import cv2
import numpy as np

from slpattern.plots import drawing
from slpattern.plots.distances import distance_colours

_BINS = 41  # odd, so that one is centred on zero
_MARGIN_PX, _TOP_PX, _BOTTOM_PX = 36, 34, 26
_LEAST_PLOT_PX = 2 * _BINS


def draw_histogram(distances: np.ndarray, limit_mm: float, size_px: tuple[int, int]) -> np.ndarray:
    """An RGB chart with a caption below it, in the colours of the map.

    The outermost bars also count what is beyond ±`limit_mm`. NaN is left out.
    """
    width, height = (max(side, _LEAST_PLOT_PX + 2 * _MARGIN_PX) for side in size_px)
    picture = np.full((height, width, 3), drawing.BACKGROUND, np.uint8)
    known = distances[np.isfinite(distances)]
    if not len(known):
        return drawing.captioned(picture, "No point is compared.")
    counts, edges = np.histogram(known.clip(-limit_mm, limit_mm), _BINS, (-limit_mm, limit_mm))
    foot = height - _BOTTOM_PX
    sides = np.linspace(_MARGIN_PX, width - _MARGIN_PX, _BINS + 1).round().astype(int).tolist()
    heights = np.ceil(counts / counts.max() * (foot - _TOP_PX)).astype(int).tolist()
    colours = distance_colours((edges[:-1] + edges[1:]) / 2, limit_mm).tolist()
    for n in np.flatnonzero(counts):
        cv2.rectangle(
            picture, (sides[n], foot - heights[n]), (sides[n + 1] - 2, foot - 1), colours[n], cv2.FILLED
        )
    picture[foot, sides[0] : sides[-1]] = drawing.INK
    for share in np.linspace(-1, 1, 5):
        x = round(np.interp(share, (-1, 1), (sides[0], sides[-1])))
        picture[foot : foot + _BOTTOM_PX // 6, x] = drawing.INK
        drawing.label(picture, f"{share * limit_mm:zg}", np.array([x, foot + 0.6 * _BOTTOM_PX]), drawing.INK)
    title = f"Difference, mm. Tallest bar: {counts.max() / len(known):.0%}"
    drawing.label(picture, title, np.array([width, _TOP_PX]) / 2, drawing.INK)
    beyond = np.mean(abs(known) > limit_mm)
    return drawing.captioned(
        picture, f"95% within {np.percentile(abs(known), 95):.2f} mm; {beyond:.1%} beyond the ends."
    )
