import itertools
import threading
import time
from dataclasses import replace
from unittest.mock import Mock

import cv2
import numpy as np
import pytest
from PyQt6.QtCore import QPoint, Qt
from PyQt6.QtWidgets import QLabel

import slpattern as sl
from slpattern import simulate
from slpattern.files.images.batch import Batch


def calibrate(user):
    user.window.page.setup.model.setCurrentText("pinhole")  # "automatic" fits three; test_boards.py has that
    user.click("Calibrate now")


def lines(list_widget):
    return [list_widget.item(row).text() for row in range(list_widget.count())]


def texts(widget):
    return " ".join(label.text() for label in widget.findChildren(QLabel) if label.isVisible())


def read_matrix(path, key):
    storage = cv2.FileStorage(str(path), cv2.FILE_STORAGE_READ)
    return storage.getNode(key).mat()


def test_from_photographs_to_the_saved_camera(user, lens, photo_files, tmp_path):
    page = user.go("Calibrate")
    user.click("Add images…", answers=[photo_files[0]])
    first_share = int(page.result_panel.covered.text().split("%")[0])
    calibrate(user)
    assert "few views" in user.error and page.list.count() == 1
    user.drop(*photo_files)
    assert page.list.count() == len(photo_files)
    assert int(page.result_panel.covered.text().split("%")[0]) > first_share
    page.list.setCurrentRow(2)
    user.settle()
    user.click("Remove")
    assert "2.png" not in [view.short_name for view in page.list.shots]
    calibrate(user)
    assert "calibration is good" in page.result_panel.grade.text()
    assert "error 0.0" in page.list.item(0).text()
    assert f"{page.collection.result.parameters['fx']:.1f}"[:-1] in texts(page.result_panel.numbers)
    assert not page.picture.empty and "residuals" in page.captioned.caption.text()
    for title in ("Coverage", "Residuals", "Uncertainty", "Board", "Undistorted"):
        view = page.pictures.views[title]
        page.pictures.go_to(title)
        user.settle()
        assert page.pictures.title == title and user.sees(view).std() > 5, title
    user.click("Report…", answers=[tmp_path / "report"])
    assert (tmp_path / "report.pdf").read_bytes().startswith(b"%PDF")
    user.click("Board's shape…", answers=[tmp_path / "mine.json"])
    assert sl.load_spec(tmp_path / "mine.json").shape is not None
    user.click("Save…", answers=[tmp_path / "camera"])
    assert read_matrix(tmp_path / "camera.yaml", "camera_matrix") == pytest.approx(lens.matrix, abs=0.5)
    user.choose(page.result_panel.format, "COLMAP cameras")
    user.click("Save…", answers=[tmp_path / "cameras.txt"])
    assert " 640 480 " in (tmp_path / "cameras.txt").read_text()
    assert user.window.close()


def test_a_measured_pitch_scales_the_fit_and_stays_with_its_board(user, photo_files):
    page = user.go("Calibrate")
    user.drop(*photo_files[:4])
    distances = []
    for pitch in ("10", "9,5"):
        user.type(page.setup.measured, pitch)
        assert page.collection.result is None
        calibrate(user)
        distances.append(page.collection.result.views[0].camera_from_board[2, 3])
    assert distances[1] / distances[0] == pytest.approx(0.95, abs=1e-4)
    user.click("Projector")
    assert page.setup.measured.text() == "9,5"
    user.session.use(sl.Spec.for_paper("A3"))
    assert page.setup.measured.text() == ""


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
    assert "Webcam cannot be opened" in user.error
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
    assert "1 captured view" in question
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
    assert [view.short_name for view in page.collection.views] == ["a.png"]
    assert "b.png is not used: it has no partner" in user.error and "b.png" in lines(page.list)[1]


def test_the_virtual_projector_is_switched_too_and_both_frames_are_saved(user, tmp_path):
    page = user.go("Calibrate")
    user.click("Projector")
    user.click("Start camera", settle=False)
    user.click("Capture")
    printed, projected = page.collection.views[0].detections
    assert len(printed) > 300 and len(projected) > 500
    assert user.session.projector.window is None and not user.session.virtual.shaded
    user.click("Frames…", answers=[tmp_path])
    off, on = (sl.read_image(tmp_path / f"pose-01-{light}.png") for light in ("off", "on"))
    again = sl.decode_pair(off, on, *(sl.load_spec(tmp_path / f"{name}.json") for name in ("board", "beam")))
    assert np.array_equal(again[1].image_points, projected.image_points) and not page.unsaved


