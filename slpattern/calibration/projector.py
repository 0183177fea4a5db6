"""Calibrating a projector with a camera, from a board that has one pattern printed and one projected."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np

from slpattern.calibration import review
from slpattern.calibration.adjustment import FIXED, FREE, Fit, Problem, State, adjust
from slpattern.calibration.camera import fit_camera
from slpattern.calibration.coverage import Coverage
from slpattern.calibration.models import POSE, RigModel, lens_leeway, on_board
from slpattern.calibration.results import ProjectorCalibration
from slpattern.calibration.seeds import seed_projector, seed_state
from slpattern.calibration.selection import Roster, common_size, spread_out
from slpattern.calibration.spill import near_print, sorted_out
from slpattern.calibration.uncertainty import assess
from slpattern.calibration.verdict import Lens, require_tilts
from slpattern.compute.blas import one_blas_thread
from slpattern.decode.detection import Detection
from slpattern.errors import InputError
from slpattern.geometry.camera import Camera, check_model, to_vector
from slpattern.geometry.corners import (
    Corners,
    Kind,
    require_printed,
    require_projected,
    require_size,
    shortcoming,
)
from slpattern.geometry.rig import Rig
from slpattern.pattern.spec import Spec
from slpattern.progress import Progress, part

_ROUGH_CORNERS = 200  # projected ones of each pose, until the rig is roughly known
_LEAST_BASELINE = 0.005  # of the board's distance: two lenses that touch are farther apart
_CAUSES = "The board may have moved between the two frames, or the projection missed it."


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
    printed = [found for found, _ in given]
    roster = Roster.of(len(given), names, "pose")
    size = _choose(given, roster)
    prints = [Corners.of(printed[index], board) for index in roster.used]
    lens, poses = _camera_and_poses(prints, size, camera, model, part(progress, 0, 0.3))
    lights = [Corners.of(given[index][1], projected) for index in roster.used]
    lights = [near_print(light, lens, pose, board) for light, pose in zip(lights, poses, strict=True)]
    predict, views, state = _on_print(lens, poses, prints, lights, projector_size)
    fit = adjust(
        Problem(predict, views, _leeway(predict, camera is not None)), state, part(progress, 0.3, 0.5)
    )
    _require_parallax(predict.rig(fit.state.shared), poses)
    for start in (0.5, 0.7):  # the second time, the lenses are known far from the print too
        views = [
            ink + sorted_out(light, predict, fit.state.shared, pose, projected)
            for ink, light, pose in zip(prints, lights, fit.state.own, strict=True)
        ]
        fit = adjust(replace(fit.problem, views=views), fit.state, part(progress, start, start + 0.2))
    fit = review.without_strays(fit, roster, _CAUSES, part(progress, 0.9, 1))
    result = _summary(predict, fit, roster, printed)
    part(progress)(1, 1)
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
    spread_out(boards, roster)
    roster.require_enough()
    return size


def _camera_and_poses(
    prints: Sequence[Corners], size: tuple[int, int], camera: Camera | None, model: str, progress: Progress
) -> tuple[Camera, np.ndarray]:
    if camera is None:
        camera, fit = fit_camera(prints, size, model, progress)
        return camera, fit.state.own
    require_size(camera, size)
    poses = seed_state(camera, prints).own
    require_tilts(review.normals(poses))
    return camera, poses


def _on_print(
    camera: Camera,
    poses: np.ndarray,
    prints: Sequence[Corners],
    lights: Sequence[Corners],
    size: tuple[int, int],
) -> tuple[RigModel, list[Corners], State]:
    """The model, the corners that are surely on the board, and a first guess from them."""
    sure = [light[light.kinds == Kind.ON_PRINT] for light in lights]
    points = [on_board(camera, pose, light.pixels) for pose, light in zip(poses, sure, strict=True)]
    projector, pose = seed_projector(points, [light.sources for light in sure], size)
    views = [ink + light.thinned(_ROUGH_CORNERS) for ink, light in zip(prints, sure, strict=True)]
    shared = np.concatenate([to_vector(camera), to_vector(projector), pose])
    return RigModel(camera, projector), views, State(shared, poses)


def _require_parallax(rig: Rig, poses: np.ndarray) -> None:
    """A pattern that stays on the wall fits well too: as that of a projector inside the camera's lens."""
    if rig.baseline_mm < _LEAST_BASELINE * np.median(np.linalg.norm(poses[:, 3:], axis=1)):
        raise InputError(
            "the projected corners do not move with the board. The projection must fall on the board, "
            "not just on the wall, and the projector must stand apart from the camera."
        )


def _leeway(predict: RigModel, camera_is_known: bool) -> np.ndarray:
    camera = np.where(camera_is_known, FIXED, lens_leeway(predict.camera))
    return np.concatenate([camera, lens_leeway(predict.projector), [FREE] * POSE])


def _summary(
    predict: RigModel, fit: Fit, roster: Roster, printed: Sequence[Detection]
) -> ProjectorCalibration:
    rig, shared, uncertainty = predict.rig(fit.state.shared), fit.state.shared, assess(fit)
    names = [*rig.camera.parameters, *(f"projector_{name}" for name in rig.projector.parameters)]
    names += [f"projector_{name}" for name in ("rx_rad", "ry_rad", "rz_rad", "x_mm", "y_mm", "z_mm")]
    parameters = dict(zip([*names, "baseline_mm"], [*shared.tolist(), rig.baseline_mm], strict=True))
    along_baseline = np.pad(shared[-3:] / rig.baseline_mm, (len(shared) - 3, 0))
    spread = uncertainty.deviation(np.vstack([np.eye(len(shared)), along_baseline]))
    deviations = dict(zip(parameters, spread.tolist(), strict=True))
    used = [view[kept] for view, kept in zip(fit.problem.views, review.on_board(fit), strict=True)]
    coverage = {
        "camera": Coverage.of([view.pixels for view in used], rig.camera.size),
        "projector": Coverage.of([view.sources[view.kinds != Kind.OWN] for view in used], rig.projector.size),
    }
    lenses = [
        Lens(
            name,
            lens,
            max(deviations[prefix + f] / parameters[prefix + f] for f in ("fx", "fy")),
            coverage[name],
        )
        for name, lens, prefix in (("camera", rig.camera, ""), ("projector", rig.projector, "projector_"))
    ]
    return ProjectorCalibration(
        camera=rig.camera,
        verdict=review.verdict(fit, uncertainty, lenses, roster),
        parameters=parameters,
        uncertainty=deviations,
        held_out_px=review.held_out_px(fit, uncertainty),
        views=review.view_fits(fit, uncertainty, roster, printed),
        left_out=roster.left_out,
        names=tuple(roster.names),
        coverage=coverage,
        rig=rig,
    )
