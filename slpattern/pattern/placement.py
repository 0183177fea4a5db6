"""Where a pattern lies: on paper or a screen, in millimetres, or in a projector's frame, in pixels."""

from __future__ import annotations

from dataclasses import dataclass, replace
from numbers import Integral, Real
from typing import Any, Self

from slpattern.errors import InputError

DEFAULT_MARGIN_MM = 6.0  # office printers leave 4 to 6 mm blank
CELL_MM_RANGE = (0.1, 1000.0)
PAPER_MM_RANGE = (40.0, 5080.0)  # from the least that holds rulers and a label to the largest page of a PDF
CELL_PX_RANGE = (3, 4096)  # below 3 pixels a cell has no room for marks
FRAME_PX_RANGE = (16, 15360)  # up to 16K
# "Fit to page" from A4 to A0 is a factor of 4; more is a length of several cells, or another unit.
MAX_PRINT_SCALE = 4.5
MAX_STRETCH = 1.25  # between the axes; more is a decimal comma that was read as two numbers
PIXEL_MM_RANGE = (0.02, 20.0)  # from the finest phone to a wall of LEDs
PIXEL_DECIMALS_MM = 6  # a pixel is small, and there are thousands in a row
DECIMALS_MM = 4  # lengths are kept to 0.1 µm, so that a label can state them exactly


@dataclass(frozen=True, kw_only=True)
class Paper:
    """A printed board. `size_mm` is one sheet's (width, height); a larger board takes several."""

    size_mm: tuple[float, float]
    cell_mm: float
    margin_mm: float = DEFAULT_MARGIN_MM
    measured_cell_mm: tuple[float, float] | None = None
    """The pitch along u and along v, as measured on the print."""

    def __post_init__(self) -> None:
        size = tuple(
            checked_length("size_mm", side, PAPER_MM_RANGE) for side in pair("size_mm", self.size_mm)
        )
        cell = checked_length("cell_mm", self.cell_mm, CELL_MM_RANGE)
        margin = checked_length("margin_mm", self.margin_mm, (0, min(size) / 4))
        _assign(self, size_mm=size, cell_mm=cell, margin_mm=margin)
        if self.measured_cell_mm is not None:
            name, limits = "measured_cell_mm", (cell / MAX_PRINT_SCALE, cell * MAX_PRINT_SCALE)
            measured = tuple(checked_length(name, side, limits) for side in pair(name, self.measured_cell_mm))
            if max(measured) > MAX_STRETCH * min(measured):
                raise InputError(
                    f"{name} is {measured[0]:g} across and {measured[1]:g} down, but no printer "
                    "stretches that much; write decimals with a point"
                )
            _assign(self, measured_cell_mm=measured)

    @property
    def pitch(self) -> tuple[float, float]:
        """Millimetres a cell, along u and along v."""
        return self.measured_cell_mm or (self.cell_mm, self.cell_mm)

    @property
    def origin(self) -> tuple[float, float]:
        """The board's frame starts at the pattern's outer corner."""
        return 0.0, 0.0


@dataclass(frozen=True, kw_only=True)
class Frame:
    """A frame of `size_px` (width, height), with a whole number of pixels to a cell."""

    size_px: tuple[int, int]
    cell_px: int
    offset_px: tuple[int, int] = (0, 0)
    """The pixels to the left of the pattern and above it."""

    def __post_init__(self) -> None:
        size = tuple(checked_count("size_px", side, FRAME_PX_RANGE) for side in pair("size_px", self.size_px))
        offset = tuple(
            checked_count("offset_px", side, (0, limit))
            for side, limit in zip(pair("offset_px", self.offset_px), size, strict=True)
        )
        cell = checked_count("cell_px", self.cell_px, CELL_PX_RANGE)
        _assign(self, size_px=size, cell_px=cell, offset_px=offset)

    def centred(self, cells: tuple[int, int]) -> Self:
        """This frame with a pattern of (cols, rows) in its middle."""
        left, top = (max(0, self.size_px[axis] - cells[axis] * self.cell_px) // 2 for axis in (0, 1))
        return replace(self, offset_px=(left, top))


@dataclass(frozen=True, kw_only=True)
class Projector(Frame):
    """A frame whose pattern is measured in its own pixels."""

    @property
    def pitch(self) -> tuple[float, float]:
        """Pixels a cell, along u and along v."""
        return self.cell_px, self.cell_px

    @property
    def origin(self) -> tuple[float, float]:
        """The pattern's outer corner. Pixel centres are whole numbers, so it lies on a half."""
        return self.offset_px[0] - 0.5, self.offset_px[1] - 0.5


@dataclass(frozen=True, kw_only=True)
class Screen(Frame):
    """A monitor or a tablet as a board. Its square pixels are `pixel_mm` apart."""

    pixel_mm: float

    def __post_init__(self) -> None:
        super().__post_init__()
        _assign(self, pixel_mm=checked_length("pixel_mm", self.pixel_mm, PIXEL_MM_RANGE, PIXEL_DECIMALS_MM))

    @property
    def pitch(self) -> tuple[float, float]:
        """Millimetres a cell, along u and along v."""
        return self.cell_px * self.pixel_mm, self.cell_px * self.pixel_mm

    @property
    def origin(self) -> tuple[float, float]:
        """The board's frame starts at the pattern's outer corner."""
        return 0.0, 0.0


Placement = Paper | Projector | Screen


def checked_length(name: str, value: Any, limits: tuple[float, float], decimals: int = DECIMALS_MM) -> float:
    """`value` as a float, if it is a number within the limits."""
    if isinstance(value, bool) or not isinstance(value, Real) or not limits[0] <= value <= limits[1]:  # type: ignore[operator]
        raise InputError(f"{name} must be a number from {limits[0]:g} to {limits[1]:g}, not {value!r:.40}")
    return round(float(value), decimals)


def checked_count(name: str, value: Any, limits: tuple[int, int]) -> int:
    """`value` as an int, if it is a whole number within the limits."""
    whole = isinstance(value, Integral) or (isinstance(value, float) and value.is_integer())
    if isinstance(value, bool) or not whole or not limits[0] <= value <= limits[1]:
        raise InputError(f"{name} must be a whole number from {limits[0]} to {limits[1]}, not {value!r:.40}")
    return int(value)


def pair(name: str, value: Any) -> tuple[Any, Any]:
    """The two items of `value`."""
    try:
        first, second = value
    except (TypeError, ValueError):
        raise InputError(f"{name} must be two numbers, across and then down, not {value!r:.40}") from None
    return first, second


def _assign(frozen: object, **fields: object) -> None:
    for name, value in fields.items():
        object.__setattr__(frozen, name, value)
