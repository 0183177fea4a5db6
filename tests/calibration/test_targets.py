"""Any flat board, given as a `Target` with `Observations`."""

import json
import pickle

import cv2
import numpy as np
import pytest

import slpattern as sl
from slpattern.geometry.motion import best_motion, pose_matrix, transform
from slpattern.geometry.target import renumberings

TAGS = np.add.outer(np.arange(6) * 1.3, (0, 1)).ravel() * 30


def grid(across, down):
    return np.array([(x, y, 0.0) for y in down for x in across])


def poses(stage, points, count, distance=1.6, spread=0.3):
    """Of a board that lies at z = 0, from so many diagonals away."""
    middle, diagonal = points.mean(axis=0), np.linalg.norm(np.ptp(points, axis=0))
    for _ in range(count):
        pose = pose_matrix(np.append(stage.random.uniform(-0.6, 0.6, 3), np.zeros(3)))
        place = np.append(stage.random.uniform(-spread, spread, 2), 1) * distance * diagonal
        pose[:3, 3] = place - pose[:3, :3] @ middle
        yield pose


def observed(stage, points, pose, sigma=0.03, most=None):
    xy = stage.project(stage.camera, transform(pose, points))
    ids = stage.random.permutation(np.flatnonzero(((xy > 1) & (xy < (958, 718))).all(axis=1)))[:most]
    noise = stage.random.normal(0, sigma / np.sqrt(2), (len(ids), 2))
    return sl.Observations(ids, xy[ids] + noise, image_size=stage.camera.size, sigma=sigma)


def warped(points):
    x, y = (points[:, :2] / np.ptp(points[:, :2], axis=0)).T
    return points + np.column_stack([0.1 * np.sin(5 * y), 0.15 * x * x, 0.5 * np.sin(4 * x + 2 * y)])


def shape_error_mm(measured, true):
    scale = np.linalg.norm(true - true.mean(axis=0)) / np.linalg.norm(measured - measured.mean(axis=0))
    return np.sqrt(
        ((transform(best_motion(scale * measured, true), scale * measured) - true) ** 2).sum(axis=1).mean()
    )


@pytest.mark.parametrize(
    "points",
    [grid(TAGS, TAGS), np.random.default_rng(1).uniform(0, (300, 200, 0), (150, 3))],
    ids=["tags", "scattered"],
)
def test_a_board_that_is_no_lattice_is_measured(stage, points):
    true = warped(points)
    views = [observed(stage, true, pose) for pose in poses(stage, points, 12)]
    result = sl.calibrate_camera(views, sl.Target(points))
    assert result.verdict.grade == "good" and stage.error_px(result.camera) < 0.15
    assert shape_error_mm(result.board.points_mm, true) < 0.02 < 0.15 < shape_error_mm(points, true)
    assert np.array_equal(result.board_points_mm([3, 1]), result.board.points_mm[[3, 1]])
    assert result.views[0].found is views[0] and result.draw_board().ndim == 3


def test_a_board_of_twelve_corners_of_which_a_view_shows_eight(stage):
    points = grid(range(0, 160, 40), range(0, 120, 40))
    views = [observed(stage, points, pose, most=8) for pose in poses(stage, points, 24, 2.0)]
    result = sl.calibrate_camera(views, sl.Target(points))
    assert len(result.views) >= 22 and result.held_out_px < 0.05
    assert abs(result.parameters["fx"] - stage.camera.matrix[0, 0]) < 3 * result.uncertainty["fx"] < 3


def test_a_refusal_names_the_views_that_were_dropped(stage):
    points = grid(range(0, 160, 40), range(0, 120, 40))
    parallel = [pose_matrix(np.array([0.0, 0, 0, x, -40, 400 + x])) for x in (-120, -60, 0, 40)]
    views = [observed(stage, points, pose) for pose in parallel]
    views.append(observed(stage, points, next(poses(stage, points, 1)), most=5))
    with pytest.raises(sl.InputError, match=r"(?s)parallel.*view 5: it shows 5 corners, and 6 are needed"):
        sl.calibrate_camera(views, sl.Target(points))


