"""Fit one camera, find what its residuals still hold, and repair that or name it."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace

import numpy as np

from slpattern.calibration import projection
from slpattern.calibration.adjustment.problem import Problem, carry
from slpattern.calibration.adjustment.solver import Fit, evidence_at
from slpattern.calibration.adjustment.uncertainty import assess
from slpattern.calibration.diagnosis import changes, refusals
from slpattern.calibration.diagnosis.changes import Change
from slpattern.calibration.diagnosis.texture import Texture, texture
from slpattern.calibration.diagnosis.verdict import FAIR, GOOD, PROJECTION_PX, Finding, level_of
from slpattern.calibration.fitting import EXPLAINED, SURE, fit_camera, normals, refit, scene_of, setting
from slpattern.calibration.model.drift import SHIFT, SHUTTER, Drift
from slpattern.calibration.model.scene import lens_blocks
from slpattern.calibration.selection import LEAST_VIEWS, Roster
from slpattern.decode.corners import Corners
from slpattern.errors import InputError
from slpattern.geometry.camera import COEFFICIENTS
from slpattern.geometry.residuals import image_scale
from slpattern.pattern.spec import Spec
from slpattern.progress import Progress, part

_HARMLESS_PX = 0.06  # in an image of the usual size: less than this, and than the noise, is no fault
_RUINOUS_PX = 3.0
_STRAY_SHARE = 0.25  # of the views: more that differ are no accidents
_LEAST_STILL, _MOST_SIFTINGS = 4, 3


@dataclass(frozen=True, eq=False)
class Examination:
    """A fit of the views `roster.used`, and what is wrong with it."""

    fit: Fit
    findings: tuple[Finding, ...] = ()
    misfit_px: float = 0.0
    """How far the lens leaves its model."""
    turned: frozenset[int] = frozenset()
    """The views that were upside down, and are upright in the fit."""


@dataclass(frozen=True, eq=False)
class _Symptoms:
    plain: Fit
    left: Texture
    least_px: float
    drift: Fit | None = None
    """With all that should not happen, if the residuals ask for any of it."""
    changes: list[Change] = field(default_factory=list)
    """If they explain the residuals."""
    misfit_px: float = 0.0

    @property
    def loud(self) -> bool:
        return self.left.smooth_px > max(self.left.noise_px, self.left.stated_px)


@dataclass
class Examiner:
    """`views` are by their index in the roster, which learns of those that are left out."""

    views: dict[int, Corners]
    roster: Roster
    spec: Spec
    size: tuple[int, int]
    model: str
    progress: Progress

    def examine(self) -> Examination:
        views = [self.views[index] for index in self.roster.used]
        if split := refusals.halves(views, self.size):
            self._require_one_camera(views, *split)
        symptoms = self._symptoms(views, part(self.progress, 0, 0.7))
        refusals.require_tilts(normals(symptoms.plain))
        if symptoms.misfit_px > symptoms.least_px or (symptoms.loud and not symptoms.changes):
            return self._wrong_lens(symptoms)
        unrepaired = Examination(symptoms.plain, misfit_px=symptoms.misfit_px)
        return (
            (self._repair(symptoms) or self._name(symptoms) or unrepaired) if symptoms.changes else unrepaired
        )

    def _fit(self, views: Sequence[Corners], progress: Progress, model: str = "") -> Fit:
        return fit_camera(views, self.spec, self.size, model or self.model, progress)

    def _require_one_camera(self, views: Sequence[Corners], axis: int, fuller: np.ndarray) -> None:
        """Cut out of the image, the half is fitted from a principal point in its own middle."""
        chosen = [view for view, inside in zip(views, fuller, strict=True) if inside]
        if len(chosen) < LEAST_VIEWS:
            return
        size, start = list(self.size), np.zeros(2)
        size[axis] //= 2
        start[axis] = size[axis] * (chosen[0].pixels[0, axis] > size[axis] - 1 / 2)
        cut = [replace(view, pixels=view.pixels - start) for view in chosen]
        fit = fit_camera(cut, self.spec, (size[0], size[1]), self.model, part(self.progress, 0, 0))
        lens = setting(fit).lenses[0]
        if self._projection_px(fit) < _RUINOUS_PX * image_scale(self.size):
            matrix = lens.matrix + np.pad(start[:, None], ((0, 1), (2, 0)))
            refusals.require_one_camera(replace(lens, size=self.size, matrix=matrix), axis)

    def _symptoms(self, views: Sequence[Corners], progress: Progress) -> _Symptoms:
        plain = self._fit(views, part(progress, 0, 0.7))
        scene, left = scene_of(plain), texture(plain)
        least_px = max(_HARMLESS_PX * image_scale(self.size), min(left.stated_px, 2 * left.noise_px))
        symptoms, model = _Symptoms(plain, left, least_px), Drift(scene, warp=True)
        asked = evidence_at(Problem(model, plain.problem.sightings), carry(plain.state, scene, model), plain)
        if all(each.log_odds < SURE for name, each in asked.items() if name not in plain.evidence):
            return symptoms
        drift = refit(plain, model, part(progress, 0.7, 1))
        pixels = projection.sample(np.vstack([view.pixels for view in views]))
        misfit_px = projection.beyond_model_px(
            setting(drift).lenses[0], pixels, model.warp(drift.state.shared, pixels)
        )
        rest_px = texture(drift).smooth_px
        explains, misfit_px = rest_px <= EXPLAINED * left.smooth_px, misfit_px * (misfit_px > rest_px)
        return replace(
            symptoms, drift=drift, changes=changes.changes(drift, least_px) * explains, misfit_px=misfit_px
        )

    def _wrong_lens(self, symptoms: _Symptoms) -> Examination:
        """Try the other models. Residuals that none of them explains are left to the verdict."""
        plain, views = symptoms.plain, [sighting.corners for sighting in symptoms.plain.problem.sightings]
        others = {}
        for model in sorted(COEFFICIENTS.keys() - {self.model}, key=COEFFICIENTS.__getitem__):
            with suppress(InputError):
                others[model] = self._fit(views, part(self.progress, 0.7, 1), model)
        smooth = {
            model: max(texture(fit).smooth_px, texture(fit).noise_px / 2) for model, fit in others.items()
        }
        better = [model for model in smooth if smooth[model] <= min(smooth.values()) / EXPLAINED**0.5]
        harm_px, remedy = (
            symptoms.misfit_px,
            "Nor can the others. Use only the middle of the image, or a plainer lens.",
        )
        if better and texture(others[better[0]]).smooth_px <= EXPLAINED * symptoms.left.smooth_px:
            pixels = projection.sample(np.vstack([view.pixels for view in views]))
            lenses = (setting(fit).lenses[0] for fit in (plain, others[better[0]]))
            harm_px = max(harm_px, projection.difference_px(next(lenses), next(lenses), pixels))
            remedy = f"The {better[0]} model can: calibrate again with that (--model {better[0]})."
        if harm_px <= symptoms.least_px:
            return Examination(plain, misfit_px=harm_px)
        text = f"The {self.model} model cannot follow this lens, and is {harm_px:.2f} px off. {remedy}"
        return Examination(plain, (Finding(self._level(harm_px), text, explains=True),), harm_px)

    def _repair(self, symptoms: _Symptoms) -> Examination | None:
        """Each remedy is tried, and taken if the change is then gone."""
        drift, found, used = symptoms.drift, symptoms.changes, np.array(self.roster.used)
        assert drift
        if found[0].block == SHIFT and (turned := self._turn(changes.upside_down(drift))):
            return turned
        if found[0].block == SHUTTER:
            return self._still(symptoms) if symptoms.loud else None
        steady = changes.steady(drift, found, symptoms.least_px)
        if symptoms.loud and _are_strays(~steady):
            return self._without_strays(steady)
        for larger in changes.two_groups(drift, found):
            if _are_strays(~larger):
                return self._without_strays(larger)
            others = [self.views[index] for index in used[~larger]]
            if len(others) >= _LEAST_STILL and not self._cured(others):
                return None
            advice = (
                "The photographs come from two cameras, or from one at two settings of its lens. "
                "This calibration is not for {}, which are left out. "
                "Calibrate each camera from a folder of its own."
            )
            return self._keep(
                larger, "it is from another camera, or another setting of the lens", advice, FAIR
            )
        return None

    def _still(self, symptoms: _Symptoms) -> Examination | None:
        """Keep the views that agree, again and again: slow ones stand out only once the
        fast ones are gone.
        """
        kept = np.array(self.roster.used)
        for _ in range(_MOST_SIFTINGS):
            if not (symptoms.drift and symptoms.changes):
                break
            steady = changes.steady(symptoms.drift, symptoms.changes, symptoms.least_px)
            if steady.all():
                steady[np.argmax(changes.motion_px(symptoms.drift))] = False
            if len(kept := kept[steady]) < _LEAST_STILL:
                return None
            symptoms = self._symptoms([self.views[index] for index in kept], part(self.progress, 0.7, 1))
        advice = "Views that were taken in motion are left out: {}. A rolling shutter shears them."
        return self._without(
            np.isin(self.roster.used, kept), _clean(symptoms), "it was taken in motion", advice
        )

    def _turn(self, turned: np.ndarray) -> Examination | None:
        """Among noisy corners, a view may show its side only once the others are upright."""
        last, used = np.subtract(self.size, 1), self.roster.used
        for _ in range(_MOST_SIFTINGS):
            if not (indices := np.array(used)[turned].tolist()):
                break
            views = [self.views[index] for index in used]
            views = [
                replace(v, pixels=last - v.pixels) if t else v for v, t in zip(views, turned, strict=True)
            ]
            if not (symptoms := self._tried(views)):
                break
            if cured := _clean(symptoms):
                text = (
                    f"Some images were saved upside down, and are turned back: {self.roster.listed(indices)}."
                )
                return replace(cured, findings=(Finding(GOOD, text),), turned=frozenset(indices))
            if symptoms.loud or not symptoms.drift:
                break
            turned[changes.least_upright(symptoms.drift)] ^= True
        return None

    def _without_strays(self, kept: np.ndarray) -> Examination | None:
        advice = "Take again: {}. The lens was set differently, or the camera was another."
        return self._keep(kept, "its lens differs from that of the other views", advice)

    def _keep(self, kept: np.ndarray, why: str, advice: str, level: int = GOOD) -> Examination | None:
        views = [self.views[index] for index in np.array(self.roster.used)[kept]]
        return (
            self._without(kept, self._cured(views), why, advice, level) if len(views) >= LEAST_VIEWS else None
        )

    def _without(
        self, kept: np.ndarray, cured: Examination | None, why: str, advice: str, level: int = GOOD
    ) -> Examination | None:
        if not cured:
            return None
        others = np.array(self.roster.used)[~kept].tolist()
        self.roster.left_out |= dict.fromkeys(others, why)
        return replace(cured, findings=(Finding(level, advice.format(self.roster.listed(others))),))

    def _cured(self, views: Sequence[Corners]) -> Examination | None:
        symptoms = self._tried(views)
        return _clean(symptoms) if symptoms else None

    def _tried(self, views: Sequence[Corners]) -> _Symptoms | None:
        with suppress(InputError):
            return self._symptoms(views, part(self.progress, 0.7, 1))
        return None

    def _name(self, symptoms: _Symptoms) -> Examination | None:
        """Real lenses always show a faint change.

        It counts if it is louder than the noise, or spoils the result.
        """
        drift = symptoms.drift
        assert drift
        if not symptoms.loud and self._projection_px(symptoms.plain) < PROJECTION_PX[0] * image_scale(
            self.size
        ):
            return None
        named = (
            Finding(self._level(c.size_px), changes.describe(c, drift), explains=True)
            for c in symptoms.changes
        )
        return Examination(
            refit(drift, Drift(scene_of(drift), warp=False), part(self.progress, 0.9, 1)), tuple(named)
        )

    def _projection_px(self, fit: Fit) -> float:
        covariances = assess(fit).of(fit.problem.model.shared.columns(*lens_blocks(0)))
        pixels = projection.sample(np.vstack([sighting.corners.pixels for sighting in fit.problem.sightings]))
        return projection.LensUncertainty(setting(fit).lenses[0], covariances, pixels).percentile_px()

    def _level(self, size_px: float) -> int:
        return level_of(size_px / image_scale(self.size), (0, _RUINOUS_PX))


def _are_strays(odd: np.ndarray) -> bool:
    return bool(0 < odd.mean() <= _STRAY_SHARE and odd.sum() < LEAST_VIEWS)


def _clean(symptoms: _Symptoms) -> Examination | None:
    if symptoms.changes or symptoms.loud or refusals.are_parallel(normals(symptoms.plain)):
        return None
    return Examination(symptoms.plain, misfit_px=symptoms.misfit_px)
