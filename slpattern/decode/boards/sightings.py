"""What board an image shows, with no spec to go by."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from slpattern.decode.boards.charuco import Pieces, follow_markers
from slpattern.decode.boards.chessboard import find_lattices
from slpattern.decode.boards.cuts import marker_size
from slpattern.decode.boards.extent import BOTTOM, Extent, extent_of
from slpattern.decode.boards.lattice import Lattice
from slpattern.decode.boards.layout import Field
from slpattern.decode.boards.markers import Markers
from slpattern.decode.boards.placing import settle
from slpattern.decode.boards.probes import kind_of
from slpattern.decode.detect.pyramid import Pyramid, image_size
from slpattern.pattern.chessboards import MARKER_RANGE, SQUARES_RANGE, Charuco
from slpattern.pattern.dictionaries import marker_bits

_NO_CHANCE = 12  # corners; lettering can give fewer
_WHOLE_WEIGHT = 4  # a floor of tiles may have more corners than the board, but is seldom seen whole
_SPARE_ROWS = 30  # that are followed above and below the markers that were read


class Chequer(NamedTuple):
    """A piece of chessboard that no marker led to."""

    lattice: Lattice
    extent: Extent
    kind: str
    """As `kind_of` gives it."""


class CharucoView(NamedTuple):
    """The largest piece of a ChArUco board in one image."""

    field: Field
    marker: float
    """A marker's side in squares, as the photometric fit measures it."""
    anchor: int
    """The ID of a marker on the piece."""
    extent: Extent
    """From the top-left corner of the anchor's square."""


def find_chequer(pyramid: Pyramid, threads: int) -> Chequer | None:
    """The one that is likeliest to be the board: it has many corners, and ends on all sides."""
    chequers = []
    for lattice in find_lattices(pyramid, SQUARES_RANGE[1], threads):
        chequer = Chequer(lattice, extent_of(lattice.corners, image_size(pyramid)), kind_of(pyramid, lattice))
        if len(lattice.corners) >= _NO_CHANCE or (chequer.kind == "chessboard" and chequer.extent.ends.all()):
            chequers.append(chequer)
    return max(chequers, key=_likelihood, default=None)


def view_charuco(pyramid: Pyramid, field: Field, threads: int) -> CharucoView | None:
    """Follow the markers over the tallest boards that they allow, to see where the real one ends."""
    followed = []
    for board in _tallest_boards(field):
        used = np.isin(field.markers.ids, field.pairs[:, :2]) & np.isin(field.markers.ids, board.marker_ids())
        markers = Markers(*(each[used] for each in field.markers))
        pieces = follow_markers(pyramid, board, field.search, markers, Pieces([], False), guessed=True).found
        followed += [(board, piece) for piece in pieces]
        sides = {u for piece in pieces for u in piece.lattice.corners["u"]} & {1, board.cols - 1}
        if len(sides) != 1:  # with one, the guess may have cut the real board short
            break
    if not followed:
        return None
    board, piece = max(followed, key=lambda each: len(each[1].lattice.corners))
    ids = board.marker_ids()
    corners = piece.lattice.corners
    bounds, ends = extent_of(corners, image_size(pyramid))
    ends &= bounds != (1, 1, board.cols - 1, board.rows - 1)  # nothing was sought beyond those
    no_more_ids = ids.max() + board.cols // 2 >= len(marker_bits(field.dictionary))
    ends[BOTTOM] |= no_more_ids and bounds[BOTTOM] == board.rows - 1
    u, v = corners["u"][0], corners["v"][0]
    u -= ids[v, u] < 0
    marker = marker_size(settle(pyramid, piece.picture, piece.lattice, threads))
    return CharucoView(field, marker, int(ids[v, u]), Extent(bounds - (u, v, u, v), ends))


def _tallest_boards(field: Field) -> Iterator[Charuco]:
    """One for each place that the sides may have: the highest of those that hold most of the markers."""
    seen = np.unique(field.pairs[:, :2])
    available = np.array(len(marker_bits(field.dictionary)))
    options = []
    for layout in field.layouts:
        squares = layout.squares(seen)
        rows = int(min(layout.squares(available).imag, squares.imag.max() + _SPARE_ROWS, SQUARES_RANGE[1]))
        if layout.legacy:
            rows -= rows % 2
        if rows >= SQUARES_RANGE[0] and squares.imag.min() < _SPARE_ROWS:
            options.append((np.count_nonzero(squares.imag >= rows), layout, rows, squares[0].real))
    tried = set()
    for _, layout, rows, column in sorted(options):
        if column not in tried:
            tried.add(column)
            yield Charuco(
                layout.cols,
                rows,
                dictionary=field.dictionary,
                marker=float(np.clip(field.marker, *MARKER_RANGE)),
                first_id=layout.first_id,
                legacy=layout.legacy,
                inverted=field.search.negative,
            )


def _likelihood(chequer: Chequer) -> int:
    return len(chequer.lattice.corners) * (_WHOLE_WEIGHT if chequer.extent.ends.all() else 1)
