"""Reading a ChArUco board: grow a lattice from a marker, and let all markers on it vouch for its place."""

from __future__ import annotations

import math
from collections.abc import Iterator
from functools import lru_cache
from itertools import islice
from typing import NamedTuple

import numpy as np

from slpattern.decode.boards.chessboard import find_lattices
from slpattern.decode.boards.corner import Picture, picture_of
from slpattern.decode.boards.extent import clearance, in_view
from slpattern.decode.boards.growth import grow
from slpattern.decode.boards.lattice import Lattice
from slpattern.decode.boards.markers import (
    Markers,
    Search,
    along_axes,
    find_markers,
    glance_levels,
    search_levels,
)
from slpattern.decode.boards.probes import grid, probe
from slpattern.decode.detect.pyramid import ORIGINAL, Pyramid, image_size
from slpattern.decode.detection import Region
from slpattern.pattern.chessboards import Charuco
from slpattern.pattern.dictionaries import marker_bits

FALSE_ALARM = 1e-6  # the greatest that a piece may have, as for our own patterns
_ORIENTATIONS = 16  # four turns, mirrored or not, negative or not
_LEGIBLE = 0.15  # of the contrast: the least spread of the greys of a marker's bits
_UNLIKE = 0.4  # a marker whose greys correlate less with its bits is another one
_MOST_UNLIKE = 0.2  # of a piece's markers; dirt and glare spoil a few, and a wrong layout a third or more
_CHEQUERED = 0.3  # of the contrast: the least by which a square with a marker is lighter than a black one
_PATIENCE = 12  # markers that lead to nothing, in one search
_MOSTLY = 0.9  # of the corners that should be in view: with so many, no other piece is worth a search
_QUADRANTS = np.array([0, 1, 1j, 1 + 1j])  # a square's corners, from its top-left one


class Piece(NamedTuple):
    """A connected part of the board."""

    lattice: Lattice
    evidence: Region
    picture: Picture
    search: Search


class Pieces(NamedTuple):
    found: list[Piece]
    contradicted: bool
    """Whether a lattice was dropped since its markers are not where this board has them."""


class _Tables(NamedTuple):
    ids: np.ndarray
    wanted: range
    squares: np.ndarray
    """u + iv of the top-left corner of each marker's square, from the first ID on."""
    pictures: tuple[Picture, Picture]
    """As it is printed, and its negative."""


def find_pieces(pyramid: Pyramid, board: Charuco, threads: int) -> Pieces:
    """Try the cheapest ways first. One marker is enough for a piece, so the first mostly does.

    After a way that found only a part of what should be in view, the next is tried too.
    """
    pieces = Pieces([], False)
    for search, markers in _ways(pyramid, board, threads):
        had_some = bool(pieces.found)
        pieces = follow_markers(pyramid, board, search, markers, pieces)
        if (
            had_some
            or pieces.contradicted
            or (pieces.found and _is_mostly_found(pyramid, board, pieces.found))
        ):
            break
    return pieces


def follow_markers(
    pyramid: Pyramid,
    board: Charuco,
    search: Search,
    markers: Markers,
    known: Pieces,
    *,
    guessed: bool = False,
) -> Pieces:
    """The `known` pieces, and those that these markers lead to. All must have IDs of this board.

    If the board is only `guessed`, the real one may reach further to one side.
    """
    tables = _tables(board)
    picture = tables.pictures[search.negative != board.inverted]
    squares = tables.squares[markers.ids - board.first_id]
    found, contradicted = list(known.found), known.contradicted
    waiting = np.ones(len(squares), bool)
    for piece in found:
        places = _squares_on(piece.lattice, markers, board)
        waiting &= np.isnan(places)
        contradicted |= _are_misplaced(places, squares)
    for _ in range(_PATIENCE):
        if not waiting.any():
            break
        rows = np.flatnonzero(waiting)
        row = rows[abs(markers.centres[rows] - markers.centres[rows].mean()).argmin()]
        waiting[row] = False
        lattice = _grow_from(pyramid, board, picture, markers, row, squares[row])
        if lattice is None:
            continue
        places = _squares_on(lattice, markers, board)
        waiting &= np.isnan(places)
        evidence, unlike = _read_markers(pyramid, board, lattice, search.negative)
        goes_on = not guessed and _goes_on(pyramid, board, lattice.corners, search.negative)
        if unlike > _MOST_UNLIKE or goes_on or _are_misplaced(places, squares):
            contradicted |= evidence.false_alarm < FALSE_ALARM
        elif evidence.false_alarm < FALSE_ALARM:
            found.append(Piece(lattice, evidence, picture, search))
    return Pieces(found, contradicted)


