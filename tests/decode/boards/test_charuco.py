"""ChArUco boards, drawn by OpenCV, in simulated photographs."""

from dataclasses import replace

import cv2
import numpy as np
import pytest
from board_views import View

import slpattern as sl

BOARD = sl.Spec.charuco(9, 6, cell_mm=20, marker_mm=15, dictionary="4X4_100", first_id=3).pattern


def read(view, image=None, board=None):
    """The detection, with all IDs checked, and its RMS error."""
    found = sl.Decoder(board or view.pattern).decode(view.photograph() if image is None else image)
    uv, errors = view.truth(found.image_points)
    assert np.array_equal(uv, found.pattern_points)
    return found, np.sqrt(np.mean(errors**2))


@pytest.fixture(scope="module")
def view():
    return View(BOARD, 38, 200)


@pytest.fixture(scope="module")
def photograph(view):
    return view.photograph()


@pytest.mark.parametrize(
    "changes",
    [
        {},
        {"legacy": True, "dictionary": "5X5_50"},
        {"inverted": True, "dictionary": "APRILTAG_36H11"},
        {"marker": 0.6},  # OpenCV rounds some of these markers one way, and some the other
    ],
)
def test_all_corners_are_placed_with_an_honest_sigma(changes):
    found, error = read(View(replace(BOARD, **changes), 40, 70, (440, 460), crumple_px=0.8))
    assert len(found) == 40
    assert error < 0.03
    assert 0.4 < error / np.sqrt(np.mean(found.sigma**2)) < 2
    assert found.false_alarm.max() < 1e-6
    assert not (found.negative or found.mirrored or found.warnings)


def test_a_stated_marker_size_may_be_a_little_wrong(view, photograph):
    found, error = read(view, photograph, replace(BOARD, marker=0.71))
    assert len(found) == 40
    assert error < 0.03


def test_a_part_gives_more_corners_than_opencv_finds():
    view = View(BOARD, 50, 30, (300, 240), centre=(0.7, 0.4))
    image = view.photograph()
    theirs = cv2.aruco.CharucoBoard(
        (9, 6), 20, 15, cv2.aruco.getPredefinedDictionary(cv2.aruco.DICT_4X4_100), 3 + np.arange(27)
    )
    assert len(read(view, image)[0]) > len(cv2.aruco.CharucoDetector(theirs).detectBoard(image)[1])


def test_parts_that_a_pole_divides_form_one_detection(view, photograph):
    image = photograph.copy()
    image[:, 205:275] = 90
    found, _ = read(view, image)
    assert len(found.regions) == 2
    assert sum(region.corners for region in found.regions) == len(found) > 25


def test_markers_too_blurred_for_opencv_are_matched_together(view):
    image = view.photograph(blur_px=4)
    detector = cv2.aruco.ArucoDetector(cv2.aruco.getPredefinedDictionary(cv2.aruco.DICT_4X4_100))
    assert not len(detector.detectMarkers(image)[0])
    found, error = read(view, image)
    assert len(found) == 40
    assert error < 0.15


def test_a_strong_fisheye_is_followed():
    found, error = read(View(BOARD, 62, 10, (420, 400), barrel=0.6))
    assert len(found) == 40
    assert error < 0.06


def test_a_negative_and_a_mirror_image_are_read_and_called_so(view, photograph):
    negative, _ = read(view, 255 - photograph)
    mirrored = sl.Decoder(BOARD).decode(photograph[:, ::-1])
    assert negative.negative
    assert [warning.code for warning in negative.warnings] == ["negative"]
    assert mirrored.mirrored
    assert np.allclose(mirrored.image_points * (-1, 1) + (479, 0), negative.image_points, atol=0.1)


@pytest.mark.parametrize(
    "changes",
    [
        {"cols": 8},
        {"cols": 10},
        {"cols": 6, "rows": 9},
        {"first_id": 4},
        {"legacy": True},
        {"dictionary": "5X5_50"},
    ],
)
def test_a_wrong_spec_gives_no_ids_and_says_what_is_there(photograph, changes):
    found = sl.Decoder(replace(BOARD, **changes)).decode(photograph)
    assert not found
    assert (found.reason.code, dict(found.reason.values)) == (
        "other_layout",
        {"cols": 9, "dictionary": "4X4"},
    )
