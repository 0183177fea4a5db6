"""What can be repaired comes out right. All else is not called good, and its one true cause is named."""

import re
from dataclasses import replace

import cv2
import numpy as np
import pytest

import slpattern as sl
from slpattern import simulate

CAUSES = ("rolling", "autofocus", "stabilisation", "upside", "two cameras", "cannot follow", "smooth across")
HOME_MADE = simulate.Flaws.home_made()


def causes(result):
    return [cause for cause in CAUSES if cause in str(result.verdict)]


def warped(stage, views, matrices, shifts=(0, 0)):
    centre, shifts = stage.camera.matrix[:2, 2], np.broadcast_to(shifts, (len(views), 2))
    return [
        replace(view, image_points=(view.image_points - centre) @ np.transpose(matrix) + centre + shift)
        for view, matrix, shift in zip(views, matrices, shifts, strict=True)
    ]


def panning(stage, speeds, flaws=None):
    """The camera turns while its rows are read: by `speeds` (V, 3) radians from the first to the last."""
    views = []
    for board, speed in zip(
        simulate.calibration_poses(stage.board, stage.camera, len(speeds), flaws=flaws), speeds, strict=True
    ):
        moved = points = board.points_mm(stage.lattice(stage.board))
        for _ in range(3):
            times = stage.project(stage.camera, moved)[:, 1:] / stage.camera.size[1] - 0.5
            moved = points + times * np.cross(speed, points)
        views.append(stage.seen(stage.board, stage.camera, moved, 0.02))
    return views


@pytest.mark.parametrize("sigma", [0.01, 0.2])
def test_a_clean_set_raises_no_alarm(stage, sigma):
    result = sl.calibrate_camera(stage.views(14, sigma=sigma, flaws=HOME_MADE), stage.board)
    assert result.verdict.grade == "good" and not causes(result) and not result.left_out


@pytest.mark.parametrize(("sigma", "turned"), [(0.02, [1, 3, 5, 7, 9]), (0.02, [0, 4]), (0.2, [2, 3, 6, 8])])
def test_views_that_are_upside_down_are_turned_back(stage, sigma, turned):
    views = stage.views(sigma=sigma)
    for n in turned:
        views[n] = replace(views[n], image_points=(959, 719) - views[n].image_points)
    result = sl.calibrate_camera(views, stage.board)
    assert result.verdict.grade == "good" and causes(result) == ["upside"] and len(result.views) == 10
    assert [int(n) - 1 for n in re.findall(r"view (\d+)", result.verdict.advice[0])] == turned[:3]
    assert stage.error_px(result.camera) < 2 * sigma


def test_a_rolling_shutter(stage):
    speeds = stage.random.normal(0, 0.008, (12, 3))
    result = sl.calibrate_camera(panning(stage, speeds), stage.board)
    assert result.verdict.grade != "good" and causes(result) == ["rolling"]
    speeds[::2] = 0
    result = sl.calibrate_camera(panning(stage, speeds, HOME_MADE), stage.board)
    assert result.verdict.grade == "good" and sorted(result.left_out) == [*range(1, 12, 2)]
    assert stage.error_px(result.camera) < 0.05


def test_autofocus(stage):
    zooms = stage.random.normal(1, 0.005, (12, 1, 1))
    result = sl.calibrate_camera(warped(stage, stage.views(12, sigma=0.015), zooms * np.eye(2)), stage.board)
    assert result.verdict.grade != "good" and causes(result) == ["autofocus"]
    said = float(re.search(r"changes by ([\d.]+)%", str(result.verdict))[1])
    assert said == pytest.approx(100 * zooms.std(), rel=0.15)


@pytest.mark.parametrize(("sigma", "shift_px"), [(0.015, 3), (0.2, 15)])
def test_image_stabilisation(stage, sigma, shift_px):
    shifts = stage.random.normal(0, shift_px, (12, 2))
    result = sl.calibrate_camera(
        warped(stage, stage.views(12, sigma=sigma), [np.eye(2)] * 12, shifts), stage.board
    )
    assert result.verdict.grade != "good" and causes(result) == ["stabilisation"]


@pytest.mark.parametrize(
    ("zoom", "shift", "k1"), [(1.004, (9, -6), -0.125), (1.25, (-20, 4), -0.02)], ids=["alike", "unlike"]
)
def test_two_cameras_in_one_folder(stage, zoom, shift, k1):
    matrix = stage.camera.matrix * (zoom, zoom, 1) + np.pad(np.transpose([shift]), ((0, 1), (2, 0)))
    other = sl.Camera(stage.camera.size, matrix, [k1, 0.05, 0, 0, 0])
    result = sl.calibrate_camera(
        stage.views(7, sigma=0.02) + stage.views(6, other, 0.02, seed=1), stage.board
    )
    assert result.verdict.grade == "fair" and causes(result) == ["two cameras"]
    assert sorted(result.left_out) == [*range(7, 13)] and stage.error_px(result.camera) < 0.05


