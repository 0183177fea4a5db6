"""Numbers as coloured squares."""

from __future__ import annotations

import cmath
from dataclasses import dataclass

import numpy as np

from slpattern_gui.library import matrix_picture

_DECIMALS = 6  # values that agree so far are one: the FFT's error is smaller
_SWATCHES = 9


@dataclass(frozen=True, eq=False)
class Figure:
    """What a `MatrixView` shows."""

    values: np.ndarray
    """(rows, cols), as they are written into the squares."""
    colours: np.ndarray
    """(rows, cols, 3) RGB."""
    first: tuple[int, int]
    """What the axes call its first row and column."""
    scale: tuple[tuple[str, np.ndarray], ...]
    """Words with their colours."""
    longest: str
    """Of the values as text, or near enough."""

    @classmethod
    def of(
        cls, values: np.ndarray, colours: np.ndarray | None = None, first: tuple[int, int] = (0, 0)
    ) -> Figure:
        """In greys, unless it has `colours`. Its scale has its values from the greatest down, or some."""
        colours = matrix_picture(values, cell_px=1) if colours is None else colours
        rounded = np.round(values, _DECIMALS) + 0  # adding 0 turns −0.0 into 0.0
        distinct, places = np.unique(rounded, return_index=True)
        chosen = np.unique(np.linspace(0, len(distinct) - 1, _SWATCHES).round().astype(int))[::-1]
        scale = tuple((number(distinct[n]), colours.reshape(-1, 3)[places[n]]) for n in chosen)
        return cls(rounded, colours, first, scale, max((text for text, _ in scale), key=len))


def number(value: complex) -> str:
    """Short, and with a true minus. NaN is a dash."""
    if cmath.isnan(value):
        return "–"
    real, imaginary = round(value.real, 3) + 0, round(value.imag, 3) + 0
    text = f"{real:.10g}" if not imaginary else f"{real:.4g}{imaginary:+.4g}i"
    return text.replace("-", "−")
