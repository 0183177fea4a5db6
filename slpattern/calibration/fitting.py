"""From corners to a fit of one camera, and the refits that every calibration shares."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from slpattern.calibration.adjustment.problem import Problem, Sighting, carry
from slpattern.calibration.adjustment.solver import Fit, adjust
from slpattern.calibration.diagnosis.texture import texture
from slpattern.calibration.model.board import FINE_FLEX, FLEX, SCALE, Board
from slpattern.calibration.model.drift import Drift
from slpattern.calibration.model.scene import BOARD_POSE, Scene, Setting
from slpattern.calibration.seeds import in_model, likeliest_poses, seed_lens
from slpattern.decode.corners import Corners
from slpattern.geometry.motion import pose_matrix
from slpattern.pattern.spec import Spec
from slpattern.progress import Progress, part

EXPLAINED = 0.45
"""A cause explains residuals if it leaves no more than this share of their smooth part."""
SURE = 10.0
"""The log odds at which a block is taken to be needed."""

_ROUGH_CORNERS = 120  # of each view, until the lens is roughly known
_WHITE = 0.3  # residuals whose smooth part is below this share of their noise have nothing left to explain
_KNOWN_PITCH = 1e-4  # nobody knows a print's pitch better


def fit_camera(
    views: Sequence[Corners], spec: Spec, size: tuple[int, int], model: str, progress: Progress
) -> Fit:
    """Seed, fit roughly, and fit again from fresh poses: a wrong lens can make a board lean the wrong way."""
    sample = [view.thinned(_ROUGH_CORNERS) for view in views]
    scene = Scene([seed_lens(sample, size)], Board(spec))
    state = scene.start(likeliest_poses(scene.lenses[0], sample))
    rough = setting(
        adjust(Problem(scene, one_each(sample)), state, part(progress, 0, 0.2), rough=True)
    ).lenses[0]
    lens = in_model(rough, model, np.vstack([view.pixels for view in sample]))
    scene = Scene([lens], Board(spec, [view.cells for view in views]))
    return adjust(
        Problem(scene, one_each(views)), scene.start(likeliest_poses(rough, sample)), part(progress, 0.2, 1)
    )


def one_each(views: Sequence[Corners]) -> list[Sighting]:
    return [Sighting(number, view) for number, view in enumerate(views)]


def scene_of(fit: Fit) -> Scene:
    model = fit.problem.model
    assert isinstance(model, Scene | Drift)
    return model.scene if isinstance(model, Drift) else model


def setting(fit: Fit) -> Setting:
    return scene_of(fit).at(fit.state.shared)


def normals(fit: Fit) -> np.ndarray:
    """(V, 3) the way that the board faces in each view."""
    return np.array([pose_matrix(pose)[:3, 2] for pose in fit.own(BOARD_POSE)])


def refit(fit: Fit, model: Scene | Drift, progress: Progress, *, rough: bool = False) -> Fit:
    """The same corners under another model."""
    return adjust(
        Problem(model, fit.problem.sightings),
        carry(fit.state, fit.problem.model, model),
        progress,
        rough=rough,
    )


def without_views(fit: Fit, dropped: np.ndarray, progress: Progress, *, rough: bool = False) -> Fit:
    """`dropped` is (V,) bool."""
    numbers = np.cumsum(~dropped) - 1
    sightings = [s._replace(view=int(numbers[s.view])) for s in fit.problem.sightings if not dropped[s.view]]
    return adjust(
        Problem(fit.problem.model, sightings),
        fit.state._replace(own=fit.state.own[~dropped]),
        progress,
        rough=rough,
    )


def flexes(fit: Fit) -> bool:
    return any(fit.evidence[name].log_odds > SURE for name in (FLEX, FINE_FLEX) if name in fit.evidence)


def stiff_unless_flexing(fit: Fit, progress: Progress) -> Fit:
    """Flex also soaks up a little of any other fault, and spoils the lens by that.

    It stays if it is the fault.
    """
    scene, left = scene_of(fit), texture(fit)
    if not flexes(fit) or left.smooth_px < _WHITE * left.noise_px or fit.problem.model is not scene:
        return fit
    stiff = refit(fit, scene.with_board(scene.board.stiff()), progress)
    return fit if left.smooth_px < EXPLAINED * texture(stiff).smooth_px else stiff


def true_to_scale(fit: Fit, progress: Progress) -> Fit:
    """Paper keeps its length as it bends, so the pitch is the spec's along the surface,
    not across its chord.
    """
    scene, shared = scene_of(fit), fit.state.shared.copy()
    drawn, real = (spec.points_mm(scene.board.seen.nodes) for spec in (scene.board.spec, setting(fit).board))
    lengths = [_length(points, scene.board.seen.counts) for points in (drawn, real, real * (1, 1, 0))]
    if min(abs(lengths[1] / other - 1) for other in lengths[::2]) < _KNOWN_PITCH:
        return fit
    shared[scene.shared[SCALE]] = lengths[0] / lengths[1] - 1
    return adjust(fit.problem, fit.state._replace(shared=shared), progress)


def _length(points: np.ndarray, counts: tuple[int, int]) -> float:
    """The mean distance between neighbouring nodes: across, plus down."""
    steps = (np.diff(points.reshape(*counts[::-1], 3), axis=axis) for axis in (0, 1))
    return float(sum(np.linalg.norm(each, axis=2).mean() for each in steps))
