"""Levenberg–Marquardt, which between its steps weighs the corners again and learns the priors.

Every fit to corners is one of these: a lens and its board, a rig, several cameras, one pose, one homography.
"""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from slpattern.calibration.adjustment.equations import Accumulator, Equations
from slpattern.calibration.adjustment.evidence import Evidence, PriorEstimator
from slpattern.calibration.adjustment.posterior import Posterior
from slpattern.calibration.adjustment.problem import FIXED, FREE, Prediction, Problem, Sighting, State
from slpattern.calibration.adjustment.weights import LOST_PX, OUTLIER_SIGMAS, measure_noise, weigh
from slpattern.compute.blas import one_blas_thread
from slpattern.errors import InputError
from slpattern.progress import Progress, part

_MOST_STEPS = 60  # a well-posed fit takes about eight
_LOOSE_SIGMAS = 20.0  # until the fit is near: what looks like an outlier at first may be a dent
_NEAR, _MOST_LOOSE_STEPS = 10, 12  # it is near once a step is within so many times that which ends it
_LEAST_DAMPING, _MOST_DAMPING = 1e-7, 1e3
_DAMPING_FACTOR = 30.0  # between steps
_CORRECTIONS, _CORRECTING = 4, 1e-7  # how many, and their damping, which keeps them across the valley
_WORST_MODEL = 0.75  # of a step's expected gain: a step that loses more to curvature is taken back
_WAVERING = 10  # a step that is so much shorter still shows that the priors' last change did not matter
_ROUGHLY = 30  # times longer
_CONVERGED = 0.3  # a step's squared length in standard deviations
_CONVERGED_EACH = 0.02  # more for each parameter


@dataclass(frozen=True, eq=False)
class BundleFit:
    problem: Problem
    state: State
    equations: Equations
    errors: list[np.ndarray]
    """For each sighting, (N, 2) predicted less observed pixels."""
    weights: list[np.ndarray]
    """Likewise, (N,) one over a coordinate's standard deviation; 0 for an outlier."""
    fitted: float
    """The effective number of parameters."""
    evidence: dict[str, Evidence]

    @property
    def kept(self) -> list[np.ndarray]:
        """For each sighting, (N,) whether a corner was used."""
        return [weights > 0 for weights in self.weights]

    def cost(self, weights: list[np.ndarray] | None = None) -> float:
        """The sum of the squared, weighted errors."""
        pairs = zip(self.errors, weights or self.weights, strict=True)
        return float(sum((errors**2).sum(axis=1) @ each**2 for errors, each in pairs))

    def shared(self, name: str) -> np.ndarray:
        return self.state.shared[self.problem.model.shared[name]]

    def own(self, name: str) -> np.ndarray:
        return self.state.own[:, self.problem.model.own[name]]


@one_blas_thread
def adjust(
    problem: Problem,
    state: State,
    progress: Progress | None = None,
    *,
    learning: bool = True,
    rough: bool = False,
) -> BundleFit:
    """Without `learning`, the priors stay as `state` has them. A `rough` fit is only a start for another."""
    learning &= any(any(layout.learned()) for layout in (problem.model.shared, problem.model.own))
    wanted = state.shared_sigma != FIXED
    for _, span in problem.model.shared.learned():
        wanted[span] |= learning
    priors = PriorEstimator(problem.model)
    fit = _linearise(
        problem,
        priors.first(state) if learning else state,
        wanted,
        partial(weigh, noises={}, cut=_LOOSE_SIGMAS),
    )
    damping = 0.0
    cut = _LOOSE_SIGMAS
    stepped = True  # the priors are estimated again only after a step
    strict = False  # whether the fit has its final weights
    for done in range(1, _MOST_STEPS):
        part(progress)(done - 1, done + 4)
        before = fit.state
        posterior = Posterior(fit.equations, before, damping)
        if learning and stepped and (better := priors.learn(before, posterior)):
            fit = replace(fit, state=better)
            posterior = Posterior(fit.equations, better, damping)
        fit = replace(fit, fitted=posterior.fitted, evidence=priors.evidence)
        length = _length(fit, posterior, before)
        enough = (_CONVERGED + _CONVERGED_EACH * fit.fitted) * (_ROUGHLY if rough else 1)
        if length < _NEAR * enough or done > _MOST_LOOSE_STEPS:
            cut = OUTLIER_SIGMAS
        if fit.state is not before:
            enough /= 1 + _WAVERING
        trial = _try(fit, posterior, length, damping, cut)
        stepped = trial is not None
        if trial:
            fit = trial
            if strict and length < enough and damping <= _LEAST_DAMPING:
                break
            damping = damping / _DAMPING_FACTOR if damping > _LEAST_DAMPING else 0.0
            strict = cut == OUTLIER_SIGMAS
        else:
            damping = max(damping * _DAMPING_FACTOR, _LEAST_DAMPING)
            if damping > _MOST_DAMPING:
                break
    return fit


