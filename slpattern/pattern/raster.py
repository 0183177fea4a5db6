"""A look as pixels. Each pixel's grey is the exact share of its area that is white; nothing is sampled.

Each axis is cut at every pixel edge and every half cell. A rectangle between neighbouring cuts then lies in
one pixel and one cell and can touch two marks only, so its white area has a closed form.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from slpattern.errors import InputError
from slpattern.pattern.look import NO_MARK, Look, Mosaic

FULL_WHITE = 255
MAX_PIXELS = 2**31  # A0 at 600 dpi is a quarter of this; more is a slip that would exhaust the memory
CELL_PX_RANGE = (1e-3, 1e5)  # beyond it, areas in cells lose the precision that a grey level needs
BAND_AREAS = 2**17  # rectangles worked on at once, so that the temporaries stay in the processor's cache
TILE_KINDS = 32  # a cell has one of two colours, and on each of four edges a mark shows or does not
TILED_FROM_CELLS = 4 * TILE_KINDS  # with fewer cells in view, drawing the tiles costs more than it saves


def render(
    look: Look,
    cell_px: float,
    origin: tuple[float, float],
    size_px: tuple[int, int] | None,
    background: int,
) -> np.ndarray:
    """The picture that `Pattern.render` describes."""
    cell_px, origin = _checked_view(cell_px, origin, background)
    rows, cols = look.cells.shape
    width, height = _checked_size(
        _pixels_to_cover((cols - origin[0], rows - origin[1]), cell_px) if size_px is None else size_px
    )
    whole = origin == (0, 0) and (width, height) == (cols * cell_px, rows * cell_px)
    if whole and cell_px.is_integer() and rows * cols >= TILED_FROM_CELLS:
        return _tiled(look, int(cell_px))
    return _integrated(look, cell_px, origin, (width, height), background)


def render_mosaic(
    mosaic: Mosaic,
    cell_px: float,
    origin: tuple[float, float],
    size_px: tuple[int, int] | None,
    background: int,
) -> np.ndarray:
    """As `render`. A pixel's share of a rectangle is the product of its shares along the two axes."""
    cell_px, origin = _checked_view(cell_px, origin, background)
    extent = mosaic.cuts_u[-1] - origin[0], mosaic.cuts_v[-1] - origin[1]
    width, height = _checked_size(_pixels_to_cover(extent, cell_px) if size_px is None else size_px)
    across = _overlaps((mosaic.cuts_u - origin[0]) * cell_px, width)
    down = _overlaps((mosaic.cuts_v - origin[1]) * cell_px, height)
    strips = (mosaic.colours * float(FULL_WHITE) - background) @ across.T
    picture = np.empty((height, width), np.uint8)
    band = max(BAND_AREAS // width, 1)
    for top in range(0, height, band):
        shares = down[top : top + band]
        touched = shares.any(axis=0)
        picture[top : top + band] = np.rint(shares[:, touched] @ strips[touched] + background)
    return picture


def _overlaps(cuts_px: np.ndarray, pixels: int) -> np.ndarray:
    """(pixels, intervals): how much of each pixel lies between each two cuts."""
    return np.diff(np.clip(cuts_px - np.arange(pixels)[:, None], 0, 1), axis=1)


def _checked_view(cell_px: Any, origin: Any, background: Any) -> tuple[float, tuple[float, float]]:
    least, most = CELL_PX_RANGE
    if not (_are_numbers(cell_px, ()) and least <= cell_px <= most):
        raise InputError(f"cell_px must be a number from {least:g} to {most:g}, not {cell_px!r}")
    if not _are_numbers(origin, (2,)):
        raise InputError(f"origin must be two numbers, (u, v) in cells, not {origin!r}")
    if not (_are_numbers(background, ()) and 0 <= background <= FULL_WHITE):
        raise InputError(f"background must be a grey level from 0 to {FULL_WHITE}, not {background!r}")
    return float(cell_px), (float(origin[0]), float(origin[1]))


def _checked_size(size_px: Any) -> tuple[int, int]:
    if not (_are_numbers(size_px, (2,)) and all(side >= 1 and side == int(side) for side in size_px)):
        raise InputError(f"size_px must be two whole numbers above 0, (width, height), not {size_px!r}")
    width, height = map(int, size_px)
    if width * height > MAX_PIXELS:
        raise InputError(
            f"a picture of {width}×{height} pixels is over the limit of {MAX_PIXELS // 10**6} megapixels; "
            "use fewer pixels a cell"
        )
    return width, height


def _are_numbers(value: Any, shape: tuple[int, ...]) -> bool:
    try:
        array = np.asarray(value)
    except ValueError:
        return False
    return array.shape == shape and array.dtype.kind in "iuf" and bool(np.isfinite(array).all())


def _pixels_to_cover(size: tuple[float, float], cell_px: float) -> tuple[int, ...]:
    # Rounding first keeps 30 × 0.1 at three pixels.
    return tuple(max(1, math.ceil(round(cells * cell_px, 6))) for cells in size)


def _tiled(look: Look, cell_px: int) -> np.ndarray:
    """The whole pattern at whole pixels a cell, where cells of one kind are the same pixels."""
    rows, cols = look.cells.shape
    edges = (look.top_marks[:-1], look.top_marks[1:], look.left_marks[:, :-1], look.left_marks[:, 1:])
    kinds = look.cells.copy()
    for bit, marks in enumerate(edges, start=1):
        kinds |= (marks == 1 - look.cells).astype(np.int8) << bit
    tiles = np.stack([_tile(kind, look.mark_radius, cell_px) for kind in range(TILE_KINDS)], axis=1)
    image = np.empty((rows, cell_px, cols, cell_px), np.uint8)
    for row_of_cells, row_kinds in zip(image, kinds, strict=True):
        tiles.take(row_kinds, axis=1, out=row_of_cells, mode="clip")
    return image.reshape(rows * cell_px, cols * cell_px)


def _tile(kind: int, mark_radius: float, cell_px: int) -> np.ndarray:
    colour = kind & 1
    marks = colour ^ (kind >> np.arange(1, 5) & 1)
    cell = Look(np.array([[colour]]), marks[:2, None], marks[None, 2:], mark_radius)
    return _integrated(cell, cell_px, (0, 0), (cell_px, cell_px), FULL_WHITE)


@dataclass(frozen=True)
class _Pieces:
    """The intervals of one axis, in cells, that lie in the pattern between neighbouring cuts."""

    starts: np.ndarray
    ends: np.ndarray
    pixels: np.ndarray
    """The pixel that each lies in, ascending."""

    @classmethod
    def cut(cls, origin: float, cell_px: float, pixel_count: int, cell_count: int) -> _Pieces:
        pixel_edges = origin + np.arange(pixel_count + 1) / cell_px
        cuts = np.union1d(pixel_edges, np.arange(2 * cell_count + 1) / 2)
        cuts = cuts[(cuts >= max(0, pixel_edges[0])) & (cuts <= min(cell_count, pixel_edges[-1]))]
        return cls(cuts[:-1], cuts[1:], np.searchsorted(pixel_edges, cuts[:-1], side="right") - 1)

    def within(self, first_pixel: int, end_pixel: int) -> _Pieces:
        part = slice(*np.searchsorted(self.pixels, [first_pixel, end_pixel]))
        return _Pieces(self.starts[part], self.ends[part], self.pixels[part])

    def near(self, phase: float, radius: float) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The pieces within `radius` of some k + `phase`: their indices, their k, and (2, N) their nearer and
        farther distances from it, cut off at `radius`."""
        nearest = np.rint((self.starts + self.ends) / 2 - phase).astype(np.intp)
        distances = np.sort(np.abs(np.stack([self.starts, self.ends]) - (nearest + phase)), axis=0)
        chosen = np.flatnonzero(distances[0] < radius)
        return chosen, nearest[chosen], np.minimum(distances[:, chosen], radius)

    def sum_to_pixels(self, values: np.ndarray, axis: int) -> np.ndarray:
        return np.add.reduceat(values, np.flatnonzero(np.diff(self.pixels, prepend=-1)), axis=axis)

    @property
    def pixel_span(self) -> slice:
        return slice(self.pixels[0], self.pixels[-1] + 1)


def _integrated(
    look: Look, cell_px: float, origin: tuple[float, float], size_px: tuple[int, int], background: int
) -> np.ndarray:
    """Any view of the pattern, a band of pixel rows at a time."""
    (width, height), (rows, cols) = size_px, look.cells.shape
    image = np.full((height, width), background, np.uint8)
    xs, ys = _Pieces.cut(origin[0], cell_px, width, cols), _Pieces.cut(origin[1], cell_px, height, rows)
    if not (len(xs.pixels) and len(ys.pixels)):
        return image
    span = ys.pixel_span
    band_rows = max(1, BAND_AREAS * (span.stop - span.start) // (len(xs.pixels) * len(ys.pixels)))
    for top in range(span.start, span.stop, band_rows):
        band = ys.within(top, top + band_rows)
        areas = _white_areas(look, xs, band, background / FULL_WHITE)
        shares = xs.sum_to_pixels(band.sum_to_pixels(areas, axis=0), axis=1) * cell_px**2
        image[band.pixel_span, xs.pixel_span] = np.rint(background + FULL_WHITE * shares)
    return image


def _white_areas(look: Look, xs: _Pieces, ys: _Pieces, background: float) -> np.ndarray:
    """How much more white than the background each rectangle holds, in square cells."""
    colours = look.cells[ys.starts.astype(np.intp)][:, xs.starts.astype(np.intp)]
    areas = (colours - background) * np.outer(ys.ends - ys.starts, xs.ends - xs.starts)
    for marks, x_phase, y_phase in ((look.top_marks, 0.5, 0.0), (look.left_marks, 0.0, 0.5)):
        x_pieces, mark_cols, x_reach = xs.near(x_phase, look.mark_radius)
        y_pieces, mark_rows, y_reach = ys.near(y_phase, look.mark_radius)
        touched = np.ix_(y_pieces, x_pieces)
        mark_colours = marks[np.ix_(mark_rows, mark_cols)]
        change = np.where(mark_colours == NO_MARK, 0, mark_colours - colours[touched])
        areas[touched] += change * _disc_areas(x_reach, y_reach, look.mark_radius)
    return areas


def _disc_areas(x_reach: np.ndarray, y_reach: np.ndarray, radius: float) -> np.ndarray:
    """The area of a disc about the origin inside each rectangle [x₀, x₁] × [y₀, y₁] of its first quadrant."""
    (x0, x1), (y0, y1) = x_reach, y_reach[:, :, None]
    return (
        _corner_area(x1, y1, radius)
        - _corner_area(x0, y1, radius)
        - _corner_area(x1, y0, radius)
        + _corner_area(x0, y0, radius)
    )


def _corner_area(x: np.ndarray, y: np.ndarray, radius: float) -> np.ndarray:
    """The area of the disc inside [0, x] × [0, y]."""

    def strip(reach: np.ndarray) -> np.ndarray:
        height = np.sqrt((radius - reach) * (radius + reach))
        return (reach * height + radius**2 * np.arctan2(reach, height)) / 2

    return np.where(x**2 + y**2 <= radius**2, x * y, strip(x) + (strip(y) - math.pi * radius**2 / 4))
