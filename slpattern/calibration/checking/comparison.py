"""How an old setup differs from a new one, and how surely.

An error is where the old setup puts a ray or a point, less where the new one has it.
"""

from __future__ import annotations

from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass
from itertools import combinations
from typing import NamedTuple

import cv2
import numpy as np

from slpattern.calibration.checking.refit import Measurement
from slpattern.calibration.checking.setup import Setup
from slpattern.geometry.camera import Camera, from_vector, linearise, pixel_grid, to_vector
from slpattern.geometry.motion import best_motion, transform, turn_deg
from slpattern.geometry.multiview import nearest_points
from slpattern.geometry.residuals import rms

FOCAL, CENTRE, DISTORTION = "focal_length", "centre", "distortion"

_COLUMNS = {FOCAL: slice(0, 2), CENTRE: slice(2, 4), DISTORTION: slice(4, None)}
_SAMPLES = 15  # along each side of an image
_MARGIN = 0.05  # of each side: no board's corners reach the very rim
_STEPS = 3  # of Gauss–Newton, from the turn that aligns the rays
_RANK = 1e-6  # a rational lens has terms that nearly cancel
_UNEXPLAINED = 0.05  # of a difference may be left to causes that are not named
_UNEXPLAINED_SIGMAS = 2.0  # and so may that much noise


class Amount(NamedTuple):
    """The root mean square of some errors, and what the noise of the views alone would make of it."""

    value: float
    noise: float


@dataclass(frozen=True, eq=False)
class LensChange:
    """The fewest kinds of change that explain a lens's errors, each from old to new."""

    focal_shares: np.ndarray
    """(2,) of fx and fy."""
    centre_px: np.ndarray
    shifts_px: dict[str, float]
    """The errors that each of the causes makes."""


@dataclass(frozen=True, eq=False)
class Move:
    """Of a lens, against the one that has stayed."""

    error_px: Amount
    turn_deg: float
    shift_mm: float


def amount(errors: Callable[[Setup], np.ndarray], new: Measurement) -> Amount:
    """Of the errors (N, ·) that a new setup gives. Those that are NaN do not count."""
    found = errors(new.setup)
    usable = np.isfinite(found).all(axis=1)
    changes = [rms(np.nan_to_num(errors(variant) - found)[usable]) for variant in new.variants]
    return Amount(_finite_rms(found), float(np.linalg.norm(changes)) / new.step)


def lens_errors(old: Camera, new: Camera, pixels: np.ndarray) -> np.ndarray:
    """(N, 2) at these pixels, after the turn that a pose would take up. NaN where a lens has no ray."""
    return _match(old, new, pixels).errors


def lens_amount(old: Setup, new: Measurement, name: str) -> Amount:
    pixels = sample_pixels(old.lenses[name])
    return amount(lambda setup: lens_errors(old.lenses[name], setup.lenses[name], pixels), new)


def sample_pixels(lens: Camera) -> np.ndarray:
    """(N, 2) all over the part of the image that has rays."""
    pixels = pixel_grid(lens.size, _SAMPLES, _MARGIN)
    return pixels[np.isfinite(lens.rays(pixels)[:, 0])]


def explain(old: Camera, new: Camera, error: Amount) -> LensChange:
    pixels = sample_pixels(old)
    allowed_px = max(_UNEXPLAINED * error.value, _UNEXPLAINED_SIGMAS * error.noise)
    for causes in (each for count in (1, 2, 3) for each in combinations(_COLUMNS, count)):
        match = _match(old, new, pixels, causes)
        if _finite_rms(match.errors) <= allowed_px:
            break
    steps = to_vector(match.lens) - to_vector(old)
    shifts_px = {}
    for cause in causes:
        vector = to_vector(old)
        vector[_COLUMNS[cause]] += steps[_COLUMNS[cause]]
        shifts_px[cause] = _finite_rms(lens_errors(old, from_vector(old, vector), pixels))
    return LensChange(steps[:2] / old.matrix.diagonal()[:2], steps[2:4], shifts_px)


def steadiest(old: Setup, new: Measurement, changes: Mapping[str, LensChange]) -> str:
    """The lens that has moved least against the others. Of two, it is the first."""
    points = np.vstack(list(new.points_mm.values()))
    places = {name: transform(_pose_error(old, new.setup, name, changes), points) for name in old.lenses}
    return min(places, key=lambda name: round(sum(rms(places[name] - other) for other in places.values()), 9))


