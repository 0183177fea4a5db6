"""The pictures of a calibration: coverage, residuals, uncertainty, the board, and where cameras stand."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence

import cv2
import numpy as np
from scipy.ndimage import map_coordinates

from slpattern.plots import drawing
from slpattern.plots.colours import diverging, heat

_PLENTY = 4  # views; coverage gets no greener
_BARE, _THIN, _FULL = (96, 44, 48), (44, 84, 72), (60, 176, 112)
_STROKE_PX = 8  # the length in the picture of an error as large as the root mean square
_HOTTEST = 2.5  # times the root mean square: few good corners are farther off
_OUTLIER = (255, 64, 255)
_SIGMA_RANGE = (5, 100)  # the least and the most that the colours of uncertainty span, as a factor
_MOST_STROKES = 40  # along a side of the board
_LAYOUT_AXES = {
    "From above": [(1, 0), (0, 0), (0, -1)],
    "From behind the first camera": [(1, 0), (0, 1), (0, 0)],
}
_LAYOUT_SIZE = (drawing.SIDE, 480)
_LAYOUT_MARGIN = 50
_LABEL_OFFSET = (36, 14)
_BOARD = (84, 92, 104)


def draw_coverage(
    counts: np.ndarray, dark: np.ndarray, points: Sequence[np.ndarray], size: tuple[int, int], title: str
) -> np.ndarray:
    """Red where the map `counts` has no view, and greener with each. The corners of each view are dots."""
    palette = np.vstack([_BARE, np.linspace(_THIN, _FULL, _PLENTY)]).astype(np.uint8)
    picture = palette[np.minimum(counts, _PLENTY)]
    dark = cv2.resize(dark.astype(np.uint8), picture.shape[1::-1], interpolation=cv2.INTER_NEAREST)
    picture[dark > 0] = drawing.BACKGROUND
    for each in points:
        drawing.dots(picture, drawing.scaled(each, size, picture), drawing.INK, radius=0.8)
    return drawing.captioned(picture, f"{title} in {len(points)} views. Red: none; brightest: {_PLENTY}.")


def draw_residuals(
    pixels: np.ndarray, residuals: np.ndarray, inliers: np.ndarray, size: tuple[int, int], rms_px: float
) -> np.ndarray:
    """A magnified stroke for each inlier, and a dot for each outlier."""
    picture = drawing.blank(size)
    places = drawing.scaled(pixels, size, picture)
    errors = residuals[inliers] / max(rms_px, 1e-9)
    colours = heat(np.hypot(*errors.T) / _HOTTEST)
    drawing.strokes(picture, places[inliers], places[inliers] + _STROKE_PX * errors, colours)
    drawing.dots(picture, places[~inliers], _OUTLIER, radius=2.5)
    text = f"Residuals, magnified: {rms_px:.3f} px RMS. Red: {_HOTTEST * rms_px:.2f} px. Pink: outliers."
    return drawing.captioned(picture, text)


def draw_uncertainty(sigma_px: np.ndarray, size: tuple[int, int]) -> np.ndarray:
    """`sigma_px` is (rows, cols) from edge to edge of the image, and NaN where the lens has no ray."""
    nodes = np.log(np.maximum(sigma_px, 1e-6))
    low = np.nanpercentile(nodes, 10)  # not the deepest dip, where the error of aim is taken out
    high = low + np.clip(np.nanmax(nodes) - low, *np.log(_SIGMA_RANGE))
    logs = enlarged(nodes, drawing.shape_for(size))
    picture = heat(np.nan_to_num((logs - low) / (high - low)))
    picture[np.isnan(logs)] = drawing.BACKGROUND
    picture = drawing.with_colour_bar(picture, np.exp(low), np.exp(high), "px", log=True)
    return drawing.captioned(picture, "The expected error of projection. Add views where it is red.")


def draw_board(offsets_mm: np.ndarray, extent: tuple[int, int], least_mm: float) -> np.ndarray:
    """`offsets_mm` is (rows, cols, 3) from a flat grid, with z into the paper. No scale is finer than
    `least_mm`.
    """
    rows, cols = drawing.shape_for(extent, drawing.SIDE * 3 // 4)
    heights = enlarged(-offsets_mm[..., 2], (rows, cols))
    reach_mm = max(abs(heights).max(), least_mm)
    picture = diverging(0.5 + heights / reach_mm / 2)
    counts = np.array(offsets_mm.shape[1::-1])
    every = math.ceil(counts.max() / _MOST_STROKES)
    nodes = np.indices(counts.tolist()).T[::every, ::every].reshape(-1, 2)
    starts = nodes / (counts - 1) * (cols - 1, rows - 1)
    slips = offsets_mm[::every, ::every, :2].reshape(-1, 2)
    slip_mm = max(np.linalg.norm(offsets_mm[..., :2], axis=2).max(), least_mm)
    stroke_px = every * cols / counts[0] / 2
    drawing.dots(picture, starts, drawing.BACKGROUND, radius=1.5)
    drawing.strokes(picture, starts, starts + slips * stroke_px / slip_mm, drawing.BACKGROUND)
    picture = drawing.with_colour_bar(picture, -reach_mm, reach_mm, "mm", scale=diverging)
    text = f"The board's height, seen from the front. Strokes: misprint, half a gap for {slip_mm:.2g} mm."
    return drawing.captioned(picture, text)


def draw_layout(cameras: Mapping[str, np.ndarray], outlines_mm: np.ndarray) -> np.ndarray:
    """Each camera is the ends (·, 2, 3) of some lines, and each pose of the board its four corners."""
    boards = np.stack([outlines_mm, np.roll(outlines_mm, 1, axis=1)], axis=2).reshape(-1, 2, 3)
    colours = heat(np.linspace(0.1, 0.8, len(cameras)))
    parts = [("", boards, _BOARD), *zip(cameras, cameras.values(), colours, strict=True)]
    pictures = []
    for title, axes in _LAYOUT_AXES.items():
        points = np.vstack([boards, *cameras.values()]).reshape(-1, 3) @ axes
        middle = (points.max(axis=0) + points.min(axis=0)) / 2
        scale = min(np.subtract(_LAYOUT_SIZE, 2 * _LAYOUT_MARGIN) / np.ptp(points, axis=0))
        picture = drawing.blank(_LAYOUT_SIZE)
        for name, lines, colour in parts:
            starts, ends = ((lines @ axes - middle) * scale + np.divide(_LAYOUT_SIZE, 2)).transpose(1, 0, 2)
            drawing.strokes(picture, starts, ends, colour)
            behind = starts[0] - ends.mean(axis=0)
            place = starts[0] + behind / (np.linalg.norm(behind) + 1) * _LABEL_OFFSET
            drawing.label(picture, name, place, colour)
        bar_mm = 10 ** math.floor(math.log10(_LAYOUT_SIZE[0] / 3 / scale))
        start = np.array([[_LAYOUT_MARGIN / 2, _LAYOUT_SIZE[1] - _LAYOUT_MARGIN / 4]])
        drawing.strokes(picture, start, np.add(start, (bar_mm * scale, 0)), drawing.INK)
        text = f"{title}. Grey: the board. The line is {bar_mm:g} mm long."
        pictures.append(drawing.captioned(picture, text))
    return drawing.stacked(pictures)


def enlarged(nodes: np.ndarray, shape: tuple[int, int]) -> np.ndarray:
    """Bilinear, with the outermost nodes on the outermost pixels."""
    down, across = (np.linspace(0, n - 1, side) for n, side in zip(nodes.shape, shape, strict=True))
    return map_coordinates(nodes, np.meshgrid(down, across, indexing="ij"), order=1, mode="nearest")
