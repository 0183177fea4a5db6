"""Adding a watermark to an image."""

from __future__ import annotations

import math
from numbers import Real

import numpy as np
from numpy.typing import ArrayLike

from slpattern.errors import InputError
from slpattern.watermark.carriers import CELL_SIZES_PX, SIZE, carrier, enlarged, pilot
from slpattern.watermark.extraction import extract
from slpattern.watermark.payload import to_shifts
from slpattern.watermark.pixels import as_image, colours, white_level

DEFAULT_PSNR_DB = 40.0  # about 2.5 grey levels in 255, which shows only in flat areas, from close by
PSNR_RANGE_DB = (20.0, 60.0)  # below, the mark hides the image; above, it is lost in rounding to 8 bits
AMPLITUDE_STEP = 0.99  # by which the mark is weakened until it is faint enough after rounding


def embed(
    image: ArrayLike, message: str | int, *, psnr_db: float = DEFAULT_PSNR_DB, arrays: int | None = None
) -> np.ndarray:
    """A copy of `image`, of the same shape and type, with `message` hidden in its brightness.

    Args:
        image: Grey or colour, at least 127×127 pixels, of uint8, uint16 or floats. Alpha is left as it is.
        message: Text, or a whole number from 0. Four arrays hold 7 ASCII characters or 55 bits.
        psnr_db: The least peak signal-to-noise ratio of the result. Lower is more robust and more visible.
        arrays: How many arrays carry the message, up to 16; by default 4, or as many more as it needs.

    Raises:
        InputError: Also if the message cannot be read back from the result.

    >>> extract(embed(np.full((127, 127), 128, np.uint8), "Tirkel")).message
    'Tirkel'
    """
    pixels = as_image(image)
    height, width = pixels.shape[:2]
    if min(height, width) < SIZE:
        raise InputError(f"the image has {width}×{height} pixels, and a watermark needs {SIZE}×{SIZE}")
    least, most = PSNR_RANGE_DB
    if not (isinstance(psnr_db, Real) and least <= float(psnr_db) <= most):
        raise InputError(f"psnr_db must be from {least:g} to {most:g}, not {psnr_db!r}")
    marked = _added(pixels, _tiled(to_shifts(message, arrays), height, width), psnr_db)
    reading = extract(marked)
    if reading.message != message:
        if extract(pixels):
            raise InputError("the image has a watermark already; mark the original")
        raise InputError(
            f"at {psnr_db:g} dB the message cannot be read back from this image; "
            "try a lower PSNR, a shorter message or a larger image"
        )
    return marked


def psnr(original: ArrayLike, changed: ArrayLike) -> float:
    """The peak signal-to-noise ratio in decibels between two images of one shape and type, without alpha."""
    first, second = as_image(original), as_image(changed)
    if first.shape != second.shape:
        raise InputError(f"images of the shapes {first.shape} and {second.shape} cannot be compared")
    error = np.square(np.subtract(colours(first), colours(second), dtype=np.float32)).mean(dtype=np.float64)
    return 10 * math.log10(white_level(first) ** 2 / error) if error else math.inf


def _tiled(shifts: list[tuple[int, int]], height: int, width: int) -> np.ndarray:
    """The sum of the pilot and the shifted carriers, repeated over the whole image."""
    parts = [np.roll(carrier(number), shift, (0, 1)) for number, shift in enumerate(shifts)]
    cell_px = max(size for size in CELL_SIZES_PX if size * SIZE <= min(height, width))
    tile = enlarged(sum(parts, pilot(len(shifts))), cell_px)
    return np.pad(tile, ((0, height - len(tile)), (0, width - len(tile))), "wrap")


def _added(pixels: np.ndarray, mark: np.ndarray, psnr_db: float) -> np.ndarray:
    """Clipping at black and white only makes the change smaller, so the PSNR is reached on any image."""
    white = white_level(pixels)
    change = _change(mark, white / 10 ** (psnr_db / 20), whole_steps=pixels.dtype.kind == "u")
    marked = pixels.copy()
    for channel in np.moveaxis(colours(marked), 2, 0):
        channel[:] = np.clip(channel + change, min(0, channel.min()), max(white, channel.max()))
    return marked


def _change(mark: np.ndarray, rms: float, *, whole_steps: bool) -> np.ndarray:
    """`mark`, scaled so that its root mean square is just under `rms`."""
    levels, counts = np.unique(mark, return_counts=True)

    def scaled(values: np.ndarray, amplitude: float) -> np.ndarray:
        exact = values * np.float32(amplitude)
        return np.rint(exact) if whole_steps else exact

    amplitude = rms
    while np.average(scaled(levels, amplitude) ** 2, weights=counts) >= rms**2:
        amplitude *= AMPLITUDE_STEP
    return scaled(mark, amplitude)
