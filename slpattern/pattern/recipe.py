"""The free choices that make one design out of the family of GF(4) m-sequence arrays under a Zech shift."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np

from slpattern.codes.arrays import build
from slpattern.codes.columns import m_sequence
from slpattern.codes.shifts import zech
from slpattern.pattern.symbols import SYMBOL_COUNT


@dataclass(frozen=True)
class Recipe:
    """symbols[r, c] = m[(row + r − Z(1 + col + c)) mod (4ⁿ − 1)] XOR `xor`.

    Scaling a sequence over GF(4) only shifts it, and conjugating it gives that of another polynomial. So
    `row`, `column_polynomial` and `xor` between them reach all 24 mappings of symbols to marks.
    """

    column_polynomial: tuple[int, ...]
    """The primitive polynomial of the m-sequence m, of degree n over GF(4), from the highest power down."""
    zech_polynomial: tuple[int, ...]
    """The primitive polynomial of degree 2n over GF(2) that defines Zech's logarithm Z."""
    xor: int
    row: int
    col: int

    @classmethod
    def from_json(cls, entry: Mapping[str, Any]) -> Recipe:
        polynomials = tuple(entry["column_polynomial"]), tuple(entry["zech_polynomial"])
        return cls(*polynomials, entry["xor"], entry["row"], entry["col"])

    @property
    def degree(self) -> int:
        return len(self.column_polynomial) - 1

    def column(self) -> np.ndarray:
        """One period of the symbols that every column is cut from."""
        return _m_sequence(self.column_polynomial) ^ np.uint8(self.xor)

    def symbols(self, *, cols: int, rows: int) -> np.ndarray:
        """The crop of `cols`×`rows` cells."""
        shifts = _zech_shifts(self.zech_polynomial)[self.col : self.col + cols]
        return build(self.column(), (shifts - self.row).tolist()).matrix[:rows]


def full_size(degree: int) -> tuple[int, int]:
    """The (cols, rows) of the whole array, without its blank column."""
    period = SYMBOL_COUNT**degree - 1
    return period - 1, period


@lru_cache
def _m_sequence(polynomial: tuple[int, ...]) -> np.ndarray:
    return m_sequence(SYMBOL_COUNT, len(polynomial) - 1, polynomial=polynomial).astype(np.uint8)


@lru_cache
def _zech_shifts(polynomial: tuple[int, ...]) -> np.ndarray:
    return np.array(zech(2 ** (len(polynomial) - 1), polynomial=polynomial)[1:])
