"""Stage 3: find a patch of corners, whose marks were read blind, in the patterns."""

from __future__ import annotations

from typing import Annotated, Any, NamedTuple

import numpy as np

from slpattern.compute.kernels import ArrayOf, Bytes2D, entry, inline, kernel
from slpattern.compute.threads import per_thread
from slpattern.decode.fit.corner import OUTSIDE, STEP_U, STEP_V, UNKNOWN, Corner, in_pixels
from slpattern.decode.fit.marks import SUREST
from slpattern.decode.identify.codebook import MARGIN, Codebook, bucket_of
from slpattern.decode.identify.evidence import mark_evidence
from slpattern.decode.identify.grow import Grower
from slpattern.decode.identify.lattice import ACCEPTED, Lattice, Site, new_lattice

RADIUS = 22  # of the lattice on which a patch grows; its seed is at (RADIUS, RADIUS)
# The bits of an orientation: how the patch is to be changed to lie on the pattern.
QUARTER_TURN, HALF_TURN, MIRRORED, NEGATIVE = 1, 2, 4, 8
ORIENTATIONS = 16
MOST_KEYS = 40  # looked up in each orientation
FULLEST_BUCKET = 400  # a key that so many places share says nothing
HOPELESS = -14.0  # evidence at which a place is given up; chance loses about 2.6 with each corner
# Textures that only resemble a chessboard fit worse, are fainter, and are less regular, in cells.
CLEAN_MISFIT, CLEAN_CONTRAST, CLEAN_INNOVATION = 0.3, 0.04, 0.05

MEMBER = np.dtype(
    [
        ("u", np.int32),  # from the seed
        ("v", np.int32),
        ("evidence", np.float32, (4, 2)),  # [mark, 1 if it should be white]; of a shared mark, half
    ]
)
Member = Annotated[Any, MEMBER]


class Patch(NamedTuple):
    lattice: Lattice
    members: Annotated[np.ndarray, ArrayOf(MEMBER)]
    """Its accepted corners."""
    read: Bytes2D
    """[v, u] the code of each member's marks as they were read."""


class Summary(NamedTuple):
    corners: int
    most_evidence: float
    """What its marks would give at the right place."""
    clean_corners: int
    clear_marks: int
    """Of the four of each clean corner."""


class Match(NamedTuple):
    """Where the seed lies in the atlas, how the patch is turned, and how sure that is."""

    u: int
    v: int
    orientation: int
    evidence: float
    runner_up: float
    """The evidence for the best other place."""


@per_thread
def own_patch() -> Patch:
    codes = np.full((2 * RADIUS + 1,) * 2, OUTSIDE, np.uint8)
    codes[MARGIN:-MARGIN, MARGIN:-MARGIN] = UNKNOWN
    return Patch(new_lattice(codes), np.empty(codes.size, MEMBER), codes.copy())


@inline
def turned(orientation: int, u: int, v: int) -> tuple[int, int]:
    """A step in the patch as one in the pattern."""
    if orientation & MIRRORED:
        v = -v
    if orientation & HALF_TURN:
        u, v = -u, -v
    return (-v, u) if orientation & QUARTER_TURN else (u, v)


@inline
def undone(orientation: int) -> int:
    """The orientation that turns steps in the pattern back into steps in the patch."""
    return orientation if orientation & MIRRORED else -orientation & 3


@inline
def turned_mark(orientation: int, k: int) -> int:
    """The index in the pattern of the patch's mark k."""
    return ((-k if orientation & MIRRORED else k) + orientation) & 3


@inline
def _is_white(orientation: int, u: int, v: int) -> int:
    """1 if a corner of the patch lies where the pattern's cell towards +u, +v is white. The seed's own is."""
    return (1 + u + v + orientation + (orientation >> 2) + (orientation >> 3)) & 1


@entry
def collect_marks(patch: Patch, grower: Grower) -> Summary:
    """List the members of a grown patch. Where two read the same mark, their readings are pooled."""
    sites, corners, count, most, clean, clear = patch.lattice.sites, patch.lattice.corners, 0, 0.0, 0, 0
    for v in range(grower.tried[1], grower.tried[3]):
        for u in range(grower.tried[0], grower.tried[2]):
            if sites[v, u].state != ACCEPTED:
                continue
            member, is_clean = patch.members[count], _is_clean(sites[v, u], corners[v, u])
            member.u, member.v, patch.read[v, u] = u - RADIUS, v - RADIUS, 0
            for k in range(4):
                odds, share = float(corners[v, u].marks[k]), 1.0
                clear += is_clean & (abs(odds) == SUREST)
                if sites[v + STEP_V[k], u + STEP_U[k]].state == ACCEPTED:
                    odds, share = (odds + corners[v + STEP_V[k], u + STEP_U[k]].marks[k ^ 2]) / 2, 0.5
                patch.read[v, u] |= (odds > 0) << k
                evidence = share * mark_evidence(abs(odds))
                member.evidence[k, int(odds > 0)] = evidence
                member.evidence[k, int(odds <= 0)] = evidence - share * abs(odds)
                most += evidence
            count, clean = count + 1, clean + is_clean
    return Summary(count, most, clean, clear)


