"""What counts as an image for a watermark."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from slpattern.errors import InputError

WHITE_8_BIT = 255


def as_image(image: ArrayLike) -> np.ndarray:
    """`image`, if it is (H, W) or (H, W, 1…4) and of uint8, uint16 or finite floats."""
    try:
        pixels = np.asarray(image)
    except ValueError:
        raise InputError("an image's rows must all have the same length") from None
    if pixels.ndim not in (2, 3) or pixels.size == 0 or np.atleast_3d(pixels).shape[2] > 4:
        raise InputError(f"an image has the shape (H, W), (H, W, 3) or (H, W, 4), not {pixels.shape}")
    if pixels.dtype not in (np.uint8, np.uint16) and pixels.dtype.kind != "f":
        raise InputError(f"an image has the type uint8, uint16 or float, not {pixels.dtype}")
    if pixels.dtype.kind == "f" and not np.isfinite(pixels).all():
        raise InputError("the image holds NaN or infinity")
    return pixels


def colours(image: np.ndarray) -> np.ndarray:
    """A (H, W, 1 or 3) view of the image without its alpha."""
    channels = np.atleast_3d(image)
    return channels[..., : 1 if channels.shape[2] < 3 else 3]


def white_level(image: np.ndarray) -> float:
    """255 for uint8 and 1 for floats up to 1; else the least 2ⁿ − 1 that is enough, as for 12 bits in 16."""
    if image.dtype == np.uint8:
        return WHITE_8_BIT
    brightest = float(colours(image).max())
    if image.dtype.kind == "f" and brightest < 2:  # resampling overshoots 1 a little
        return 1.0
    return float(max(WHITE_8_BIT, 2 ** int(brightest).bit_length() - 1))
