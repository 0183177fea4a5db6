from dataclasses import replace

import numpy as np
import pytest
from stage import Stage

import slpattern as sl
from slpattern import simulate
from slpattern.calibration.checking.check import check_calibration
from slpattern.geometry.camera import from_vector, to_vector
from slpattern.geometry.motion import motion_about, transform

CAMERA, BOARD, RIG = Stage.camera, Stage.board, Stage.rig
FISHEYE = sl.Camera(
    (960, 720), [[330, 0, 482], [0, 330, 357], [0, 0, 1]], [0.03, -0.004, 0, 0], model="fisheye"
)
PLACES = {"a": ((0, 0, 0), (0, 0, 0)), "b": ((70, 0, 5), (0, -8, 1)), "c": ((20, -60, 0), (-7, -2, 0))}
POSES = {name: np.linalg.inv(motion_about((0, 0, 0), *place)) for name, place in PLACES.items()}
TRIO = sl.CameraGroup(dict.fromkeys(POSES, CAMERA), POSES)


def changed(camera, zoom=1.0, centre=(0, 0), k1=0.0):
    vector = to_vector(camera)
    vector[:2] *= zoom
    vector[2:5] += (*centre, k1)
    return from_vector(camera, vector)


def codes(check):
    return [each.code for each in check.verdict.advice]


def turned(pose, angles_deg):
    return motion_about((0, 0, 0), (0, 0, 0), angles_deg) @ pose


@pytest.fixture(scope="module")
def views():
    return Stage().views(6, sigma=0.08)


@pytest.mark.parametrize(
    ("camera", "flaws"), [(CAMERA, simulate.Flaws(bow_mm=3, stretch=0.003)), (FISHEYE, None)]
)
def test_a_right_lens_holds_also_before_a_bowed_board(camera, flaws):
    check = check_calibration(camera, Stage(1).views(6, camera, 0.08, flaws=flaws), BOARD)
    assert check.holds and check.verdict.grade == "good" and not check.verdict.advice
    assert check.difference_px < 3 * check.sigma_px < 0.5


@pytest.mark.parametrize(
    ("change", "code", "value", "expected"),
    [
        ({"zoom": 1 / 1.01}, "focal_length_changed", "focal_share", 0.01),
        ({"zoom": 1 / 0.6}, "focal_length_changed", "focal_share", -0.4),
        ({"centre": (30, -20)}, "centre_changed", "centre_px", (-30, 20)),
        ({"k1": 0.04}, "distortion_changed", "difference_px", Stage().error_px(changed(CAMERA, k1=0.04))),
    ],
)
def test_what_has_changed_in_a_lens_is_named_and_measured(views, change, code, value, expected):
    old = changed(CAMERA, **change)
    check = check_calibration(old, views, BOARD)
    assert check.holds is False and check.verdict.grade != "good" and codes(check) == [code]
    assert check.verdict.advice[0].values[value] == pytest.approx(
        expected, rel=0.1 if "k1" in change else 0.05
    )
    assert check.difference_px == pytest.approx(Stage().error_px(old), rel=0.1)
    exact = check_calibration(old, CAMERA)
    assert codes(exact) == [code] and exact.sigma_px == 0 and exact.difference_mm is None
    assert (
        np.nanmedian(abs(check.maps_px["camera"] - exact.maps_px["camera"]))
        < 0.02 * exact.difference_px + 0.05
    )


def test_a_wrong_focal_length_is_given_in_millimetres_of_the_boards_distance(views):
    middle = (*np.divide(BOARD.cells, 2) * 15, 0)
    distances = [
        np.linalg.norm(transform(sl.find_pose(v, BOARD, CAMERA).camera_from_board, middle)) for v in views
    ]
    check = check_calibration(changed(CAMERA, 1.05), views, BOARD)
    assert check.verdict.grade == "poor"
    assert check.difference_mm == pytest.approx(0.05 * np.mean(distances), rel=0.3)


@pytest.mark.parametrize("zoom", [1, 1.03])
def test_views_that_face_the_camera_cannot_tell(zoom):
    stage = Stage(2)
    flat = BOARD.points_mm(stage.lattice(BOARD))
    seen = [stage.seen(BOARD, CAMERA, np.add(flat, (x, -120, 600)), 0.08) for x in (-250, -90, 70)]
    check = check_calibration(changed(CAMERA, zoom), seen, BOARD)
    assert check.holds is None and check.verdict.grade != "good" and codes(check) == ["lens_untested"]


def test_views_of_no_use_are_left_out_by_name(views):
    small = replace(views[0], image_size=(961, 721))
    blank = sl.Detection(BOARD.pattern, CAMERA.size, reason="it is dark")
    check = check_calibration(CAMERA, [small, blank, *views[1:]], BOARD, names=list("abcdefg"))
    assert check.holds and "Left out a: it has 961×721" in str(check) and "b: it is dark" in str(check)
    with pytest.raises(sl.InputError, match="calibrated at 960×720"):
        check_calibration(CAMERA, [small], BOARD)
    with pytest.raises(sl.InputError, match="it is dark"):
        check_calibration(CAMERA, [blank], BOARD)


@pytest.mark.parametrize(("knocked", "count"), [(None, 5), ("a", 5), ("c", 1)])
def test_the_camera_that_has_moved_is_named(knocked, count):
    poses = {name: turned(pose, (0, 0.1 * (name == knocked), 0)) for name, pose in POSES.items()}
    boards = simulate.calibration_poses(BOARD, CAMERA, 5)[:count]
    check = check_calibration(TRIO, Stage(3).moments(TRIO.cameras, poses, boards, 0.08), BOARD)
    if not knocked:
        assert check.holds and check.difference_mm < 0.1
        return
    first, *rest = check.verdict.advice
    assert check.holds is False and (first.code, first.values["lens"]) == ("camera_moved", knocked)
    assert first.values["turn_deg"] == pytest.approx(0.1, abs=0.02)
    assert {each.code for each in rest} <= {"lens_untested"}
    assert check.difference_px == pytest.approx(np.radians(0.1) * CAMERA.matrix[0, 0], rel=0.25)


