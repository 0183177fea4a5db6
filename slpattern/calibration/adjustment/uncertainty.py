"""How well a fit fixes its parameters, and how well it predicts views that it has not seen."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.linalg import cho_solve, solve_triangular

from slpattern.calibration.adjustment.equations import Accumulator, Equations
from slpattern.calibration.adjustment.posterior import Eliminated, cholesky
from slpattern.calibration.adjustment.problem import FIXED, Layout, State, node_values
from slpattern.calibration.adjustment.solver import BundleFit
from slpattern.progress import Progress, part

_MOST_FOLDS = 14  # more views are held out in groups, so that the time stays in proportion to them
_RIDGE = 1e-13
_UNSEEN = 0.1  # of a fault's usual variance: views that leave less of it open would have shown it
_HEAVY_TAILS = 3.0  # views differ in their leverage, so their scatter is not a Gaussian's


@dataclass(frozen=True, eq=False)
class Uncertainty:
    covariances: np.ndarray
    """(2, K, K) two estimates for the shared parameters but the fields: from the scatter of
    corners, and of views.
    """
    folds: int
    held_out: list[np.ndarray]
    """For each sighting, the errors (N, 2) of its corners when only other views fix the shared parameters."""

    def of(self, columns: np.ndarray) -> np.ndarray:
        """The two covariances of some parameters."""
        return self.covariances[:, columns[:, None], columns]

    def joined(self, columns: np.ndarray) -> np.ndarray:
        """One covariance: that from the corners, and as much of that from the views as
        chance does not explain.
        """
        from_corners, from_views = self.of(columns)
        free = np.ix_(*[from_corners.diagonal() > 0] * 2)
        root = cholesky(from_corners[free])
        whitened = solve_triangular(root, solve_triangular(root, from_views[free], lower=True).T, lower=True)
        ratios, axes = np.linalg.eigh(whitened)
        by_chance = _HEAVY_TAILS * (1 + np.sqrt(len(root) / self.folds)) ** 2  # the most of so few samples
        from_corners[free] = root @ (axes * np.where(ratios > by_chance, ratios, 1)) @ axes.T @ root.T
        return from_corners


def variance(covariances: np.ndarray, gradients: np.ndarray) -> np.ndarray:
    """Of quantities (M,) with gradients (M, K), or of the lengths of vectors with gradients (M, ·, K).

    The larger estimate counts. What the model lacks errs alike at many corners, which only the second sees.
    """
    rows = gradients if gradients.ndim == 3 else gradients[:, None]
    return np.max([(rows @ each * rows).sum(axis=(1, 2)) for each in covariances], axis=0).clip(0)


def assess(
    fit: BundleFit, progress: Progress | None = None, *, unknowable: Sequence[str] = ()
) -> Uncertainty:
    """Leave out each view in turn. That moves the solution so little that one Gauss–Newton step finds it.

    A view that is held out fits its own parameters, but for the blocks that are `unknowable`.
    """
    state = fit.state
    model = fit.problem.model
    views = len(state.own)
    active = state.shared_sigma != FIXED
    folds = [np.arange(first, views, _MOST_FOLDS) for first in range(min(views, _MOST_FOLDS))]
    prior = state.shared_sigma[active] ** -2.0
    whole, gradient = _reduce(fit.equations, state, np.flatnonzero(active[fit.equations.columns]))
    whole += np.diag(prior + _RIDGE * fit.equations.diagonal[active[fit.equations.columns]])
    gradient += prior * state.shared[active]
    known = state.own_sigma.copy()
    known[model.own.columns(*unknowable)] = FIXED
    steps = np.zeros((len(folds), len(active)))
    held_out: dict[int, np.ndarray] = {}
    for done, (fold, step) in enumerate(zip(folds, steps, strict=True)):
        part(progress)(done, len(folds))
        left = _Fold(fit, fold, active)
        curvature, pull = _reduce(left.equations, left.state, np.arange(len(prior)))
        step[active] = cho_solve((cholesky(whole - curvature), True), pull - gradient, check_finite=False)
        held_out |= left.errors_after(step, Eliminated(left.equations, left.state._replace(own_sigma=known)))
    plain = model.shared.size - sum(basis.shape[1] for basis in model.bases)
    free = np.flatnonzero(active[:plain])
    from_corners = np.zeros((plain, plain))
    inverse = cho_solve((cholesky(whole), True), np.eye(len(prior), len(free)))[: len(free)]
    from_corners[np.ix_(free, free)] = inverse * unit_variance(fit)
    from_corners[np.ix_(free, free)] += _from_unseen_faults(model.shared, whole, prior, active)[
        : len(free), : len(free)
    ]
    centred = (steps - steps.mean(axis=0))[:, :plain]
    from_views = centred.T @ centred * (1 - 1 / len(steps))
    return Uncertainty(
        np.array([from_corners, from_views]), len(folds), [held_out[n] for n in range(len(held_out))]
    )


def own_covariances(fit: BundleFit) -> np.ndarray:
    """(V, P, P) of each view's own parameters, if the shared ones are exact."""
    return Eliminated(fit.equations, fit.state).covariances * unit_variance(fit)