def sort_into_copies(pieces: list[Piece]) -> list[list[Piece]]:
    """A piece joins a larger one if it lies where that one's lattice would go on."""
    copies: list[list[Piece]] = []
    for piece in sorted(pieces, key=lambda each: -len(each.lattice.corners)):
        home = next((copy for copy in copies if _continues(copy, piece)), None)
        if home is None:
            copies.append([piece])
        else:
            home.append(piece)
    return copies


@lru_cache(16)
def _tables(board: Charuco) -> _Tables:
    ids = board.marker_ids()
    v, u = np.nonzero(ids >= 0)
    return _Tables(
        ids,
        range(board.first_id, board.first_id + len(u)),
        u + 1j * v,
        (picture_of(board), picture_of(board, negative=True)),
    )


def _match_squares(pyramid: Pyramid, board: Charuco, corners: np.ndarray) -> Markers:
    """The markers of a lattice that grew as a chessboard, at the turn and place where their bits fit best."""
    tables = _tables(board)
    corners = corners[(corners["u"] + corners["v"]) % 2 == board.inverted]
    bits = marker_bits(board.dictionary)[tables.wanted.start : tables.wanted.stop]
    offsets = _bit_centres(board)
    expected = _standardised(bits.reshape(len(bits), -1) != board.inverted)
    best_score = -np.inf
    for turn in (1, 1j, -1, -1j):
        greys = _standardised(probe(pyramid, corners, 0.5 + 0.5j, offsets * turn))
        # Each square votes, for each marker that it might hold, for the shift that would take it there.
        shifts = tables.squares - ((_places(corners) + 0.5 + 0.5j) / turn - (0.5 + 0.5j))[:, None]
        keys = (shifts.real - shifts.real.min()) * (np.ptp(shifts.imag) + 1) + shifts.imag - shifts.imag.min()
        keys = np.rint(keys).astype(int)
        scores = np.bincount(keys.ravel(), (greys @ expected.T).ravel())
        if scores.max() > best_score:
            best_score = scores.max()
            best_turn = turn
            rows, numbers = np.nonzero(keys == scores.argmax())
    a, b = corners["step_u"][rows], corners["step_v"][rows]
    across = a * best_turn.real + b * best_turn.imag
    down = b * best_turn.real - a * best_turn.imag
    centres = corners["point"][rows] + (a + b) / 2
    return Markers(numbers + board.first_id, centres, across * board.marker, down * board.marker)


def _standardised(rows: np.ndarray) -> np.ndarray:
    centred = rows - rows.mean(axis=1, keepdims=True)
    return centred / np.maximum(np.linalg.norm(centred, axis=1, keepdims=True), 1e-9)


def _bit_centres(board: Charuco) -> np.ndarray:
    """From the middle of a square."""
    side = marker_bits(board.dictionary).shape[1]
    return grid(side, board.marker * side / (side + 2))


def _ways(pyramid: Pyramid, board: Charuco, threads: int) -> Iterator[tuple[Search, Markers]]:
    def read(search: Search) -> tuple[Search, Markers]:
        return search, find_markers(pyramid, search, board.dictionary, _tables(board).wanted)

    for level in search_levels(pyramid):
        yield read(Search(level, negative=board.inverted))
    # Markers that are too blurred or overexposed to be read one by one can still be matched together.
    for lattice in islice(find_lattices(pyramid, max(board.cols, board.rows), threads), _PATIENCE):
        yield Search(ORIGINAL, negative=board.inverted), _match_squares(pyramid, board, lattice.corners)
    yield read(Search(ORIGINAL, True, board.inverted))
    for negative, mirrored in ((True, False), (False, True), (True, True)):
        for level in glance_levels(pyramid)[-2:]:
            yield read(Search(level, False, negative != board.inverted, mirrored))


def _places(corners: np.ndarray) -> np.ndarray:
    return corners["u"] + 1j * corners["v"]


def _grow_from(
    pyramid: Pyramid, board: Charuco, picture: Picture, markers: Markers, row: int, square: complex
) -> Lattice | None:
    a, b = markers.across[row] / board.marker, markers.down[row] / board.marker
    for quadrant in _QUADRANTS:
        u, v = int((square + quadrant).real), int((square + quadrant).imag)
        if 0 < u < board.cols and 0 < v < board.rows:
            point = markers.centres[row] + a * (quadrant.real - 0.5) + b * (quadrant.imag - 0.5)
            lattice = grow(pyramid, picture, (board.cols, board.rows), (u, v), (point, a, b))
            if len(lattice.corners):
                return lattice
    return None


def _squares_on(lattice: Lattice, markers: Markers, board: Charuco) -> np.ndarray:
    """u + iv of each marker's square, if it lies upright on the lattice or next to it; else NaN."""
    corners = lattice.corners
    nearest = corners[abs(markers.centres[:, None] - corners["point"]).argmin(axis=1)]
    steps = along_axes(markers.centres - nearest["point"], nearest["step_u"], nearest["step_v"]) - (
        0.5 + 0.5j
    )
    sides = along_axes(markers.across, nearest["step_u"], nearest["step_v"])
    fits = (
        (abs(steps + 0.5 + 0.5j) < 1.8)
        & (abs(steps - steps.round()) < 0.2)
        & (abs(sides - board.marker) < 0.3)
    )
    return np.where(fits, _places(nearest) + steps.round(), np.nan)


