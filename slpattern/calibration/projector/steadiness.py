"""Whether the projector and the camera stayed as they were to each other."""

from __future__ import annotations

from collections.abc import Sequence

import cv2
import numpy as np

from slpattern.calibration.corners import Corners
from slpattern.calibration.knocks import Knock, last_knock
from slpattern.geometry.camera import Camera
from slpattern.geometry.motion import pose_matrix, transform

_LEAST_POSES = 5


def rig_knock(
    board_poses: np.ndarray, points_mm: Sequence[np.ndarray], lights: Sequence[Corners], projector: Camera
) -> Knock | None:
    """`points_mm` are where each pose's `lights` land, in the camera's frame; `projector` is a first guess.

    The projector is calibrated like a camera of its own, with no tie to the real one. Each pose then shows
    how the two stand.
    """
    if len(lights) < _LEAST_POSES:
        return None
    camera_from_board = np.array([pose_matrix(pose) for pose in board_poses])
    on_board = [
        transform(np.linalg.inv(pose), points) * (1, 1, 0)
        for pose, points in zip(camera_from_board, points_mm, strict=True)
    ]
    margin = np.array(
        projector.size
    )  # OpenCV refuses a principal point outside the image, as lens shift gives
    matrix = projector.matrix + np.pad(margin[:, None], ((0, 1), (2, 0)))
    try:
        _, _, _, turns, shifts = cv2.calibrateCamera(
            [each.astype(np.float32) for each in on_board],
            [(light.sources + margin).astype(np.float32) for light in lights],
            (3 * margin).tolist(),
            matrix,
            np.zeros(5),
            flags=cv2.CALIB_USE_INTRINSIC_GUESS | cv2.CALIB_FIX_K3,
        )
    except cv2.error:  # the guess is hopeless, which the adjustment will say in its own words
        return None
    projector_from_board = np.array(
        [pose_matrix(np.append(*pose)) for pose in zip(turns, shifts, strict=True)]
    )
    centres = np.array([each.mean(axis=0) for each in points_mm])
    return last_knock(projector_from_board @ np.linalg.inv(camera_from_board), centres)
