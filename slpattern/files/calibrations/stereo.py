"""The rectification of a pair, in which a point has the same row in both images, or the same column."""

from __future__ import annotations

from typing import NamedTuple

import cv2
import numpy as np

from slpattern.geometry.group import CameraGroup


class Rectification(NamedTuple):
    """As `cv2.stereoRectify` gives it, in millimetres."""

    R1: np.ndarray
    R2: np.ndarray
    P1: np.ndarray
    P2: np.ndarray
    Q: np.ndarray


def rectify(group: CameraGroup) -> Rectification | None:
    """None unless the group is a pair whose places are known.

    The rectified images have the first camera's size.
    """
    if len(group.cameras) != 2 or len(group.camera_from_first) != 2:
        return None
    (first, second), pose = group.cameras.values(), [*group.camera_from_first.values()][1]
    if not pose[:3, 3].any():
        return None
    # The lenses only choose the new focal length and centre, so a fisheye can pass for an ideal lens.
    distortions = [np.zeros(5) if lens.model == "fisheye" else lens.distortion for lens in (first, second)]
    resized = second.matrix * np.append(np.divide(first.size, second.size), 1)[:, None]
    turn, shift = pose[:3, :3].copy(), pose[:3, 3:].copy()
    return Rectification(
        *cv2.stereoRectify(first.matrix, distortions[0], resized, distortions[1], first.size, turn, shift)[:5]
    )
