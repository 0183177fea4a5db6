"""The setup that new views of a board show. The fit starts from the old one, and its unknowns are changes.

So a few views are enough: what they cannot decide stays as it was, and keeps the uncertainty of its prior.
"""

from __future__ import annotations

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from slpattern.calibration.adjustment.problem import FIXED, Problem, Sighting, State
from slpattern.calibration.adjustment.solver import BundleFit, adjust
from slpattern.calibration.adjustment.uncertainty import assess
from slpattern.calibration.checking.setup import Setup
from slpattern.calibration.corners import CornerKind, Corners
from slpattern.calibration.model.board import BoardModel
from slpattern.calibration.model.scene import BOARD_POSE, PROJECTOR, Estimate, Scene, lens_blocks
from slpattern.calibration.projector.landing import near_print, on_plane_of, sorted_out
from slpattern.calibration.review import without_outlying_views
from slpattern.calibration.seeds import likeliest_poses
from slpattern.calibration.selection import Selection
from slpattern.calibration.symmetry import settled_turns
from slpattern.geometry.camera import Camera, linearise, pixel_grid
from slpattern.geometry.motion import pose_matrix, pose_vector, transform
from slpattern.geometry.residuals import rms
from slpattern.geometry.target import Target, renumberings
from slpattern.progress import Progress, part

# How far a lens may have changed: standard deviations, which views that say otherwise overrule.
_FOCAL_SHARE = 0.1
_CENTRE_DIAGONALS = 0.05
_FIRST_TERM_DIAGONALS = 0.01  # the root mean square shift that a change of k1 makes
_OTHER_TERMS_DIAGONALS = 0.001  # focus and zoom change the shape of the distortion far less than its strength
_ROUGH_CORNERS = 80  # of each sighting, until the poses are roughly known
_MOST_CORNERS = 300  # and after that: more of them share their errors, and only take longer
_SAMPLES = 9  # along each side of an image
_MOST_VARIANTS = 24  # tell a standard deviation to a seventh, and exactly if the parameters are no more
_SMALL_STEP = 1e-3  # of a standard deviation, over which every effect is linear
_CAUSES = "The board may have been bent or moving."


@dataclass(frozen=True, eq=False)
class Measurement:
    """A setup, how well it is known, and where it was tested."""

    setup: Setup
    points_mm: dict[str, np.ndarray]
    """For each lens, some (N, 3) that it sees, in the first one's frame."""
    variants: Sequence[Setup] = ()
    """The changes that they make to any quantity, over `step`, add up in squares to its variance."""
    step: float = _SMALL_STEP


class _Changes(Scene):
    """A scene whose parameters count from a setup's, so that priors about zero hold it there."""

    def __init__(self, setup: Setup, board: BoardModel) -> None:
        lenses = list(setup.lenses.values())
        projector = lenses.pop() if setup.has_projector else None
        super().__init__(lenses, board, projector=projector)
        self.setup = setup
        self.numbers = dict(zip(setup.lenses, self.lenses, strict=True))
        poses = {
            number: pose_vector(
                np.linalg.inv(setup.poses[name]) if number == PROJECTOR else setup.poses[name]
            )
            for name, number in self.numbers.items()
        }
        self._origin = self.start(np.zeros((0, 6)), poses).shared

    def at(self, shared: np.ndarray) -> Estimate:
        return super().at(shared[: self.shared.size] + self._origin)

    def unchanged(self, board_poses: np.ndarray) -> State:
        state = self.start(board_poses)._replace(shared=np.zeros(self.shared.size))
        for number, lens in self.lenses.items():
            state.shared_sigma[self.shared.columns(*lens_blocks(number))] = _prior_sigmas(lens)
        return state

    def continuing(self, fit: BundleFit, board_poses: np.ndarray) -> State:
        """With the lenses and their poses of a fit that has another board."""
        state = self.unchanged(board_poses)
        columns = self.device_columns()
        state.shared[columns] = fit.state.shared[columns]
        return state

    def device_columns(self) -> np.ndarray:
        return np.concatenate([self.columns(number) for number in self.lenses])

    def setup_at(self, shared: np.ndarray) -> Setup:
        now = self.at(shared)
        poses = {name: now.camera_from_first(number) for name, number in self.numbers.items()}
        if self.setup.has_projector:
            poses["projector"] = np.linalg.inv(poses["projector"])
        lenses = {name: now.lenses[number] for name, number in self.numbers.items()}
        return Setup(lenses, poses, self.setup.has_projector)


