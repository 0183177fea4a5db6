"""The board is measured: what is wrong with it is found, said, and allowed for."""

import re
from dataclasses import replace

import numpy as np
import pytest

import slpattern as sl
from slpattern import simulate
from slpattern.geometry.motion import best_motion, transform

HOME_MADE = simulate.Flaws.home_made()


def shape_error_mm(stage, result, board):
    uv = stage.lattice(stage.board)
    measured, true = result.board_points_mm(uv), board.points_mm(uv)
    return np.sqrt(((transform(best_motion(measured, true), measured) - true) ** 2).sum(axis=1).mean())


@pytest.mark.parametrize(
    ("shape", "words"),
    [
        (
            {"flaws": HOME_MADE},
            r"bowed by 0\.8\d mm.* is stretched, 0.2\d% longer down than across",
        ),
        ({"flaws": simulate.Flaws(stretch=0.0075)}, r"1.5\d% longer down.*measured cell size"),
        ({"bend_deg": 20}, "bowed by 1"),
    ],
    ids=["home-made", "stretched", "bent"],
)
def test_a_flawed_board_is_measured_and_does_no_harm(stage, shape, words):
    boards = [replace(board, **shape) for board in simulate.calibration_poses(stage.board, stage.camera)]
    result = sl.calibrate_camera(map(stage.printed, boards), stage.board)
    assert result.verdict.grade == "good" and stage.error_px(result.camera) < 0.06
    assert shape_error_mm(stage, result, boards[0]) < 0.02
    assert re.search(f"(?s){words}", str(result.verdict))


def test_each_corner_is_measured_by_itself(stage):
    uv = stage.lattice(stage.board)
    offsets = stage.random.normal(0, 0.03, (len(uv), 3))
    views = [
        stage.seen(
            stage.board,
            stage.camera,
            board.points_mm(uv) + offsets @ board.camera_from_surface[:3, :3].T,
            0.01,
        )
        for board in simulate.calibration_poses(stage.board, stage.camera)
    ]
    measured = sl.calibrate_camera(views, stage.board).board_points_mm(uv) - stage.board.points_mm(uv)
    assert ((measured - offsets).std(axis=0) < 0.008).all()


def test_a_board_that_flexes_in_the_hand(stage):
    result = sl.calibrate_camera(stage.views(12, flaws=HOME_MADE, flex_mm=0.5), stage.board)
    assert result.verdict.grade == "good" and "flexes by 0." in result.board_summary
    assert stage.error_px(result.camera) < 0.06


@pytest.mark.parametrize("count", [3, 10])
def test_a_good_board_stays_flat(stage, count):
    result = sl.calibrate_camera(stage.views(count), stage.board)
    uv = stage.lattice(stage.board)
    assert abs(result.board_points_mm(uv) - stage.board.points_mm(uv)).max() < 0.01
    assert result.board_summary == "The board shows no bow and no misprint."


def test_a_board_with_more_corners_than_nodes(stage):
    stage.board = sl.Spec.for_paper("A4", cell_mm=3.5)
    views = [stage.part(view, slice(None, None, 3)) for view in stage.views(6, flaws=HOME_MADE)]
    assert (
        max(stage.board.cells) > 70 and stage.error_px(sl.calibrate_camera(views, stage.board).camera) < 0.04
    )


def test_a_screen_is_a_board(stage):
    stage.board = sl.Spec.for_screen((1920, 1080), pixel_mm=0.2745, cell_px=90)
    result = sl.calibrate_camera(stage.views(6), stage.board)
    assert result.board_points_mm([(11, 1)])[0] == pytest.approx([11 * 24.705, 24.705, 0], abs=0.01)


def test_the_saved_shape_gives_true_poses_and_homographies(stage, tmp_path):
    result = sl.calibrate_camera(stage.views(flaws=HOME_MADE), stage.board)
    sl.export(result.board, tmp_path / "mine.json")
    mine = sl.load_spec(tmp_path / "mine.json")
    assert mine == result.board and mine.label == stage.board.label
    held = simulate.place(stage.board, stage.camera, tilt_deg=35, turn_deg=50, flaws=HOME_MADE)
    found, errors = stage.printed(held), {}
    for spec in (mine, stage.board):
        pose = sl.find_pose(found, spec, stage.camera)
        points = transform(pose.camera_from_board, spec.points_mm(found.pattern_points))
        plane = sl.find_homography(found, spec, camera=stage.camera)
        errors[spec] = abs(points - held.points_mm(found.pattern_points)).max(), pose.rms_px, plane.rms_px
    assert max(errors[mine]) < 0.05 and min(errors[stage.board]) > 0.15
    assert mine.measured(30).points_mm([(5, 7)]) == pytest.approx(2 * mine.points_mm([(5, 7)]))
    assert sl.correspondences(found, mine)[0] == pytest.approx(mine.points_mm(found.pattern_points), abs=1e-4)


def test_the_picture_shows_a_bulge_towards_the_viewer_in_red(stage):
    picture = sl.calibrate_camera(stage.views(6, flaws=simulate.Flaws(bow_mm=1)), stage.board).draw_board()
    middle, edge = (np.median(picture[250:450, x], axis=0) for x in (picture.shape[1] // 2 + 9, 4))
    assert middle.argmax() == 0 and edge.argmax() == 2
