"""Points that two or more cameras see: where they are, and how well that is known."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import chdtri

from slpattern.errors import InputError, require_type
from slpattern.geometry.camera import Camera, as_points, linearise
from slpattern.geometry.findings import Finding
from slpattern.geometry.group import CameraGroup
from slpattern.geometry.immutable import Immutable, unchangeable
from slpattern.geometry.motion import POSE, moved, pose_vector, transform
from slpattern.geometry.residuals import image_scale, rms

_STEPS = 4  # of Gauss–Newton, from where the rays come nearest; two reach a thousandth of a pixel
_RIDGE = 1e-12  # of a matrix's trace, so that parallel rays can be solved for, and then refused
_ASSUMED_SIGMA_PX = 0.5  # of points that were clicked, or found by a plain detector
_LEAST_SIGMA_PX = 1e-6  # keeps the weights of exact points finite
_ENOUGH_FREEDOM = 20  # so many residuals tell the noise to a sixth
_CHANCE = 1e-5  # that a right point misses by more than is allowed
_HARMLESS_PX = 2.0  # a sound calibration misses by a pixel in places, which is no reason to drop a point
_UNDERSTATED = 1.5  # times the stated noise is worth a warning
_MOST_SIGMA_SHARE = 0.25  # of the distance; beyond it, infinity is within four deviations
_AT_A_TIME = 20_000  # points whose derivatives by the calibration are held


@dataclass(frozen=True, eq=False)
class Triangulation(Immutable):
    """What `triangulate` gives. The arrays have the leading shape of the pixels, and NaN for no point."""

    points_mm: np.ndarray
    """(..., 3) in the first camera's frame."""
    covariance: np.ndarray
    """(..., 3, 3) in mm², from the noise of the pixels, and from the calibration's if the group has one."""
    residuals_px: dict[str, np.ndarray]
    """(..., 2) for each camera: where it would see each point, less the pixel that was given."""
    used: dict[str, np.ndarray]
    """(...,) bool for each camera: whether its pixel counted."""
    warnings: tuple[Finding, ...]

    @property
    def sigma_mm(self) -> np.ndarray:
        """(...,) the expected (root mean square) distance from each point to the true one."""
        return np.sqrt(np.trace(self.covariance, axis1=-2, axis2=-1))

    @property
    def rms_px(self) -> float:
        """The root mean square of the residuals that counted."""
        return rms(np.vstack([each[self.used[name]] for name, each in self.residuals_px.items()]))


class _Sightings(NamedTuple):
    """Of N points by C cameras."""

    cameras: Sequence[Camera]
    poses: Sequence[np.ndarray]
    pixels: np.ndarray
    """(C, N, 2)."""
    weights: np.ndarray
    """(C, N) one over a coordinate's variance; 0 where a camera does not count."""

    def of(self, points: np.ndarray | slice) -> _Sightings:
        return self._replace(pixels=self.pixels[:, points], weights=self.weights[:, points].copy())


class _Solution(NamedTuple):
    points: np.ndarray
    covariance: np.ndarray
    residuals: np.ndarray
    """(C, N, 2)."""
    cost: np.ndarray
    """(N,) the sum of the squared, weighted residuals; infinite for a point behind a camera."""
    freedom: np.ndarray
    """(N,) what that sum should be."""


