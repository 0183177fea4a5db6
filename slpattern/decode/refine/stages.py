"""Take regions through the final fit, confirming and smoothing, on every core."""

from __future__ import annotations

from functools import partial
from typing import NamedTuple

import numpy as np

from slpattern.compute.threads import Span, Tasks, run, spans
from slpattern.decode.detect.pyramid import Pyramid
from slpattern.decode.fit.corner import CORNER
from slpattern.decode.identify.regions import Region
from slpattern.decode.refine.confirm import confirm
from slpattern.decode.refine.final_fit import own_workspaces, refine
from slpattern.decode.refine.scatter import Scales, variance_scales
from slpattern.decode.refine.smoothing import ESTIMATE, smooth
from slpattern.decode.refine.surface import own_surface

# Places of a lattice. Fewer are done before another thread wakes.
FIT_SHARE, SMOOTHING_SHARE = 150, 1500
FINER_SHARES = 3  # than usual, since the other threads have nothing to do while the last share is fitted


class Refined(NamedTuple):
    """A region, and what each later stage made of it: arrays [v, u] like its lattice's."""

    region: Region
    corners: np.ndarray
    """From the final fit."""
    log_odds: np.ndarray
    weights: np.ndarray
    """From confirming: the evidence for each ID, and 0 or the weight of a corner that passed."""
    estimates: np.ndarray
    """From smoothing."""


class Refinement:
    """Other threads fit each region as soon as it is added, while the search for the next goes on."""

    def __init__(self, pyramid: Pyramid, templates: np.ndarray, threads: int) -> None:
        self.regions: list[Refined] = []
        self._pyramid, self._templates, self._threads, self._scales = (
            pyramid,
            templates,
            threads,
            Scales(1.0, 1.0),
        )
        self._fits: Tasks[None] = Tasks(threads)

    def add(self, region: Region) -> None:
        shape = region.weights.shape
        log_odds, weights = np.zeros((2, *shape), np.float32)
        self.regions.append(
            refined := Refined(region, np.empty(shape, CORNER), log_odds, weights, np.empty(shape, ESTIMATE))
        )
        self._fits.add(partial(self._fit, refined, rows) for rows in self._rows(refined, FIT_SHARE))

    def finish_fits(self) -> None:
        self._fits.finish()
        if regions := self.regions:
            self._scales = variance_scales(
                [each.region.lattice.sites for each in regions], [each.corners for each in regions]
            )
        if sum(each.weights.size for each in regions) < 2 * SMOOTHING_SHARE:
            self._threads = 1

    def confirm(self) -> None:
        run(
            [
                partial(self._confirm, each)
                for each in sorted(self.regions, key=lambda each: -each.weights.size)
            ],
            self._threads,
        )

    def smooth(self) -> None:
        shares = [(each, rows) for each in self.regions for rows in self._rows(each, SMOOTHING_SHARE)]
        run([partial(self._smooth, *share) for share in shares], self._threads)

    def _rows(self, refined: Refined, least: int) -> list[Span]:
        height, width = refined.weights.shape
        return spans(height, least // width + 1, 1 if self._threads == 1 else FINER_SHARES * self._threads)

    def _fit(self, refined: Refined, rows: Span) -> None:
        work, region = own_workspaces(self._pyramid, self._templates), refined.region
        refine(work, region.lattice, region.weights, rows, refined.corners)

    def _confirm(self, refined: Refined) -> None:
        sites, waiting = refined.region.lattice.sites, np.empty(refined.weights.size, np.int32)
        confirm(
            own_surface(),
            sites,
            refined.corners,
            self._scales.between_neighbours,
            waiting,
            refined.log_odds,
            refined.weights,
        )

    def _smooth(self, refined: Refined, rows: Span) -> None:
        smooth(own_surface(), refined.weights, refined.corners, self._scales, rows, refined.estimates)
