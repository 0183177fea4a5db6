from dataclasses import replace

import cv2
import numpy as np
import pytest
from scipy.spatial.transform import Rotation

import slpattern as sl
from slpattern import simulate
from slpattern.geometry.motion import pose_matrix, turn_deg

LEFT = simulate.example_camera()
RIGHT = sl.Camera((800, 600), [[700, 0, 410], [0, 702, 290], [0, 0, 1]], [-0.08, 0.02, 0, 0, 0])
PAIR = {"left": LEFT, "right": RIGHT}
POSES = {"left": np.eye(4), "right": pose_matrix(np.array([0.01, 0.2, -0.02, -70, 2, 9]))}


def pair_views(stage, count=10, sigma=0.03, **options):
    return stage.moments(PAIR, POSES, simulate.calibration_poses(stage.board, LEFT, count, **options), sigma)


def assert_places(result, poses, mm=0.05, deg=0.01):
    for name, pose in poses.items():
        assert result.position_mm(name) == pytest.approx(np.linalg.inv(pose)[:3, 3], abs=mm)
        assert turn_deg(np.linalg.solve(pose, result.camera_from_first[name])) < deg


def held(stage, turn, middle, flaws=None):
    pose = np.eye(4)
    pose[:3, :3] = turn.as_matrix()
    pose[:3, 3] = middle - pose[:3, :2] @ stage.board.to_units(stage.board.cells) / 2
    return simulate.Board(stage.board, pose, flaws=flaws)


def waved(stage, times):
    """A board that moves smoothly, at these frames of a video."""
    waves = np.sin(np.outer(times, [0.21, 0.13, 0.08, 0.17, 0.11, 0.15]) + np.arange(6))
    return [
        held(stage, Rotation.from_rotvec(0.5 * w[:3]), w[3:] * (60, 40, 40) + (20, 0, 380)) for w in waves
    ]


def test_an_arc_of_mixed_cameras_that_share_no_view(stage):
    cameras = PAIR | {
        "fish": simulate.example_camera(fisheye=True),
        "last": replace(LEFT, distortion=np.zeros(5)),
    }
    from_world = {
        name: pose_matrix(np.array([0, -n * np.pi / 3, 0, 0, 0, 400])) for n, name in enumerate(cameras)
    }
    poses = {name: pose @ np.linalg.inv(from_world["left"]) for name, pose in from_world.items()}
    leans, middles = (
        stage.random.normal(0, 0.3, (26, 3)),
        stage.random.uniform(-70, 70, (26, 3)) + np.array([0, 0, 400]),
    )
    boards = [
        held(
            stage,
            Rotation.from_rotvec([0, angle, 0]) * Rotation.from_rotvec(lean),
            middle,
            simulate.Flaws.home_made(),
        )
        for angle, lean, middle in zip(np.linspace(-0.4, np.pi + 0.4, 26), leans, middles, strict=True)
    ]
    found = stage.moments(cameras, poses, boards, 0.015)
    assert not any(a and b for a, b in zip(found["left"], found["last"], strict=True))
    result = sl.calibrate_cameras(found, stage.board, model={"fish": "fisheye"})
    assert_places(result, poses, mm=0.1, deg=0.015)
    assert "bowed by 0.8" in str(result) and result.held_out_px < 0.02 and not result.left_out
    assert result.cameras["fish"].model == "fisheye" and result.cameras["right"].size == (800, 600)
    assert result.draw_layout().shape[1] == 960 and result.board_outlines_mm().shape == (26, 4, 3)


def test_a_pair_agrees_with_opencv_on_a_flat_board(stage):
    same = {"left": LEFT, "right": LEFT}
    found = stage.moments(same, POSES, simulate.calibration_poses(stage.board, LEFT, 8))
    ids = [np.intersect1d(a.ids, b.ids) for a, b in zip(*found.values(), strict=True)]
    found = {
        name: [stage.part(v, np.isin(v.ids, i)) for v, i in zip(views, ids, strict=True)]
        for name, views in found.items()
    }
    (points, left), (_, right) = (
        zip(*(sl.correspondences(v, stage.board) for v in each), strict=True) for each in found.values()
    )
    lens = LEFT.matrix.copy(), LEFT.distortion.copy()
    turn, shift = cv2.stereoCalibrate(
        points, left, right, *lens, *lens, LEFT.size, flags=cv2.CALIB_FIX_INTRINSIC
    )[5:7]
    result = sl.calibrate_cameras(found, stage.board, cameras=same)
    assert result.camera_from_first["right"][:3] == pytest.approx(np.hstack([turn, shift]), abs=0.002)
    assert result.cameras["right"].parameters == LEFT.parameters and result.verdict.grade == "good"


