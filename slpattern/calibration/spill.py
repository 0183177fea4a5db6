"""Telling the projected corners on the board from those that spill past it, onto a wall or a hand."""

from __future__ import annotations

import numpy as np
from scipy.ndimage import binary_propagation

from slpattern.calibration.adjustment import OUTLIER_SIGMAS, Model
from slpattern.calibration.models import on_board, pose_matrix
from slpattern.calibration.seeds import seed_homography
from slpattern.errors import InputError
from slpattern.geometry.camera import Camera
from slpattern.geometry.corners import LEAST_CORNERS, Corners, Kind
from slpattern.geometry.residuals import excess_px
from slpattern.pattern.spec import Spec

_NEAREST_CORNERS = 40  # taken to be on the board when the projection falls beside the print
_MOST_ASTRAY = 300  # of each pose; the wall is the same in all of them


def near_print(light: Corners, camera: Camera, pose: np.ndarray, board: Spec) -> Corners:
    """Mark the projected corners on the print or, failing that, the nearest to it. The others are astray."""
    places = ((on_board(camera, pose, light.pixels) - pose[3:]) @ pose_matrix(pose)[:3, :3])[:, :2]
    half = board.to_units(board.cells) / 2
    outside = np.linalg.norm(np.maximum(abs(places - half) - half, 0), axis=1)
    near = np.flatnonzero(outside == 0)
    if len(near) < _NEAREST_CORNERS:
        near = np.argsort(outside)[: min(_NEAREST_CORNERS, np.isfinite(outside).sum())]
    if len(near) < LEAST_CORNERS:
        raise InputError("the camera's lens model has no rays where the projected corners are")
    kinds = np.full(len(light), Kind.ASTRAY)
    kinds[near[seed_homography(light.sources[near], places[near])[1]]] = Kind.ON_PRINT
    return light.as_kind(kinds)


def sorted_out(
    light: Corners, model: Model, shared: np.ndarray, pose: np.ndarray, projected: Spec
) -> Corners:
    """The projected corners on the print, those on blank board beside it, and a sample of the rest.

    A corner is on the board if it lies in its plane, and so do those between it and the print: the plane
    alone would also cut the wall.
    """
    on_print = light.kinds == Kind.ON_PRINT
    misses = np.hypot(*(model(shared, pose, light.as_kind(Kind.BESIDE_PRINT)).pixels - light.pixels).T)
    expected = np.hypot(light.sigma, excess_px(misses[on_print], light.sigma[on_print]))
    u, v = np.rint((light.sources - projected.to_units((0, 0))) / projected.placement.pitch).astype(int).T
    start, in_plane = np.zeros((2, projected.pattern.rows + 1, projected.pattern.cols + 1), bool)
    start[v, u], in_plane[v, u] = on_print, misses < OUTLIER_SIGMAS * expected
    joined = binary_propagation(start, np.ones((3, 3)), in_plane)[v, u]
    beside = light[joined & ~on_print].as_kind(Kind.BESIDE_PRINT)
    return light[on_print] + beside + light[~joined].thinned(_MOST_ASTRAY)
