"""The sparse solution and the learned priors, against dense linear algebra."""

import numpy as np
import pytest
from scipy.linalg import block_diag
from scipy.stats import multivariate_normal

from slpattern.calibration.adjustment.equations import Accumulator
from slpattern.calibration.adjustment.evidence import evidence
from slpattern.calibration.adjustment.posterior import Posterior
from slpattern.calibration.adjustment.problem import FIXED, Block, Layout, Prediction, State

VIEWS, CORNERS, NODES = 20, 9, 7


class Linear:
    """A random model, with its dense Jacobian: the shared columns, and then each view's own."""

    def __init__(self, random):
        self.shared = Layout(Block("plain", 3), Block("one", 4, 10.0, 0.5), Block("other", 2, 10.0, 0.5))
        self.own, self.bases = Layout(Block("pose", 2)), [random.normal(size=(NODES, n)) for n in (4, 2)]
        sums, rows, self.errors = (
            Accumulator(self, VIEWS, np.ones(9, bool)),
            [],
            random.normal(size=(VIEWS, CORNERS, 2)),
        )
        for view, errors in enumerate(self.errors):
            by = [random.normal(size=(CORNERS, 2, n)) for n in (2, 3, 3)]
            nodes = np.array([random.choice(2 * NODES, 3, replace=False) for _ in errors])
            sums.add(
                view, Prediction(errors, by[0], by[1], np.arange(3), by[2], nodes), errors, np.ones(CORNERS)
            )
            own = np.zeros((CORNERS, 2, VIEWS, 2))
            own[:, :, view] = by[0]
            rows.append(
                np.dstack([by[1], by[2] @ block_diag(*self.bases)[nodes], own.reshape(CORNERS, 2, -1)])
            )
        self.equations, self.jacobian = sums.finish(), np.reshape(rows, (self.errors.size, -1))


@pytest.mark.parametrize("other", [0.5, FIXED])
def test_the_step_is_that_of_dense_least_squares(stage, other):
    model, sigmas = Linear(stage.random), np.repeat([np.inf, 0.3, other], [3, 4, 2])
    state = State(
        stage.random.normal(size=9), stage.random.normal(size=(VIEWS, 2)), sigmas, np.array([np.inf, 0.2])
    )
    pull = 1 / np.maximum(np.append(sigmas, np.tile(state.own_sigma, VIEWS)), 1e-7)
    values = np.append(state.shared, state.own)
    dense = np.linalg.lstsq(
        np.vstack([model.jacobian, np.diag(pull)]), -np.append(model.errors, pull * values), None
    )[0]
    posterior = Posterior(model.equations, state)
    assert np.append(posterior.shared_step, posterior.own_step) == pytest.approx(dense, abs=1e-6)
    after = model.errors.ravel() + model.jacobian @ dense
    change = model.equations.change(posterior.shared_step, posterior.own_step)
    assert sum(change) == pytest.approx(after @ after - (model.errors**2).sum(), rel=1e-5)


def test_the_odds_of_a_block_are_those_of_the_marginal_likelihood(stage):
    model, sigmas = Linear(stage.random), np.repeat([1.0, 0.3, 0.5], [3, 4, 2])
    state = State(np.zeros(9), np.zeros((VIEWS, 2)), sigmas, np.ones(2))
    span = model.shared["one"]
    found = evidence(model.shared.blocks[1], Posterior(model.equations, state).shared_scores([span]), span)

    def likelihood(sigma):
        prior = np.concatenate([sigmas[:3], [sigma] * 4, sigmas[7:], np.ones(2 * VIEWS)])
        covariance = np.eye(model.errors.size) + (model.jacobian * prior**2) @ model.jacobian.T
        return multivariate_normal.logpdf(model.errors.ravel(), cov=covariance)

    ratios = np.exp([likelihood(sigma) - likelihood(0) for sigma in np.geomspace(1e-5, 10, 21)])
    assert found.log_odds == pytest.approx(np.log(ratios.mean()), abs=0.05)
