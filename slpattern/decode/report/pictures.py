"""What the picture of each stage shows."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from itertools import cycle
from typing import NamedTuple

import numpy as np

from slpattern.decode.detect.candidates import Saddles
from slpattern.decode.detect.pyramid import Pyramid
from slpattern.decode.detect.saddles import BLOCK_PX
from slpattern.decode.detect.seeds import SEED
from slpattern.decode.identify.lattice import ACCEPTED, DOUBTED, REFUTED, UNSEEN
from slpattern.decode.refine.stages import Refined
from slpattern.plots.corners import COLOURS, Dots, Lines, over_dimmed

GREEN, AMBER, BLUE, RED, GREY = (0, 220, 120), (250, 180, 0), (86, 180, 233), (255, 60, 60), (170, 170, 170)
_GRADES_PX = (0.05, 0.2)  # of sigma, between green, amber and red


class Stages(NamedTuple):
    """What the stages gave for one image."""

    pyramid: Pyramid
    saddles: Sequence[Saddles]
    seeds: Sequence[np.void]
    regions: Sequence[Refined]
    lattices: Sequence[np.ndarray]
    """The corners of each that was followed for a chessboard or a ChArUco board."""


def stage_pictures(rgb: np.ndarray, stages: Stages, *, own: bool) -> dict[str, np.ndarray]:
    """RGB pictures by the name of their stage, in order. Only our `own` patterns go through all stages."""
    layers: dict[str, Callable[[Stages], Iterator[Dots | Lines]]] = {
        "saddles": _saddles,
        "seeds": _seeds,
        "grow": _regions,
        "confirm": _states,
        "settle": _errors,
    }
    return {name: over_dimmed(rgb, layers[name](stages)) for name in (layers if own else ("grow", "settle"))}


def _xy(points: np.ndarray) -> np.ndarray:
    return np.stack([points.real, points.imag], axis=-1)


def _radius(corners: np.ndarray) -> float:
    return max(float(np.median(abs(corners["step_u"]))) / 5, 1.0)


def _region_radius(refined: Refined) -> float:
    return _radius(refined.corners[refined.region.lattice.sites["state"] == ACCEPTED])


def _saddles(stages: Stages) -> Iterator[Dots]:
    """A colour for each level, and larger dots for coarser ones."""
    for level, blocks in reversed(stages.saddles):
        bits = np.unpackbits(blocks["bits"].astype("<i8").view(np.uint8), bitorder="little")
        row, column, y, x = np.nonzero(bits.reshape(*blocks.shape, BLOCK_PX, BLOCK_PX))
        points = np.column_stack([column * BLOCK_PX + x, row * BLOCK_PX + y])
        yield Dots(
            points * stages.pyramid.levels[level]["scale"], COLOURS[level % len(COLOURS)], 0.6 * max(level, 1)
        )


def _seeds(stages: Stages) -> Iterator[Lines]:
    """Each seed's two axes."""
    seeds = np.array(stages.seeds, SEED)
    for step, colour in ((seeds["step_u"], AMBER), (seeds["step_v"], BLUE)):
        yield Lines(_xy(np.column_stack([seeds["point"] - step, seeds["point"] + step])), colour, 2)


def _regions(stages: Stages) -> Iterator[Dots]:
    """A colour for each region, and a large white dot where it was located."""
    colours = cycle(COLOURS)
    for refined in stages.regions:
        lattice = refined.region.lattice
        radius = _region_radius(refined)
        yield Dots(_xy(lattice.corners["point"][lattice.sites["state"] > UNSEEN]), next(colours), radius)
        yield Dots(_xy(np.array([refined.region.start])), (255, 255, 255), 2.5 * radius)
    for corners in stages.lattices:
        yield Dots(_xy(corners["point"]), next(colours), _radius(corners))


def _states(stages: Stages) -> Iterator[Dots]:
    for refined in stages.regions:
        lattice = refined.region.lattice
        states = lattice.sites["state"]
        states = np.where((states == ACCEPTED) & ~refined.estimates["usable"], DOUBTED, states)
        for state, colour in ((UNSEEN, GREY), (REFUTED, RED), (DOUBTED, AMBER), (ACCEPTED, GREEN)):
            yield Dots(_xy(lattice.corners["point"][states == state]), colour, _region_radius(refined))


def _errors(stages: Stages) -> Iterator[Dots]:
    placed = [(each.estimates[each.estimates["usable"]], _region_radius(each)) for each in stages.regions]
    placed += [(corners[corners["variance"] > 0], _radius(corners)) for corners in stages.lattices]
    for corners, radius in placed:
        grades = np.digitize(np.sqrt(corners["variance"]), _GRADES_PX)
        for grade, colour in enumerate((GREEN, AMBER, RED)):
            yield Dots(_xy(corners["point"][grades == grade]), colour, radius)
