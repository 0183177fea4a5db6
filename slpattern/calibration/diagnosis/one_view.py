"""Does the lens fit the view from which a pose was found?

A pose takes up most of a wrong lens, but not all: a tilted board is foreshortened too much or too little, and
its lines bend. Three accounts of the residuals are weighed by their marginal likelihoods: all is exact; lens
and board have the small faults that real ones have; the lens is another. Unless the first is likely, the
pose's covariance covers each by its chance.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy.special import softmax

from slpattern.calibration.adjustment.solver import BundleFit
from slpattern.calibration.diagnosis.residuals import neighbours
from slpattern.calibration.fitting import scene_of
from slpattern.geometry.camera import linearise
from slpattern.geometry.motion import POSE, moved, pose_matrix

# Standard deviations of the focal length and of the centre, as shares of the focal length, and of k1.
_USUAL_LENS = (0.002, 0.002, 0.002, 0.002)
_OTHER_LENS = (0.05, 0.01, 0.01, 0.02)
# Of the stretch and the shear, and as shares of the diagonal, of three terms of bow and four of finer flex.
# A measured board keeps them, since it may flex, and a rolling shutter shears its image by as much.
_USUAL_BOARD = (1e-3, 5e-4, *[2e-3] * 3, *[1e-3] * 4)
_CHANCES = (0.5, 0.45, 0.05)  # of the three accounts, beforehand
_NEIGHBOURHOOD = 20  # corners that share an error, if diagonal neighbours do: they count as one
_LEAST_SPARE = 8  # coordinates beyond the pose's: fewer cannot tell their noise from a fault


class LensTest(NamedTuple):
    chance: float
    """That the lens is another."""
    focal_share: float
    """By how much the focal length would then be longer."""
    covariance: np.ndarray
    """(6, 6) of the pose, about the one that was fitted."""


def weigh_lens(fit: BundleFit, covariance: np.ndarray) -> LensTest:
    """`covariance` is the pose's if all is exact."""
    weights = fit.weights[0][fit.kept[0], None]
    errors = (fit.errors[0][fit.kept[0]] * weights).ravel()
    spare = len(errors) - POSE
    if spare < _LEAST_SPARE:
        return LensTest(0.0, 0.0, covariance)
    rows = (_derivatives(fit) * weights[..., None]).reshape(len(errors), -1)
    both = np.column_stack([rows[:, POSE:], errors])
    taken_up = np.linalg.lstsq(rows[:, :POSE], both, None)[0]
    both -= rows[:, :POSE] @ taken_up
    products = both.T @ both
    priors = [
        np.zeros(len(products) - 1),
        np.append(_USUAL_LENS, _USUAL_BOARD),
        np.append(_OTHER_LENS, _USUAL_BOARD),
    ]
    noise = 1.0
    for _ in range(3):  # the noise is what the widest account leaves
        step = _posterior(products / noise, priors[-1])[0]
        rest = (both @ np.append(step, 1)).reshape(-1, 2)
        noise = max((rest**2).sum() / max(spare - len(step), spare / 2), 1e-12)
    first, second = neighbours(fit.problem.sightings[0].corners.cells[fit.kept[0]])
    shared = (rest[first] * rest[second]).sum() / max(2 * len(first), 1)
    noise += _NEIGHBOURHOOD * max(shared, 0)
    steps, spreads, likelihoods = zip(*(_posterior(products / noise, each) for each in priors), strict=True)
    chances = softmax(np.log(_CHANCES) + likelihoods)
    moments = sum(c * (np.outer(s, s) + spread) for c, s, spread in zip(chances, steps, spreads, strict=True))
    by_faults = taken_up[:, :-1]
    if chances[0] < 1 / 2:
        covariance = covariance + by_faults @ moments @ by_faults.T
    return LensTest(float(chances[-1]), float(steps[-1][0]), covariance)


def _posterior(products: np.ndarray, sigmas: np.ndarray) -> tuple[np.ndarray, np.ndarray, float]:
    """The faults, their covariance, and the log marginal likelihood against there being none."""
    curvature = np.eye(len(sigmas)) + sigmas[:, None] * products[:-1, :-1] * sigmas
    pull = sigmas * products[:-1, -1]
    inverse = np.linalg.inv(curvature)
    likelihood = (pull @ inverse @ pull - np.linalg.slogdet(curvature)[1]) / 2
    return -sigmas * (inverse @ pull), sigmas[:, None] * inverse * sigmas, float(likelihood)


def _derivatives(fit: BundleFit) -> np.ndarray:
    """(N, 2, ·) of the corners that were kept: by the pose, by the lens's faults, and by the board's."""
    scene = scene_of(fit)
    camera = scene.lenses[0]
    corners = fit.problem.sightings[0].corners[fit.kept[0]]
    on_board = scene.board.target.points_mm[corners.ids]
    points, by_pose = moved(fit.state.own[0], on_board)
    seen = linearise(camera, points)
    by_zoom = seen.by_lens[..., :2] @ camera.matrix.diagonal()[:2]
    by_centre = seen.by_lens[..., 2:4] * camera.matrix[0, 0]
    by_point = seen.by_point @ pose_matrix(fit.state.own[0])[:3, :3]
    x, y, _ = (on_board - on_board.mean(axis=0)).T
    by_print = by_point[..., :2] @ np.column_stack([x, y, -y, x]).reshape(-1, 2, 2)
    diagonal_mm = np.linalg.norm(np.ptp(scene.board.target.points_mm, axis=0))
    by_flex = by_point[..., 2:] * scene.board.flex_terms(corners.cells)[:, None] * diagonal_mm
    return np.dstack([seen.by_point @ by_pose, by_zoom, by_centre, seen.by_lens[..., 4], by_print, by_flex])
