"""The evidence for one explanation of the misses, and the change of the rig that it gives.

Near one change, the misses are linear in it. All priors are normal, so the likelihood of each variant, size
and level has a closed form. The evidence is their sum. It counts against an explanation that it could have
fitted other misses too, so a flexible one wins only where a simple one fails.
"""

from __future__ import annotations

import numpy as np

from slpattern.scanning.diagnosis.changes import CAMERA, CY, PROJECTOR, Changes
from slpattern.scanning.diagnosis.epipolar import Blocks
from slpattern.scanning.diagnosis.explanations import Explanation, Priors

_MOST_STEPS = 8  # a knock of 10° takes four
_NEGLIGIBLE = 0.25  # of the calibration's level: a smaller error of the linear model changes no result
_OUT_OF_REACH = 10.0  # an explanation that is so far behind in the logarithm of evidence has lost
_DOUBT = 0.05  # of the misses: the error of the linear model on the way to a change of a few degrees
_LEAST_WEIGHT = 1e-3


class Linearisation:
    """The normal equations near one change, with the calibration's errors of each level integrated out."""

    def __init__(self, blocks: Blocks, priors: Priors, change: np.ndarray) -> None:
        self.blocks = blocks
        self.priors = priors
        self.change = change
        misses, by_change = blocks.linearised(change)
        self.misses = misses
        self.miss_px = float(np.sqrt(np.mean(misses**2)))
        rows = np.column_stack([by_change, misses - by_change @ change]) / blocks.sigma_px[:, None]
        normal = rows.T @ rows
        coupling = priors.roots.transpose(0, 2, 1) @ normal[:-1]
        self._information = np.eye(len(change)) + coupling[..., :-1] @ priors.roots
        solved = np.linalg.solve(self._information, coupling)
        self.normals = normal - coupling.transpose(0, 2, 1) @ solved
        """(levels, terms + 1, terms + 1): the last row and column are those of the misses."""
        self.log_determinants = np.linalg.slogdet(self._information)[1] + 2 * np.log(blocks.sigma_px).sum()
        self.errors_by = -priors.roots @ solved
        """(levels, terms, terms + 1) from a cause's change, and 1, to the calibration's likeliest error."""

    def error_covariances(self) -> np.ndarray:
        """(levels, terms, terms) of the calibration's errors, if the cause's change were known."""
        return self.priors.roots @ np.linalg.solve(self._information, self.priors.roots.transpose(0, 2, 1))


class Posterior:
    """One explanation, given the misses. Its private arrays have the axes (levels, variants, sizes, ...)."""

    def __init__(self, explanation: Explanation, near: Linearisation) -> None:
        self.explanation = explanation
        self.near = near
        priors = near.priors
        directions = explanation.directions
        projected = directions.transpose(0, 2, 1) @ near.normals[:, None, :-1]
        strengths, axes = np.linalg.eigh(projected[..., :-1] @ directions)
        pulls = projected[..., None, :, -1] @ axes
        variances = explanation.sizes[:, None] ** 2
        gains = 1 + variances * strengths[:, :, None].clip(0)
        self._variances = variances / gains
        self._axes = directions @ axes
        squares = near.normals[:, -1, -1, None, None] - (pulls**2 * self._variances).sum(axis=-1)
        self._inflations = np.maximum(squares / len(near.blocks), 1)
        log_odds = (priors.level_log_odds - near.log_determinants / 2)[:, None] + explanation.log_odds
        scores = log_odds[..., None] - np.log(gains).sum(axis=-1) / 2 - _cost(squares, len(near.blocks))
        scores[np.broadcast_to(priors.is_lost_in_errors(explanation)[:, None], scores.shape)] = -np.inf
        changes = -(pulls * self._variances) @ self._axes.transpose(0, 1, 3, 2)
        scores += explanation.log_plausibility(changes)
        self.cost = float(_cost(squares[0], len(near.blocks)).min())
        """Minus the logarithm of its best likelihood with an exact calibration."""
        weights = np.exp(scores - scores.max())
        self.log_evidence = float(scores.max() + np.log(weights.sum()))
        self._weights = weights / weights.sum()
        errors_by = near.errors_by.transpose(0, 2, 1)[:, None]
        self._totals = changes + changes @ errors_by[..., :-1, :] + errors_by[..., -1:, :]
        of_lenses = directions[:, : priors.changes.lens_count].any(axis=(1, 2))
        likelier = of_lenses if self._weights[:, of_lenses].sum() > 0.5 else ~of_lenses
        self.change = _mean(changes[:, likelier], self._weights[:, likelier])
        """What the cause has changed. The lenses stay as they are, unless their change is the likelier."""
        self.total = _mean(self._totals, self._weights)
        """The mean of the whole change, with the calibration's own error."""
        log_levels = np.log(priors.levels_px)[:, None, None] + np.log(self._inflations) / 2
        self.level_px = float(np.exp((self._weights * log_levels).sum()))
        """By how much the calibration itself is off."""

    def covariance(self) -> np.ndarray:
        """Of `total`."""
        level, variant, size = likely = np.nonzero(self._weights > _LEAST_WEIGHT * self._weights.max())
        weights = self._weights[likely] / self._weights[likely].sum()
        inflated = weights * self._inflations[likely]
        axes = self._axes[level, variant]
        axes = axes + self.near.errors_by[level, :, :-1] @ axes
        of_cause = axes * np.sqrt(inflated[:, None] * self._variances[level, variant, size])[:, None]
        between = (self._totals[likely] - self.total) * np.sqrt(weights)[:, None]
        root = np.hstack([*of_cause, between.T])
        of_levels = np.bincount(level, inflated, len(self._weights))
        return root @ root.T + np.tensordot(of_levels, self.near.error_covariances(), 1)


