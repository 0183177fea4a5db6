"""The boards of other programs: plain chessboards, and ChArUco, whose white squares hold ArUco markers.

Square (row r, column c) covers c ≤ u ≤ c + 1 and r ≤ v ≤ r + 1, as a cell of our own pattern does.
"""

from __future__ import annotations

from dataclasses import KW_ONLY, dataclass

import numpy as np

from slpattern.errors import InputError
from slpattern.pattern import raster
from slpattern.pattern.dictionaries import dictionary_name, marker_bits
from slpattern.pattern.look import BLACK, WHITE, Mosaic
from slpattern.pattern.placement import checked_count, checked_length

SQUARES_RANGE = (3, 200)  # three squares each way have the four corners that fix a plane
MARKER_RANGE = (0.3, 0.95)  # of a square; a larger marker runs into the black squares
_MARKER_DECIMALS = 9  # so that a marker's millimetres survive being divided by a square's


@dataclass(frozen=True)
class Chessboard:
    """A plain chessboard of `cols` × `rows` squares. It has one inner corner fewer each way.

    It is drawn with a black square at the top left, and read with either colour there.
    """

    cols: int
    rows: int

    def __post_init__(self) -> None:
        for name in ("cols", "rows"):
            object.__setattr__(self, name, checked_count(name, getattr(self, name), SQUARES_RANGE))

    @property
    def turns(self) -> tuple[int, ...]:
        """The numbers of quarter turns that leave it looking the same, 0 first."""
        if (self.cols + self.rows) % 2:
            return (0,)
        if self.cols == self.rows and self.cols % 2:
            return (0, 1, 2, 3)
        return (0, 2)

    def _mosaic(self) -> Mosaic:
        """Its picture."""
        colours = np.indices((self.rows, self.cols)).sum(axis=0) % 2
        return Mosaic(np.arange(self.cols + 1.0), np.arange(self.rows + 1.0), colours.astype(np.int8))

    def render(
        self,
        *,
        cell_px: float,
        origin: tuple[float, float] = (0, 0),
        size_px: tuple[int, int] | None = None,
        background: int = raster.FULL_WHITE,
    ) -> np.ndarray:
        """A (height, width) uint8 picture, as `Pattern.render` describes it."""
        return raster.render_mosaic(self._mosaic(), cell_px, origin, size_px, background)

    def __str__(self) -> str:
        return f"a chessboard of {self.cols}×{self.rows} squares"


@dataclass(frozen=True)
class Charuco(Chessboard):
    """A ChArUco board as OpenCV draws it: the markers count up row by row."""

    _: KW_ONLY
    dictionary: str
    """OpenCV's name without "DICT_", such as "5X5_100"."""
    marker: float
    """A marker's side, in squares."""
    first_id: int = 0
    legacy: bool = False
    """The layout before OpenCV 4.6, which starts with a marker if the number of rows is even."""
    inverted: bool = False
    """Whether black and white are swapped, as on a board that saves ink."""

    def __post_init__(self) -> None:
        super().__post_init__()
        for name in ("legacy", "inverted"):
            if not isinstance(getattr(self, name), bool | np.bool_):
                raise InputError(f"{name} must be true or false, not {getattr(self, name)!r:.40}")
        dictionary = dictionary_name(self.dictionary)
        available = len(marker_bits(dictionary))
        checked = {
            "dictionary": dictionary,
            "marker": checked_length(
                "a marker's share of a square", self.marker, MARKER_RANGE, _MARKER_DECIMALS
            ),
            "first_id": checked_count("first_id", self.first_id, (0, available - 1)),
            "legacy": bool(self.legacy) and self.rows % 2 == 0,
            "inverted": bool(self.inverted),
        }
        for name, value in checked.items():
            object.__setattr__(self, name, value)
        last = self.marker_ids().max()
        if last >= available:
            raise InputError(
                f"{self.cols}×{self.rows} squares need the markers {self.first_id} to {last}, "
                f"but the dictionary {dictionary} ends at {available - 1}"
            )

    @property
    def turns(self) -> tuple[int, ...]:
        """Only 0, since the markers show which way is up."""
        return (0,)

    def marker_ids(self) -> np.ndarray:
        """(rows, cols): the ID of each square's marker, or −1."""
        marked = np.indices((self.rows, self.cols)).sum(axis=0) % 2 != self.legacy
        return np.where(marked, self.first_id + np.cumsum(marked).reshape(marked.shape) - 1, -1)

    def _mosaic(self) -> Mosaic:
        """Its picture. Each square is cut at the edges of a marker's bits and of its black border."""
        bits = marker_bits(self.dictionary)
        ids = self.marker_ids()
        side = bits.shape[1] + 4
        squares = np.full((self.rows, self.cols, side, side), BLACK, np.int8)
        squares[ids >= 0] = WHITE
        squares[ids >= 0, 1:-1, 1:-1] = np.pad(bits[ids[ids >= 0]], ((0, 0), (1, 1), (1, 1)))
        colours = squares.transpose(0, 2, 1, 3).reshape(self.rows * side, self.cols * side)
        cuts = np.append(0, 0.5 + self.marker * np.linspace(-0.5, 0.5, side - 1))
        across, down = (np.append(np.arange(n)[:, None] + cuts, n) for n in (self.cols, self.rows))
        return Mosaic(across, down, WHITE - colours if self.inverted else colours)

    def __str__(self) -> str:
        traits = [f"dictionary {self.dictionary}", f"markers of {self.marker:.3g} of a square"]
        if self.first_id:
            traits.append(f"first ID {self.first_id}")
        if self.legacy:
            traits.append("the layout before OpenCV 4.6")
        if self.inverted:
            traits.append("inverted")
        return f"a ChArUco board of {self.cols}×{self.rows} squares ({', '.join(traits)})"


def mosaic_of(board: Chessboard) -> Mosaic:
    """The board's picture, which every drawing of it and the decoder follow."""
    return board._mosaic()
