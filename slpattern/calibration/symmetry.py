"""A board that looks the same when turned: which way round it is in each view.

A detector numbers such a board from any of its like corners. The print itself is not symmetric, though: its
warp and misprint show in every view, and agree only if all are numbered alike. So each view's residuals from
a flat board are compared, under each turn, with the shape that the other views show.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.linalg import cho_solve

from slpattern.calibration.adjustment.posterior import cholesky
from slpattern.calibration.adjustment.solver import BundleFit
from slpattern.calibration.corners import Corners
from slpattern.calibration.fitting import estimate
from slpattern.calibration.model.scene import BOARD_POSE
from slpattern.geometry.camera import Camera, linearise
from slpattern.geometry.motion import moved, pose_matrix
from slpattern.geometry.target import Target, lattice, renumberings

_ORDER = 7  # half waves of the shape along a side: more tell little, and cost time
_USUAL_SHAPE = (2e-4, 2e-4, 1e-3)  # of the diagonal, along x, y and z, in the longest waves
_LENS_SHARE = 0.01  # of the focal length: how far each of the lens's parameters may still move the image
_MOST_CORNERS = 300  # of each view
_MOST_SWEEPS = 5
_DECISIVE = 0.6  # a view is renumbered if that leaves no more than this share of its disagreement


class _Equations(NamedTuple):
    """Of one view under one turn, for the shape and the lens, in units of their priors."""

    curvature: np.ndarray
    pull: np.ndarray
    explained: float
    """The sum of squares that a shape of its own would explain."""


def settled_turns(fit: BundleFit, target: Target) -> dict[int, Corners]:
    """The views of one camera's fit that had to be renumbered, by their place in it. Most stay."""
    views = [sighting.corners for sighting in fit.problem.sightings]
    turns = renumberings(target, partial=any(len(view) < len(target) for view in views))
    if not turns:
        return {}
    options = {0: np.arange(len(target))} | turns
    waves = _waves(target)
    equations = [_view_equations(fit, n, target, waves, options) for n in range(len(views))]
    chosen = _most_alike(equations)
    usual = max(options, key=chosen.count)
    chosen = [(turn - usual) % 360 for turn in chosen]
    curvature, pull = _sum([each[turn] for each, turn in zip(equations, chosen, strict=True)])
    renumbered = {}
    for n, (each, turn) in enumerate(zip(equations, chosen, strict=True)):
        others = curvature - each[turn].curvature, pull - each[turn].pull
        if turn and _disagreement(each[turn], *others) < _DECISIVE * _disagreement(each[0], *others):
            renumbered[n] = views[n].renumbered(target, options[turn])
    return renumbered


def _most_alike(equations: Sequence[dict[int, _Equations]]) -> list[int]:
    """Each view joins the earlier ones in its best turn, and may then change its mind in the light of all."""
    curvature = np.eye(len(equations[0][0].pull))
    pull = np.zeros(len(curvature))
    chosen: dict[int, int] = {}
    for _ in range(_MOST_SWEEPS):
        before = dict(chosen)
        for n in np.argsort([-each[0].explained for each in equations]).tolist():
            if n in chosen:
                curvature = curvature - equations[n][chosen[n]].curvature
                pull = pull - equations[n][chosen[n]].pull
            misses = {turn: _disagreement(each, curvature, pull) for turn, each in equations[n].items()}
            chosen[n] = min(misses, key=misses.__getitem__)
            curvature = curvature + equations[n][chosen[n]].curvature
            pull = pull + equations[n][chosen[n]].pull
        if chosen == before:
            break
    return [chosen[n] for n in range(len(equations))]


def _disagreement(view: _Equations, curvature: np.ndarray, pull: np.ndarray) -> float:
    """What a view's sum of squares grows by when it must share the shape of the others."""
    return (
        view.explained
        + _explained(curvature, pull)
        - _explained(curvature + view.curvature, pull + view.pull)
    )


def _explained(curvature: np.ndarray, pull: np.ndarray) -> float:
    return float(pull @ cho_solve((cholesky(curvature), True), pull, check_finite=False))


def _sum(views: Sequence[_Equations]) -> tuple[np.ndarray, np.ndarray]:
    """With the prior."""
    pull = np.sum([view.pull for view in views], axis=0)
    return np.eye(len(pull)) + np.sum([view.curvature for view in views], axis=0), pull


def _waves(target: Target) -> np.ndarray:
    """(N, K) smooth functions at the target's points, each of the size that a real board may have of it."""
    cells = lattice(target).cells
    shares = (cells - 0.5) / cells.max(axis=0)
    i, j = np.indices(np.minimum(cells.max(axis=0).astype(int), _ORDER + 1)).reshape(2, -1)
    waves = np.cos(np.pi * i * shares[:, :1]) * np.cos(np.pi * j * shares[:, 1:])
    return waves * np.linalg.norm(np.ptp(target.points_mm, axis=0)) / np.maximum(np.hypot(i, j), 1) ** 1.5


def _view_equations(
    fit: BundleFit, number: int, target: Target, waves: np.ndarray, options: dict[int, np.ndarray]
) -> dict[int, _Equations]:
    """By turn. The view's pose and the flex of a held board are eliminated."""
    view = fit.problem.sightings[number].corners.thinned(_MOST_CORNERS)
    lens = estimate(fit).lenses[0]
    pose = fit.own(BOARD_POSE)[number]
    points, by_pose = moved(pose, target.points_mm[view.ids])
    seen = linearise(lens, points)
    by_board = seen.by_point @ pose_matrix(pose)[:3, :3]
    u, v = (view.cells - view.cells.mean(axis=0)).T
    by_flex = by_board[..., 2:] * np.column_stack([u * u, u * v, v * v])[:, None]
    own = np.linalg.qr(np.dstack([seen.by_point @ by_pose, by_flex]).reshape(2 * len(view), -1))[0]
    noise_px = np.median(np.hypot(*np.vstack(fit.errors).T))
    residuals = (view.pixels - seen.pixels).ravel() / noise_px
    residuals -= own @ (own.T @ residuals)
    equations = {}
    for turn, ids in options.items():
        axes = by_board @ pose_matrix(np.radians([0, 0, -turn, 0, 0, 0]))[:3, :3] * _USUAL_SHAPE
        by_shape = (axes[..., None] * waves[ids[view.ids], None, None]).reshape(len(view), 2, -1)
        rows = np.dstack([by_shape, seen.by_lens * _lens_priors(lens)]).reshape(len(residuals), -1) / noise_px
        rows -= own @ (own.T @ rows)
        curvature = rows.T @ rows
        pull = rows.T @ residuals
        equations[turn] = _Equations(curvature, pull, _explained(curvature + np.eye(len(pull)), pull))
    return equations


def _lens_priors(lens: Camera) -> np.ndarray:
    return _LENS_SHARE * np.append(np.full(4, lens.matrix[0, 0]), np.ones(len(lens.distortion)))
