"""Telling that the projector's keystone correction was on.

The correction is a homography of the frame. A lens model takes all of it up, as another lens in another pose,
but for a shear. No real lens has one, so a shear that explains the residuals shows the correction.
"""

from __future__ import annotations

from dataclasses import replace
from functools import partial

import numpy as np

from slpattern.calibration.adjustment.problem import Block, Layout, Prediction, Predictor, Sighting
from slpattern.calibration.adjustment.solver import BundleFit
from slpattern.calibration.corners import CornerKind
from slpattern.calibration.diagnosis.residuals import residual_parts
from slpattern.calibration.diagnosis.verdict import POOR, Remark
from slpattern.calibration.fitting import EXPLAINED, refit, scene_of
from slpattern.calibration.model.scene import PROJECTOR, Estimate, Scene
from slpattern.geometry.findings import Finding
from slpattern.progress import Progress

_SHEAR = "shear"  # in pixels at the top and the bottom of the frame
_LIT = (CornerKind.ON_PRINT, CornerKind.BESIDE_PRINT)
_LEAST_SMOOTH_PX = 0.03
_LEAST_SHEAR_PX = 0.3


class _Sheared(Scene):
    def __init__(self, like: Scene) -> None:
        super().__init__([like.lenses[0]], like.board, projector=like.lenses[PROJECTOR], known=like.known)
        self.shared = Layout(Block(_SHEAR, 1), *self.shared.blocks)

    def at(self, shared: np.ndarray) -> Predictor:  # type: ignore[override]
        return partial(self._predict, super().at(shared), float(shared[0]))

    def _predict(
        self, estimate: Estimate, shear_px: float, own: np.ndarray, sighting: Sighting
    ) -> Prediction:
        """A shear shifts each row, as a change of cx would shift all."""
        if sighting.kind == CornerKind.PRINTED:
            return estimate(own, sighting)
        corners = sighting.corners
        rows = 2 * corners.sources[:, 1] / self.lenses[PROJECTOR].size[1] - 1
        sources = corners.sources - np.outer(rows, (shear_px, 0))
        seen = estimate(own, sighting._replace(corners=replace(corners, sources=sources)))
        by_cx = seen.by_shared[..., seen.columns == self.columns(PROJECTOR)[2]]
        by_shared = np.dstack([seen.by_shared, by_cx * rows[:, None, None]])
        return seen._replace(by_shared=by_shared, columns=np.append(seen.columns, 0))


def on_keystone(fit: BundleFit, progress: Progress) -> tuple[Remark, ...]:
    """Of the fit of a rig."""
    residuals = residual_parts(fit, _LIT)
    if residuals.smooth_px < max(residuals.noise_px / 2, _LEAST_SMOOTH_PX):
        return ()
    sheared = refit(fit, _Sheared(scene_of(fit)), progress, rough=True)
    shear_px = abs(float(sheared.shared(_SHEAR)[0]))
    if (
        shear_px < _LEAST_SHEAR_PX
        or residual_parts(sheared, _LIT).smooth_px > EXPLAINED * residuals.smooth_px
    ):
        return ()
    text = (
        f"The projected picture is sheared by {shear_px:.1f} px, so keystone or corner correction is on. Switch "
        "it off, in the projector and in the display's settings, and take the poses again."
    )
    return (Remark(POOR, Finding("keystone_on", text, shear_px=shear_px), explains=True),)
