"""Corners as the solvers take them: where each is on the board, and where it was seen."""

from __future__ import annotations

from dataclasses import KW_ONLY, dataclass, replace
from enum import IntEnum

import numpy as np

from slpattern.geometry.target import Target, lattice

_ROWS = ("ids", "cells", "sources", "pixels", "sigma")


class CornerKind(IntEnum):
    """Where a corner lies. Each kind has errors of its own size."""

    PRINTED = 0
    """Of the board itself. The other kinds are projected onto its scene."""
    ON_PRINT = 1
    BESIDE_PRINT = 2
    OFF_BOARD = 3
    """On a wall or a hand, so that only its epipolar line is known."""

    @property
    def one_way(self) -> bool:
        """Whether its errors are distances from a line."""
        return self == CornerKind.OFF_BOARD


@dataclass(frozen=True, eq=False)
class Corners:
    """The corners of one view. Every array has a row for each."""

    ids: np.ndarray
    cells: np.ndarray
    """(N, 2) on the board's lattice, or on the projected pattern's."""
    sources: np.ndarray
    """(N, 2) millimetres on the board, or pixels of the projector."""
    pixels: np.ndarray
    sigma: np.ndarray
    image_size: tuple[int, int]
    _: KW_ONLY
    fault: str = ""
    """Why they cannot fix a plane; empty if they can."""
    mirrored: bool = False
    given: object = None
    """What the caller gave for this view, to be handed back in the result."""

    @classmethod
    def on(
        cls, target: Target, ids: np.ndarray, pixels: np.ndarray, sigma: np.ndarray, size: tuple[int, int]
    ) -> Corners:
        return cls(ids, lattice(target).cells[ids], target.points_mm[ids, :2], pixels, sigma, size)

    @classmethod
    def none(cls, image_size: tuple[int, int], fault: str) -> Corners:
        empty = np.zeros((0, 2))
        return cls(np.zeros(0, int), empty, empty, empty, np.zeros(0), image_size, fault=fault)

    def thinned(self, most: int) -> Corners:
        """At most this many, from all over the view."""
        return self[np.random.default_rng(0).permutation(len(self))[:most]]

    def upside_down(self) -> Corners:
        """As the image shows them when it is turned by 180°."""
        return replace(self, pixels=np.subtract(self.image_size, 1) - self.pixels)

    def renumbered(self, target: Target, new_ids: np.ndarray) -> Corners:
        """With each ID replaced by its entry in `new_ids`, and in the order of those."""
        ids = new_ids[self.ids]
        turned = replace(self, ids=ids, cells=lattice(target).cells[ids], sources=target.points_mm[ids, :2])
        return turned[np.argsort(ids)]

    def __getitem__(self, rows: np.ndarray) -> Corners:
        return replace(self, **{name: getattr(self, name)[rows] for name in _ROWS})

    def __len__(self) -> int:
        return len(self.pixels)
