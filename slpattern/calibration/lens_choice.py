"""Choosing the lens model from the views."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress

import numpy as np

from slpattern.calibration.adjustment.solver import BundleFit
from slpattern.calibration.adjustment.uncertainty import assess
from slpattern.calibration.corners import Corners
from slpattern.calibration.fitting import fit_camera
from slpattern.errors import InputError
from slpattern.geometry.lenses import FISHEYE, LENS_MODELS, PINHOLE, RATIONAL, LensModel
from slpattern.geometry.target import Target
from slpattern.progress import Progress, part

AUTO = "auto"
MODEL_CHOICES = (AUTO, *LENS_MODELS)

_PLAINEST_FIRST = (PINHOLE, FISHEYE, RATIONAL)  # more programs read the earlier ones, and they stray less
_CLEARLY_BETTER = 0.97  # of the held-out error
_SURE_SIGMAS = 2.0  # of the gain, by its scatter between views
_CLIP_MEDIANS = 10.0  # a wrong corner is as wrong in every model


def check_model(model: str) -> None:
    """Refuse a name that is neither a lens model nor "auto"."""
    if model not in MODEL_CHOICES:
        raise InputError(f"the lens model {model!r} is unknown; choose from {', '.join(MODEL_CHOICES)}")


def best_fit(views: Sequence[Corners], target: Target, progress: Progress) -> BundleFit:
    """That of the plainest model, unless another predicts held-out views clearly better."""
    fits: dict[LensModel, BundleFit] = {}
    for done, model in enumerate(_PLAINEST_FIRST):
        with suppress(InputError):
            fits[model] = fit_camera(views, target, model, part(progress, done / 3, (done + 1) / 3))
    if not fits:
        return fit_camera(views, target, PINHOLE, progress)
    distances = {model: [np.hypot(*each.T) for each in assess(fit).held_out] for model, fit in fits.items()}
    limit = _CLIP_MEDIANS * min(np.median(np.concatenate(each)) for each in distances.values())
    errors = {
        model: np.array([view.clip(max=limit).mean() for view in each]) for model, each in distances.items()
    }
    best, *others = fits
    for model in others:
        gains = np.log(errors[best] / errors[model])
        if gains.mean() > max(
            -np.log(_CLEARLY_BETTER), _SURE_SIGMAS * gains.std(ddof=1) / np.sqrt(len(gains))
        ):
            best = model
    return fits[best]
