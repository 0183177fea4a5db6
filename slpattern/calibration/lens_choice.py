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
_CLEARLY_BETTER = 0.95  # of the held-out error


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
    errors = {model: np.hypot(*np.vstack(assess(fit).held_out).T).mean() for model, fit in fits.items()}
    return next(fits[model] for model in fits if _CLEARLY_BETTER * errors[model] <= min(errors.values()))
