"""Stage 5: keep only the corners of a region whose surroundings support their IDs."""

from __future__ import annotations

from slpattern.decode.compiled import inline, kernel
from slpattern.decode.corners import ACCEPTED, DOUBTED, NONE, REFUTED, STEPS, UNSEEN, Corner
from slpattern.decode.lattice import Lattice, accepted_at, record_at

LEAST_SUPPORT = 4.0


@kernel
def confirm(lattice: Lattice, first: int, end: int) -> int:
    """Retreat from where a region met marks that are not its own, link the rest, and count them."""
    corners = lattice.corners
    for index in range(first, end):
        corner = corners[index]
        if corner.state == REFUTED and not _is_enclosed(lattice, first, corner):
            for v in range(corner.v - 1, corner.v + 2):
                for u in range(corner.u - 1, corner.u + 2):
                    beside = accepted_at(lattice, first, u, v)
                    if beside != NONE:
                        corners[beside].credit = -1
    for index in range(first, end):
        corner = corners[index]
        if corner.state == ACCEPTED and (
            corner.credit < 0 or _support(lattice, first, corner) < LEAST_SUPPORT
        ):
            corner.state = DOUBTED
    kept = 0
    for index in range(first, end):
        corner = corners[index]
        if corner.state == ACCEPTED:
            kept += 1
            for k in range(4):
                corner.neighbours[k] = accepted_at(
                    lattice, first, corner.u + STEPS[k][0], corner.v + STEPS[k][1]
                )
            _count_marks(corner, lattice.codes[corner.v, corner.u])
    return kept


@inline
def _count_marks(corner: Corner, code: int) -> None:
    corner.marks_read = corner.marks_wrong = 0
    for k in range(4):
        if (k < 2 or corner.neighbours[k] == NONE) and corner.marks[k]:
            corner.marks_read += 1
            corner.marks_wrong += (corner.marks[k] > 0) != code >> k & 1


@inline
def _is_enclosed(lattice: Lattice, first: int, corner: Corner) -> bool:
    """Whether the region goes on all around a refuted corner, which is then only a blemish."""
    around = 0
    for v in range(corner.v - 1, corner.v + 2):
        for u in range(corner.u - 1, corner.u + 2):
            around += accepted_at(lattice, first, u, v) != NONE
    return around >= 7


@inline
def _support(lattice: Lattice, first: int, corner: Corner) -> float:
    support = 0.0
    for v in range(corner.v - 1, corner.v + 2):
        for u in range(corner.u - 1, corner.u + 2):
            index = record_at(lattice, first, u, v)
            if index != NONE and lattice.corners[index].state != UNSEEN:
                support += lattice.corners[index].evidence
    return support
