"""Taking the print out of a frame, to leave the light that falls on it.

A pixel is reflectance times light. The frame with the projector off has the same reflectance in even light,
so the quotient of the two shows the projected pattern alone, on ink, paper and blank board alike.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.optimize import minimize_scalar

from slpattern.decode.detect.image import as_grey
from slpattern.decode.detection import Detection
from slpattern.pattern.chessboards import Chessboard

_MOST_PROBES = 3000
_NEAR_CORNERS = (0.08, 0.92)  # along a square's diagonal: clear of the blur, and mostly of a marker
_INK_AND_PAPER = (10, 90)  # percentiles of the probes' levels
# The level that stands for no light, in shares of the paper's: sRGB puts it below zero, and flare above.
_LOWEST_BLACK = -0.5
_NEAREST_BLACK = 0.9  # of the way from there to the ink's level
_DARKEST = 0.4  # of the ink's level; what is darker is noise, and is not amplified further
_HIGHLIGHTS, _HEADROOM = 99.5, 1.5  # a percentile, and the multiple of it above which a quotient is a glint
_NEARLY = 0.995  # JPEG makes a clipped area ripple by a level
_CLIPPED_SHARE = 0.1  # of the paper, of which the projector's white lights about a half


@dataclass(frozen=True, eq=False)
class Probes:
    """Pixels of one view at which the print is known: inside cells, and on marks or near corners."""

    x: np.ndarray
    y: np.ndarray
    white: np.ndarray
    cell: np.ndarray
    """Whether a probe stands for a whole cell. The others tell a print that has moved by a little."""

    @classmethod
    def of(cls, found: Detection, off: np.ndarray) -> Probes:
        """From the print's corners in the frame with the projector off."""
        grid = np.full((found.pattern.rows + 1, found.pattern.cols + 1, 2), np.nan)
        u, v = np.rint(found.pattern_points).astype(int).T
        grid[v, u] = found.image_points
        start = grid[:-1, :-1]
        places = (start + np.stack([grid[1:, 1:], grid[:-1, 1:], grid[1:, :-1]])) / 2
        if isinstance(found.pattern, Chessboard):  # it has no marks, so two places near corners stand in
            places[1:] = start + np.reshape(_NEAR_CORNERS, (2, 1, 1, 1)) * (grid[1:, 1:] - start)
        seen = np.argwhere(np.isfinite(places[..., 0]))
        chosen = tuple(np.random.default_rng(0).permutation(seen)[:_MOST_PROBES].T)
        x, y = np.rint(places[chosen]).astype(int).clip(0, np.subtract(found.image_size, 1)).T
        if isinstance(found.pattern, Chessboard):  # either colour may come first, and markers have both
            levels = _grey(off[y, x][None])[0]
            white = levels > np.mean(np.percentile(levels, _INK_AND_PAPER))
        else:
            symbols = found.pattern.symbols
            white = (
                np.stack([np.indices(symbols.shape).sum(axis=0) % 2, symbols & 1, symbols >> 1])[chosen] > 0
            )
        return cls(x, y, white, chosen[0] == 0)

    def likeness(self, image: np.ndarray) -> float:
        """The correlation of an image with the print: that of its cells or its marks, whichever is less."""
        values = _grey(image[self.y, self.x][None])[0]
        return min(_correlation(values[kind], self.white[kind]) for kind in (self.cell, ~self.cell))


def illumination(off: np.ndarray, on: np.ndarray, probes: Probes) -> np.ndarray:
    """A float image of the light in `on`. Under a power law of any exponent, the print divides out."""
    dark = _grey(off)
    lit = _grey(on)
    x, y, white = probes.x[probes.cell], probes.y[probes.cell], probes.white[probes.cell]
    black = _black_level(dark[y, x], lit[y, x], white)
    floor = _DARKEST * (np.median(dark[y, x][~white]) - black)
    quotient = np.maximum(lit - black, floor) / np.maximum(dark - black, floor)
    return np.minimum(quotient, _HEADROOM * np.percentile(quotient, _HIGHLIGHTS), dtype=np.float32)


def clips(on: np.ndarray, probes: Probes) -> bool:
    """Whether much of the lit paper is at the image's greatest value. The print then does not divide out."""
    lit = as_grey(on)
    paper = lit[probes.y, probes.x][probes.cell & probes.white]
    return bool((paper >= _NEARLY * lit.max()).mean() > _CLIPPED_SHARE)


def _black_level(dark: np.ndarray, lit: np.ndarray, white: np.ndarray) -> float:
    """The level that, taken from both frames, makes the quotient the same on ink as on paper."""
    ink = np.median(dark[~white])
    paper = np.median(dark[white])
    lowest = _LOWEST_BLACK * paper

    def imprint(black: float) -> float:
        quotient = np.log(np.maximum(lit - black, 1e-6 * paper) / np.maximum(dark - black, 1e-6 * paper))
        return (quotient[white].mean() - quotient[~white].mean()) ** 2

    return float(minimize_scalar(imprint, bounds=(lowest, lowest + _NEAREST_BLACK * (ink - lowest))).x)


def _grey(image: np.ndarray) -> np.ndarray:
    return as_grey(image).astype(np.float32)


def _correlation(values: np.ndarray, white: np.ndarray) -> float:
    if len(values) < 2 or not (values.std() and white.std()):
        return 0.0
    return float(np.corrcoef(values, white)[0, 1])
