"""Calibrating a camera from views of a board."""

from __future__ import annotations

from collections.abc import Iterable, Sequence

from slpattern.calibration.diagnosis.examination import Examiner
from slpattern.calibration.diagnosis.refusals import require_perspective
from slpattern.calibration.fitting import stiff_unless_flexing, true_to_scale
from slpattern.calibration.inputs import AnyBoard, AnyView, GivenBoard
from slpattern.calibration.lens_choice import check_model
from slpattern.calibration.results import CameraCalibration
from slpattern.calibration.review import Review, without_outlying_views
from slpattern.calibration.selection import Selection, choose_views
from slpattern.calibration.stretch import with_likely_stretch
from slpattern.compute.blas import one_blas_thread
from slpattern.errors import InputError
from slpattern.progress import Progress, part, rising

_CAUSES = "The board may have been bent or moving, or the lens was touched."


@one_blas_thread
def calibrate_camera(
    detections: Iterable[AnyView],
    spec: AnyBoard,
    *,
    model: str = "pinhole",
    names: Sequence[str] | None = None,
    progress: Progress | None = None,
) -> CameraCalibration:
    """Calibrate a camera from views of a board, which may be partial. The board's true shape is measured too.

    Args:
        detections: A `Detection` or `Observations` for each image or frame of a video. Empty ones are
            skipped, and of many, well-spread and still ones are chosen.
        spec: The board: a `Spec` for detections, or a `Target` for observations.
        model: "pinhole" (5 distortion coefficients), "rational" (8), "fisheye" (4), or "auto" for the one
            that the views ask for.
        names: What messages call the views.
        progress: Called with (steps done, steps in all). It may raise an exception to cancel.

    Raises `InputError` if the views are too few, all parallel, or of mixed sizes.
    """
    check_model(model)
    board = GivenBoard(spec)
    views = [board.corners(view) for view in detections]
    selection = Selection.of(len(views), names, "view")
    progress = rising(progress)
    with selection.explaining():
        choose_views(views, selection)
        chosen = [views[index] for index in selection.used]
        try:
            result = _calibrate(
                Examiner(views, selection, board.target, model, part(progress, 0, 0.7)), board, progress
            )
        except InputError:
            require_perspective(chosen)
            raise
        if result.verdict.grade != "good":
            require_perspective(chosen)
    progress(1, 1)
    return result


def _calibrate(examiner: Examiner, board: GivenBoard, progress: Progress) -> CameraCalibration:
    examined = examiner.examine()
    fit = without_outlying_views(examined.fit, examiner.selection, _CAUSES, part(progress, 0.7, 0.8))
    fit = stiff_unless_flexing(fit, part(progress, 0.8, 0.85))
    fit = true_to_scale(fit, part(progress, 0.85, 0.9))
    fit = with_likely_stretch(fit, part(progress, 0.9, 0.92))
    review = Review(fit, examiner.selection, board, part(progress, 0.9, 1), [examined.misfit_px])
    lens = review.lens(0, "camera")
    verdict = review.verdict([lens], examined.remarks)
    return CameraCalibration(verdict=verdict, coverage={"camera": lens.coverage}, **review.of_camera(0))
