"""First guesses that are near enough for the solver to find the right minimum."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import combinations

import cv2
import numpy as np

from slpattern.calibration.adjustment import State
from slpattern.calibration.models import PrintModel
from slpattern.errors import InputError
from slpattern.geometry.camera import Camera, to_vector
from slpattern.geometry.corners import LEAST_CORNERS, Corners, on_plane
from slpattern.progress import Progress

# Focal lengths to try, in image diagonals: from a circular fisheye to a long telephoto, in steps of 1.5.
_FOCALS = np.geomspace(0.17, 15, 12)
_SEED_CORNERS = 60  # of each view: plenty for a guess
_SEED_VIEWS = 5  # that choose the focal length, which need only be right within a step
_SEED_PAIRS = 60  # of poses; if half of the poses are bad, 15 pairs are still good
_GROSS_MEDIANS = 10  # distortion makes errors of a few times the median, and a wrong ID larger ones


def seed_camera(
    views: Sequence[Corners], size: tuple[int, int], model: str, progress: Progress
) -> tuple[Camera, State]:
    """The lens without distortion, and the poses, that explain the views best."""
    sample = [view.thinned(_SEED_CORNERS) for view in views[:: -(-len(views) // _SEED_VIEWS)]]
    misfits = []
    for done, focal in enumerate(_FOCALS):
        progress(done, len(_FOCALS))
        lens = plain_lens(size, focal, model)
        misfits.append(np.mean([_misfit(lens, seed_poses(lens, view)[0], view) for view in sample]))
    camera = plain_lens(size, _FOCALS[np.argmin(misfits)], model)
    return camera, seed_state(camera, views)


def plain_lens(size: tuple[int, int], diagonals: float, model: str = "pinhole") -> Camera:
    """A centred lens without distortion, whose focal length is so many image diagonals."""
    focal, (cx, cy) = diagonals * np.hypot(*size), np.subtract(size, 1) / 2
    return Camera(size, np.array([[focal, 0, cx], [0, focal, cy], [0, 0, 1]]), model=model)


def seed_state(camera: Camera, views: Sequence[Corners]) -> State:
    """This lens, and the likeliest pose of each view."""
    return State(to_vector(camera), np.array([seed_poses(camera, view)[0] for view in views]))


def seed_poses(camera: Camera, view: Corners) -> list[np.ndarray]:
    """The poses that a flat board may have, the likelier first: from afar, it can lean either way."""
    rays = camera.unproject(view.pixels)[:, :2]
    usable = np.isfinite(rays).all(axis=1)
    poses: list[np.ndarray] = []
    if usable.sum() >= LEAST_CORNERS:
        sources, rays = view.sources[usable], rays[usable]
        good = seed_homography(sources, rays)[1]
        _, rvecs, tvecs, _ = cv2.solvePnPGeneric(
            on_plane(sources[good]), rays[good], np.eye(3), np.zeros(5), flags=cv2.SOLVEPNP_IPPE
        )
        poses = [np.append(rvec, tvec) for rvec, tvec in zip(rvecs, tvecs, strict=True)]
    # With no pose, the board faces the camera from afar, and the fit will show that it does not.
    return [pose for pose in poses if np.isfinite(pose).all()] or [
        np.array([0, 0, 0, 0, 0, np.ptp(view.sources)])
    ]


def seed_homography(sources: np.ndarray, targets: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """A homography that ignores gross errors, and which of the points it used."""
    matrix, _ = cv2.findHomography(sources, targets, cv2.LMEDS)
    if matrix is None:
        raise InputError("the corners do not lie on a plane")
    misses = np.linalg.norm(transformed(matrix, sources) - targets, axis=1)
    return matrix, misses <= _GROSS_MEDIANS * np.median(misses)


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


def _misfit(camera: Camera, pose: np.ndarray, view: Corners) -> float:
    errors = PrintModel(camera)(to_vector(camera), pose, view).pixels - view.pixels
    return float(np.median(np.hypot(*errors.T)))


def _projection_matrix(points: np.ndarray, pixels: np.ndarray) -> np.ndarray:
    """The direct linear transform, on points that are centred and scaled."""
    space, image = _normaliser(points), _normaliser(pixels)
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
