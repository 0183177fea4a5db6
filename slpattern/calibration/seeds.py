"""First guesses that are near enough for the solver to find the right minimum."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from itertools import combinations

import cv2
import numpy as np
from scipy.optimize import lsq_linear

from slpattern.calibration.corners import Corners
from slpattern.errors import InputError
from slpattern.geometry.camera import Camera
from slpattern.geometry.lenses import FISHEYE, PINHOLE, RATIONAL, LensModel
from slpattern.geometry.motion import pose_matrix, transform
from slpattern.geometry.target import LEAST_CORNERS, on_plane

# Focal lengths to try, in image diagonals: from a circular fisheye to a long telephoto, in steps of 1.5.
_FOCALS = np.geomspace(0.17, 15, 12)
_WIDE = 1.0  # a longer lens is no fisheye
_LONG = 2.5  # normal focal lengths: from a shorter seed, the fit finds a normal lens
_TANGENT = np.array([1 / 3, 2 / 15, 17 / 315, 62 / 2835])  # makes that model a pinhole
_RIDGE = 1e-4  # on coefficients, against the error of a radius in focal lengths
_STEEPEST_DEG = 80.0
_SEED_CORNERS = 60  # of each view: plenty for a guess
_LEAST_RAYS = 4
_LEAST_AHEAD = 0.2  # the cosine of a ray's angle from the board's middle
_SEED_VIEWS = 5  # that choose the focal length, which need only be right within a step
_SEED_PAIRS = 60  # of poses; if half of the poses are bad, 15 pairs are still good
_GROSS_MEDIANS = 10  # distortion makes errors of a few times the median, and a wrong ID larger ones


def seed_lenses(views: Sequence[Corners]) -> list[Camera]:
    """The ideal lens that explains the views best, in the fisheye model, which is the easiest to fit.

    A long one comes with a normal one: a stretched print looks like a tilted one without perspective.
    """
    size = views[0].image_size
    sample = [view.thinned(_SEED_CORNERS) for view in views[:: -(-len(views) // _SEED_VIEWS)]]
    sample = [view[seed_homography(view.sources, view.pixels)[1]] for view in sample]
    lenses = [plain_lens(size, focal, FISHEYE) for focal in _FOCALS[_FOCALS < _WIDE]]
    lenses += [replace(plain_lens(size, focal, FISHEYE), distortion=_TANGENT) for focal in _FOCALS[1:]]
    best = min(lenses, key=lambda lens: sum(np.log(_misfit(lens, view)) for view in sample))
    normal = replace(plain_lens(size, PINHOLE.usual_focal, FISHEYE), distortion=_TANGENT)
    return [best, normal] if best.matrix[0, 0] > _LONG * normal.matrix[0, 0] else [best]


def in_model(lens: Camera, model: LensModel, pixels: np.ndarray) -> Camera:
    """A lens of this model that sees these pixels much as a fisheye does."""
    if model is FISHEYE:
        return lens
    rays = lens.rays(pixels)
    usable = rays[:, 2] > np.cos(np.radians(_STEEPEST_DEG))
    ideal = np.hypot(*rays[usable, :2].T) / rays[usable, 2]
    real = np.hypot(*((pixels[usable] - lens.matrix[:2, 2]) / lens.matrix.diagonal()[:2]).T)
    powers = ideal[:, None] ** (2, 4, 6)
    damping = 1 / (1 + ideal**2)
    denominator = -real[:, None] * powers if model is RATIONAL else np.zeros_like(powers)
    terms = np.hstack([ideal[:, None] * powers, denominator]) * damping[:, None]
    bounds = [-np.inf] * 3 + [0] * 3, np.inf  # so the denominator has no root
    rows = np.vstack([terms, _RIDGE * np.sqrt(len(terms) + 1) * np.eye(6)])
    k = lsq_linear(rows, np.append((real - ideal) * damping, np.zeros(6)), bounds, "bvls").x
    return Camera(lens.size, lens.matrix, np.insert(k, 2, (0, 0))[: model.count], model=model.name)


def plain_lens(size: tuple[int, int], diagonals: float, model: LensModel = PINHOLE) -> Camera:
    """A centred lens without distortion, whose focal length is so many image diagonals."""
    focal = diagonals * np.hypot(*size)
    cx, cy = np.subtract(size, 1) / 2
    return Camera(size, np.array([[focal, 0, cx], [0, focal, cy], [0, 0, 1]]), model=model.name)


def likeliest_poses(camera: Camera, views: Sequence[Corners]) -> np.ndarray:
    """(V, 6)."""
    return np.array([seed_poses(camera, view.thinned(2 * _SEED_CORNERS))[0] for view in views])


def seed_poses(camera: Camera, view: Corners, *, robust: bool = True) -> list[np.ndarray]:
    """The poses that a flat board may have, the likelier first: from afar, it can lean either way.

    They are found as by a camera that looks straight at the board, since a fisheye may see it behind itself.
    """
    rays = camera.rays(view.pixels)
    poses = []
    if np.isfinite(rays[:, 0]).sum() >= _LEAST_RAYS:
        camera_from_facing = _facing(np.nanmean(rays, axis=0))
        rays = rays @ camera_from_facing[:3, :3]
        ahead = rays[:, 2] > _LEAST_AHEAD
        sources = view.sources[ahead]
        places = rays[ahead, :2] / rays[ahead, 2:]
        if len(sources) >= _LEAST_RAYS:
            good = seed_homography(sources, places)[1] if robust else slice(None)
            _, rvecs, tvecs, _ = cv2.solvePnPGeneric(
                on_plane(sources[good]), places[good], np.eye(3), np.zeros(5), flags=cv2.SOLVEPNP_IPPE
            )
            found = [np.append(rvec, tvec) for rvec, tvec in zip(rvecs, tvecs, strict=True)]
            poses = [_vector(camera_from_facing @ pose_matrix(p)) for p in found if np.isfinite(p).all()]
    # With no pose, the board faces the camera from afar, and the fit will show that it does not.
    return poses or [np.array([0, 0, 0, 0, 0, np.ptp(view.sources)])]


def seed_homography(sources: np.ndarray, targets: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """A homography that ignores gross errors, and which of the points it used."""
    robust = len(sources) >= LEAST_CORNERS  # among fewer, a homography fits half of them whatever they are
    matrix, _ = cv2.findHomography(sources, targets, cv2.LMEDS if robust else 0)
    if matrix is None:
        raise InputError("the corners do not lie on a plane")
    misses = np.linalg.norm(transformed(matrix, sources) - targets, axis=1)
    return matrix, misses <= (_GROSS_MEDIANS * np.median(misses) if robust else np.inf)


def transformed(homography: np.ndarray, points: np.ndarray) -> np.ndarray:
    """Points (..., 2) after a homography."""
    mapped = points @ homography[:, :2].T + homography[:, 2]
    return mapped[..., :2] / mapped[..., 2:]


def seed_projector(
    points: Sequence[np.ndarray], pixels: Sequence[np.ndarray], size: tuple[int, int]
) -> tuple[Camera, np.ndarray]:
    """The projector and its pose in the camera, from where (N, 3) its pixels (N, 2) land in each pose.

    Points on two planes fix a projection matrix, wherever its principal point is. The pair that explains
    the others best is taken, so that a pose whose points are wrong does no harm.
    """
    pairs = np.random.default_rng(0).permutation(list(combinations(range(len(points)), 2)))[:_SEED_PAIRS]
    candidates = [
        _projection_matrix(np.vstack([points[a], points[b]]), np.vstack([pixels[a], pixels[b]]))
        for a, b in pairs
    ]

    def misfit(matrix: np.ndarray) -> float:
        mapped = [each @ matrix[:, :3].T + matrix[:, 3] for each in points]
        misses = [np.median(abs(m[:, :2] / m[:, 2:] - seen)) for m, seen in zip(mapped, pixels, strict=True)]
        return float(np.sum(np.log(misses)))

    best = min(candidates, key=misfit)
    matrix, rotation, centre = cv2.decomposeProjectionMatrix(best * np.sign(np.linalg.det(best[:, :3])))[:3]
    (fx, _, cx), (_, fy, cy), _ = matrix / matrix[2, 2]
    projector = Camera(size, np.array([[fx, 0, cx], [0, fy, cy], [0, 0, 1]]))
    return projector, np.append(cv2.Rodrigues(rotation.T)[0], centre[:3] / centre[3])


def _vector(matrix: np.ndarray) -> np.ndarray:
    """Quicker than `pose_vector`, and less exact near a half turn."""
    return np.append(cv2.Rodrigues(matrix[:3, :3])[0], matrix[:3, 3])


def _facing(direction: np.ndarray) -> np.ndarray:
    """The least turn (4, 4) that takes the z axis to this direction."""
    axis = np.array([-direction[1], direction[0], 0])
    sine = max(np.linalg.norm(axis), np.finfo(float).tiny)
    return pose_matrix(np.append(axis / sine * np.arctan2(sine, direction[2]), np.zeros(3)))


def _misfit(camera: Camera, view: Corners) -> float:
    points = transform(pose_matrix(seed_poses(camera, view, robust=False)[0]), on_plane(view.sources))
    misses = np.nan_to_num(np.hypot(*(camera.project(points) - view.pixels).T), nan=max(camera.size))
    return float(np.median(misses)) + 1e-9


def _projection_matrix(points: np.ndarray, pixels: np.ndarray) -> np.ndarray:
    """The direct linear transform, on points that are centred and scaled."""
    space = _normaliser(points)
    image = _normaliser(pixels)
    known = on_plane(points, 1) @ space.T
    x, y = transformed(image, pixels).T[..., None]
    equations = np.block([[known, 0 * known, -x * known], [0 * known, known, -y * known]])
    solution = np.linalg.svd(equations, full_matrices=False)[2][-1]
    return np.linalg.inv(image) @ solution.reshape(3, 4) @ space


def _normaliser(points: np.ndarray) -> np.ndarray:
    centre = points.mean(axis=0)
    matrix = np.eye(len(centre) + 1)
    matrix[:-1, -1] = -centre
    matrix[:-1] /= (points - centre).std()
    return matrix
