"""Growing the surface from facet to facet, in waves over a grid of nodes."""

from __future__ import annotations

import cv2
import numpy as np

from slpattern.scanning.dense.acceptance import fit, inside
from slpattern.scanning.dense.facets import Facets
from slpattern.scanning.dense.matching import Pair, narrowed

_SPACING = 0.85  # of the window's radius, so that each pixel has about four facets
_AROUND = np.array([(0, 0), (1, 0), (0, 1), (-1, 0), (0, -1), (1, 1), (-1, 1), (-1, -1), (1, -1)])
_SQUARE = np.ones((3, 3), np.uint8)
_UNTRIED, _FAILED, _TAKEN = range(3)


class Growth:
    """Knows which nodes have been tried. A whole wave is matched at once, so threads change no result."""

    def __init__(self, pair: Pair, threads: int) -> None:
        self.pair = pair
        self._threads = threads
        self.spacing = round(_SPACING * pair.window.radius)
        inner = np.zeros([-(-side // self.spacing) for side in pair.image.shape], np.uint8)
        self._grid = np.pad(inner, 1, constant_values=_FAILED)
        self._states = self._grid.ravel()
        self._steps = _AROUND @ (1, self._grid.shape[1])

    def occupy(self, facets: Facets) -> None:
        """Leave out the nodes at these facets, and those that they enclose."""
        marked = np.zeros_like(self._grid)
        marked.ravel()[self._nodes(facets.centres)] = _TAKEN
        np.maximum(self._grid, cv2.morphologyEx(marked, cv2.MORPH_CLOSE, _SQUARE), out=self._grid)

    def narrow(self) -> None:
        """Go on with a narrower window."""
        self.pair = narrowed(self.pair)
        self.release(Facets())

    def release(self, facets: Facets) -> None:
        """Give the nodes of these facets another try, and all that failed."""
        self._states[self._nodes(facets.centres)] = _UNTRIED
        self._grid[1:-1, 1:-1] &= _TAKEN

    def is_clear(self, points: np.ndarray) -> np.ndarray:
        """For points (N, 2), whether no facet is at their nodes or beside them."""
        return cv2.dilate(self._grid, _SQUARE).ravel()[self._nodes(points)] != _TAKEN

    def grow(self, seeds: Facets) -> Facets:
        """All facets that can be reached from the seeds. Each is predicted by its nearest, best neighbour."""
        waves = []
        while len(seeds):
            order = np.argsort(seeds.misfit, kind="stable")
            nodes = (self._steps[:, None] + self._nodes(seeds.centres)[order]).ravel()
            offers = np.flatnonzero(self._states[nodes] == _UNTRIED)
            nodes, first = np.unique(nodes[offers], return_index=True)
            centres = (np.column_stack(np.divmod(nodes, self._grid.shape[1])[::-1]) - 0.5) * self.spacing
            parents = seeds[order[offers[first] % len(seeds)]]
            wave = parents.recentred(inside(self.pair, centres))
            accepted = fit(self.pair, wave, self._threads)
            self._states[nodes] = np.where(accepted, _TAKEN, _FAILED)
            seeds = wave[accepted]
            waves.append(seeds)
        return Facets.joined(*waves)

    def grow_between_nodes(self, seeds: Facets) -> Facets:
        """As `grow`, but it also finds its way where a strip of surface runs between the nodes."""
        found = []
        while len(seeds):
            grown = self.grow(seeds)
            between = self.halfway(Facets.joined(seeds, grown))
            self.release(Facets())
            seeds = self.grow(between)
            found += [grown, between, seeds]
        return Facets.joined(*found)

    def halfway(self, facets: Facets) -> Facets:
        """Facets between the given ones and their neighbours that failed, and so closer to a rim."""
        neighbours = self._nodes(facets.centres)[:, None] + self._steps
        parents, sides = np.nonzero(self._states[neighbours] != _TAKEN)
        centres = inside(self.pair, facets.centres[parents] + _AROUND[sides] * (self.spacing / 2))
        first = np.unique(centres @ (1, self.pair.image.shape[1]), return_index=True)[1]
        between = facets[parents[first]].recentred(centres[first])
        return between[fit(self.pair, between, self._threads)]

    def _nodes(self, points: np.ndarray) -> np.ndarray:
        rows, cols = self._grid.shape
        x, y = (points / self.spacing + 1).astype(int).T
        return y.clip(1, rows - 2) * cols + x.clip(1, cols - 2)
