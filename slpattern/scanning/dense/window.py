"""The disc of pixels over which a facet is matched."""

from __future__ import annotations

from functools import cache
from typing import NamedTuple

import numpy as np

from slpattern.compute.kernels import Floats2D, Indices2D

_RADIUS_CELLS = 0.65  # it nearly always holds a corner
_LEAST_RADIUS, _MOST_RADIUS = 5, 9
_NARROW = 0.75  # fits on a round finger of two cells
MOST_SAMPLES = 4 * (_MOST_RADIUS + 1) ** 2


class Window(NamedTuple):
    offsets: Floats2D
    """(x, y) from the centre: first of its pixels, which are a multiple of 4, and then of those around."""
    pixels: Indices2D
    """The same, from the pixel at the centre's upper left."""
    beside: Indices2D
    """For each of its pixels, the rows of `offsets` to the left, to the right, above and below."""
    radius: int


def window_for(cell: float, *, narrow: bool = False) -> Window:
    """For cells of this many pixels."""
    radius = min(max(round(_RADIUS_CELLS * cell), _LEAST_RADIUS), _MOST_RADIUS)
    return _window(round(_NARROW * radius) if narrow else radius)


@cache
def _window(radius: int) -> Window:
    side = np.arange(-radius - 1, radius + 1) + 0.5
    places = (side + 1j * side[:, None]).ravel()
    inside = places[abs(places) < radius]
    around = inside[:, None] + [-1, 1, -1j, 1j]
    samples = np.append(inside, np.setdiff1d(around, inside))
    beside = (around[..., None] == samples).argmax(axis=2)
    offsets = np.column_stack([samples.real, samples.imag])
    return Window(
        offsets.astype(np.float32), (offsets + 0.5).astype(np.int32), beside.astype(np.int32), radius
    )