@inline
def _is_clean(site: Site, corner: Corner) -> bool:
    return (
        (corner.misfit < CLEAN_MISFIT)
        & (corner.contrast > CLEAN_CONTRAST)
        & (site.innovation < CLEAN_INNOVATION**2)
    )


@entry
def locate(codebook: Codebook, patch: Patch, count: int, negative: bool) -> Match:
    """Look up the patch's blocks in eight orientations, and weigh each place that they name on all marks."""
    best, width = Match(0, 0, -1, 0.0, 0.0), codebook.codes.shape[1]
    for orientation in range(NEGATIVE * negative, NEGATIVE * (1 + negative)):
        for index in range(0, count, count // MOST_KEYS + 1):
            member = patch.members[index]
            key = _key(patch, member, orientation, codebook.block)
            bucket = bucket_of(key, codebook.bits)
            first, end = codebook.starts[bucket], codebook.starts[bucket + 1]
            du, dv = turned(orientation, member.u, member.v)
            for each in range(first, end if key >= 0 and end - first <= FULLEST_BUCKET else first):
                u, v = codebook.places[each] % width - du, codebook.places[each] // width - dv
                if u == best.u and v == best.v and orientation == best.orientation:
                    continue
                evidence = _weigh(codebook, patch, count, Match(u, v, orientation, 0.0, 0.0))
                if evidence > best.evidence:
                    best = Match(u, v, orientation, evidence, best.evidence)
                elif evidence > best.runner_up:
                    best = Match(best.u, best.v, best.orientation, best.evidence, evidence)
    return best


@inline
def _key(patch: Patch, first: Member, orientation: int, block: int) -> int:
    """The key of the block that begins at `first`, or −1 if the patch lacks one of its corners."""
    key = _is_white(orientation, first.u, first.v)
    for v in range(block):
        for u in range(block):
            du, dv = turned(undone(orientation), u, v)
            i, j = RADIUS + first.u + du, RADIUS + first.v + dv
            if patch.lattice.sites[j, i].state != ACCEPTED:
                return -1
            key <<= 4
            for k in range(4):
                key |= ((patch.read[j, i] >> k ^ orientation >> 3) & 1) << turned_mark(orientation, k)
    return key


@inline
def _weigh(codebook: Codebook, patch: Patch, count: int, match: Match) -> float:
    evidence = 0.0 if _is_white(match.orientation, 0, 0) == (match.u + match.v) & 1 else -np.inf
    for index in range(count):
        if evidence < HOPELESS:
            break
        evidence += _member_evidence(codebook, patch.members[index], match)
    return evidence


@kernel
def _member_evidence(codebook: Codebook, member: Member, match: Match) -> float:
    """What the marks of one member say for a match. A corner beyond the pattern speaks against it."""
    du, dv = turned(match.orientation, member.u, member.v)
    u, v = match.u + du, match.v + dv
    if (
        not (0 <= u < codebook.codes.shape[1] and 0 <= v < codebook.codes.shape[0])
        or codebook.codes[v, u] == OUTSIDE
    ):
        return -0.5
    evidence = 0.0
    for k in range(4):
        white = codebook.codes[v, u] >> turned_mark(match.orientation, k) ^ match.orientation >> 3
        evidence += member.evidence[k, white & 1]
    return evidence


@entry
def choose_start(
    codebook: Codebook, patch: Patch, count: int, match: Match, start: Corner
) -> tuple[int, int]:
    """Give the place (u, v) in the atlas of the member that is best borne out, and turn its
    corner into `start`.
    """
    best, best_support = 0, -np.inf
    for index in range(count):
        member, support = patch.members[index], 0.0
        if _member_evidence(codebook, member, match) <= 0:
            continue
        for other in range(count):
            if abs(patch.members[other].u - member.u) + abs(patch.members[other].v - member.v) <= 1:
                support += (1 + (other == index)) * _member_evidence(codebook, patch.members[other], match)
        if support > best_support:
            best, best_support = index, support
    member = patch.members[best]
    _turn_corner(patch.lattice.corners[RADIUS + member.v, RADIUS + member.u], match.orientation, start)
    du, dv = turned(match.orientation, member.u, member.v)
    return match.u + du, match.v + dv


@inline
def _turn_corner(source: Corner, orientation: int, corner: Corner) -> None:
    u, v = turned(undone(orientation), 1, 0)
    corner.step_u = in_pixels(source, complex(u, v))
    u, v = turned(undone(orientation), 0, 1)
    corner.step_v = in_pixels(source, complex(u, v))
    u, v = turned(orientation, 1, 1)
    corner.point, corner.polarity, corner.blur_uv = (
        source.point,
        source.polarity * u * v,
        source.blur_uv * u * v,
    )
    corner.blur_uu = source.blur_vv if orientation & QUARTER_TURN else source.blur_uu
    corner.blur_vv = source.blur_uu if orientation & QUARTER_TURN else source.blur_vv
    corner.response, corner.noise, corner.contrast = source.response, source.noise, source.contrast
    corner.misfit, corner.variance = source.misfit, source.variance
    for k in range(4):
        corner.marks[turned_mark(orientation, k)] = source.marks[k]
