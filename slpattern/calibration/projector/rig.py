"""Calibrating a projector with a camera, from a board that has one pattern printed and one projected."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np

from slpattern.calibration.adjustment.problem import Problem, Sighting, carry
from slpattern.calibration.adjustment.solver import BundleFit, adjust
from slpattern.calibration.corners import CornerKind, Corners
from slpattern.calibration.diagnosis.examination import Examination, Examiner
from slpattern.calibration.diagnosis.refusals import require_tilts
from slpattern.calibration.diagnosis.verdict import FAIR, Remark
from slpattern.calibration.fitting import (
    estimate,
    normals,
    one_each,
    scene_of,
    stiff_unless_flexing,
    true_to_scale,
    without_views,
)
from slpattern.calibration.given_lens import on_given_lens
from slpattern.calibration.inputs import Detection, GivenBoard, Spec, pattern_corners, require_projected
from slpattern.calibration.lens_choice import check_model
from slpattern.calibration.model.board import BoardModel
from slpattern.calibration.model.scene import BOARD_POSE, PROJECTOR, Estimate, Scene
from slpattern.calibration.projector.keystone import on_keystone
from slpattern.calibration.projector.landing import near_print, on_plane_of, sorted_out
from slpattern.calibration.projector.steadiness import rig_knock
from slpattern.calibration.results import ProjectorCalibration
from slpattern.calibration.review import Review, without_outlying_views
from slpattern.calibration.seeds import likeliest_poses, seed_projector
from slpattern.calibration.selection import LEAST_VIEWS, Selection, common_size, spread_out, turned_upright
from slpattern.calibration.stretch import with_likely_stretch
from slpattern.calibration.symmetry import settled_turns
from slpattern.compute.blas import one_blas_thread
from slpattern.errors import InputError
from slpattern.geometry.camera import Camera, require_size
from slpattern.geometry.findings import Finding
from slpattern.geometry.motion import pose_matrix
from slpattern.geometry.rig import Rig
from slpattern.geometry.target import Target
from slpattern.progress import Progress, part, rising

_MOST_POSES = 60
_ROUGH_CORNERS = 200  # of each kind in each pose, until the rig is roughly known
_LEAST_BASELINE = 0.005  # of the board's distance: two lenses that touch are farther apart
_CAUSES = "The board may have moved between the two frames, or the projection missed it."
_POSE_NAMES = ("rx_rad", "ry_rad", "rz_rad", "x_mm", "y_mm", "z_mm")


@one_blas_thread
def calibrate_projector(
    pairs: Iterable[tuple[Detection, Detection]],
    board: Spec,
    projected: Spec,
    *,
    camera: Camera | None = None,
    model: str = "pinhole",
    names: Sequence[str] | None = None,
    progress: Progress | None = None,
) -> ProjectorCalibration:
    """Calibrate a projector and a camera that are fixed to one another.

    Args:
        pairs: For each pose of the board, its printed corners and the projected ones, as `decode_pair`
            gives them. Projected corners may lie on the print or on flat board beside it; those that miss
            the board give their epipolar lines.
        board: The printed board.
        projected: The projected pattern.
        camera: The camera, if it is calibrated already. It is tested, and kept.
        model: The camera's lens model otherwise, or "auto". The projector's is "pinhole".
        names: What messages call the poses.
        progress: Called with (steps done, steps in all). It may raise an exception to cancel.

    Raises `InputError` if the poses are too few, all parallel, or of mixed sizes.
    """
    check_model(model)
    printed = GivenBoard(board)
    projector_size = require_projected(projected)
    given = list(pairs)
    if not all(isinstance(pair, Sequence) and len(pair) == 2 for pair in given):
        raise InputError(
            "each pose needs two detections, the printed and the projected; decode_pair gives them"
        )
    selection = Selection.of(len(given), names, "pose")
    progress = rising(progress)
    prints = [printed.corners(ink) for ink, _ in given]
    lights = [pattern_corners(light, projected) for _, light in given]
    with selection.explaining():
        _choose(prints, lights, selection)
        if camera:
            examined = _known_camera(
                [prints[n] for n in selection.used], printed.target, camera, part(progress, 0, 0.3)
            )
        else:
            examined = Examiner(prints, selection, printed.target, model, part(progress, 0, 0.3)).examine()
        lights = turned_upright(lights, examined.turned)
        examined = _since_last_knock(examined, lights, projector_size, selection)
        fit, keystone = _fit_rig(examined.fit, [lights[n] for n in selection.used], projector_size, progress)
        examined = replace(examined, remarks=keystone + examined.remarks)
        fit = without_outlying_views(fit, selection, _CAUSES, part(progress, 0.8, 0.85))
        fit = stiff_unless_flexing(fit, part(progress, 0.85, 0.9))
        fit = true_to_scale(fit, part(progress, 0.85, 0.9))
        fit = with_likely_stretch(fit, part(progress, 0.9, 0.9))
        result = _summary(
            Review(fit, selection, printed, part(progress, 0.9, 1), [examined.misfit_px]), examined
        )
    progress(1, 1)
    return result


def _choose(prints: Sequence[Corners], lights: Sequence[Corners], selection: Selection) -> None:
    """Leave out the poses that cannot be used."""
    for index, (ink, light) in enumerate(zip(prints, lights, strict=True)):
        for corners, name in ((ink, "the print"), (light, "the projection")):
            if corners.fault:
                code = getattr(corners.fault, "code", "not_found")
                selection.leave_out(index, Finding(code, f"{name}: {corners.fault}"))
            if corners.mirrored:
                why = f"{name} is mirrored; switch off rear projection and any flipping of images"
                selection.leave_out(index, Finding("mirrored", why))
        if ink.image_size != light.image_size:
            selection.leave_out(index, Finding("frames_differ", "its two frames differ in size"))
    common_size(prints, selection)
    spread_out(prints, selection, _MOST_POSES)
    selection.require_enough()


def _known_camera(
    views: Sequence[Corners], target: Target, camera: Camera, progress: Progress
) -> Examination:
    require_size(camera, views[0].image_size)

    def fitted(views: Sequence[Corners]) -> BundleFit:
        scene = Scene([camera], BoardModel(target, [view.cells for view in views]), known={0})
        return adjust(Problem(scene, one_each(views)), scene.start(likeliest_poses(camera, views)), progress)

    fit = fitted(views)
    if renumbered := settled_turns(fit, target):
        fit = fitted([renumbered.get(place, view) for place, view in enumerate(views)])
    require_tilts(normals(fit))
    return Examination(fit, on_given_lens(camera, views, target, part(progress, 1, 1)))


def _since_last_knock(
    examined: Examination, lights: Sequence[Corners], size: tuple[int, int], selection: Selection
) -> Examination:
    """Without the poses from before the projector last moved against the camera."""
    used = selection.used
    _, sure, points = _on_board(examined.fit, [lights[n] for n in used])
    guess = seed_projector(points, [light.sources for light in sure], size)[0]
    knock = rig_knock(examined.fit.own(BOARD_POSE), points, sure, guess)
    if knock is None:
        return examined
    moved = (
        f"projector has moved against the camera just before {selection.names[used[knock.first]]}, by "
        f"{knock.turn_deg:.2f}°, or {knock.shift_mm:.1f} mm at the board."
    )
    if len(used) - knock.first < LEAST_VIEWS:
        raise InputError(f"the {moved} Too few poses follow that. Fix both firmly, and take about ten more.")
    before = np.arange(len(used)) < knock.first
    why = Finding("before_knock", "it was taken before the rig was knocked")
    selection.left_out |= dict.fromkeys(used[: knock.first], why)
    text = f"The {moved} This calibration is for how they stand since then. Fix both more firmly."
    finding = Finding(
        "rig_knocked", text, pose=used[knock.first], turn_deg=knock.turn_deg, shift_mm=knock.shift_mm
    )
    fit = without_views(examined.fit, before, part(None))
    return replace(examined, fit=fit, remarks=(Remark(FAIR, finding), *examined.remarks))


def _on_board(
    of_camera: BundleFit, lights: Sequence[Corners]
) -> tuple[list[np.ndarray], list[Corners], list[np.ndarray]]:
    """For each pose: which projected corners are surely on the board, some of those, and where they land."""
    camera = estimate(of_camera).lenses[0]
    poses = of_camera.own(BOARD_POSE)
    target = scene_of(of_camera).board.target
    on_print = [near_print(light, camera, pose, target) for light, pose in zip(lights, poses, strict=True)]
    sure = [light[each].thinned(_ROUGH_CORNERS) for light, each in zip(lights, on_print, strict=True)]
    points = [on_plane_of(camera, pose, light.pixels)[0] for pose, light in zip(poses, sure, strict=True)]
    return on_print, sure, points


def _fit_rig(
    of_camera: BundleFit, lights: Sequence[Corners], size: tuple[int, int], progress: Progress
) -> tuple[BundleFit, tuple[Remark, ...]]:
    """Start from the projected corners that are surely on the board, and then take in
    those beside the print.
    """
    first = scene_of(of_camera)
    camera = estimate(of_camera).lenses[0]
    poses = of_camera.own(BOARD_POSE)
    prints = of_camera.problem.sightings
    on_print, sure, points = _on_board(of_camera, lights)
    projector, pose = seed_projector(points, [light.sources for light in sure], size)
    scene = Scene([camera], first.board, projector=projector, known=first.known)
    state = carry(of_camera.state, of_camera.problem.model, scene)
    columns = scene.columns(PROJECTOR)
    state.shared[columns] = scene.start(poses, {PROJECTOR: pose}).shared[columns]
    sightings = [
        *prints,
        *(Sighting(view, light, kind=CornerKind.ON_PRINT) for view, light in enumerate(sure)),
    ]
    fit = adjust(Problem(scene, sightings), state, part(progress, 0.3, 0.4), learning=False, rough=True)
    _require_parallax(_rig(estimate(fit)), poses)
    keystone = on_keystone(fit, part(progress, 0.4, 0.4))
    for start in (0.4, 0.6):  # the second time, the lenses and the board are known far from the print too
        now = estimate(fit)
        each_view = zip(prints, lights, on_print, fit.state.own, strict=True)
        sightings = [
            s for ink, light, on, own in each_view for s in (ink, *sorted_out(ink.view, light, on, now, own))
        ]
        fit = _refit_on_panel(fit, sightings, part(progress, start, start + 0.2), rough=start < 0.5)
        _require_parallax(_rig(estimate(fit)), poses)
    return fit, keystone


def _refit_on_panel(
    fit: BundleFit, sightings: Sequence[Sighting], progress: Progress, *, rough: bool
) -> BundleFit:
    """Measure the board's height as far out as projected corners fall on it."""
    old = scene_of(fit)
    camera = estimate(fit).lenses[0]
    poses = fit.own(BOARD_POSE)
    lit = [
        old.board.cells_at(on_plane_of(camera, poses[s.view], s.corners.pixels)[1])
        for s in sightings
        if s.kind in (CornerKind.ON_PRINT, CornerKind.BESIDE_PRINT)
    ]
    printed = [s.corners.cells for s in sightings if s.kind == CornerKind.PRINTED]
    scene = old.with_board(
        BoardModel(old.board.target, printed, [cells[np.isfinite(cells[:, 0])] for cells in lit])
    )
    return adjust(Problem(scene, sightings), scene.state_like(fit.state, old), progress, rough=rough)


