"""Take each seed of one level through locate, grow and confirm."""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np

from slpattern.compute.kernels import entry, inline, kernel, signed
from slpattern.decode.detect.coverage import FOUND, cover, is_covered_near, is_open, new_coverage
from slpattern.decode.fit.codebook import Codebook
from slpattern.decode.fit.corner import ACCEPTED, CORNER, NONE, STEPS, in_pixels
from slpattern.decode.fit.marks import SUREST, corner_evidence
from slpattern.decode.fit.measure import measure
from slpattern.decode.fit.model import expect_marks
from slpattern.decode.fit.photometric import Bench
from slpattern.decode.identify.confirm import claim, confirm
from slpattern.decode.identify.grow import Queues, grow, new_queues, release
from slpattern.decode.identify.lattice import Lattice, accepted_at, new_lattice
from slpattern.decode.identify.locate import (
    ORIENTATIONS,
    RADIUS,
    Match,
    Patch,
    collect_marks,
    locate,
    member_evidence,
    new_patch,
    place_of,
    turned,
    turned_mark,
    turned_polarity,
    undone,
)

FALSE_ALARM = 1e-6  # the greatest that a patch may have, with every patch and place that was tried counted
LEAST_LEAD = 11.0  # over the runner-up: three clear marks
PATCH_SIZES = (28, 100, 400)  # corners; a larger patch is tried while a smaller one leaves hope
CLEAR_SHARE = 0.6  # of a patch's marks; on a plain chessboard far fewer seem clear
FEWEST_CORNERS = 9
PATIENCE = 1200  # corners read in vain, after which each failure closes a wider area to seeds
PIXELS_PER_CORNER = 6  # no image holds corners more densely
COPIES = 32  # records for each corner of the patterns, which also serve those that fail

# Where a seed's look starts: a middling blur, and the swell of a usual gamma.
START_BLUR, START_SWELL, START_MISFIT = 0.08**2, -0.1, 0.3
SEED_ROUNDS = 3

PROGRESS = np.dtype(
    [
        ("records", np.int64),
        ("regions", np.int64),
        ("patches", np.int64),  # that were looked up
        ("wasted", np.int64),  # corners of patches that were not located
        ("largest_patch", np.int64),
        ("marked_patches", np.int64),  # of the large ones, those with clear marks less those without
        ("ambiguous_patches", np.int64),
    ]
)


class Search(NamedTuple):
    """The state of the search in one image."""

    lattice: Lattice
    patch: Patch
    queues: Queues
    coverage: np.ndarray
    owners: np.ndarray
    """As fine as the coverage: 1 + the index of an accepted corner that lies there, or 0."""
    false_alarms: np.ndarray
    """For each region."""
    progress: np.ndarray
    """One record of PROGRESS."""


