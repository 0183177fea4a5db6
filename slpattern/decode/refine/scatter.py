"""Check the fits' variances against how much neighbouring corners really scatter."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from slpattern.compute.kernels import Floats2D, entry, inline
from slpattern.compute.plane import square
from slpattern.decode.fit.corner import Corners
from slpattern.decode.identify.codebook import MARGIN
from slpattern.decode.identify.lattice import ACCEPTED, Sites

SURVEYED = 400  # places
SCALE_RANGE = (0.1, 2.2)  # more scatter than that is the surface's own
USUAL_SCALE, USUAL_WEIGHT = 0.6, 12  # what most images have, and how many surveyed corners that is worth


class Scales(NamedTuple):
    """How much more the points scatter than their fits' variances say."""

    between_neighbours: float
    """With the errors that alternate with the corners' colours."""
    lasting: float
    """Without those, since smoothing takes them out."""


def variance_scales(sites: Sequence[np.ndarray], corners: Sequence[np.ndarray]) -> Scales:
    """Of some regions together."""
    every = sum(each.size for each in sites) // SURVEYED | 1
    ratios = [np.full((2, each.size // every + 1), np.nan, np.float32) for each in sites]
    for region in zip(sites, corners, ratios, strict=True):
        _survey(*region, every)
    near, far = (each[each == each] for each in np.hstack(ratios))
    one, two = _near_and_far(near, far, 1 / 2)
    lasting = min(_near_and_far(near, far, 1 / 3))  # bends of the surface spoil a low quantile less
    return Scales(min(one, math.sqrt(one * two)), lasting)


def _near_and_far(near: np.ndarray, far: np.ndarray, quantile: float) -> tuple[float, float]:
    """A curved surface adds 256 times as much to the second as to the first, and noise the same to both."""
    one, two = _mean(near, quantile), _mean(far, quantile)
    return _trusted(one - two / 256, len(near)), _trusted(two, len(far))


def _mean(ratios: np.ndarray, quantile: float) -> float:
    """Of an exponential distribution, from one of its quantiles."""
    rank = int(len(ratios) * quantile)
    return float(np.partition(ratios, rank)[rank]) / -math.log(1 - quantile) if len(ratios) else 0.0


def _trusted(scale: float, count: int) -> float:
    clipped = min(max(scale, SCALE_RANGE[0]), SCALE_RANGE[1])
    return float(USUAL_SCALE * (clipped / USUAL_SCALE) ** (count / (count + USUAL_WEIGHT)))


@entry
def _survey(sites: Sites, corners: Corners, ratios: Floats2D, every: int) -> None:
    """For every so many places, the ratio between corners one apart, and two apart."""
    height, width = sites.shape
    for number in range(ratios.shape[1]):
        v, u = number * every // width, number * every % width
        if MARGIN <= v < height - MARGIN and MARGIN <= u < width - MARGIN:
            for stride in range(2):
                ratios[stride, number] = _ratio(sites, corners, u, v, 1 + stride)


@inline
def _ratio(sites: np.ndarray, corners: np.ndarray, u: int, v: int, stride: int) -> float:
    """The square of the second difference along u of that along v, over its variance. Cubics give none."""
    difference, variance = 0j, 0.0
    for j in range(-1, 2):
        for i in range(-1, 2):
            if sites[v + j * stride, u + i * stride].state != ACCEPTED:
                return np.nan
            corner, weight = corners[v + j * stride, u + i * stride], (3 * i * i - 2) * (3 * j * j - 2)
            difference += corner.point * weight
            variance += corner.variance * weight * weight
    return square(difference) / variance
