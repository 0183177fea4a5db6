import numpy as np
import pytest


class BruteForce:
    """Distances from the definition: marks on a grid of half cells, turned by NumPy, every pair compared."""

    turns = {  # noqa: RUF012
        "upright": lambda grid: grid,
        "mirrored left to right": np.fliplr,
        "mirrored top to bottom": np.flipud,
        "turned by half": lambda grid: np.rot90(grid, 2),
        "mirrored in its falling diagonal": np.transpose,
        "mirrored in its rising diagonal": lambda grid: np.rot90(grid, 2).T,
        "turned a quarter clockwise": lambda grid: np.rot90(grid, -1),
        "turned a quarter anticlockwise": np.rot90,
    }

    @staticmethod
    def patch(symbols, corner, size):
        """+1 for a white mark and −1 for a black one, at [2·Δv, 2·Δu] from the corner (u, v); 0 elsewhere."""
        u, v = corner
        assert 1 <= u <= symbols.shape[1] - size and 1 <= v <= symbols.shape[0] - size
        cells = symbols[v : v + size, u : u + size].astype(int)
        grid = np.zeros((2 * size - 1, 2 * size - 1), np.float32)
        grid[::2, 1::2] = cells[:, :-1] % 2 * 2 - 1
        grid[1::2, ::2] = cells[:-1] // 2 * 2 - 1
        return grid

    def patches(self, symbols, size):
        rows, cols = symbols.shape
        corners = [(u, v) for v in range(1, rows - size + 1) for u in range(1, cols - size + 1)]
        return [self.patch(symbols, corner, size) for corner in corners]

    def least(self, symbols, size, other=None):
        first = np.array([patch.ravel() for patch in self.patches(symbols, size)])
        second = self.patches(symbols if other is None else other, size)
        agreement = -np.inf
        for name, turn in self.turns.items():
            products = first @ np.array([turn(patch).ravel() for patch in second]).T
            if other is None and name == "upright":
                np.fill_diagonal(products, -np.inf)
            agreement = max(agreement, products.max())
        return int(2 * size * (size - 1) - agreement) // 2

    def between(self, pair, size, symbols, other=None):
        """The marks that really differ in a pair that was reported."""
        second = self.patch(symbols if other is None else other, pair.second, size)
        return int((self.patch(symbols, pair.first, size) != self.turns[pair.turn](second)).sum())


@pytest.fixture(scope="session")
def brute():
    return BruteForce()
