"""Shaded pictures of a whole model."""

from __future__ import annotations

from collections.abc import Mapping

import cv2
import numpy as np

from slpattern.plots import drawing

VIEW_PX = 800
"""The side of each view that is given. It is shown at half that, which smooths its edges."""

_SEEN, _FILLED = (225, 225, 225), (255, 130, 40)
_COLUMNS = 3


def colours_of(measured: np.ndarray) -> np.ndarray:
    """(N, 3) grey for the points that were measured, and orange for the others."""
    return np.where(measured[:, None], _SEEN, _FILLED).astype(np.float32)


def draw_views(views: Mapping[str, np.ndarray]) -> np.ndarray:
    """Views of 0xAARRGGBB in rows of three, each with its title."""
    if not views:
        return drawing.captioned(drawing.blank((3, 2)), "No model.")
    panels = []
    for title, argb in views.items():
        rgb = np.dstack([argb >> shift & 255 for shift in (16, 8, 0)]).astype(np.uint8)
        rgb[argb == 0] = drawing.BACKGROUND
        panel = cv2.resize(rgb, None, fx=0.5, fy=0.5, interpolation=cv2.INTER_AREA)
        panels.append(drawing.captioned(panel, title))
    rows = [np.hstack(panels[start : start + _COLUMNS]) for start in range(0, len(panels), _COLUMNS)]
    return drawing.captioned(np.vstack(rows), "Grey was measured. Orange was never seen, and is filled in.")