def test_the_uncertainty_of_a_pose_is_the_scatter_of_repeated_runs(stage):
    scores = []
    for _ in range(6):
        result = sl.calibrate_cameras(pair_views(stage, 8, 0.1), stage.board, cameras={"left": LEFT})
        turn = cv2.Rodrigues(result.camera_from_first["right"][:3, :3] @ POSES["right"][:3, :3].T)[0].ravel()
        shift = result.position_mm("right") - np.linalg.inv(POSES["right"])[:3, 3]
        scores += [
            shift / result.position_sigma_mm["right"],
            np.degrees(turn) / result.rotation_sigma_deg["right"],
        ]
    assert 1 / 1.6 < np.sqrt(np.mean(np.square(scores))) < 1.4


def test_moments_at_which_the_cameras_disagree_are_left_out_and_named(stage):
    found = pair_views(stage, 12)
    nudged = POSES | {"right": pose_matrix(np.array([0, 0, 0, 0.1, 0.4, 0])) @ POSES["right"]}  # by 1 px
    late = stage.moments(PAIR, nudged, simulate.calibration_poses(stage.board, LEFT, 12))["right"]
    found["right"][3], found["right"][8] = found["right"][7], late[8]
    result = sl.calibrate_cameras(found, stage.board, names=[f"take {n}" for n in range(12)])
    assert sorted(result.left_out) == [3, 8] and "take 3, take 8" in str(result.verdict)
    assert result.verdict.grade == "good"
    assert_places(result, POSES)


def test_one_view_whose_image_is_shifted_is_an_accident_of_its_own_camera(stage):
    found = pair_views(stage, 12)
    found["right"][8] = stage.shifted(found["right"][8], slice(None), (0.2, 1))
    result = sl.calibrate_cameras(found, stage.board, names=[f"take {n}" for n in range(12)])
    assert [list(each.left_out) for each in result.calibrations.values()] == [[], [8]]
    assert result.verdict.grade == "good" and "Camera right: Take again: take 8" in str(result.verdict)
    assert_places(result, POSES)


def advice(result):
    return {each.code: each.values for each in result.verdict.advice}


@pytest.mark.parametrize(("first", "turn"), [(3, (0.005, 0, 0)), (10, (0, 0.001, 0)), (7, (0, 0, 0.05))])
def test_after_a_knock_the_last_state_counts(stage, first, turn):
    found = pair_views(stage, 12)
    knocked = POSES | {"right": pose_matrix(np.array([*turn, 0, 0, 0])) @ POSES["right"]}
    later = stage.moments(PAIR, knocked, simulate.calibration_poses(stage.board, LEFT, 12))
    found["right"][first:] = later["right"][first:]
    result = sl.calibrate_cameras(found, stage.board)
    assert result.verdict.grade == "fair" and advice(result)["camera_knocked"]["moment"] == first
    assert_places(result, knocked, mm=0.1, deg=0.015)
    assert not result.left_out and len(result.names) == 12
    for name, own in result.calibrations.items():  # both lenses still learn from the views before it
        assert [view.index for view in own.views] == [n for n in range(12) if found[name][n]]


def test_a_camera_that_has_been_loose_since_its_knock_is_poor(stage):
    found = pair_views(stage, 12)
    for n, board in list(enumerate(simulate.calibration_poses(stage.board, LEFT, 12)))[8:]:
        turn = np.array([0.02, 0.002 * (-1) ** n, 0, 0, 0, 0])
        loose = {"right": pose_matrix(turn) @ POSES["right"]}
        found["right"][n] = stage.moments({"right": RIGHT}, loose, [board])["right"][0]
    result = sl.calibrate_cameras(found, stage.board)
    assert result.verdict.grade == "poor" and advice(result)["camera_knocked"]["settled"] is False


def test_a_last_moment_that_disagrees_may_be_a_knock(stage):
    found = pair_views(stage, 8)
    knocked = POSES | {"right": pose_matrix(np.array([0.005, 0, 0, 0, 0, 0])) @ POSES["right"]}
    found["right"][7] = stage.moments(PAIR, knocked, simulate.calibration_poses(stage.board, LEFT, 8))[
        "right"
    ][7]
    result = sl.calibrate_cameras(found, stage.board)
    assert result.verdict.grade == "fair" and advice(result)["last_moment_disagrees"]["moment"] == 7


def filmed(stage, **times):
    """Each camera's frames, at these times of one motion."""
    cameras = PAIR | {"third": LEFT}
    poses = POSES | {"third": np.linalg.inv(POSES["right"])}
    found = {
        name: stage.moments({name: cameras[name]}, poses, waved(stage, own))[name]
        for name, own in times.items()
    }
    return found, {name: poses[name] for name in times}


@pytest.mark.parametrize("late", [0, 3, -0.4, 7.5])
def test_videos_that_are_out_of_step(stage, late):
    frames = np.arange(28.0)
    found, poses = filmed(stage, left=frames, right=frames - late)
    result = sl.calibrate_cameras(found, stage.board, cameras=PAIR)
    assert result.offset_frames == pytest.approx({"left": 0, "right": late}, abs=0.005)
    assert result.verdict.grade == "good" and ("out_of_step" in advice(result)) == bool(late)
    assert result.rms_px < 0.033
    assert_places(result, poses)