def new_search(codebook: Codebook, height: int, width: int) -> Search:
    records = min(height * width // PIXELS_PER_CORNER, COPIES * codebook.corners) + 1000
    lattice = new_lattice(codebook.codes, np.empty(records, CORNER))
    coverage, progress = new_coverage(height, width), np.zeros(1, PROGRESS)
    owners = np.zeros(coverage.shape, np.int32)
    return Search(lattice, new_patch(), new_queues(), coverage, owners, np.empty(records), progress)


@entry
def search_seeds(bench: Bench, codebook: Codebook, search: Search, seeds: np.ndarray, level: int) -> None:
    """Make a region of each seed that lies where nothing is known yet, and whose patch is in the patterns."""
    for seed in seeds:
        if search.progress[0].records == len(search.lattice.corners):
            return
        if _is_worth_trying(search.coverage, seed, level) and _measure_seed(bench, search.patch, seed):
            _follow_seed(bench, codebook, search, level)


@inline
def _is_worth_trying(coverage: np.ndarray, seed: Any, level: int) -> bool:
    """A seed with known corners on two sides was reached by their growth, and turned down."""
    if not is_open(coverage, int(seed.point.real), int(seed.point.imag), level):
        return False
    found = 0
    for du, dv in STEPS:
        found += is_covered_near(coverage, seed.point + in_pixels(seed, du, dv))
    return found < 2


@kernel
def _measure_seed(bench: Bench, patch: Patch, seed: Any) -> bool:
    corner = patch.lattice.corners[0]
    corner.point, corner.step_u, corner.step_v = seed.point, seed.step_u, seed.step_v
    corner.bend_uu = corner.bend_vv = corner.bend_uv = 0
    corner.blur_uu, corner.blur_vv, corner.blur_uv = START_BLUR, START_BLUR, 0
    corner.u, corner.v, corner.polarity, corner.swell = RADIUS, RADIUS, 1, START_SWELL
    corner.usual_misfit, corner.contrast = START_MISFIT, 0
    expect_marks(patch.lattice.codes, corner, bench.window.signs)
    for _ in range(SEED_ROUNDS):
        if not measure(bench, corner, 1.0):
            return False
        corner.usual_misfit = corner.core_misfit
    return True


@kernel
def _follow_seed(bench: Bench, codebook: Codebook, search: Search, level: int) -> None:
    patch, progress = search.patch, search.progress[0]
    for size in PATCH_SIZES:
        end = grow(bench, patch.lattice, search.queues, signed(0), size)
        count, most = collect_marks(patch, end)
        needed = math.log(codebook.corners * ORIENTATIONS / 2 * (progress.patches + 1) / FALSE_ALARM)
        match = Match(0, 0, 0, 0.0, 0.0)
        if most > needed:
            match = locate(codebook, patch, count)
            progress.patches += 1
        progress.largest_patch = max(progress.largest_patch, count)
        located = match.evidence > needed and match.evidence > match.runner_up + LEAST_LEAD
        if located:
            search.false_alarms[progress.regions] = FALSE_ALARM * math.exp(needed - match.evidence)
            _start_region(codebook, search, count, match)
        _clear(patch.lattice, end)
        if located:
            _make_region(bench, search)
            return
        progress.wasted += count
        progress.marked_patches += (1 if _has_clear_marks(patch, count) else -1) * (count >= size)
        progress.ambiguous_patches += match.evidence > needed
        faint = needed / 3 < most < needed + 8
        if count < size or not (faint or match.evidence > max(most / 2, needed / 2)):
            break
    if count >= FEWEST_CORNERS:
        reach = math.sqrt(count) / 4 * (1 + (progress.wasted / PATIENCE) ** 2)
        cover(search.coverage, patch.lattice.corners[0], reach, 1 + level)


@inline
def _has_clear_marks(patch: Patch, count: int) -> bool:
    clear = 0
    for member in range(count):
        for k in range(4):
            clear += abs(patch.lattice.corners[patch.members[member]].marks[k]) == SUREST
    return clear > CLEAR_SHARE * 4 * count


@inline
def _clear(lattice: Lattice, end: int) -> None:
    for index in range(end):
        lattice.slots[lattice.corners[index].v, lattice.corners[index].u] = 0


@kernel
def _start_region(codebook: Codebook, search: Search, count: int, match: Match) -> None:
    """Copy the patch's best supported corner to the next free record, turned into the pattern's frame."""
    patch, progress = search.patch, search.progress[0]
    best, best_support = 0, -np.inf
    for member in range(count):
        corner = patch.lattice.corners[patch.members[member]]
        support = 2 * member_evidence(codebook, patch, member, match)
        if support <= 0:
            continue
        for du, dv in STEPS:
            other = accepted_at(patch.lattice, 0, corner.u + du, corner.v + dv)
            support += 0 if other == NONE else member_evidence(codebook, patch, patch.ranks[other], match)
        if support > best_support:
            best, best_support = member, support
    source = patch.lattice.corners[patch.members[best]]
    search.lattice.corners[progress.records] = source
    start, back = search.lattice.corners[progress.records], undone(match.orientation)
    start.u, start.v = place_of(source, match)
    start.step_u, start.step_v = (
        in_pixels(source, *turned(back, 1, 0)),
        in_pixels(source, *turned(back, 0, 1)),
    )
    start.polarity = turned_polarity(match.orientation, source.polarity)
    start.blur_uv = source.blur_uv * turned_polarity(match.orientation, 1)
    if match.orientation & 1:
        start.blur_uu, start.blur_vv = source.blur_vv, source.blur_uu
    for k in range(4):
        start.marks[turned_mark(match.orientation, k)] = source.marks[k]
    start.evidence = corner_evidence(start, codebook.codes[start.v, start.u])
    start.region = progress.regions


@kernel
def _make_region(bench: Bench, search: Search) -> None:
    lattice, progress = search.lattice, search.progress[0]
    first = progress.records
    end = grow(bench, lattice, search.queues, first, len(lattice.corners))
    confirm(lattice, first, end)
    release(lattice, first, end)
    for index in range(first, end):
        if lattice.corners[index].state == ACCEPTED:
            cover(search.coverage, lattice.corners[index], 0.5, FOUND)
            claim(search.owners, lattice.corners, index)
    progress.records = end
    progress.regions += 1
