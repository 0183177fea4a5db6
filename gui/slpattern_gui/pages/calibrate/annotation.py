"""What the Calibrate page draws on the photograph in view, and says below it."""

from __future__ import annotations

from functools import partial

import numpy as np

from slpattern_gui.pages.calibrate.assistant import Assistant
from slpattern_gui.pages.calibrate.collection import Collection
from slpattern_gui.pages.calibrate.work import View
from slpattern_gui.pages.camera_page import caption_of
from slpattern_gui.shots import Shot
from slpattern_gui.views.image_view import ImageView
from slpattern_gui.views.overlays import HOTTEST, draw_guide, draw_residuals
from slpattern_gui.widgets.layouts import Captioned
from slpattern_gui.wording import counted, sentence


def annotate(
    picture: ImageView, captioned: Captioned, shot: Shot | None, collection: Collection, assistant: Assistant
) -> None:
    """The next pose on the live view; on a collected view its residuals, or why it is not used."""
    text, kind = caption_of(shot)
    picture.show_overlay(None)
    if isinstance(shot, View):
        if fit := collection.fit_of(shot):
            unit_px, size = max(fit.rms_px, 1e-9), shot.detections[0].image_size
            points, errors = fit.image_points, fit.residuals_px / unit_px
            if not np.array_equal(fit.found.image_points, shot.detections[0].image_points):
                points, errors = np.subtract(size, 1) - points, -errors  # the fit has turned it upright
            draw = partial(draw_residuals, size=size, points=points, errors=errors, inliers=fit.inliers)
            picture.show_overlay(draw, corners=False)
            text, kind = (
                f"{shot.short_name}: error {fit.rms_px:.3f} px, "
                f"and {fit.held_out_px:.3f} px when held out. Strokes "
                f"are the residuals, magnified; red is {HOTTEST * unit_px:.2g} px."
                + f" Pink: {counted(fit.outliers, 'outlier')}."
                * bool(fit.outliers),
                "",
            )
        elif not shot.error and (why := collection.why_unused().get(shot)):
            text, kind = sentence(f"{shot.short_name} is not used: {why}"), "warning"
    elif shot:
        if assistant.pose:
            picture.show_overlay(partial(draw_guide, lines=assistant.pose.lines_px))
        text = f"{assistant.advice()}\n{text}".strip()
    captioned.say(text, kind)
