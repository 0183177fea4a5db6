"""Calibrating a camera from views of a board."""

from __future__ import annotations

from collections.abc import Iterable, Sequence

from slpattern.calibration.diagnosis.examination import Examiner
from slpattern.calibration.diagnosis.refusals import require_perspective
from slpattern.calibration.fitting import stiff_unless_flexing, true_to_scale
from slpattern.calibration.results import CameraCalibration
from slpattern.calibration.review import Review, without_strays
from slpattern.calibration.selection import Roster, choose_views, turned_upright
from slpattern.compute.blas import one_blas_thread
from slpattern.decode.corners import Corners, require_printed
from slpattern.decode.detection import Detection
from slpattern.errors import InputError
from slpattern.geometry.camera import check_model
from slpattern.pattern.spec import Spec
from slpattern.progress import Progress, part, rising

_CAUSES = "The board may have been bent or moving, or the lens was touched."


@one_blas_thread
def calibrate_camera(
    detections: Iterable[Detection],
    spec: Spec,
    *,
    model: str = "pinhole",
    names: Sequence[str] | None = None,
    progress: Progress | None = None,
) -> CameraCalibration:
    """Calibrate a camera from views of a board, which may be partial. The board's true shape is measured too.

    Args:
        detections: One for each image or frame of a video. Empty ones are skipped, and of many,
            well-spread and still ones are chosen.
        spec: The board.
        model: "pinhole" (5 distortion coefficients), "rational" (8) or "fisheye" (4).
        names: What messages call the views.
        progress: Called with (steps done, steps in all). It may raise an exception to cancel.

    Raises `InputError` if the views are too few, all parallel, or of mixed sizes.
    """
    check_model(model)
    require_printed(spec)
    given, progress = list(detections), rising(progress)
    roster = Roster.of(len(given), names, "view")
    size = choose_views(given, roster)
    views = {index: Corners.of(given[index], spec) for index in roster.used}
    try:
        result = _calibrate(
            Examiner(views, roster, spec, size, model, part(progress, 0, 0.7)), given, progress
        )
    except InputError:
        require_perspective(list(views.values()), size)
        raise
    if result.verdict.grade != "good":
        require_perspective(list(views.values()), size)
    progress(1, 1)
    return result


def _calibrate(examiner: Examiner, given: Sequence[Detection], progress: Progress) -> CameraCalibration:
    found, roster = examiner.examine(), examiner.roster
    fit = without_strays(found.fit, roster, _CAUSES, part(progress, 0.7, 0.8))
    fit = true_to_scale(stiff_unless_flexing(fit, part(progress, 0.8, 0.85)), part(progress, 0.85, 0.9))
    review = Review(fit, roster, part(progress, 0.9, 1), [found.misfit_px])
    lens = review.lens(0, "camera")
    return CameraCalibration(
        verdict=review.verdict([lens], found.findings),
        coverage={"camera": lens.coverage},
        **review.of_camera(0, turned_upright(given, found.turned)),
    )
