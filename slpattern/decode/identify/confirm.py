"""Stage 5: keep only the corners of a region whose surroundings support their IDs."""

from __future__ import annotations

import numpy as np

from slpattern.compute.kernels import inline, kernel
from slpattern.decode.detect.coverage import SHIFT
from slpattern.decode.fit.corner import (
    ACCEPTED,
    DOUBTED,
    NONE,
    REFUTED,
    STEPS,
    UNSEEN,
    Corner,
    in_cells,
    square,
)
from slpattern.decode.fit.photometric import is_rough
from slpattern.decode.identify.grow import MOST_CREDIT, SAME_PLACE
from slpattern.decode.identify.lattice import Lattice, accepted_at, record_at

LEAST_SUPPORT = 4.0  # the evidence of the 3×3 corners around one, of at most 24
ENCLOSED = 7  # of its 8 neighbours: a refuted corner with so many accepted is only a blemish
PLAINLY_REFUTED = -2.0  # more than one misread mark explains
SEAMLESS = 0.1  # cells: a corner that lay this near its expected place is on its neighbours' surface


@kernel
def confirm(lattice: Lattice, first: int, end: int) -> None:
    """Retreat from where a region met marks that are not its own, and link the corners that remain."""
    corners = lattice.corners
    for index in range(first, end):
        if corners[index].state == REFUTED:
            _cast_doubt(lattice, first, corners[index])
    for index in range(first, end):
        corner = corners[index]
        if corner.state == ACCEPTED and (corner.credit < 0 or not _is_supported(lattice, first, corner)):
            corner.state = DOUBTED
    for index in range(first, end):
        corner = corners[index]
        if corner.state == ACCEPTED:
            for k in range(4):
                u, v = corner.u + STEPS[k][0], corner.v + STEPS[k][1]
                corner.neighbours[k] = accepted_at(lattice, first, u, v)
            _count_marks(corner, lattice.codes[corner.v, corner.u])


@inline
def _cast_doubt(lattice: Lattice, first: int, refuted: Corner) -> None:
    """A clean corner with the wrong marks takes with it the neighbours that seem to share its surface."""
    around, plain = 0, not is_rough(refuted) and refuted.evidence < PLAINLY_REFUTED
    for v in range(refuted.v - 1, refuted.v + 2):
        for u in range(refuted.u - 1, refuted.u + 2):
            around += accepted_at(lattice, first, u, v) != NONE
    for v in range(refuted.v - 1, refuted.v + 2 if around < ENCLOSED else 0):
        for u in range(refuted.u - 1, refuted.u + 2):
            index = accepted_at(lattice, first, u, v)
            if index != NONE:
                beside = lattice.corners[index]
                beside.doubt -= refuted.evidence
                if plain and refuted.surprise < SEAMLESS + 2 * beside.surprise:
                    beside.credit = -MOST_CREDIT


@inline
def _is_supported(lattice: Lattice, first: int, corner: Corner) -> bool:
    support = 0.0
    for v in range(corner.v - 1, corner.v + 2):
        for u in range(corner.u - 1, corner.u + 2):
            index = record_at(lattice, first, u, v)
            if index != NONE and lattice.corners[index].state != UNSEEN:
                support += lattice.corners[index].evidence
    return support > LEAST_SUPPORT


@inline
def _count_marks(corner: Corner, code: int) -> None:
    corner.marks_read = corner.marks_wrong = 0
    for k in range(4):
        if (k < 2 or corner.neighbours[k] == NONE) and corner.marks[k]:
            corner.marks_read += 1
            corner.marks_wrong += (corner.marks[k] > 0) != code >> k & 1


@inline
def claim(owners: np.ndarray, corners: np.ndarray, index: int) -> None:
    """Enter a corner in `owners`, and mark it and any other that lies at its point as contested."""
    corner = corners[index]
    x, y = int(corner.point.real) >> SHIFT, int(corner.point.imag) >> SHIFT
    for j in range(max(y - 1, 0), min(y + 2, owners.shape[0]) if corner.region else 0):
        for i in range(max(x - 1, 0), min(x + 2, owners.shape[1])):
            if owners[j, i]:
                other = corners[owners[j, i] - 1]
                if square(in_cells(corner, other.point - corner.point)) < SAME_PLACE**2:
                    corner.contested = other.contested = True
    owners[y, x] = index + 1
