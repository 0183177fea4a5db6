"""Stage 4: spread from known corners to their neighbours, for as long as the marks bear the IDs out."""

from __future__ import annotations

from typing import Annotated, Any

import numpy as np

from slpattern.compute.kernels import ArrayOf, entry, inline, kernel
from slpattern.compute.plane import square
from slpattern.decode.fit.blind import blind_fit
from slpattern.decode.fit.coarse import coarse_fit
from slpattern.decode.fit.corner import (
    OUTSIDE,
    STEP_U,
    STEP_V,
    TINY_CELL_PX,
    UNKNOWN,
    Corner,
    cell_area,
    in_cells,
    is_disturbed,
)
from slpattern.decode.fit.model import expect_marks
from slpattern.decode.fit.workspace import Workspace
from slpattern.decode.identify.evidence import CLEAR_EVIDENCE, corner_evidence
from slpattern.decode.identify.lattice import (
    ACCEPTED,
    ALONE,
    DOUBTED,
    REFUTED,
    UNSEEN,
    Lattice,
    Site,
    is_known,
    predict,
)

# A cumulative sum, as in a test for a change: growth dies out where marks are wrong or cannot be read.
MOST_MARGIN = 4 * CLEAR_EVIDENCE  # one corner's worth, so that the past cannot outvote the present
DRIFT = 0.8  # taken off at each step
REFUTING = -1.0  # three marks clearly right and one clearly wrong come to −1.3
LEARNING = 0.6  # the share of the way by which a corner follows the image's blur and response
LEARN_EVERY, MEASURE_EVERY = 2, 16  # of the corners that get a blind fit; and of all, which get one anyway
SAME_PLACE = 0.3  # cells
SAME_GUESS = 0.08  # cells: a new neighbour that moves the prediction less is no reason to look again
SEED_ROUNDS = 3  # of learning, from a guess at the imaging

NONE = -1
CLEAN, DISTURBED = 0, 1

# One thread's part in growing a lattice. Boxes are left, top, right and bottom, the last two excluded.
GROWER = np.dtype(
    [
        ("number", np.int64),
        ("territory", np.int64, 4),  # the places that it may try
        ("tried", np.int64, 4),  # a box around all that have been tried
        ("heads", np.int64, 2),  # of two queues: what a clean corner leads to is tried before all else
        ("tails", np.int64, 2),
        ("padding", np.int64, 11),  # so that no two growers write to one cache line
    ]
)
Grower = Annotated[Any, GROWER]
Points = Annotated[np.ndarray, ArrayOf(np.complex64, 2)]


@entry
def grow(work: Workspace, lattice: Lattice, earlier: Points, grower: Grower, start: int, most: int) -> int:
    """Accept at most `most` more corners, and count them.

    `start` is NONE to go on from those that are known. Else it is the flat index of a first corner: a seed
    that is still to be fitted if its code is UNKNOWN. `earlier` [v, u] is where other regions have each ID,
    or 0.
    """
    accepted = 0
    grower.heads[CLEAN] = grower.heads[DISTURBED] = NONE
    if start != NONE:
        accepted += _begin(work, lattice, grower, start)
    _enqueue_frontier(lattice, grower)
    while grower.heads[CLEAN] != NONE or grower.heads[DISTURBED] != NONE:
        queue = CLEAN if grower.heads[CLEAN] != NONE else DISTURBED
        u, v = _place(lattice, grower.heads[queue])
        site = lattice.sites[v, u]
        grower.heads[queue], site.queued = site.next_queued, False
        if accepted < most:
            _note_tried(grower, u, v)
            predict(lattice, u, v, grower.number)
            site.state = _attempt(work, lattice, earlier[v, u], u, v)
            if site.state == ACCEPTED:
                site.accepted_by = grower.number
                accepted += 1
                _enqueue_neighbours(lattice, grower, u, v)
    return accepted


@inline
def _begin(work: Workspace, lattice: Lattice, grower: Grower, start: int) -> bool:
    u, v = _place(lattice, start)
    corner, site, code = lattice.corners[v, u], lattice.sites[v, u], lattice.codes[v, u]
    grower.tried[0], grower.tried[1], grower.tried[2], grower.tried[3] = u, v, u + 1, v + 1
    expect_marks(lattice.codes, u, v, work.windows[0])
    for _ in range(SEED_ROUNDS if code == UNKNOWN else 0):
        if not blind_fit(work, corner, 1.0):
            return False
        corner.noise = corner.core_misfit
    site.state, site.accepted_by, site.margin = ACCEPTED, ALONE, MOST_MARGIN
    site.evidence = corner_evidence(corner, code)
    return True


