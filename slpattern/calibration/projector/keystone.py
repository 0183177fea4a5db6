"""Telling that the projector's keystone correction was on.

The correction is a homography of the frame. A lens model takes all of it up, as another lens in another pose,
but for a shear. No real lens has one, so a shear that explains the residuals shows the correction.
"""

from __future__ import annotations

from dataclasses import replace
from functools import partial

import numpy as np

from slpattern.calibration.adjustment.problem import (
    Block,
    Layout,
    Prediction,
    Predictor,
    Problem,
    Sighting,
    carry,
)
from slpattern.calibration.adjustment.solver import BundleFit, adjust
from slpattern.calibration.corners import CornerKind
from slpattern.calibration.diagnosis.residuals import residual_parts
from slpattern.calibration.diagnosis.verdict import FAIR, POOR, Remark
from slpattern.calibration.fitting import EXPLAINED, scene_of
from slpattern.calibration.model.scene import PROJECTOR, Estimate, Scene
from slpattern.geometry.findings import Finding
from slpattern.progress import Progress

_SHEAR = "frame shear"  # in pixels at the top and the bottom of the frame
_LIT = (CornerKind.ON_PRINT, CornerKind.BESIDE_PRINT)
_HARMLESS_PX, _RUINOUS_PX = 0.3, 1.5  # of shear; a pixel is some millimetres of depth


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
    """Of a first fit of a rig, whose board has not yet learned to flex in place of the shear."""
    scene = _Sheared(scene_of(fit))
    state = carry(fit.state, fit.problem.model, scene)
    sheared = adjust(Problem(scene, fit.problem.sightings), state, progress, learning=False, rough=True)
    shear_px = abs(float(sheared.shared(_SHEAR)[0]))
    before_px, after_px = (residual_parts(each, _LIT).smooth_px for each in (fit, sheared))
    if shear_px < _HARMLESS_PX or after_px > EXPLAINED * before_px:
        return ()
    text = (
        f"The projected picture is sheared by {shear_px:.1f} px, so keystone or corner correction is on. "
        "Switch it off, in the projector and in the display's settings, and take the poses again."
    )
    return (
        Remark(
            POOR if shear_px > _RUINOUS_PX else FAIR,
            Finding("keystone_on", text, shear_px=shear_px),
            explains=True,
        ),
    )