@pytest.mark.parametrize(
    ("focal", "distortion", "true", "asked"),
    [
        (430, [-0.02, 0.006, -0.002, 0.0003], "fisheye", "pinhole"),
        (235, [-0.02, 0.002, 0, 0], "fisheye", "pinhole"),
        (560, [0.6, 0.1, 0.002, -0.001, 0.01, 1.0, 0.2, 0.03], "rational", "pinhole"),
        (900, [-0.1, 0.05, 0.004, -0.003, 0], "pinhole", "fisheye"),
    ],
    ids=["fisheye", "circular", "wide", "decentred"],
)
def test_a_lens_that_the_model_cannot_follow_is_given_the_model_that_can(
    stage, focal, distortion, true, asked
):
    camera = sl.Camera((960, 720), [[focal, 0, 484], [0, focal, 355], [0, 0, 1]], distortion, model=true)
    result = sl.calibrate_camera(stage.views(10, camera, 0.015), stage.board, model=asked)
    assert result.verdict.grade != "good" and causes(result) == ["cannot follow"]
    assert result.verdict.advice[0].values["better"] == true and f"The {true} model can" in str(
        result.verdict
    )


def test_a_lens_that_no_model_follows(stage):
    views = [
        replace(v, image_points=v.image_points + 0.4 * np.sin(v.image_points[:, ::-1] / 70))
        for v in stage.views()
    ]
    result = sl.calibrate_camera(views, stage.board)
    assert (
        result.verdict.grade == "fair"
        and causes(result) == ["cannot follow"]
        and "calibrate again" not in str(result)
    )
    assert np.median(result.projection_sigma_px(stage.grid(stage.camera))) > 0.2


def test_residuals_with_no_known_cause_are_not_called_good(stage):
    phases = stage.random.uniform(0, 7, 10)
    views = [
        replace(v, image_points=v.image_points + 0.25 * np.sin(v.pattern_points / 1.3 + phase))
        for v, phase in zip(stage.views(), phases, strict=True)
    ]
    result = sl.calibrate_camera(views, stage.board)
    assert result.verdict.grade == "fair" and causes(result) == ["smooth across"] and result.held_out_px < 0.5


@pytest.mark.parametrize("distortion", [0, 0.002])
def test_a_telecentric_lens_is_named(stage, distortion):
    views, uv = [], stage.lattice(stage.board)
    for turn in stage.random.normal(0, 0.4, (8, 3)):
        flat = (uv - uv.mean(axis=0)) @ cv2.Rodrigues(turn)[0][:2, :2] * 28 + stage.random.normal(0, 20, 2)
        pixels = flat * (1 + distortion * (flat**2).sum(axis=1, keepdims=True) / 600**2) + (480, 360)
        pixels += stage.random.normal(0, 0.02, uv.shape)
        views.append(
            sl.Detection.from_points(stage.board.pattern, uv, pixels, image_size=(960, 720), sigma=0.03)
        )
    with pytest.raises(sl.InputError, match="telecentric"):
        sl.calibrate_camera(views, stage.board)


@pytest.mark.parametrize(
    ("step", "words"), [((960, 0), "side by side.*left-right"), ((0, 720), "above.*top-bottom")]
)
def test_two_cameras_in_one_frame_are_named(stage, step, words):
    size = tuple(np.add(stage.camera.size, step).tolist())
    views = [
        replace(view, image_size=size, image_points=view.image_points + np.multiply(step, n % 3 > 0))
        for n, view in enumerate(stage.views(8))
    ]
    with pytest.raises(sl.InputError, match=words):
        sl.calibrate_camera(views, stage.board)


@pytest.mark.parametrize("count", [4, 5, 6])
@pytest.mark.parametrize("cause", ["autofocus", "stabilisation", None])
def test_few_views_are_enough_to_name_the_cause(stage, count, cause):
    steps = np.linspace(-1, 1, count)
    zooms = 1 + 0.03 * steps[:, None, None] * (cause == "autofocus")
    shifts = 8 * np.column_stack([steps, np.roll(steps, 2)]) * (cause == "stabilisation")
    result = sl.calibrate_camera(
        warped(stage, stage.views(count, sigma=0.015), zooms * np.eye(2), shifts), stage.board
    )
    assert causes(result) == [cause] * bool(cause) and not (cause and result.verdict.grade == "good")
