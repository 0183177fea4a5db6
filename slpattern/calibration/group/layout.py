"""A picture of where the cameras stand, and where the board was held."""

from __future__ import annotations

import math

import numpy as np

from slpattern.geometry.group import CameraGroup
from slpattern.geometry.motion import transform
from slpattern.plots import drawing

_VIEWS = {"From above": [(1, 0), (0, 0), (0, -1)], "From behind the first camera": [(1, 0), (0, 1), (0, 0)]}
_SIZE, _MARGIN = (drawing.SIDE, 480), 50
_CAMERA_SHARE = 0.08  # of the scene's extent
_WIDEST = 1.0  # the tangent of half the angle that is drawn
_LABEL_OFFSET = (36, 14)
_BOARD = (84, 92, 104)


def camera_lines_mm(group: CameraGroup, outlines_mm: np.ndarray) -> dict[str, np.ndarray]:
    """For each camera, the ends (8, 2, 3) of the edges of a small pyramid that shows its view."""
    points = np.vstack([outlines_mm.reshape(-1, 3), *map(group.position_mm, group.cameras)])
    length, lines = _CAMERA_SHARE * np.linalg.norm(np.ptp(points, axis=0)), {}
    for name, lens in group.cameras.items():
        half = np.minimum(np.divide(lens.size, 2 * lens.matrix.diagonal()[:2]), _WIDEST)
        base = length * np.array([(-1, -1, 1), (1, -1, 1), (1, 1, 1), (-1, 1, 1)]) * (*half, 1)
        edges = np.stack([np.vstack([0 * base, np.roll(base, 1, axis=0)]), np.vstack([base, base])], axis=1)
        lines[name] = transform(np.linalg.inv(group.camera_from_first[name]), edges)
    return lines


def draw_layout(group: CameraGroup, outlines_mm: np.ndarray) -> np.ndarray:
    """`outlines_mm` is (moments, 4, 3)."""
    cameras = camera_lines_mm(group, outlines_mm)
    boards = np.stack([outlines_mm, np.roll(outlines_mm, 1, axis=1)], axis=2).reshape(-1, 2, 3)
    colours, pictures = drawing.heat(np.linspace(0.1, 0.8, len(cameras))), []
    for title, axes in _VIEWS.items():
        points = np.vstack([boards, *cameras.values()]).reshape(-1, 3) @ axes
        middle, scale = (
            (points.max(axis=0) + points.min(axis=0)) / 2,
            min(np.subtract(_SIZE, 2 * _MARGIN) / np.ptp(points, axis=0)),
        )
        picture = drawing.blank(_SIZE)
        for name, lines, colour in [
            ("", boards, _BOARD),
            *zip(cameras, cameras.values(), colours, strict=True),
        ]:
            starts, ends = ((lines @ axes - middle) * scale + np.divide(_SIZE, 2)).transpose(1, 0, 2)
            drawing.strokes(picture, starts, ends, colour)
            behind = starts[0] - ends.mean(axis=0)
            drawing.label(
                picture, name, starts[0] + behind / (np.linalg.norm(behind) + 1) * _LABEL_OFFSET, colour
            )
        bar_mm = 10 ** math.floor(math.log10(_SIZE[0] / 3 / scale))
        start = np.array([[_MARGIN / 2, _SIZE[1] - _MARGIN / 4]])
        drawing.strokes(picture, start, np.add(start, (bar_mm * scale, 0)), drawing.INK)
        pictures.append(
            drawing.captioned(picture, f"{title}. Grey: the board. The line is {bar_mm:g} mm long.")
        )
    return drawing.stacked(pictures)