def triangulate(
    group: CameraGroup,
    image_points: Mapping[str, ArrayLike],
    *,
    sigma_px: float | Mapping[str, ArrayLike] | None = None,
) -> Triangulation:
    """The points whose images are nearest to the given pixels.

    Args:
        group: The cameras, of any lens models.
        image_points: For two or more cameras by name, pixels (..., 2) of the same points, in the images as
            they were taken. NaN marks a point that a camera does not see.
        sigma_px: The expected distance from a pixel to the true one: one for all, or for each camera a
            number or (...,). By default it is measured from how well the rays meet.

    Of three or more cameras, one that disagrees about a point is left out for that point.
    """
    require_type(CameraGroup, group=group)
    names = _names(group, image_points)
    given = [as_points(image_points[name], 2) for name in names]
    shape = given[0].shape[:-1]
    if any(each.shape != given[0].shape for each in given):
        shapes = ", ".join(f"{name} has {each.shape}" for name, each in zip(names, given, strict=True))
        raise InputError(f"each camera needs a pixel for each point, or NaN, but {shapes}")
    cameras = [group.cameras[name] for name in names]
    pixels = np.array([each.reshape(-1, 2) for each in given])
    has_ray = np.array([np.isfinite(lens.rays(xy)[:, 0]) for lens, xy in zip(cameras, pixels, strict=True)])
    weights = np.where(has_ray, 2 / _sigmas(sigma_px, names, shape) ** 2, 0)
    seen = _Sightings(cameras, [group.camera_from_first[name] for name in names], pixels, weights)
    with np.errstate(all="ignore"):
        solution = _solve(seen)
        variance, warnings = _noise(seen, solution, stated=sigma_px is not None)
        _leave_out_dissenters(seen, solution, variance)
        covariance = solution.covariance * _own_variance(solution, variance)[:, None, None]
        covariance += _from_calibration(group, names, seen, solution)
        found, refusals = _accepted(seen, solution, covariance, variance)
    used = (seen.weights > 0) & found
    warnings += _on_dissent(names, (has_ray & found & ~used).sum(axis=1)) + refusals
    blank = np.where(found, 0, np.nan)[:, None]
    return Triangulation(
        unchangeable((solution.points + blank).reshape(*shape, 3)),
        unchangeable((covariance + blank[..., None]).reshape(*shape, 3, 3)),
        dict(
            zip(names, unchangeable((solution.residuals + blank).reshape(len(names), *shape, 2)), strict=True)
        ),
        dict(zip(names, unchangeable(used.reshape(len(names), *shape)), strict=True)),
        tuple(warnings),
    )


def nearest_points(cameras: Sequence[Camera], poses: Sequence[np.ndarray], pixels: np.ndarray) -> np.ndarray:
    """(N, 3) for pixels (C, N, 2), however badly the rays meet. NaN for those that fewer than two see."""
    has_ray = [np.isfinite(lens.rays(xy)[:, 0]) for lens, xy in zip(cameras, pixels, strict=True)]
    with np.errstate(all="ignore"):
        solution = _solve(_Sightings(cameras, poses, pixels, np.array(has_ray, float)))
    return np.where((solution.freedom > 0)[:, None], solution.points, np.nan)


def _names(group: CameraGroup, image_points: Mapping[str, ArrayLike]) -> list[str]:
    known = f"{', '.join(group.cameras):.200}"
    if not isinstance(image_points, Mapping) or len(image_points) < 2:
        raise InputError(f"give the pixels of two or more cameras, by their names: {known}")
    for name in image_points:
        if name not in group.cameras:
            raise InputError(f"there is no camera {name!r:.40}; the cameras are {known}")
        if name not in group.camera_from_first:
            raise InputError(f"the place of the camera {name} is not known")
    return list(image_points)


def _sigmas(
    sigma_px: float | Mapping[str, ArrayLike] | None, names: Sequence[str], shape: tuple[int, ...]
) -> np.ndarray:
    """(C, N)."""
    usual = _ASSUMED_SIGMA_PX if sigma_px is None else sigma_px
    try:
        each = [usual[name] if isinstance(usual, Mapping) else usual for name in names]
        sigmas = np.array([np.broadcast_to(np.asarray(one, float), shape).ravel() for one in each])
    except (KeyError, TypeError, ValueError):
        raise InputError(f"sigma_px must be a number, or for each camera one or {shape} of them") from None
    if (sigmas <= 0).any():
        raise InputError("sigma_px must be positive")
    return np.nan_to_num(sigmas, nan=np.inf)


def _solve(seen: _Sightings) -> _Solution:
    points = _nearest_to_rays(seen)
    for _ in range(_STEPS):
        residuals, by_point = _linearised(seen, points)
        weighted = by_point * seen.weights[..., None, None]
        covariance = _inverse(np.einsum("cnij,cnik->njk", weighted, by_point))
        gradient = np.einsum("cnij,cni->nj", weighted, np.nan_to_num(residuals))
        points = points - np.einsum("njk,nk->nj", covariance, gradient)
    lenses = zip(seen.cameras, seen.poses, strict=True)
    residuals = np.array([lens.project(transform(pose, points)) for lens, pose in lenses]) - seen.pixels
    counts = seen.weights > 0
    cost = np.where(counts, (residuals**2).sum(axis=2) * seen.weights, 0).sum(axis=0)
    return _Solution(
        points,
        covariance,
        residuals,
        np.nan_to_num(cost, nan=np.inf, posinf=np.inf),
        2 * counts.sum(axis=0) - 3,
    )