def refit(
    setup: Setup,
    views: Mapping[str, Sequence[Corners]],
    target: Target,
    selection: Selection,
    progress: Progress,
) -> BundleFit:
    """With every lens and pose free. `views` has each lens's corners at each moment; some have a `fault`."""
    moments = [{name: views[name][index] for name in setup.lenses} for index in selection.used]
    cameras = list(setup.lenses)[: -1 if setup.has_projector else None]
    prints = [
        sighting
        for view, moment in enumerate(moments)
        for sighting in _numbered_alike(setup, target, view, [moment[name] for name in cameras])
    ]
    lights = [moment["projector"] for moment in moments] if setup.has_projector else []
    poses = _board_poses(setup, prints)
    on_print = [near_print(light, setup.lenses["camera"], poses[n], target) for n, light in enumerate(lights)]
    sure = [Sighting(n, light[on_print[n]], kind=CornerKind.ON_PRINT) for n, light in enumerate(lights)]
    flat = _Changes(setup, BoardModel(target))
    fit = adjust(_problem(flat, [*prints, *sure], _ROUGH_CORNERS), flat.unchanged(poses), rough=True)
    fit = _from_fresh_poses(fit, prints, sure)
    progress(1, 5)
    if renumbered := settled_turns(fit, target):
        prints = [s._replace(corners=renumbered.get(n, s.corners)) for n, s in enumerate(prints)]
        fit = _from_fresh_poses(fit, prints, sure)
    now = flat.at(fit.state.shared)
    poses = fit.own(BOARD_POSE)
    lit = [s for n, light in enumerate(lights) for s in sorted_out(n, light, on_print[n], now, poses[n])]
    scene = _Changes(setup, BoardModel(target, [s.corners.cells for s in prints], _lit_cells(fit, lit)))
    problem = _problem(scene, [*prints, *lit], _MOST_CORNERS)
    fit = adjust(problem, scene.continuing(fit, poses), part(progress, 0.2, 0.8))
    return without_outlying_views(fit, selection, _CAUSES, part(progress, 0.8, 1))


def with_old_lenses(fit: BundleFit, names: Collection[str], progress: Progress) -> BundleFit:
    """The fit in which these lenses have not changed. That fixes the poses far better."""
    scene = _scene(fit)
    columns = scene.shared.columns(*(block for name in names for block in lens_blocks(scene.numbers[name])))
    shared = fit.state.shared.copy()
    sigmas = fit.state.shared_sigma.copy()
    shared[columns] = 0
    sigmas[columns] = FIXED
    return adjust(fit.problem, fit.state._replace(shared=shared, shared_sigma=sigmas), progress)


def measurement(fit: BundleFit) -> Measurement:
    scene = _scene(fit)
    columns = scene.device_columns()
    columns = columns[fit.state.shared_sigma[columns] != FIXED]
    variants = []
    if len(columns):
        for direction in _directions(assess(fit).joined(columns)).T:
            shared = fit.state.shared.copy()
            shared[columns] += _SMALL_STEP * direction
            variants.append(scene.setup_at(shared))
    return Measurement(scene.setup_at(fit.state.shared), _points_seen(fit), variants)


def _scene(fit: BundleFit) -> _Changes:
    assert isinstance(fit.problem.model, _Changes)
    return fit.problem.model


def _problem(scene: _Changes, sightings: Sequence[Sighting], most_corners: int) -> Problem:
    return Problem(scene, [s._replace(corners=s.corners.thinned(most_corners)) for s in sightings])


def _from_fresh_poses(fit: BundleFit, prints: Sequence[Sighting], lights: Sequence[Sighting]) -> BundleFit:
    """A rough fit again: a wrong lens may have made a board lean the wrong way."""
    scene = _scene(fit)
    poses = _board_poses(scene.setup_at(fit.state.shared), prints)
    return adjust(
        _problem(scene, [*prints, *lights], _MOST_CORNERS), scene.continuing(fit, poses), rough=True
    )


