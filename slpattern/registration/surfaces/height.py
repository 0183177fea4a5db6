"""The mean height of a region over the reference, as for breathing."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import NamedTuple

import cv2
import numpy as np
from scipy.spatial import KDTree

from slpattern.geometry.motion import transform
from slpattern.registration.surfaces.motion.pairs import blocks_of
from slpattern.registration.surfaces.shapes.patches import Patches, cubes_of
from slpattern.registration.surfaces.shapes.points import Points, some
from slpattern.registration.surfaces.shapes.samples import GridSamples

_PLACES, _POINTS_PER_PLACE = 500, 40
_LEAST_SEEN = 0.5
_HIDDEN = 6.0  # in cells of a depth buffer: what is so far behind the front of its cell is another layer
_GRAZING = 0.15  # the cosine between a line and a normal
_TESTED = 200  # samples of a frame, for which pieces of it are the subject
_ON_SUBJECT_MM, _ON_SUBJECT_SHARE = 1.0, 0.05


class _OnLines(NamedTuple):
    places: np.ndarray
    """(N, 3) which line each point is on, in about millimetres; the last is zero."""
    levels: np.ndarray
    """(N,) how high it is."""
    upwards: np.ndarray
    """(N, 3) the step along its line that raises it by a millimetre."""


@dataclass(frozen=True, eq=False)
class Lines:
    """Along which heights are measured: a camera's rays, or parallels to an axis of a room."""

    up: np.ndarray | None
    """(3,) that axis, towards the camera. Without it, the camera is at the origin and looks along z."""
    distance_mm: float = 1.0

    @classmethod
    def for_region(cls, region: Patches, eye: np.ndarray, *, in_room: bool) -> Lines:
        """In a room, the axis is the one that the region, as far as the camera sees it, faces most."""
        if not in_room:
            return cls(None, abs(region.centre[2]))
        towards = (eye - region.centre) / np.linalg.norm(eye - region.centre)
        seen = region[cls(towards).is_front(region)]
        facing = np.sign(seen.normals @ towards) @ seen.normals if len(seen) else towards
        axis = np.argmax(abs(facing))
        return cls(np.eye(3)[axis] * np.sign(facing[axis]))

    def of(self, xyz: np.ndarray) -> _OnLines:
        if self.up is not None:
            levels = xyz @ self.up
            return _OnLines(xyz - np.outer(levels, self.up), levels, np.broadcast_to(self.up, xyz.shape))
        rays = xyz / np.maximum(xyz[:, 2:], 1e-6)
        return _OnLines((rays - (0, 0, 1)) * self.distance_mm, -xyz[:, 2], -rays)

    def is_front(self, patches: Patches) -> np.ndarray:
        """(N,) which patches are the first that their lines meet."""
        places, levels, upwards = self.of(patches.xyz)
        cells, count = cubes_of(places, 2 * patches.pitch)
        highest = np.full(count, -np.inf)
        np.maximum.at(highest, cells, levels)
        is_front = levels > highest[cells] - _HIDDEN * 2 * patches.pitch
        return (
            is_front & (np.einsum("ni,ni->n", patches.normals, upwards) > 0) if patches.oriented else is_front
        )


class HeightGauge:
    """It stays on the lines that meet the region in the reference, and does not follow the subject.

    `around` are the reference's patches in and about the region.
    """

    def __init__(self, region: Points, around: Patches, lines: Lines) -> None:
        self._lines = lines
        is_front = lines.is_front(around)
        self._surface = around[is_front]
        self._tree = KDTree(lines.of(self._surface.xyz).places)
        xyz = region.thinned(_POINTS_PER_PLACE * _PLACES).xyz
        self._places, self._weights = _evenly(lines.of(xyz[is_front[around.tree.query(xyz)[1]]]).places)

    def read(self, frame: GridSamples, subject: Patches, motion: np.ndarray) -> float:
        """Millimetres upwards; NaN if most of the region is hidden or not seen.

        `motion` takes the frame onto `subject`.
        """
        if not (len(self._places) and len(frame)):
            return math.nan
        tree = KDTree(self._lines.of(frame.xyz).places, balanced_tree=False, compact_nodes=False)
        nearest = tree.query(self._places, distance_upper_bound=1.5 * frame.pitch)[1]
        weights = self._weights[nearest < len(frame)]
        nearest = nearest[nearest < len(frame)]
        rises = self._rises(frame.xyz[nearest])
        is_subject = _on_subject(frame, subject, motion, unmoved=nearest[abs(rises) < _ON_SUBJECT_MM])
        seen = is_subject[nearest] & np.isfinite(rises)
        if weights[seen].sum() <= _LEAST_SEEN:
            return math.nan
        return float(np.average(rises[seen], weights=weights[seen]))

    def _rises(self, xyz: np.ndarray) -> np.ndarray:
        """How far each point is above the reference along its line, by one step of Newton's method."""
        places, levels, upwards = self._lines.of(xyz)
        patches = self._tree.query(places)[1]
        rough = levels - self._lines.of(self._surface.xyz[patches]).levels
        closest = self._surface.closest_on(xyz - rough[:, None] * upwards, patches)
        cosines = np.einsum("ni,ni->n", closest.normals, upwards)
        cosines[~closest.found | (abs(cosines) < _GRAZING)] = np.nan
        return rough + closest.distances / cosines


def _evenly(places: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The middles of about `_PLACES` blocks of them, and the share that each block has."""
    if not len(places):
        return places, np.zeros(0)
    blocks = blocks_of(places, _PLACES)
    counts = np.bincount(blocks)
    middles = np.column_stack([np.bincount(blocks, column) / counts for column in places.T])
    return middles, counts / len(places)


def _on_subject(frame: GridSamples, subject: Patches, motion: np.ndarray, unmoved: np.ndarray) -> np.ndarray:
    """(N,) which samples are of a smooth piece that lies in part on the subject, or on the unmoved region.

    A belly that rises goes on smoothly into the chest. A hand before it does not, nor a wall behind it.
    """
    rows, cols = frame.cells.T
    grid = np.zeros((rows.max() + 1, cols.max() + 1), np.uint8)
    grid[rows, cols] = 1
    count, labels = cv2.connectedComponents(grid, connectivity=4)
    pieces = labels[rows, cols].astype(int)
    tested = some(len(frame), _TESTED)
    closest = subject.closest(transform(motion, frame.xyz[tested]), 3 * subject.pitch)
    limits = np.maximum(_ON_SUBJECT_MM, 3 * np.sqrt(closest.variances))
    lies_on = closest.found & (abs(closest.distances) < limits)
    votes = np.bincount(pieces[tested], lies_on, count) * (len(frame) / len(tested))
    votes += np.bincount(pieces[np.unique(unmoved)], minlength=count)
    return (votes > _ON_SUBJECT_SHARE * np.bincount(pieces, minlength=count))[pieces]
