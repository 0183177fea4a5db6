"""What is wrong with a home-made board: it is not quite flat, and not quite as drawn."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from slpattern.simulate.surface import Hit

_RIPPLE_WAVES = (1.1, 1.7)  # across the board and down it
_BAND_MM = 47.0  # one turn of a feed roller
_STEPS = 2  # each leaves about a fiftieth of the last one's error


@dataclass(frozen=True, kw_only=True)
class Flaws:
    """Heights are into the paper, and go on over the margin."""

    bow_mm: float = 0.0
    """From the middle to the left and right edges."""
    twist_mm: float = 0.0
    """From one pair of opposite corners to the other."""
    ripple_mm: float = 0.0
    """The height of waves, as damp glue makes them."""
    stretch: float = 0.0
    """By what share the print is longer down than it should be, and so much shorter across."""
    banding_mm: float = 0.0
    """How far the rows slip as the paper is fed."""

    @classmethod
    def home_made(cls) -> Flaws:
        """An office print, glued to card."""
        return cls(bow_mm=0.8, twist_mm=0.4, ripple_mm=0.1, stretch=0.001, banding_mm=0.03)


def flawed_points(flaws: Flaws, size_mm: tuple[float, float], flat_mm: np.ndarray) -> np.ndarray:
    """(N, 3) where (N, 2) points of the drawing end up."""
    x, y = flat_mm[:, 0] * (1 - flaws.stretch), _fed(flaws, flat_mm[:, 1])
    return np.column_stack([x, y, _height(flaws, size_mm, x, y)])


def meet_flawed(
    flaws: Flaws, size_mm: tuple[float, float], origin: np.ndarray, rays: np.ndarray, flat: Hit
) -> Hit:
    """From the hit on a flat board, for the rays that are near it."""
    near = np.isfinite(flat.reach)
    (dx, dy, dz), x, y = rays[:, near], flat.x_mm[near], flat.y_mm[near]
    for _ in range(_STEPS):
        reach = (_height(flaws, size_mm, x, y) - origin[2]) / dz
        x, y = origin[0] + reach * dx, origin[1] + reach * dy
    drawn = y / (1 + flaws.stretch)
    flat.reach[near], flat.x_mm[near], flat.y_mm[near] = (
        reach,
        x / (1 - flaws.stretch),
        drawn + y - _fed(flaws, drawn),
    )
    return flat


def _fed(flaws: Flaws, y: np.ndarray) -> np.ndarray:
    return y * (1 + flaws.stretch) + flaws.banding_mm * np.sin(y * (math.tau / _BAND_MM))


def _height(flaws: Flaws, size_mm: tuple[float, float], x: np.ndarray, y: np.ndarray) -> np.ndarray:
    a, b = x * (2 / size_mm[0]) - 1, y * (2 / size_mm[1]) - 1
    waves = np.sin(math.pi * _RIPPLE_WAVES[0] * a + 1) * np.cos(math.pi * _RIPPLE_WAVES[1] * b + 1)
    return a * (flaws.bow_mm * a + flaws.twist_mm / 2 * b) + flaws.ripple_mm * waves
