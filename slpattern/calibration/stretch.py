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
_TRIED = np.linspace(-6, 6, 601)  # standard deviations


def with_likely_stretch(fit: BundleFit, progress: Progress) -> BundleFit:
    """The fit with its stretch at the posterior mean, whose deviation is then that block's `error`."""
    scene = scene_of(fit)
    column = scene.shared[STRETCH].start
    fitted = fit.state.shared[column]
    if abs(fitted) < _NEGLIGIBLE:
        return fit
    covariances = assess(fit, part(progress, 0, 0.5)).covariances
    deviation = np.sqrt(covariances[:, column, column].max())
    tried = fitted + deviation * _TRIED
    log_odds = -(_TRIED**2) / 2 + _log_density(tried, _PRINTS)
    for number in scene.lenses.keys() - set(scene.known):
        focals = scene.columns(number)[:2]
        fx, fy = fit.state.shared[focals]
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
    if abs(likely - fitted) > _NEGLIGIBLE:
        held = fit.state._replace(shared=fit.state.shared.copy(), shared_sigma=fit.state.shared_sigma.copy())
        held.shared[column] = likely
        held.shared_sigma[column] = FIXED
        fit = released(
            adjust(fit.problem, held, part(progress, 0.5, 1), learning=False), fit.state.shared_sigma
        )
    return replace(fit, evidence=evidence)


def _log_density(
    values: np.ndarray, mixture: tuple[tuple[float, float], ...], variance: float = 0
) -> np.ndarray:
    """Of values that also have an error of this variance."""
    shares, deviations = np.transpose(mixture)
    variances = deviations**2 + variance
    return logsumexp(-(values[:, None] ** 2) / variances / 2, axis=1, b=shares / np.sqrt(variances))
