"""How well a fit fixes its parameters, and how well it predicts a view that it has not seen."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from slpattern.calibration.adjustment import Fit
from slpattern.geometry.corners import Kind

_RIDGE = 1e-14  # of a unit diagonal: what the views leave open gets a huge variance, not an exception


@dataclass(frozen=True, eq=False)
class Uncertainty:
    covariances: tuple[np.ndarray, np.ndarray]
    """Two estimates (K, K) for the shared parameters: from the scatter of corners, and of views."""
    held_out: list[np.ndarray]
    """For each view, the errors (N, 2) of its corners when only the other views fix the shared parameters."""

    def deviation(self, gradients: np.ndarray) -> np.ndarray:
        """The standard deviations (M,) of quantities with these gradients (M, K), by the larger estimate.

        A bent board errs alike at neighbouring corners. The first estimate misses that; the second does not.
        """
        variances = [np.einsum("mi,ij,mj->m", gradients, each, gradients) for each in self.covariances]
        return np.sqrt(np.max(variances, axis=0))


def assess(fit: Fit) -> Uncertainty:
    """Leave out each view in turn. That moves the solution so little that one Gauss–Newton step finds it."""
    free, own = fit.problem.free, fit.state.own.shape[1]
    triangles = _triangles(fit)
    reduced = [triangle[own:, own:].T @ triangle[own:, own:] for triangle in triangles]
    curvature = np.sum(reduced, axis=0)[:-1, :-1] + np.diag(fit.problem.leeway[free] ** -2.0)
    steps = np.zeros((len(reduced), len(free)))
    steps[:, free] = [_inverse(curvature - each[:-1, :-1]) @ each[:-1, -1] for each in reduced]
    from_corners = np.zeros((len(free), len(free)))
    from_corners[np.ix_(free, free)] = _inverse(curvature) * _unit_variance(fit, triangles)
    centred = steps - steps.mean(axis=0)
    from_views = centred.T @ centred * (1 - 1 / len(steps))
    held_out = [_errors_after(fit, index, triangles[index], step) for index, step in enumerate(steps)]
    return Uncertainty((from_corners, from_views), held_out)


def own_covariance(fit: Fit) -> np.ndarray:
    """The covariance (P, P) of the parameters of a single view, with nothing shared left free."""
    triangles = _triangles(fit)
    slopes = triangles[0][:, :-1]
    return _inverse(slopes.T @ slopes) * _unit_variance(fit, triangles)


def _triangles(fit: Fit) -> list[np.ndarray]:
    views = zip(fit.state.own, fit.problem.views, fit.weights, strict=True)
    return [fit.problem.factor(fit.state.shared, *view) for view in views]


def _unit_variance(fit: Fit, triangles: list[np.ndarray]) -> float:
    """The reduced chi-square: 1 if the weights are right."""
    kinds = np.concatenate([view.kinds for view in fit.problem.views])[np.concatenate(fit.kept)]
    measured = 2 * len(kinds) - (kinds == Kind.ASTRAY).sum()
    spare = measured - fit.state.own.size - fit.problem.free.sum()
    return sum((triangle[:, -1] ** 2).sum() for triangle in triangles) / max(spare, 1)


def _errors_after(fit: Fit, index: int, triangle: np.ndarray, step: np.ndarray) -> np.ndarray:
    """A view's errors after the shared parameters take `step`, and its own follow."""
    own = fit.state.own[index]
    top = triangle[: len(own)]
    own_step = np.linalg.lstsq(top[:, : len(own)], -top[:, len(own) :] @ [*step[fit.problem.free], 1], None)[
        0
    ]
    seen = fit.problem.model(fit.state.shared, own, fit.problem.views[index])
    return fit.errors[index] + seen.by_shared @ step + seen.by_own @ own_step


def _inverse(curvature: np.ndarray) -> np.ndarray:
    scale = np.sqrt(np.maximum(np.diag(curvature), np.finfo(float).eps))
    values, vectors = np.linalg.eigh(curvature / np.outer(scale, scale))
    return (vectors / np.maximum(values, _RIDGE)) @ vectors.T / np.outer(scale, scale)
