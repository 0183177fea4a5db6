"""Choose each learned prior from the data, by its marginal likelihood.

A block that the data do not ask for shrinks to nothing, so a flat board costs no precision. One that they
cannot judge keeps a width, and with it a share in the uncertainty.
"""

from __future__ import annotations

import math
from collections import Counter
from typing import NamedTuple

import numpy as np
from scipy.special import expit, logit

from slpattern.calibration.adjustment.posterior import Posterior, Scores
from slpattern.calibration.adjustment.problem import FIXED, Block, CornerModel, State

_SHARES = np.geomspace(1e-6, 1, 81)  # of a block's greatest sigma; beforehand, all are equally likely
_USUAL_SPREAD = 0.8  # of the logarithm of a block's sigma, about its usual size
_SMALL_BLOCK = 12  # parameters that cost too little time to be worth dropping
_WORTH_KEEPING = 3.0  # log odds, for a larger one
_MOST_UPDATES, _MOST_DROPS = 16, 2  # priors that still waver are left as they are
_SAME_SIGMA = 1.3  # a prior that is off by this factor changes next to nothing
_IDLE = 0.5  # a prior this narrow, against the data's own error, leaves a block next to no say
_FASTEST_FALL = 3.0  # in one step, lest two blocks that can stand in for each other both vanish


class Evidence(NamedTuple):
    sigma: float
    """The expected size of the block's parameters."""
    log_odds: float
    """That it is needed."""
    error: float
    """That of the data's usual estimate of one parameter."""


def evidence(block: Block, scores: Scores, span: slice) -> Evidence:
    precision, pull = (each[..., span].ravel() for each in scores)
    variances = (block.sigma * _SHARES[:, None]) ** 2
    shrunk = variances / (1 + variances * precision)
    likelihood = (pull**2 * shrunk - np.log1p(variances * precision)).sum(axis=1) / 2
    prior = np.zeros(len(_SHARES))
    if block.usual:
        prior = -((np.log(block.sigma * _SHARES / block.usual) / _USUAL_SPREAD) ** 2) / 2
    joint = likelihood + prior
    weights = np.exp(joint - joint.max())
    log_odds = joint.max() + math.log(weights.sum() / np.exp(prior).sum()) + logit(block.chance)
    weights *= expit(log_odds) / weights.sum()
    sigma = block.sigma * (weights @ _SHARES)
    if block.usual:  # the root mean square of the parameter itself
        sigma = math.sqrt(weights @ ((pull * shrunk) ** 2 + shrunk).mean(axis=1))
    return Evidence(float(sigma), float(log_odds), float(precision.mean() + 1e-30) ** -0.5)


class PriorEstimator:
    """Improves the priors of one fit, an update at a time."""

    def __init__(self, model: CornerModel) -> None:
        self._model = model
        self._updates = 0
        self._drops = Counter[str]()
        self.evidence: dict[str, Evidence] = {}

    def first(self, state: State) -> State:
        """A view's block that is fixed has no score, so each starts with the least width."""
        sigmas = state.own_sigma.copy()
        for block, span in self._model.own.learned():
            sigmas[span] = np.maximum(sigmas[span], block.sigma * _SHARES[0])
        return state._replace(own_sigma=sigmas)

    def learn(self, state: State, posterior: Posterior) -> State | None:
        """The state with better priors, or None if they are good enough."""
        self._updates += 1
        if self._updates > _MOST_UPDATES:
            return None
        model = self._model
        new = state._replace(shared_sigma=state.shared_sigma.copy(), own_sigma=state.own_sigma.copy())
        shared_scores = posterior.shared_scores(span for _, span in model.shared.learned())
        for layout, scores, sigmas in (
            (model.shared, shared_scores, new.shared_sigma),
            (model.own, posterior.own_scores(), new.own_sigma),
        ):
            for block, span in layout.learned():
                self.evidence[block.name] = evidence(block, scores, span)
                sigmas[span] = self._next_sigma(block, sigmas[span.start])
        same = np.array_equal(new.shared_sigma, state.shared_sigma) and np.array_equal(
            new.own_sigma, state.own_sigma
        )
        return None if same else new

    def _next_sigma(self, block: Block, old: float) -> float:
        sigma, log_odds, error = self.evidence[block.name]
        sigma = max(sigma, block.sigma * _SHARES[0])
        least = block.negligible / math.sqrt(block.size)
        if block.size > _SMALL_BLOCK and not old:
            worth = log_odds > _WORTH_KEEPING and sigma > least and self._drops[block.name] < _MOST_DROPS
            return sigma if worth else FIXED
        if block.size > _SMALL_BLOCK and (log_odds < 0 or sigma * _SAME_SIGMA < least):
            if old > max(_IDLE * error, _FASTEST_FALL * least):
                return old / _FASTEST_FALL
            self._drops[block.name] += 1
            return FIXED
        if old / _SAME_SIGMA < sigma < old * _SAME_SIGMA:
            return old
        return max(sigma, old / _FASTEST_FALL) if old > _IDLE * error else sigma