def test_poses_are_in_the_frame_of_the_targets_points(stage):
    flat = grid(range(0, 200, 25), range(0, 150, 25))
    room_from_flat = pose_matrix(np.array([1.2, 0.3, -0.5, 900, -400, 250]))
    target = sl.Target(transform(room_from_flat, flat))
    held = list(poses(stage, flat, 5))
    truth = held[0] @ np.linalg.inv(room_from_flat)
    found = [sl.find_pose(observed(stage, flat, held[0]), target, stage.camera) for _ in range(12)]
    errors = np.array([pose.translation_mm - truth[:3, 3] for pose in found])
    assert 0.5 < np.sqrt(np.mean((errors / found[0].translation_sigma_mm) ** 2)) < 1.6
    result = sl.calibrate_camera([observed(stage, flat, pose) for pose in held], target)
    assert result.views[0].camera_from_board == pytest.approx(truth, abs=1)
    assert result.board.points_mm == pytest.approx(target.points_mm, abs=0.05)


def test_four_corners_of_a_tag_give_the_pose_that_opencv_finds(stage):
    points = grid((0, 80), (0, 80))
    seen = observed(stage, points, pose_matrix(np.array([0.5, 0.2, 0.1, -30, -20, 300])))
    pose = sl.find_pose(seen, sl.Target(points), stage.camera)
    theirs = cv2.solvePnP(points[seen.ids], seen.xy.copy(), stage.camera.matrix, stage.camera.distortion)[2]
    assert pose.translation_mm == pytest.approx(theirs.ravel(), abs=0.02) and not pose.warnings


def test_a_pair_of_cameras(stage):
    points = grid(TAGS, TAGS)
    right_from_left = pose_matrix(np.array([0, 0.1, 0, -80, 0, 5]))
    held = list(poses(stage, points, 6))
    views = {
        name: [observed(stage, points, motion @ pose) for pose in held]
        for name, motion in {"left": np.eye(4), "right": right_from_left}.items()
    }
    result = sl.calibrate_cameras(views, sl.Target(points))
    assert result.camera_from_first["right"] == pytest.approx(right_from_left, abs=0.1)
    assert result.board_outlines_mm()[0, 0] == pytest.approx(held[0][:3, 3], abs=0.3)


def test_views_go_with_their_own_kind_of_board(stage):
    target = sl.Target(grid(TAGS, TAGS))
    seen = sl.Observations([144], [(5, 5)], image_size=stage.camera.size)
    for view, board, cause in [
        (seen, target, "id 144, but the target has 144 points"),
        (seen, stage.board, "go with a Target"),
        (stage.views(3)[0], target, "takes Observations"),
    ]:
        with pytest.raises(sl.InputError, match=cause):
            sl.calibrate_camera([view], board)


def test_a_result_cannot_be_changed_and_can_still_be_saved(stage):
    result = pickle.loads(pickle.dumps(sl.calibrate_camera(stage.views(3), stage.board)))
    assert json.loads(json.dumps(result.parameters)) == result.parameters
    assert "few_views" in [each.code for each in result.verdict.advice]
    with pytest.raises(TypeError):
        result.parameters["fx"] = 1
    with pytest.raises(ValueError, match="read-only"):
        result.views[0].camera_from_board[0, 0] = 1


@pytest.mark.parametrize(
    ("across", "turns"), [(9, (0, 180)), (7, (0, 90, 180, 270))], ids=["oblong", "square"]
)
def test_views_of_a_board_that_looks_the_same_when_turned_are_numbered_alike(stage, across, turns):
    points = grid(np.arange(across) * 25, np.arange(7) * 25)
    target = sl.Target(points, turns_deg=turns[1:] if 90 in turns else None)
    true = warped(points)
    numberings = {0: np.arange(len(points))} | renumberings(target)
    right = [observed(stage, true, pose, 0.05) for pose in poses(stage, points, 12, 2.4, 0.15)]
    assert all(len(view) == len(points) for view in right)
    given = [
        sl.Observations(numberings[turn][view.ids], view.xy, view.image_size, view.sigma)
        for view, turn in zip(right, np.resize((0, *turns), 12), strict=True)
    ]
    result = sl.calibrate_camera(given, target)
    assert shape_error_mm(result.board.points_mm, true) < 0.04 and result.held_out_px < 0.06
    for view, fit in zip(right, result.views, strict=True):
        assert np.array_equal(fit.found.xy[np.argsort(fit.found.ids)], view.xy[np.argsort(view.ids)])


@pytest.mark.parametrize("flex_mm", [0, 0.5])
def test_views_are_not_renumbered_without_cause(stage, flex_mm):
    points = grid(np.arange(9) * 25, np.arange(7) * 25)
    bow = np.outer((points[:, 0] / 100 - 1) ** 2, (0, 0, flex_mm))
    views = [
        observed(stage, points + stage.random.normal() * bow, pose)
        for pose in poses(stage, points, 8, 2.4, 0.15)
    ]
    assert [fit.found for fit in sl.calibrate_camera(views, sl.Target(points)).views] == views
