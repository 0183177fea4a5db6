"""Plain chessboards in simulated photographs, against the truth and against OpenCV."""

import pickle

import cv2
import numpy as np
import pytest
from board_views import DRAWN_PX, View, drawing

import slpattern as sl

SPEC = sl.Spec.chessboard(10, 7, cell_mm=25)


def rms(values):
    return np.sqrt(np.mean(np.square(values)))


@pytest.fixture(scope="module")
def photograph():
    return View(SPEC.pattern).photograph()


@pytest.mark.parametrize("turn_deg", [5, 100, 190, 300])
@pytest.mark.parametrize("cells", [(10, 7), (8, 8), (7, 7), (5, 4)])
def test_corners_are_numbered_in_one_of_the_ways_that_look_the_same(cells, turn_deg):
    spec = sl.Spec.chessboard(*cells, cell_mm=25)
    view = View(spec.pattern, 14, turn_deg, (220, 220))
    found = sl.Decoder(spec).decode(view.photograph())
    uv, errors = view.truth(found.image_points)
    assert found.pattern == spec.pattern
    assert np.array_equal(found.ids, np.arange((cells[0] - 1) * (cells[1] - 1)))
    assert any(np.array_equal(spec.turned(found.pattern_points, quarters), uv) for quarters in spec.turns)
    assert rms(errors) < 0.04


def test_on_crumpled_paper_it_beats_opencv_and_knows_its_error():
    view = View(SPEC.pattern, 34, crumple_px=1.2)
    image = view.photograph(3)
    found = sl.Decoder(SPEC).decode(image)
    errors = view.truth(found.image_points)[1]
    theirs = cv2.findChessboardCornersSB(image, (9, 6), flags=cv2.CALIB_CB_ACCURACY)[1].reshape(-1, 2)
    assert len(found) == 54
    assert rms(errors) < rms(view.truth(theirs)[1]) / 2
    assert 0.6 < rms(errors / found.sigma) < 1.6


@pytest.mark.parametrize(("blur_px", "noise"), [(0.8, 10), (3, 2)])
def test_sigma_follows_noise_and_blur(blur_px, noise):
    view = View(SPEC.pattern)
    found = sl.Decoder(SPEC).decode(view.photograph(1, blur_px=blur_px, noise=noise))
    assert 0.6 < rms(view.truth(found.image_points)[1] / found.sigma) < 1.6


def test_outer_squares_may_be_cut_short_and_have_no_margin():
    picture = drawing(SPEC.pattern)
    cut = DRAWN_PX * 45 // 100
    picture[:cut] = picture[-cut:] = picture[:, :cut] = picture[:, -cut:] = 60
    view = View(SPEC.pattern)
    found = sl.Decoder(SPEC).decode(view.photograph(picture=picture))
    assert len(found) == 54
    assert view.truth(found.image_points)[1].max() < 0.08


def test_a_board_that_runs_off_the_image_is_not_seen_whole(photograph):
    found = sl.Decoder(SPEC).decode(photograph[:, :340])
    assert not found
    assert found.reason.code == "board_not_whole"
    assert "not seen whole" in found.reason


def test_hidden_corners_are_left_out_and_the_rest_keep_their_ids(photograph):
    found = sl.Decoder(SPEC).decode(cv2.circle(photograph.copy(), (250, 210), 30, 120, -1))
    uv, errors = View(SPEC.pattern).truth(found.image_points)
    (warning,) = found.warnings
    assert (warning.code, warning.values["corners"]) == ("corners_missing", 54 - len(found))
    assert np.array_equal(uv, found.pattern_points)
    assert (errors < 5 * found.sigma).all()


def test_corners_given_for_squares_are_pointed_out(photograph):
    reason = sl.Decoder(sl.Spec.chessboard(9, 6, cell_mm=25)).decode(photograph).reason
    assert (reason.code, dict(reason.values)) == ("other_board_size", {"cols": 10, "rows": 7})
    assert "Count the squares" in reason


def test_of_two_copies_the_nearer_comes_first(photograph):
    small = np.pad(
        cv2.resize(photograph, None, fx=0.5, fy=0.5, interpolation=cv2.INTER_AREA), ((0, 200), (0, 0))
    )
    near, far = sl.Decoder(SPEC).decode_all(np.hstack([small, photograph]))
    assert near.image_points[:, 0].min() > 240 > far.image_points[:, 0].max()


def test_threads_pickling_and_the_images_type_change_nothing(photograph):
    expected = sl.Decoder(SPEC, threads=1).decode(photograph).image_points
    decoder = pickle.loads(pickle.dumps(sl.Decoder(SPEC, threads=3)))
    assert np.array_equal(decoder.decode(photograph).image_points, expected)
    for image in (photograph / 255, photograph.astype(np.uint16) * 16, np.dstack([photograph] * 3)):
        assert np.allclose(decoder.decode(image).image_points, expected, atol=0.005)


def test_each_kind_of_board_is_named_to_the_decoders_of_the_others():
    boards = {
        "chessboard": SPEC.pattern,
        "charuco": sl.Spec.charuco(10, 7, cell_mm=20, marker_mm=15, dictionary="4X4_50").pattern,
        "slpattern": sl.design(cols=10, rows=7),
    }
    for kind, shown in boards.items():
        image = View(shown, 36).photograph()
        assert sl.Decoder(list(boards.values())).decode(image).pattern == shown
        for sought in set(boards.values()) - {shown}:
            reason = sl.Decoder(sought).decode(image).reason
            assert (reason.code, reason.values["kind"]) == ("other_board", kind)


@pytest.mark.parametrize("word", ["chessboard-10x7-25mm", "charuco-8x8-20mm-15mm-4X4_50"])
def test_an_image_without_a_board_gets_its_reason(word):
    decoder = sl.Decoder(sl.load_spec(word))
    noise = np.random.default_rng(0).integers(0, 256, (200, 200), np.uint8)
    assert decoder.decode(noise).reason.code == "no_pattern"
    assert decoder.decode(noise[:1]).reason.code == decoder.decode(noise * 0).reason.code == "blank_image"


def test_an_explanation_draws_the_corners(photograph):
    explanation = sl.Decoder(SPEC).explain(photograph)
    x, y = np.rint(explanation.detections[0].image_points).astype(int).T
    for name in ("grow", "settle"):
        assert (np.ptp(explanation.pictures[name][y, x], axis=1) > 100).all()
