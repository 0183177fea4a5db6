"""Test a rig by the corners that it has seen. docs/scanning.md describes the outcomes."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from slpattern.geometry.motion import POSE
from slpattern.geometry.residuals import excess_px, image_scale
from slpattern.geometry.rig import Rig
from slpattern.scanning.diagnosis.changes import Changes
from slpattern.scanning.diagnosis.epipolar import Blocks, Sightings
from slpattern.scanning.diagnosis.explanations import (
    MISTAKE_LOG_ODDS,
    Cause,
    Mistake,
    Priors,
    priors_of,
    square_roots,
)
from slpattern.scanning.diagnosis.posterior import Linearisation, Posterior, fitted, unmodelled_px

WORST_CALIBRATION_PX = 3.0
"""The median miss. Real calibrations of every kind stay below it."""

_SO_ROUGH_LOG_ODDS = -20.0
_MISS_SIGMAS = 3.5  # times a corner's expected error: five standard deviations across the line
_SLACK_PX = (0.04, 0.3)  # the least and the most error of a corner beyond its sigma
_LEAST_SIGMA_PX = 1e-3  # keeps the weights finite
_EXACT_PX = 0.05  # a calibration that is off by less is as good as the corners can tell
_NO_CONTEST = 12.0  # every cause costs more than this, by its odds and by the sizes that it could have had
_FITTING_SHARE = 0.2  # of the corners: if whole regions of so many fit the rig, the others are reflections
_WHOLE_SHARE = 0.9
_FAR_PX = 1e6  # the miss of a corner that has no ray
_MOST_PASSES = 4
_SPOILING_SHARE = 0.01  # of the corners that were fitted: if more turn out to be stray, the fit is repeated
_ENOUGH_SHARE = 0.7  # likewise, if they were fewer than this of those that agree with it
_SAMPLES = 64  # corners: enough to see whether a rig is near them at all
_MEDIAN_SAMPLES = 1024  # enough for a median to 4%
_LEAST_AXIS = 1e-7  # of the longest of a covariance; a shorter one is rounding
_LEAST_PROBABILITY = 1e-3
_MENDABLE = (
    Cause.NONE,
    Cause.MOVED,
    Cause.REFOCUSED,
)  # the others also move corners along their lines, unseen


@dataclass(frozen=True, eq=False)
class Diagnosis:
    """What the corners say of a rig."""

    posteriors: list[Posterior]
    """The likeliest of the likeliest cause first."""
    mistake: Mistake | None
    """If there is one, all else is about the rig with the mistake put right."""
    miss_px: float
    """The median miss, with the rig as it was given."""
    left_px: float
    """Likewise, with all that the best explanation changes."""
    on_line: np.ndarray
    """(N,) which corners lie on their epipolar lines then."""
    slack_px: float
    """Their error beyond their sigma."""
    sigma_px: float
    """Their median sigma."""

    @property
    def best(self) -> Posterior:
        return self.posteriors[0]

    @property
    def cause(self) -> Cause:
        return self.best.explanation.cause

    @property
    def changes(self) -> Changes:
        return self.best.near.priors.changes

    @cached_property
    def probabilities(self) -> np.ndarray:
        odds = np.exp([each.log_evidence - self.best.log_evidence for each in self.posteriors])
        return odds / odds.sum()

    def probability(self, cause: Cause) -> float:
        return float(self.probabilities[[each.explanation.cause == cause for each in self.posteriors]].sum())

    @property
    def is_exact(self) -> bool:
        """Whether the calibration is as good as it states, once the cause is allowed for."""
        return _is_exact(self.best)

    @cached_property
    def error_px(self) -> float:
        """The root mean square miss that the calibration's own errors give, stated or not."""
        misses = self.best.near.blocks.linearised(self.best.change)[0]
        return float(np.sqrt(np.mean(misses**2)))

    @cached_property
    def is_in_front(self) -> bool:
        return self.best.near.blocks.share_in_front(self.best.total) > 0.5

    def mended(self, *, lenses: bool = False) -> Rig:
        """The rig after the cause's change; with `lenses`, also without the calibration's own errors.

        Its covariance is what the corners leave open under any mendable cause, and never less than it had.
        """
        rig = self.changes.rig
        if self.cause == Cause.NONE and self.is_exact:
            return rig
        used = self.best.total if lenses else self.best.change
        mended = self.changes.applied(used) if used.any() else rig
        covariance = np.zeros((self.changes.lens_count + POSE,) * 2)
        for probability, each in zip(self.probabilities, self.posteriors, strict=True):
            if probability > _LEAST_PROBABILITY and each.explanation.cause in _MENDABLE:
                moment = self.changes.error_moment(used, each.total, each.covariance(), mended)
                covariance += probability * moment
        if rig.covariance is not None:
            covariance = _larger(covariance, rig.covariance)
        return replace(mended, covariance=(covariance + covariance.T) / 2)


