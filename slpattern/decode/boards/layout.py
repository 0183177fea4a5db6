"""Which ChArUco boards have their markers next to one another as they were seen."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from slpattern.decode.boards.markers import (
    Markers,
    Search,
    find_markers,
    glance_levels,
    neighbours,
    shows_markers,
)
from slpattern.decode.detect.pyramid import Pyramid
from slpattern.pattern.chessboards import SQUARES_RANGE
from slpattern.pattern.dictionaries import FAMILIES

FEWEST_PAIRS = 4  # of neighbours that agree; misread markers give one or two by chance
LARGEST = tuple(family[-1] for family in FAMILIES)


class Layout(NamedTuple):
    """Where each ID lies, on a board with any number of rows."""

    cols: int
    first_id: int
    legacy: bool

    def squares(self, ids: np.ndarray) -> np.ndarray:
        """u + iv of each marker's square. Two rows hold `cols` markers."""
        double_row, rest = np.divmod(ids - self.first_id, self.cols)
        in_upper = (self.cols + self.legacy) // 2
        upper = 2 * rest + 1 - self.legacy
        lower = 2 * (rest - in_upper) + self.legacy + 1j
        return np.where(rest < in_upper, upper, lower) + 2j * double_row

    def explains(self, pairs: np.ndarray) -> np.ndarray:
        """For each row of `neighbours`, whether the two markers lie so."""
        return self.squares(pairs[:, 1]) - self.squares(pairs[:, 0]) == pairs[:, 2] + 1j * pairs[:, 3]


def fitting_layouts(pairs: np.ndarray) -> tuple[list[Layout], np.ndarray]:
    """All that explain the most pairs of `neighbours`, by their first ID, and those pairs.

    There are none unless most pairs are explained, and by one number of columns.
    """
    downward = pairs[pairs[:, 3] > 0]
    if len(pairs) < FEWEST_PAIRS or not len(downward):
        return [], pairs[:0]
    about = round(float(np.median((2 * (downward[:, 1] - downward[:, 0]) - downward[:, 2]) / downward[:, 3])))
    widths = range(max(about - 1, SQUARES_RANGE[0]), min(about + 1, SQUARES_RANGE[1]) + 1)
    # First IDs that are two rows apart give the same neighbours.
    tried = [
        Layout(cols, first, legacy) for cols in widths for first in range(cols) for legacy in (False, True)
    ]
    counts = [np.count_nonzero(layout.explains(pairs)) for layout in tried]
    most = max(counts, default=0)
    best = [layout for layout, count in zip(tried, counts, strict=True) if count == most]
    if most < max(FEWEST_PAIRS, len(pairs) / 2) or len({layout.cols for layout in best}) > 1:
        return [], pairs[:0]
    explained = pairs[best[0].explains(pairs)]
    lowest = int(explained[:, :2].min())
    layouts = [
        each._replace(first_id=first)
        for each in best
        for first in range(each.first_id, lowest + 1, each.cols)
    ]
    return sorted(layouts), explained


class Field(NamedTuple):
    """Markers that lie as on a ChArUco board."""

    dictionary: str
    """The largest of its family."""
    search: Search
    markers: Markers
    marker: float
    """Roughly a marker's side, in squares."""
    layouts: list[Layout]
    pairs: np.ndarray


def find_field(
    pyramid: Pyramid, searches: Iterable[Search], dictionaries: Sequence[str] = LARGEST
) -> Field | None:
    """From the first search that gives one, with the dictionary that explains the most neighbours."""
    for search in searches:
        if len(dictionaries) > 1 and not shows_markers(pyramid, search):
            continue
        fields = []
        for dictionary in dictionaries:
            markers = find_markers(pyramid, search, dictionary)
            share, pairs = neighbours(markers)
            fields.append(Field(dictionary, search, markers, share, *fitting_layouts(pairs)))
        best = max(fields, key=lambda field: len(field.pairs))
        if best.layouts:
            return best
    return None


def find_any_field(pyramid: Pyramid) -> Field | None:
    """A quick look, for the reason that another board was not found."""
    return find_field(pyramid, both_polarities(glance_levels(pyramid)))


def both_polarities(levels: Iterable[int], *, thorough: bool = False) -> list[Search]:
    return [Search(level, thorough, negative) for level in levels for negative in (False, True)]
