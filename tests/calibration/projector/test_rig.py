from dataclasses import replace

import cv2
import numpy as np
import pytest
from scipy.spatial.transform import Rotation

import slpattern as sl
from slpattern import simulate


def assert_close(found, true):
    for lens, expected in ((found.camera, true.camera), (found.projector, true.projector)):
        assert lens.matrix.diagonal() == pytest.approx(expected.matrix.diagonal(), rel=0.002)
        assert lens.matrix[:2, 2] == pytest.approx(expected.matrix[:2, 2], abs=2)
    assert found.translation_mm == pytest.approx(true.translation_mm, abs=0.5)
    assert found.rotation == pytest.approx(true.rotation, abs=0.002)


def test_ten_poses_give_the_rig_though_many_corners_are_on_the_wall(stage):
    pairs = stage.pairs(10)
    result = sl.calibrate_projector(pairs, stage.board, stage.beam)
    assert_close(result.rig, stage.rig)
    assert result.verdict.grade == "good" and not result.left_out and result.outliers < 5
    boards = simulate.calibration_poses(stage.board, stage.rig, 10)
    on_board = sum(len(stage.projected(board, stage.rig, wall_mm=np.nan)) for board in boards)
    assert sum(len(projected) for _, projected in pairs) - on_board > 2000
    assert result.corners - sum(len(printed) for printed, _ in pairs) == pytest.approx(on_board, abs=10)


def test_the_projection_may_fall_beside_the_print_only(stage):
    pairs = stage.pairs(6, on_print=False, margin_mm=90)
    assert_close(sl.calibrate_projector(pairs, stage.board, stage.beam).rig, stage.rig)


def test_a_projector_on_the_ceiling_with_its_principal_point_off_the_image(stage):
    projector = sl.Camera((1280, 720), [[1800, 0, 640], [0, 1800, 850], [0, 0, 1]], [0.02, 0, 0, 0, 0])
    rotation = Rotation.from_euler("xz", (-3.5, 180), degrees=True).as_matrix()
    rig = sl.Rig(stage.rig.camera, projector, rotation, -rotation @ (0, -210, 0))
    assert_close(sl.calibrate_projector(stage.pairs(8, rig), stage.board, stage.beam).rig, rig)


def test_a_known_camera_is_kept(stage):
    result = sl.calibrate_projector(stage.pairs(4), stage.board, stage.beam, camera=stage.rig.camera)
    assert result.rig.camera.parameters == stage.rig.camera.parameters and result.uncertainty["fx"] == 0
    assert_close(result.rig, stage.rig)
    with pytest.raises(sl.InputError, match="calibrated at 960×720"):
        sl.calibrate_projector(stage.pairs(4), stage.board, stage.beam, camera=stage.camera)


def test_a_pose_that_moved_between_its_frames_is_left_out(stage):
    pairs, board = stage.pairs(7), simulate.calibration_poses(stage.board, stage.rig, 7)[2]
    pose = board.camera_from_surface.copy()
    pose[2, 3] += 4
    pairs[2] = pairs[2][0], stage.projected(replace(board, camera_from_surface=pose), stage.rig)
    result = sl.calibrate_projector(pairs, stage.board, stage.beam)
    assert list(result.left_out) == [2] and "moved" in str(result.verdict)
    assert_close(result.rig, stage.rig)


def test_a_projection_that_only_ever_meets_the_wall_gives_no_usable_rig(stage):
    with pytest.raises(sl.InputError, match="on the board"):
        sl.calibrate_projector(stage.pairs(3, margin_mm=-1e6), stage.board, stage.beam)


def test_the_uncertainty_is_the_scatter_of_repeated_runs(stage):
    true = {f"projector_{name}": value for name, value in stage.rig.projector.parameters.items()}
    true |= stage.rig.camera.parameters | {"baseline_mm": stage.rig.baseline_mm}
    scores = []
    for _ in range(4):
        result = sl.calibrate_projector(stage.pairs(8, wall_mm=np.nan), stage.board, stage.beam)
        scores.append([(result.parameters[name] - true[name]) / result.uncertainty[name] for name in true])
    assert 1 / 1.5 < np.sqrt(np.mean(np.square(scores))) < 1.5


