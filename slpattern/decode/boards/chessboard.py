"""Reading a plain chessboard: find lattices, keep those of the board's size, and number their corners."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from slpattern.compute.kernels import entry
from slpattern.decode.boards.corner import CHEQUERED, Corners
from slpattern.decode.boards.extent import bounds_of
from slpattern.decode.boards.growth import grow
from slpattern.decode.boards.lattice import Lattice, lattice_of
from slpattern.decode.detect.candidates import find_candidates
from slpattern.decode.detect.coverage import FOUND, Coverage, cover, new_coverage
from slpattern.decode.detect.pyramid import ORIGINAL, Pyramid, detection_levels, level_view
from slpattern.decode.detect.saddles import least_curvatures
from slpattern.decode.detect.seeds import SEED, next_seed, own_workspace
from slpattern.pattern.chessboards import Chessboard

FEWEST_CORNERS = 6  # of a lattice; tiles and keyboards give fewer by chance
_LEAST_SHOWN = 0.6  # of a board's corners, for its four sides to be trusted
_PATIENCE = 20_000  # corners, after which the search ends, so that any image takes a bounded time
_SEED_COST = 50  # corners that a seed counts as


def find_lattices(pyramid: Pyramid, most_squares: int, threads: int) -> Iterator[Lattice]:
    """Each piece of chessboard in the image, from the largest squares to the smallest.

    A piece is followed for more than `most_squares` in every direction. Its axes turn as the image's do.
    """
    coverage = new_coverage(*level_view(pyramid, ORIGINAL).shape)
    curvatures = least_curvatures(pyramid)
    middle = 2 * (most_squares // 2 + 1)  # even, since a seed's square towards +u, +v is white
    seed = np.empty(1, SEED)[0]
    spent = 0
    for level in detection_levels(pyramid):
        saddles, candidates = find_candidates(pyramid, level, curvatures[level], coverage, threads)
        index = -1
        while spent < _PATIENCE:
            index = next_seed(pyramid, saddles, coverage, candidates, index + 1, own_workspace(), seed)
            if index < 0:
                break
            a, b = seed["step_u"], seed["step_v"]
            frame = (seed["point"], a, b) if (a.conjugate() * b).imag > 0 else (seed["point"], b, a)
            lattice = _without_spurs(
                grow(pyramid, CHEQUERED, (2 * middle, 2 * middle), (middle, middle), frame)
            )
            spent += _SEED_COST + len(lattice.corners)
            if len(lattice.corners) >= FEWEST_CORNERS:
                _cover(coverage, lattice.corners)
                yield lattice


def number_corners(corners: np.ndarray, board: Chessboard) -> np.ndarray | None:
    """(N, 2) the (u, v) of a lattice's corners on the board, or None if it does not span just that board.

    Of the turns that fit, one with a black first square is taken, and then the one that is most upright.
    """
    if len(corners) < _LEAST_SHOWN * (board.cols - 1) * (board.rows - 1):
        return None
    places = corners["u"] + 1j * corners["v"]
    options = []
    for turn in (1, 1j, -1, -1j):
        turned = places * turn
        left, top, right, bottom = bounds_of(turned.real, turned.imag)
        if (right - left + 2, bottom - top + 2) != (board.cols, board.rows):
            continue
        first_square = complex(left - 0.5, top - 0.5) / turn
        is_black = (np.floor(first_square.real) + np.floor(first_square.imag)) % 2
        along_u = corners["step_u"].mean() * (1 / turn).real + corners["step_v"].mean() * (1 / turn).imag
        uv = np.column_stack([turned.real - left + 1, turned.imag - top + 1])
        options.append(((is_black, along_u.real / abs(along_u)), uv))
    return max(options, key=lambda option: option[0])[1] if options else None


def _without_spurs(lattice: Lattice) -> Lattice:
    """Only the corners of squares that have all four. A lone one may be a chance likeness."""
    present = lattice.places > 0
    whole = present[1:, 1:] & present[:-1, 1:] & present[1:, :-1] & present[:-1, :-1]
    u, v = lattice.corners["u"], lattice.corners["v"]
    kept = whole[v, u] | whole[v - 1, u] | whole[v, u - 1] | whole[v - 1, u - 1]
    return lattice if kept.all() else lattice_of(lattice.corners[kept], present.shape)


@entry
def _cover(coverage: Coverage, corners: Corners) -> None:
    for index in range(len(corners)):
        cover(coverage, corners[index].point, corners[index].step_u * 0.6, corners[index].step_v * 0.6, FOUND)
