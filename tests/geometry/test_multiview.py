from dataclasses import replace

import cv2
import numpy as np
import pytest
from scipy.optimize import least_squares

import slpattern as sl
from slpattern.geometry.camera import from_vector, to_vector
from slpattern.geometry.motion import motion_about, pose_matrix, pose_vector, transform
from slpattern.geometry.multiview import triangulate

PLAIN = sl.Camera((1280, 960), [[1100, 0, 640], [0, 1100, 470], [0, 0, 1]], [-0.2, 0.05, 0.001, 0, 0])
FISHEYE = sl.Camera((1280, 960), [[400, 0, 640], [0, 400, 480], [0, 0, 1]], [0.02, 0, 0, 0], model="fisheye")
PLACES = {"a": ((0, 0, 0), (0, 0, 0)), "b": ((200, 0, 10), (0, -10, 2)), "c": ((60, -250, 90), (-15, 0, 30))}
TRIO = sl.CameraGroup(
    {"a": PLAIN, "b": PLAIN, "c": FISHEYE},
    {name: np.linalg.inv(motion_about((0, 0, 0), *place)) for name, place in PLACES.items()},
)
POINTS = np.random.default_rng(0).uniform((-150, -150, 700), (250, 150, 1200), (40, 3))


def seen(points, sigma=0.0, names="abc", seed=1):
    random = np.random.default_rng(seed)
    exact = {n: TRIO.cameras[n].project(transform(TRIO.camera_from_first[n], points)) for n in names}
    return {n: xy + random.normal(0, sigma / np.sqrt(2), xy.shape) for n, xy in exact.items()}


def codes(result):
    return [each.code for each in result.warnings]


def test_points_are_those_of_opencv_and_of_a_general_solver():
    pixels = seen(POINTS, 0.3)
    rays = [cv2.undistortPoints(pixels[n][:, None], PLAIN.matrix, PLAIN.distortion)[:, 0].T for n in "ab"]
    theirs = cv2.triangulatePoints(np.eye(3, 4), TRIO.camera_from_first["b"][:3], *rays)
    assert triangulate(TRIO, {n: pixels[n] for n in "ab"}).points_mm == pytest.approx(
        (theirs[:3] / theirs[3]).T, abs=0.05
    )
    best = least_squares(lambda p: np.ravel([xy - pixels[n][0] for n, xy in seen(p).items()]), POINTS[0]).x
    assert triangulate(TRIO, pixels).points_mm[0] == pytest.approx(best, abs=1e-3)


@pytest.mark.parametrize(("names", "stated"), [("ab", 0.3), ("abc", None), ("bc", None), ("ab", 0.1)])
def test_the_covariance_is_that_of_repeated_noisy_runs(names, stated):
    result = triangulate(TRIO, seen(np.tile(POINTS[:4], (1500, 1, 1)), 0.3, names), sigma_px=stated)
    errors = result.points_mm - POINTS[:4]
    whitened = np.linalg.solve(np.linalg.cholesky(result.covariance), errors[..., None])[..., 0]
    for point in range(4):
        assert np.cov(whitened[:, point].T) == pytest.approx(np.eye(3), abs=0.15)
    assert not result.warnings


def test_a_camera_that_has_moved_is_suspected():
    pixels = seen(POINTS, 0.2, "ab")
    pixels["b"] += (0, 4)
    assert codes(triangulate(TRIO, pixels)) == codes(triangulate(TRIO, pixels, sigma_px=0.2)) == ["rays_miss"]


def test_the_calibrations_own_uncertainty_is_that_of_repeated_calibrations():
    random, pixels = np.random.default_rng(2), seen(POINTS[:3])
    lens_sigmas = [[1, 1, 1, 1, *[1e-3] * len(lens.distortion)] for lens in TRIO.cameras.values()]
    sigmas = np.concatenate([*lens_sigmas, *[[5e-4] * 3 + [0.2] * 3] * 2])
    runs = []
    for _ in range(150):
        *lenses, b, c = np.split(random.normal(0, sigmas), np.cumsum([9, 9, 8, 6]))
        cameras = {
            n: from_vector(TRIO.cameras[n], to_vector(TRIO.cameras[n]) + d)
            for n, d in zip("abc", lenses, strict=True)
        }
        poses = {n: pose_matrix(pose_vector(TRIO.camera_from_first[n]) + d) for n, d in (("b", b), ("c", c))}
        runs.append(
            triangulate(sl.CameraGroup(cameras, {"a": np.eye(4)} | poses), pixels, sigma_px=5).points_mm
        )
    stated = triangulate(replace(TRIO, covariance=np.diag(sigmas**2)), pixels, sigma_px=1e-4).covariance
    assert np.std(runs, axis=0) == pytest.approx(np.sqrt(stated.diagonal(axis1=1, axis2=2)), rel=0.2)


def test_a_wrong_pixel_is_outvoted_or_else_gives_no_point():
    pixels = seen(POINTS, 0.2)
    pixels["b"][0] += (30, 25)
    pixels["b"][1] += (30, 25)
    pixels["c"][1] = pixels["c"][2] = pixels["a"][2] = np.nan
    result = triangulate(TRIO, pixels)
    assert codes(result) == ["camera_disagrees", "points_unseen", "points_mismatched"]
    assert np.isnan(result.points_mm[1:3]).all() and not result.used["b"][0] and result.used["a"][0]
    assert result.residuals_px["b"][0] == pytest.approx((-30, -25), abs=2)
    errors = np.linalg.norm(result.points_mm - POINTS, axis=1)
    assert np.isfinite(errors).sum() == 38 and np.nanmax(errors / result.sigma_mm) < 4 and result.rms_px < 0.2


def test_rays_that_part_or_barely_meet_give_no_point():
    far = seen(np.array([[0, 0, 1e6]]), names="ab")
    assert codes(triangulate(TRIO, far)) == ["noise_assumed", "points_too_far"]
    far["b"] += (40, 0)
    result = triangulate(TRIO, far, sigma_px=0.2)
    assert codes(result) == ["points_behind"] and np.isnan(result.sigma_mm).all()
    assert triangulate(TRIO, seen(POINTS[:0])).points_mm.shape == (0, 3)
    assert triangulate(TRIO, seen(POINTS[0])).points_mm == pytest.approx(POINTS[0])


@pytest.mark.parametrize(
    ("pixels", "sigma", "cause"),
    [
        ({"a": [(1, 2)]}, None, "two or more"),
        ({"a": [(1, 2)], "d": [(1, 2)]}, None, "no camera 'd'"),
        ({"a": [(1, 2)], "b": [(1, 2)] * 2}, None, "for each point"),
        ({"a": [(1, 2)], "b": [(1, 2)]}, {"a": 1}, "for each camera"),
        ({"a": [(1, 2)], "b": [(1, 2)]}, 0, "positive"),
    ],
)
def test_mistakes_are_named(pixels, sigma, cause):
    with pytest.raises(sl.InputError, match=cause):
        triangulate(TRIO, pixels, sigma_px=sigma)
