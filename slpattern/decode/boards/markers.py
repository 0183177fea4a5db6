"""ArUco markers, as OpenCV reads them in one level of the pyramid. They only tell where to begin."""

from __future__ import annotations

from functools import lru_cache
from typing import Any, NamedTuple

import cv2
import numpy as np

from slpattern.decode.detect.pyramid import HALVED, ORIGINAL, Pyramid, level_view
from slpattern.pattern.dictionaries import FAMILIES

_COARSEST_PX = 300  # the longer side of the first level that is searched
_GLANCE_PX = 1000  # and of the last that is searched on the mere chance of another board
_LEAST_SIDE_PX = 9  # of a marker in a level; OpenCV's own limit grows with the image
_USUAL_WINDOW_PX = 13  # for OpenCV's threshold: the middle one of the three that it tries by default
_ALIKE = 0.35  # the sides of neighbouring markers differ by less than this share
_OFF_CENTRE = 0.3  # squares that a neighbour may lie from the middle of its square


class Markers(NamedTuple):
    """Points and steps are complex, in the image's own pixels."""

    ids: np.ndarray
    centres: np.ndarray
    across: np.ndarray
    """From a marker's left side to its right."""
    down: np.ndarray

    def seen_from(self, rows: Any, points: np.ndarray) -> np.ndarray:
        """Points as u + iv, in the sides of some of the markers and from their centres."""
        return along_axes(points - self.centres[rows], self.across[rows], self.down[rows])


class Search(NamedTuple):
    """One way to look for markers."""

    level: int
    thorough: bool = False
    """Whether to try OpenCV's three thresholds, or only one."""
    negative: bool = False
    mirrored: bool = False


def along_axes(steps: np.ndarray, a: np.ndarray, b: np.ndarray) -> np.ndarray:
    """u + iv, such that each step is u·a + v·b."""
    return ((steps.conj() * b).imag + 1j * (a.conj() * steps).imag) / (a.conj() * b).imag


def search_levels(pyramid: Pyramid) -> list[int]:
    """Those in which markers are sought, the coarsest first."""
    sides = np.maximum(pyramid.levels["width"], pyramid.levels["height"])
    return [level for level in range(len(sides) - 1, HALVED - 1, -1) if sides[level] >= _COARSEST_PX] + [
        ORIGINAL
    ]


def glance_levels(pyramid: Pyramid) -> list[int]:
    """Those of `search_levels` that are small enough to try on every image that fails."""
    levels = search_levels(pyramid)
    return [level for level in levels if max(level_view(pyramid, level).shape) <= _GLANCE_PX] or levels[:1]


def find_markers(pyramid: Pyramid, search: Search, dictionary: str, ids: range | None = None) -> Markers:
    """Those of a dictionary, or of some of its `ids`."""
    return _detect(pyramid, search, dictionary, ids)[0]


def shows_markers(pyramid: Pyramid, search: Search) -> bool:
    """Whether there are enough outlines of one size to be worth reading with every dictionary."""
    found, unread = _detect(pyramid, search, FAMILIES[0][0], range(1))
    sizes = np.sort(np.append(abs(found.across), abs(unread.across)))
    return bool((sizes[3:] < sizes[:-3] * (1 + _ALIKE)).any())


def neighbours(markers: Markers) -> tuple[float, np.ndarray]:
    """A marker's side in squares, and (N, 4) for each two nearby markers: their IDs, and the step (u, v)."""
    own = np.arange(len(markers.ids))[:, None]
    steps = markers.seen_from(own, markers.centres)
    alike = abs(markers.across - markers.across[own]) < _ALIKE * abs(markers.across[own])
    across, down = abs(steps.real), abs(steps.imag)
    diagonal = alike & (across > 0.9) & (abs(across - down) < _OFF_CENTRE * across)
    if not diagonal.any():
        return 0.0, np.zeros((0, 4), int)
    nearest = np.where(diagonal, (across + down) / 2, np.inf).min(axis=1)
    share = 1 / float(np.median(nearest[np.isfinite(nearest)]))
    squares = np.round(steps * share)
    forward = np.isin(squares, (2, -1 + 1j, 1 + 1j, 2j))
    first, second = np.nonzero(alike & forward & (abs(steps * share - squares) < _OFF_CENTRE))
    step = squares[first, second]
    return share, np.column_stack([markers.ids[first], markers.ids[second], step.real, step.imag]).astype(int)


def _detect(pyramid: Pyramid, search: Search, dictionary: str, ids: range | None) -> tuple[Markers, Markers]:
    """The markers, and the outlines that are none."""
    image = cv2.convertScaleAbs(level_view(pyramid, search.level), alpha=1 / 257)
    if search.negative:
        image = cv2.bitwise_not(image)
    if search.mirrored:
        image = cv2.flip(image, 1)
    settings = cv2.aruco.DetectorParameters()
    settings.minMarkerPerimeterRate = 4 * _LEAST_SIDE_PX / max(image.shape)
    settings.minDistanceToBorder = 1
    if not search.thorough:
        settings.adaptiveThreshWinSizeMin = settings.adaptiveThreshWinSizeMax = _USUAL_WINDOW_PX
    outlines, found, unread = cv2.aruco.ArucoDetector(_dictionary(dictionary, ids), settings).detectMarkers(
        image
    )

    def as_markers(quadrilaterals: Any, numbers: Any) -> Markers:
        x, y = np.array(quadrilaterals, float).reshape(-1, 4, 2).T
        if search.mirrored:
            x = image.shape[1] - 1 - x
        a, b, c, d = (x + 1j * y) * pyramid.levels[search.level]["scale"]
        return Markers(np.ravel(numbers), (a + b + c + d) / 4, (b + c - a - d) / 2, (c + d - a - b) / 2)

    numbers = np.zeros(0, int) if found is None else found + (ids.start if ids else 0)
    return as_markers(outlines, numbers), as_markers(unread, np.full(len(unread), -1))


@lru_cache(64)
def _dictionary(name: str, ids: range | None) -> Any:
    """OpenCV compares each outline with every marker, so it is given only those that are wanted."""
    whole = cv2.aruco.getPredefinedDictionary(getattr(cv2.aruco, f"DICT_{name}"))
    if ids is None:
        return whole
    return cv2.aruco.Dictionary(
        whole.bytesList[ids.start : ids.stop].copy(), whole.markerSize, whole.maxCorrectionBits
    )
