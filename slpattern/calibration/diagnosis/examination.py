"""Fit one camera, find what its residuals still hold, and repair that or name it."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from slpattern.calibration import projection
from slpattern.calibration.adjustment.problem import Problem, carry
from slpattern.calibration.adjustment.solver import BundleFit, evidence_at
from slpattern.calibration.adjustment.uncertainty import assess
from slpattern.calibration.corners import Corners
from slpattern.calibration.diagnosis import changes, refusals
from slpattern.calibration.diagnosis.changes import Change
from slpattern.calibration.diagnosis.residuals import ResidualParts, residual_parts
from slpattern.calibration.diagnosis.verdict import FAIR, GOOD, PROJECTION_PX, Remark, level_of
from slpattern.calibration.fitting import (
    EXPLAINED,
    SURE,
    estimate,
    fit_camera,
    flexes,
    median_px,
    normals,
    refit,
    scene_of,
)
from slpattern.calibration.lens_choice import AUTO, best_fit
from slpattern.calibration.model.board import BoardModel
from slpattern.calibration.model.drift import SHIFT, SHUTTER, Drift
from slpattern.calibration.model.scene import lens_blocks
from slpattern.calibration.selection import LEAST_VIEWS, Selection, turned_upright
from slpattern.calibration.symmetry import settled_turns
from slpattern.errors import InputError
from slpattern.geometry.camera import model_of
from slpattern.geometry.findings import Finding
from slpattern.geometry.lenses import LENS_MODELS, PINHOLE
from slpattern.geometry.residuals import image_scale
from slpattern.geometry.target import Target
from slpattern.progress import Progress, part

_HARMLESS_PX = 0.06  # in an image of the usual size: less than this, and than the noise, is no fault
_USUAL_MISFIT_PX = 0.15  # real lenses leave every model by about so much; it counts in the uncertainty
_BENDING = 0.6  # of the residuals: a shutter that leaves more may only be standing in for a board's flex
_ROUGH_SIGMAS = 3.0  # so may any change, if the corners then still scatter by so many of their sigmas
_CURED = 1 / 3  # of the lens's uncertainty: chance leaves more
_RUINOUS_PX = 3.0
_ACCIDENT_SHARE = 0.25  # of the views: more that differ are no accidents
_LEAST_STILL = 4  # views: fewer cannot show that they agree
_MOST_ROUNDS = 3


class _Cause(NamedTuple):
    """Of leaving views out: its code, the reason of each view, and the advice, which names them."""

    code: str
    why: str
    advice: str
    level: int = GOOD


_OTHER_LENS = _Cause(
    "other_lens",
    "its lens differs from that of the other views",
    "Take again: {}. The lens was set differently, or the camera was another.",
)
_TWO_CAMERAS = _Cause(
    "two_cameras",
    "it is from another camera, or another setting of the lens",
    "The photographs come from two cameras, or from one at two settings of its lens. This calibration is not "
    "for {}, which are left out. Calibrate each camera from a folder of its own.",
    FAIR,
)
_IN_MOTION = _Cause(
    "in_motion",
    "it was taken in motion",
    "Views that were taken in motion are left out: {}. A rolling shutter shears them.",
)


@dataclass(frozen=True, eq=False)
class Examination:
    """A fit of the views `selection.used`, and what is wrong with it."""

    fit: BundleFit
    remarks: tuple[Remark, ...] = ()
    misfit_px: float = 0.0
    """How far the lens leaves its model."""
    turned: frozenset[int] = frozenset()
    """The views that were upside down, and are upright in the fit."""


@dataclass(frozen=True, eq=False)
class _Symptoms:
    plain: BundleFit
    residuals: ResidualParts
    least_px: float
    drift: BundleFit | None = None
    """With all that should not happen, if the residuals ask for any of it."""
    changes: list[Change] = field(default_factory=list)
    """If they explain the residuals."""
    misfit_px: float = 0.0

    @property
    def systematic(self) -> bool:
        """Whether the residuals hold more than noise."""
        return self.residuals.smooth_px > max(self.residuals.noise_px, self.residuals.stated_px)


class Examiner:
    """Of all the `views` that were given, it fits those that `selection` uses, and may leave out more."""

    def __init__(
        self, views: Sequence[Corners], selection: Selection, target: Target, model: str, progress: Progress
    ) -> None:
        self.selection = selection
        self._views = list(views)
        self._target = target
        self._automatic = model == AUTO
        self._model = PINHOLE if self._automatic else LENS_MODELS[model]
        self._size = views[selection.used[0]].image_size
        self._progress = progress
        self._later = part(progress, 0.7, 1)

    def examine(self) -> Examination:
        views = self._chosen(self.selection.used)
        if split := refusals.halves(views):
            self._require_one_camera(views, *split)
        symptoms = self._symptoms(
            self._numbered_alike(self._first_fit(views)), part(self._progress, 0.5, 0.7)
        )
        refusals.require_tilts(normals(symptoms.plain))
        treated = None
        if symptoms.misfit_px > symptoms.least_px or (symptoms.systematic and not symptoms.changes):
            treated = self._wrong_lens(symptoms)
        if symptoms.changes and not treated:
            treated = self._repair(symptoms) or self._name(symptoms)
        if symptoms.drift and not (symptoms.changes or treated):
            treated = self._turn_faint(symptoms.plain)
        return treated or Examination(symptoms.plain, misfit_px=symptoms.misfit_px)

    def _chosen(self, indices: Iterable[int]) -> list[Corners]:
        return [self._views[index] for index in indices]

    def _first_fit(self, views: Sequence[Corners]) -> BundleFit:
        progress = part(self._progress, 0, 0.5)
        if not self._automatic:
            return fit_camera(views, self._target, self._model, progress)
        fit = best_fit(views, self._target, progress)
        self._model = model_of(estimate(fit).lenses[0])
        return fit

    def _numbered_alike(self, fit: BundleFit) -> BundleFit:
        renumbered = settled_turns(fit, self._target)
        if not renumbered:
            return fit
        used = self.selection.used
        for place, view in renumbered.items():
            self._views[used[place]] = view
        return fit_camera(self._chosen(used), self._target, self._model, part(self._progress, 0.5, 0.5))

    def _require_one_camera(self, views: Sequence[Corners], axis: int, fuller: np.ndarray) -> None:
        """Cut out of the image, the half is fitted from a principal point in its own middle."""
        chosen = [view for view, inside in zip(views, fuller, strict=True) if inside]
        if len(chosen) < LEAST_VIEWS:
            return
        width, height = self._size
        half = (width, height // 2) if axis else (width // 2, height)
        start = np.zeros(2)
        if chosen[0].pixels[0, axis] > half[axis] - 1 / 2:
            start[axis] = half[axis]
        cut = [replace(view, pixels=view.pixels - start, image_size=half) for view in chosen]
        fit = fit_camera(cut, self._target, self._model, part(self._progress, 0, 0))
        lens = estimate(fit).lenses[0]
        if self._projection_px(fit) < _RUINOUS_PX * image_scale(self._size):
            matrix = lens.matrix + np.pad(start[:, None], ((0, 1), (2, 0)))
            refusals.require_one_camera(replace(lens, size=self._size, matrix=matrix), axis)

    def _symptoms(self, plain: BundleFit, progress: Progress) -> _Symptoms:
        scene = scene_of(plain)
        residuals = residual_parts(plain)
        least_px = max(
            _HARMLESS_PX * image_scale(self._size), min(residuals.stated_px, 2 * residuals.noise_px)
        )
        symptoms = _Symptoms(plain, residuals, least_px)
        model = Drift(scene, warp=True)
        asked = evidence_at(Problem(model, plain.problem.sightings), carry(plain.state, scene, model), plain)
        if all(each.log_odds < SURE for name, each in asked.items() if name not in plain.evidence):
            return symptoms
        drift = refit(plain, model, progress)
        pixels = _sampled_pixels(plain)
        warp = model.warp(drift.state.shared, pixels)
        misfit_px = projection.beyond_model_px(estimate(drift).lenses[0], pixels, warp)
        unexplained_px = residual_parts(drift).smooth_px
        explained = unexplained_px <= EXPLAINED * residuals.smooth_px
        found = changes.changes(drift, least_px) if explained else []
        if flexes(plain) and median_px(drift) > _BENDING * median_px(plain):
            rough = residuals.noise_px > _ROUGH_SIGMAS * residuals.stated_px
            found = [] if rough else [change for change in found if change.block != SHUTTER]
        return replace(
            symptoms,
            drift=drift,
            changes=found,
            misfit_px=misfit_px if misfit_px > unexplained_px else 0.0,
        )

    def _wrong_lens(self, symptoms: _Symptoms) -> Examination | None:
        """Try the other models. Residuals that none of them explains are left to the verdict."""
        plain = symptoms.plain
        harm_px = symptoms.misfit_px
        remedy = "Nor can the others. Use only the middle of the image, or a plainer lens."
        better = None
        if not self._automatic and (other := self._better_fit(symptoms)):
            lens = estimate(other).lenses[0]
            harm_px = max(
                harm_px, projection.difference_px(estimate(plain).lenses[0], lens, _sampled_pixels(plain))
            )
            better = lens.model
            remedy = f"The {better} model can: calibrate again with that."
        if harm_px <= max(symptoms.least_px, 0 if better else _USUAL_MISFIT_PX * image_scale(self._size)):
            return None
        text = f"The {self._model.name} model cannot follow this lens, and is {harm_px:.2f} px off. {remedy}"
        finding = Finding("wrong_lens_model", text, model=self._model.name, better=better, misfit_px=harm_px)
        return Examination(plain, (Remark(self._level(harm_px), finding, explains=True),), harm_px)

    def _better_fit(self, symptoms: _Symptoms) -> BundleFit | None:
        """That of the model with the fewest coefficients that explains the residuals."""
        views = [sighting.corners for sighting in symptoms.plain.problem.sightings]
        fits = []
        for model in sorted({*LENS_MODELS.values()} - {self._model}, key=lambda each: each.count):
            with suppress(InputError):
                fits.append(fit_camera(views, self._target, model, self._later))
        parts = [residual_parts(fit) for fit in fits]
        smooth = [max(each.smooth_px, each.noise_px / 2) for each in parts]
        for fit, each, smooth_px in zip(fits, parts, smooth, strict=True):
            if smooth_px <= min(smooth) / EXPLAINED**0.5:
                return fit if each.smooth_px <= EXPLAINED * symptoms.residuals.smooth_px else None
        return None

    def _repair(self, symptoms: _Symptoms) -> Examination | None:
        """Each remedy is tried, and taken if the change is then gone."""
        drift, found = symptoms.drift, symptoms.changes
        assert drift
        may_shift = found[0].block == SHIFT or drift.evidence[SHIFT].log_odds > 0
        if may_shift and (turned := self._turn(changes.upside_down(drift))):
            return turned
        if found[0].block == SHUTTER:
            return self._still(symptoms) if symptoms.systematic else None
        steady = changes.steady(drift, found, symptoms.least_px)
        if symptoms.systematic and _are_accidents(~steady):
            return self._keep(steady, _OTHER_LENS)
        for larger in changes.two_groups(drift, found):
            if _are_accidents(~larger):
                return self._keep(larger, _OTHER_LENS)
            others = self._chosen(np.array(self.selection.used)[~larger])
            if len(others) >= _LEAST_STILL and not _clean(self._tried(others)):
                return None
            return self._keep(larger, _TWO_CAMERAS)
        return None

    def _still(self, first: _Symptoms) -> Examination | None:
        """Keep the views that agree, in rounds: slow ones stand out only once the fast ones are gone."""
        kept = np.array(self.selection.used)
        symptoms: _Symptoms | None = first
        for _ in range(_MOST_ROUNDS):
            if not (symptoms and symptoms.drift and symptoms.changes):
                break
            steady = changes.steady(symptoms.drift, symptoms.changes, symptoms.least_px)
            if steady.all():
                steady[np.argmax(changes.motion_px(symptoms.drift))] = False
            kept = kept[steady]
            if len(kept) < _LEAST_STILL:
                return None
            symptoms = self._tried(self._chosen(kept))
        return self._without(np.isin(self.selection.used, kept), _clean(symptoms), _IN_MOTION)

    def _turn(self, turned: np.ndarray) -> Examination | None:
        """Among noisy corners, a view may show its side only once the others are upright."""
        used = self.selection.used
        for _ in range(_MOST_ROUNDS):
            if not (indices := np.array(used)[turned].tolist()):
                break
            upright = turned_upright(self._views, indices)
            symptoms = self._tried([upright[index] for index in used])
            if cured := _clean(symptoms):
                names = self.selection.listed(indices)
                text = f"Some images were saved upside down, and are turned back: {names}."
                remark = Remark(GOOD, Finding("upside_down", text, views=indices))
                return replace(cured, remarks=(remark,), turned=frozenset(indices))
            if not symptoms or symptoms.systematic or not symptoms.drift:
                break
            turned[changes.least_upright(symptoms.drift)] ^= True
        return None

    def _turn_faint(self, plain: BundleFit) -> Examination | None:
        """Among noisy corners, a misprint can stand in for views that are upside down, and spoil the lens."""
        before_px = self._projection_px(plain)
        if before_px < PROJECTION_PX[0] * image_scale(self._size):
            return None
        flat = refit(plain, scene_of(plain).with_board(BoardModel(self._target)), self._later)
        turned = self._turn(changes.faintly_upside_down(flat))
        return turned if turned and self._projection_px(turned.fit) < _CURED * before_px else None

    def _keep(self, kept: np.ndarray, cause: _Cause) -> Examination | None:
        views = self._chosen(np.array(self.selection.used)[kept])
        return self._without(kept, _clean(self._tried(views)), cause) if len(views) >= LEAST_VIEWS else None

    def _without(self, kept: np.ndarray, cured: Examination | None, cause: _Cause) -> Examination | None:
        if not cured:
            return None
        others = np.array(self.selection.used)[~kept].tolist()
        self.selection.left_out |= dict.fromkeys(others, Finding(cause.code, cause.why))
        finding = Finding(cause.code, cause.advice.format(self.selection.listed(others)), views=others)
        return replace(cured, remarks=(Remark(cause.level, finding),))

    def _tried(self, views: Sequence[Corners]) -> _Symptoms | None:
        with suppress(InputError):
            return self._symptoms(fit_camera(views, self._target, self._model, self._later), self._later)
        return None

    def _name(self, symptoms: _Symptoms) -> Examination | None:
        """Real lenses always show a faint change. It counts if it exceeds the noise, or spoils the result."""
        drift = symptoms.drift
        assert drift
        allowed_px = PROJECTION_PX[0] * image_scale(self._size)
        if not symptoms.systematic and self._projection_px(symptoms.plain) < allowed_px:
            return None
        remarks = tuple(
            Remark(self._level(change.size_px), changes.describe(change, drift), explains=True)
            for change in symptoms.changes
        )
        return Examination(refit(drift, Drift(scene_of(drift), warp=False), self._later), remarks)

    def _projection_px(self, fit: BundleFit) -> float:
        covariances = assess(fit).of(fit.problem.model.shared.columns(*lens_blocks(0)))
        lens = projection.LensUncertainty(estimate(fit).lenses[0], covariances, _sampled_pixels(fit))
        return lens.percentile_px()

    def _level(self, size_px: float) -> int:
        return level_of(size_px / image_scale(self._size), (0, _RUINOUS_PX))


def _sampled_pixels(fit: BundleFit) -> np.ndarray:
    return projection.sample(np.vstack([sighting.corners.pixels for sighting in fit.problem.sightings]))


def _are_accidents(odd: np.ndarray) -> bool:
    return bool(0 < odd.mean() <= _ACCIDENT_SHARE and odd.sum() < LEAST_VIEWS)


def _clean(symptoms: _Symptoms | None) -> Examination | None:
    if (
        not symptoms
        or symptoms.changes
        or symptoms.systematic
        or refusals.are_parallel(normals(symptoms.plain))
    ):
        return None
    return Examination(symptoms.plain, misfit_px=symptoms.misfit_px)
