"""A camera that was not the same in all views: what changed, and which views still agree."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from slpattern.calibration.adjustment.evidence import evidence
from slpattern.calibration.adjustment.posterior import Posterior
from slpattern.calibration.adjustment.solver import BundleFit
from slpattern.calibration.adjustment.uncertainty import own_covariances
from slpattern.calibration.fitting import SURE, estimate
from slpattern.calibration.model.drift import FINE_SHUTTER, SHIFT, SHUTTER, ZOOM, Drift
from slpattern.geometry.camera import to_vector
from slpattern.geometry.findings import Finding
from slpattern.geometry.motion import POSE

_PARTS = {ZOOM: (ZOOM,), SHIFT: (SHIFT,), SHUTTER: (SHUTTER, FINE_SHUTTER)}
_MOST_NAMED = 2
_MINOR = 0.2  # of the largest change: a smaller one may be its side effect
_AGREE_SIGMAS = 5.0
_SIGN_STEPS = 5
_APART = 4.0  # two groups are so many times farther apart than their views scatter


class Change(NamedTuple):
    block: str
    size_px: float
    """The root mean square by which it moves the image."""


def changes(drift: BundleFit, least_px: float) -> list[Change]:
    """The changes that a fit with `Drift` is sure of and that matter, the largest first."""
    found = []
    scores = Posterior(drift.equations, drift.state).contrast_scores()
    log_odds = {
        block.name: max(drift.evidence[block.name].log_odds, evidence(block, scores, span).log_odds)
        for block, span in drift.problem.model.own.learned()
    }
    for name, parts in _PARTS.items():
        size = float(np.sqrt((drift.own(name) ** 2).sum(axis=1).mean()))
        if size > least_px and max(log_odds[part] for part in parts) > SURE:
            found.append(Change(name, size))
    found.sort(key=lambda change: -change.size_px)
    return [change for change in found if change.size_px > _MINOR * found[0].size_px][:_MOST_NAMED]


def describe(change: Change, drift: BundleFit) -> Finding:
    """The cause and its remedy."""
    model = drift.problem.model
    assert isinstance(model, Drift)
    code, text = {
        ZOOM: (
            "focal_length_varies",
            f"The focal length changes by {change.size_px / model.radius_px:.2%} from view to view, as with "
            "autofocus or a zoom that creeps. Lock both, and take the views again.",
        ),
        SHIFT: (
            "centre_varies",
            f"The image's centre moves by {change.size_px:.1f} px from view to view, as with image "
            "stabilisation. Switch that off, optical and digital, and take the views again.",
        ),
        SHUTTER: (
            "rolling_shutter",
            f"The views are sheared by {change.size_px:.1f} px: the camera or the board moved while a "
            "rolling shutter read the rows. Put both down, or hold still for each view.",
        ),
    }[change.block]
    return Finding(code, text, size_px=change.size_px)


def upside_down(drift: BundleFit) -> np.ndarray:
    """(V,) the views whose principal point lies across the image's centre from that of
    most, or of the first.
    """
    offsets = _centres(drift)
    sides = offsets @ np.linalg.svd(offsets, full_matrices=False)[2][0] > 0
    turned = sides != sides[0]
    return ~turned if turned.mean() > 1 / 2 else turned


def faintly_upside_down(plain: BundleFit) -> np.ndarray:
    """(V,) the views that differ by a half turn from most, by a fit that takes the board as designed.

    A half turn negates the principal point's offset from the middle, and the decentring. So each view's say
    on those is taken with the sign that makes all agree best.
    """
    lens = estimate(plain).lenses[0]
    names = list(lens.parameters)
    odd = [names.index(name) for name in ("cx", "cy", "p1", "p2") if name in names]
    offsets = to_vector(lens)[odd]
    offsets[:2] -= np.subtract(lens.size, 1) / 2
    curvatures, pulls = [], []
    for sighting, errors, weights in zip(plain.problem.sightings, plain.errors, plain.weights, strict=True):
        seen = estimate(plain)(plain.state.own[sighting.view], sighting)
        rows = np.dstack([seen.by_own[..., :POSE], seen.by_shared[..., odd], errors[..., None]])
        rows = (np.nan_to_num(rows) * weights[:, None, None]).reshape(errors.size, -1)
        rest = np.asarray(np.linalg.qr(rows, "r"))[POSE:, POSE:]
        curvatures.append(rest[:, :-1].T @ rest[:, :-1])
        pulls.append(curvatures[-1] @ offsets - rest[:, :-1].T @ rest[:, -1])
    agreement = np.array(pulls) @ np.linalg.pinv(np.sum(curvatures, axis=0), 1e-15) @ np.transpose(pulls)
    signs = np.sign(agreement)  # each view's row is a start
    for _ in range(_SIGN_STEPS):
        signs = np.sign(signs @ agreement)
    best = signs[np.argmax((signs @ agreement * signs).sum(axis=1))]
    turned = best != best[0]
    return ~turned if turned.mean() > 1 / 2 else turned


def least_upright(drift: BundleFit) -> int:
    """The view whose principal point lies farthest towards where turning the image would put it."""
    offsets = _centres(drift)
    return int(np.argmin(offsets @ offsets.mean(axis=0)))


def steady(drift: BundleFit, found: list[Change], least_px: float) -> np.ndarray:
    """(V,) the largest set of views that agree with one of them.

    Of sets as large, the one that changed least.
    """
    values, variances = _estimates(drift, found)
    allowed = np.maximum(_AGREE_SIGMAS**2 * (variances[:, None] + variances), least_px**2)
    agree = ((values[:, None] - values) ** 2 <= allowed).all(axis=2)
    return agree[np.lexsort((np.linalg.norm(values, axis=1), -agree.sum(axis=1)))[0]]


def motion_px(drift: BundleFit) -> np.ndarray:
    """(V,) about how far a rolling shutter moves each view."""
    return np.linalg.norm(np.hstack([drift.own(block) for block in _PARTS[SHUTTER]]), axis=1)


def two_groups(drift: BundleFit, found: list[Change]) -> Iterator[np.ndarray]:
    """(V,) the larger group, or the first view's, if the views fall into two tight ones."""
    values = _estimates(drift, found)[0]
    values = values - values.mean(axis=0)
    places = values @ np.linalg.svd(values, full_matrices=False)[2][0]
    ordered = np.sort(places)
    first = places <= ordered[np.argmax(np.diff(ordered))]
    first = first if first[0] else ~first
    one = values[first].mean(axis=0)
    other = values[~first].mean(axis=0)
    scatter = np.sqrt(((values - np.where(first[:, None], one, other)) ** 2).sum(axis=1).mean())
    if np.linalg.norm(one - other) > _APART * scatter:
        yield first if first.mean() >= 1 / 2 else ~first


def _centres(drift: BundleFit) -> np.ndarray:
    """(V, 2) each view's principal point, from the middle of the image."""
    lens = estimate(drift).lenses[0]
    return lens.matrix[:2, 2] + drift.own(SHIFT) - np.subtract(lens.size, 1) / 2


def _estimates(drift: BundleFit, found: list[Change]) -> tuple[np.ndarray, np.ndarray]:
    columns = drift.problem.model.own.columns(*(block for change in found for block in _PARTS[change.block]))
    return drift.state.own[:, columns], np.diagonal(own_covariances(drift), axis1=1, axis2=2)[:, columns]