def _lit_cells(fit: BundleFit, lit: Sequence[Sighting]) -> list[np.ndarray]:
    """Where on the board the projected corners fall, since its height must be measured out to there."""
    scene = _scene(fit)
    camera = scene.at(fit.state.shared).lenses[0]
    cells = (
        scene.board.cells_at(on_plane_of(camera, fit.own(BOARD_POSE)[s.view], s.corners.pixels)[1])
        for s in lit
        if s.kind != CornerKind.OFF_BOARD
    )
    return [each[np.isfinite(each[:, 0])] for each in cells]


def _prior_sigmas(lens: Camera) -> np.ndarray:
    diagonal = np.hypot(*lens.size)
    rays = lens.rays(pixel_grid(lens.size, _SAMPLES))
    by_term = linearise(lens, rays[np.isfinite(rays[:, 0])]).by_lens[..., 4:]
    shifts_px = np.array([rms(each) for each in by_term.transpose(2, 0, 1)])
    allowed = np.full(len(shifts_px), _OTHER_TERMS_DIAGONALS)
    allowed[0] = _FIRST_TERM_DIAGONALS
    focal = _FOCAL_SHARE * lens.matrix.diagonal()[:2]
    return np.concatenate([focal, [_CENTRE_DIAGONALS * diagonal] * 2, allowed * diagonal / shifts_px])


def _board_pose(setup: Setup, sighting: Sighting) -> np.ndarray:
    """(4, 4) to the first camera's frame, as one camera sees it."""
    name = list(setup.lenses)[sighting.camera]
    own = likeliest_poses(setup.lenses[name], [sighting.corners])[0]
    return np.linalg.solve(setup.poses[name], pose_matrix(own))


def _board_poses(setup: Setup, prints: Sequence[Sighting]) -> np.ndarray:
    """(V, 6) each by the camera that sees most of the board."""
    clearest = {s.view: s for s in sorted(prints, key=lambda s: len(s.corners))}
    return np.array([pose_vector(_board_pose(setup, clearest[view])) for view in sorted(clearest)])


def _numbered_alike(setup: Setup, target: Target, view: int, seen: Sequence[Corners]) -> list[Sighting]:
    """Of a board that looks the same when turned, each camera's numbering that agrees with the first's."""
    first, *others = [Sighting(view, each, number) for number, each in enumerate(seen) if not each.fault]
    turns = renumberings(target, partial=any(len(s.corners) < len(target) for s in (first, *others)))
    if not (others and turns):
        return [first, *others]
    axes = _board_pose(setup, first)[:3, :3]
    chosen = [first]
    for sighting in others:
        turned = [sighting.corners.renumbered(target, ids) for ids in turns.values()]
        options = [sighting, *(sighting._replace(corners=each) for each in turned)]
        chosen.append(max(options, key=lambda option: (_board_pose(setup, option)[:3, :3] * axes).sum()))
    return chosen


def _directions(covariance: np.ndarray) -> np.ndarray:
    """(K, M) whose outer products add up to the covariance: exactly, or on average if K is large."""
    scales = np.sqrt(covariance.diagonal())
    variances, axes = np.linalg.eigh(covariance / np.outer(scales, scales))
    root = scales[:, None] * axes * np.sqrt(variances.clip(0))
    count = min(len(root), _MOST_VARIANTS)
    mixture = np.linalg.qr(np.random.default_rng(0).normal(size=(len(root), count)))[0]
    return root @ mixture * np.sqrt(len(root) / count)


def _points_seen(fit: BundleFit) -> dict[str, np.ndarray]:
    scene = _scene(fit)
    now = scene.at(fit.state.shared)
    poses = fit.own(BOARD_POSE)
    points: dict[int, list[np.ndarray]] = {number: [np.zeros((0, 3))] for number in scene.lenses}
    for sighting, kept in zip(fit.problem.sightings, fit.kept, strict=True):
        corners = sighting.corners[kept].thinned(_SAMPLES**2 // 4)
        pose = poses[sighting.view]
        if sighting.kind == CornerKind.PRINTED:
            points[sighting.camera].append(transform(pose_matrix(pose), now.board.points_mm[corners.ids]))
        elif sighting.kind != CornerKind.OFF_BOARD:
            points[PROJECTOR].append(on_plane_of(now.lenses[0], pose, corners.pixels)[0])
    return {name: np.vstack(points[number]) for name, number in scene.numbers.items()}
