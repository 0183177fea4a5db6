"""Is the print stretched, or are the pixels not square?

Unless the board is tilted well or turned in its plane, the two look alike, and any small fault of the views
decides between them. Real prints are often stretched a little, and real pixels are nearly always square. So
the stretch is weighed against both facts, with the error that the scatter between views shows.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from scipy.special import logsumexp

from slpattern.calibration.adjustment.evidence import Evidence
from slpattern.calibration.adjustment.problem import FIXED
from slpattern.calibration.adjustment.solver import BundleFit, adjust, released
from slpattern.calibration.adjustment.uncertainty import assess
from slpattern.calibration.fitting import scene_of
from slpattern.calibration.model.board import STRETCH
from slpattern.progress import Progress, part

# Mixtures of Gaussians, as (share, standard deviation).
_PRINTS = ((0.4, 1e-4), (0.45, 1e-3), (0.15, 1e-2))  # of the parameter: screens, printers, and "fit to page"
_PIXELS = (
    (0.8, 7e-4),
    (0.15, 3e-3),
    (0.05, 0.1),
)  # of fy / fx − 1: sensors, scaled images, and analogue video
_NEGLIGIBLE = 2.5e-4  # a smaller change of the parameter is not worth a fit
_NEARLY_SQUARE = 0.005  # scaled images have such pixels
_DECIDED = 2.5e-5  # with a smaller error, even ten times as much would be negligible
_ANY = 0.05  # a prior that leaves the parameter to the views
_TRIED = np.linspace(-6, 6, 4001)  # standard deviations


def with_likely_stretch(fit: BundleFit, progress: Progress) -> BundleFit:
    """The fit with its stretch at the posterior mean, whose deviation is then that block's `error`."""
    scene = scene_of(fit)
    column = scene.shared[STRETCH].start
    lenses = [scene.columns(number)[:2] for number in scene.lenses.keys() - set(scene.known)]
    aspects = [np.ptp(np.log(fit.state.shared[each])) for each in lenses]
    unremarkable = abs(fit.state.shared[column]) < _NEGLIGIBLE and max(aspects, default=0) < _NEARLY_SQUARE
    if unremarkable or fit.evidence[STRETCH].error < _DECIDED:
        return fit
    free = _refit(fit, fit.state.shared[column], _ANY, part(progress, 0, 0.3))
    fitted = free.state.shared[column]
    covariances = assess(free, part(progress, 0.3, 0.7)).covariances
    deviation = np.sqrt(covariances[:, column, column].max())
    tried = fitted + deviation * _TRIED
    log_odds = -(_TRIED**2) / 2 + _log_density(tried, _PRINTS)
    for focals in lenses:
        fx, fy = free.state.shared[focals]
        by_focals = np.array([-fy / fx**2, 1 / fx])
        slope = by_focals @ covariances[0, focals, column] / covariances[0, column, column]
        apart = np.append(by_focals, -slope)  # the part of the aspect's error that is not the stretch's
        columns = np.append(focals, column)
        variance = (apart @ covariances[:, columns[:, None], columns] @ apart).max()
        log_odds += _log_density(fy / fx - 1 + slope * (tried - fitted), _PIXELS, variance)
    chances = np.exp(log_odds - logsumexp(log_odds))
    likely = chances @ tried
    error = float(np.sqrt(chances @ (tried - likely) ** 2))
    evidence = fit.evidence | {STRETCH: Evidence(abs(likely), fit.evidence[STRETCH].log_odds, error)}
    if abs(likely - fit.state.shared[column]) > _NEGLIGIBLE:
        sigmas = fit.state.shared_sigma.copy()
        sigmas[column] = max(abs(likely), error)
        fit = released(_refit(free, likely, FIXED, part(progress, 0.7, 1)), sigmas)
    return replace(fit, evidence=evidence)


def _refit(fit: BundleFit, stretch: float, sigma: float, progress: Progress) -> BundleFit:
    """From this stretch, under a prior of this deviation."""
    state = fit.state._replace(shared=fit.state.shared.copy(), shared_sigma=fit.state.shared_sigma.copy())
    span = fit.problem.model.shared[STRETCH]
    state.shared[span] = stretch
    state.shared_sigma[span] = sigma
    return adjust(fit.problem, state, progress, learning=False)


def _log_density(
    values: np.ndarray, mixture: tuple[tuple[float, float], ...], variance: float = 0
) -> np.ndarray:
    """Of values that also have an error of this variance."""
    shares, deviations = np.transpose(mixture)
    variances = deviations**2 + variance
    return logsumexp(-(values[:, None] ** 2) / variances / 2, axis=1, b=shares / np.sqrt(variances))
