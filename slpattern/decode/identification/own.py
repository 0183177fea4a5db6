"""Which of our own patterns an image shows: a design by its marks, and any other by reading all of them."""

from __future__ import annotations

from itertools import product

import numpy as np

from slpattern.decode.boards.corner import CORNER
from slpattern.decode.boards.extent import Extent, extent_of
from slpattern.decode.boards.probes import edge_greys, grid, probe
from slpattern.decode.boards.sightings import Chequer
from slpattern.decode.decoder import Decoder
from slpattern.decode.detect.pyramid import Pyramid
from slpattern.decode.detection import Detection
from slpattern.pattern.design import MEMBERS, MIN_CELLS, Frame, design, frame_for, frames
from slpattern.pattern.pattern import DEFAULT_MARK, Pattern

MOST_CELLS = 260  # along a side of a design that is tried; larger ones are for projectors, and slow to try
_AROUND_MARK = 0.72  # squares: the side of the area that holds the largest mark
_MARKS = (0.1, 0.15, 0.2, 0.25, DEFAULT_MARK, 0.4, 0.45, 0.5, 0.55, 0.6)  # that are told apart
_BETTER = 0.9  # of sigma, for a larger mark to be preferred
_CLEAR = 0.4  # of the usual mark's grey, for a mark to be read


def measure_mark(pyramid: Pyramid, chequer: Chequer) -> float:
    """The marks' diameter, from the light that a white one has more than a black one, which blur keeps."""
    corners = chequer.lattice.corners
    white = edge_greys(pyramid, corners, 1) > 0
    if white.all() or not white.any():
        return DEFAULT_MARK
    greys = probe(pyramid, corners, 0.5, grid(12, _AROUND_MARK)).mean(axis=1)
    area = max(np.median(greys[white]) - np.median(greys[~white]), 0) / 2 * _AROUND_MARK**2
    mark = 2 * float(np.sqrt(area / np.pi))
    return min(_MARKS, key=lambda each: abs(each - mark))


def with_best_mark(image: np.ndarray, pattern: Pattern) -> Pattern:
    """`measure_mark` falls short for large marks on small cells. Go up while the corners fit better."""

    def sigma(candidate: Pattern) -> float:
        found = Decoder(candidate).decode(image)
        return float(np.median(found.sigma)) if found else np.inf

    least = sigma(pattern)
    for mark in _MARKS[_MARKS.index(pattern.mark) + 1 :]:
        larger = Pattern(pattern.symbols, mark=mark, construction=pattern.construction)
        if not (next_sigma := sigma(larger)) < _BETTER * least:
            break
        pattern = larger
        least = next_sigma
    return pattern


def find_design(image: np.ndarray, chequer: Chequer, mark: float) -> Pattern | None:
    """The design that the chequer is a part of, at the full size of its frame."""
    shown = sorted(chequer.extent.squares)
    best: Detection | None = None
    for frame in sorted(frames(), key=lambda each: each.cols * each.rows):
        size = sorted((frame.cols, frame.rows))
        if size[1] > MOST_CELLS or size[0] < shown[0] or size[1] < shown[1]:
            continue
        members = [design(cols=frame.cols, rows=frame.rows, member=n, mark=mark) for n in range(MEMBERS)]
        found = Decoder(members).decode(image)
        if len(found) > len(best or ()):
            best = found
        if len(found) >= 0.8 * len(chequer.lattice.corners):
            break
    return with_best_mark(image, best.pattern) if best and isinstance(best.pattern, Pattern) else None


def cut_to_size(full: Pattern, cols: int, rows: int) -> Pattern:
    """The smallest design of at least this size that is the top-left part of `full`."""
    frame: Frame = frame_for(full.cols, full.rows)
    sizes = product(range(max(cols, MIN_CELLS), full.cols + 1), range(max(rows, MIN_CELLS), full.rows + 1))
    cols, rows = next(size for size in sorted(sizes, key=np.prod) if frame_for(*size) == frame)
    return design(cols=cols, rows=rows, member=full.construction["member"], mark=full.mark)


def read_pattern(pyramid: Pyramid, chequer: Chequer, mark: float) -> Pattern | None:
    """The symbols of a board that is seen whole, if every mark is clear. It starts at any black corner."""
    corners = chequer.lattice.corners
    cols, rows = chequer.extent.squares
    if not chequer.extent.ends.all() or len(corners) < (cols - 1) * (rows - 1):
        return None
    left, top = chequer.extent.bounds[:2]
    # The marks, on a grid of half squares, and between them the colours of the squares.
    halves = np.zeros((2 * rows + 1, 2 * cols + 1))
    u, v = 2 * (corners["u"] - left + 1), 2 * (corners["v"] - top + 1)
    for step in (1, -1, 1j, -1j):
        halves[v + int(step.imag), u + int(step.real)] = edge_greys(pyramid, corners, step)
    greys = halves[halves != 0]
    middle = np.mean(np.percentile(greys, (10, 90)))
    if abs(greys - middle).min() < _CLEAR * np.median(abs(greys - middle)):
        return None
    white = (halves > middle) & (halves != 0)
    white[1::2, 1::2] = (np.indices((rows, cols)).sum(axis=0) + left + top) % 2 == 0
    for turned in (np.rot90(white, quarters) for quarters in range(4)):
        if not turned[1, 1]:
            return Pattern.from_symbols(turned[:-1:2, 1::2] + 2 * turned[1::2, :-1:2], mark=mark)
    return None


def extent_on_design(found: Detection) -> Extent:
    """Of a detection of a design at the full size of its frame, beyond which no board reaches."""
    u, v = found.pattern_points.astype(int).T
    points = np.full((found.pattern.rows + 1, found.pattern.cols + 1), np.nan, complex)
    points[v, u] = found.image_points @ (1, 1j)
    corners = np.zeros(len(found), CORNER)
    corners["u"], corners["v"], corners["point"] = u, v, points[v, u]
    corners["step_u"] = points[v, u] - points[v, u - 1]
    corners["step_v"] = points[v, u] - points[v - 1, u]
    bounds, ends = extent_of(corners, found.image_size)
    return Extent(bounds, ends | (bounds == (1, 1, found.pattern.cols - 1, found.pattern.rows - 1)))
