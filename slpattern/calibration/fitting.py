"""From corners to a fit of one camera, and the refits that every calibration shares."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from slpattern.calibration.adjustment.problem import Problem, Sighting, carry
from slpattern.calibration.adjustment.solver import BundleFit, adjust
from slpattern.calibration.corners import Corners
from slpattern.calibration.diagnosis.residuals import residual_parts
from slpattern.calibration.model.board import FINE_FLEX, FLEX, SCALE, BoardModel
from slpattern.calibration.model.drift import Drift
from slpattern.calibration.model.scene import BOARD_POSE, Estimate, Scene
from slpattern.calibration.seeds import in_model, likeliest_poses, seed_lenses
from slpattern.geometry.lenses import LensModel
from slpattern.geometry.motion import pose_matrix
from slpattern.geometry.target import Target, lattice, reshaped
from slpattern.progress import Progress, part

EXPLAINED = 0.45
"""A cause explains residuals if it leaves no more than this share of their smooth part."""
SURE = 10.0
"""The log odds at which a block is taken to be needed."""

_ROUGH_CORNERS = 120  # of each view, until the lens is roughly known
_WHITE = 0.3  # residuals whose smooth part is below this share of their noise have nothing left to explain
_MEDIAN_STEPS = 20  # of Weiszfeld's method for the geometric median
_KNOWN_PITCH = 1e-4  # nobody knows a print's pitch better


def fit_camera(views: Sequence[Corners], target: Target, model: LensModel, progress: Progress) -> BundleFit:
    """Seed, fit roughly, and fit again from fresh poses: a wrong lens can make a board lean the wrong way."""
    sample = [view.thinned(_ROUGH_CORNERS) for view in views]
    fits = []
    for seed in seed_lenses(sample):
        scene = Scene([seed], BoardModel(target))
        start = scene.start(likeliest_poses(seed, sample))
        fits.append(adjust(Problem(scene, one_each(sample)), start, part(progress, 0, 0.2), rough=True))
    rough_lens = estimate(min(fits, key=median_px)).lenses[0]
    lens = in_model(rough_lens, model, np.vstack([view.pixels for view in sample]))
    scene = Scene([lens], BoardModel(target, [view.cells for view in views]))
    start = scene.start(likeliest_poses(rough_lens, sample))
    return adjust(Problem(scene, one_each(views)), start, part(progress, 0.2, 1))


def median_px(fit: BundleFit) -> float:
    return float(np.median(np.hypot(*np.vstack(fit.errors).T)))


def one_each(views: Sequence[Corners]) -> list[Sighting]:
    return [Sighting(number, view) for number, view in enumerate(views)]


def scene_of(fit: BundleFit) -> Scene:
    model = fit.problem.model
    assert isinstance(model, Scene | Drift)
    return model.scene if isinstance(model, Drift) else model


def estimate(fit: BundleFit) -> Estimate:
    return scene_of(fit).at(fit.state.shared)


def normals(fit: BundleFit) -> np.ndarray:
    """(V, 3) the way that the board faces in each view."""
    return np.array([pose_matrix(pose)[:3, 2] for pose in fit.own(BOARD_POSE)])


def refit(fit: BundleFit, model: Scene | Drift, progress: Progress, *, rough: bool = False) -> BundleFit:
    """The same corners under another model."""
    return adjust(
        Problem(model, fit.problem.sightings),
        carry(fit.state, fit.problem.model, model),
        progress,
        rough=rough,
    )


def without_views(
    fit: BundleFit, dropped: np.ndarray, progress: Progress, *, rough: bool = False
) -> BundleFit:
    """`dropped` is (V,) bool."""
    numbers = np.cumsum(~dropped) - 1
    sightings = [s._replace(view=int(numbers[s.view])) for s in fit.problem.sightings if not dropped[s.view]]
    return adjust(
        Problem(fit.problem.model, sightings),
        fit.state._replace(own=fit.state.own[~dropped]),
        progress,
        rough=rough,
    )


def flexes(fit: BundleFit) -> bool:
    return any(fit.evidence[name].log_odds > SURE for name in (FLEX, FINE_FLEX) if name in fit.evidence)


def usual_shape(fit: BundleFit) -> Target:
    """The measured board with the median of its views' flex: most views have that, if it was bent in some."""
    measured = estimate(fit).board
    if not flexes(fit):
        return measured
    heights = (
        np.hstack([fit.own(FLEX), fit.own(FINE_FLEX)])
        @ scene_of(fit).board.flex_terms(lattice(measured).cells).T
    )
    median = heights.mean(axis=0)
    for _ in range(_MEDIAN_STEPS):
        median = np.average(heights, axis=0, weights=1 / (np.linalg.norm(heights - median, axis=1) + 1e-9))
    return reshaped(measured, measured.points_mm + np.outer(median, (0, 0, 1)))


def stiff_unless_flexing(fit: BundleFit, progress: Progress) -> BundleFit:
    """Flex also soaks up a little of any other fault, and spoils the lens by that.

    It stays if it is the fault.
    """
    scene = scene_of(fit)
    residuals = residual_parts(fit)
    if not flexes(fit) or residuals.smooth_px < _WHITE * residuals.noise_px or fit.problem.model is not scene:
        return fit
    stiff = refit(fit, scene.with_board(scene.board.stiff()), progress)
    return fit if residuals.smooth_px < EXPLAINED * residual_parts(stiff).smooth_px else stiff


def true_to_scale(fit: BundleFit, progress: Progress) -> BundleFit:
    """Paper keeps its length as it bends, so the designed pitch holds along its surface, not its chord."""
    scene = scene_of(fit)
    seen = scene.board.seen
    measured = estimate(fit).board_at(seen.nodes)
    designed_mm = _length(scene.board.designed(seen.nodes), seen.counts)
    curved_mm = _length(measured, seen.counts)
    chord_mm = _length(measured * (1, 1, 0), seen.counts)
    if min(abs(curved_mm / designed_mm - 1), abs(curved_mm / chord_mm - 1)) < _KNOWN_PITCH:
        return fit
    shared = fit.state.shared.copy()
    shared[scene.shared[SCALE]] = designed_mm / curved_mm - 1
    return adjust(fit.problem, fit.state._replace(shared=shared), progress)


def _length(points: np.ndarray, counts: tuple[int, int]) -> float:
    """The mean distance between neighbouring nodes: across, plus down."""
    steps = (np.diff(points.reshape(*counts[::-1], 3), axis=axis) for axis in (0, 1))
    return float(sum(np.linalg.norm(each, axis=2).mean() for each in steps))
