"""Calibrating a projector against a camera, from poses of a board that has one pattern printed and one projected."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np

from slpattern.decode.detection import Detection
from slpattern.errors import InputError
from slpattern.geometry import review
from slpattern.geometry.adjustment import FIXED, FREE, Fit, Problem, State, adjust
from slpattern.geometry.calibration import ProjectorCalibration
from slpattern.geometry.camera import Camera, check_model, to_vector
from slpattern.geometry.camera_calibration import fit_camera
from slpattern.geometry.corners import (
    LEAST_CORNERS,
    Corners,
    require_printed,
    require_projected,
    require_size,
    shortcoming,
)
from slpattern.geometry.coverage import Coverage
from slpattern.geometry.models import POSE, RigModel, lens_leeway, on_board, pose_matrix
from slpattern.geometry.progress import Progress, part
from slpattern.geometry.seeds import seed_homography, seed_projector, seed_state
from slpattern.geometry.selection import Roster, common_size, spread_out
from slpattern.geometry.uncertainty import assess
from slpattern.geometry.verdict import Lens, require_tilts
from slpattern.pattern.spec import Spec

_NEAREST_CORNERS = 40  # taken to be on the board when the projection falls beside the print
_CAUSES = "The board may have moved between the two frames, or the projection missed it."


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
        pairs: For each pose of the board, its printed corners and the projected ones, as
            `slpattern.geometry.pairing` gives them. Projected corners may lie on the print or on flat board
            beside it; those that miss the board are ignored.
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
    printed = [found for found, _ in given]
    roster = Roster.of(len(given), names, "pose")
    size = _choose(given, roster)
    prints = [Corners.of(printed[index], board) for index in roster.used]
    lens, poses = _camera_and_poses(prints, size, camera, model, part(progress, 0, 0.3))
    lights = [Corners.of(given[index][1], projected) for index in roster.used]
    lights = [_near_print(light, lens, pose, board) for light, pose in zip(lights, poses, strict=True)]
    predict, shared = _seed(lens, poses, lights, projector_size)
    camera_leeway = lens_leeway(lens) if camera is None else np.full(len(to_vector(lens)), FIXED)
    leeway = np.concatenate([camera_leeway, lens_leeway(predict.projector), [FREE] * POSE])
    views = [ink + light for ink, light in zip(prints, lights, strict=True)]
    core = Problem(predict, [view[view.certain] for view in views], leeway)
    state = adjust(core, State(shared, poses), part(progress, 0.3, 0.6)).state
    fit = adjust(replace(core, views=views), state, part(progress, 0.6, 0.85))
    fit = review.without_strays(fit, roster, _CAUSES, part(progress, 0.85, 1))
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


def _near_print(light: Corners, camera: Camera, pose: np.ndarray, board: Spec) -> Corners:
    """Mark as certain the projected corners on the print or, failing that, those nearest to it.

    The beam is often larger than the board, and most corners may be on the wall behind it.
    """
    places = ((on_board(camera, pose, light.pixels) - pose[3:]) @ pose_matrix(pose)[:3, :3])[:, :2]
    half = board.to_units(board.cells) / 2
    outside = np.linalg.norm(np.maximum(abs(places - half) - half, 0), axis=1)
    near = np.flatnonzero(outside == 0)
    if len(near) < _NEAREST_CORNERS:
        near = np.argsort(outside)[: min(_NEAREST_CORNERS, np.isfinite(outside).sum())]
    if len(near) < LEAST_CORNERS:
        raise InputError("the camera's lens model has no rays where the projected corners are")
    certain = np.zeros(len(light), bool)
    certain[near] = seed_homography(light.sources[near], places[near])[1]
    return replace(light, certain=certain)


def _seed(
    camera: Camera, poses: np.ndarray, lights: Sequence[Corners], size: tuple[int, int]
) -> tuple[RigModel, np.ndarray]:
    certain = [light[light.certain] for light in lights]
    points = [on_board(camera, pose, light.pixels) for pose, light in zip(poses, certain, strict=True)]
    projector, pose = seed_projector(points, [light.sources for light in certain], size)
    return RigModel(camera, projector), np.concatenate([to_vector(camera), to_vector(projector), pose])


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
    used = [view[kept] for view, kept in zip(fit.problem.views, fit.kept, strict=True)]
    coverage = {
        "camera": Coverage.of([view.pixels for view in used], rig.camera.size),
        "projector": Coverage.of([view.sources[view.projected] for view in used], rig.projector.size),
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
