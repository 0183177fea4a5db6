"""Bilinear interpolation between the nodes of a regular grid."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike


@dataclass(frozen=True)
class Grid:
    """Nodes from `first` to `last`, both (x, y), numbered row by row. Outside, the edge's values go on."""

    first: tuple[float, float]
    last: tuple[float, float]
    counts: tuple[int, int]

    @classmethod
    def over(cls, first: ArrayLike, last: ArrayLike, most: int) -> Grid:
        """With a node at each whole number, or else `most` along a side."""
        low = np.floor(first)
        high = np.maximum(np.ceil(last), low + 1)
        across, down = np.minimum(high - low + 1, most).astype(int).tolist()
        return cls((low[0], low[1]), (high[0], high[1]), (across, down))

    @property
    def size(self) -> int:
        return self.counts[0] * self.counts[1]

    @property
    def spacing(self) -> np.ndarray:
        return np.subtract(self.last, self.first) / np.subtract(self.counts, 1)

    @property
    def nodes(self) -> np.ndarray:
        """(size, 2)."""
        sides = map(np.linspace, self.first, self.last, self.counts)
        return np.stack(np.meshgrid(*sides), axis=-1).reshape(-1, 2)

    def neighbours(self, points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The four nodes (N, 4) around each point (N, 2), and their weights."""
        nodes, x, y = self._locate(points)
        return nodes, np.column_stack([(1 - x) * (1 - y), x * (1 - y), (1 - x) * y, x * y])

    def interpolate(self, values: np.ndarray, points: np.ndarray) -> np.ndarray:
        """(N, C) from the nodes' values (size, C)."""
        nodes, weights = self.neighbours(points)
        return (weights[:, None] @ values[nodes])[:, 0]

    def slopes(self, values: np.ndarray, points: np.ndarray) -> np.ndarray:
        """(N, C, 2) the derivatives of `interpolate` by x and y."""
        nodes, x, y = self._locate(points)
        weights = np.column_stack([y - 1, x - 1, 1 - y, -x, -y, 1 - x, y, x]).reshape(-1, 4, 2)
        inside = (points >= self.first) & (points <= self.last)
        return values[nodes].transpose(0, 2, 1) @ weights * (inside / self.spacing)[:, None]

    def _locate(self, points: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        across, down = self.counts
        places = np.fmin(np.fmax((points - self.first) / self.spacing, 0), (across - 1, down - 1))
        cells = np.minimum(places.astype(int), (across - 2, down - 2))
        x, y = (places - cells).T
        return (cells @ (1, across))[:, None] + (0, 1, across, across + 1), x, y
