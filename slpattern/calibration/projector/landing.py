"""Telling the projected corners on the board from those that spill past it, onto a wall or a hand."""

from __future__ import annotations

import numpy as np
from scipy.ndimage import binary_propagation

from slpattern.calibration.adjustment.problem import Sighting
from slpattern.calibration.adjustment.weights import OUTLIER_SIGMAS
from slpattern.calibration.corners import CornerKind, Corners
from slpattern.calibration.model.scene import Estimate
from slpattern.calibration.seeds import seed_homography
from slpattern.errors import InputError
from slpattern.geometry.camera import Camera
from slpattern.geometry.motion import pose_matrix
from slpattern.geometry.residuals import excess_px
from slpattern.geometry.target import LEAST_CORNERS, Target, lattice

_NEAREST_CORNERS = 40  # taken to be on the board when the projection falls beside the print
_MOST_OFF_BOARD = 300  # of each pose; the wall is the same in all of them


def on_plane_of(camera: Camera, pose: np.ndarray, pixels: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Where the rays of pixels meet a board's plane: (N, 3) in the camera's frame, and (N,
    2) in the board's.
    """
    rays = camera.rays(pixels)
    turn = pose_matrix(pose)[:3, :3]
    points = rays * (turn[:, 2] @ pose[3:] / (rays @ turn[:, 2]))[:, None]
    return points, (points - pose[3:]) @ turn[:, :2]


def near_print(light: Corners, camera: Camera, pose: np.ndarray, board: Target) -> np.ndarray:
    """(N,) which projected corners are on the print or, failing that, the nearest to it."""
    places = on_plane_of(camera, pose, light.pixels)[1]
    designed = board.points_mm[:, :2]
    half = np.ptp(designed, axis=0) / 2
    beyond = abs(places - designed.min(axis=0) - half) - half - lattice(board).pitch_mm
    outside = np.linalg.norm(np.maximum(beyond, 0), axis=1)
    near = np.flatnonzero(outside == 0)
    if len(near) < _NEAREST_CORNERS:
        near = np.argsort(outside)[: min(_NEAREST_CORNERS, np.isfinite(outside).sum())]
    if len(near) < LEAST_CORNERS:
        raise InputError("the camera's lens model has no rays where the projected corners are")
    return np.isin(np.arange(len(light)), near[seed_homography(light.sources[near], places[near])[1]])


def sorted_out(
    view: int, light: Corners, on_print: np.ndarray, estimate: Estimate, own: np.ndarray
) -> list[Sighting]:
    """The projected corners on the print, those on blank board beside it, and a sample of the rest.

    A corner is on the board if it lies in its surface, and so do those between it and the print: the surface
    alone would also cut the wall.
    """
    with np.errstate(all="ignore"):
        misses = np.hypot(
            *(estimate(own, Sighting(view, light, kind=CornerKind.BESIDE_PRINT)).pixels - light.pixels).T
        )
    expected = np.hypot(light.sigma, excess_px(misses[on_print], light.sigma[on_print]))
    u, v = np.rint(light.cells).astype(int).T
    start, in_surface = np.zeros((2, v.max() + 1, u.max() + 1), bool)
    start[v, u] = on_print
    in_surface[v, u] = misses < OUTLIER_SIGMAS * expected
    joined = binary_propagation(start, np.ones((3, 3)), in_surface)[v, u]
    parts = light[on_print], light[joined & ~on_print], light[~joined].thinned(_MOST_OFF_BOARD)
    kinds = CornerKind.ON_PRINT, CornerKind.BESIDE_PRINT, CornerKind.OFF_BOARD
    return [
        Sighting(view, corners, kind=kind) for corners, kind in zip(parts, kinds, strict=True) if len(corners)
    ]