def test_every_rejected_photograph_is_listed_with_its_reason(user, photos, tmp_path):
    folder, first = tmp_path / "views", photos[0].image
    folder.mkdir()
    images = {
        "a-small": photos[2].image[:400],
        "b": first,
        "c": photos[1].image,
        "d-again": first,
        "e-dark": 0 * first,
    }
    for name, image in images.items():
        cv2.imwrite(str(folder / f"{name}.png"), image)
    (folder / "f-bad.png").write_text("no image")
    page = user.go("Calibrate")
    user.click("Add folder…", answers=[folder])
    assert [line.startswith("✗") for line in lines(page.list)] == [True, False, False, True, True, True]
    assert all(name in user.error for name in ("a-small", "d-again", "e-dark", "f-bad"))
    for row, reason in ((0, "640×400 pixels, and the others 640×480"), (3, "the same pose as b.png")):
        page.list.setCurrentRow(row)
        user.settle()
        assert reason in page.captioned.caption.text() and not page.picture.empty
    page.list.setCurrentRow(1)
    user.click("Remove")
    assert [view.short_name for view in page.collection.views] == ["c.png", "d-again.png"]


def test_a_cancelled_video_keeps_the_frames_so_far(user, video, monkeypatch):
    decode, stuck = Batch.decode, threading.Event()

    def five_then_stuck(batch, pattern, *, progress):
        yield from itertools.islice(decode(batch, pattern, progress=progress), 5)
        stuck.set()
        while True:
            progress(5, 21)
            time.sleep(0.01)

    monkeypatch.setattr(Batch, "decode", five_then_stuck)
    page = user.go("Calibrate")
    user.drop(video, settle=False)
    user.wait(stuck.is_set)
    user.qtbot.wait(1)
    user.menu("Cancel the work, or end the projection")
    assert len(page.collection.views) == 5 and not page.busy


def test_it_captures_by_itself_once_in_each_pose_and_shows_the_next(user, tmp_path):
    user.window.resize(1024, 640)
    page = user.go("Calibrate")
    user.click("Start camera")
    user.wait(lambda: page.assistant.pose)
    assert page.picture.width() > 500 and "Next, hold the board" in page.captioned.caption.text()
    with_guide, place = user.sees(page.picture), user.button("Capture").mapTo(page, QPoint())
    page.picture.show_overlay(None)
    assert (user.sees(page.picture) != with_guide).sum() > 1000
    user.click("Capture automatically")
    user.wait(page.list.count)
    assert user.button("Capture").mapTo(page, QPoint()) == place
    page.assistant._look_again()  # before the live view has come round to the new view
    assert not page.busy
    user.click("Calibrate now")
    assert "few views" in user.error and page.view_list.automatic.isChecked()
    user.click("Capture")
    assert "the same pose as view 1" in user.error and page.list.count() == 1
    for count in (2, 3):
        user.click("Next pose", settle=False)
        user.wait(lambda count=count: page.list.count() == count)
    user.wait(lambda: "projection is known to" in page.captioned.caption.text())
    user.click("Calibrate now")
    assert page.result_panel.isVisible() and page.collection.result and page.list.count() == 3

    (tmp_path / "view-01.png").write_text("someone else's")
    (question,) = user.answering(
        user.window.close, ["Save as files…", tmp_path / "camera.yaml", tmp_path], settle=False
    )
    assert "camera's calibration" in question and "3 captured views" in question
    user.wait(lambda: not user.window.isVisible())
    assert sl.load_calibration(tmp_path / "camera.yaml").size == (960, 720)
    assert (tmp_path / "view-01.png").read_text() == "someone else's"
    assert np.array_equal(sl.read_image(tmp_path / "view-04.png"), page.collection.views[2].load())


def test_this_screen_is_the_board(user, lens, tmp_path):
    page, paper = user.go("Calibrate"), user.session.board
    user.click("On a screen")
    board = page.collection.targets.board
    assert board.placement.size_px == (800, 800) and user.session.board == paper
    user.click("Show")
    shown = user.session.projector.window.sheet.frame
    assert shown.constBits().asstring(shown.sizeInBytes()) == board.render().tobytes()
    user.click("End")
    true = sl.Spec.for_screen((800, 800), pixel_mm=0.2)
    for number, pose in enumerate(simulate.calibration_poses(true, lens, 3)):
        cv2.imwrite(str(tmp_path / f"{number}.png"), simulate.photograph(lens, pose, draft=True).image)
    user.drop(*tmp_path.glob("*.png"))
    user.type(page.setup.measured, f"{np.hypot(800, 800) * 0.2 / 25.4:.4f}")
    calibrate(user)
    assert page.collection.result.board.placement.pitch == pytest.approx(true.placement.pitch, rel=1e-4)
    assert page.collection.result.camera.matrix == pytest.approx(lens.matrix, abs=5)