def _rig(now: Estimate) -> Rig:
    projector_from_camera = np.linalg.inv(pose_matrix(now.poses[PROJECTOR]))
    return Rig(
        now.lenses[0], now.lenses[PROJECTOR], projector_from_camera[:3, :3], projector_from_camera[:3, 3]
    )


def _require_parallax(rig: Rig, poses: np.ndarray) -> None:
    """A pattern that stays on the wall fits well too: as that of a projector inside the camera's lens."""
    if rig.baseline_mm < _LEAST_BASELINE * np.median(np.linalg.norm(poses[:, 3:], axis=1)):
        raise InputError(
            "the projected corners do not move with the board. The projection must fall on the board, "
            "not just on the wall, and the projector must stand apart from the camera."
        )


def _summary(review: Review, examined: Examination) -> ProjectorCalibration:
    rig = _rig(review.estimate)
    pose = review.estimate.poses[PROJECTOR]
    columns = np.append(review.scene.columns(0), review.scene.columns(PROJECTOR))
    of_projector = rig.projector.parameters | dict(zip(_POSE_NAMES, pose.tolist(), strict=True))
    parameters = rig.camera.parameters | {f"projector_{name}": value for name, value in of_projector.items()}
    parameters["baseline_mm"] = rig.baseline_mm
    along_baseline = np.pad(pose[3:] / rig.baseline_mm, (len(columns) - 3, 0))
    deviations = review.deviations(columns, np.vstack([np.eye(len(columns)), along_baseline]))
    lenses = review.lens(0, "camera", must_be_covered=False), review.lens(PROJECTOR, "projector")
    fields = review.of_camera(0)
    fields |= {"parameters": parameters, "uncertainty": dict(zip(parameters, deviations, strict=True))}
    return ProjectorCalibration(
        verdict=review.verdict(lenses, examined.remarks),
        coverage={lens.name: lens.coverage for lens in lenses},
        rig=replace(rig, covariance=review.rig_covariance),
        **fields,
    )
