"""How much each corner counts: by its sigma, by how well its view fits, and not at all
if it is an outlier.
"""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from slpattern.calibration.adjustment.problem import Sighting
from slpattern.calibration.corners import CornerKind
from slpattern.geometry.residuals import excess_px, median_ratio

OUTLIER_SIGMAS = 3.0  # of the root mean square distance: one good corner in 8,000 is farther off
LOST_PX = 1e6  # the error of a corner that the model cannot place
_FULL_SIGMAS = 1.7  # up to here, which is 94% of good corners, each has its full weight
_LEAST_EXCESS = 0.7  # of that of all views: a few corners can fit better by chance
_LEAST_GAIN = 1e-3


class Noise(NamedTuple):
    """The errors of one camera's corners of one kind: `gain` times their sigma, and
    `excess_px` beyond that.
    """

    gain: float = 1.0
    excess_px: float = 0.0
    inflation: float = 1.0
    """How much larger errors are than residuals, from which the fit has taken some."""


Noises = dict[tuple[int, CornerKind], Noise]


def measure_noise(sightings: Sequence[Sighting], errors: Sequence[np.ndarray], fitted: float) -> Noises:
    """`fitted` is the effective number of parameters."""
    groups = defaultdict(list)
    for sighting, error in zip(sightings, errors, strict=True):
        groups[sighting.camera, sighting.kind].append((np.hypot(*error.T), sighting.corners.sigma))
    measured = sum(error.size for error in errors)
    inflation = math.sqrt(measured / max(measured - fitted, measured / 4))
    noises = {}
    for (camera, kind), pairs in groups.items():
        distances, sigma = (np.concatenate(each) for each in zip(*pairs, strict=True))
        gain = np.clip(median_ratio(distances * inflation, sigma, one_way=kind.one_way), _LEAST_GAIN, 1)
        excess = excess_px(distances * inflation, gain * sigma, one_way=kind.one_way)
        noises[camera, kind] = Noise(float(gain), excess, inflation)
    return noises


def weigh(sighting: Sighting, errors: np.ndarray, noises: Noises, cut: float) -> np.ndarray:
    """(N,) one over each coordinate's standard deviation; 0 for a corner that is `cut` sigmas off."""
    noise = noises.get((sighting.camera, sighting.kind), Noise())
    distances = np.hypot(*errors.T)
    sigma = noise.gain * sighting.corners.sigma
    excess = excess_px(distances * noise.inflation, sigma, one_way=sighting.kind.one_way)
    expected = np.hypot(sigma, max(excess, _LEAST_EXCESS * noise.excess_px))
    usable = distances < np.minimum(cut * expected, LOST_PX)
    return usable * math.sqrt(2) / np.maximum(expected, distances / _FULL_SIGMAS)