def test_several_cameras_from_their_folders(user, lens, tmp_path):
    for number, held in enumerate(simulate.calibration_poses(user.session.board, lens, 4)):
        for name, x_mm in (("left", 0), ("right", 40)):
            moved = held.camera_from_surface - x_mm * np.outer([1, 0, 0, 0], [0, 0, 0, 1])
            image = simulate.photograph(lens, replace(held, camera_from_surface=moved), draft=True).image
            (tmp_path / name).mkdir(exist_ok=True)
            cv2.imwrite(str(tmp_path / name / f"{number}.png"), image)
    page = user.go("Calibrate")
    user.click("Several")
    user.click("Add folder…", answers=[tmp_path / "left"])
    calibrate(user)
    assert "2 to 16 cameras" in user.error
    user.click("Start again")
    assert not user.error
    user.click("Camera")
    user.drop(tmp_path)
    calibrate(user)
    assert not user.error and [line.split()[0] for line in lines(page.sources.list)] == ["left", "right"]
    assert "mm from left" in texts(page.result_panel.numbers)
    view = page.pictures.layout_view
    before = user.sees(view)
    user.drag(view, 90, 20)
    assert view.isVisible() and (user.sees(view) != before).mean() > 0.02
    page.pictures.go_to("Uncertainty")
    page.sources.list.setCurrentRow(1)
    user.settle()
    assert "Camera right" in texts(page.pictures) and not page.pictures.views["Uncertainty"].empty
    assert [each.what for each in page.unsaved] == ["the calibration of several cameras"]
    user.click("Save…", answers=[tmp_path / "cameras.yaml"])
    assert sl.load_calibration(tmp_path / "cameras.yaml").position_mm("right") == pytest.approx(
        (40, 0, 0), abs=0.5
    )
    user.choose(page.result_panel.format, "ROS camera_info")
    user.click("Save…", answers=[tmp_path / "left"])
    assert len([*(tmp_path / "left").glob("*.yaml")]) == 2 and not page.unsaved


def test_photographs_of_another_board_are_tried_again_with_its_spec(user, photo_files, tmp_path):
    sl.export(user.session.board, tmp_path / "right.json")
    user.session.use(sl.Spec.for_paper(member=4))
    page = user.go("Calibrate")
    user.drop(*photo_files[:2])
    assert page.list.count() == 2 and not page.collection.views
    user.click("Open spec…", answers=[tmp_path / "right.json"])
    user.wait(lambda: len(page.collection.views) == 2)
    assert page.list.count() == 2 and not user.error


def test_a_projectors_poses_are_captured_by_themselves_until_that_fails(user, monkeypatch):
    page = user.go("Calibrate")
    user.click("Projector")
    user.click("Start camera", settle=False)
    user.click("Capture automatically", settle=False)
    user.wait(lambda: page.collection.views and not page.busy)
    monkeypatch.setitem(
        vars(sl), "decode_pair", Mock(side_effect=sl.InputError("the patterns have the same code"))
    )
    user.click("Next pose", settle=False)
    user.wait(lambda: user.error)
    assert "same code" in user.error and not page.view_list.automatic.isChecked()


def test_poses_are_listed_by_their_names(user, bench, tmp_path):
    _, beam, pairs = bench
    user.session.use(beam)
    page = user.go("Calibrate")
    user.click("Projector")
    assert str(beam) in page.setup.summary.text()
    cv2.imwrite(str(tmp_path / "1-alone.png"), pairs[3][0])
    for number, pair in zip((10, 2, 9), pairs, strict=False):
        for light, image in zip(("off", "on"), pair, strict=True):
            cv2.imwrite(str(tmp_path / f"{number}-{light}.png"), image)
    user.drop(tmp_path)
    assert [view.short_name for view in page.list.shots] == [
        "1-alone.png",
        "2-on.png",
        "9-on.png",
        "10-on.png",
    ]


def test_practice_with_the_virtual_rig_leaves_the_real_one(user, bench, tmp_path):
    sl.save_calibration(tmp_path / "real.yaml", bench[0])
    user.drop(tmp_path / "real.yaml")
    page = user.go("Calibrate")
    user.click("Projector")
    user.click("Start camera", settle=False)
    for _ in range(3):
        user.click("Next pose", settle=False)
        user.click("Capture")
    calibrate(user)
    user.click("Save…", answers=[tmp_path / "practice.yaml"])
    rigs = user.go("Scan").rig_box
    user.click("Use the virtual camera's true rig")
    assert rigs.for_camera.rig is page.collection.result.rig and rigs.for_files.rig_name == "real.yaml"
    user.start()
    user.settle()
    assert user.session.rig_name == "real.yaml"


