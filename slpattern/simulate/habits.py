"""What lenses, sensors, phones, projectors and rooms do to a picture."""

from __future__ import annotations

import math
from dataclasses import dataclass, fields
from typing import Literal

from slpattern.errors import InputError

_SHARES = ("room_light", "pixel_grid")


@dataclass(frozen=True, kw_only=True)
class Habits:
    """The flaws of a photograph. The defaults are a decent camera; 0 switches a flaw off."""

    blur_px: float = 0.6
    """Standard deviation of the lens's Gaussian blur. The area of a pixel adds to it."""
    motion_px: float = 0.0
    """Length of a straight smear, centred on the true position."""
    motion_deg: float = 30.0
    """Direction of the smear, from the x axis towards the y axis."""
    exposure: float = 0.8
    """White paper as a share of the sensor's range: 0.03 is dim light, and above 1 it clips."""
    noise: float = 0.006
    """Shot noise at the top of the range, as a share of the range. Read noise comes with it."""
    gamma: float | Literal["srgb"] = "srgb"
    """The tone curve: stored values are light ** (1 / gamma). 1 is a linear camera."""
    bayer: bool = False
    """Sense one colour a pixel and interpolate the others. The image is then RGB."""
    sharpen: float = 0.0
    """Strength of an unsharp mask after the tone curve; phones use about 1."""
    jpeg_quality: int = 0
    """Compress at this quality, 1 to 100."""
    clutter: bool = False
    """Fill the background with shapes and scraps of chessboard."""
    room_light: float = 0.25
    """With a projector: the share of the light on a white cell that comes from the room."""
    defocus_px: float = 0.4
    """Standard deviation of the projector's blur, in projector pixels."""
    pixel_grid: float = 0.0
    """The share of a projector pixel's width that is dark; about 0.2 for an LCD."""
    scatter_mm: float = 0.0
    """How far projected light spreads under the surface; about 1 for skin."""
    bounce: float = 0.0
    """The share of the projected light that comes back from the surroundings."""

    def __post_init__(self) -> None:
        for name in (field.name for field in fields(self)):
            value = getattr(self, name)
            if name == "motion_deg" or (name == "gamma" and value == "srgb"):
                continue
            if isinstance(value, str) or not math.isfinite(value) or value < 0:
                raise InputError(f"{name} must be a number, 0 or more, not {value!r}")
            if name in _SHARES and value >= 1:
                raise InputError(f"{name} is a share and must be below 1, not {value}")
        if self.gamma == 0:
            raise InputError("gamma must be above 0; 1 is a linear camera")
        if self.jpeg_quality > 100:
            raise InputError(f"jpeg_quality runs from 1 to 100, not {self.jpeg_quality}")