def fitted(explanation: Explanation, start: Linearisation, rival: float) -> Posterior:
    """By Gauss–Newton steps, until the linear model is good enough for the misses that are left.

    It gives up once it gains too slowly to reach the evidence of the best `rival` so far.
    """
    posterior = Posterior(explanation, start)
    gain = np.inf
    for _ in range(_MOST_STEPS):
        error_px = _second_order_px(start.priors.changes, posterior.total - posterior.near.change)
        if error_px < _NEGLIGIBLE * posterior.level_px:
            break
        deficit = rival - _OUT_OF_REACH - posterior.log_evidence
        if deficit > (0 if error_px < posterior.level_px else gain):
            break
        before = posterior.log_evidence
        near = posterior.near
        if error_px > max(near.miss_px, 1):  # the step chases the linear model's own error, and must doubt it
            doubted = start.blocks.with_error(_DOUBT * near.miss_px)
            posterior = Posterior(explanation, Linearisation(doubted, start.priors, near.change))
        posterior = Posterior(explanation, Linearisation(start.blocks, start.priors, posterior.total))
        gain = abs(posterior.log_evidence - before)
    return posterior


def unmodelled_px(blocks: Blocks, priors: Priors) -> float:
    """What the blocks miss beyond their sigma after any change, as real lenses do that no model describes."""
    change = np.zeros(priors.changes.count)
    for _ in range(_MOST_STEPS):
        misses, by_change = blocks.linearised(change)
        at_rest = (misses - by_change @ change) / blocks.sigma_px
        by_freedom = by_change @ priors.freedom / blocks.sigma_px[:, None]
        information = by_freedom.T @ by_freedom + np.eye(len(change))
        step = -priors.freedom @ np.linalg.solve(information, by_freedom.T @ at_rest) - change
        left_px = misses + by_change @ step
        change = change + step
        if _second_order_px(priors.changes, step) < np.sqrt(np.mean(left_px**2 + blocks.sigma_px**2)):
            break
    weights = 1 / (blocks.sigma_px**2 + np.median(left_px**2))
    return float(np.sqrt(max(np.average(left_px**2 - blocks.sigma_px**2, weights=weights), 0)))


def _second_order_px(changes: Changes, step: np.ndarray) -> float:
    """What the linear model leaves out of its step, as if all its terms were turns."""
    turns = step[changes.lens_count : changes.shift[0]]
    pose = np.sqrt(turns @ turns + (step[changes.shift] ** 2).sum() / changes.rig.baseline_mm**2)
    lenses = sum(
        abs(step[changes.lens[device][: CY + 1]]).max() / changes.devices[device].matrix[0, 0]
        for device in (CAMERA, PROJECTOR)
    )
    return float(changes.rig.camera.matrix[0, 0] * (pose + lenses) ** 2 / 2)


def _mean(values: np.ndarray, weights: np.ndarray) -> np.ndarray:
    return weights.ravel() @ values.reshape(weights.size, -1) / weights.sum()


def _cost(squares: np.ndarray, count: int) -> np.ndarray:
    """Minus the logarithm of the likelihood. Errors may be larger than stated, by a common factor."""
    return (np.minimum(squares, count) + count * np.log(np.maximum(squares / count, 1))) / 2
