"""How much likelier an island's marks are if it is where it was matched than if they are unrelated.

An island grows where marks happen to agree, so counting those would prove nothing. All marks are read that
are in it or beside it, with those that stopped its growth. Their likelihood ratio is then a martingale, and
chance takes it above any number N once in N tries at most.
"""

from __future__ import annotations

import math

import numpy as np
from scipy.ndimage import map_coordinates

from slpattern.scanning.dense.facets import Facets
from slpattern.scanning.dense.matching import Pair
from slpattern.scanning.dense.reference import Reference
from slpattern.scanning.dense.stereo import texels_at

_READ_CELLS, _READ_MARKS = 1.0, 6  # from a facet's centre: as far as its failed neighbours saw
_MISREAD = 0.05  # of a true island's marks
_BESIDE = 0.45 + 0.45j  # in half cells from a mark, across its edge and along it: where its cells are read
_EVEN, _FAINTEST = 0.5, 0.25  # the least gap between them, as shares of their contrast and of the facet's
_UNCLEAR = 0.15  # of the contrast, from grey
# Each column is a shift of every other, so any one can match from end to end by a single chance.
_ONE_COLUMN = math.log(15)


def evidence(pair: Pair, reference: Reference, facets: Facets, islands: np.ndarray) -> np.ndarray:
    """The logarithm of the ratio for each island, given the island of each facet."""
    marks = reference.marks
    count = islands.max() + 1
    shown = texels_at(pair.stereo, facets.centres, facets.disparity)
    distances, near = marks.tree.query(shown, _READ_MARKS, distance_upper_bound=_READ_CELLS * reference.cell)
    order = np.argsort(distances, axis=None, kind="stable")[: np.isfinite(distances).sum()]
    owners = order // _READ_MARKS
    near = near.ravel()[order]
    nearest = np.unique(islands[owners] * len(marks.white) + near, return_index=True)[1]
    owners = owners[nearest]
    near = near[nearest]
    whiteness = _read(pair, facets[owners], marks.tree.data[near], marks.to_white[near])
    agreement = np.where(marks.white[near], whiteness, -whiteness)
    columns = np.zeros((count, marks.column.max() + 1))
    terms = np.log(2 * np.where(agreement > 0, 1 - _MISREAD, _MISREAD)) * (abs(agreement) > _UNCLEAR)
    np.add.at(columns, (islands[owners], marks.column[near]), terms)
    return columns.sum(axis=1) - np.maximum(columns.max(axis=1) - _ONE_COLUMN, 0)


def _read(pair: Pair, facets: Facets, texels: np.ndarray, to_white: np.ndarray) -> np.ndarray:
    """From −½ for a black mark to ½; or 0 where its two cells are not black and white, as beyond a rim."""

    def shown(points: np.ndarray) -> np.ndarray:
        return texels_at(pair.stereo, points, facets.recentred(points).disparity) @ (1, 1j)

    def moved(points: np.ndarray, change: np.ndarray) -> np.ndarray:
        steps = np.column_stack([(change.conj() * by_y).imag, (by_x.conj() * change).imag])
        return np.nan_to_num(points + steps / (by_x.conj() * by_y).imag[:, None], posinf=0, neginf=0)

    places = facets.centres.astype(float)
    by_x, by_y = (shown(places + step) - shown(places) for step in np.eye(2))
    for _ in range(2):
        places = moved(places, texels @ (1, 1j) - shown(places))
    mark, *around = (
        map_coordinates(pair.image, moved(places, step * to_white).T[::-1], order=1, cval=np.nan)
        for step in (0, _BESIDE, _BESIDE.conjugate(), -_BESIDE, -_BESIDE.conjugate())
    )
    whites, blacks = np.reshape(around, (2, 2, -1))
    contrast = whites.mean(axis=0) - blacks.mean(axis=0)
    gap = whites.min(axis=0) - blacks.max(axis=0)
    chequered = gap > np.maximum(_EVEN * contrast, _FAINTEST * facets.contrast)
    return np.where(chequered, (mark - np.mean(around, axis=0)) / contrast, 0)
