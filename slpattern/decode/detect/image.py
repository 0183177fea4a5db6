"""What counts as an image, and its grey and colour forms."""

from __future__ import annotations

import cv2
import numpy as np
from numpy.typing import ArrayLike

from slpattern.errors import InputError

MOST_PIXELS = 2**30  # the sampler's offsets are 32-bit
# Red and blue count alike, so that RGB and BGR arrays give the same corners.
LUMA = np.array([[0.25, 0.5, 0.25]], np.float32)


def as_grey(image: ArrayLike) -> np.ndarray:
    """A (height, width) array of uint8, uint16 or float32. Raises InputError if `image` is no image."""
    array = _checked(image)
    if array.dtype not in (np.uint8, np.uint16):
        array = _finite(array)
    if array.ndim == 2:
        return np.ascontiguousarray(array)
    if array.shape[2] < 3:  # grey, perhaps with alpha
        return np.ascontiguousarray(array[..., 0])
    return cv2.transform(np.ascontiguousarray(array[..., :3]), LUMA)


def as_rgb(image: ArrayLike) -> np.ndarray:
    """A new (height, width, 3) uint8 array to draw on. An image of another type is stretched to fit."""
    array = _checked(image)
    channels = np.atleast_3d(array)
    channels = channels[..., :3] if channels.shape[2] >= 3 else channels[..., :1]
    if array.dtype != np.uint8:
        levels = _finite(channels)
        black = min(float(levels.min()), 0.0)
        channels = np.rint((levels - black) * (255 / (float(levels.max()) - black or 1))).astype(np.uint8)
    return np.array(np.broadcast_to(channels, (*array.shape[:2], 3)), order="C")


def _finite(array: np.ndarray) -> np.ndarray:
    with np.errstate(over="ignore"):
        return np.nan_to_num(array.astype(np.float32), copy=False, nan=0, posinf=0, neginf=0)


def _checked(image: ArrayLike) -> np.ndarray:
    if image is None or isinstance(image, str | bytes) or hasattr(image, "__fspath__"):
        raise InputError(f"an image must be an array, not {image!r:.80}; slpattern.read_image opens a file")
    try:
        array = np.asarray(image)
    except ValueError as error:
        raise InputError(f"an image must be a rectangular array: {error}") from None
    if array.dtype.kind not in "buif":
        raise InputError(f"an image must hold real numbers, not {array.dtype}")
    if not (array.ndim == 2 or (array.ndim == 3 and 1 <= array.shape[2] <= 4)):
        raise InputError(f"an image has the shape (height, width) or (height, width, 3), not {array.shape}")
    if not 0 < array.shape[0] * array.shape[1] <= MOST_PIXELS:
        raise InputError(f"an image has from 1 to {MOST_PIXELS:,} pixels, but its shape is {array.shape}")
    return array
