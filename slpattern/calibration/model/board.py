"""The board: where its corners really are, in its own frame.

A corner is where the spec puts it, after a stretch, a shear and a bow of the print, plus an offset along each
axis, plus the flex of its view. The offsets hold no plane, and the stretch no change of scale: poses could
not tell those apart.
"""

from __future__ import annotations

from collections.abc import Sequence
from copy import copy
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from slpattern.calibration.adjustment.problem import FIXED, Block
from slpattern.calibration.model.fields import bands
from slpattern.compute.grid import Grid
from slpattern.pattern.shape import MOST_NODES, Shape
from slpattern.pattern.spec import Spec

SCALE, PRINT, BOW, FLEX, FINE_FLEX = "scale", "print", "bow", "flex", "fine flex"
FORM = SCALE, PRINT, BOW

_MOST_NODES = 64  # along a side; between them, offsets are interpolated
_MOST_FUNCTIONS = 500  # along each axis: a board with fewer corners has each of them free
_MOST_STRETCH, _MOST_BOW, _MOST_ROUGHNESS = 0.1, 0.05, 0.005  # the last two of the board's diagonal
_NEGLIGIBLE_CELLS = 2e-4  # a corner's own bias is about half of this
_EVEN_ODDS, _UNLIKELY = 0.5, 0.1


class Surface(NamedTuple):
    """Points (N, 3) of the board, and what their derivatives need."""

    points: np.ndarray
    by_form: np.ndarray
    """(N, 3, 6) by the scale, the stretch, the shear, and the three terms of a bow."""
    by_flex: np.ndarray
    """(N, ·) of z."""
    nodes: np.ndarray
    weights: np.ndarray


class Board:
    """The blocks and bases that measure a board."""

    def __init__(
        self, spec: Spec, printed: Sequence[np.ndarray] = (), lit: Sequence[np.ndarray] = ()
    ) -> None:
        """From the (u, v) of the corners that are seen, and of any projected ones.

        Without them, it is as `spec` says.
        """
        self.spec, self.measures = spec, bool(printed)
        seen = np.vstack(printed or [np.array([(0, 0), spec.cells])])
        self.seen = Grid.over(seen.min(axis=0), seen.max(axis=0), _MOST_NODES)
        reach = np.vstack([seen, *lit])
        self.grid = Grid.over(reach.min(axis=0), reach.max(axis=0), _MOST_NODES)
        self._middle, self._half = (seen.max(axis=0) + seen.min(axis=0)) / 2, np.ptp(seen, axis=0) / 2
        self.diagonal_mm = float(np.hypot(*(2 * self._half * spec.placement.pitch)))
        self.shared = [Block(SCALE, 1, FIXED), Block(PRINT, 2, FIXED), Block(BOW, 3, FIXED)]
        self.fields, self.own, self.bases = list[Block](), list[Block](), list[np.ndarray]()
        if self.measures:
            self._add_unknowns()

    def _add_unknowns(self) -> None:
        bow, roughness = _MOST_BOW * self.diagonal_mm, _MOST_ROUGHNESS * self.diagonal_mm
        negligible = _NEGLIGIBLE_CELLS * self.spec.placement.pitch[0]
        self.shared[1:] = Block(PRINT, 2, _MOST_STRETCH, _EVEN_ODDS), Block(BOW, 3, bow, _EVEN_ODDS)
        self.own = [Block(FLEX, 3, bow, _UNLIKELY), Block(FINE_FLEX, 4, roughness, _UNLIKELY)]
        lateral = bands(self.grid, _MOST_FUNCTIONS, within=self.seen, stripes=True)
        heights = {name: each for name, each in bands(self.grid, _MOST_FUNCTIONS).items() if name != "bow"}
        for axis, functions in zip("xyz", (lateral, lateral, heights), strict=True):
            self.bases.append(np.hstack([np.zeros((self.grid.size, 0)), *functions.values()]))
            self.fields += [
                Block(f"{axis} {name}", each.shape[1], roughness, _EVEN_ODDS, negligible)
                for name, each in functions.items()
            ]

    def stiff(self) -> Board:
        """This board without flex."""
        board = copy(self)
        board.own = []
        return board

    def surface(self, cells: np.ndarray, form: np.ndarray, offsets: np.ndarray, flex: np.ndarray) -> Surface:
        """At points (u, v), given the blocks `FORM`, the nodes' offsets (nodes, 3) and a view's flex."""
        points, by_form = self.spec.points_mm(cells), np.zeros((len(cells), 3, 6))
        if not self.measures:
            return Surface(points, by_form, points[:, :0], np.zeros((len(cells), 0), int), points[:, :0])
        x, y, (a, b) = points[:, 0], points[:, 1], ((cells - self._middle) / self._half).T
        aa, bb = a * a - 1 / 3, b * b - 1 / 3
        by_flex = np.column_stack([aa, a * b, bb, aa * a, aa * b, a * bb, b * bb])
        by_form[:, :2, :3], by_form[:, 2, 3:] = (
            np.column_stack([x, x, y, y, -y, x]).reshape(-1, 2, 3),
            by_flex[:, :3],
        )
        nodes, weights = self.grid.neighbours(cells)
        points += by_form @ form + (weights[:, None] @ offsets[nodes])[:, 0]
        points[:, 2] += by_flex[:, : len(flex)] @ flex
        return Surface(points, by_form, by_flex[:, : len(flex)], nodes, weights)

    def measured(self, form: np.ndarray, offsets: np.ndarray) -> Spec:
        """The spec with this shape. Beyond the corners that were seen, the last offsets go on."""
        nodes = Grid.over((0, 0), self.spec.cells, MOST_NODES)
        shape = self.surface(nodes.nodes, form, offsets, np.zeros(0)).points / np.mean(
            self.spec.placement.pitch
        )
        shape[:, :2] -= nodes.nodes
        return replace(self.spec, shape=Shape(shape.reshape(*nodes.counts[::-1], 3)))
