"""The board: where its corners really are, in its own frame.

A corner is where the target puts it, after a stretch, a shear and a bow of the print, plus an offset along
each axis, plus the flex of its view. The offsets hold no plane, and the stretch no change of scale: poses
could not tell those apart.
"""

from __future__ import annotations

from collections.abc import Sequence
from copy import copy
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from slpattern.calibration.adjustment.problem import FIXED, Block
from slpattern.calibration.model.fields import bands
from slpattern.compute.grid import Grid
from slpattern.geometry.target import Target, lattice, on_plane

SCALE, STRETCH, SHEAR, BOW = FORM = "scale", "stretch", "shear", "bow"
FLEX, FINE_FLEX = "flex", "fine flex"

_MOST_NODES = 64  # along a side; between them, offsets are interpolated
_MOST_FUNCTIONS = 500  # along each axis: a board with fewer corners has each of them free
_MOST_STRETCH = 0.1
_USUAL_STRETCH = 1e-3  # each side of a print is about so much too long or too short
_USUAL_MISPRINT = 1e-4  # of the diagonal, in each term that bends its lines or makes them converge
_MOST_BOW, _MOST_ROUGHNESS = 0.05, 0.005  # of the board's diagonal
_NEGLIGIBLE_CELLS = 2e-4  # a corner's own bias is about half of this
_EVEN_ODDS, _UNLIKELY = 0.5, 0.1


class BoardPoints(NamedTuple):
    """Points (N, 3) of the board, and what their derivatives need."""

    points: np.ndarray
    by_form: np.ndarray
    """(N, 3, 6) by the scale, the stretch, the shear, and the three terms of a bow."""
    by_flex: np.ndarray
    """(N, ·) of z."""
    nodes: np.ndarray
    weights: np.ndarray


class BoardModel:
    """The blocks and bases that measure a board. Places on it are in cells of the target's lattice."""

    def __init__(
        self, target: Target, printed: Sequence[np.ndarray] = (), lit: Sequence[np.ndarray] = ()
    ) -> None:
        """From the cells of the corners that are seen, and of any projected ones.

        Without them, nothing is measured, and the board is as `target` says.
        """
        self.target = target
        self.lattice = lattice(target)
        self.measures = bool(printed)
        self.shared = [Block(name, size, FIXED) for name, size in zip(FORM, (1, 1, 1, 3), strict=True)]
        self.fields: list[Block] = []
        self.own: list[Block] = []
        self.bases: list[np.ndarray] = []
        seen = np.vstack(printed or [self.lattice.cells])
        reach = np.vstack([seen, *lit])
        self.seen = Grid.over(seen.min(axis=0), seen.max(axis=0), _MOST_NODES)
        self.grid = Grid.over(reach.min(axis=0), reach.max(axis=0), _MOST_NODES)
        self._half = np.ptp(seen, axis=0) / 2
        self._middle = seen.min(axis=0) + self._half
        if self.measures:
            self._add_unknowns()

    def _add_unknowns(self) -> None:
        diagonal_mm = float(np.hypot(*(2 * self._half * self.lattice.pitch_mm)))
        bow = _MOST_BOW * diagonal_mm
        roughness = _MOST_ROUGHNESS * diagonal_mm
        negligible = _NEGLIGIBLE_CELLS * self.lattice.pitch_mm[0]
        self.shared[1:] = (
            Block(STRETCH, 1, _MOST_STRETCH, _EVEN_ODDS, usual=_USUAL_STRETCH),
            Block(SHEAR, 1, _MOST_STRETCH, _EVEN_ODDS, usual=_USUAL_STRETCH / 2),
            Block(BOW, 3, bow, _EVEN_ODDS),
        )
        self.own = [Block(FLEX, 3, bow, _UNLIKELY), Block(FINE_FLEX, 4, roughness, _UNLIKELY)]
        lateral = bands(self.grid, _MOST_FUNCTIONS, within=self.seen, stripes=True)
        heights = {name: each for name, each in bands(self.grid, _MOST_FUNCTIONS).items() if name != "bow"}
        for axis, functions in zip("xyz", (lateral, lateral, heights), strict=True):
            self.bases.append(np.hstack([np.zeros((self.grid.size, 0)), *functions.values()]))
            for name, each in functions.items():
                if name == "bow":  # poses can stand in for some of these, so each is judged alone
                    usual = _USUAL_MISPRINT * diagonal_mm
                    terms = range(each.shape[1])
                    self.fields += [
                        Block(f"{axis} bow {n}", 1, roughness, _EVEN_ODDS, usual=usual) for n in terms
                    ]
                else:
                    self.fields.append(
                        Block(f"{axis} {name}", each.shape[1], roughness, _EVEN_ODDS, negligible)
                    )

    def stiff(self) -> BoardModel:
        """This board without flex."""
        board = copy(self)
        board.own = []
        return board

    def cells_at(self, places_mm: np.ndarray) -> np.ndarray:
        return (places_mm - self.lattice.origin_mm) / self.lattice.pitch_mm

    def designed(self, cells: np.ndarray) -> np.ndarray:
        """(N, 3) anywhere on the target, with any shape that it was given with."""
        if not self._given_offsets.any():
            return self._flat(cells)
        return self._flat(cells) + self.grid.interpolate(self._given_offsets, cells)

    def deformed(
        self, designed: np.ndarray, cells: np.ndarray, form: np.ndarray, offsets: np.ndarray, flex: np.ndarray
    ) -> BoardPoints:
        """Designed points after the blocks `FORM`, the nodes' offsets (nodes, 3) and a view's flex."""
        by_form = np.zeros((len(cells), 3, 6))
        if not self.measures:
            nothing = designed[:, :0]
            return BoardPoints(designed, by_form, nothing, nothing.astype(int), nothing)
        x, y, _ = designed.T
        by_flex = self.flex_terms(cells)
        by_form[:, :2, :3] = np.column_stack([x, x, y, y, -y, x]).reshape(-1, 2, 3)
        by_form[:, 2, 3:] = by_flex[:, :3]
        nodes, weights = self.grid.neighbours(cells)
        points = designed + by_form @ form + (weights[:, None] @ offsets[nodes])[:, 0]
        points[:, 2] += by_flex[:, : len(flex)] @ flex
        return BoardPoints(points, by_form, by_flex[:, : len(flex)], nodes, weights)

    def flex_terms(self, cells: np.ndarray) -> np.ndarray:
        """(N, 7) the heights that the parameters of `FLEX` and `FINE_FLEX` give."""
        a, b = ((cells - self._middle) / self._half).T
        aa, bb = a * a - 1 / 3, b * b - 1 / 3
        return np.column_stack([aa, a * b, bb, aa * a, aa * b, a * bb, b * bb])

    def _flat(self, cells: np.ndarray) -> np.ndarray:
        return on_plane(self.lattice.origin_mm + cells * self.lattice.pitch_mm)

    @cached_property
    def _given_offsets(self) -> np.ndarray:
        """(nodes, 3) each that of the target's nearest point."""
        nearest = KDTree(self.lattice.cells).query(self.grid.nodes)[1]
        return (self.target.points_mm[nearest] - self._flat(self.lattice.cells[nearest])).round(9)
