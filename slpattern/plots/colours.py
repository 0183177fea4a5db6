"""The colour scales. Each turns shares from 0 to 1 into RGB uint8, with one more axis."""

from __future__ import annotations

from collections.abc import Callable
from functools import cache

import cv2
import numpy as np
from numpy.typing import ArrayLike

Scale = Callable[[ArrayLike], np.ndarray]

_TURBO_USED = (24, 240)  # its ends are too dark for the background
_BLUE, _NEUTRAL, _RED = (40, 100, 215), (226, 226, 226), (205, 50, 40)
_DIVERGING_SHADES = 255  # odd, so that one of them is exactly neutral


def heat(shares: ArrayLike) -> np.ndarray:
    """For amounts: from blue at 0, through green, to red at 1."""
    return _look_up(_heat_palette(), shares)


def diverging(shares: ArrayLike) -> np.ndarray:
    """For signed differences: blue at 0, a neutral grey at 0.5, and red at 1."""
    return _look_up(_diverging_palette(), shares)


def _look_up(palette: np.ndarray, shares: ArrayLike) -> np.ndarray:
    return palette[np.rint(np.clip(shares, 0, 1) * (len(palette) - 1)).astype(int)]


@cache
def _heat_palette() -> np.ndarray:
    ramp = np.arange(*_TURBO_USED, dtype=np.uint8)
    return cv2.applyColorMap(ramp[None], cv2.COLORMAP_TURBO)[0, :, ::-1]


@cache
def _diverging_palette() -> np.ndarray:
    shares = np.linspace(0, 1, _DIVERGING_SHADES)
    channels = [np.interp(shares, (0, 0.5, 1), stops) for stops in zip(_BLUE, _NEUTRAL, _RED, strict=True)]
    return np.rint(np.column_stack(channels)).astype(np.uint8)