def test_the_camera_that_is_out_of_step_is_named_though_it_is_the_first(stage):
    frames = np.arange(20.0)
    found, poses = filmed(stage, left=frames - 0.7, right=frames, third=frames)
    result = sl.calibrate_cameras(found, stage.board, cameras=PAIR | {"third": LEFT})
    (named,) = (each.values for each in result.verdict.advice if each.code == "out_of_step")
    assert (named["camera"], named["offset_frames"]) == ("left", pytest.approx(0.7, abs=0.01))
    assert_places(result, poses)


@pytest.mark.parametrize(("rate", "stated"), [(2, False), (25 / 30, False), (1.01, False), (0.7, True)])
def test_other_frame_rates_are_allowed_for(stage, rate, stated):
    """Stated times also tell of frames that were dropped."""
    left = np.arange(36.0)
    right = (np.delete(np.arange(39.0), [5, 6, 20]) if stated else left) / rate
    found, poses = filmed(stage, left=left, right=right + 0.3)
    times_s = {"left": left / 30, "right": right / 30} if stated else None
    result = sl.calibrate_cameras(found, stage.board, cameras=PAIR, times_s=times_s)
    assert ("other_frame_rate" in advice(result)) == (not stated and rate != 1.01)
    assert result.rms_px < 0.035
    assert_places(result, poses)


def test_cameras_that_never_agree_get_their_cause(stage):
    found = pair_views(stage, 10)
    boards = simulate.calibration_poses(stage.board, LEFT, 10)
    width_mm = stage.board.to_units(stage.board.cells)[0]
    back = pose_matrix(np.array([0, np.pi, 0, width_mm, 0, 3]))
    backs = [replace(each, camera_from_surface=each.camera_from_surface @ back) for each in boards]
    opposite = {"right": pose_matrix(np.array([0, np.pi, 0, 0, 0, 800]))}
    for right, cause in [
        (stage.moments({"right": LEFT}, opposite, backs)["right"], "two sides of one board"),
        (filmed(stage, left=np.arange(10) * 7.0)[0]["left"], "different recordings"),
        (found["left"], "copies"),
    ]:
        with pytest.raises(sl.InputError, match=cause):
            sl.calibrate_cameras(found | {"right": right}, stage.board, cameras={"left": LEFT, "right": LEFT})


def test_a_given_lens_is_tested(stage):
    zoomed = replace(RIGHT, matrix=RIGHT.matrix * [[1.01, 1, 1], [1, 1.01, 1], [1, 1, 1]])
    result = sl.calibrate_cameras(pair_views(stage, 8), stage.board, cameras=PAIR | {"right": zoomed})
    assert result.verdict.grade != "good" and result.verdict.advice[0].code == "given_lens_wrong"
    assert result.verdict.advice[0].values["camera"] == "right"


@pytest.mark.parametrize("squares", [(10, 8), (9, 9)])
def test_a_chessboard_may_be_numbered_from_any_of_its_like_corners(stage, squares):
    stage.board = board = sl.Spec.chessboard(*squares, cell_mm=18)
    flaws = simulate.Flaws.home_made()
    boards = [replace(each, flaws=flaws) for each in waved(stage, np.arange(10) * 7.0)]
    alike = stage.moments(PAIR, POSES, boards)
    turned = {
        name: [
            sl.Detection.from_points(
                board.pattern,
                board.turned(view.pattern_points, stage.random.choice(board.turns)),
                view.image_points,
                image_size=view.image_size,
                sigma=0.03,
            )
            for view in views
        ]
        for name, views in alike.items()
    }
    result, usual = (sl.calibrate_cameras(each, board) for each in (turned, alike))
    assert result.held_out_px == pytest.approx(usual.held_out_px, rel=0.05) and not result.left_out
    assert_places(result, usual.camera_from_first)


def test_a_graph_that_falls_apart_is_refused_with_its_groups(stage):
    found, nothing = pair_views(stage, 5), [sl.Detection(stage.board.pattern, LEFT.size)] * 5
    apart = {"a": found["left"] + nothing, "b": found["left"] + nothing, "c": nothing + found["left"]}
    with pytest.raises(sl.InputError, match=r"2 groups .*: a and b; c. Hold the board"):
        sl.calibrate_cameras(apart, stage.board, cameras=dict.fromkeys(apart, LEFT))


def test_mistakes_are_named(stage):
    found = pair_views(stage, 4)
    nothing = [sl.Detection(stage.board.pattern, RIGHT.size, reason="dark")] * 4
    for given, options, cause in [
        ({"left": found["left"]}, {}, "2 to 16 cameras, not 1"),
        (found | {"right": found["right"][1:]}, {}, "left has 4, right has 3"),
        (found | {"left": nothing}, {}, "(?s)camera left: too few views.*dark"),
        (found, {"cameras": {"left": RIGHT}}, "camera left: .*calibrated at 800×600"),
        (found, {"model": {"rihgt": "fisheye"}}, "no camera 'rihgt'"),
        (list(found.values()), {}, "by camera"),
    ]:
        with pytest.raises(sl.InputError, match=cause):
            sl.calibrate_cameras(given, stage.board, **options)
