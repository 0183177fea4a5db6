"""Where to hold the board next: of some dozens of poses, the one that leaves projection least uncertain.

A view with the derivatives J by the lens, once its own pose is eliminated, takes the lens's covariance C to
(C⁻¹ + JᵀJ/σ²)⁻¹. That gives the error of projection after each pose, without a fit.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import product

import numpy as np
from scipy.spatial.transform import Rotation

from slpattern.calibration.corners import Corners
from slpattern.calibration.diagnosis.coverage import ZONES
from slpattern.calibration.guidance.collecting import adds_a_pose
from slpattern.calibration.inputs import Detection, Spec, pattern_corners
from slpattern.calibration.projection import LensUncertainty
from slpattern.calibration.results import Calibration
from slpattern.calibration.seeds import likeliest_poses, plain_lens
from slpattern.geometry.camera import Camera, linearise, pixel_grid
from slpattern.geometry.lenses import LENS_MODELS, PINHOLE
from slpattern.geometry.motion import pose_matrix, transform

_PLACES = (0.25, 0.5, 0.75)  # of the board's middle, as shares of the image's sides
_TILT_DEG = 35.0  # more foreshortens the cells too far for small ones to be read
_LEANS = {"left": (0, 1, 0), "right": (0, -1, 0), "top": (-1, 0, 0), "bottom": (1, 0, 0)}
"""The axis that turns each edge away from the camera."""
_NEARER = 0.7  # than the usual view: a step that few lenses lose their focus over
_NODES, _LINES = 13, 5  # along each side of the board: points that stand for its corners, and lines drawn
_LEAST_SEEN = 0.3  # of the board, so that it is read
_PIXELS = 15  # along each side of the image
_SAME_RAY = 1e-6
# The deviations that a lens has before it is calibrated: of its focal length and its centre, as shares of the
# focal length, and of its coefficients.
_FOCAL_SIGMA, _CENTRE_SIGMA = 0.3, 0.05
_RADIAL_SIGMA, _TANGENTIAL_SIGMA = 0.3, 0.003
_USUAL_NOISE_PX = 0.1


@dataclass(frozen=True, eq=False)
class NextPose:
    """A pose of the board, as the camera would show it."""

    camera_from_board: np.ndarray
    """(4, 4) in millimetres."""
    lines_px: np.ndarray
    """(L, N, 2) a grid over the board, from edge to edge; NaN where it leaves the image."""
    words: str
    """Such as "at the top left, with its right edge farther away"."""
    sigma_px: float | None
    """The error of projection so far, as the median over the image, if there is a calibration."""


def next_pose(
    board: Spec,
    size: tuple[int, int],
    views: Sequence[Detection],
    *,
    model: str,
    calibration: Calibration | None,
) -> NextPose | None:
    """For a camera of this size that has taken these views. Without their calibration, a usual lens is taken.

    The board stays about as far away as it was, and so in focus. None if no pose is left that is new.
    """
    if calibration:
        lens = calibration._lens
        noise_px = calibration.rms_px
        poses = [view.camera_from_board for view in calibration.views]
    else:
        lens, poses = _before_calibrating(board, size, views, model)
        noise_px = _USUAL_NOISE_PX
    camera = lens.camera
    shares = np.linspace(0, 1, _NODES)
    cells = np.stack(np.meshgrid(shares, shares), axis=-1).reshape(-1, 2) * board.cells
    nodes = board.points_mm(cells)
    gradients = lens.gradients(pixel_grid(camera.size, _PIXELS))
    rows = gradients[np.isfinite(gradients).all(axis=(1, 2))].reshape(-1, gradients.shape[2])
    weights = rows.T @ rows
    covariance = max(lens.covariances, key=lambda each: np.sum(each * weights))
    worth = np.prod(np.subtract(board.cells, 1)) / len(nodes) / max(noise_px, 1e-6) ** 2
    scored = []
    for pose, words in _candidates(camera, nodes, poses):
        points = transform(pose, nodes)
        pixels = _in_image(camera, points)
        if (seen := np.isfinite(pixels[:, 0])).mean() >= _LEAST_SEEN:
            after = _updated(covariance, worth * _information(camera, points[seen]))
            scored.append((np.sum(after * weights), pose, pixels, words))
    for _, pose, pixels, words in sorted(scored, key=lambda each: each[0]):
        seen = np.isfinite(pixels[:, 0])
        view = Corners(np.arange(len(cells)), cells, cells, pixels, np.ones(len(cells)), camera.size)
        if adds_a_pose(view[seen], views):
            grid = pixels.reshape(_NODES, _NODES, 2)
            step = (_NODES - 1) // (_LINES - 1)
            lines = np.concatenate([grid[::step], grid.swapaxes(0, 1)[::step]])
            return NextPose(pose, lines, words, lens.percentile_px() if calibration else None)
    return None


def _before_calibrating(
    board: Spec, size: tuple[int, int], views: Sequence[Detection], model: str
) -> tuple[LensUncertainty, list[np.ndarray]]:
    usual = LENS_MODELS.get(model, PINHOLE)
    camera = plain_lens(size, usual.usual_focal, usual)
    focal = camera.matrix[0, 0]
    corners = [pattern_corners(found, board) for found in views]
    sigmas = {
        "f": _FOCAL_SIGMA * focal,
        "c": _CENTRE_SIGMA * focal,
        "k": _RADIAL_SIGMA,
        "p": _TANGENTIAL_SIGMA,
    }
    covariance = np.diag([sigmas[name[0]] ** 2 for name in camera.parameters])
    poses = [pose_matrix(pose) for pose in likeliest_poses(camera, corners)]
    for pose, each in zip(poses, corners, strict=True):
        points = transform(pose, board.points_mm(each.cells))
        covariance = _updated(covariance, _information(camera, points) / _USUAL_NOISE_PX**2)
    return LensUncertainty(camera, covariance[None], pixel_grid(size, _PIXELS)), poses


def _candidates(
    camera: Camera, nodes: np.ndarray, poses: Sequence[np.ndarray]
) -> Iterator[tuple[np.ndarray, str]]:
    """Each faces the camera and is then tilted. It is the same way up as the last view.

    It is as far away as the usual view, or a step nearer until the board is as large as the image.
    """
    middle = nodes.mean(axis=0)
    upright = Rotation.identity()
    filling_mm = np.linalg.norm(np.ptp(nodes, axis=0)) * camera.matrix[0, 0] / np.hypot(*camera.size)
    distances_mm = [filling_mm]
    if poses:
        usual_mm = np.median([np.linalg.norm(transform(pose, middle)) for pose in poses])
        distances_mm = [usual_mm]
        if usual_mm > filling_mm:
            distances_mm.append(max(_NEARER * usual_mm, filling_mm))
        quarters = round(np.arctan2(poses[-1][1, 0], poses[-1][0, 0]) / (np.pi / 2))
        upright = Rotation.from_rotvec((0, 0, quarters * np.pi / 2))
    for (row, down), (col, across) in product(enumerate(_PLACES), repeat=2):
        ray = camera.rays(np.multiply((across, down), camera.size))
        if not np.isfinite(ray).all():
            continue
        axis = np.cross((0, 0, 1), ray)
        facing = Rotation.from_rotvec(axis / np.sinc(np.arccos(min(ray[2], 1)) / np.pi))
        place = "in the middle" if row == col == 1 else f"at the {ZONES[row][col]}"
        for (edge, lean), distance_mm in product(_LEANS.items(), distances_mm):
            pose = np.eye(4)
            pose[:3, :3] = (
                facing * Rotation.from_rotvec(np.radians(_TILT_DEG) * np.array(lean)) * upright
            ).as_matrix()
            pose[:3, 3] = distance_mm * ray - pose[:3, :3] @ middle
            yield pose, f"{place}, with its {edge} edge farther away"


def _in_image(camera: Camera, points: np.ndarray) -> np.ndarray:
    """(N, 2) pixels; NaN outside the image, and where the model only folds a point back into it."""
    pixels = camera.project(points)
    pixels[~((pixels >= 0) & (pixels <= np.subtract(camera.size, 1))).all(axis=1)] = np.nan
    cosines = (camera.rays(pixels) * points).sum(axis=1) / np.linalg.norm(points, axis=1)
    return np.where((cosines > 1 - _SAME_RAY)[:, None], pixels, np.nan)


def _information(camera: Camera, points: np.ndarray) -> np.ndarray:
    """(K, K) what corners at these points (N, 3) tell of the lens, if their pose is not known."""
    seen = linearise(camera, points)
    by_pose = np.dstack([np.cross(points[:, None], seen.by_point), seen.by_point]).reshape(-1, 6)
    by_lens = seen.by_lens.reshape(len(by_pose), -1)
    basis = np.linalg.qr(by_pose)[0]
    rest = by_lens - basis @ (basis.T @ by_lens)
    return rest.T @ rest


def _updated(covariance: np.ndarray, information: np.ndarray) -> np.ndarray:
    """Without inverting either, since both may be singular."""
    return np.linalg.solve(np.eye(len(covariance)) + covariance @ information, covariance)