def _are_misplaced(places: np.ndarray, squares: np.ndarray) -> bool:
    """Whether markers lie on a lattice where the board has others, or none. One may have been misread."""
    return bool(np.count_nonzero(np.isfinite(places) & (places != squares)) > 1)


def _goes_on(pyramid: Pyramid, board: Charuco, corners: np.ndarray, negative: bool) -> bool:
    """Whether the squares go on beyond the board's left or right side. A wrong first ID shifts it so."""
    offsets = grid(4, 0.9)
    for u, outward in ((1, -1.5), (board.cols - 1, 1.5)):
        last = corners[corners["u"] == u]
        last = last[clearance(last["point"] + last["step_u"] * outward, image_size(pyramid)) > 0]
        lower, upper = (probe(pyramid, last, outward + side, offsets).mean(axis=1) for side in (0.5j, -0.5j))
        lower_is_lighter = (u + math.floor(outward) + last["v"] + board.legacy + negative) % 2
        rises = np.where(lower_is_lighter, lower - upper, upper - lower)
        if len(last) >= 2 and np.mean(rises > _CHEQUERED) > 0.75:
            return True
    return False


def _read_markers(pyramid: Pyramid, board: Charuco, lattice: Lattice, negative: bool) -> tuple[Region, float]:
    """How well the bits in the lattice's squares agree with the board's, and the share of other markers."""
    tables, corners = _tables(board), lattice.corners
    squares = (_places(corners)[:, None] - _QUADRANTS).ravel()
    ids, first = np.unique(tables.ids[squares.imag.astype(int), squares.real.astype(int)], return_index=True)
    ids, first = ids[1:], first[1:]  # the black squares come first, as −1
    readers = corners[first // len(_QUADRANTS)]
    centres = 0.5 + 0.5j - _QUADRANTS[first % len(_QUADRANTS)]
    bits = marker_bits(board.dictionary)[ids] != negative
    bits = bits.reshape(len(ids), -1)
    greys = probe(pyramid, readers, centres, _bit_centres(board))

    middles = readers["point"] + readers["step_u"] * centres.real + readers["step_v"] * centres.imag
    inside = clearance(middles, image_size(pyramid)) > 0.4 * abs(readers["step_u"])
    legible = inside & (greys.std(axis=1) > _LEGIBLE) & (bits.std(axis=1) > 0)
    greys, bits = greys[legible], bits[legible]
    greys = _standardised(greys)
    likeness = (greys * _standardised(bits)).sum(axis=1)
    wrong = int(np.count_nonzero((greys > 0) != bits))
    chance = _chance_of_agreeing(bits.size, wrong) * len(tables.squares) * _ORIENTATIONS
    unlike = np.count_nonzero(likeness < _UNLIKE) / max(len(likeness), 1)
    return Region(len(corners), bits.size, wrong, min(chance, 1.0)), unlike


def _chance_of_agreeing(bits: int, wrong: int) -> float:
    """Chernoff's bound on the chance that no more than `wrong` of so many random bits are wrong."""
    if 2 * wrong >= bits:
        return 1.0
    return math.exp(-sum(count * math.log(2 * count / bits) for count in (wrong, bits - wrong) if count))


def _is_mostly_found(pyramid: Pyramid, board: Charuco, pieces: list[Piece]) -> bool:
    """Whether the pieces hold most of the corners that would be in view if the largest went on."""
    count = sum(len(piece.lattice.corners) for piece in pieces)
    if count >= _MOSTLY * (board.cols - 1) * (board.rows - 1):
        return True
    corners = max((piece.lattice.corners for piece in pieces), key=len)
    places = (np.arange(1, board.cols) + 1j * np.arange(1, board.rows)[:, None]).ravel()
    return bool(count >= _MOSTLY * np.count_nonzero(in_view(corners, places, image_size(pyramid))))


def _continues(copy: list[Piece], piece: Piece) -> bool:
    known = np.concatenate([each.lattice.corners for each in copy])
    corners = piece.lattice.corners
    steps = _places(corners)[:, None] - _places(known)
    own, other = np.unravel_index(abs(steps).argmin(), steps.shape)
    a, b = ((corners[name][own] + known[name][other]) / 2 for name in ("step_u", "step_v"))
    step = steps[own, other]
    seen = along_axes(corners["point"][own] - known["point"][other], a, b)
    return bool(step != 0 and abs(seen - step) < 0.3 + 0.1 * abs(step))
