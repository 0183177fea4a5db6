"""The one rigid motion that takes a surface onto another, or the reason that there is none."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from slpattern.geometry.findings import Finding
from slpattern.geometry.motion import transform, turn_deg
from slpattern.registration.surfaces.motion.consensus import consensus
from slpattern.registration.surfaces.motion.icp import IcpFit, Schedule, refine
from slpattern.registration.surfaces.motion.pairs import AGREES, Pairing, between
from slpattern.registration.surfaces.motion.search import candidates, gaps_between, remoteness
from slpattern.registration.surfaces.motion.sliding import Sliding, sliding_of
from slpattern.registration.surfaces.motion.support import Support, log_odds, no_match, support_of
from slpattern.registration.surfaces.shapes.patches import Patches

_TRIAL_SAMPLES, _FINAL_SAMPLES = 1200, 15_000  # of each surface
_TRIAL, _FINAL = Schedule(rounds=4), Schedule(rounds=8)
_RIVAL_SCORE = 0.4  # of the best: a symmetric shape may overlap more in the wrong place than in the right one
_REFUTING_SHARE = 0.004
_CLEARLY_NEARER = 0.5
_WORSE, _FEWER = 1.3, 0.04  # of the misfit, and of the agreement: what a luckier place gains by chance
_REMOTE_AGREEMENT = 0.75  # among all places, flat faces find some at which two thirds of them meet
_UNMATCHED_FEATURES = 0.05  # of a surface: more than the rims of a scan make up


class Elsewhere(NamedTuple):
    """How far another motion is that fits as well."""

    turn_deg: float
    shift_mm: float

    def __str__(self) -> str:
        return f"{self.turn_deg:.0f}° and {self.shift_mm:.0f} mm from there"


@dataclass(frozen=True, eq=False)
class Match:
    """A fit and what is thought of it. It is falsy if it cannot be trusted."""

    fit: IcpFit
    pairing: Pairing
    excused: float = 0.0
    """As in `Support`."""
    rival: Elsewhere | None = None
    """Where else it fits, if that leaves the motion in doubt."""
    twin: Elsewhere | None = None
    """Where else it fits, too far off for doubt."""
    is_remote: bool = False
    """Whether it is farther from the guess than a motion that needs none."""
    warnings: tuple[Finding, ...] = ()
    """On how the surfaces had to be read for it."""

    @property
    def motion(self) -> np.ndarray:
        """(4, 4) reference_from_moving."""
        return self.fit.motion

    @property
    def overlap(self) -> float:
        return self.support.overlap

    @property
    def agreement(self) -> float:
        return self.support.agreement

    @property
    def is_determined(self) -> bool:
        """Whether it can be trusted, and in all six axes."""
        return bool(self) and not self.sliding.count

    @cached_property
    def support(self) -> Support:
        return support_of(self.fit, self.excused)

    @cached_property
    def sliding(self) -> Sliding:
        return sliding_of(self.fit)

    @cached_property
    def reason(self) -> str:
        """A `Finding`, or nothing."""
        if self.support.objection:
            return self.support.objection
        has_features = self.sliding.unmatched_features(self.fit.pairs) > _UNMATCHED_FEATURES
        if has_features or self.sliding.has_unshared_relief:
            text = f"all that they share is like {self.sliding}, and the rest differs"
            return no_match("only_sliding_part_shared", text, shape=str(self.sliding))
        if self.is_remote and self.agreement < _REMOTE_AGREEMENT:
            text = (
                f"the surfaces fit only far away, and differ there on {1 - self.agreement:.0%} of "
                "what they share, which may be chance; give a guess"
            )
            return Finding("far_and_partial", text, share=1 - self.agreement)
        if self.rival:
            text = f"the shape repeats, and fits as well {self.rival}; give a guess"
            return Finding("ambiguous", text, **self.rival._asdict())
        return ""

    def __bool__(self) -> bool:
        return not self.reason


def match(
    reference: Patches, moving: Patches, guess: np.ndarray | None, leads: Sequence[np.ndarray] = ()
) -> Match:
    """Search everywhere. Of motions that fit alike, take the nearest to the guess, or else to none.

    `leads` are motions to try in any case.
    """
    start = np.eye(4) if guess is None else guess
    size = min(reference.size, moving.size)
    tied = _tied(_trials(reference, moving, [*leads, *candidates(reference, moving, start)]), size)
    if not tied[0]:
        return tied[0]
    motions = np.array([each.sliding.least(each.motion, start) for each in tied])
    centre = transform(np.linalg.inv(tied[0].motion), tied[0].sliding.centre)
    distances = remoteness(motions, start, centre, size)
    nearest, *others = np.argsort(distances)
    found = match_near(reference, moving, tied[nearest].motion, 2 * tied[nearest].fit.misfit, start)
    if not found:
        return found
    found = replace(found, is_remote=bool(distances[nearest] > 1))
    for other in others:
        both = np.array([motions[nearest], found.sliding.least(motions[other], motions[nearest])])
        if gaps_between(both, moving)[0, 1] <= 2 * max(reference.pitch, moving.pitch):
            continue
        shift = np.linalg.norm(transform(both[1], centre) - transform(both[0], centre))
        elsewhere = Elsewhere(turn_deg(both[1] @ np.linalg.inv(both[0])), float(shift))
        is_only_near_one = distances[nearest] <= 1 < distances[other]
        is_guessed = guess is not None and distances[nearest] < _CLEARLY_NEARER * distances[other]
        return (
            replace(found, twin=elsewhere)
            if is_only_near_one or is_guessed
            else replace(found, rival=elsewhere)
        )
    return found


def match_near(
    reference: Patches, moving: Patches, motion: np.ndarray, off_mm: float, guess: np.ndarray | None = None
) -> Match:
    """With no search, from a motion that is up to about `off_mm` off. By default it is also the guess."""
    pairing = between(reference, moving, reference.thinned(_FINAL_SAMPLES), moving.thinned(_FINAL_SAMPLES))
    return settled(pairing, motion, motion if guess is None else guess, off_mm=off_mm)


def settled(
    pairing: Pairing, motion: np.ndarray, guess: np.ndarray, *, off_mm: float, excused: float = 0.0
) -> Match:
    """The best fit near a motion. What slides is put back as near to the guess as it goes."""
    found = Match(consensus(pairing, motion, _FINAL, off_mm=off_mm), pairing, excused)
    if not found or not found.sliding.count:
        return found
    sliding = found.sliding
    unturned = guess.copy()  # for surfaces that would not overlap at the guess
    unturned[:3, 3] += sliding.centre - transform(guess @ np.linalg.inv(found.motion), sliding.centre)
    worst_misfit = _WORSE * max(found.fit.misfit, found.support.noise / 2)
    for aim in (guess, unturned):
        fit = refine(
            pairing, sliding.least(found.motion, aim), _FINAL, off_mm=off_mm, only=sliding.held_twists
        )
        back = Match(fit, pairing, excused)
        fits_as_well = fit.misfit < worst_misfit and back.agreement > found.agreement - _FEWER
        if back and fits_as_well and back.sliding.count >= sliding.count:
            return back
    return found


def _trials(reference: Patches, moving: Patches, motions: list[np.ndarray]) -> list[Match]:
    """A quick fit from each motion that does not lie where an earlier fit ended."""
    samples = (each.most_informative(_TRIAL_SAMPLES) for each in (reference, moving))
    pairing = between(reference, moving, *samples)
    pitch = max(reference.pitch, moving.pitch)
    trials: list[Match] = []
    for motion in motions:
        gaps = gaps_between(np.array([motion, *(each.motion for each in trials)]), moving)[0, 1:]
        if (gaps > pitch).all():
            trials.append(Match(consensus(pairing, motion, _TRIAL, off_mm=pitch / 8), pairing))
    return trials


def _tied(trials: list[Match], size: float) -> list[Match]:
    """The best, and then those that nothing speaks against either."""
    scores = [float(log_odds(each.fit.pairs, size)) if each.fit.agrees.any() else -np.inf for each in trials]
    best = trials[int(np.argmax(scores))]
    if not best:
        return [best]
    rivals = [each for each, score in zip(trials, scores, strict=True) if score > _RIVAL_SCORE * max(scores)]
    rivals = [each for each in rivals if each is not best and each and not _refutes(best.fit, each.fit)]
    return [best, *(each for each in rivals if each.sliding.count <= best.sliding.count)]


def _refutes(best: IcpFit, other: IcpFit) -> bool:
    """Whether the other fit misses many samples that the best one meets, and few the other way round."""
    limits = np.maximum(best.limits, AGREES * np.sqrt(other.pairs.variances))
    meets = other.pairs.alike & (abs(other.pairs.misses) < limits)
    lost = (best.agrees & other.pairs.found & ~meets).sum()
    won = (meets & best.pairs.found & ~best.agrees).sum()
    return bool(lost > 2 * won + _REFUTING_SHARE * len(meets))
