"""Maps of the signed distances between two surfaces."""

from __future__ import annotations

import cv2
import numpy as np

from slpattern.plots import drawing
from slpattern.plots.colours import diverging

_NO_DISTANCE = (96, 98, 104)
_PERCENTILE, _LEAST_LIMIT_MM = 98, 0.01
_ROUND_LIMITS = np.array([1, 2, 4, 6, 10])  # whose halves are round too
_MARGIN = 0.05
_MOST_DOT_PX = 12
_PREFER_Z = (1, 1, 0.5)  # the view is along z, unless that is clearly a poor one


def draw_distances_in_image(valid: np.ndarray, distances: np.ndarray, limit_mm: float | None) -> np.ndarray:
    """As a camera sees them. `distances` has one for each pixel of the mask `valid`, or NaN."""
    limit = limit_mm or round_limit(distances)
    picture = np.full((*valid.shape, 3), drawing.BACKGROUND, np.uint8)
    picture[valid] = distance_colours(distances, limit)
    size = drawing.shape_for((valid.shape[1], valid.shape[0]))[::-1]
    return _with_legend(np.asarray(cv2.resize(picture, size, interpolation=cv2.INTER_AREA), np.uint8), limit)


def draw_distances_of_points(
    xyz: np.ndarray, distances: np.ndarray, spacing_mm: float, limit_mm: float | None
) -> np.ndarray:
    """Points (N, 3) that lie `spacing_mm` apart, seen along the axis on which they are thinnest."""
    limit = limit_mm or round_limit(distances)
    low, high = np.percentile(xyz, [0.1, 99.9], axis=0)
    depth_axis = int(np.argmin((high - low) * _PREFER_Z))
    shown_axes = [(depth_axis + 1) % 3, (depth_axis + 2) % 3]
    rows, cols = drawing.shape_for((4, 3))
    sides = np.array([cols, rows])
    scale = (1 - 2 * _MARGIN) / max(*(high - low)[shown_axes] / sides, 1e-12)
    far_first = np.argsort(-xyz[:, depth_axis])
    places = (xyz[far_first] - (low + high) / 2)[:, shown_axes] * scale + sides / 2

    # Each pixel takes the nearest point whose dot covers it. A frame catches the points outside.
    x, y = np.rint(places.clip(-1, sides)).astype(int).T + 1
    ranks = np.zeros((rows + 2, cols + 2), np.float32)
    ranks[y, x] = np.arange(1, len(x) + 1)
    radius = int(np.clip(np.ceil(scale * spacing_mm), 1, _MOST_DOT_PX))
    dot = cv2.getStructuringElement(cv2.MORPH_ELLIPSE, (2 * radius + 1,) * 2)
    nearest = cv2.dilate(ranks[1:-1, 1:-1], dot).astype(int)
    colours = np.vstack([drawing.BACKGROUND, distance_colours(distances[far_first], limit)])
    return _with_legend(colours.astype(np.uint8)[nearest], limit)


def distance_colours(distances: np.ndarray, limit_mm: float) -> np.ndarray:
    """(N, 3) blue at −`limit_mm`, neutral at zero, red at +`limit_mm`, and dark grey for NaN."""
    colours = diverging(np.nan_to_num(distances) / limit_mm / 2 + 0.5)
    colours[np.isnan(distances)] = _NO_DISTANCE
    return colours


def round_limit(distances: np.ndarray) -> float:
    """A round number of millimetres that nearly all distances are within."""
    known = abs(distances[np.isfinite(distances)])
    needed = max(np.percentile(known, _PERCENTILE) if len(known) else 0, _LEAST_LIMIT_MM)
    limits = _ROUND_LIMITS * 10 ** np.floor(np.log10(needed))
    return float(limits[np.searchsorted(limits, needed).clip(max=len(limits) - 1)])


def _with_legend(picture: np.ndarray, limit_mm: float) -> np.ndarray:
    picture = drawing.with_colour_bar(picture, -limit_mm, limit_mm, "mm", scale=diverging)
    return drawing.captioned(
        picture, "Distance from the reference once aligned: red outside, blue inside, dark grey not compared."
    )
