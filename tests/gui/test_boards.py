import cv2
import numpy as np
import pytest

import slpattern as sl
from slpattern import simulate

CHESSBOARD = sl.Spec.chessboard(9, 6, cell_mm=20)
CHARUCO = sl.Spec.charuco(9, 6, cell_mm=20, marker_mm=15, dictionary="4X4_50")


def photograph(spec, lens, folder, count):
    for number, pose in enumerate(simulate.calibration_poses(spec, lens, count)):
        cv2.imwrite(str(folder / f"{number}.png"), simulate.photograph(lens, pose, draft=True).image)
    return folder


def test_a_board_is_identified_from_its_photographs_and_calibrates_with_the_automatic_lens(
    user, lens, tmp_path
):
    page, designed = user.go("Calibrate"), user.session.board
    folder = photograph(CHARUCO, lens, tmp_path, 5)
    first, again = user.answering(lambda: user.drop(folder, settle=False), ["wide", "2 cm"])
    assert "ChArUco" in first and "9×6" in first and "wide" in again
    user.wait(lambda: len(page.work.views) == 5 and not page.busy)
    assert (
        page.work.targets.board.label == CHARUCO.label and user.session.board == designed and not user.error
    )
    assert page.setup.lens_model == "auto"
    user.click("Calibrate now")
    assert page.work.device.model == "pinhole" and page.work.device.matrix == pytest.approx(
        lens.matrix, abs=4
    )
    user.answering(lambda: user.menu("Save project"), [tmp_path / "work"])
    user.start()
    user.drop(tmp_path / "work.slproject")
    assert len(user.go("Calibrate").work.views) == 5 and user.session.target.label == CHARUCO.label


def test_a_stated_chessboard_is_seen_by_the_virtual_camera(user):
    def state(dialog):
        dialog.kind.setCurrentText("A chessboard")
        dialog.cols.setValue(9)
        dialog.rows.setValue(6)
        dialog.accept()
        assert "side of a square is missing" in dialog.problem.text()
        dialog.square.setText("20")
        dialog.accept()

    page = user.go("Decode")
    user.click("Other board…", answers=[state])
    user.click("Start camera")
    user.wait(lambda: page.shot)
    assert user.session.target == CHESSBOARD and page.shot.corners == 8 * 5
    assert np.ptp(user.sees(page.map)) > 100
    user.go("Calibrate")
    user.click("Capture")
    assert user.window.page.work.views[0].corners == 8 * 5
    assert user.go("Design").inspector.view.pattern == sl.Spec.for_paper().pattern
