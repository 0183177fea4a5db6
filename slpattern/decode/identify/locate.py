"""Stage 3: find a patch of corners, whose marks were read blind, in the patterns."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from slpattern.compute.kernels import inline, kernel
from slpattern.decode.fit.codebook import ANY, MARGIN, OUTSIDE, Codebook, bucket_of
from slpattern.decode.fit.corner import ACCEPTED, CORNER, NONE, STEPS, Corner
from slpattern.decode.fit.marks import mark_evidence
from slpattern.decode.identify.lattice import Lattice, accepted_at, new_lattice

RADIUS = 22  # of the lattice on which a patch grows; its seed is at (RADIUS, RADIUS)
ORIENTATIONS = 8  # four turns, and the same in a mirror
MOST_KEYS = 40  # looked up in each orientation
FULLEST_BUCKET = 400  # a key that so many places share says nothing
HOPELESS = -14.0  # evidence at which a place is given up; chance loses about 2.6 with each corner


class Patch(NamedTuple):
    lattice: Lattice
    members: np.ndarray
    """The indices of its accepted corners."""
    codes: np.ndarray
    """For each member, its marks as read."""
    evidence: np.ndarray
    """[member, mark, 1 if it should be white]; a mark that two members share gives each of them half."""
    ranks: np.ndarray
    """For each record, its place among the members."""


class Match(NamedTuple):
    """Where the seed lies in the atlas, how the patch is turned, and how sure that is."""

    u: int
    v: int
    orientation: int
    evidence: float
    runner_up: float
    """The evidence for the best other place."""


def new_patch() -> Patch:
    codes = np.pad(np.full((2 * (RADIUS - MARGIN) + 1,) * 2, ANY, np.uint8), MARGIN, constant_values=OUTSIDE)
    size = codes.size
    lattice = new_lattice(codes, np.empty(size, CORNER))
    members, ranks = np.zeros(size, np.int64), np.zeros(size, np.int64)
    return Patch(lattice, members, np.zeros(size, np.int64), np.zeros((size, 4, 2)), ranks)


@inline
def turned(orientation: int, u: int, v: int) -> tuple[int, int]:
    """A step in the patch as one in the pattern."""
    if orientation & 4:
        v = -v
    if orientation & 2:
        u, v = -u, -v
    return (-v, u) if orientation & 1 else (u, v)


@inline
def undone(orientation: int) -> int:
    """The orientation that turns steps in the pattern back into steps in the patch."""
    return orientation if orientation & 4 else -orientation & 3


@inline
def turned_mark(orientation: int, k: int) -> int:
    """The index in the pattern of the patch's mark k."""
    return ((-k if orientation & 4 else k) + orientation) & 3


@inline
def turned_polarity(orientation: int, polarity: int) -> int:
    u, v = turned(orientation, 1, 1)
    return polarity * u * v


@kernel
def collect_marks(patch: Patch, end: int) -> tuple[int, float]:
    """List the members of a grown patch, and give their number and the most evidence that they could give."""
    corners, count, most = patch.lattice.corners, 0, 0.0
    for index in range(end):
        corner = corners[index]
        if corner.state != ACCEPTED:
            continue
        patch.members[count], patch.ranks[index], patch.codes[count] = index, count, 0
        for k in range(4):
            other = accepted_at(patch.lattice, 0, corner.u + STEPS[k][0], corner.v + STEPS[k][1])
            odds, share = corner.marks[k], 1.0
            if other != NONE:
                odds, share = (odds + corners[other].marks[k ^ 2]) / 2, 0.5
            patch.codes[count] |= (odds > 0) << k
            patch.evidence[count, k, 0] = share * mark_evidence(-odds)
            patch.evidence[count, k, 1] = share * mark_evidence(odds)
            most += max(patch.evidence[count, k, 0], patch.evidence[count, k, 1])
        count += 1
    return count, most


@kernel
def locate(codebook: Codebook, patch: Patch, count: int) -> Match:
    """Look up the patch's blocks in every orientation, and weigh each place that they name on all marks."""
    best = Match(0, 0, 0, 0.0, 0.0)
    width = codebook.codes.shape[1]
    for orientation in range(ORIENTATIONS):
        for member in range(0, count, count // MOST_KEYS + 1):
            corner = patch.lattice.corners[patch.members[member]]
            key = _key(patch, corner, orientation, codebook.block)
            if key == NONE:
                continue
            bucket = bucket_of(key, codebook.bits)
            first, end = codebook.starts[bucket], codebook.starts[bucket + 1]
            du, dv = turned(orientation, corner.u - RADIUS, corner.v - RADIUS)
            for entry in range(first, end if end - first <= FULLEST_BUCKET else first):
                u, v = codebook.places[entry] % width - du, codebook.places[entry] // width - dv
                if (u, v, orientation) == (best.u, best.v, best.orientation):
                    continue
                evidence = _weigh(codebook, patch, count, Match(u, v, orientation, 0.0, 0.0))
                if evidence > best.evidence:
                    best = Match(u, v, orientation, evidence, best.evidence)
                elif evidence > best.runner_up:
                    best = Match(best.u, best.v, best.orientation, best.evidence, evidence)
    return best


@inline
def _key(patch: Patch, first: Corner, orientation: int, block: int) -> int:
    """The key of the block that begins at `first`, or NONE if the patch lacks one of its corners."""
    key = int(turned_polarity(orientation, first.polarity) > 0)
    for v in range(block):
        for u in range(block):
            du, dv = turned(undone(orientation), u, v)
            index = accepted_at(patch.lattice, 0, first.u + du, first.v + dv)
            if index == NONE:
                return NONE
            code = patch.codes[patch.ranks[index]]
            key <<= 4
            for k in range(4):
                key |= (code >> k & 1) << turned_mark(orientation, k)
    return key


@inline
def _weigh(codebook: Codebook, patch: Patch, count: int, match: Match) -> float:
    white = turned_polarity(match.orientation, patch.lattice.corners[0].polarity) > 0
    if white != (match.u + match.v) & 1:
        return HOPELESS
    evidence = 0.0
    for member in range(count):
        evidence += member_evidence(codebook, patch, member, match)
        if evidence < HOPELESS:
            break
    return evidence


@inline
def place_of(corner: Corner, match: Match) -> tuple[int, int]:
    """Where in the atlas a corner of the patch lies."""
    du, dv = turned(match.orientation, corner.u - RADIUS, corner.v - RADIUS)
    return match.u + du, match.v + dv


@inline
def member_evidence(codebook: Codebook, patch: Patch, member: int, match: Match) -> float:
    """What the marks of one member say for a match. A corner beyond the pattern speaks against it."""
    u, v = place_of(patch.lattice.corners[patch.members[member]], match)
    height, width = codebook.codes.shape
    if not (0 <= u < width and 0 <= v < height) or codebook.codes[v, u] == OUTSIDE:
        return -0.5
    evidence = 0.0
    for k in range(4):
        evidence += patch.evidence[member, k, codebook.codes[v, u] >> turned_mark(match.orientation, k) & 1]
    return evidence
