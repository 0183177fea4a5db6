"""Weak views and wrong lenses: what is stated covers the error, and nothing is invented."""

from dataclasses import replace

import numpy as np
import pytest

import slpattern as sl
from slpattern import simulate
from slpattern.calibration.diagnosis.rim import rim_fault
from slpattern.calibration.selection import left_out_lines
from slpattern.geometry.camera import pixel_grid
from slpattern.geometry.motion import pose_matrix, transform

SQUARE = sl.Camera((960, 720), [[900, 0, 480], [0, 900, 360], [0, 0, 1]], [-0.1, 0, 0, 0, 0])


def centred(stage):
    points = stage.board.points_mm(stage.lattice(stage.board))
    return points - points.mean(axis=0)


def shallow_poses(stage):
    return [
        pose_matrix(stage.random.normal((0, 0, 0, 0, 0, 450), (0.09, 0.09, 0.03, 60, 40, 20)))
        for _ in range(8)
    ]


def worst_deviations(result):
    names = ("fx", "fy", "cx", "cy")
    return max(abs(result.parameters[n] - SQUARE.parameters[n]) / result.uncertainty[n] for n in names)


def codes(findings):
    return [each.code for each in findings]


def test_a_stretch_that_tilts_about_one_axis_cannot_show_stays_in_the_uncertainty(stage):
    points = centred(stage) * (1, 1.001, 1)
    poses = [pose_matrix(np.array([0, tilt, 0, 0, 0, 330])) for tilt in np.linspace(-0.7, 0.7, 7)]
    views = [stage.seen(stage.board, SQUARE, transform(pose, points), 0.07) for pose in poses]
    assert worst_deviations(sl.calibrate_camera(views, stage.board)) < 3.5


def test_so_do_lines_of_the_print_that_converge(stage):
    points = centred(stage)
    x, y = (points[:, :2] / points[:, :2].max(axis=0)).T
    points += 0.08 * np.column_stack([x * y, y * y, 0 * x])
    views = [stage.seen(stage.board, SQUARE, transform(pose, points), 0.07) for pose in shallow_poses(stage)]
    assert worst_deviations(sl.calibrate_camera(views, stage.board)) < 3.5


@pytest.mark.parametrize("stretch", [0, 0.03])
def test_views_that_each_have_a_fault_invent_no_stretch_and_hide_none(stage, stretch):
    views = []
    for pose in shallow_poses(stage):
        points = centred(stage) * (1, 1 + stretch + stage.random.normal(0, 2e-4), 1)
        views.append(stage.seen(stage.board, SQUARE, transform(pose, points), 0.05))
    result = sl.calibrate_camera(views, stage.board)
    across, down = np.diff(result.board_points_mm([(11, 1), (1, 1), (1, 11)]), axis=0)
    assert np.linalg.norm(down) / np.linalg.norm(across) - 1 == pytest.approx(stretch, abs=0.001)
    assert ("board_stretched" in codes(result.verdict.advice)) == bool(stretch)


def test_the_measured_shape_is_that_of_most_views(stage):
    boards = simulate.calibration_poses(stage.board, stage.camera)
    views = [stage.printed(replace(board, bend_deg=3 * (n < 3))) for n, board in enumerate(boards)]
    result = sl.calibrate_camera(views, stage.board)
    assert len(result.views) == 10 and np.ptp(result.board_points_mm(stage.lattice(stage.board))[:, 2]) < 0.05


@pytest.mark.parametrize(
    ("focal", "distortion", "model"),
    [
        (900, [-0.1, 0.05, 0, 0, 0], "pinhole"),
        (560, [0.6, 0.1, 0.002, -0.001, 0.01, 1.0, 0.2, 0.03], "rational"),
        (330, [-0.02, 0.006, -0.002, 0.0003], "fisheye"),
    ],
)
def test_the_lens_model_is_chosen_from_the_views(stage, focal, distortion, model):
    camera = sl.Camera((960, 720), [[focal, 0, 484], [0, focal, 355], [0, 0, 1]], distortion, model=model)
    result = sl.calibrate_camera(stage.views(8, camera, 0.02), stage.board, model="auto")
    assert result.camera.model == model and f"a {model} lens" in str(result)


def test_a_rim_that_the_model_misses_is_told_from_a_noisy_one(stage):
    pixels = pixel_grid(SQUARE.size, 40)
    offsets = pixels - (480, 360)
    beyond = np.hypot(*offsets.T)[:, None] > 520
    noise = stage.random.normal(0, 0.05, pixels.shape)
    assert rim_fault(SQUARE, pixels, noise * np.where(beyond, 30, 1)) is None
    fault = rim_fault(SQUARE, pixels, noise + beyond * offsets / 300)
    assert 480 < fault.radius_px < 560 and fault.error_px == pytest.approx(1.8, abs=0.15)
    folding = replace(SQUARE, distortion=[-0.5, 0, 0, 0, 0])
    assert rim_fault(folding, pixels, noise).radius_px == pytest.approx(900 * (8 / 27) ** 0.5, abs=10)


def test_a_few_images_of_another_size_are_left_out_by_name(stage):
    views = stage.views(6)
    views[2] = replace(views[2], image_size=(961, 721))
    result = sl.calibrate_camera(views, stage.board, names=[f"photos/{n}.jpg" for n in range(6)])
    assert "Left out 2.jpg: it has 961×721 pixels, and the others 960×720" in str(result)


def test_many_frames_that_are_left_out_take_a_line():
    reasons = {n: sl.Finding("too_few_corners", f"it shows {n} corners") for n in range(9)}
    lines = left_out_lines(reasons | {9: "dark"}, [f"frame {n}" for n in range(10)])
    assert lines == ["Left out 9, such as frame 0: it shows 0 corners", "Left out frame 9: dark"]


@pytest.mark.parametrize("flaws", [None, simulate.Flaws.home_made()], ids=["flat", "home-made"])
@pytest.mark.parametrize("tilt_deg", [20, 45])
def test_a_pose_warns_of_a_wrong_focal_length_and_covers_its_error(stage, flaws, tilt_deg):
    held = simulate.place(stage.board, stage.camera, tilt_deg=tilt_deg, cell_px=36, flaws=flaws)
    found = stage.printed(held)
    for zoom in (1, 1.05):
        camera = replace(stage.camera, matrix=stage.camera.matrix @ np.diag([zoom, zoom, 1]))
        pose = sl.find_pose(found, stage.board, camera)
        error = pose.translation_mm[2] - held.points_mm(np.zeros((1, 2)))[0, 2]
        assert ("lens_does_not_fit" in codes(pose.warnings)) == (zoom != 1)
        assert abs(error) < 3.5 * pose.translation_sigma_mm[2] < 6 * max(abs(error), 1)
