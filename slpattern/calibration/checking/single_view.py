"""What one view of a board says about the focal length with which its pose was found.

A wrong focal length moves the board along the axis, and leaves residuals too small to notice. A tilted board
still shows it, though, since its foreshortening and its perspective then ask for different tilts.
"""

from __future__ import annotations

import numpy as np

from slpattern.geometry.camera import Camera, linearise
from slpattern.geometry.findings import Finding
from slpattern.geometry.motion import moved, pose_matrix

# What else may be off, as standard deviations. All of these can pass for a focal length in one view.
_FOCAL_SHARE = 0.2
_CENTRE_SHARE = 0.005  # of the focal length
_FIRST_TERM = 0.01
_STRETCH = 0.005  # of a print, and its shear
_BOW = 0.01  # of the board's size
_INDEPENDENT_CORNERS = 20  # a print's ripples are shared by neighbours, so more corners tell no more
_SURE_SIGMAS = 3.0
_LEAST_SHARE = 0.02  # a calibration that was graded fair may be 1% off


def focal_mismatch(
    camera: Camera, pose: np.ndarray, points_mm: np.ndarray, pixels: np.ndarray
) -> Finding | None:
    """From the points (N, 3) of a board at z = 0 and their pixels (N, 2), without outliers, and its pose."""
    in_camera, by_pose = moved(pose, points_mm)
    seen = linearise(camera, in_camera)
    by_board = seen.by_point @ pose_matrix(pose)[:3, :3]
    x, y = (points_mm - points_mm.mean(axis=0))[:, :2].T
    in_plane = _STRETCH / 2 * np.array([(x, y), (-y, x)]).transpose(2, 0, 1)
    heights = 4 * _BOW / np.hypot(np.ptp(x), np.ptp(y)) * np.column_stack([x * x, x * y, y * y])
    focal = camera.matrix.diagonal()[:2]
    with_priors = np.dstack(
        [
            seen.by_lens[..., :2] @ focal * _FOCAL_SHARE,
            seen.by_lens[..., 2:5] * (*(_CENTRE_SHARE * focal), _FIRST_TERM),
            by_board[..., :2] @ in_plane,
            by_board[..., 2:] * heights[:, None],
        ]
    ).reshape(pixels.size, -1)
    of_pose = np.linalg.qr((seen.by_point @ by_pose).reshape(pixels.size, -1))[0]
    columns = with_priors - of_pose @ (of_pose.T @ with_priors)
    residuals = (pixels - seen.pixels).ravel()
    freedom = pixels.size - of_pose.shape[1] - columns.shape[1]
    if freedom < columns.shape[1]:
        return None
    left = residuals - columns @ np.linalg.lstsq(columns, residuals, None)[0]
    variance = max(left @ left / freedom, np.finfo(np.float32).eps)
    variance *= max(len(pixels) / _INDEPENDENT_CORNERS, 1)
    covariance = np.linalg.inv(columns.T @ columns / variance + np.eye(columns.shape[1]))
    share = _FOCAL_SHARE * covariance[0] @ columns.T @ residuals / variance
    sigma = _FOCAL_SHARE * np.sqrt(covariance[0, 0])
    if not abs(share) > max(_SURE_SIGMAS * sigma, _LEAST_SHARE):
        return None
    text = (
        f"This view asks for a focal length that is {abs(share):.0%} {'longer' if share > 0 else 'shorter'} "
        "than the calibration's, and the distance would change by as much. Check the calibration, and the "
        "board's proportions."
    )
    return Finding("focal_length_doubted", text, focal_share=share)