def unit_variance(fit: BundleFit) -> float:
    """The reduced chi-square: 1 if the weights are right."""
    pairs = zip(fit.problem.sightings, fit.kept, strict=True)
    measured = sum(int(kept.sum()) * (2 - sighting.kind.one_way) for sighting, kept in pairs)
    return fit.cost() / max(measured - fit.fitted, 1)


class _Fold:
    """The equations of some views."""

    def __init__(self, fit: BundleFit, views: np.ndarray, active: np.ndarray) -> None:
        self._fit = fit
        self.state = fit.state._replace(own=fit.state.own[views])
        self._predict = fit.problem.model.at(fit.state.shared)
        self._active = active
        places = {view: place for place, view in enumerate(views.tolist())}
        self._members = {n: places[s.view] for n, s in enumerate(fit.problem.sightings) if s.view in places}
        sums = Accumulator(fit.problem.model, len(views), active)
        with np.errstate(all="ignore"):
            self._seen = {
                n: self._predict(self.state.own[place], fit.problem.sightings[n])
                for n, place in self._members.items()
            }
        for n, place in self._members.items():
            sums.add(place, self._seen[n], fit.errors[n], fit.weights[n])
        self.equations = sums.finish()

    def errors_after(self, step: np.ndarray, views: Eliminated) -> dict[int, np.ndarray]:
        """By sighting, after the shared parameters take `step` and the views' own follow."""
        own_steps = views.step(step[self._active])
        at_nodes = np.concatenate([np.zeros(0), *node_values(self._fit.problem.model.bases, step)])
        return {
            n: self._fit.errors[n]
            + seen.by_own @ own_steps[self._members[n]]
            + seen.by_shared @ step[seen.columns]
            + (seen.by_nodes @ at_nodes[seen.nodes][..., None])[..., 0]
            for n, seen in self._seen.items()
        }


def _from_unseen_faults(
    layout: Layout, curvature: np.ndarray, prior: np.ndarray, active: np.ndarray
) -> np.ndarray:
    """What a board's usual faults add: each may seem absent, while some sum of them could not show."""
    usual = np.repeat([block.usual for block in layout.blocks], [block.size for block in layout.blocks])[
        active
    ]
    faults = np.flatnonzero(usual)
    widened = curvature.copy()
    widened[faults, faults] += usual[faults] ** -2.0 - prior[faults]
    follows = cho_solve((cholesky(widened), True), np.eye(len(prior))[:, faults]) / usual[faults]
    unseen, sums = np.linalg.eigh(follows[faults] / usual[faults, None])  # shares of the usual variance
    chances = unseen**2 / (unseen**2 + _UNSEEN**2) / 2
    follows = follows @ sums
    return follows * (chances / np.maximum(unseen, _RIDGE)) @ follows.T


def _reduce(equations: Equations, state: State, columns: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The curvature and the gradient for some of the equations' columns, with the views eliminated."""
    views = Eliminated(equations, state)
    coupling = views.coupling[:, columns]
    shared = equations.rows(columns)[:, columns]
    return shared - coupling.T @ coupling, equations.shared_gradient[columns] - coupling.T @ views.gradient
