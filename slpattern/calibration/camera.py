"""Calibrating a camera from views of a printed board."""

from __future__ import annotations

from collections.abc import Iterable, Sequence

import numpy as np

from slpattern.calibration import review
from slpattern.calibration.adjustment import Fit, Problem, adjust
from slpattern.calibration.coverage import Coverage
from slpattern.calibration.models import PrintModel, lens_leeway
from slpattern.calibration.results import CameraCalibration
from slpattern.calibration.seeds import seed_camera, seed_state
from slpattern.calibration.selection import Roster, common_size, settle_mirrors, spread_out
from slpattern.calibration.uncertainty import assess
from slpattern.calibration.verdict import Lens, require_tilts
from slpattern.compute.blas import one_blas_thread
from slpattern.decode.detection import Detection
from slpattern.geometry.camera import Camera, check_model, from_vector
from slpattern.geometry.corners import Corners, require_printed, shortcoming
from slpattern.pattern.spec import Spec
from slpattern.progress import Progress, part

_ROUGH_CORNERS = 120  # of each view, until the lens is roughly known
_CAUSES = "The board may have been bent or moving, or the zoom or focus changed."


@one_blas_thread
def calibrate_camera(
    detections: Iterable[Detection],
    spec: Spec,
    *,
    model: str = "pinhole",
    names: Sequence[str] | None = None,
    progress: Progress | None = None,
) -> CameraCalibration:
    """Calibrate a camera from views of a flat printed board, which may be partial.

    Args:
        detections: One for each image or frame of a video. Empty ones are skipped, and of many,
            well-spread ones are chosen.
        spec: The board.
        model: "pinhole" (5 distortion coefficients), "rational" (8) or "fisheye" (4).
        names: What messages call the views.
        progress: Called with (steps done, steps in all). It may raise an exception to cancel.

    Raises `InputError` if the views are too few, all parallel, or of mixed sizes.
    """
    check_model(model)
    require_printed(spec)
    given = list(detections)
    roster = Roster.of(len(given), names, "view")
    for index, found in enumerate(given):
        roster.leave_out(index, shortcoming(found))
    size = common_size(given, roster)
    settle_mirrors(given, roster)
    spread_out(given, roster)
    roster.require_enough()
    views = [Corners.of(given[index], spec) for index in roster.used]
    camera, fit = fit_camera(views, size, model, part(progress, 0, 0.8))
    fit = review.without_strays(fit, roster, _CAUSES, part(progress, 0.8, 1))
    result = _summary(from_vector(camera, fit.state.shared), fit, roster, given)
    part(progress)(1, 1)
    return result


def fit_camera(
    views: Sequence[Corners], size: tuple[int, int], model: str, progress: Progress
) -> tuple[Camera, Fit]:
    """Seed, fit roughly, and fit again from fresh poses: a wrong lens can make a board lean the wrong way."""
    sample = [view.thinned(_ROUGH_CORNERS) for view in views]
    camera, state = seed_camera(sample, size, model, part(progress, 0, 0.2))
    predict, leeway = PrintModel(camera), lens_leeway(camera)
    rough = adjust(Problem(predict, sample, leeway), state, part(progress, 0.2, 0.5))
    state = seed_state(from_vector(camera, rough.state.shared), sample)
    fit = adjust(Problem(predict, views, leeway), state, part(progress, 0.5, 1))
    require_tilts(review.normals(fit.state.own))
    return from_vector(camera, fit.state.shared), fit


def _summary(camera: Camera, fit: Fit, roster: Roster, given: Sequence[Detection]) -> CameraCalibration:
    uncertainty = assess(fit)
    deviations = uncertainty.deviation(np.eye(len(fit.state.shared)))
    views = review.view_fits(fit, uncertainty, roster, given)
    coverage = Coverage.of([view.image_points[view.inliers] for view in views], camera.size)
    lens = Lens("camera", camera, max(deviations[:2] / fit.state.shared[:2]), coverage)
    return CameraCalibration(
        camera=camera,
        verdict=review.verdict(fit, uncertainty, [lens], roster),
        parameters=camera.parameters,
        uncertainty=dict(zip(camera.parameters, deviations.tolist(), strict=True)),
        held_out_px=review.held_out_px(fit, uncertainty),
        views=views,
        left_out=roster.left_out,
        names=tuple(roster.names),
        coverage={"camera": coverage},
    )
