"""A lens that the caller gave is kept as it is, but the views test it."""

from __future__ import annotations

from collections.abc import Sequence

from slpattern.calibration.checking.check import check_calibration
from slpattern.calibration.corners import Corners
from slpattern.calibration.diagnosis.verdict import FAIR, GRADES, Remark
from slpattern.geometry.camera import Camera
from slpattern.geometry.findings import Finding
from slpattern.geometry.target import Observations, Target
from slpattern.progress import Progress


def on_given_lens(
    lens: Camera, views: Sequence[Corners], target: Target, progress: Progress
) -> tuple[Remark, ...]:
    """Nothing if the lens holds, or if the views are too weak to tell."""
    seen = [Observations(view.ids, view.pixels, view.image_size, view.sigma) for view in views]
    check = check_calibration(lens, seen, target, progress=progress)
    if check.holds is not False:
        return ()
    text = (
        f"The lens that was given does not fit these views, and is {check.difference_px:.2g} px off. It may "
        "be another camera's, or from before the zoom or the focus changed. Calibrate without it."
    )
    finding = Finding("given_lens_wrong", text, difference_px=check.difference_px)
    return (Remark(max(GRADES.index(check.verdict.grade), FAIR), finding, explains=True),)
