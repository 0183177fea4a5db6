"""From many rough motions to the few that fit best, by ICP on all of them at once."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.spatial.transform import Rotation

from slpattern.registration.surfaces.motion.fit import ALIKE, jacobian, solved
from slpattern.registration.surfaces.motion.votes import proposals
from slpattern.registration.surfaces.shapes.patches import Patches

# What needs no guess is 45° and 100 mm. The rest is room for a pivot that is not the subject's centre.
NEAR_DEG, NEAR_MM = 50.0, 150.0

_COARSE_PATCHES = 1800
_NORMAL_STEP = 0.25
_DAMPING = 3e-4
_STRANGERS = 0.15  # the share of a true match that may be something else
_SCALES = 9  # tried for each score, each half the one before


@dataclass(frozen=True)
class _Stage:
    motions: int
    samples: int
    steps: int


_ROUGH, _CLOSE, _FINALISTS = _Stage(64, 160, 7), _Stage(16, 500, 9), 5


def candidates(reference: Patches, moving: Patches, guess: np.ndarray) -> np.ndarray:
    """(K, 4, 4) distinct motions reference_from_moving, the best first.

    Half are kept for those near `guess`.
    """
    if moving.area > reference.area:
        return np.linalg.inv(candidates(moving, reference, np.linalg.inv(guess)))
    pitch = np.sqrt(moving.area / _COARSE_PATCHES)
    small, large = moving.coarser(pitch), reference.coarser(pitch)
    centred = guess.copy()
    centred[:3, 3] = large.centre - guess[:3, :3] @ small.centre
    motions, votes = proposals(small, large)
    motions = _shortlist(motions, votes, moving, guess, _ROUGH.motions, apart=4 * pitch, pooled=True)
    motions, scores = _improved(np.concatenate([[guess, centred], motions]), small, large, _ROUGH, 2 * pitch)
    best = _shortlist(motions, scores, moving, guess, _CLOSE.motions, apart=pitch)
    motions, scores = _improved(np.concatenate([motions[:1], best]), moving, reference, _CLOSE, pitch / 2)
    return np.concatenate([_shortlist(motions, scores, moving, guess, _FINALISTS, apart=pitch), motions[:1]])


def remoteness(motions: np.ndarray, guess: np.ndarray, centre: np.ndarray) -> np.ndarray:
    """How far motions (..., 4, 4) are from the guess, for a moving surface at `centre`. Up to 1 is near."""
    cosines = (np.einsum("...ij,ij->...", motions[..., :3, :3], guess[:3, :3]) - 1) / 2
    shifts = np.linalg.norm((motions - guess)[..., :3, :] @ np.append(centre, 1), axis=-1)
    return np.maximum(np.degrees(np.arccos(cosines.clip(-1, 1))) / NEAR_DEG, shifts / NEAR_MM)


def telling(patches: Patches, count: int) -> np.ndarray:
    """The indices of so many patches, with more of those that face a rare way: a small boss on a plate."""
    if len(patches) <= count:
        return np.arange(len(patches))
    steps = np.rint(patches.normals / _NORMAL_STEP).astype(int) + round(1 / _NORMAL_STEP)
    ways = np.ravel_multi_index(tuple(steps.T), (steps.max() + 1,) * 3)
    crowd = np.bincount(ways)[ways] + len(patches) / 100
    return np.sort(
        np.argpartition(
            np.random.default_rng(0).exponential(np.sqrt(np.where(patches.inner, crowd, crowd.max()))), count
        )[:count]
    )


def _shortlist(
    motions: np.ndarray,
    scores: np.ndarray,
    moving: Patches,
    guess: np.ndarray,
    count: int,
    *,
    apart: float,
    pooled: bool = False,
) -> np.ndarray:
    """The best that put the surface in different places. If `pooled`, those at one place add their scores."""
    spreads, axes = np.linalg.eigh(np.cov(moving.xyz.T))
    marks = np.vstack(
        [np.append(axes * np.sqrt(spreads.clip(0)), moving.centre[:, None], axis=1), [0, 0, 0, 1]]
    )
    places = ((motions - guess)[:, :3] @ marks).reshape(len(motions), -1)
    squares = np.square(places).sum(axis=1)
    same = squares + squares[:, None] - 2 * places @ places.T < apart**2
    taken, distinct = np.zeros(len(motions), bool), []
    for index in np.argsort(-(same @ scores + 2 * scores if pooled else scores), kind="stable"):
        if not taken[index]:
            distinct.append(index)
            taken |= same[index]
    ranked = motions[distinct]
    near = np.flatnonzero(remoteness(ranked, guess, moving.centre) <= 1)[: (count + 1) // 2]
    return ranked[np.union1d(near, np.setdiff1d(np.arange(len(ranked)), near)[: count - len(near)])]


def _improved(
    motions: np.ndarray, moving: Patches, reference: Patches, stage: _Stage, off_mm: float
) -> tuple[np.ndarray, np.ndarray]:
    """Each motion after some steps of ICP, and its score."""
    chosen, motions = telling(moving, stage.samples), motions.copy()
    shape, unit = (len(motions), len(chosen)), np.repeat([1 / moving.size, 1], 3)
    for step in range(stage.steps + 1):
        turns = motions[:, :3, :3].transpose(0, 2, 1)
        xyz = moving.xyz[chosen] @ turns + motions[:, None, :3, 3]
        closest = reference.closest(xyz.reshape(-1, 3), max(4 * off_mm, 3 * reference.pitch))
        normals, misses = closest.normals.reshape(*shape, 3), closest.distances.reshape(shape)
        cosines = np.einsum("kni,kni->kn", moving.normals[chosen] @ turns, normals)
        cosines = cosines if moving.oriented and reference.oriented else abs(cosines)
        found = closest.found.reshape(shape) & (cosines > 0)
        variances = closest.variances.reshape(shape) + moving.variances[chosen]
        if step == stage.steps:
            break
        alike = found & (cosines > ALIKE)
        third = np.sort(np.where(alike, abs(misses), off_mm), axis=1)[
            np.arange(shape[0]), alike.sum(axis=1) // 3
        ]
        widths = np.square(np.maximum(5 * third, off_mm * 0.6**step))[:, None] + 4 * variances
        weights = alike * widths / np.square(widths + np.square(misses))
        centres = xyz.mean(axis=1)
        rows = jacobian(xyz - centres[:, None], normals) * unit
        twists = solved(rows, weights, misses, _DAMPING) * unit
        steps = np.tile(np.eye(4), (len(motions), 1, 1))
        steps[:, :3, :3] = Rotation.from_rotvec(twists[:, :3]).as_matrix()
        steps[:, :3, 3] = centres + twists[:, 3:] - np.einsum("kij,kj->ki", steps[:, :3, :3], centres)
        motions = steps @ motions
    return motions, log_odds(np.where(cosines > ALIKE, misses, np.inf), variances, found, moving.size)


def log_odds(misses: np.ndarray, variances: np.ndarray, found: np.ndarray, size: float) -> np.ndarray:
    """Along the last axis: of one surface seen twice, against two that merely lie near each other."""
    chance, best = size / 20, np.full(misses.shape[:-1], -np.inf)
    for excess in chance / 2.0 ** np.arange(1, _SCALES + 1):
        spread = variances + excess**2
        likelihood = chance / np.sqrt(spread) * np.exp(-np.square(misses) / (2 * spread))
        best = np.maximum(best, (found * np.log(_STRANGERS + (1 - _STRANGERS) * likelihood)).sum(axis=-1))
    return best
