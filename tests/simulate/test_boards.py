from types import SimpleNamespace

import cv2
import numpy as np
import pytest

import slpattern as sl
from slpattern import simulate
from slpattern.simulate import Habits

CLEAN = Habits(noise=0, gamma=1, blur_px=0.8)


@pytest.mark.parametrize("fisheye", [False, True])
@pytest.mark.parametrize(
    "staging",
    [
        {},
        {"tilt_deg": 40, "turn_deg": 33},
        {"mirrored": True, "turn_deg": 200},
        {"bend_deg": 50, "turn_deg": 9},
    ],
)
def test_corners_are_drawn_where_the_truth_says(chessboard, corner_errors, fisheye, staging):
    camera = simulate.example_camera((480, 360), fisheye=fisheye)
    board = simulate.place(chessboard, camera, cell_px=27.3, **staging)
    photo = simulate.photograph(camera, board, habits=CLEAN)
    errors = corner_errors(photo.image, photo.truth)
    assert len(errors) > 120
    assert abs(errors.mean(axis=0)).max() < 0.002
    assert errors.std() < 0.008  # under perspective, blur itself moves a saddle by most of this


def test_an_edge_is_placed_to_thousandths_of_a_pixel():
    """The light in a row of pixels tells exactly where its one edge is."""
    camera = sl.Camera((64, 4000), np.array([[100, 0, 32], [0, 10_000, 2000], [0, 0, 1]]))
    halves = simulate.Picture(np.array([[0, 255], [0, 255]], np.uint8), cols=2, rows=2, cell_mm=100)
    for edge in np.linspace(30, 31, 8):
        pose = np.eye(4)
        pose[:3, 3] = (edge - 32 - 100, -100, 100)
        habits = Habits(gamma=1, noise=0.01)  # the noise dithers the 8 bits
        image = simulate.photograph(camera, simulate.Board(halves, pose), habits=habits).image.mean(axis=0)
        dark, light = image[:24].mean(), image[40:].mean()
        assert 35.5 - ((image[26:36] - dark) / (light - dark)).sum() == pytest.approx(edge, abs=0.002)


def test_the_truth_agrees_with_opencv(camera):
    spec = sl.Spec.for_paper("A4", cell_mm=10)
    board = simulate.place(spec, camera, cell_px=24, tilt_deg=35, turn_deg=70)
    truth = simulate.photograph(camera, board, draft=True).truth
    flat = np.pad(truth.pattern_points * 10, ((0, 0), (0, 1)))
    pose = board.camera_from_surface
    pixels, _ = cv2.projectPoints(
        flat, pose[:3, :3].copy(), pose[:3, 3].copy(), camera.matrix, camera.distortion
    )
    assert 150 < len(truth) < len(truth.image_points_by_id)
    np.testing.assert_allclose(truth.image_points, pixels.reshape(-1, 2), atol=1e-6)
    np.testing.assert_array_equal(
        sl.Detection(spec.pattern, camera.size, truth.pattern_points).ids, truth.ids
    )


def test_opencv_reads_a_charuco_board_with_our_ids(camera):
    charuco = cv2.aruco.CharucoBoard((8, 6), 1, 0.7, cv2.aruco.getPredefinedDictionary(cv2.aruco.DICT_4X4_50))
    printed = simulate.Picture(charuco.generateImage((960, 720)), cols=8, rows=6, cell_mm=25)
    photo = simulate.photograph(camera, simulate.place(printed, camera, tilt_deg=20, turn_deg=10))
    points, ids, _, _ = cv2.aruco.CharucoDetector(charuco).detectBoard(photo.image)
    result = simulate.score(SimpleNamespace(ids=ids, image_points=points), photo.truth)
    assert (result.visible, result.found, result.wrong) == (35, 35, 0)


def test_place_gives_the_cell_size_tilt_and_turn(chessboard, camera):
    board = simulate.place(chessboard, camera, cell_px=20, tilt_deg=60, turn_deg=90, centre=(0.5, 0.5))
    middle, along_u, along_v = camera.project(board.points_mm([(7.5, 5.5), (7.51, 5.5), (7.5, 5.51)]))
    np.testing.assert_allclose(middle, (239.5, 179.5), atol=1e-6)
    np.testing.assert_allclose([along_u - middle, along_v - middle], [(0, 0.2), (-0.1, 0)], atol=0.001)


