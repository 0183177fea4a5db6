"""A region: all the corners that can be reached from one located corner. It is grown on every core."""

from __future__ import annotations

from functools import partial
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from slpattern.compute.kernels import Floats2D, entry
from slpattern.compute.threads import run
from slpattern.decode.detect.coverage import FOUND, Coverage, cover
from slpattern.decode.fit.workspace import Workspace, own_workspace
from slpattern.decode.identify.codebook import MARGIN
from slpattern.decode.identify.grow import GROWER, NONE, Points, grow
from slpattern.decode.identify.lattice import ACCEPTED, ALONE, Lattice, new_lattice

SMALL_REGION = 200  # corners: so few are grown before another thread wakes
BAND_ROWS = 8  # about; the bands' edges must not depend on the number of threads
MOST_BANDS = 12
_ALL = 2**31


class Region(NamedTuple):
    lattice: Lattice
    """Cut down to the places that were tried, and a margin."""
    weights: np.ndarray
    """[v, u] one over the rough variance of each accepted corner, and else 0."""
    origin: tuple[int, int]
    """The (u, v) in the pattern of that lattice's [0, 0]."""
    pattern: int
    """Its index among those that are sought."""
    negative: bool
    false_alarm: float
    start: complex
    """Where in the image its growth began."""


def new_grower(lattice: Lattice) -> np.void:
    """One that works alone, anywhere."""
    grower = np.zeros(1, GROWER)[0]
    grower["number"], grower["territory"] = ALONE, (0, 0, *lattice.codes.shape[::-1])
    return grower


def grow_region(
    work: Workspace, lattice: Lattice, earlier: np.ndarray, u: int, v: int, threads: int
) -> np.ndarray:
    """Grow from the corner (u, v), and give the box of the places that were tried.

    A large region first gets a spine from top to bottom. Bands then grow sideways from that, each unaware of
    the others, and last one grower reaches what they could not.
    """
    alone = new_grower(lattice)
    height, width = lattice.codes.shape
    if grow(work, lattice, earlier, alone, v * width + u, SMALL_REGION) < SMALL_REGION:
        return alone["tried"]
    alone["territory"] = u - 1, 0, u + 2, height
    grow(work, lattice, earlier, alone, NONE, _ALL)
    top, bottom = alone["tried"][1::2].tolist()
    count = min((bottom - top) // BAND_ROWS + 1, MOST_BANDS)
    edges = [0, *(top + (bottom - top) * band // count for band in range(1, count)), height]
    bands = np.zeros(count, GROWER)
    bands["number"], bands["tried"] = ALONE + 1 + np.arange(count), alone["tried"]
    bands["territory"] = [(0, first, width, end) for first, end in pairwise(edges)]
    outer_first = sorted(bands, key=lambda band: band["territory"][1] - band["territory"][3])
    run([partial(_grow_band, work, lattice, earlier, band) for band in outer_first], threads)
    alone["tried"] = *bands["tried"][:, :2].min(axis=0), *bands["tried"][:, 2:].max(axis=0)
    alone["territory"] = 0, 0, width, height
    grow(work, lattice, earlier, alone, NONE, _ALL)
    return alone["tried"]


def _grow_band(work: Workspace, lattice: Lattice, earlier: np.ndarray, band: np.void) -> None:
    grow(own_workspace(work.pyramid, work.templates), lattice, earlier, band, NONE, _ALL)


def take_out(
    lattice: Lattice, box: np.ndarray, coverage: np.ndarray, earlier: np.ndarray
) -> tuple[Lattice, np.ndarray]:
    """`Region.lattice` and `Region.weights` of what was grown in a box, which is left empty for the next."""
    left, top, right, bottom = box.tolist()
    part = np.s_[top - MARGIN : bottom + MARGIN, left - MARGIN : right + MARGIN]
    taken = new_lattice(lattice.codes[part].copy())
    _claim(
        lattice,
        (left - MARGIN, top - MARGIN),
        taken,
        weights := np.zeros(taken.codes.shape, np.float32),
        coverage,
        earlier,
    )
    clear(lattice, box)
    return taken, weights


def clear(lattice: Lattice, box: np.ndarray) -> None:
    """Forget what was tried in a box."""
    left, top, right, bottom = box.tolist()
    size = lattice.sites.itemsize
    lattice.sites.view(np.uint8)[top:bottom, left * size : right * size] = 0


@entry
def _claim(
    lattice: Lattice,
    origin: tuple[int, int],
    taken: Lattice,
    weights: Floats2D,
    coverage: Coverage,
    earlier: Points,
) -> None:
    """Copy what was tried.

    Close the image around accepted corners to seeds, and their IDs there to other regions.
    """
    for v in range(weights.shape[0]):
        for u in range(weights.shape[1]):
            site, corner = (
                lattice.sites[origin[1] + v, origin[0] + u],
                lattice.corners[origin[1] + v, origin[0] + u],
            )
            if site.state:
                taken.sites[v, u], taken.corners[v, u] = site, corner
            if site.state == ACCEPTED:
                cover(coverage, corner.point, corner.step_u * 0.5, corner.step_v * 0.5, FOUND)
                weights[v, u], earlier[origin[1] + v, origin[0] + u] = 1 / corner.variance, corner.point
