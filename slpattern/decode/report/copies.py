"""Sort regions into copies of the patterns: within one copy, each ID occurs once."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator, Sequence
from typing import Annotated, NamedTuple

import numpy as np

from slpattern.compute.intrinsics import floor_within
from slpattern.compute.kernels import ArrayOf, Floats2D, Indices2D, entry
from slpattern.compute.plane import cross
from slpattern.decode.detection import Detection, Region
from slpattern.decode.fit.corner import STEP_U, STEP_V
from slpattern.decode.identify.lattice import Lattice
from slpattern.decode.refine.confirm import LEAST_LOG_ODDS
from slpattern.decode.refine.smoothing import Estimates
from slpattern.decode.refine.stages import Refined
from slpattern.pattern.pattern import Pattern

# Regions that share more IDs than this show two copies. Fewer are mistakes, and both lose them.
STRAY_IDS, STRAY_SHARE = 2, 0.2

SAME_PX, BIN_PX = (
    1.0,
    4,
)  # corners nearer than the first are one; the second is the grain of the search for them

U, V, X, Y, SIGMA, LOG_ODDS, READ, WRONG, COLUMNS = range(9)
Rows = Annotated[np.ndarray, ArrayOf(np.float64, 2)]


class Piece(NamedTuple):
    """The confirmed corners of one region."""

    refined: Refined
    rows: np.ndarray
    """(N, COLUMNS), in the order of their IDs."""
    kind: tuple[int, bool, bool]
    """The index of its pattern, and whether it is mirrored, and a negative."""
    false_alarm: float


def collect_copies(
    regions: Sequence[Refined], patterns: Sequence[Pattern], image_size: tuple[int, int]
) -> Iterator[tuple[Detection, Refined]]:
    """A detection for each copy that the regions show, with its largest region."""
    pieces = _without_rivals([_piece(region) for region in regions], image_size)
    pieces = sorted((piece for piece in pieces if len(piece.rows)), key=lambda piece: piece.kind)
    for (number, mirrored, negative), alike in itertools.groupby(pieces, lambda piece: piece.kind):
        for copy in _split(list(alike), patterns[number]):
            rows, region_index = _merged(copy, patterns[number])
            if len(rows):
                found = Detection(
                    pattern=patterns[number],
                    image_size=image_size,
                    pattern_points=rows[:, U : V + 1].copy(),
                    image_points=rows[:, X : Y + 1].copy(),
                    sigma=rows[:, SIGMA].copy(),
                    region_index=region_index,
                    regions=_evidence(copy, rows, region_index),
                    mirrored=mirrored,
                    negative=negative,
                    false_alarm=np.exp(-rows[:, LOG_ODDS])
                    + np.array([each.false_alarm for each in copy])[region_index],
                )
                yield found, copy[0].refined


def _piece(refined: Refined) -> Piece:
    region, rows = refined.region, np.empty((refined.log_odds.size, COLUMNS))
    count, mirrored = _list_usable(region.lattice, refined.estimates, refined.log_odds, region.origin, rows)
    return Piece(refined, rows[:count], (region.pattern, mirrored, region.negative), region.false_alarm)


@entry
def _list_usable(
    lattice: Lattice, estimates: Estimates, log_odds: Floats2D, origin: tuple[int, int], rows: Rows
) -> tuple[int, bool]:
    """Give the number of corners, and whether they are mirrored."""
    count, handedness = 0, 0.0
    for v in range(log_odds.shape[0]):
        for u in range(log_odds.shape[1]):
            corner, estimate, read, wrong = lattice.corners[v, u], estimates[v, u], 0, 0
            if not estimate.usable:
                continue
            for k in range(4):  # a mark between two corners counts once
                counts = (corner.marks[k] != 0) & (
                    (k < 2) | (not estimates[v + STEP_V[k], u + STEP_U[k]].usable)
                )
                read += counts
                wrong += counts & ((corner.marks[k] > 0) != lattice.codes[v, u] >> k & 1)
            rows[count, U], rows[count, V], rows[count, LOG_ODDS] = (
                origin[0] + u,
                origin[1] + v,
                log_odds[v, u],
            )
            rows[count, X], rows[count, Y] = estimate.point.real, estimate.point.imag
            rows[count, SIGMA], rows[count, READ], rows[count, WRONG] = (
                math.sqrt(estimate.variance),
                read,
                wrong,
            )
            count, handedness = count + 1, handedness + cross(corner.step_u, corner.step_v)
    return count, handedness < 0


def _without_rivals(pieces: list[Piece], image_size: tuple[int, int]) -> list[Piece]:
    """Where two regions have a corner at one point, each is the other's alternative."""
    if len(pieces) < 2:
        return pieces
    rows = np.concatenate([piece.rows for piece in pieces])
    _weigh_rivals(rows, np.zeros((image_size[1] // BIN_PX + 1, image_size[0] // BIN_PX + 1), np.int32))
    parts = np.split(rows, np.cumsum([len(piece.rows) for piece in pieces[:-1]]))
    return [
        piece._replace(rows=part.compress(part[:, LOG_ODDS] > LEAST_LOG_ODDS, axis=0))
        for piece, part in zip(pieces, parts, strict=True)
    ]


@entry
def _weigh_rivals(rows: Rows, bins: Indices2D) -> None:
    """Take each rival's log odds from the other's. Zeroed `bins` come to hold 1 + the index of a row."""
    bottom, right = bins.shape[0] - 1, bins.shape[1] - 1
    for index in range(len(rows)):
        x, y = rows[index, X] / BIN_PX, rows[index, Y] / BIN_PX
        for j in range(
            floor_within(y - SAME_PX / BIN_PX, 0, bottom), floor_within(y + SAME_PX / BIN_PX, 0, bottom) + 1
        ):
            for i in range(
                floor_within(x - SAME_PX / BIN_PX, 0, right), floor_within(x + SAME_PX / BIN_PX, 0, right) + 1
            ):
                other = bins[j, i] - 1
                if (
                    other >= 0
                    and (rows[other, X] - rows[index, X]) ** 2 + (rows[other, Y] - rows[index, Y]) ** 2
                    < SAME_PX**2
                ):
                    lead = rows[index, LOG_ODDS] - rows[other, LOG_ODDS]
                    rows[index, LOG_ODDS], rows[other, LOG_ODDS] = min(lead, rows[index, LOG_ODDS]), -lead
        bins[floor_within(y, 0, bottom), floor_within(x, 0, right)] = index + 1


def _evidence(copy: list[Piece], rows: np.ndarray, region_index: np.ndarray) -> tuple[Region, ...]:
    counts = (
        np.bincount(region_index, each, len(copy)).astype(int).tolist()
        for each in (None, rows[:, READ], rows[:, WRONG])
    )
    return tuple(map(Region, *counts, (piece.false_alarm for piece in copy)))


def _places(rows: np.ndarray, pattern: Pattern) -> np.ndarray:
    return (rows[:, V] * pattern.cols + rows[:, U]).astype(np.intp)


def _split(pieces: list[Piece], pattern: Pattern) -> list[list[Piece]]:
    """The pieces of each copy, the largest first."""
    copies: list[list[Piece]] = []
    taken: list[np.ndarray] = []
    for piece in sorted(pieces, key=lambda piece: -len(piece.rows)):
        places, most_shared = _places(piece.rows, pattern), max(STRAY_IDS, STRAY_SHARE * len(piece.rows))
        open_to = [i for i, used in enumerate(taken) if np.count_nonzero(used[places]) <= most_shared]
        if not open_to:
            open_to = [len(copies)]
            copies.append([])
            taken.append(np.zeros(pattern.symbols.size, bool))
        elif len(open_to) > 1:
            open_to.sort(key=lambda i: _distance_from(copies[i][0].rows, piece.rows))
        copies[open_to[0]].append(piece)
        taken[open_to[0]][places] = True
    return copies


def _distance_from(main: np.ndarray, part: np.ndarray) -> float:
    """How far in pixels `part` lies from where it would if it went on flat from `main`."""
    known, terms = (np.column_stack([rows[:, U : V + 1], np.ones(len(rows))]) for rows in (main, part))
    warp = np.linalg.lstsq(known, main[:, X : Y + 1], rcond=None)[0]
    return float(np.linalg.norm(np.mean(terms @ warp - part[:, X : Y + 1], axis=0)))


def _merged(copy: list[Piece], pattern: Pattern) -> tuple[np.ndarray, np.ndarray]:
    """The rows whose ID occurs once, in order, and the piece of each."""
    if len(copy) == 1:
        return copy[0].rows, np.zeros(len(copy[0].rows), np.int64)
    rows = np.concatenate([piece.rows for piece in copy])
    places = _places(rows, pattern)
    order = np.argsort(places, kind="stable")
    order = order[np.bincount(places)[places[order]] == 1]
    return rows.take(order, axis=0), np.repeat(np.arange(len(copy)), [len(piece.rows) for piece in copy])[
        order
    ]
