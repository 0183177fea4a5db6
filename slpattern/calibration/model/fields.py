"""Smooth functions over a grid.

A field is a sum of them, and each band of frequency has a prior of its own.
"""

from __future__ import annotations

import numpy as np

from slpattern.compute.grid import Grid

_POLYNOMIALS = 5  # the lowest orders, with which a bow is one term; cosines go on from there
_BAND_EDGES = (3.2, 4.6, 7.0, 11.0, 17.0)  # half waves along the longer side
_LEAST_STRIPE = 4.6  # from here on, a function of one axis alone is a printer's banding


def bands(
    grid: Grid, most: int, *, within: Grid | None = None, stripes: bool = False
) -> dict[str, np.ndarray]:
    """At most so many functions (nodes, ·) by band, of a root mean square of 1, and none of them a plane.

    They are orthogonal over the nodes `within` another grid's bounds, and keep their last value outside it.
    With as many functions as nodes, each node is free.
    """
    bounds = within or grid
    across, down = (
        _one_axis(np.linspace(grid.first[k], grid.last[k], grid.counts[k]), bounds.first[k], bounds.last[k])
        for k in range(2)
    )
    j, i = np.indices((down.shape[1], across.shape[1])).reshape(2, -1)
    sides = np.subtract(bounds.last, bounds.first)
    frequency = np.hypot(i / sides[0], j / sides[1]) * sides.max()
    is_stripe = stripes & (i * j == 0) & (frequency > _LEAST_STRIPE) & (i + j > 2)
    names = np.char.add("band ", (np.searchsorted(_BAND_EDGES, frequency) + 1).astype(str)).astype(object)
    names[i + j == 2] = "bow"
    names[is_stripe] = np.where(j == 0, "columns", "rows")[is_stripe]
    order = np.argsort(
        np.where(i + j == 2, 0, np.where(is_stripe, np.sqrt(frequency), frequency)), kind="stable"
    )
    chosen = order[(i + j)[order] > 1][:most]
    functions = (down[:, None, j[chosen]] * across[:, i[chosen]]).reshape(grid.size, -1)
    return {name: functions[:, names[chosen] == name] for name in dict.fromkeys(names[chosen])}


def _one_axis(places: np.ndarray, first: float, last: float) -> np.ndarray:
    inside = np.flatnonzero((places >= first - 1e-9) & (places <= last + 1e-9))
    count = max(len(inside), 1)
    order = np.arange(count)
    middles = (np.arange(count)[:, None] + 0.5) / count
    raw = np.where(order < _POLYNOMIALS, (2 * middles - 1) ** order, np.cos(np.pi * order * middles))
    nearest = np.clip(np.arange(len(places)) - np.searchsorted(places, first - 1e-9), 0, count - 1)
    return np.linalg.qr(raw)[0][nearest] * np.sqrt(count)
