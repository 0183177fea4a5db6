"""Weighted least squares over views that share some parameters and each have some of their own.

Every fit of this package is one of these: a lens and a pose for each view, a rig, one pose, one homography.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy.optimize import least_squares

from slpattern.compute.blas import one_blas_thread
from slpattern.errors import InputError
from slpattern.geometry.corners import Corners, Kind
from slpattern.geometry.residuals import excess_px
from slpattern.progress import Progress, part

FIXED, FREE = 0.0, math.inf
"""The two ends of `Problem.leeway`."""

OUTLIER_SIGMAS = 3.0  # of the root mean square distance: one good corner in 8,000 is farther off
_ROUNDS = 8  # of weighing and solving; three are usual
_SETTLED = 0.03  # weights that change by less than this share on average no longer move the result
_STEPS = 40  # of the solver in one round; a well-posed fit takes about six
_TOLERANCE = 1e-7  # of the cost; a parameter's standard deviation changes it by 1 / corners
_LOST_PX = 1e6  # the error of a corner that the model cannot place


class Prediction(NamedTuple):
    """Pixels (N, 2), with derivatives by the shared parameters (N, 2, K) and the view's own (N, 2, P)."""

    pixels: np.ndarray
    by_shared: np.ndarray
    by_own: np.ndarray


Model = Callable[[np.ndarray, np.ndarray, Corners], Prediction]


class State(NamedTuple):
    """The shared parameters (K,), and each view's own (V, P)."""

    shared: np.ndarray
    own: np.ndarray


@dataclass(frozen=True, eq=False)
class Problem:
    model: Model
    views: Sequence[Corners]
    leeway: np.ndarray
    """(K,) how far from zero each shared parameter is expected to be, or FIXED or FREE."""

    def errors(self, state: State) -> list[np.ndarray]:
        """For each view, (N, 2) predicted less observed pixels."""
        return [
            np.nan_to_num(self.model(state.shared, own, view).pixels - view.pixels, nan=_LOST_PX)
            for own, view in zip(state.own, self.views, strict=True)
        ]

    @property
    def free(self) -> np.ndarray:
        """(K,) bool."""
        return self.leeway != FIXED

    def factor(self, shared: np.ndarray, own: np.ndarray, view: Corners, weights: np.ndarray) -> np.ndarray:
        """A view's weighted [by_own, by_shared, error], reduced to a triangle with the same products."""
        used = view[weights > 0]
        seen = self.model(shared, own, used)
        rows = np.dstack([seen.by_own, seen.by_shared[..., self.free], seen.pixels - used.pixels])
        width = rows.shape[2]
        rows = (rows * weights[weights > 0, None, None]).reshape(-1, width)
        return np.asarray(np.linalg.qr(np.vstack([rows, np.zeros((width, width))]), mode="r"))


@dataclass(frozen=True, eq=False)
class Fit:
    problem: Problem
    state: State
    errors: list[np.ndarray]
    weights: list[np.ndarray]
    """For each view, (N,) one over a coordinate's standard deviation; 0 for an outlier."""

    @property
    def kept(self) -> list[np.ndarray]:
        """For each view, (N,) whether a corner was used."""
        return [weights > 0 for weights in self.weights]


@one_blas_thread
def adjust(problem: Problem, state: State, progress: Progress | None = None) -> Fit:
    """Solve, weigh the corners by how they fit, and solve again, until the weights settle."""
    weights = _weigh(problem, problem.errors(state))
    for done in range(_ROUNDS):
        state = _solve(problem, state, weights, part(progress, 1 - 0.5**done, 1 - 0.5 ** (done + 1)))
        fit = Fit(problem, state, problem.errors(state), weights)
        weights = _weigh(problem, fit.errors)
        if _settled(np.concatenate(fit.weights), np.concatenate(weights)):
            break
    return fit


def _weigh(problem: Problem, errors: list[np.ndarray]) -> list[np.ndarray]:
    return [_view_weights(view, error) for view, error in zip(problem.views, errors, strict=True)]


def _view_weights(view: Corners, errors: np.ndarray) -> np.ndarray:
    distances, expected = np.hypot(*errors.T), view.sigma.copy()
    for kind in Kind:
        own = view.kinds == kind
        excess = excess_px(distances[own], view.sigma[own], one_way=kind == Kind.ASTRAY)
        expected[own] = np.hypot(view.sigma[own], excess)
    return (distances < np.minimum(OUTLIER_SIGMAS * expected, _LOST_PX)) * math.sqrt(2) / expected


def _settled(before: np.ndarray, after: np.ndarray) -> bool:
    both = (before > 0) & (after > 0)
    same_corners = np.array_equal(before > 0, after > 0)
    return same_corners and abs(after - before)[both].sum() <= _SETTLED * before[both].sum()


def _solve(problem: Problem, start: State, weights: list[np.ndarray], progress: Progress) -> State:
    """The solver sees each view's triangle, not its thousands of rows: the same cost, slope and curvature."""
    free = problem.free

    def unpack(vector: np.ndarray) -> State:
        shared = start.shared.copy()
        shared[free] = vector[start.own.size :]
        return State(shared, vector[: start.own.size].reshape(start.own.shape))

    @lru_cache(maxsize=1)
    def system(packed: bytes) -> np.ndarray:
        progress(system.cache_info().misses, _STEPS)
        return _system(problem, unpack(np.frombuffer(packed)), weights)

    result = least_squares(
        lambda vector: system(vector.tobytes())[:, -1].copy(),
        np.concatenate([start.own.ravel(), start.shared[free]]),
        lambda vector: system(vector.tobytes())[:, :-1].copy(),
        x_scale="jac",
        ftol=_TOLERANCE,
        xtol=_TOLERANCE**2,
        max_nfev=_STEPS,
    )
    return unpack(result.x)


def _system(problem: Problem, state: State, weights: list[np.ndarray]) -> np.ndarray:
    """[Jacobian, residual] of all views and of the leeway. NaN makes the solver take a shorter step."""
    (count, own), pull = state.own.shape, 1 / problem.leeway[problem.free]
    height = own + len(pull) + 1
    system = np.zeros((count * height + len(pull), count * own + len(pull) + 1))
    for index, view in enumerate(problem.views):
        try:
            triangle = problem.factor(state.shared, state.own[index], view, weights[index])
        except InputError:  # the step led to no lens, such as one with a negative focal length
            return system * np.nan
        rows = system[index * height : (index + 1) * height]
        rows[:, index * own : (index + 1) * own] = triangle[:, :own]
        rows[:, count * own :] = triangle[:, own:]
    system[count * height :, count * own :] = np.column_stack(
        [np.diag(pull), pull * state.shared[problem.free]]
    )
    return system