def test_unusable_poses_are_named(stage):
    first, second, (printed, projected) = stage.pairs(3)
    for pair, cause in [
        (
            (printed, sl.Detection(stage.beam.pattern, printed.image_size, reason="dark")),
            "the projection: dark",
        ),
        ((printed, replace(projected, mirrored=True)), "rear projection"),
        ((printed, replace(projected, image_size=(640, 480))), "differ in size"),
    ]:
        with pytest.raises(sl.InputError, match=f"(?s)too few.*pose 3: .*{cause}"):
            sl.calibrate_projector([first, second, pair], stage.board, stage.beam)


def scan_errors(stage, rig):
    """Of noiseless corners on a wall: the distance of each point from its truth, and its sigma."""
    points = stage.on_depths(1000)
    found = stage.seen(stage.beam, stage.rig.camera, points, 1e-4)
    cloud = sl.scan(found, stage.beam, rig)
    return np.linalg.norm(cloud.points_mm - points[cloud.ids], axis=1), cloud.sigma_mm


def test_projected_corners_fall_on_the_measured_board(stage):
    result = sl.calibrate_projector(
        stage.pairs(10, flaws=simulate.Flaws.home_made()), stage.board, stage.beam
    )
    assert result.verdict.grade == "good" and "bowed by 0.8" in result.board_summary and result.outliers < 20
    assert_close(result.rig, stage.rig)
    assert np.median(scan_errors(stage, result.rig)[0]) < 0.3


def test_a_scans_sigma_holds_the_rigs_uncertainty(stage, tmp_path):
    squares = []
    for _ in range(6):
        sl.save_calibration(
            tmp_path / "rig.yaml", sl.calibrate_projector(stage.pairs(6), stage.board, stage.beam)
        )
        squares.append(
            np.mean(np.square(scan_errors(stage, sl.load_calibration(tmp_path / "rig.yaml"))), axis=1)
        )
    real, said = np.sqrt(np.mean(squares, axis=0))
    assert 1 / 1.7 < real / said < 1.5


def test_after_a_knock_the_last_state_counts(stage):
    turn = Rotation.from_rotvec((0.1, 0.3, 0), degrees=True).as_matrix()
    knocked = replace(
        stage.rig, rotation=turn @ stage.rig.rotation, translation_mm=turn @ stage.rig.translation_mm
    )
    boards = simulate.calibration_poses(stage.board, stage.rig, 12)
    pairs = [
        (stage.printed(board, stage.rig.camera), stage.projected(board, stage.rig if n < 7 else knocked))
        for n, board in enumerate(boards)
    ]
    result = sl.calibrate_projector(pairs, stage.board, stage.beam)
    (said,) = (each for each in result.verdict.advice if each.code == "rig_knocked")
    assert (
        result.verdict.grade == "fair" and said.values["pose"] == 7 and sorted(result.left_out) == [*range(7)]
    )
    wall = stage.seen(stage.beam, knocked.camera, stage.on_depths(1000, knocked))
    assert np.median(abs(sl.scan(wall, stage.beam, result.rig).points_mm[:, 2] - 1000)) < 1
    with pytest.raises(sl.InputError, match="moved against the camera just before pose 8"):
        sl.calibrate_projector(pairs[:9], stage.board, stage.beam)


def test_a_given_camera_is_tested(stage):
    zoomed = replace(
        stage.rig.camera, matrix=stage.rig.camera.matrix * [[1.02, 1, 1], [1, 1.02, 1], [1, 1, 1]]
    )
    verdict = sl.calibrate_projector(stage.pairs(6), stage.board, stage.beam, camera=zoomed).verdict
    assert verdict.grade != "good" and verdict.advice[0].code == "given_lens_wrong"


def test_keystone_correction_is_named(stage, monkeypatch):
    frame = np.float32([[0, 0], [1280, 0], [1280, 720], [0, 720]])
    warp = cv2.getPerspectiveTransform(frame, frame + np.float32([[20, 0], [-20, 12], [0, -12], [0, 0]]))
    pixels = cv2.perspectiveTransform(stage.beam.to_units(stage.lattice(stage.beam))[None], warp)[0]
    beams = stage.rig.projector_in_camera, stage.rig.projector.unproject(pixels) @ stage.rig.rotation
    monkeypatch.setattr(stage, "beams", lambda rig: beams)
    verdict = sl.calibrate_projector(stage.pairs(6), stage.board, stage.beam).verdict
    assert verdict.grade == "poor" and verdict.advice[0].code == "keystone_on"