def test_the_worst_view_is_found_in_the_chart_and_left_out_by_its_tick(user, photos, tmp_path):
    for number, photo in enumerate(photos[:5]):
        noise = np.random.default_rng(number).normal(0, 14 if number == 2 else 0, photo.image.shape)
        cv2.imwrite(str(tmp_path / f"{number}.png"), (photo.image + noise).clip(0, 255).astype(np.uint8))
    page = user.go("Calibrate")
    user.drop(tmp_path)
    calibrate(user)
    page.pictures.go_to("Views")
    user.settle()
    chart, grid, before = page.gallery.chart, page.gallery.grid, page.work.result.rms_px
    assert np.argmax([bar.height for bar in chart.bars]) == 2
    thumbnail = grid.item(4).icon().pixmap(64, 48).toImage()
    seen = [[thumbnail.pixelColor(x, y).red() for x in range(64)] for y in range(48)]
    small = cv2.resize(photos[4].image, (64, 48), interpolation=cv2.INTER_AREA)
    assert np.corrcoef(np.ravel(seen), small.ravel())[0, 1] > 0.9
    user.qtbot.mouseClick(chart, Qt.MouseButton.LeftButton, pos=QPoint(round(chart.middle_of(3)), 80))
    assert page.list.selected.short_name == "3.png"
    grid.item(2).setCheckState(Qt.CheckState.Unchecked)
    user.settle()
    calibrate(user)
    assert page.work.result.names == ("0.png", "1.png", "3.png", "4.png") and page.work.result.rms_px < before
    assert [bar.counts for bar in chart.bars] == [True, True, False, True, True] and chart.isVisible()


def test_several_virtual_cameras_are_calibrated_and_their_frames_saved(user, tmp_path):
    page = user.go("Calibrate")
    user.click("Several")
    user.click("Start camera", settle=False)
    user.choose(page.sources.count, "3 virtual cameras")
    for _ in range(4):
        user.click("Next pose", settle=False)
        user.click("Capture")
    calibrate(user)
    second, third = (page.work.result.position_mm(f"virtual-{n}") for n in (2, 3))
    assert second == pytest.approx(third * (-1, 1, 1), abs=1) and abs(second[0]) > 50
    assert np.degrees(np.arccos(page.work.result.camera_from_first["virtual-2"][0, 0])) == pytest.approx(
        9.17, abs=0.1
    )
    user.click("Frames…", answers=[tmp_path])
    assert len([*tmp_path.glob("virtual-*/moment-*.png")]) == 12


def test_an_opened_calibration_is_checked_against_new_views(user, lens, photo_files, tmp_path):
    zoomed = replace(lens, matrix=lens.matrix * [[1.02, 1, 1], [1, 1.02, 1], [1, 1, 1]])
    for name, camera in (("true.yaml", lens), ("zoomed.yaml", zoomed)):
        sl.save_calibration(tmp_path / name, camera)
    user.drop(tmp_path / "true.yaml", *photo_files)
    page = user.window.page
    user.click("Check it")
    assert page.result_panel.grade.text() == "true.yaml still holds."
    user.click("Open calibration…", answers=[tmp_path / "zoomed.yaml"])
    assert "holds" not in page.result_panel.grade.text()
    user.click("Check it")
    assert page.result_panel.grade.text() == "zoomed.yaml no longer holds."
    assert page.work.check.difference_px == pytest.approx(0.02 * 231, rel=0.2)  # the image's RMS radius
    assert page.pictures.title == "Difference" and user.sees(page.pictures.views["Difference"]).std() > 5
    page.list.setCurrentRow(0)
    user.click("Remove")
    assert "holds" not in page.result_panel.grade.text()


def test_photographs_of_another_projected_pattern_are_called_that(user, bench, tmp_path):
    _, beam, pairs = bench
    user.session.use(other := sl.Spec.for_projector((800, 800), member=2))
    page = user.go("Calibrate")
    user.click("Projector")
    for name, image in zip(("off.png", "on.png"), pairs[0], strict=True):
        cv2.imwrite(str(tmp_path / name), image)
    user.drop(tmp_path)
    assert "does not show the projected pattern that is in use" in user.error and "focus" not in user.error
    assert other.label in page.setup.summary.text()
    user.session.use(beam)
    user.wait(lambda: page.work.views)