def test_bent_and_creased_paper_does_not_stretch(chessboard, camera):
    board = simulate.place(chessboard, camera, bend_deg=60, crease_deg=30)
    row = board.points_mm(np.column_stack([np.linspace(0, 15, 3000), np.full(3000, 4.0)]))
    assert np.linalg.norm(np.diff(row, axis=0), axis=1).sum() == pytest.approx(225, abs=0.01)
    assert np.linalg.norm(row[-1] - row[0]) < 205


def test_ink_spread_darkens_by_the_area_that_it_covers(chessboard, camera):
    def brightness(spread_mm):
        board = simulate.place(chessboard, camera, cell_px=30, ink_spread_mm=spread_mm)
        return simulate.photograph(camera, board, habits=CLEAN).image[90:270, 150:330].mean() / (0.8 * 255)

    white_lost = (1 - (1 - 2 * 0.5 / 15) ** 2) / 2
    assert brightness(0) - brightness(0.5) == pytest.approx(0.94 * white_lost, rel=0.05)


def test_a_peephole_shows_as_many_corners_as_asked(chessboard, camera):
    board = simulate.place(chessboard, camera, tilt_deg=15)
    truth = simulate.photograph(camera, board, simulate.peephole(board, corners=5), draft=True).truth
    assert len(truth) == 25
    assert np.ptp(truth.pattern_points, axis=0).tolist() == [4, 4]


def test_occluders_hide_corners_in_the_image_and_in_the_truth(chessboard, camera):
    board = simulate.place(chessboard, camera)
    bare = simulate.photograph(camera, board, habits=CLEAN)
    hidden = simulate.photograph(camera, board, simulate.occluders(board, share=0.3), habits=CLEAN)
    x, y = np.rint(hidden.truth.image_points).astype(int).T
    assert 0.3 < len(hidden.truth) / len(bare.truth) < 0.7
    assert (hidden.image != bare.image).mean() > 0.15
    np.testing.assert_array_equal(hidden.image[y, x], bare.image[y, x])


def test_a_board_and_its_reflection_each_have_a_truth(chessboard, camera):
    board = simulate.place(chessboard, camera, cell_px=12, centre=(0.27, 0.5))
    reflection = board.reflected(point_mm=(0, 0, 0), normal=(1, 0, 0))
    real, virtual = simulate.photograph(camera, board, reflection, draft=True).truths
    assert (len(real), real.mirrored, len(virtual), virtual.mirrored) == (140, False, 140, True)
    np.testing.assert_allclose(virtual.points_mm, real.points_mm * (-1, 1, 1), atol=1e-9)


def test_the_back_of_a_board_is_blank(chessboard, camera):
    photo = simulate.photograph(camera, simulate.place(chessboard, camera, tilt_deg=180), habits=CLEAN)
    assert len(photo.truth) == 0
    assert np.ptp(photo.image[100:260, 120:360]) == 0


def test_mistakes_are_named(chessboard, camera):
    beam = sl.Spec.for_projector((640, 360), cell_px=20)
    with pytest.raises(sl.InputError, match="for a projector"):
        simulate.place(beam, camera)
    with pytest.raises(sl.InputError, match="takes a Rig"):
        simulate.photograph(camera, simulate.wall(), projected=beam)
    with pytest.raises(sl.InputError, match="1280×720"):
        simulate.photograph(simulate.example_rig(camera_size=(64, 48)), simulate.wall(), projected=beam)
    with pytest.raises(sl.InputError, match=r"place\(\)"):
        simulate.photograph(camera, chessboard)
    with pytest.raises(sl.InputError, match="blur_px"):
        Habits(blur_px=-1)


def test_a_home_made_board_is_photographed_where_its_truth_says():
    spec, camera = sl.Spec.for_paper("A4", cell_mm=15), simulate.example_camera((640, 480))
    flat = simulate.place(spec, camera, tilt_deg=40)
    flawed = simulate.place(spec, camera, tilt_deg=40, flaws=simulate.Flaws.home_made())
    photo = simulate.photograph(camera, flawed)
    found = sl.Decoder(spec.pattern).decode(photo.image)
    assert simulate.score(found, photo.truth).rms_px < 0.025
    assert simulate.score(found, simulate.photograph(camera, flat, draft=True).truth).rms_px > 0.2
