"""What the Design page shows of an array, whether or not it can become a pattern. All here runs in jobs."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import dataclass
from itertools import islice
from pathlib import Path

import numpy as np

from slpattern import InputError, codes
from slpattern_gui.library import correlation_picture, matrix_picture, save_array, write_image
from slpattern_gui.worker import Job

_DECIMALS = 6  # values that agree so far are one: the FFT's error is smaller
_SWATCHES = 9
_MOST_MEMBERS = 24
_CROSS = ("Cross-correlation", "Columns matching across", "Cyclically equivalent")


@dataclass(frozen=True, eq=False)
class Figure:
    """Numbers as coloured squares."""

    values: np.ndarray
    """(rows, cols), as they are shown."""
    colours: np.ndarray
    """(rows, cols, 3) RGB."""
    first: tuple[int, int]
    """What the axes call its first row and column."""
    scale: tuple[tuple[str, np.ndarray], ...]
    """Values in words, with their colours, from the greatest down. Of many values, an even choice."""

    @classmethod
    def of(cls, values: np.ndarray, colours: np.ndarray, first: tuple[int, int] = (0, 0)) -> Figure:
        rounded = np.round(values, _DECIMALS) + 0  # adding 0 turns −0.0 into 0.0
        distinct, places = np.unique(rounded, return_index=True)
        chosen = np.unique(np.linspace(0, len(distinct) - 1, _SWATCHES).round().astype(int))[::-1]
        scale = tuple((number(distinct[n]), colours.reshape(-1, 3)[places[n]]) for n in chosen)
        return cls(rounded, colours, first, scale)


@dataclass(frozen=True, eq=False)
class Plain:
    """An array's matrix, and its properties in words."""

    array: codes.Construction
    symbols: Figure
    values: Figure
    """Those that are correlated, which differ from the symbols for a column over a field."""
    window_rows: int | None
    """Of the least window of two columns that is unique."""
    properties: str


@dataclass(frozen=True, eq=False)
class Correlation:
    """Of an array with itself, or with another."""

    sums: np.ndarray
    """With the zero shift first."""
    figure: Figure
    """With it in the middle."""
    words: str

    def save(self, path: Path) -> None:
        """As a picture, or as numbers."""
        if path.suffix.lower() == ".png":
            write_image(path, correlation_picture(self.sums))
        else:
            save_array(path, self.sums)


def number(value: complex) -> str:
    """Short, and with a true minus."""
    real, imaginary = round(value.real, 3) + 0, round(value.imag, 3) + 0
    text = f"{real:.10g}" if not imaginary else f"{real:.4g}{imaginary:+.4g}i"
    return text.replace("-", "−")


def describe_plain(array: codes.Construction) -> Plain:
    shifts = array.symbols.shifts
    has_blanks = 0 < shifts.count(None) < len(shifts)
    windowed = (array.symbols.without_blanks() if has_blanks else array.symbols).matrix
    window = codes.smallest_window(windowed, cols=2, cyclic=not has_blanks) if windowed.shape[1] > 1 else None
    symbols, values = (
        Figure.of(each.matrix, matrix_picture(each.matrix, cell_px=1))
        for each in (array.symbols, array.array)
    )
    lines = (f"{name}: {value}" for name, value in codes.report(array).properties.items())
    return Plain(array, symbols, values, window.rows if window else None, "\n\n".join(lines))


def correlate(array: codes.Construction, other: str) -> Correlation:
    """With the array that `other` describes; if it is empty, with itself."""
    report = codes.report(array, against=codes.construct(other) if other else None)
    sums, names = report.correlation, _CROSS if other else ("Autocorrelation",)
    picture = correlation_picture(sums)
    step, middle = len(picture) // len(sums), (-(len(sums) // 2), -(sums.shape[1] // 2))
    words = " ".join(f"{name}: {report.properties[name]}." for name in names if name in report.properties)
    return Correlation(sums, Figure.of(np.fft.fftshift(sums), picture[::step, ::step], middle), words)


def other_members(job: Job, array: codes.Construction) -> list[str]:
    """The descriptions of some, beginning with those of the family's optimum set."""
    found = {_digest(array): ""}
    for members in (codes.optimum_set, codes.members):
        with suppress(InputError):  # the family has none
            for member in islice(members(array.description), _MOST_MEMBERS):
                job.wait(0)
                found.setdefault(_digest(member), member.description)
    return list(found.values())[1 : _MOST_MEMBERS + 1]


def window_at(matrix: np.ndarray, rows: int, row: int, col: int) -> tuple[np.ndarray, int]:
    """The window of two columns that starts at an entry, wrapping round, and how often it occurs."""
    height, width = matrix.shape
    block = matrix[np.ix_((row + np.arange(rows)) % height, (col + np.arange(2)) % width)]
    tops, lefts = np.nonzero(matrix == block[0, 0])
    for (down, right), symbol in np.ndenumerate(block):
        alike = matrix[(tops + down) % height, (lefts + right) % width] == symbol
        tops, lefts = tops[alike], lefts[alike]
    return block, len(tops)


def _digest(array: codes.Construction) -> int:
    return hash(np.asarray(array).tobytes())
