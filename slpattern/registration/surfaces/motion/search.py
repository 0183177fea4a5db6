"""From many rough motions to the few that fit best, by ICP on all of them at once."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from slpattern.registration.surfaces.motion.icp import Schedule, refine
from slpattern.registration.surfaces.motion.pairs import middle, onto
from slpattern.registration.surfaces.motion.support import log_odds
from slpattern.registration.surfaces.motion.twists import jacobian, motion_of, per_millimetre
from slpattern.registration.surfaces.motion.votes import proposals
from slpattern.registration.surfaces.shapes.patches import Patches
from slpattern.registration.surfaces.shapes.samples import Samples

# What needs no guess is 45° and 100 mm. The rest is room for a pivot that is not the subject's centre.
_NEAR_DEG, _NEAR_MM = 50.0, 150.0
_NEAR_SHARE = 0.5  # of the size of something as large as a room

_COARSE_PATCHES = 1800
_MOST_PROPOSALS = 800
_DAMPING = 3e-4
_FINALISTS = 5
_SLIDES = np.array([-3, -2, -1, 1, 2, 3])  # in pitches: the votes place a motion no better


@dataclass(frozen=True)
class _Stage:
    motions: int
    samples: int
    schedule: Schedule


_ROUGH = _Stage(64, 160, Schedule(rounds=8, steps=1, damping=_DAMPING))
_CLOSE = _Stage(14, 500, Schedule(rounds=8, steps=1, damping=_DAMPING))


def candidates(reference: Patches, moving: Patches, guess: np.ndarray) -> np.ndarray:
    """(K, 4, 4) distinct motions reference_from_moving, the best first, and last the guess as it was refined.

    Half are kept for those near the guess.
    """
    if moving.area > reference.area:
        return np.linalg.inv(candidates(moving, reference, np.linalg.inv(guess)))
    pitch = np.sqrt(moving.area / _COARSE_PATCHES)
    small = moving.coarser(pitch)
    large = reference.coarser(pitch)
    motions, votes = proposals(small, large)
    strongest = np.argsort(-votes, kind="stable")[:_MOST_PROPOSALS]
    motions = _shortlist(
        motions[strongest], votes[strongest], moving, guess, _ROUGH.motions, apart=4 * pitch, pooled=True
    )
    centred = guess.copy()
    centred[:3, 3] = large.centre - guess[:3, :3] @ small.centre
    motions, scores = _improved(np.concatenate([[guess, centred], motions]), small, large, _ROUGH, pitch)
    best = _shortlist(motions, scores, moving, guess, _CLOSE.motions, apart=pitch)
    slid = _along_weakest(best[0], small, large, pitch)
    motions, scores = _improved(
        np.concatenate([motions[:1], best, slid]), moving, reference, _CLOSE, pitch / 4
    )
    return np.concatenate([_shortlist(motions, scores, moving, guess, _FINALISTS, apart=pitch), motions[:1]])


def remoteness(motions: np.ndarray, guess: np.ndarray, centre: np.ndarray, size: float) -> np.ndarray:
    """How far motions (..., 4, 4) are from the guess, for a moving surface at `centre`. Up to 1 is near."""
    cosines = (np.einsum("...ij,ij->...", motions[..., :3, :3], guess[:3, :3]) - 1) / 2
    turns_deg = np.degrees(np.arccos(cosines.clip(-1, 1)))
    shifts = np.linalg.norm((motions - guess)[..., :3, :] @ np.append(centre, 1), axis=-1)
    return np.maximum(turns_deg / _NEAR_DEG, shifts / max(_NEAR_MM, _NEAR_SHARE * size))


def _improved(
    motions: np.ndarray, moving: Patches, reference: Patches, stage: _Stage, off_mm: float
) -> tuple[np.ndarray, np.ndarray]:
    """Each motion after some rounds of ICP, and its score."""
    pairing = onto(reference, moving.most_informative(stage.samples), max(8 * off_mm, 3 * reference.pitch))
    fit = refine(pairing, motions, stage.schedule, off_mm=off_mm)
    return fit.motion, log_odds(fit.pairs, moving.size)


def _along_weakest(motion: np.ndarray, moving: Patches, reference: Patches, pitch: float) -> np.ndarray:
    """Motions to either side of one, along the twist that holds it least.

    The floor and the walls of a room fit anywhere along it, so ICP stops short of the few things that do not.
    """
    pairs = onto(reference, moving, 3 * reference.pitch)(motion)
    if not pairs.alike.any():
        return np.zeros((0, 4, 4))
    pairs = pairs.only(pairs.alike)
    centre = middle(pairs.xyz)
    unit = per_millimetre(moving.size)
    rows = jacobian(pairs.xyz - centre, pairs.normals) * unit
    weakest = np.linalg.eigh(rows.T @ rows)[1][:, 0] * unit
    return motion_of(np.outer(_SLIDES * pitch, weakest), centre) @ motion


def _shortlist(
    motions: np.ndarray,
    scores: np.ndarray,
    moving: Samples,
    guess: np.ndarray,
    count: int,
    *,
    apart: float,
    pooled: bool = False,
) -> np.ndarray:
    """The best that put the surface in different places. If `pooled`, those at one place add their scores."""
    same = gaps_between(motions, moving) < apart
    if pooled:
        scores = same @ scores + 2 * scores
    taken = np.zeros(len(motions), bool)
    distinct = []
    for index in np.argsort(-scores, kind="stable"):
        if not taken[index]:
            distinct.append(index)
            taken |= same[index]
    ranked = motions[distinct]
    near = np.flatnonzero(remoteness(ranked, guess, moving.centre, moving.size) <= 1)[: (count + 1) // 2]
    others = np.setdiff1d(np.arange(len(ranked)), near)[: count - len(near)]
    return ranked[np.union1d(near, others)]


def gaps_between(motions: np.ndarray, moving: Samples) -> np.ndarray:
    """(K, K) the root mean square distance between where each two motions put a surface."""
    spreads, axes = np.linalg.eigh(np.cov(moving.xyz.T))
    moments = np.eye(4)  # its principal axes and its centre stand for all of its points
    moments[:3, :3] = axes * np.sqrt(spreads.clip(0))
    moments[:3, 3] = moving.centre
    places = ((motions - motions[0])[:, :3] @ moments).reshape(len(motions), -1)
    squares = np.square(places).sum(axis=1)
    return np.sqrt((squares + squares[:, None] - 2 * places @ places.T).clip(0))
