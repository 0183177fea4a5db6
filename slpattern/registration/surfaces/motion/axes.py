"""A motion as three shifts and three angles, with their covariance."""

from __future__ import annotations

import numpy as np

from slpattern.geometry.motion import POSE
from slpattern.registration.surfaces.motion.matching import Match
from slpattern.registration.surfaces.motion.pairs import blocks_of
from slpattern.registration.surfaces.motion.twists import jacobian, motion_of

_BLOCKS = 40  # few enough that the errors of a scan are not shared between them
_MOST_LEVERAGE, _RIDGE = 0.9, 1e-12
_REWEIGHTING = 1.3  # robust weights follow the fit, so it is less stiff: 1.2 by pairs, 1.1 by blocks
_STEP = 1e-6  # of the surface's size, for derivatives
_LEAK = 0.03  # an axis that takes more than this share of a free motion is undetermined
_SLIDE = 0.5  # of the surface's size: how far it may have slid unseen, as a standard deviation
_TO_UNITS = np.repeat([1, np.degrees(1)], 3)


def six_axes(found: Match, about: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """x, y, z in millimetres and rx, ry, rz in degrees, and their covariance (6, 6).

    An undetermined axis is NaN, and so are its row and column, but for an infinite variance.
    """
    sliding = found.sliding
    move = np.linalg.inv(found.motion)
    values = _values(move, about)

    def changes(twists: np.ndarray) -> np.ndarray:
        """(K, 6) of the values, had the subject gone by each of these columns too."""
        differences = _values(move @ motion_of(twists.T, sliding.centre), about) - values
        differences[:, 3:] = (differences[:, 3:] + np.pi) % (2 * np.pi) - np.pi
        return differences

    step = _STEP * sliding.size
    slide = _SLIDE * sliding.size
    rates = changes(step * sliding.held) / step
    covariance = rates.T @ (_held_covariance(found) + np.diag(np.square(slide * sliding.leaks))) @ rates
    undetermined = np.zeros(POSE, bool)
    if sliding.count:
        slid = changes(slide * np.hstack([sliding.free, -sliding.free]))
        unseen = slid.T @ slid / 2
        covariance += unseen
        undetermined = np.sqrt(unseen.diagonal()) * np.repeat([1, sliding.size], 3) > _LEAK * slide
    covariance = (covariance + covariance.T) / 2 * np.outer(_TO_UNITS, _TO_UNITS)
    covariance[undetermined] = covariance[:, undetermined] = np.nan
    covariance[undetermined, undetermined] = np.inf
    return np.where(undetermined, np.nan, values * _TO_UNITS), covariance


def _values(moves: np.ndarray, about: np.ndarray) -> np.ndarray:
    """(..., 6) with the rotation as Rz·Ry·Rx. At ry = ±90°, where rx and rz are one, rz takes it all."""
    turns = moves[..., :3, :3]
    level = np.hypot(turns[..., 0, 0], turns[..., 1, 0])
    is_locked = level < 1e-9
    values = np.empty((*moves.shape[:-2], POSE))
    values[..., :3] = turns @ about + moves[..., :3, 3] - about
    values[..., 3] = np.where(is_locked, 0, np.arctan2(turns[..., 2, 1], turns[..., 2, 2]))
    values[..., 4] = np.arctan2(-turns[..., 2, 0], level)
    locked_rz = np.arctan2(-turns[..., 0, 1], turns[..., 1, 1])
    values[..., 5] = np.where(is_locked, locked_rz, np.arctan2(turns[..., 1, 0], turns[..., 0, 0]))
    return values


def _held_covariance(found: Match) -> np.ndarray:
    """Of the amounts of the held twists: a jackknife over blocks, since neighbouring errors go together.

    Where the shapes differ by more than their noise, as much again may have passed for a motion.
    """
    fit = found.fit
    used = np.flatnonzero(fit.weights)
    blocks = blocks_of(fit.pairs.xyz.take(used, axis=0), _BLOCKS)
    used = used[np.argsort(blocks)]
    offsets = fit.pairs.xyz.take(used, axis=0) - found.sliding.centre
    rows = jacobian(offsets, fit.pairs.normals.take(used, axis=0)) @ found.sliding.held
    rows = np.column_stack([rows, fit.pairs.misses[used]]) * np.sqrt(fit.weights[used, None])
    ends = np.cumsum(np.bincount(blocks)).tolist()
    sums = np.array(
        [rows[start:end].T @ rows[start:end] for start, end in zip([0, *ends], ends, strict=False)]
    )
    informations = sums[:, :-1, :-1]
    whole = informations.sum(axis=0)
    whole += _RIDGE * np.trace(whole) * np.eye(len(whole))
    changes = np.linalg.solve(whole - _MOST_LEVERAGE * informations, sums[:, :-1, -1:])[..., 0]
    excess = max(found.support.misfit**2 - found.support.noise**2, 0)
    return _REWEIGHTING**2 * changes.T @ changes + np.linalg.inv(whole) * (
        1 + excess * fit.weights.sum() / POSE
    )
