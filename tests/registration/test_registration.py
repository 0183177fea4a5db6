from dataclasses import replace

import cv2
import numpy as np
import pytest
from scipy.spatial.transform import Rotation

import slpattern as sl
from slpattern import simulate

WARP = np.array([[0.62, 0.09, 60], [-0.05, 0.7, 110], [-6e-5, 1.2e-4, 1]])


def pose_error(pose, board):
    true = board.camera_from_surface
    turn = Rotation.from_matrix(pose.camera_from_board[:3, :3] @ true[:3, :3].T).as_rotvec()
    return np.append(turn, pose.translation_mm - true[:3, 3])


def screen(stage):
    lattice = stage.lattice(stage.beam)
    pixels = cv2.perspectiveTransform(stage.beam.to_units(lattice)[None], WARP)[0]
    noise = stage.random.normal(0, 0.02, pixels.shape)
    return sl.Detection(stage.beam.pattern, (960, 720), lattice, pixels + noise, np.full(len(pixels), 0.03))


def test_correspondences_go_straight_into_opencv(stage):
    board = simulate.place(stage.board, stage.camera, tilt_deg=35, turn_deg=100)
    found = stage.printed(board)
    _, rvec, tvec = cv2.solvePnP(
        *sl.correspondences(found, stage.board), stage.camera.matrix, stage.camera.distortion
    )
    pose = sl.find_pose(found, stage.board, stage.camera)
    assert tvec.ravel() == pytest.approx(board.camera_from_surface[:3, 3], abs=0.05)
    assert pose.rvec == pytest.approx(rvec.ravel(), abs=1e-4)
    assert not pose.warnings


def test_the_covariance_is_the_scatter_of_repeated_runs(stage):
    board = simulate.place(
        stage.board, stage.camera, cell_px=20, tilt_deg=30, turn_deg=170, centre=(0.3, 0.6)
    )
    poses = [sl.find_pose(stage.printed(board, sigma=0.1), stage.board, stage.camera) for _ in range(40)]
    misses = np.array([pose_error(pose, board) for pose in poses])
    stated = np.append(np.radians(poses[0].rotation_sigma_deg), poses[0].translation_sigma_mm)
    assert np.sqrt((misses**2).mean(axis=0)) / stated == pytest.approx(np.ones(6), abs=0.35)
    assert np.mean([miss @ np.linalg.solve(poses[0].covariance, miss) for miss in misses]) == pytest.approx(
        6, rel=0.3
    )


@pytest.mark.parametrize("fisheye", [False, True])
@pytest.mark.parametrize("tilt_deg", [0, 60])
def test_the_pose_ignores_wrong_corners(stage, fisheye, tilt_deg):
    camera = simulate.example_camera(fisheye=fisheye)
    board = simulate.place(stage.board, camera, tilt_deg=tilt_deg, turn_deg=180)
    pose = sl.find_pose(stage.shifted(stage.printed(board, camera), [3, 50], (40, 25)), stage.board, camera)
    assert pose.outliers == 2 and abs(pose_error(pose, board)).max() < 0.05 and not pose.warnings


def test_doubtful_poses_are_warned_of(stage):
    def warnings(sigma=0.03, **how):
        found = stage.printed(simulate.place(stage.board, stage.camera, **how), sigma=sigma)
        found = replace(found, mirrored=how.get("mirrored", False))
        return " ".join(sl.find_pose(found, stage.board, stage.camera).warnings)

    assert "lean the other way" in warnings(0.4, cell_px=2, tilt_deg=25)
    assert "bent" in warnings(bend_deg=20, tilt_deg=30)
    assert "mirror" in warnings(mirrored=True) and "fit badly" not in warnings(mirrored=True)


def test_views_that_fix_nothing_are_refused(stage):
    empty = sl.Detection(stage.board.pattern, (960, 720), reason="too dark")
    with pytest.raises(sl.InputError, match="too dark"):
        sl.find_pose(empty, stage.board, stage.camera)
    with pytest.raises(sl.InputError, match="one line"):
        sl.find_homography(stage.part(screen(stage), slice(30)), stage.beam)
    with pytest.raises(sl.InputError, match=r"720×960.*turned"):
        sl.find_pose(replace(empty, image_size=(720, 960)), stage.board, stage.camera)


def test_the_homography_of_a_screen(stage):
    homography = sl.find_homography(stage.shifted(screen(stage), 7, (30, 0)), stage.beam)
    frame = np.array([(0.0, 0), (1279, 0), (1279, 719), (0, 719)])
    seen = cv2.perspectiveTransform(frame[None], WARP)[0]
    assert homography.to_image(frame) == pytest.approx(seen, abs=0.02)
    assert homography.to_pattern(seen) == pytest.approx(frame, abs=0.03)
    assert homography.outliers == 1 and homography.rms_px == pytest.approx(0.028, rel=0.1)


def test_a_rectified_screen_is_its_frame(stage):
    frame = cv2.GaussianBlur(stage.beam.render(), (0, 0), 2)
    rectified = sl.find_homography(screen(stage), stage.beam).rectify(
        cv2.warpPerspective(frame, WARP, (960, 720))
    )
    assert rectified.shape == frame.shape
    assert cv2.absdiff(rectified, frame)[20:-20, 20:-20].mean() < 2  # half a pixel's shift gives 4


def test_a_calibrated_camera_takes_the_distortion_out(stage):
    camera = replace(stage.camera, distortion=[-0.3, 0.1, 0, 0, 0])
    board = simulate.place(stage.board, camera, cell_px=36, tilt_deg=25, turn_deg=80)
    found = stage.printed(board, camera)
    assert "calibrated camera" in sl.find_homography(found, stage.board).warnings[0]
    homography = sl.find_homography(found, stage.board, camera=camera)
    assert homography.rms_px < 0.035 and not homography.warnings
    rectified = homography.rectify(simulate.photograph(camera, board, draft=True).image)
    drawn = stage.board.pattern.render(cell_px=rectified.shape[1] / stage.board.cells[0])
    assert np.corrcoef(rectified.ravel(), drawn.ravel())[0, 1] > 0.97
