"""Calibrating a projector with a camera, from a board that has one pattern printed and one projected."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np

from slpattern.calibration.adjustment.problem import Problem, Sighting, carry
from slpattern.calibration.adjustment.solver import Fit, adjust
from slpattern.calibration.diagnosis.examination import Examination, Examiner
from slpattern.calibration.diagnosis.refusals import require_tilts
from slpattern.calibration.fitting import (
    normals,
    one_each,
    scene_of,
    setting,
    stiff_unless_flexing,
    true_to_scale,
)
from slpattern.calibration.model.board import Board
from slpattern.calibration.model.scene import BOARD_POSE, PROJECTOR, Scene, Setting
from slpattern.calibration.projector.landing import near_print, on_plane_of, sorted_out
from slpattern.calibration.results import ProjectorCalibration
from slpattern.calibration.review import Review, without_strays
from slpattern.calibration.seeds import likeliest_poses, seed_projector
from slpattern.calibration.selection import Roster, common_size, spread_out, turned_upright
from slpattern.compute.blas import one_blas_thread
from slpattern.decode.corners import Corners, Kind, require_printed, require_projected, shortcoming
from slpattern.decode.detection import Detection
from slpattern.errors import InputError
from slpattern.geometry.camera import Camera, check_model, require_size
from slpattern.geometry.motion import pose_matrix
from slpattern.geometry.rig import Rig
from slpattern.pattern.spec import Spec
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
        camera: The camera, if it is calibrated already. It is then taken as exact.
        model: The camera's lens model otherwise. The projector's is "pinhole".
        names: What messages call the poses.
        progress: Called with (steps done, steps in all). It may raise an exception to cancel.

    Raises `InputError` if the poses are too few, all parallel, or of mixed sizes.
    """
    check_model(model)
    require_printed(board)
    projector_size = require_projected(projected)
    given = list(pairs)
    if not all(isinstance(pair, Sequence) and len(pair) == 2 for pair in given):
        raise InputError(
            "each pose needs two detections, the printed and the projected; decode_pair gives them"
        )
    roster, progress = Roster.of(len(given), names, "pose"), rising(progress)
    size = _choose(given, roster)
    prints = {index: Corners.of(given[index][0], board) for index in roster.used}
    examiner = Examiner(prints, roster, board, size, model, part(progress, 0, 0.3))
    found = _known_camera(examiner, camera) if camera else examiner.examine()
    printed, beams = (turned_upright(each, found.turned) for each in zip(*given, strict=True))
    fit = _fit_rig(
        found.fit, [Corners.of(beams[n], projected) for n in roster.used], projector_size, progress
    )
    fit = without_strays(fit, roster, _CAUSES, part(progress, 0.8, 0.85))
    fit = true_to_scale(stiff_unless_flexing(fit, part(progress, 0.85, 0.9)), part(progress, 0.85, 0.9))
    result = _summary(Review(fit, roster, part(progress, 0.9, 1), [found.misfit_px]), found, printed)
    progress(1, 1)
    return result


def _choose(pairs: Sequence[tuple[Detection, Detection]], roster: Roster) -> tuple[int, int]:
    """Leave out the poses that cannot be used, and give the size of the images."""
    for index, (printed, projected) in enumerate(pairs):
        for found, name in ((printed, "the print"), (projected, "the projection")):
            if why := shortcoming(found):
                roster.leave_out(index, f"{name}: {why}")
            if found.mirrored:
                roster.leave_out(
                    index, f"{name} is mirrored; switch off rear projection and any flipping of images"
                )
        if printed.image_size != projected.image_size:
            roster.leave_out(index, "its two frames differ in size")
    boards = [printed for printed, _ in pairs]
    size = common_size(boards, roster)
    spread_out(boards, roster, _MOST_POSES)
    roster.require_enough()
    return size


def _known_camera(examiner: Examiner, camera: Camera) -> Examination:
    require_size(camera, examiner.size)
    views = [examiner.views[index] for index in examiner.roster.used]
    scene = Scene([camera], Board(examiner.spec, [view.cells for view in views]), known={0})
    fit = adjust(
        Problem(scene, one_each(views)), scene.start(likeliest_poses(camera, views)), examiner.progress
    )
    require_tilts(normals(fit))
    return Examination(fit)


