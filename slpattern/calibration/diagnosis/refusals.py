"""Sets of views that give no calibration, and why."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from slpattern.calibration.corners import Corners
from slpattern.calibration.seeds import seed_homography
from slpattern.errors import InputError
from slpattern.geometry.camera import Camera

_PARALLEL_DEG = 5.0  # the hand of someone who means to hold a board still
_TILTED_DEG = 15.0  # enough to foreshorten a board beyond doubt
_LONGEST_DIAGONALS = 25.0  # a focal length, in image diagonals: 1,100 mm on a full frame
_SAMPLE = 200


def are_parallel(normals: np.ndarray) -> bool:
    return _widest_deg(normals) < _PARALLEL_DEG


def require_tilts(normals: np.ndarray) -> None:
    """Refuse boards with these normals (V, 3) if they are all parallel."""
    if are_parallel(normals):
        raise InputError(
            f"the views are all parallel: their tilts differ by {_widest_deg(normals):.1f}° at most, "
            "which leaves the focal length open. Tilt the board by 20° to 45°: left, right, up and down."
        )


def require_perspective(views: Sequence[Corners]) -> None:
    """Refuse views in which tilted boards do not get smaller towards their far side."""
    tilts, convergences = np.transpose([_tilt_and_convergence(view.thinned(_SAMPLE)) for view in views])
    tilted = tilts > math.radians(_TILTED_DEG)
    inverse_focals = convergences[tilted] / np.sin(tilts[tilted]) * math.hypot(*views[0].image_size)
    if tilted.sum() > 1 and np.median(inverse_focals) < 1 / _LONGEST_DIAGONALS:
        raise InputError(
            "the board is tilted, but the views show no perspective: the lens is telecentric, or so long "
            "that it acts as one, and has no focal length to measure. Take its scale from the homography "
            "of one view."
        )


def halves(views: Sequence[Corners]) -> tuple[int, np.ndarray] | None:
    """If no view crosses the image's middle along some axis: that axis, and which views are
    in the fuller half.
    """
    for axis, side in enumerate(views[0].image_size):
        beyond = np.array([(view.pixels[:, axis] > (side - 1) / 2).mean() for view in views])
        if not (beyond % 1).any():
            return axis, beyond == round(beyond.mean())
    return None


def require_one_camera(lens: Camera, axis: int) -> None:
    """Refuse a lens, fitted to the views of one half, whose principal point is in the middle of that half."""
    if 1 / 8 < abs(lens.matrix[axis, 2] / lens.size[axis] - 1 / 2) < 3 / 8:
        way, option = (("side by side", "left-right"), ("one above the other", "top-bottom"))[axis]
        raise InputError(
            f"each image holds the two pictures of a stereo camera, {way}: no board crosses its middle, and "
            f"each half has a centre of its own. Calibrate them as two cameras, split {option}."
        )


def _widest_deg(normals: np.ndarray) -> float:
    return math.degrees(math.acos(min(abs(normals @ normals.T).min(), 1)))


def _tilt_and_convergence(view: Corners) -> tuple[float, float]:
    """The tilt that foreshortening shows, and by what share the scale changes over a pixel of
    unforeshortened board.
    """
    matrix = seed_homography(view.sources - view.sources.mean(axis=0), view.pixels)[0]
    longest, shortest = np.linalg.svd(
        matrix[:2, :2] - np.outer(matrix[:2, 2], matrix[2, :2]), compute_uv=False
    )
    return math.acos(shortest / longest), float(np.linalg.norm(matrix[2, :2]) / longest)