def released(fit: BundleFit, shared_sigma: np.ndarray) -> BundleFit:
    """The same solution under wider priors, so that parameters that were held have their uncertainty."""
    state = fit.state._replace(shared_sigma=shared_sigma)
    weights = iter(fit.weights)
    equations = _linearise(fit.problem, state, shared_sigma != FIXED, lambda *_: next(weights)).equations
    return replace(fit, state=state, equations=equations)


def evidence_at(problem: Problem, state: State, fit: BundleFit) -> dict[str, Evidence]:
    """What the residuals of `fit` say for the blocks that a larger model adds, without fitting it."""
    priors = PriorEstimator(problem.model)
    wanted = state.shared_sigma != FIXED
    for block, span in problem.model.shared.learned():
        wanted[span] |= block.name not in fit.problem.model.shared
    noises = measure_noise(problem.sightings, fit.errors, fit.fitted)
    larger = _linearise(
        problem, priors.first(state), wanted, partial(weigh, noises=noises, cut=_LOOSE_SIGMAS)
    )
    priors.learn(larger.state, Posterior(larger.equations, larger.state))
    return priors.evidence


def errors_of(seen: Prediction, sighting: Sighting) -> np.ndarray:
    errors = seen.pixels - sighting.corners.pixels
    return np.where(abs(errors) < LOST_PX, errors, LOST_PX)


def _length(fit: BundleFit, posterior: Posterior, before: State) -> float:
    """A step's squared length in standard deviations, by the wider of the priors before
    and after an update.
    """
    sigmas = (
        np.maximum(before.shared_sigma, fit.state.shared_sigma),
        np.maximum(before.own_sigma, fit.state.own_sigma),
    )
    steps = posterior.shared_step, posterior.own_step
    return fit.equations.change(*steps)[1] + _prior_cost(State(*steps, *sigmas))


def _try(fit: BundleFit, posterior: Posterior, length: float, damping: float, cut: float) -> BundleFit | None:
    """The fit after a step, or None if the step does not do what the equations say.

    A long step leaves a curved valley. Further steps from its end lead back in, farther along than short ones
    get.
    """
    linear, quadratic = fit.equations.change(posterior.shared_step, posterior.own_step)
    state = _after(fit.state, posterior)
    promised = fit.cost() + linear + quadratic + _prior_cost(state)
    limit = promised + _WORST_MODEL * max(length, -linear - quadratic, _CONVERGED)
    problem = fit.problem
    wanted = np.isin(np.arange(len(state.shared)), fit.equations.columns)
    noises = measure_noise(problem.sightings, fit.errors, fit.fitted)
    last = np.inf
    with suppress(InputError):  # the step led to no lens, such as one with a negative focal length
        for _ in range(_CORRECTIONS):
            trial = _linearise(problem, state, wanted, partial(weigh, noises=noises, cut=cut))
            cost = trial.cost(fit.weights) + _prior_cost(state)
            if cost <= limit:
                return replace(trial, fitted=fit.fitted, evidence=fit.evidence)
            if not cost - promised < last / 2:
                break
            same = iter(fit.weights)
            last = cost - promised
            equations = _linearise(problem, state, wanted, lambda *_, same=same: next(same)).equations
            state = _after(state, Posterior(equations, state, max(damping, _CORRECTING)))
    return None


def _after(state: State, posterior: Posterior) -> State:
    return state._replace(shared=state.shared + posterior.shared_step, own=state.own + posterior.own_step)


def _prior_cost(state: State) -> float:
    pairs = (state.shared, state.shared_sigma), (state.own, state.own_sigma)
    return float(
        sum(((values / np.where(sigma == FIXED, FREE, sigma)) ** 2).sum() for values, sigma in pairs)
    )


def _linearise(
    problem: Problem, state: State, wanted: np.ndarray, weigher: Callable[[Sighting, np.ndarray], np.ndarray]
) -> BundleFit:
    predict = problem.model.at(state.shared)
    sums = Accumulator(problem.model, len(state.own), wanted)
    errors, weights = [], []
    for sighting in problem.sightings:
        with np.errstate(all="ignore"):
            seen = predict(state.own[sighting.view], sighting)
        errors.append(errors_of(seen, sighting))
        weights.append(weigher(sighting, errors[-1]))
        sums.add(sighting.view, seen, errors[-1], weights[-1])
    return BundleFit(problem, state, sums.finish(), errors, weights, 0.0, {})
