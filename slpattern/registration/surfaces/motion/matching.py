"""The one rigid motion that takes a surface onto another, or the reason that there is none."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from slpattern.geometry.motion import transform, turn_deg
from slpattern.registration.surfaces.motion.consensus import consensus
from slpattern.registration.surfaces.motion.fit import AGREES, Fit, Pairing, between, refine
from slpattern.registration.surfaces.motion.search import candidates, log_odds, remoteness, telling
from slpattern.registration.surfaces.motion.sliding import Sliding, sliding_of
from slpattern.registration.surfaces.motion.verdict import Verdict, verdict_on
from slpattern.registration.surfaces.shapes.patches import Patches
from slpattern.registration.surfaces.shapes.points import some

_TRIAL_SAMPLES, _FINAL_SAMPLES = 1200, 15_000  # of each surface
_TRIAL_ROUNDS, _FINAL_ROUNDS = 4, 8
_RIVAL_SCORE = 0.4  # of the best: a symmetric shape may overlap more in the wrong place than in the right one
_REFUTING_SHARE = 0.004
_CLEARLY_NEARER = 0.5
_WORSE = 1.3
_REMOTE_AGREEMENT = 0.75  # among all places, flat faces find some at which two thirds of them meet
_UNMATCHED_FEATURES = 0.05  # of a surface: more than the rims of a scan make up


@dataclass(frozen=True, eq=False)
class Match:
    """A fit and what is thought of it. It is falsy if it cannot be trusted."""

    fit: Fit
    pairing: Pairing
    excused: float = 0.0
    """As in `Verdict`."""
    rival: str = ""
    """Where else it fits, if that leaves the motion in doubt."""
    twin: str = ""
    """Where else it fits, too far off for doubt."""
    is_remote: bool = False
    """Whether it is farther from the guess than a motion that needs none."""

    @property
    def motion(self) -> np.ndarray:
        """(4, 4) reference_from_moving."""
        return self.fit.motion

    @property
    def overlap(self) -> float:
        return self.verdict.overlap

    @cached_property
    def verdict(self) -> Verdict:
        return verdict_on(self.fit, self.excused)

    @cached_property
    def sliding(self) -> Sliding:
        return sliding_of(self.fit)

    @cached_property
    def reason(self) -> str:
        if objection := self.verdict.objection:
            return f"the surfaces do not match: {objection}"
        if self.sliding.features(self.fit.pairs) > _UNMATCHED_FEATURES:
            return (
                f"the surfaces do not match: all that they share is like {self.sliding}, and the rest differs"
            )
        if self.is_remote and self.verdict.agreement < _REMOTE_AGREEMENT:
            return (
                f"the surfaces fit only far away, and differ there on {1 - self.verdict.agreement:.0%} of "
                "what they share, which may be chance; give a guess"
            )
        if self.rival:
            return f"the shape repeats, and fits as well {self.rival}; give a guess"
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
    pairing = between(reference, moving, telling(reference, _TRIAL_SAMPLES), telling(moving, _TRIAL_SAMPLES))
    pitch, size = max(reference.pitch, moving.pitch), min(reference.size, moving.size)
    trials: list[Match] = []
    for motion in [*leads, *candidates(reference, moving, start)]:
        if all(_apart(motion, each.fit.motion, moving) > pitch for each in trials):
            trials.append(Match(consensus(pairing, motion, off_mm=pitch / 8, rounds=_TRIAL_ROUNDS), pairing))
    tied = _tied(trials, size)
    if not tied[0]:
        return tied[0]
    motions = np.array([each.sliding.least(each.fit.motion, start) for each in tied])
    centre = transform(np.linalg.inv(tied[0].fit.motion), tied[0].sliding.centre)
    far = remoteness(motions, start, centre)
    first, *others = np.argsort(far)
    everywhere = between(
        reference, moving, *(some(len(each), _FINAL_SAMPLES) for each in (reference, moving))
    )
    found = settled(everywhere, tied[first].fit.motion, start, off_mm=2 * tied[first].fit.misfit)
    found = replace(found, is_remote=True) if far[first] > 1 else found
    for other in others:
        gap = found.sliding.least(motions[other], motions[first]) if found else motions[first]
        if _apart(gap, motions[first], moving) > 2 * pitch:
            shift = np.linalg.norm(transform(gap, centre) - transform(motions[first], centre))
            where = f"{turn_deg(gap @ np.linalg.inv(motions[first])):.0f}° and {shift:.0f} mm from there"
            clear = far[first] <= 1 < far[other] or (
                guess is not None and far[first] < _CLEARLY_NEARER * far[other]
            )
            return replace(found, twin=where) if clear else replace(found, rival=where)
    return found


def settled(
    pairing: Pairing, motion: np.ndarray, guess: np.ndarray, *, off_mm: float, excused: float = 0.0
) -> Match:
    """The best fit near a motion. What slides is put back as near to the guess as it goes."""
    found = Match(consensus(pairing, motion, off_mm=off_mm, rounds=_FINAL_ROUNDS), pairing, excused)
    if not found or not found.sliding.count:
        return found
    sliding = found.sliding
    unturned = guess.copy()  # for surfaces that would not overlap at the guess
    unturned[:3, 3] += sliding.centre - transform(guess @ np.linalg.inv(found.fit.motion), sliding.centre)
    for aim in (guess, unturned):
        least = sliding.least(found.fit.motion, aim)
        back = Match(
            refine(pairing, least, off_mm=off_mm, rounds=_FINAL_ROUNDS, allowed=sliding.held_about),
            pairing,
            excused,
        )
        if (
            back
            and back.sliding.count >= sliding.count
            and back.fit.misfit < _WORSE * max(found.fit.misfit, found.verdict.noise / 2)
        ):
            return back
    return found


def _tied(trials: list[Match], size: float) -> list[Match]:
    """The best, and then those that nothing speaks against either."""
    scores = [_score(each.fit, size) for each in trials]
    best = trials[int(np.argmax(scores))]
    if not best:
        return [best]
    return [best] + [
        each
        for each, score in zip(trials, scores, strict=True)
        if each is not best
        and score > _RIVAL_SCORE * max(scores)
        and each
        and not _refutes(best.fit, each.fit)
        and each.sliding.count <= best.sliding.count
    ]


def _score(fit: Fit, size: float) -> float:
    pairs = fit.pairs
    if not fit.agrees.any():
        return -np.inf
    return float(log_odds(np.where(pairs.alike, pairs.misses, np.inf), pairs.variances, pairs.found, size))


def _refutes(best: Fit, other: Fit) -> bool:
    """Whether the other fit misses many samples that the best one meets, and few the other way round."""
    meets = other.pairs.alike & (
        abs(other.pairs.misses) < np.maximum(best.limits, AGREES * np.sqrt(other.pairs.variances))
    )
    lost = (best.agrees & other.pairs.found & ~meets).sum()
    won = (meets & best.pairs.found & ~best.agrees).sum()
    return bool(lost > 2 * won + _REFUTING_SHARE * len(meets))


def _apart(motion: np.ndarray, other: np.ndarray, moving: Patches) -> float:
    """The root mean square distance between where two motions put a surface."""
    xyz = moving.xyz[:: len(moving) // 100 + 1]
    return float(np.sqrt(np.square(transform(motion, xyz) - transform(other, xyz)).sum(axis=1).mean()))