def diagnose(corners: Sightings, rig: Rig) -> Diagnosis:
    """Weigh the explanations, on the corners that agree with the best of them. All must have rays."""
    scale = image_scale(rig.camera.size)
    given = corners.misses_px(rig)
    fitted_to, slack_px = _first_choice(corners, given, scale)
    for _ in range(_MOST_PASSES):
        chosen = corners[np.flatnonzero(fitted_to)]
        sigma_px = np.hypot(chosen.sigma, max(slack_px, _LEAST_SIGMA_PX)) / math.sqrt(2)
        mistake, posteriors = _weigh_all(chosen, sigma_px, rig)
        best = posteriors[0]
        changes = best.near.priors.changes
        if (
            not mistake
            and best.explanation.cause == Cause.NONE
            and _is_exact(best)
            and rig.covariance is None
        ):
            left = given
        else:
            left = np.nan_to_num(
                corners.through(rig, changes.rig).misses_after(changes, best.total), nan=_FAR_PX
            )
        slack_px = _slack_px(left[fitted_to], chosen.sigma)
        agreeing = abs(left) <= _allowed_px(corners.sigma, slack_px, math.inf)
        is_spoiled = np.mean(~agreeing[fitted_to]) > _SPOILING_SHARE
        if not agreeing.any() or not (is_spoiled or len(chosen) < _ENOUGH_SHARE * agreeing.sum()):
            break
        fitted_to = agreeing
    on_line = abs(left) <= _allowed_px(corners.sigma, slack_px, scale)
    miss_px, left_px = (_median(abs(each[fitted_to])) for each in (given, left))
    return Diagnosis(posteriors, mistake, miss_px, left_px, on_line, slack_px, _median(corners.sigma))


def _first_choice(corners: Sightings, misses: np.ndarray, scale: float) -> tuple[np.ndarray, float]:
    """The corners to fit first, and their slack. A change of the rig is smooth, and a stray corner is not."""
    if len(corners) < 3:
        return np.ones(len(corners), bool), 0.0
    roughness = np.pad(np.diff(misses, 2), 1, mode="edge") / math.sqrt(6)
    slack_px = _slack_px(roughness, corners.sigma)
    smooth = abs(roughness) <= _allowed_px(corners.sigma, slack_px, math.inf)
    fits = abs(misses) <= _allowed_px(corners.sigma, math.inf, scale)
    whole = np.bincount(corners.region, fits) >= _WHOLE_SHARE * np.bincount(corners.region)
    fitting = whole[corners.region] & fits & smooth
    return (fitting if fitting.mean() >= _FITTING_SHARE else smooth), slack_px


def _allowed_px(sigma: np.ndarray, slack_px: float, scale: float) -> np.ndarray:
    slack_px = min(max(slack_px, _SLACK_PX[0]), _SLACK_PX[1] * scale)
    return _MISS_SIGMAS * np.sqrt(sigma**2 + slack_px**2)


def _weigh_all(corners: Sightings, sigma_px: np.ndarray, rig: Rig) -> tuple[Mistake | None, list[Posterior]]:
    """For the rig as it is given, and for each mistake whose correction comes nearer to the corners."""
    priors = priors_of(rig)
    posteriors = _weigh(Blocks(priors.changes, corners, sigma_px), priors)
    best = posteriors[0]
    in_front = best.near.blocks.share_in_front(best.total) > 0.5
    some = corners[np.arange(0, len(corners), len(corners) // _SAMPLES + 1)]
    miss_px = np.median(abs(some.misses_px(rig)))
    if in_front and miss_px < priors.levels_px[-1]:
        return None, posteriors
    mistake = None
    to_beat = best.log_evidence if in_front else -math.inf
    for candidate, other in priors.corrected.items():
        through = some.through(rig, other)
        is_nearer = np.median(abs(through.misses_px(other))) < miss_px / 2
        if (in_front and not is_nearer) or through.share_in_front(other) <= 0.5:
            continue
        its_priors = priors_of(other)
        blocks = Blocks(its_priors.changes, corners.through(rig, other), sigma_px)
        weighed = _weigh(blocks, its_priors)
        evidence = weighed[0].log_evidence + MISTAKE_LOG_ODDS
        if evidence > to_beat and blocks.share_in_front(weighed[0].total) > 0.5:
            mistake = candidate
            posteriors = weighed
            to_beat = evidence
    return mistake, posteriors


def _weigh(blocks: Blocks, priors: Priors) -> list[Posterior]:
    """The likeliest first."""
    start = Linearisation(blocks, priors, np.zeros(priors.changes.count))
    unchanged = Posterior(priors.unchanged, start)
    if _is_exact(unchanged) and unchanged.cost - Posterior(priors.anything, start).cost < _NO_CONTEST:
        return [unchanged]
    if unmodelled := unmodelled_px(blocks, priors):
        start = Linearisation(blocks.with_error(unmodelled), priors, start.change)
        unchanged = Posterior(priors.unchanged, start)
    if np.median(abs(start.misses)) > WORST_CALIBRATION_PX * image_scale(priors.changes.rig.camera.size):
        unchanged.log_evidence += _SO_ROUGH_LOG_ODDS
    posteriors = [unchanged]
    for explanation in priors.changed:
        posteriors.append(fitted(explanation, start, max(each.log_evidence for each in posteriors)))
    of_cause = {
        cause: np.logaddexp.reduce(
            [each.log_evidence for each in posteriors if each.explanation.cause == cause]
        )
        for cause in Cause
    }
    return sorted(posteriors, key=lambda each: (-of_cause[each.explanation.cause], -each.log_evidence))


def _is_exact(posterior: Posterior) -> bool:
    return posterior.level_px < _EXACT_PX * image_scale(posterior.near.priors.changes.rig.camera.size)


def _larger(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """The covariance that has the larger of two along each of the axes that they share."""
    root = square_roots((first + second)[None])[0]
    scales = np.linalg.norm(root, axis=1)
    inverse = np.linalg.pinv(root / scales[:, None], _LEAST_AXIS) / scales
    shares, axes = np.linalg.eigh(inverse @ first @ inverse.T)
    return root @ axes * np.maximum(shares, 1 - shares) @ (root @ axes).T


def _median(values: np.ndarray) -> float:
    return float(np.median(values[:: len(values) // _MEDIAN_SAMPLES + 1]))


def _slack_px(misses: np.ndarray, sigma: np.ndarray) -> float:
    step = len(misses) // _MEDIAN_SAMPLES + 1
    return excess_px(misses[::step], sigma[::step], one_way=True)