@inline
def _attempt(work: Workspace, lattice: Lattice, earlier: complex, u: int, v: int) -> int:
    """Look for the corner where it is predicted, and give its state."""
    corner, site, code, turn = lattice.corners[v, u], lattice.sites[v, u], lattice.codes[v, u], u + 7 * v
    expected, contrast = corner.point, corner.contrast
    if earlier != 0 and square(in_cells(corner, earlier - expected)) < SAME_PLACE**2:
        return UNSEEN
    if (
        UNSEEN <= site.state <= REFUTED
        and cell_area(corner) > TINY_CELL_PX**2
        and square(in_cells(corner, site.expected - expected)) < SAME_GUESS**2
    ):
        return site.state
    site.expected = expected
    read = coarse_fit(work, corner) if turn & MEASURE_EVERY - 1 and not site.state else UNKNOWN
    if read == UNKNOWN or code not in (read, UNKNOWN):
        corner.point, corner.contrast = expected, contrast
        # The neighbours' marks help to place the corner. Its own are read afresh, whatever they should be.
        expect_marks(lattice.codes, u, v, work.windows[0])
        if not blind_fit(work, corner, 0.0 if turn & LEARN_EVERY - 1 else LEARNING):
            return UNSEEN
    site.innovation, site.clean = square(in_cells(corner, corner.point - expected)), not is_disturbed(corner)
    return ACCEPTED if code == UNKNOWN else weigh_marks(site, corner, code)


@kernel
def weigh_marks(site: Site, corner: Corner, code: int) -> int:
    """Add a corner's evidence to the margin that it inherited, and give its state."""
    site.evidence = corner_evidence(corner, code)
    site.margin = min(site.margin + site.evidence - DRIFT, MOST_MARGIN)
    return REFUTED if site.evidence < REFUTING else ACCEPTED if site.margin > 0 else DOUBTED


@inline
def _note_tried(grower: Grower, u: int, v: int) -> None:
    box = grower.tried
    box[0], box[1], box[2], box[3] = min(box[0], u), min(box[1], v), max(box[2], u + 1), max(box[3], v + 1)


@inline
def _enqueue_frontier(lattice: Lattice, grower: Grower) -> None:
    """Queue the places that have gained a known neighbour since they were last tried."""
    tried, territory = grower.tried, grower.territory
    for v in range(max(tried[1] - 1, territory[1]), min(tried[3] + 1, territory[3])):
        for u in range(max(tried[0] - 1, territory[0]), min(tried[2] + 1, territory[2])):
            if lattice.codes[v, u] == OUTSIDE or lattice.sites[v, u].accepted_by:
                continue
            parents, queue = 0, DISTURBED
            for k in range(4):
                if is_known(lattice.sites[v + STEP_V[k], u + STEP_U[k]], grower.number):
                    parents += 1
                    queue &= is_disturbed(lattice.corners[v + STEP_V[k], u + STEP_U[k]])
            if parents > lattice.sites[v, u].parents:
                _enqueue(lattice, grower, queue, u, v)


@inline
def _enqueue_neighbours(lattice: Lattice, grower: Grower, u: int, v: int) -> None:
    queue, box = DISTURBED if is_disturbed(lattice.corners[v, u]) else CLEAN, grower.territory
    for k in range(4):
        i, j = u + STEP_U[k], v + STEP_V[k]
        if box[0] <= i < box[2] and box[1] <= j < box[3] and lattice.codes[j, i] != OUTSIDE:
            site = lattice.sites[j, i]
            if not (site.accepted_by or site.queued):
                _enqueue(lattice, grower, queue, i, j)


@inline
def _enqueue(lattice: Lattice, grower: Grower, queue: int, u: int, v: int) -> None:
    site, index = lattice.sites[v, u], v * lattice.sites.shape[1] + u
    site.queued, site.next_queued = True, NONE
    if grower.heads[queue] == NONE:
        grower.heads[queue] = index
    else:
        last_u, last_v = _place(lattice, grower.tails[queue])
        lattice.sites[last_v, last_u].next_queued = index
    grower.tails[queue] = index


@inline
def _place(lattice: Lattice, index: int) -> tuple[int, int]:
    return index % lattice.sites.shape[1], index // lattice.sites.shape[1]
