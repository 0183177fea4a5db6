import cv2
import numpy as np
import pytest

import slpattern as sl
from slpattern.geometry.undistortion import Undistorter

SIZE = (640, 480)
PLACES = np.indices(SIZE, np.float32).T.copy()  # an image whose values are its own coordinates


def lens(focal, distortion, model="pinhole", skew=0):
    return sl.Camera(SIZE, [[focal, skew, 326], [0, focal * 1.01, 233], [0, 0, 1]], distortion, model=model)


BARREL = lens(420, (-0.3, 0.1, 0.002, -0.001, 0))
PINCUSHION = lens(900, (0.2, 0, 0, 0, 0))
RATIONAL = lens(470, (0.6, 0.05, 0, 0, 0.001, 0.9, 0.2, 0.01))
FISHEYE = lens(180, (0.02, -0.004, 0, 0), "fisheye")
LENSES = [BARREL, PINCUSHION, RATIONAL, FISHEYE]


@pytest.mark.parametrize(
    ("camera", "view"), [*zip(LENSES, ["same", "filled", "whole", "filled"], strict=True)]
)
def test_maps_and_points_are_opencvs(camera, view):
    straight = Undistorter(camera, view=view)
    make = cv2.fisheye.initUndistortRectifyMap if camera is FISHEYE else cv2.initUndistortRectifyMap
    theirs = np.dstack(
        make(camera.matrix, camera.distortion, np.eye(3), straight.camera.matrix, SIZE, cv2.CV_32FC1)
    )
    shown = ((theirs > 0) & (theirs < np.subtract(SIZE, 1))).all(axis=-1)
    assert abs(straight.image(PLACES) - theirs)[shown].max() < 0.05
    assert straight.points(theirs[shown][::97]) == pytest.approx(PLACES[shown][::97], abs=0.01)
    assert straight.source_points(PLACES[shown][::97]) == pytest.approx(theirs[shown][::97], abs=0.01)
    assert not straight.camera.distortion.any() and straight.camera.model == "pinhole"


@pytest.mark.parametrize("camera", LENSES[:3])
def test_each_view_is_framed_as_it_says(camera):
    white = np.full(SIZE[::-1], 255, np.uint8)
    filled, whole, same = (Undistorter(camera, view=view) for view in ("filled", "whole", "same"))
    assert filled.image(white).min() == 255
    assert Undistorter(camera, fov_deg=filled.fov_deg[0] + 0.5).image(white).min() == 0
    rim = whole.points(np.vstack([PLACES[0], PLACES[-1], PLACES[:, 0], PLACES[:, -1]]))
    margins = np.concatenate([rim + 0.5, np.subtract(SIZE, 0.5) - rim])
    assert 0 < margins.min() < 8 and whole.kept_share > 0.98 > filled.kept_share > 0.7
    assert same.camera.matrix == pytest.approx(camera.matrix)


def test_a_fisheye_gets_a_view_that_can_be_looked_at():
    assert Undistorter(FISHEYE).fov_deg[0] == pytest.approx(120, abs=0.1)
    assert Undistorter(FISHEYE, view="whole").fov_deg[0] == pytest.approx(150, abs=0.1)
    chosen = Undistorter(FISHEYE, fov_deg=90, size=(200, 100))
    assert chosen.camera.matrix[0, 0] == pytest.approx(100)
    assert chosen.image(np.zeros((480, 640, 1), np.uint16)).shape == (100, 200, 1)
    assert np.isnan(chosen.points([(0, 233)])).all()  # past 90°


def test_a_polynomial_that_folds_back_shows_no_second_image():
    camera = lens(500, (-0.2, 0, 0, 0, 0))  # the fold is at x/z = 1.29
    wide = Undistorter(camera, fov_deg=140)
    off_axis = np.linalg.norm(wide.camera.unproject(PLACES)[..., :2], axis=-1)
    picture = wide.image(np.full(SIZE[::-1], 255, np.uint8))
    assert picture[off_axis > 1.35].max() == 0 and picture[off_axis < 0.4].min() == 255


def test_skew_is_taken_out():
    camera = lens(420, (-0.3, 0.1, 0, 0, 0), skew=3)
    straight = Undistorter(camera)
    expected = camera.project(straight.camera.unproject(PLACES[1:-1:7, 1:-1:7]))
    assert straight.image(PLACES)[1:-1:7, 1:-1:7] == pytest.approx(expected, abs=0.05)


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: Undistorter(BARREL).image(np.zeros((100, 100), np.uint8)), "calibrated at 640×480"),
        (lambda: Undistorter(BARREL).image(np.zeros((480, 640), bool)), "not bool"),
        (lambda: Undistorter(BARREL, view="all"), "filled, whole, same"),
        (lambda: Undistorter(BARREL, fov_deg=180), "175°"),
        (lambda: Undistorter(BARREL, size=(0, 5)), "size"),
    ],
)
def test_mistakes_are_named(call, cause):
    with pytest.raises(sl.InputError, match=cause):
        call()
