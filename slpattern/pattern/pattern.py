"""A pattern: an array of symbols, and the size of the marks that show them."""

from __future__ import annotations

import hashlib
import json
from collections.abc import Mapping
from functools import cached_property, lru_cache, partial
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from slpattern.codes.inputs import require_entries
from slpattern.codes.windows import smallest_window
from slpattern.errors import InputError
from slpattern.pattern import raster
from slpattern.pattern.locator import Locator
from slpattern.pattern.look import Look
from slpattern.pattern.symbols import as_symbols

DEFAULT_MARK = 1 / 3
MARK_RANGE = (0.1, 0.7)  # smaller marks vanish in any photograph, and from √½ on neighbours overlap
CHECKSUM_DIGITS = 16  # short enough to copy from a label, too long to agree by chance
SMALLEST_BLOCK_ROWS = 3  # the smallest window of any design
KEY_SIDE = 24  # a block is looked up by so many rows and columns at most: more than any family's window
KEPT_TABLES = 4  # one serves all blocks that hold a window; other blocks need one for each size


class Pattern:
    """A chessboard whose edges carry marks. Make one with `design` or `Pattern.from_symbols`.

    It is immutable and can be pickled. Two patterns are equal when their symbols and mark sizes are.
    """

    def __init__(
        self,
        symbols: ArrayLike,
        *,
        mark: float = DEFAULT_MARK,
        construction: Mapping[str, Any] | None = None,
    ) -> None:
        checked = as_symbols(symbols, "a pattern")
        rows, cols = checked.shape
        require_entries(rows, cols)
        if min(rows, cols) < 2:
            raise InputError(f"a pattern needs 2×2 cells to have a corner, but this has {cols}×{rows}")
        # Backed by bytes, the array cannot be made writeable again.
        self._symbols: np.ndarray = np.frombuffer(checked.tobytes(), np.uint8).reshape(checked.shape)
        self._mark = _checked_mark(mark)
        self._construction = json.dumps(dict(construction or {"kind": "symbols"}))
        self._locator = lru_cache(KEPT_TABLES)(partial(Locator, self._symbols))

    @classmethod
    def from_symbols(cls, array: ArrayLike, *, mark: float = DEFAULT_MARK) -> Pattern:
        """The pattern of any 2-D array of 0…3, whether its windows are unique or not."""
        return cls(array, mark=mark)

    @property
    def symbols(self) -> np.ndarray:
        """(rows, cols) uint8, read-only. Bit 0 is a cell's top mark, bit 1 its left mark; 1 is white."""
        return self._symbols

    @property
    def rows(self) -> int:
        """The height in cells."""
        return self._symbols.shape[0]

    @property
    def cols(self) -> int:
        """The width in cells."""
        return self._symbols.shape[1]

    @property
    def mark(self) -> float:
        """The diameter of a mark, in cells."""
        return self._mark

    @property
    def construction(self) -> dict[str, Any]:
        """How the symbols were made, fit for JSON. Its "kind" is "design", "family" or "symbols"."""
        return json.loads(self._construction)

    @property
    def checksum(self) -> str:
        """The first 16 hex digits of the SHA-256 of "COLSxROWS:" and the symbols, a byte each, by rows."""
        return self._checksum

    @property
    def window(self) -> int | None:
        """n, such that every block of n rows × 2 columns of symbols is unique; None if there is no such n.

        For a design it is the degree of its m-sequence, and for any other pattern the smallest that works.
        """
        return self._window

    @property
    def turns(self) -> tuple[int, ...]:
        """The numbers of quarter turns that leave it looking the same: only 0, as marks show the way up."""
        return (0,)

    def locate(self, block: ArrayLike) -> tuple[int, int]:
        """The (row, col) of the top-left symbol of an upright block of symbols, `window`×2 or larger.

        The first call builds a table; after it, the time does not depend on the pattern's size. A pattern
        that is no design also tries blocks from 3×2 on. Raises InputError, saying which, if the block is too
        small, absent or ambiguous.
        """
        symbols = as_symbols(block, "a block")
        height, width = symbols.shape
        window = self.window or self.rows
        least = window if self._degree else min(window, SMALLEST_BLOCK_ROWS)
        if height < least or width < 2:
            raise InputError(
                f"the block is too small: it has {height} rows × {width} columns, and needs {least} × 2"
            )
        if height > self.rows or width > self.cols:
            raise InputError(
                f"the block is absent from the pattern: it has {height} rows × {width} columns, "
                f"and the pattern only {self.rows} × {self.cols}"
            )
        key_shape = (window, 2) if self.window and height >= window else (height, width)
        return self._locator(*(min(side, KEY_SIDE) for side in key_shape)).locate(symbols)

    def render(
        self,
        *,
        cell_px: float,
        origin: tuple[float, float] = (0, 0),
        size_px: tuple[int, int] | None = None,
        background: int = raster.FULL_WHITE,
    ) -> np.ndarray:
        """A (height, width) uint8 picture in which each pixel is the exact mean of what it covers.

        By default it shows the whole pattern with no margin. `cell_px` may be fractional. `origin` is the
        (u, v) in cells at the picture's top-left outer corner, and `size_px` is its (width, height); whatever
        lies outside the pattern has the grey level `background`. With pixel centres at whole numbers, the
        point (u, v) is drawn at ((u, v) − origin)·cell_px − ½.
        """
        return raster.render(Look.of(self._symbols, self._mark), cell_px, origin, size_px, background)

    @cached_property
    def _degree(self) -> int | None:
        construction = self.construction
        return construction["degree"] if construction["kind"] == "design" else None

    @cached_property
    def _window(self) -> int | None:
        if self._degree:
            return self._degree
        smallest = smallest_window(self._symbols, cols=2, cyclic=False)
        return smallest.rows if smallest else None

    @cached_property
    def _checksum(self) -> str:
        content = f"{self.cols}x{self.rows}:".encode() + self._symbols.tobytes()
        return hashlib.sha256(content).hexdigest()[:CHECKSUM_DIGITS]

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Pattern):
            return NotImplemented
        return self._mark == other._mark and np.array_equal(self._symbols, other._symbols)

    def __hash__(self) -> int:
        return hash((self.checksum, self._mark))

    def __reduce__(self) -> tuple[Any, ...]:
        return _unpickle, (self._symbols, self._mark, self.construction)

    def __repr__(self) -> str:
        construction = self.construction
        made = f"member {construction['member']}" if self._degree else f"from {construction['kind']}"
        return f"<Pattern of {self.cols}×{self.rows} cells, {made}, checksum {self.checksum}>"


def _checked_mark(mark: object) -> float:
    least, most = MARK_RANGE
    if not (isinstance(mark, Real) and least <= float(mark) <= most):
        raise InputError(f"mark must be from {least} to {most} of a cell across, not {mark!r}")
    return float(mark)


def _unpickle(symbols: np.ndarray, mark: float, construction: dict[str, Any]) -> Pattern:
    return Pattern(symbols, mark=mark, construction=construction)
