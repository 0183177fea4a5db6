"""A board that looks the same when turned: which way round it is in each view.

A detector numbers such a board from any of its like corners. The print itself is not symmetric, though: its
warp and misprint show in every view, and agree only if all are numbered alike. So each view's residuals from
a flat board are compared, under each turn, with the shape that the other views show.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.linalg import cho_solve

from slpattern.calibration.adjustment.posterior import cholesky
from slpattern.calibration.adjustment.problem import Sighting
from slpattern.calibration.adjustment.solver import BundleFit
from slpattern.calibration.corners import CornerKind, Corners
from slpattern.calibration.fitting import estimate, median_px
from slpattern.calibration.model.scene import BOARD_POSE
from slpattern.geometry.camera import linearise
from slpattern.geometry.motion import POSE, moved, pose_matrix, transform
from slpattern.geometry.target import Target, lattice, renumberings

_ORDER = 7  # half waves of the shape along a side: more tell little, and cost time
_USUAL_SHAPE = (2e-4, 2e-4, 1e-3)  # of the diagonal, along x, y and z, in the longest waves
_CAMERA_SHARE = 0.01  # of the focal length: how far each of a camera's parameters may still move its image
_MOST_CORNERS = 300  # of each view
_MOST_SWEEPS = 5
_DECISIVE = 0.6  # a view is renumbered if that leaves no more than this share of its disagreement


class _Equations(NamedTuple):
    """Of one view under one turn, for the shape and the cameras, in units of their priors."""

    curvature: np.ndarray
    pull: np.ndarray
    explained: float
    """The sum of squares that a shape of its own would explain."""


def settled_turns(fit: BundleFit, target: Target) -> dict[int, Corners]:
    """The printed corners that had to be renumbered, by the number of their sighting. Most views stay.

    The cameras that see one view must agree on its numbering already.
    """
    sightings = fit.problem.sightings
    views = defaultdict(list)
    for number, sighting in enumerate(sightings):
        if sighting.kind == CornerKind.PRINTED:
            views[sighting.view].append(number)
    partial = any(len(sightings[n].corners) < len(target) for each in views.values() for n in each)
    turns = renumberings(target, partial=partial)
    if not renumberings(target, partial=True):  # IDs that were given are doubted only by the usual half turn
        turns = {turn: ids for turn, ids in turns.items() if turn == 180}
    if not turns:
        return {}
    options = {0: np.arange(len(target))} | turns
    linearised = _Linearised(fit, target, options)
    equations = [linearised.equations([sightings[n] for n in each]) for each in views.values()]
    chosen = _most_alike(equations)
    usual = max(options, key=chosen.count)
    chosen = [(turn - usual) % 360 for turn in chosen]
    curvature, pull = _sum([each[turn] for each, turn in zip(equations, chosen, strict=True)])
    renumbered: dict[int, Corners] = {}
    for numbers, each, turn in zip(views.values(), equations, chosen, strict=True):
        others = curvature - each[turn].curvature, pull - each[turn].pull
        if turn and _disagreement(each[turn], *others) < _DECISIVE * _disagreement(each[0], *others):
            renumbered |= {n: sightings[n].corners.renumbered(target, options[turn]) for n in numbers}
    return renumbered


class _Linearised:
    """A fit's residuals from the board as designed, with derivatives by its shape and by the cameras."""

    def __init__(self, fit: BundleFit, target: Target, options: dict[int, np.ndarray]) -> None:
        self._fit = fit
        self._estimate = estimate(fit)
        self._target = target
        self._options = options
        self._waves = _waves(target)
        self._noise_px = median_px(fit)
        cameras = sorted({sighting.camera for sighting in fit.problem.sightings})
        counts = [len(self._estimate.lenses[n].parameters) + (POSE if n else 0) for n in cameras]
        self._first_columns = dict(zip(cameras, np.cumsum([0, *counts]), strict=False))
        self._camera_columns = sum(counts)

    def equations(self, sightings: Sequence[Sighting]) -> dict[int, _Equations]:
        """Of one view, by turn. Its pose and the flex of a held board are eliminated."""
        ids, misses, by_board, by_own, by_cameras = map(
            np.concatenate, zip(*map(self._rows, sightings), strict=True)
        )
        own = np.linalg.qr(by_own.reshape(misses.size, -1))[0]
        residuals = misses.ravel() / self._noise_px
        equations = {}
        for turn, new_ids in self._options.items():
            axes = by_board @ pose_matrix(np.radians([0, 0, -turn, 0, 0, 0]))[:3, :3] * _USUAL_SHAPE
            by_shape = (axes[..., None] * self._waves[new_ids[ids], None, None]).reshape(len(ids), 2, -1)
            rows = np.dstack([by_shape, by_cameras]).reshape(misses.size, -1) / self._noise_px
            rows -= own @ (own.T @ rows)
            curvature = rows.T @ rows
            pull = rows.T @ residuals
            equations[turn] = _Equations(curvature, pull, _explained(curvature + np.eye(len(pull)), pull))
        return equations

    def _rows(self, sighting: Sighting) -> tuple[np.ndarray, ...]:
        view = sighting.corners.thinned(_MOST_CORNERS)
        lens = self._estimate.lenses[sighting.camera]
        pose = self._fit.own(BOARD_POSE)[sighting.view]
        camera_from_first = self._estimate.camera_from_first(sighting.camera)
        in_first, by_pose = moved(pose, self._target.points_mm[view.ids])
        points = transform(camera_from_first, in_first)
        seen = linearise(lens, points)
        by_first = seen.by_point @ camera_from_first[:3, :3]
        by_board = by_first @ pose_matrix(pose)[:3, :3]
        u, v = view.cells.T
        by_flex = by_board[..., 2:] * np.column_stack([u * u, u * v, v * v])[:, None]
        by_camera = seen.by_lens * np.append(np.full(4, lens.matrix[0, 0]), np.ones(len(lens.distortion)))
        if sighting.camera:
            by_turn = np.cross(points[:, None], seen.by_point)
            by_camera = np.dstack([by_camera, by_turn, seen.by_point * np.linalg.norm(points, axis=1).mean()])
        by_cameras = np.zeros((len(view), 2, self._camera_columns))
        first = self._first_columns[sighting.camera]
        by_cameras[..., first : first + by_camera.shape[2]] = _CAMERA_SHARE * by_camera
        return (
            view.ids,
            view.pixels - seen.pixels,
            by_board,
            np.dstack([by_first @ by_pose, by_flex]),
            by_cameras,
        )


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
