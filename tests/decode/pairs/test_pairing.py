import cv2
import numpy as np
import pytest

import slpattern as sl
from slpattern import simulate
from slpattern.decode.pairs.pairing import decode_pair, pair_frames

RIG = simulate.example_rig(camera_size=(640, 480), projector_size=(640, 360))
BOARD = sl.Spec.for_paper("A4", cell_mm=15)
BEAM = sl.Spec.for_projector((640, 360), cell_px=14, member=1)
POSES = simulate.calibration_poses(BOARD, RIG, 3)


def frames(pose=0, **habits):
    return simulate.photograph_pair(RIG, POSES[pose], projected=BEAM, habits=simulate.Habits(**habits))


@pytest.fixture(scope="module")
def shots():
    return [frames(pose) for pose in range(3)]


@pytest.mark.parametrize("habits", [{}, {"gamma": 1}, {"bayer": True, "sharpen": 1, "jpeg_quality": 90}])
def test_the_projection_is_read_on_top_of_the_print(habits):
    off, on = frames(**habits)
    printed, projected = decode_pair(off.image, on.image, BOARD, BEAM)
    assert simulate.score(printed, off.truth).share > 0.95
    outline = cv2.convexHull(printed.image_points.astype(np.float32))
    on_print = [cv2.pointPolygonTest(outline, point, False) > 0 for point in on.truth.image_points.tolist()]
    expected, shown = on.truth.ids[on_print], np.isin(projected.ids, on.truth.ids[on_print])
    errors = np.hypot(*(projected.image_points - on.truth.image_points_by_id[projected.ids])[shown].T)
    assert shown.sum() > 0.97 * len(expected) > 100
    assert np.median(errors) < 0.2 and errors.max() < 1
    assert not projected.warnings


def test_the_two_frames_may_differ_in_exposure_and_type():
    off, on = frames(exposure=2.5)[0], frames()[1]
    projected = decode_pair(off.image.astype(np.uint16) * 16, on.image.astype(np.uint16) * 16, BOARD, BEAM)[1]
    assert simulate.score(projected, on.truth).share > 0.9


def test_frames_are_paired_by_what_they_show(shots):
    (off0, on0), (off1, on1), (off2, _) = ([photo.image for photo in pair] for pair in shots)
    blank, small = np.zeros_like(off0), off0[:100, :100]
    pairs = pair_frames([on1, off0, blank, off2, off0, small, off1, on0], BOARD, BEAM)
    assert [(pair.off, pair.on) for pair in pairs] == [(1, 7), (6, 0)]
    assert all(pair.printed and pair.projected for pair in pairs)


def test_each_pose_is_told_before_the_next_is_read_so_that_cancelling_keeps_it(shots):
    told = []

    def cancel_after_one(done, total):
        if told:
            raise KeyboardInterrupt

    images = [photo.image for pair in shots[:2] for photo in pair]
    with pytest.raises(KeyboardInterrupt):
        pair_frames(images, BOARD, BEAM, progress=cancel_after_one, found=told.append)
    (pose,) = told
    assert (pose.off, pose.on) in [(0, 1), (2, 3)] and pose.projected


def test_each_failure_has_its_reason(shots):
    off, on, other = shots[0][0].image, shots[0][1].image, shots[1][1].image
    assert "moved" in decode_pair(off, other, BOARD, BEAM)[1].reason
    assert "cannot be read" in decode_pair(off, off, BOARD, BEAM)[1].reason
    assert "print must be found" in decode_pair(0 * off, on, BOARD, BEAM)[1].reason
    with pytest.raises(sl.InputError, match="one size"):
        decode_pair(off, on[1:], BOARD, BEAM)
    with pytest.raises(sl.InputError, match="another member"):
        decode_pair(off, on, BOARD, sl.Spec.for_projector((640, 360), pattern=BOARD.pattern))


def test_clipping_is_named():
    off, on = frames(exposure=1.6)
    assert "clips" in decode_pair(off.image, on.image, BOARD, BEAM)[1].warnings[0]


@pytest.mark.parametrize("word", ["chessboard-8x11-24mm", "charuco-8x11-24mm-18mm-4X4_50"])
def test_the_projection_is_read_on_other_programs_boards(word):
    board = sl.load_spec(word)
    poses = simulate.calibration_poses(board, RIG, 3)[:2]
    (off, on), (other, _) = (simulate.photograph_pair(RIG, pose, projected=BEAM) for pose in poses)
    (pair,) = pair_frames([on.image, other.image, off.image], board, BEAM)
    errors = np.hypot(*(pair.projected.image_points - on.truth.image_points_by_id[pair.projected.ids]).T)
    assert (pair.off, pair.on) == (2, 0) and len(errors) > 100 and np.nanmedian(errors) < 0.25