def test_a_zoom_in_a_group_is_no_move_and_an_unseen_camera_is_not_called_good():
    boards = simulate.calibration_poses(BOARD, CAMERA, 5)
    seen = Stage(4).moments(TRIO.cameras | {"b": changed(CAMERA, 1.02)}, POSES, boards, 0.08)
    check = check_calibration(TRIO, seen, BOARD)
    assert codes(check) == ["focal_length_changed"] and check.verdict.advice[0].values["lens"] == "b"
    del seen["b"]
    check = check_calibration(TRIO, seen, BOARD)
    assert check.holds is None and codes(check) == ["camera_untested"]


def test_a_lens_that_was_never_known_better_has_not_changed_and_its_pose_has_not_moved():
    """The calibration took camera b for a longer lens, and so put it farther from the board."""
    now = sl.CameraGroup({"a": CAMERA, "b": CAMERA}, {"a": np.eye(4), "b": POSES["b"]})
    boards = simulate.calibration_poses(BOARD, CAMERA, 4)
    seen = Stage(7).moments(now.cameras, now.camera_from_first, boards, 0.08)
    old = sl.calibrate_cameras(seen, BOARD, cameras={"a": CAMERA, "b": changed(CAMERA, 1.012)})
    old = sl.CameraGroup(old.cameras, old.camera_from_first)
    assert codes(check_calibration(old, seen, BOARD)) == ["focal_length_changed"]
    covariance = np.zeros((24, 24))
    covariance[9:11, 9:11] = (0.01 * CAMERA.matrix[0, 0]) ** 2
    check = check_calibration(replace(old, covariance=covariance), seen, BOARD)
    assert check.holds is None and codes(check) == ["calibration_imprecise"]


def test_cameras_may_number_a_chessboard_from_opposite_corners():
    target = sl.Target([(x, y, 0) for y in range(-60, 61, 20) for x in range(-80, 81, 20)])
    random = np.random.default_rng(5)
    seen = {"a": [], "b": []}
    for _ in range(6):
        board = motion_about(
            (0, 0, 0), random.uniform((0, -40, 330), (60, 40, 400)), random.uniform(-35, 35, 3)
        )
        for name, ids in (("a", np.arange(63)), ("b", np.arange(63)[::-1])):
            xy = CAMERA.project(transform(POSES[name] @ board, target.points_mm)) + random.normal(
                0, 0.03, (63, 2)
            )
            seen[name].append(sl.Observations(ids, xy, CAMERA.size, 0.04))
    assert check_calibration(
        sl.CameraGroup(dict.fromkeys(seen, CAMERA), {n: POSES[n] for n in seen}), seen, target
    ).holds


@pytest.mark.parametrize("mishap", [None, "projector_moved", "focal_length_changed"])
def test_a_rig_is_checked_with_its_projector(mishap):
    now = RIG
    if mishap == "projector_moved":
        pose = turned(RIG.projector_from_camera, (0, 0.1, 0))
        now = replace(RIG, rotation=pose[:3, :3], translation_mm=pose[:3, 3])
    elif mishap:
        now = replace(RIG, projector=changed(RIG.projector, 1.01))
    pairs = Stage(6).pairs(4, now, simulate.Flaws.home_made())
    check = check_calibration(RIG, pairs, BOARD, projected=Stage.beam)
    assert codes(check) == ([mishap] if mishap else []) and check.holds == (not mishap)
    if mishap == "projector_moved":
        depth = np.mean([sl.find_pose(ink, BOARD, RIG.camera).translation_mm[2] for ink, _ in pairs])
        assert check.difference_mm == pytest.approx(np.radians(0.1) * depth**2 / RIG.baseline_mm, rel=0.3)
        assert codes(check_calibration(RIG, now)) == [mishap]


def test_two_calibrations_agree_across_lens_models_and_the_map_hides_no_turn():
    rational = sl.Camera(CAMERA.size, CAMERA.matrix, [*CAMERA.distortion, 0, 0, 0])
    assert check_calibration(CAMERA, rational).difference_px < 1e-6
    shifted = check_calibration(CAMERA, changed(CAMERA, centre=(3, 0)))
    assert shifted.holds and 0.05 < shifted.difference_px < 0.5  # a turn takes up nearly all of the 3 px
    assert shifted.draw_difference().shape[1:] == (960, 3)
    assert (
        codes(
            check_calibration(CAMERA, RIG if RIG.camera.size == CAMERA.size else replace(RIG, camera=CAMERA))
        )[-1]
        == "not_compared"
    )


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: check_calibration(CAMERA, []), "give its Spec"),
        (lambda: check_calibration(CAMERA, [], BOARD), "no view"),
        (lambda: check_calibration(BOARD, CAMERA), "not Spec"),
        (lambda: check_calibration(TRIO, [], BOARD), "by its name: a, b, c"),
        (lambda: check_calibration(RIG, [], BOARD), "rig.camera"),
        (lambda: check_calibration(CAMERA, simulate.example_camera((640, 480))), "640×480 in the other"),
        (lambda: check_calibration(TRIO, RIG), "no camera in common"),
    ],
)
def test_mistakes_are_named(call, cause):
    with pytest.raises(sl.InputError, match=cause):
        call()