def move(old: Setup, new: Measurement, name: str, steady: str, changes: Mapping[str, LensChange]) -> Move:
    points = new.points_mm[name]

    def errors(setup: Setup) -> np.ndarray:
        own, others = (old.poses[name] @ _pose_error(old, setup, each, changes) for each in (name, steady))
        return old.lenses[name].project(transform(others, points)) - old.lenses[name].project(
            transform(own, points)
        )

    own, others = (_pose_error(old, new.setup, each, changes) for each in (name, steady))
    motion = old.poses[name] @ own @ np.linalg.inv(old.poses[name] @ others)
    return Move(amount(errors, new), turn_deg(motion), float(np.linalg.norm(motion[:3, 3])))


def transfer_px(old: Setup, new: Measurement, name: str, steady: str) -> float:
    """How far off the old setup is about where a lens sees the points that the steady one has located."""
    points = new.points_mm[name]
    located = transform(old.poses[name] @ _pose_error(old, new.setup, steady, None), points)
    errors = old.lenses[name].project(located) - _pixels(new.setup, name, points)
    return _finite_rms(errors)


def triangulation_mm(old: Setup, new: Measurement, steady: str) -> float:
    """How far off the points are that the old setup triangulates, as seen from the steady lens."""
    points = np.vstack(list(new.points_mm.values()))
    pixels = np.array([_pixels(new.setup, name, points) for name in old.lenses])
    for own, lens in zip(pixels, old.lenses.values(), strict=True):
        own[((own < 0) | (own > lens.size)).any(axis=1)] = np.nan
    found = nearest_points(list(old.lenses.values()), list(old.poses.values()), pixels)
    errors = found - transform(_pose_error(old, new.setup, steady, None), points)
    return _finite_rms(errors)


def _finite_rms(errors: np.ndarray) -> float:
    usable = np.isfinite(errors).all(axis=1)
    return rms(errors[usable]) if usable.any() else np.inf


def _pixels(setup: Setup, name: str, points: np.ndarray) -> np.ndarray:
    return setup.lenses[name].project(transform(setup.poses[name], points))


def _pose_error(old: Setup, new: Setup, name: str, changes: Mapping[str, LensChange] | None) -> np.ndarray:
    """(4, 4) from the new setup's frame to the old one's, if this lens has not moved.

    A change of a lens can look like a turn. What `changes` leave of it, or all without them, counts as one.
    """
    turn = np.eye(4)
    if changes is None or name in changes:
        causes = tuple(changes[name].shifts_px) if changes else ()
        turn[:3, :3] = _match(
            old.lenses[name], new.lenses[name], sample_pixels(old.lenses[name]), causes
        ).turn
    return np.linalg.solve(old.poses[name], turn @ new.poses[name])


class _Match(NamedTuple):
    """An old lens that was made as like a new one as a turn and some of its parameters allow."""

    turn: np.ndarray
    """(3, 3) of the new one's rays."""
    lens: Camera
    errors: np.ndarray
    """(N, 2) that are left."""


def _match(old: Camera, new: Camera, pixels: np.ndarray, causes: Collection[str] = ()) -> _Match:
    rays = new.rays(pixels)
    own = old.rays(pixels)
    usable = np.isfinite(rays[:, 0] + own[:, 0])
    errors = np.full_like(pixels, np.nan)
    if not usable.any():
        return _Match(np.eye(3), old, errors)
    rays = rays[usable]
    turn = best_motion(*(np.vstack([each, -each]) for each in (rays, own[usable])))[:3, :3]
    free = [column for cause in causes for column in range(len(old.parameters))[_COLUMNS[cause]]]
    lens = old
    for _ in range(_STEPS):
        turned = rays @ turn.T
        seen = linearise(lens, turned)
        columns = np.dstack([np.cross(turned[:, None], seen.by_point), seen.by_lens[..., free]])
        columns = columns.reshape(2 * len(rays), -1)
        scales = np.linalg.norm(columns, axis=0)
        step = np.linalg.lstsq(columns / scales, (pixels[usable] - seen.pixels).ravel(), _RANK)[0] / scales
        turn = cv2.Rodrigues(step[:3])[0] @ turn
        if free:
            vector = to_vector(lens)
            vector[free] += step[3:]
            lens = from_vector(lens, vector)
    errors[usable] = lens.project(rays @ turn.T) - pixels[usable]
    return _Match(turn, lens, errors)
