from dataclasses import replace

import numpy as np
import pytest

import slpattern as sl
from slpattern import simulate
from slpattern.calibration.guidance.collecting import REST_S, Stillness, is_new, objections
from slpattern.calibration.guidance.next_pose import next_pose
from slpattern.geometry.motion import transform


def at(stage, pose, camera=None):
    points = transform(pose, stage.board.points_mm(stage.lattice(stage.board)))
    return stage.seen(stage.board, camera or stage.camera, points)


def test_each_useless_view_gets_its_reason(stage):
    first, second, third = stage.views(3)
    small = stage.views(3, camera=simulate.example_camera((640, 480)))[1]
    views = [small, first, sl.Detection(first.pattern, first.image_size, reason="dark"), second]
    views += [stage.shifted(first, slice(None), 0.5), third]
    given = [[view] for view in views], "abcdef"
    size = "it has 640×480 pixels, and the others 960×720"
    assert objections(*given) == [size, "", "dark", "", "it shows the same pose as b", ""]
    assert objections(*given, filmed=range(6)) == [size, "", "dark", "", "", ""]


def test_a_pose_is_new_only_if_it_differs_well_from_all(stage):
    first, *others = stage.views(4)
    assert is_new(first, []) and is_new(first, others)
    assert not is_new(stage.shifted(first, slice(None), 30), [*others, first])
    assert not is_new(stage.part(first, slice(5)), [])


@pytest.mark.parametrize(("px_per_s", "tremor_px", "still"), [(0, 0.3, True), (4, 0, False), (0, 5, False)])
def test_a_tremor_is_still_and_a_slow_drift_is_not(stage, px_per_s, tremor_px, still):
    found, watch, times = stage.views(3)[0], Stillness(), np.arange(0, 3, 0.05)
    moves = px_per_s * times + tremor_px * (-1) ** np.arange(len(times))
    rested = np.array(
        [watch.see(stage.shifted(found, slice(None), (x, 0)), t) for x, t in zip(moves, times, strict=True)]
    )
    assert rested[-1] == rested.any() == still
    assert not rested[times < REST_S].any()
    assert not watch.holds(sl.Detection(found.pattern, found.image_size))


def test_five_suggested_poses_give_a_good_calibration(stage):
    views, result, size = [], None, stage.camera.size
    for count in range(1, 6):
        pose = next_pose(stage.board, size, views, model="pinhole", calibration=result)
        views.append(at(stage, pose.camera_from_board))
        assert is_new(views[-1], views[:-1])
        result = sl.calibrate_camera(views, stage.board) if count >= 3 else None
    assert result.verdict.grade == "good"
    assert stage.error_px(result.camera) < 0.05


def test_the_board_is_sent_to_where_no_view_reaches(stage):
    views = [stage.part(view, view.image_points[:, 0] < 600) for view in stage.views(10)]
    result = sl.calibrate_camera(views, stage.board)
    pose = next_pose(stage.board, stage.camera.size, views, model="pinhole", calibration=result)
    assert "right" in pose.words.partition(",")[0]
    nodes = (
        np.array([(u, v) for v in np.linspace(0, 1, 5) for u in np.linspace(0, 1, 13)]) * stage.board.cells
    )
    real = stage.project(stage.camera, transform(pose.camera_from_board, stage.board.points_mm(nodes)))
    assert np.nanmax(abs(pose.lines_px[:5].reshape(-1, 2) - real)) < 5


def test_the_suggested_view_teaches_more_than_a_usual_one(stage):
    def sigma_after(added):
        """From the corners' scatter alone: leaving out each view in turn would leave out the added one."""
        lens = sl.calibrate_camera([*views, added], stage.board)._lens
        return replace(lens, covariances=lens.covariances[:1]).sigma_px(stage.grid(stage.camera)).mean()

    usual = stage.views(8)
    views = [stage.part(view, (abs(view.image_points - (400, 360)) < 200).all(axis=1)) for view in usual]
    result = sl.calibrate_camera(views, stage.board)
    pose = next_pose(stage.board, stage.camera.size, views, model="pinhole", calibration=result)
    assert sigma_after(at(stage, pose.camera_from_board)) < np.median([*map(sigma_after, stage.views(8)[:5])])


@pytest.mark.parametrize("model", ["pinhole", "rational", "fisheye"])
def test_the_words_say_which_edge_is_farther(stage, model):
    views = stage.views(3)
    for count in range(3):
        pose = next_pose(stage.board, stage.camera.size, views[:count], model=model, calibration=None)
        edges = stage.board.points_mm(np.array([(0, 0.5), (1, 0.5), (0.5, 0), (0.5, 1)]) * stage.board.cells)
        points = transform(pose.camera_from_board, edges)
        x, y, _ = points[np.linalg.norm(points, axis=1).argmax()] - points.mean(axis=0)
        ray = points.mean(axis=0) / points.mean(axis=0)[2]
        z = points[np.linalg.norm(points, axis=1).argmax(), 2] - points.mean(axis=0)[2]
        x, y = x - ray[0] * z, y - ray[1] * z
        edge = ("left", "right")[int(x > 0)] if abs(x) > abs(y) else ("top", "bottom")[int(y > 0)]
        assert f"its {edge} edge" in pose.words