def _nearest_to_rays(seen: _Sightings) -> np.ndarray:
    matrices = np.zeros((seen.pixels.shape[1], 3, 3))
    targets = np.zeros((seen.pixels.shape[1], 3, 1))
    for camera, pose, pixels, weights in zip(*seen, strict=True):
        rays = camera.rays(pixels[weights > 0]) @ pose[:3, :3]
        across = np.eye(3) - rays[:, :, None] * rays[:, None]
        matrices[weights > 0] += across
        targets[weights > 0] += across @ np.linalg.inv(pose)[:3, 3:]
    return (_inverse(matrices) @ targets)[..., 0]


def _linearised(seen: _Sightings, points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The residuals (C, N, 2), and their derivatives (C, N, 2, 3) by the points."""
    images = [linearise(c, transform(pose, points)) for c, pose in zip(seen.cameras, seen.poses, strict=True)]
    by_point = np.array([each.by_point @ pose[:3, :3] for each, pose in zip(images, seen.poses, strict=True)])
    by_point[seen.weights == 0] = 0
    return np.array([each.pixels for each in images]) - seen.pixels, by_point


def _inverse(matrices: np.ndarray) -> np.ndarray:
    """Of symmetric (N, 3, 3), by cofactors, since one singular matrix must not stop the others."""
    ridged = matrices + _RIDGE * np.trace(matrices, axis1=1, axis2=2)[:, None, None] * np.eye(3)
    cofactors = np.cross(ridged[:, [1, 2, 0]], ridged[:, [2, 0, 1]])
    return cofactors / (cofactors[:, 0] * ridged[:, 0]).sum(axis=1)[:, None, None]


def _noise(seen: _Sightings, solution: _Solution, *, stated: bool) -> tuple[float, list[Finding]]:
    """The factor on the pixels' variances that the residuals ask for."""
    usable = (solution.freedom > 0) & np.isfinite(solution.cost)
    cost, freedom = solution.cost[usable], solution.freedom[usable]
    if freedom.sum() < _ENOUGH_FREEDOM:
        text = f"The points are too few to tell their noise, so it is taken as {_ASSUMED_SIGMA_PX:g} px."
        return 1.0, [] if stated else [Finding("noise_assumed", text, sigma_px=_ASSUMED_SIGMA_PX)]
    rough = np.median(cost / chdtri(freedom, 0.5))
    ordinary = cost <= rough * chdtri(freedom, _CHANCE)
    variance = float(cost[ordinary].sum() / freedom[ordinary].sum())
    sigma_px = np.sqrt(2 * variance / np.median(seen.weights[seen.weights > 0]))
    warnings = []
    if sigma_px > _harmless_px(seen) / 2 and (variance > _UNDERSTATED**2 or not stated):
        text = (
            f"The rays miss each other as if the pixels were {sigma_px:.2g} px off. If they are better than "
            "that, a camera has moved, the cameras are swapped, or their images are not of one moment."
        )
        warnings.append(Finding("rays_miss", text, sigma_px=sigma_px))
    return max(variance, 1.0 if stated else (_LEAST_SIGMA_PX / _ASSUMED_SIGMA_PX) ** 2), warnings


def _harmless_px(seen: _Sightings) -> float:
    return _HARMLESS_PX * max(image_scale(camera.size) for camera in seen.cameras)


def _is_unlikely(solution: _Solution, variance: float) -> np.ndarray:
    return solution.cost > variance * chdtri(solution.freedom, _CHANCE)


def _disagree(seen: _Sightings, solution: _Solution, variance: float) -> np.ndarray:
    worst_px = np.where(seen.weights > 0, np.linalg.norm(solution.residuals, axis=2), 0).max(axis=0)
    return _is_unlikely(solution, variance) & ~(worst_px <= _harmless_px(seen) / 2)


def _own_variance(solution: _Solution, variance: float) -> np.ndarray:
    """(N,) a point that misses by more than chance allows is as uncertain as its own residuals say."""
    return np.where(_is_unlikely(solution, variance), solution.cost / solution.freedom, variance)


def _leave_out_dissenters(seen: _Sightings, solution: _Solution, variance: float) -> None:
    """In place. A camera goes only if the others agree best without it, and no other choice would do."""
    for _ in range(len(seen.cameras) - 2):
        doubtful = np.flatnonzero(_disagree(seen, solution, variance) & (solution.freedom > 1))
        if not len(doubtful):
            return
        costs, agree = [], []
        for camera in range(len(seen.cameras)):
            others = seen.of(doubtful)
            others.weights[camera] = 0
            trial = _solve(others)
            costs.append(trial.cost)
            agree.append(~_is_unlikely(trial, variance))
        clear = np.sum(agree, axis=0) <= 1
        chosen = doubtful[clear]
        seen.weights[np.argmin(costs, axis=0)[clear], chosen] = 0
        better = _solve(seen.of(chosen))
        solution.residuals[:, chosen] = better.residuals
        for name in ("points", "covariance", "cost", "freedom"):
            getattr(solution, name)[chosen] = getattr(better, name)


def _from_calibration(
    group: CameraGroup, names: Sequence[str], seen: _Sightings, solution: _Solution
) -> np.ndarray:
    """(N, 3, 3) what the group's own covariance does to the points."""
    result = np.zeros_like(solution.covariance)
    if group.covariance is None:
        return result
    order = list(group.cameras)
    starts = np.cumsum([0, *(len(lens.parameters) for lens in group.cameras.values())])
    for first in range(0, len(result), _AT_A_TIME):
        rows = slice(first, first + _AT_A_TIME)
        pulls = np.zeros((len(result[rows]), 3, len(group.covariance)))
        for name, camera, pose, _, weights in zip(names, *seen.of(rows), strict=True):
            number = order.index(name)
            in_camera, by_pose = moved(pose_vector(pose), solution.points[rows])
            image = linearise(camera, in_camera)
            pull = weights[:, None, None] * (image.by_point @ pose[:3, :3]).transpose(0, 2, 1)
            pulls[..., starts[number] : starts[number + 1]] = np.nan_to_num(pull @ image.by_lens)
            if number:
                column = starts[-1] + POSE * (number - 1)
                pulls[..., column : column + POSE] = np.nan_to_num(pull @ image.by_point @ by_pose)
        gradients = solution.covariance[rows] @ pulls
        result[rows] = gradients @ group.covariance @ gradients.transpose(0, 2, 1)
    return result


def _accepted(
    seen: _Sightings, solution: _Solution, covariance: np.ndarray, variance: float
) -> tuple[np.ndarray, list[Finding]]:
    """(N,) whether each point is given, and why the others are not."""
    centres = np.array([np.linalg.inv(pose)[:3, 3] for pose in seen.poses])
    distances = np.linalg.norm(solution.points - centres[:, None], axis=2)
    nearest = np.where(seen.weights > 0, distances, np.inf).min(axis=0)
    sigma_mm = np.sqrt(np.trace(covariance, axis1=1, axis2=2))
    causes = (
        ("points_unseen", "fewer than two cameras see them", solution.freedom < 1),
        ("points_behind", "their rays do not meet in front of the cameras", np.isinf(solution.cost)),
        ("points_mismatched", "the cameras disagree about them", _disagree(seen, solution, variance)),
        ("points_too_far", "their rays are too nearly parallel", ~(sigma_mm < _MOST_SIGMA_SHARE * nearest)),
    )
    found = np.ones(len(nearest), bool)
    findings = []
    for code, why, refused in causes:
        if count := int((refused & found).sum()):
            findings.append(
                Finding(code, f"{count} of {len(found)} points are not given: {why}.", count=count)
            )
        found &= ~refused
    return found, findings


def _on_dissent(names: Sequence[str], counts: np.ndarray) -> list[Finding]:
    text = "The camera {} disagrees with the others about {} points, and is left out for those."
    return [
        Finding("camera_disagrees", text.format(name, count), camera=name, count=count)
        for name, count in zip(names, counts, strict=True)
        if count
    ]
