import cv2
import numpy as np
import pytest

import slpattern as sl
from slpattern.geometry.motion import motion_about, transform
from slpattern.geometry.rectification import rectify

PLAIN = sl.Camera((640, 480), [[600, 0, 322], [0, 602, 236], [0, 0, 1]], [-0.2, 0.05, 0.001, 0, 0])
SMALL = sl.Camera((320, 240), [[310, 0, 158], [0, 310, 121], [0, 0, 1]], [0.1, 0, 0, 0, 0])
FISHEYE = sl.Camera((640, 480), [[200, 0, 320], [0, 200, 240], [0, 0, 1]], [0.02, 0, 0, 0], model="fisheye")
POINTS = np.random.default_rng(0).uniform((-80, -80, 700), (160, 80, 900), (60, 3))


def pair(position, angles, first=PLAIN, second=PLAIN):
    pose = np.linalg.inv(motion_about((0, 0, 0), position, angles))
    return sl.CameraGroup({"a": first, "b": second}, {"a": np.eye(4), "b": pose})


def seen(group):
    return [lens.project(transform(group.camera_from_first[n], POINTS)) for n, lens in group.cameras.items()]


@pytest.mark.parametrize(
    ("group", "vertical"),
    [
        (pair((100, 3, -4), (1, -3, 2)), False),
        (pair((100, 3, -4), (1, -3, 178), second=SMALL), False),
        (pair((5, 80, 2), (2, 1, -1)), True),
        (pair((100, 0, 5), (0, 2, 1), FISHEYE, FISHEYE), False),
        (pair((100, 0, 5), (0, 2, 1), second=FISHEYE), False),
        (pair((610, 0, 285), (0, -50, 0)), False),
    ],
)
def test_a_point_has_one_row_and_its_disparity_gives_it_back(group, vertical):
    found = rectify(group)
    first, second = found.first.points(seen(group)[0]), found.second.points(seen(group)[1])
    along = int(vertical)
    assert found.vertical == vertical and first[:, 1 - along] == pytest.approx(second[:, 1 - along], abs=1e-5)
    disparities = (first - second)[:, along]
    assert (disparities > found.disparity_at_infinity_px).all()
    assert found.points_mm(first, disparities) == pytest.approx(POINTS, abs=1e-3)
    rectified = np.c_[POINTS @ found.R1.T, np.ones(len(POINTS))]
    assert cv2.convertPointsFromHomogeneous(rectified @ found.P2.T).reshape(-1, 2) == pytest.approx(second)
    assert ((second > 0) & (second < (640, 480))).all()
    whites = (np.full(lens.size[::-1], 255, np.uint8) for lens in group.cameras.values())
    assert all(image.shape == (480, 640) and image.min() == 255 for image in found.images(*whites))


def test_the_matrices_are_opencvs():
    group = pair((100, 3, -4), (1, -3, 2))
    found, pose = rectify(group), group.camera_from_first["b"]
    lenses = (PLAIN.matrix, PLAIN.distortion) * 2
    r1, r2, _, p2, q = cv2.stereoRectify(
        *lenses, PLAIN.size, pose[:3, :3].copy(), pose[:3, 3:].copy(), alpha=0
    )[:5]
    assert np.allclose([found.R1, found.R2], [r1, r2], atol=2e-3)
    assert np.allclose(found.P2, p2, rtol=0.05) and np.allclose(found.Q, q, rtol=0.05)
    maps = cv2.initUndistortRectifyMap(*lenses[:2], found.R2, found.P2, PLAIN.size, cv2.CV_32FC1)
    assert np.allclose(np.clip(maps, 0, [[[639]], [[479]]]), found.second.maps, atol=0.01)
    assert not found.warnings and found.disparity_at_infinity_px == 0


def test_what_a_matcher_could_not_use_is_said():
    backwards = pair((-100, 0, 0), (0, 0, 0))
    assert [each.code for each in rectify(backwards).warnings] == ["pair_reversed"]
    assert not rectify(backwards, cameras=("b", "a")).warnings
    assert [each.code for each in rectify(pair((100, 0, 0), (30, 0, 0))).warnings] == [
        "rectification_keeps_little"
    ]
    for group in (pair((0, 0, 100), (0, 0, 0)), pair((100, 0, 0), (0, 180, 0)), pair((0, 0, 0), (0, 5, 0))):
        with pytest.raises(sl.InputError, match="cannot be rectified"):
            rectify(group)
    with pytest.raises(sl.InputError, match="two different cameras"):
        rectify(backwards, cameras=("a", "c"))
