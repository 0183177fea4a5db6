"""Choosing the size of a cell, and the number of cells, from the paper, the projector or the camera."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

from slpattern.errors import InputError
from slpattern.pattern.placement import FRAME_PX_RANGE, checked_count, checked_length, pair
from slpattern.pattern.sheets import ROUNDING_MM

# What `generate` makes by default follows from these, so they can never change.
_ROUND_STEPS = (10, 12, 15, 20, 25, 30, 40, 50, 60, 70, 80, 90)
ROUND_MM = tuple(step * decade / 100 for decade in (1, 10, 100, 1000) for step in _ROUND_STEPS)
ROUND_PX = (6, 8, 10, 12, 16, 20, 24, 32, 40, 48, 64, 80, 96, 128)  # below 6 a projector blurs the marks away
BOARD_CELLS = 18  # on a board's short side: 10 mm on A4, which even a VGA camera reads with the sheet in view
FRAME_CELLS = 45  # on a frame's short side: 16 px at 720p, which a camera of the same resolution reads well

# The camera pixels a cell that advice aims at. A board is also shown from twice as far and tilted by 60°;
# a projection is seen from one place, where more corners mean a denser scan.
BOARD_CAMERA_PX = 24
PROJECTION_CAMERA_PX = 12
MIN_CELLS_IN_VIEW = 12  # on the image's short side, so that half a view still holds a patch of 6×6 corners
MAX_CELLS_IN_VIEW = 120  # on the short side; the lenses of larger sensors seldom resolve each pixel
_CAMERA_PX_RANGE = (64, 100_000)
_VIEW_MM_RANGE = (1.0, 1e6)


@dataclass(frozen=True)
class Advice:
    """A cell size that suits a camera."""

    cell: float
    unit: str
    """"mm" for a printed board, "px" for a projector."""
    camera_px: float
    """The camera's pixels to a cell, seen head on."""
    cells_in_view: tuple[int, int]

    def __str__(self) -> str:
        return (
            f"Cells of {self.cell:g} {self.unit} suit this camera: it sees {self.camera_px:.0f} pixels a "
            f"cell, and has room for {self.cells_in_view[0]} × {self.cells_in_view[1]} cells in its view."
        )


def default_cell_mm(board_mm: tuple[float, float]) -> float:
    """A round cell size for a board of this size."""
    return _nearest(ROUND_MM, min(board_mm) / BOARD_CELLS)


def default_cell_px(size_px: tuple[int, int]) -> int:
    """A round cell size for a frame of this size."""
    return int(_nearest(ROUND_PX, min(size_px) / FRAME_CELLS))


def largest_cell_mm(room_mm: tuple[float, float], cells: tuple[int, int]) -> float:
    """The largest round cell size at which (cols, rows) fit into the room, or else the smallest there is."""
    limit = min(room_mm[0] / cells[0], room_mm[1] / cells[1]) + ROUNDING_MM
    return max((size for size in ROUND_MM if size <= limit), default=ROUND_MM[0])


def cells_that_fit(room: tuple[float, float], cell: float) -> tuple[int, int]:
    """(cols, rows) of the whole cells that fit into the room."""
    return math.floor((room[0] + ROUNDING_MM) / cell), math.floor((room[1] + ROUNDING_MM) / cell)


def view_width_mm(*, fov_deg: float, distance_mm: float) -> float:
    """The width that a camera sees at a distance, from its horizontal field of view."""
    half_angle = math.radians(checked_length("fov_deg", fov_deg, (0.1, 179))) / 2
    return 2 * checked_length("distance_mm", distance_mm, _VIEW_MM_RANGE) * math.tan(half_angle)


def advise_cell_mm(camera_px: tuple[int, int], *, view_mm: float) -> Advice:
    """The cell of a printed board, for a camera of (width, height) pixels whose view is `view_mm` wide."""
    size = _checked_camera(camera_px)
    px_per_mm = size[0] / checked_length("view_mm", view_mm, _VIEW_MM_RANGE)
    return _advice(size, px_per_mm, BOARD_CAMERA_PX, ROUND_MM, "mm")


def advise_cell_px(
    camera_px: tuple[int, int],
    projector_px: tuple[int, int],
    *,
    view_mm: float | None = None,
    projection_mm: float | None = None,
) -> Advice:
    """The cell of a projected pattern, from the widths of the camera's view and of the projected frame.

    Without `projection_mm`, the frame is taken to be as wide as the view.
    """
    size = _checked_camera(camera_px)
    share = 1.0 / checked_count("size_px", projector_px[0], FRAME_PX_RANGE)
    if projection_mm is not None:
        if view_mm is None:
            raise InputError("the width of the projection needs the width of the camera's view as well")
        share *= checked_length("projection_mm", projection_mm, _VIEW_MM_RANGE)
        share /= checked_length("view_mm", view_mm, _VIEW_MM_RANGE)
    return _advice(size, share * size[0], PROJECTION_CAMERA_PX, ROUND_PX, "px")


def _checked_camera(camera_px: tuple[int, int]) -> tuple[int, int]:
    width, height = (checked_count("camera_px", n, _CAMERA_PX_RANGE) for n in pair("camera_px", camera_px))
    return width, height


def _advice(
    camera_px: tuple[int, int], px_per_unit: float, aim_px: float, sizes: Sequence[float], unit: str
) -> Advice:
    short_side = min(camera_px)
    aim_px = min(max(aim_px, short_side / MAX_CELLS_IN_VIEW), short_side / MIN_CELLS_IN_VIEW)
    cell = _nearest(sizes, aim_px / px_per_unit)
    return Advice(cell, unit, cell * px_per_unit, cells_that_fit(camera_px, cell * px_per_unit))


def _nearest(sizes: Sequence[float], wanted: float) -> float:
    return min(sizes, key=lambda size: max(size / wanted, wanted / size))
