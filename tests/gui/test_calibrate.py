import cv2
import numpy as np
import pytest
from PyQt6.QtCore import Qt

import slpattern as sl
from slpattern import simulate


def calibrate(user):
    user.qtbot.mouseClick(user.window.page.findings.calibrate, Qt.MouseButton.LeftButton)
    user.settle()


def read_matrix(path, key):
    storage = cv2.FileStorage(str(path), cv2.FILE_STORAGE_READ)
    return storage.getNode(key).mat()


def test_from_photographs_to_the_saved_camera(user, lens, photo_files, tmp_path):
    page = user.go("Calibrate")
    user.click("Add images…", answers=[photo_files[0]])
    first_share = int(page.findings.covered.text().split("%")[0])
    calibrate(user)
    assert "few views" in user.error and page.list.count() == 1
    user.drop(*photo_files)
    assert page.list.count() == len(photo_files)
    assert int(page.findings.covered.text().split("%")[0]) > first_share
    page.list.setCurrentRow(2)
    user.settle()
    user.click("Drop")
    assert "2.png" not in [view.short_name for view in page.list.shots]
    calibrate(user)
    assert "calibration is good" in page.findings.verdict.text()
    assert "error 0.0" in page.list.item(0).text() and not page.findings.residuals.empty
    user.click("Save…", answers=[tmp_path / "camera"])
    assert read_matrix(tmp_path / "camera.yaml", "camera_matrix") == pytest.approx(lens.matrix, abs=0.5)
    user.choose(page.findings.format, "COLMAP cameras")
    user.click("Save…", answers=[tmp_path / "cameras.txt"])
    assert " 640 480 " in (tmp_path / "cameras.txt").read_text()
    assert user.window.close()


def test_a_measured_pitch_scales_the_fit_and_stays_with_its_board(user, photo_files):
    page = user.go("Calibrate")
    user.drop(*photo_files[:4])
    distances = []
    for pitch in ("10", "9,5"):
        user.type(page.measured, pitch)
        assert page.collection.result is None
        calibrate(user)
        distances.append(page.collection.result.views[0].camera_from_board[2, 3])
    assert distances[1] / distances[0] == pytest.approx(0.95, abs=1e-4)
    user.click("Projector")
    assert page.measured.text() == "9,5"
    user.session.use(sl.Spec.for_paper("A3"))
    assert page.measured.text() == ""


def test_a_video_stands_in_for_the_camera(user, photos, tmp_path):
    writer = cv2.VideoWriter(str(tmp_path / "slow.avi"), cv2.VideoWriter.fourcc(*"MJPG"), 10, (640, 480))
    for _ in range(100):
        writer.write(cv2.cvtColor(photos[0].image, cv2.COLOR_GRAY2BGR))
    writer.release()
    page = user.go("Calibrate")
    user.choose(user.window.camera.sources, "Video file…")
    user.click("Start camera", answers=[tmp_path / "slow.avi"], settle=False)
    user.click("Capture", settle=False)
    user.wait(lambda: not page.busy)
    assert [view.corners > 100 for view in page.list.shots] == [True]


def test_no_view_is_lost_to_an_unplugged_camera_a_new_design_or_closing(user, webcam, photos):
    page = user.go("Calibrate")
    user.click("Start camera")
    user.wait(lambda: user.error)
    assert "Camera 0 cannot be opened" in user.error
    webcam.scene = lambda: photos[0].image
    user.click("Start camera", settle=False)
    user.click("Capture", settle=False)
    user.wait(page.list.count)
    webcam.scene = lambda: np.zeros((480, 640), np.uint8)
    user.click("Capture", settle=False)
    user.wait(lambda: "view 2 was not added" in user.error)
    webcam.scene = lambda: None
    user.wait(lambda: "stopped sending frames" in user.error)
    board = user.session.board
    user.session.use(sl.Spec.for_paper("A3"))
    assert page.collection.targets.board == board
    user.click("Start again", answers=["Cancel"])
    (question,) = user.answering(user.window.close, ["Cancel"])
    assert "1 view" in question
    assert user.window.isVisible() and page.list.count() == 1
    user.answering(user.window.close, ["Close anyway"])
    assert not user.window.isVisible()


@pytest.fixture(scope="module")
def bench():
    """A rig whose projector is the test's display, and the two frames of each of four poses."""
    rig = simulate.example_rig(camera_size=(800, 600), projector_size=(800, 800))
    board, beam = sl.Spec.for_paper(), sl.Spec.for_projector((800, 800), member=1)
    poses = simulate.calibration_poses(board, rig, 4)
    pairs = [simulate.photograph_pair(rig, pose, projected=beam, draft=True) for pose in poses]
    return rig, beam, [(off.image, on.image) for off, on in pairs]


def test_the_projector_is_switched_for_each_pose_and_the_rig_saved(
    user, webcam, bench, tmp_path, monkeypatch
):
    monkeypatch.setattr("slpattern_gui.devices.camera.Camera.settle_s", 0.05)
    rig, beam, pairs = bench
    page, projector = user.go("Calibrate"), user.session.projector
    user.click("Projector")
    user.click("Fit pattern to display")
    assert user.session.beam == beam

    def in_the_beam():
        """The desktop lights the board too, so only a dark projection gives the frame without the pattern."""
        window, (off, on) = projector.window, pairs[len(page.collection.views) % len(pairs)]
        return off if window and window.sheet.frame.isNull() else on

    webcam.scene = in_the_beam
    user.click("Start camera", settle=False)
    for _ in pairs:
        user.click("Capture", settle=False)
        user.wait(lambda: not page.busy)
        assert not user.error and projector.window is None
    user.click("Stop camera")
    calibrate(user)
    user.click("Save…", answers=[tmp_path / "rig.yaml"])
    assert read_matrix(tmp_path / "rig.yaml", "T").ravel() == pytest.approx(rig.translation_mm, abs=2)
    assert read_matrix(tmp_path / "rig.yaml", "projector_matrix") == pytest.approx(
        rig.projector.matrix, abs=6
    )

    user.start()
    user.settle()
    assert user.session.rig.baseline_mm == pytest.approx(rig.baseline_mm, abs=2)


def test_opened_frames_are_paired_by_what_they_show(user, bench, tmp_path):
    _, beam, pairs = bench
    user.session.use(beam)
    page = user.go("Calibrate")
    user.click("Projector")
    images = {"a.png": pairs[0][1], "b.png": pairs[1][0], "c.png": pairs[0][0]}
    for name, image in images.items():
        cv2.imwrite(str(tmp_path / name), image)
    user.drop(*(tmp_path / name for name in images))
    assert [view.short_name for view in page.list.shots] == ["a.png"]
    assert "b.png has no partner" in user.error


def test_the_virtual_projector_is_switched_too(user):
    page = user.go("Calibrate")
    user.click("Projector")
    user.click("Start camera", settle=False)
    user.click("Capture")
    printed, projected = page.collection.views[0].detections
    assert len(printed) > 300 and len(projected) > 500
    assert user.session.projector.window is None and not user.session.virtual.shaded
