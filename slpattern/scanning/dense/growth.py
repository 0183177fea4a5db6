"""Growing the surface from facet to facet, in waves over a grid of nodes."""

from __future__ import annotations

import cv2
import numpy as np

from slpattern.scanning.dense.acceptance import fit, inside
from slpattern.scanning.dense.facets import MISFIT, QUADRIC, recentre
from slpattern.scanning.dense.matching import Pair, narrowed

_SPACING = 0.85  # of the window's radius, so that each pixel has about four facets
_AROUND = np.array([(0, 0), (1, 0), (0, 1), (-1, 0), (0, -1), (1, 1), (-1, 1), (-1, -1), (1, -1)])
_SQUARE = np.ones((3, 3), np.uint8)
_UNTRIED, _FAILED, _TAKEN = range(3)


class Growth:
    """Knows which nodes have been tried. A whole wave is matched at once, so threads change no result."""

    def __init__(self, pair: Pair, threads: int) -> None:
        self.pair, self._threads = pair, threads
        self.spacing = round(_SPACING * pair.window.radius)
        inner = np.zeros([-(-side // self.spacing) for side in pair.image.shape], np.uint8)
        self._grid = np.pad(inner, 1, constant_values=_FAILED)
        self._states, self._steps = self._grid.ravel(), _AROUND @ (1, self._grid.shape[1])

    def occupy(self, facets: np.ndarray) -> None:
        """Leave out the nodes at these facets, and those that they enclose."""
        marked = np.zeros_like(self._grid)
        marked.ravel()[self._nodes(facets)] = _TAKEN
        np.maximum(self._grid, cv2.morphologyEx(marked, cv2.MORPH_CLOSE, _SQUARE), out=self._grid)

    def narrow(self) -> None:
        """Go on with a narrower window."""
        self.pair = narrowed(self.pair)
        self.release(np.zeros((0, 2)))

    def release(self, facets: np.ndarray) -> None:
        """Give the nodes of these facets another try, and all that failed."""
        self._states[self._nodes(facets)] = _UNTRIED
        self._grid[1:-1, 1:-1] &= _TAKEN

    def is_clear(self, points: np.ndarray) -> np.ndarray:
        """For points (N, 2), whether no facet is at their nodes or beside them."""
        return cv2.dilate(self._grid, _SQUARE).ravel()[self._nodes(points)] != _TAKEN

    def grow(self, seeds: np.ndarray) -> np.ndarray:
        """All facets that can be reached from the seeds.

        Each is predicted by its nearest and best neighbour.
        """
        waves = [seeds[:0]]
        while len(seeds):
            order = np.argsort(seeds[:, MISFIT], kind="stable")
            nodes = (self._steps[:, None] + self._nodes(seeds)[order]).ravel()
            offers = np.flatnonzero(self._states[nodes] == _UNTRIED)
            nodes, first = np.unique(nodes[offers], return_index=True)
            centres = (np.column_stack(np.divmod(nodes, self._grid.shape[1])[::-1]) - 0.5) * self.spacing
            seeds = recentre(seeds[order[offers[first] % len(seeds)]], inside(self.pair, centres))
            accepted = fit(self.pair, seeds, self._threads)
            self._states[nodes] = np.where(accepted, _TAKEN, _FAILED)
            waves.append(seeds := seeds[accepted])
        return np.vstack(waves)

    def creep(self, seeds: np.ndarray) -> np.ndarray:
        """As `grow`, but it also finds its way where a strip of surface runs between the nodes."""
        found = [seeds[:0]]
        while len(seeds):
            found += [grown := self.grow(seeds), between := self.halfway(np.vstack([seeds, grown]))]
            self.release(seeds[:0])
            found.append(seeds := self.grow(between))
        return np.vstack(found)

    def halfway(self, facets: np.ndarray) -> np.ndarray:
        """Facets between the given ones and their neighbours that failed, which brings
        them closer to a rim.
        """
        parents, sides = np.nonzero(self._states[self._nodes(facets)[:, None] + self._steps] != _TAKEN)
        centres = inside(self.pair, facets[parents, :QUADRIC] + _AROUND[sides] * (self.spacing / 2))
        first = np.unique(centres @ (1, self.pair.image.shape[1]), return_index=True)[1]
        facets = recentre(facets[parents[first]], centres[first])
        return facets[fit(self.pair, facets, self._threads)]

    def _nodes(self, facets: np.ndarray) -> np.ndarray:
        rows, cols = self._grid.shape
        x, y = (facets[:, :QUADRIC] / self.spacing + 1).astype(int).T
        return y.clip(1, rows - 2) * cols + x.clip(1, cols - 2)
