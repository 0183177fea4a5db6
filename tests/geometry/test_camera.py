import cv2
import numpy as np
import pytest

import slpattern as sl
from slpattern import simulate

MATRIX = np.array([[900.0, 0, 480], [0, 905, 350], [0, 0, 1]])


@pytest.mark.parametrize("fisheye", [False, True])
def test_unproject_undoes_project_out_to_the_edges(fisheye):
    camera = simulate.example_camera(fisheye=fisheye)
    pixels = np.stack(np.meshgrid(np.linspace(0, 959, 9), np.linspace(0, 719, 7)), axis=-1)
    assert abs(camera.project(250 * camera.unproject(pixels)) - pixels).max() < 1e-6


def test_project_follows_the_textbook_formula():
    camera = sl.Camera((960, 720), MATRIX, [0.1, 0, 0, 0, 0])
    stretch = 1 + 0.1 * (0.2**2 + 0.1**2)
    assert camera.project([200, -100, 1000]) == pytest.approx([480 + 180 * stretch, 350 - 90.5 * stretch])


def test_there_is_no_pixel_behind_the_lens_and_no_ray_past_a_fold():
    camera = sl.Camera((960, 720), MATRIX, [-0.9, 0, 0, 0, 0])
    assert np.isnan(camera.project([0, 0, -1])).all()
    assert np.isnan(camera.unproject([0, 0])).all()


@pytest.mark.parametrize(
    ("arguments", "model", "cause"),
    [
        (((960, 0), MATRIX), "pinhole", "size"),
        (((960, 720), MATRIX.T), "pinhole", "transposed"),
        (((960, 720), MATRIX * np.nan), "pinhole", "not finite"),
        (((960, 720), MATRIX, np.zeros(6)), "pinhole", "not 6"),
        (((960, 720), MATRIX, np.zeros(5)), "fisheye", "not 5"),
        (((960, 720), MATRIX, np.zeros(5)), "wide", "unknown"),
    ],
)
def test_a_bad_camera_is_refused(arguments, model, cause):
    with pytest.raises(sl.InputError, match=cause):
        sl.Camera(*arguments, model=model)


def test_a_reflection_is_no_rig(stage):
    with pytest.raises(sl.InputError, match="not a rotation"):
        sl.Rig(stage.camera, stage.camera, np.diag([-1, 1, 1]), [200, 0, 0])


def test_a_fisheye_is_opencvs_in_front_and_goes_on_behind(stage):
    camera = sl.Camera((960, 720), MATRIX * (0.25, 0.25, 1), [-0.02, 0.003, -0.001, 0.0001], model="fisheye")
    points = stage.random.normal(size=(400, 3))
    points = points[points[:, 2] > -0.5 * np.linalg.norm(points, axis=1)]
    ahead, pixels = points[:, 2] > 0, camera.project(points)
    theirs = cv2.fisheye.projectPoints(
        points[None, ahead], np.zeros(3), np.zeros(3), camera.matrix, camera.distortion
    )
    assert pixels[ahead] == pytest.approx(theirs[0][0]) and pixels == pytest.approx(
        stage.project(camera, points)
    )
    assert camera.rays(pixels) == pytest.approx(
        points / np.linalg.norm(points, axis=1, keepdims=True), abs=1e-9
    )
    assert np.isnan(camera.unproject(pixels[~ahead])).all() and (~ahead).sum() > 50
    assert camera.project([0, 0, 5]).tolist() == [480, 350] and camera.rays([480, 350]) == pytest.approx(
        [0, 0, 1]
    )


def test_a_fisheye_ends_where_its_polynomial_folds():
    camera = sl.Camera((960, 720), MATRIX * (0.25, 0.25, 1), [-0.1, 0, 0, 0], model="fisheye")
    assert np.isnan(camera.project([1, 0, -0.4])).all() and np.isfinite(camera.project([1, 0, -0.2])).all()
    assert np.isnan(camera.rays([480 + 225 * 1.22, 350])).all()
