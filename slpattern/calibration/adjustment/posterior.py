"""The solution of the normal equations under the priors.

The views are eliminated first (Schur's complement).
"""

from __future__ import annotations

from collections.abc import Iterable
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.linalg import lapack

from slpattern.calibration.adjustment.equations import Equations
from slpattern.calibration.adjustment.problem import FIXED, State

_RIDGE = 1e-13  # of the diagonal: what the views leave open gets a huge variance, not an exception
_TINY = 1e-30


class Scores(NamedTuple):
    """What the data say of each parameter alone, without its own prior: it is `pull / precision`."""

    precision: np.ndarray
    pull: np.ndarray


class Eliminated:
    """Each view's own parameters, as they follow from the shared ones."""

    def __init__(self, equations: Equations, state: State, damping: float = 0.0) -> None:
        self.prior = 1 / np.maximum(state.own_sigma**2, _TINY)
        diagonal = np.diagonal(equations.own, axis1=1, axis2=2) * (damping + _RIDGE) + self.prior + _TINY
        curvature = equations.own + diagonal[..., None] * np.eye(len(self.prior))
        scale = np.diagonal(curvature, axis1=1, axis2=2)[:, None] ** -0.5
        self.whitening = (
            np.linalg.inv(np.linalg.cholesky(curvature * scale * scale.transpose(0, 2, 1))) * scale
        )
        coupling = self.whitening @ equations.coupling
        self.coupling = coupling.reshape(state.own.size, -1)
        self.gradient = (
            self.whitening @ (equations.own_gradient + self.prior * state.own)[..., None]
        ).ravel()

    def step(self, shared_step: np.ndarray) -> np.ndarray:
        """(V, P)."""
        pull = (self.gradient + self.coupling @ shared_step).reshape(len(self.whitening), 1, -1)
        return -(pull @ self.whitening)[:, 0]

    @property
    def covariances(self) -> np.ndarray:
        """(V, P, P), if the shared parameters are exact."""
        return self.whitening.transpose(0, 2, 1) @ self.whitening


class Posterior:
    """One step of Gauss–Newton, or with `damping` of Levenberg–Marquardt, and how certain its end is."""

    def __init__(self, equations: Equations, state: State, damping: float = 0.0) -> None:
        self.views = views = Eliminated(equations, state, damping)
        self._equations = equations
        self._state = state
        values = state.shared[equations.columns]
        sigma = state.shared_sigma[equations.columns]
        self._active = active = np.flatnonzero(sigma != FIXED)
        self._prior = sigma[active] ** -2.0
        step = -values * (sigma == FIXED)  # a block that is no longer needed goes back to zero
        self._gradient = equations.shared_gradient - views.coupling.T @ views.gradient
        self._gradient += equations.times(step) - views.coupling.T @ (views.coupling @ step)
        self._rows = equations.rows(active) - views.coupling[:, active].T @ views.coupling
        diagonal = equations.diagonal[active] * (damping + _RIDGE) + self._prior
        self._whitening = whitening(self._rows[:, active] + np.diag(diagonal))
        pull = self._gradient[active] + self._prior * values[active]
        step[active] = -(self._whitening @ pull) @ self._whitening
        self._step = step
        self.own_step = views.step(step)
        self.shared_step = np.zeros_like(state.shared)
        self.shared_step[equations.columns] = step

    @property
    def fitted(self) -> float:
        """The effective number of parameters: each counts as far as the data, and not its prior, fix it."""
        return float(
            (1 - self._prior * self._variances).sum() + (1 - self.views.prior * self._own_variances).sum()
        )

    def shared_scores(self, blocks: Iterable[slice]) -> Scores:
        """Of the shared parameters, also those that are absent.

        Each of `blocks` that is present is turned to its principal axes, along which the scores are
        independent.
        """
        equations = self._equations
        active = self._active
        precision = equations.diagonal - (self.views.coupling**2).sum(axis=0)
        absent = np.setdiff1d(np.arange(len(precision)), active)
        precision[absent] -= ((self._whitening @ self._rows[:, absent]) ** 2).sum(axis=0)
        pull = -self._gradient - self._step[active] @ self._rows
        values = (self._state.shared[equations.columns] + self._step)[active]
        for span in blocks:
            own = slice(*np.searchsorted(equations.columns[active], (span.start, span.stop)))
            root = self._whitening[own.start :, own]
            variances, axes = np.linalg.eigh(root.T @ root)
            variances = np.maximum(variances, _RIDGE * variances.max(initial=0))
            precision[active[own]] = 1 / variances - self._prior[own]
            pull[active[own]] = values[own] @ axes / variances
        scores = np.zeros((2, len(self._state.shared)))
        scores[:, equations.columns] = np.maximum(precision, 0), pull * (precision > 0)
        return Scores(*scores)

    def own_scores(self) -> Scores:
        """(V, P)."""
        return self._scores(self._state.own + self.own_step, self._own_variances)

    def contrast_scores(self) -> Scores:
        """(V, P) of each view's difference from their mean.

        That mean may be a shared parameter's, as a zoom is the focal length's. Among few views, its
        uncertainty hides how well the differences are known.
        """
        alone, through_shared = self._own_roots
        values = self._state.own + self.own_step
        count = len(values)
        variances = alone * (1 - 2 / count) + alone.mean(axis=0) / count
        variances += ((through_shared - through_shared.mean(axis=0)) ** 2).sum(axis=2)
        gain = count / (count - 1)  # back to the variance that the prior gives
        return self._scores((values - values.mean(axis=0)) * gain**0.5, variances * gain)

    def _scores(self, own: np.ndarray, variances: np.ndarray) -> Scores:
        precision = 1 / variances - self.views.prior
        return Scores(np.maximum(precision, 0), own / variances * (precision > 0))

    @cached_property
    def _variances(self) -> np.ndarray:
        return (self._whitening**2).sum(axis=0)

    @cached_property
    def _own_variances(self) -> np.ndarray:
        alone, through_shared = self._own_roots
        return alone + (through_shared**2).sum(axis=2)

    @property
    def _own_roots(self) -> tuple[np.ndarray, np.ndarray]:
        """(V, P) variances if the shared parameters were exact, and (V, P, K) a root of what those add."""
        views = self.views
        through_shared = (views.coupling[:, self._active] @ self._whitening.T).reshape(
            *self.own_step.shape, -1
        )
        return (views.whitening**2).sum(axis=1), views.whitening.transpose(0, 2, 1) @ through_shared


def whitening(curvature: np.ndarray) -> np.ndarray:
    """The lower triangle W for which WᵀW is the inverse."""
    return np.tril(lapack.dtrtri(cholesky(curvature), lower=True)[0]) if len(curvature) else curvature


def cholesky(curvature: np.ndarray) -> np.ndarray:
    """The lower factor. Where rounding has made the matrix indefinite, its diagonal is raised."""
    for ridge in (0, *np.geomspace(_RIDGE, 1e3, 9)):
        raised = curvature + np.diag(ridge * abs(curvature.diagonal()) + _TINY ** (1 - ridge / 1e3))
        factor, failed = lapack.dpotrf(raised.T, lower=True, overwrite_a=True)
        if not failed:
            return np.asarray(factor)
    raise np.linalg.LinAlgError("the normal equations are not finite")
