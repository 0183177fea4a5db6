"""From overlapping facets to a depth for each pixel."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import cv2
import numpy as np

from slpattern.compute.kernels import Bytes2D, Floats2D, Floats3D, entry, inline
from slpattern.compute.plane import clip
from slpattern.compute.simd import LANES, RAMP, Vector, broadcast, load, maximum, store
from slpattern.compute.threads import Span, share_out
from slpattern.scanning.dense import columns
from slpattern.scanning.dense.facets import Facets
from slpattern.scanning.dense.matching import Pair

_BAND = 32  # rows whose sums stay in the cache
_WEIGHT, _MEAN, _SPREAD, _STATED, _OF_RIG, _LEVEL = range(6)
_AGREED, _WHITE, _SURE = 1, 2, 4
_RIM_VARIANCE = 3.0  # what a facet adds to its variance at its rim, as a multiple
# In cells.
_MOST_SPREAD = 0.036  # of the facets' disparities at a pixel; more is a jump or a crease
_SURE_SIGMA = 0.022
_CLOSING, _OPENING, _RIM = 1.2, 0.5, 0.2


class Maps(NamedTuple):
    depth: Floats2D
    sigma: Floats2D
    state: Bytes2D
    """Bits: the facets agree; and if so, the pixel is in a white cell; its match is precise."""


def blend(pair: Pair, facets: Facets, threads: int) -> tuple[np.ndarray, np.ndarray]:
    """The depth and its sigma in the working image, with NaN where the facets give no answer."""
    height, width = pair.image.shape
    reach = facets.reach.max(initial=0)
    facets = facets[
        np.argsort(facets.centres[:, 1].clip(0).astype(np.min_scalar_type(2 * height)), kind="stable")
    ]
    maps = Maps(*(np.empty((height, width), kind) for kind in (np.float32, np.float32, np.uint8)))
    rows = facets.centres[:, 1].astype(int)

    def bands(span: Span) -> None:
        sums = np.empty((_LEVEL + 1, _BAND, width + LANES), np.float32)
        for top in range(span[0] * _BAND, span[1] * _BAND, _BAND):
            first, last = rows.searchsorted([top - int(reach) - 2, top + _BAND + int(reach) + 2])
            sums.fill(0)
            _blend_band(pair, facets.table[first:last], top, sums, maps)

    share_out(bands, -(-height // _BAND), 2, threads)
    unknown = _lit(maps.state, pair.cell) == 0
    maps.depth[unknown] = maps.sigma[unknown] = np.nan
    return maps.depth, maps.sigma


def _lit(state: np.ndarray, cell: float) -> np.ndarray:
    """A black cell looks like shadow, so it counts only between white ones.

    Spurs are dropped, and rims that are unsure.
    """
    closing = _CLOSING * cell
    opening = _OPENING * cell
    margin = round(closing)
    white = cv2.copyMakeBorder(state & _WHITE, margin, margin, margin, margin, cv2.BORDER_CONSTANT)
    lit = _swept(cv2.erode, _swept(cv2.dilate, white, closing), closing)[margin:-margin, margin:-margin] >> 1
    lit = _swept(cv2.dilate, _swept(cv2.erode, lit & state, opening), opening)
    return lit & (_swept(cv2.erode, lit, _RIM * cell) | state >> 2)


def _swept(operation: Callable[..., np.ndarray], mask: np.ndarray, radius: float) -> np.ndarray:
    """By an octagon, which is far quicker than a disc."""
    square = round(0.41 * radius)
    mask = operation(mask, np.ones((2 * square + 1,) * 2, np.uint8))
    return operation(
        mask, cv2.getStructuringElement(cv2.MORPH_CROSS, (3, 3)), iterations=round(radius) - square
    )


@entry
def _blend_band(pair: Pair, facets: Floats2D, top: int, sums: Floats3D, maps: Maps) -> None:
    height, width = pair.image.shape
    bottom = min(top + _BAND, height)
    for number in range(len(facets)):
        _add(facets[number], top, bottom, width, sums)
    scale = np.float32(pair.stereo.depth_scale)
    most = np.float32((_MOST_SPREAD * pair.cell) ** 2)
    sure = np.float32((_SURE_SIGMA * pair.cell) ** 2)
    for y in range(top, bottom):
        for x in range(width):
            disparity = sums[_MEAN, y - top, x]
            spread = sums[_SPREAD, y - top, x]
            inverse = np.float32(1) / max(disparity, np.float32(1e-9))
            maps.depth[y, x] = scale * inverse
            variance = spread + sums[_STATED, y - top, x]
            maps.sigma[y, x] = np.sqrt(variance + sums[_OF_RIG, y - top, x]) * scale * inverse * inverse
            white = pair.image[y, x] > sums[_LEVEL, y - top, x]
            agreed = (disparity > 0) & (spread < most)
            maps.state[y, x] = _AGREED + _WHITE * white + _SURE * (variance < sure) if agreed else 0


@inline
def _add(facet: np.ndarray, top: int, bottom: int, width: int, sums: np.ndarray) -> None:
    """To weighted means, and to the disparities' variance about theirs, by Welford's method."""
    reach = facet[columns.REACH]
    first = int(clip(facet[columns.Y] - reach + 1, top, bottom))
    last = int(clip(facet[columns.Y] + reach + 1, top, bottom))
    left = int(clip(facet[columns.X] - reach + 1, 0, width))
    right = int(clip(facet[columns.X] + reach + 1, 0, width))
    for column in range(left, right, LANES):
        x = load(RAMP, 0) + (column - facet[columns.X])
        along = facet[columns.DISPARITY] + x * (x * facet[columns.CURVE_XX] + facet[columns.SLOPE_X])
        for row in range(first - top, last - top):
            y = np.float32(row + top) - facet[columns.Y]
            by_y = facet[columns.SLOPE_Y] + y * facet[columns.CURVE_YY]
            value = along + (x * facet[columns.CURVE_XY] + by_y) * y
            far = (x * x + y * y) * (1 / (reach * reach))
            variance = (far * far * _RIM_VARIANCE + 1) * facet[columns.VARIANCE]
            taper = maximum(1 - far, 0)
            weight = taper * taper / variance
            total = load(sums, (_WEIGHT, row, column)) + weight
            store(sums, (_WEIGHT, row, column), total)
            share = weight / maximum(total, 1e-30)
            change = _mix(sums, (_MEAN, row, column), value, share)
            _mix(sums, (_SPREAD, row, column), change * change * (1 - share), share)
            _mix(sums, (_STATED, row, column), variance, share)
            _mix(sums, (_OF_RIG, row, column), broadcast(facet[columns.RIG_VARIANCE]), share)
            _mix(sums, (_LEVEL, row, column), broadcast(facet[columns.GREY]), share)


@inline
def _mix(sums: np.ndarray, index: tuple[int, int, int], value: Vector, share: Vector) -> Vector:
    """Move a mean towards a value, and give how far it was from it."""
    change = value - load(sums, index)
    store(sums, index, load(sums, index) + change * share)
    return change
