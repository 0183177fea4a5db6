"""How the camera's levels stand to the projected light, and their noise, measured in the photographs."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.optimize import brentq

from slpattern.pattern.fringes import STEPS

_GAMMAS = (0.5, 4.0)  # a linear camera has 1 and the usual one 2.2; the projector's gamma moves either
_USUAL_GAMMA = 2.2
_LEAST_SAMPLES = 50
_LEVEL_GROUPS = 6
_MEDIAN_CHI_SQUARE = 2 * np.log(2)  # of two degrees of freedom: seven frames, less five unknowns


def design_matrix() -> np.ndarray:
    """(7, 5): the frames from the mean light, and the cosine and sine parts of each wave."""
    matrix = np.zeros((len(STEPS), 5))
    for row, (wave, shift) in zip(matrix, STEPS, strict=True):
        row[0] = 1
        row[1 + 2 * wave] = np.cos(2 * np.pi * shift)
        row[2 + 2 * wave] = np.sin(2 * np.pi * shift)
    return matrix


@dataclass(frozen=True)
class Response:
    """light = (level / ceiling) ** gamma, with the variance floor + shot · light."""

    ceiling: int
    """The level of a clipped pixel."""
    gamma: float
    floor: float
    shot: float

    def table(self) -> np.ndarray:
        """The light of every level."""
        return ((np.arange(self.ceiling + 1) / self.ceiling) ** self.gamma).astype(np.float32)


def measure_response(levels: np.ndarray, ceiling: int) -> Response:
    """From the levels (7, N) of lit pixels in the fringe frames.

    One power stands for both gammas: it is the one that leaves the fringes without a second harmonic.
    """
    unclipped = levels.max(axis=0) < ceiling
    shares = (levels[:, unclipped] if unclipped.sum() >= _LEAST_SAMPLES else levels) / ceiling
    lowest, highest = (_second_harmonic(gamma, shares) for gamma in _GAMMAS)
    gamma = (
        brentq(_second_harmonic, *_GAMMAS, (shares,), xtol=0.005) if lowest * highest < 0 else _USUAL_GAMMA
    )
    return Response(ceiling, gamma, *_noise(shares**gamma))


def _second_harmonic(gamma: float, shares: np.ndarray) -> float:
    """Of the wave with four steps, as a share of its first."""
    first, second, third, fourth = shares[0::2] ** gamma
    wave = (first - third) + 1j * (second - fourth)
    return float(
        np.sum((first - second + third - fourth) * np.cos(2 * np.angle(wave))) / (abs(wave).sum() or 1)
    )


def _noise(light: np.ndarray) -> tuple[float, float]:
    matrix = design_matrix()
    unknowns = np.linalg.pinv(matrix) @ light
    squares = np.square(light - matrix @ unknowns).sum(axis=0)
    groups = np.array_split(np.argsort(unknowns[0]), _LEVEL_GROUPS)
    means = np.array([np.median(unknowns[0, group]) for group in groups])
    variances = np.array([np.median(squares[group]) for group in groups]) / _MEDIAN_CHI_SQUARE
    # The darkest pixels are not among the samples, so a tenth of the darkest group's noise is kept for them.
    floor = max(0.1 * variances[0], 1e-12)
    shot = np.median(np.maximum(variances - floor, 0) / np.maximum(means, 1e-9))
    return float(floor), float(shot)
