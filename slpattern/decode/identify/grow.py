"""Stage 4: spread from one corner to its neighbours, for as long as their marks bear their IDs out."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from slpattern.compute.kernels import inline, kernel
from slpattern.decode.fit.coarse import glance
from slpattern.decode.fit.codebook import ANY, OUTSIDE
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
from slpattern.decode.fit.marks import SUREST, corner_evidence, mark_evidence
from slpattern.decode.fit.measure import measure
from slpattern.decode.fit.model import expect_marks
from slpattern.decode.fit.photometric import Bench, is_rough
from slpattern.decode.identify.lattice import Lattice, predict, record_at

MOST_TRIES = 3  # each new neighbour gives a better guess
MOST_CREDIT = 3.0  # about what four clear marks are worth, so that the past cannot outvote the present
TOLL = 0.8  # of credit for each step: growth dies out where marks cannot be read
REFUTING = -1.0  # three marks clearly right and one clearly wrong come to −1.3
LEARNING = 0.6  # the share of the way by which a corner follows the image's blur and swell
LEARNERS, GLANCERS = 4, 16  # one in four measured corners learns, and one in sixteen is measured anyway
SAME_PLACE = 0.3  # cells

CLEAN, ROUGH = 0, 1


class Queues(NamedTuple):
    """Two lists, linked through `next_queued`. What a clean corner leads to is tried before all else."""

    heads: np.ndarray
    tails: np.ndarray


def new_queues() -> Queues:
    return Queues(np.zeros(2, np.int64), np.zeros(2, np.int64))


@kernel
def grow(bench: Bench, lattice: Lattice, queues: Queues, first: int, most: int) -> int:
    """Grow the measured corner `lattice.corners[first]` into at most `most`; give their records' end."""
    corners, start = lattice.corners, lattice.corners[first]
    start.state, start.credit, start.queued, start.rival = ACCEPTED, MOST_CREDIT, False, NONE
    start.doubt, start.contested = 0, False
    lattice.slots[start.v, start.u] = first + 1
    queues.heads[CLEAN] = queues.heads[ROUGH] = NONE
    end, accepted = _enqueue_neighbours(lattice, queues, first, first + 1, start), 1
    while accepted < most:
        queue = CLEAN if queues.heads[CLEAN] != NONE else ROUGH
        if queues.heads[queue] == NONE:
            break
        corner = corners[queues.heads[queue]]
        queues.heads[queue], corner.queued = corner.next_queued, False
        _attempt(bench, lattice, first, corner)
        if corner.state == ACCEPTED:
            end = _enqueue_neighbours(lattice, queues, first, end, corner)
            accepted += 1
    return end


@inline
def _attempt(bench: Bench, lattice: Lattice, first: int, corner: Corner) -> None:
    corner.tries += 1
    corner.state = UNSEEN
    predict(lattice, first, corner)
    expected, contrast = corner.point, corner.contrast
    if corner.rival != NONE:
        earlier = lattice.corners[corner.rival]
        if square(in_cells(corner, earlier.point - corner.point)) < SAME_PLACE**2:
            return  # an earlier region has it
    code, turn = lattice.codes[corner.v, corner.u], corner.u + 7 * corner.v
    if turn % GLANCERS and corner.tries == 1 and code != ANY and glance(bench, corner) == code:
        corner.state, corner.evidence, corner.credit = ACCEPTED, 4 * mark_evidence(SUREST), MOST_CREDIT
        return
    corner.point, corner.contrast = expected, contrast
    # The neighbours' marks help to place the corner. Its own are read afresh, whatever they should be.
    expect_marks(lattice.codes, corner, bench.window.signs)
    if not measure(bench, corner, 0.0 if turn % LEARNERS else LEARNING):
        return
    if code == ANY:
        corner.state = ACCEPTED
        return
    corner.evidence = corner_evidence(corner, code)
    corner.credit = min(corner.credit + corner.evidence - TOLL, MOST_CREDIT)
    corner.state = REFUTED if corner.evidence < REFUTING else ACCEPTED if corner.credit > 0 else DOUBTED


@inline
def _enqueue_neighbours(lattice: Lattice, queues: Queues, first: int, end: int, parent: Corner) -> int:
    queue = ROUGH if is_rough(parent) else CLEAN
    for du, dv in STEPS:
        u, v = parent.u + du, parent.v + dv
        index = record_at(lattice, first, u, v)
        if index == NONE:
            if lattice.codes[v, u] == OUTSIDE or end == len(lattice.corners):
                continue
            index, end = end, end + 1
            _new_record(lattice, index, u, v, parent)
        corner = lattice.corners[index]
        if corner.state == ACCEPTED or corner.queued or corner.tries == MOST_TRIES:
            continue
        corner.queued, corner.next_queued = True, NONE
        if queues.heads[queue] == NONE:
            queues.heads[queue] = index
        else:
            lattice.corners[queues.tails[queue]].next_queued = index
        queues.tails[queue] = index
    return end


@inline
def _new_record(lattice: Lattice, index: int, u: int, v: int, parent: Corner) -> None:
    corner = lattice.corners[index]
    corner.u, corner.v, corner.polarity, corner.region = u, v, -parent.polarity, parent.region
    corner.state, corner.tries, corner.queued, corner.doubt, corner.contested = UNSEEN, 0, False, 0, False
    corner.bend_uu = corner.bend_vv = corner.bend_uv = corner.variance = corner.evidence = 0
    corner.rival = lattice.slots[v, u] - 1
    lattice.slots[v, u] = index + 1


@kernel
def release(lattice: Lattice, first: int, end: int) -> None:
    """Hand the places of a region's records that are not accepted back to earlier regions."""
    for index in range(first, end):
        corner = lattice.corners[index]
        if corner.state != ACCEPTED:
            lattice.slots[corner.v, corner.u] = corner.rival + 1