def _fit_rig(of_camera: Fit, lights: Sequence[Corners], size: tuple[int, int], progress: Progress) -> Fit:
    """Start from the projected corners that are surely on the board, and then take in
    those beside the print.
    """
    first, camera, poses = scene_of(of_camera), setting(of_camera).lenses[0], of_camera.own(BOARD_POSE)
    spec, prints = first.board.spec, of_camera.problem.sightings
    on_print = [near_print(light, camera, pose, spec) for light, pose in zip(lights, poses, strict=True)]
    sure = [light[each].thinned(_ROUGH_CORNERS) for light, each in zip(lights, on_print, strict=True)]
    points = [on_plane_of(camera, pose, light.pixels)[0] for pose, light in zip(poses, sure, strict=True)]
    projector, pose = seed_projector(points, [light.sources for light in sure], size)
    scene = Scene([camera], first.board, projector=projector, known=first.known)
    state = carry(of_camera.state, of_camera.problem.model, scene)
    state.shared[scene.columns(PROJECTOR)] = scene.start(poses, {PROJECTOR: pose}).shared[
        scene.columns(PROJECTOR)
    ]
    sightings = [*prints, *(Sighting(view, light, kind=Kind.ON_PRINT) for view, light in enumerate(sure))]
    fit = adjust(Problem(scene, sightings), state, part(progress, 0.3, 0.4), learning=False, rough=True)
    _require_parallax(_rig(setting(fit)), poses)
    for start in (0.4, 0.6):  # the second time, the lenses and the board are known far from the print too
        now = setting(fit)
        each_view = zip(prints, lights, on_print, fit.state.own, strict=True)
        sightings = [
            s for ink, light, on, own in each_view for s in (ink, *sorted_out(ink.view, light, on, now, own))
        ]
        fit = _refit_on_panel(fit, sightings, part(progress, start, start + 0.2), rough=start < 0.5)
        _require_parallax(_rig(setting(fit)), poses)
    return fit


def _refit_on_panel(fit: Fit, sightings: Sequence[Sighting], progress: Progress, *, rough: bool) -> Fit:
    """Measure the board's height as far out as projected corners fall on it."""
    old, camera, poses = scene_of(fit), setting(fit).lenses[0], fit.own(BOARD_POSE)
    lit = [
        on_plane_of(camera, poses[s.view], s.corners.pixels)[1] / old.board.spec.placement.pitch
        for s in sightings
        if s.kind in (Kind.ON_PRINT, Kind.BESIDE_PRINT)
    ]
    printed = [s.corners.cells for s in sightings if s.kind == Kind.PRINTED]
    scene = old.with_board(Board(old.board.spec, printed, [cells[np.isfinite(cells[:, 0])] for cells in lit]))
    return adjust(Problem(scene, sightings), scene.state_like(fit.state, old), progress, rough=rough)


def _rig(now: Setting) -> Rig:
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


def _summary(review: Review, found: Examination, printed: Sequence[Detection]) -> ProjectorCalibration:
    rig, pose = _rig(review.setting), review.setting.poses[PROJECTOR]
    columns = np.append(review.scene.columns(0), review.scene.columns(PROJECTOR))
    of_projector = rig.projector.parameters | dict(zip(_POSE_NAMES, pose.tolist(), strict=True))
    parameters = rig.camera.parameters | {f"projector_{name}": value for name, value in of_projector.items()}
    parameters["baseline_mm"] = rig.baseline_mm
    along_baseline = np.pad(pose[3:] / rig.baseline_mm, (len(columns) - 3, 0))
    deviations = review.deviations(columns, np.vstack([np.eye(len(columns)), along_baseline]))
    lenses = review.lens(0, "camera", must_be_covered=False), review.lens(PROJECTOR, "projector")
    fields = review.of_camera(0, printed)
    fields |= {"parameters": parameters, "uncertainty": dict(zip(parameters, deviations, strict=True))}
    return ProjectorCalibration(
        verdict=review.verdict(lenses, found.findings),
        coverage={lens.name: lens.coverage for lens in lenses},
        rig=replace(rig, covariance=review.rig_covariance),
        **fields,
    )
