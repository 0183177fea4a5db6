"""The seven fringe frames that follow the coded one. They are a stored format, and never change.

There are two waves at right angles, both oblique, so that a projector on any side of the camera serves.
At the projector's pixel (x, y), their phases in turns are (4x + 3y) / N and (4y − 3x) / N. The first is
shown in four steps and the second in three, taken in turn, so that a movement at any moment spoils the steps
of both and is noticed.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

WAVES = ((4, 3), (-3, 4))
STEPS = ((0, 0 / 4), (1, 0 / 3), (0, 1 / 4), (1, 1 / 3), (0, 2 / 4), (1, 2 / 3), (0, 3 / 4))
"""For each fringe frame, its wave and the turns by which that is shifted."""
FRAMES = 1 + len(STEPS)

_GAMMA = 2.2  # the usual projector's, which then throws a pure cosine; the scan allows for any other
_LEAST_DIVISOR = 25  # a period of five pixels


@dataclass(frozen=True)
class Fringes:
    """The fringes that go with cells of `cell_px`. Their period, N / 5, is about nine tenths of a cell."""

    cell_px: int

    @property
    def divisor(self) -> int:
        """N. Both waves repeat after N pixels along a row or a column, and the cells must not."""
        return max(9 * self.cell_px // 2, _LEAST_DIVISOR) | 1

    @property
    def turns_per_px(self) -> complex:
        """Its product with a pixel x + iy has the two phases as its real and imaginary parts."""
        return complex(*WAVES[0]).conjugate() / self.divisor

    def pictures(self, size_px: tuple[int, int]) -> list[np.ndarray]:
        """(height, width) uint8, one for each of `STEPS`."""
        y, x = np.ogrid[: size_px[1], : size_px[0]]
        pictures = []
        for wave, shift in STEPS:
            light = 0.5 + 0.5 * np.cos(2 * np.pi * (np.arange(self.divisor) / self.divisor - shift))
            levels = np.rint(255 * light ** (1 / _GAMMA)).astype(np.uint8)
            across, down = WAVES[wave]
            pictures.append(levels[(across * x + down * y) % self.divisor])
        return pictures
