from dataclasses import replace

import cv2
import numpy as np
import pytest

import slpattern as sl
from slpattern import simulate
from slpattern.calibration.diagnosis.coverage import Coverage


def lens(focal, distortion, model="pinhole"):
    return sl.Camera(
        (960, 720), [[focal, 0, 492], [0, 1.003 * focal, 351], [0, 0, 1]], distortion, model=model
    )


def errors(result, camera):
    return np.array([result.parameters[name] - value for name, value in camera.parameters.items()])


@pytest.mark.parametrize(
    "camera",
    [
        lens(912, [-0.12, 0.06, 0.001, -0.001, 0]),
        lens(4000, [0.2, 0, 0, 0, 0]),
        lens(560, [0.6, 0.1, 0.001, 0, 0.01, 0.9, 0.2, 0.03], "rational"),
        lens(380, [-0.03, 0.01, -0.004, 0.0005], "fisheye"),
    ],
    ids=["normal", "telephoto", "rational", "fisheye"],
)
def test_partial_views_give_the_lens(stage, camera):
    views = stage.views(camera=camera)
    assert max(map(len, views)) < len(stage.lattice(stage.board))
    result = sl.calibrate_camera(views, stage.board, model=camera.model)
    assert result.verdict.grade == "good"
    assert result.camera.model == camera.model
    assert abs(errors(result, camera)[:2]).max() < 0.0002 * camera.matrix[0, 0]
    pixels = np.vstack([view.image_points for view in views])
    assert abs(result.camera.project(camera.rays(pixels)) - pixels).max() < 0.0004 * camera.matrix[0, 0]


def test_with_equal_sigmas_it_agrees_with_opencv(stage):
    views = stage.views(6)
    objects, images = zip(*(sl.correspondences(view, stage.board) for view in views), strict=True)
    error, matrix, *_ = cv2.calibrateCamera(objects, images, stage.camera.size, None, None)
    result = sl.calibrate_camera(views, stage.board)
    assert result.camera.matrix == pytest.approx(matrix, abs=0.02)
    assert result.rms_px == pytest.approx(error, rel=0.02)


def test_corners_count_by_their_sigma(stage):
    views = stage.views(6, sigma=np.resize([0.01, 0.5, 0.5], len(stage.lattice(stage.board))))
    weighted = sl.calibrate_camera(views, stage.board)
    level = sl.calibrate_camera([replace(v, sigma=np.full(len(v), 0.5)) for v in views], stage.board)
    assert np.linalg.norm(errors(weighted, stage.camera)) < np.linalg.norm(errors(level, stage.camera)) / 5


def scatter_over_uncertainty(stage, runs):
    results = [sl.calibrate_camera(views, stage.board) for views in runs]
    misses = [errors(result, stage.camera) for result in results]
    stated = [list(result.uncertainty.values()) for result in results]
    return np.sqrt(np.mean(np.square(misses), axis=0) / np.mean(np.square(stated), axis=0))


def test_the_uncertainty_is_the_scatter_of_repeated_runs_even_if_sigma_is_wrong(stage):
    claims = [1, 0.2, 3] * 5
    runs = ([replace(v, sigma=claim * v.sigma) for v in stage.views(8, sigma=0.1)] for claim in claims)
    ratios = scatter_over_uncertainty(stage, runs)
    assert ratios.min() > 0.5 and ratios.max() < 1.5
    assert 0.7 < np.sqrt(np.mean(ratios**2)) < 1.2


def test_the_uncertainty_grows_to_cover_a_board_that_flexes(stage):
    boards = simulate.calibration_poses(stage.board, stage.camera)
    runs = (
        [stage.printed(replace(b, bend_deg=stage.random.normal(0, 1.5))) for b in boards] for _ in range(4)
    )
    assert np.sqrt(np.mean(scatter_over_uncertainty(stage, runs) ** 2)) < 1.5


def test_the_held_out_error_is_that_of_a_fit_without_the_view(stage):
    views = stage.views(4, sigma=0.1)
    worst = max(sl.calibrate_camera(views, stage.board).views, key=lambda v: v.held_out_px / v.rms_px)
    others = sl.calibrate_camera(views[: worst.index] + views[worst.index + 1 :], stage.board).camera
    objects, images = sl.correspondences(views[worst.index], stage.board)
    error = cv2.solvePnPGeneric(objects, images, others.matrix, others.distortion)[3][0].item() * np.sqrt(2)
    assert worst.held_out_px == pytest.approx(error, rel=0.003)
    assert worst.rms_px != pytest.approx(error, rel=0.01)


def test_outliers_are_rejected_and_counted(stage):
    views = [stage.shifted(view, [5, 40, 77], [(60, 0), (0, 2), (-0.4, 0.4)]) for view in stage.views(6)]
    result = sl.calibrate_camera(views, stage.board)
    assert all(not view.inliers[[5, 40, 77]].any() for view in result.views)
    assert result.outliers in (18, 19) and f"rejected {result.outliers} as outliers" in str(result)
    assert abs(errors(result, stage.camera)[:4]).max() < 0.2


def test_a_view_at_another_zoom_is_left_out_and_named(stage):
    views, zoomed = stage.views(8), replace(stage.camera, matrix=stage.camera.matrix * [1.1, 1.1, 1])
    views[3] = stage.views(8, zoomed)[3]
    result = sl.calibrate_camera(views, stage.board, names=[f"{n}.jpg" for n in range(8)])
    assert list(result.left_out) == [3] and "Take again: 3.jpg" in str(result.verdict)
    assert abs(errors(result, stage.camera)[:4]).max() < 0.2


def test_a_video_gives_its_few_telling_frames(stage):
    def frame(**pose):
        return stage.printed(simulate.place(stage.board, stage.camera, **pose))

    idle = [frame(tilt_deg=2) for _ in range(150)]
    video = [
        *idle[:100],
        *stage.views(6),
        sl.Detection(stage.board.pattern, (960, 720), reason="dark"),
        *idle[100:],
    ]
    result = sl.calibrate_camera(iter(video), stage.board)
    assert len(result.views) == 7 and set(range(100, 106)) < {view.index for view in result.views}
    assert result.left_out[106] == "dark" and "Left out 149, such as view" in str(result)


def test_mirrored_views_are_named(stage):
    def flipped(view):
        return replace(view, image_points=view.image_points * (-1, 1) + (959, 0), mirrored=True)

    views = stage.views(6)
    mixed = sl.calibrate_camera([*views[:5], flipped(views[5])], stage.board)
    assert mixed.left_out == {5: "it is mirrored"} and "view 6" in str(mixed.verdict)
    selfies = sl.calibrate_camera(map(flipped, views), stage.board)
    assert "The views are mirrored (view 1" in str(selfies.verdict)
    assert selfies.parameters["cx"] == pytest.approx(959 - stage.camera.matrix[0, 2], abs=0.2)


def test_too_few_views_are_refused_with_the_causes(stage):
    first, second, third = stage.views(3)
    row = stage.part(
        stage.printed(simulate.place(stage.board, stage.camera, cell_px=30)), slice(None, None, 11)
    )
    for views, cause in [
        ([], "0 of 0"),
        ([first, second], "2 of 2"),
        ([first, second, second], "much the same"),
        ([first, second, stage.part(third, slice(8))], "view 3: it shows 8 corners"),
        ([first, second, replace(third, sigma=third.sigma * np.nan)], "not a finite number"),
        ([first, second, row], "one line"),
    ]:
        with pytest.raises(sl.InputError, match=f"(?s)too few views.*{cause}"):
            sl.calibrate_camera(views, stage.board)


@pytest.mark.parametrize("model", ["pinhole", "fisheye"])
@pytest.mark.parametrize("tilt_deg", [0, 30])
def test_parallel_views_are_refused(stage, tilt_deg, model):
    first = simulate.place(stage.board, stage.camera, tilt_deg=tilt_deg)
    views = []
    for shift in stage.random.uniform(-60, 60, (6, 3)):
        pose = first.camera_from_surface.copy()
        pose[:3, 3] += shift
        views.append(stage.printed(replace(first, camera_from_surface=pose)))
    with pytest.raises(sl.InputError, match="parallel"):
        sl.calibrate_camera(views, stage.board, model=model)


def test_mixed_sizes_and_wrong_specs_are_refused(stage):
    views = stage.views(4)
    with pytest.raises(
        sl.InputError, match=r"mixed sizes: 3 of 960×720 pixels, but 720×960 in view 4.*turned"
    ):
        sl.calibrate_camera([*views[:3], replace(views[3], image_size=(720, 960))], stage.board)
    with pytest.raises(sl.InputError, match="printed board"):
        sl.calibrate_camera(views, stage.beam)
    with pytest.raises(sl.InputError, match="another pattern"):
        sl.calibrate_camera(views, sl.Spec.for_paper("A4", cell_mm=15, member=2))


def test_the_verdict_says_what_to_photograph_next(stage):
    poses = [
        {"tilt_deg": tilt, "centre": (0.25, 0.5), "turn_deg": tilt} for tilt in (-40, -25, -10, 10, 25, 40)
    ]
    views = [stage.printed(simulate.place(stage.board, stage.camera, cell_px=34, **pose)) for pose in poses]
    verdict = sl.calibrate_camera(views, stage.board).verdict
    assert verdict.grade == "fair"
    gaps = next(each.values["gaps"] for each in verdict.advice if each.code == "image_not_covered")
    assert "top right" in gaps and "left" not in gaps
    assert "up and down" in str(verdict) and "to the left and" not in str(verdict)


def test_a_fisheye_is_followed_past_180_degrees(stage):
    camera = lens(215, [-0.02, 0.003, 0, 0], "fisheye")
    centres = (
        0.5
        + 0.36
        * np.column_stack([np.cos(2.4 * np.arange(10)), np.sin(2.4 * np.arange(10))])
        * np.linspace(0.2, 1, 10)[:, None]
    )
    views = [
        stage.printed(
            simulate.place(
                stage.board, camera, cell_px=24, tilt_deg=30, tilt_axis_deg=100 * n, centre=centre
            ),
            camera,
        )
        for n, centre in enumerate(centres)
    ]
    assert sum((camera.rays(view.image_points)[:, 2] < 0).sum() for view in views) > 30
    result = sl.calibrate_camera(views, stage.board, model="fisheye")
    assert result.verdict.grade == "good" and result.outliers < 3
    assert stage.error_px(result.camera, camera) < 0.03


def test_the_error_of_projection_is_that_of_repeated_runs(stage):
    pixels, misses, stated = stage.grid(stage.camera), [], []
    for _ in range(12):
        result = sl.calibrate_camera(stage.views(8, sigma=0.1), stage.board)
        misses.append((stage.misses(result.camera, stage.camera) ** 2).sum(axis=1))
        stated.append(result.projection_sigma_px(pixels) ** 2)
    real, said = np.sqrt(np.mean(misses, axis=0)), np.sqrt(np.mean(stated, axis=0))
    assert 1 / 1.5 < np.median(real / said) < 1.2 and np.corrcoef(real, said)[0, 1] > 0.9
    picture = result.draw_uncertainty()
    assert picture[360, 480].argmax() == 2 and picture[2, 2].argmax() == 0


def test_of_a_video_the_still_frames_are_taken(stage):
    rests, video, moving = stage.views(9), [], set()
    for view in rests:
        moving |= {len(video), len(video) + 1}
        sheared = [
            replace(view, image_points=view.image_points @ [[1, 0], [0.01, 1]] + step) for step in (60, 30)
        ]
        video += [*sheared, view, view, view]
    result = sl.calibrate_camera(video, stage.board)
    assert len(result.views) == 9 and {result.left_out[n] for n in moving} == {"the board was moving"}


def test_progress_rises_to_the_end_and_can_cancel(stage):
    views, shares = stage.views(4), []
    sl.calibrate_camera(views, stage.board, progress=lambda done, total: shares.append(done / total))
    assert shares == sorted(shares) and shares[0] == 0 and shares[-1] == 1

    def cancel(done, total):
        if done > total / 2:
            raise InterruptedError

    with pytest.raises(InterruptedError):
        sl.calibrate_camera(views, stage.board, progress=cancel)


def test_coverage_is_the_area_of_the_outlines():
    left_half = np.array([(0, 0), (499, 0), (499, 599), (0, 599)])
    coverage = Coverage.of([left_half, np.zeros((0, 2))], (1000, 600))
    assert coverage.share == pytest.approx(0.5, abs=0.01)
    assert coverage.gaps == ("top", "top right", "middle", "right", "bottom", "bottom right")
    picture = coverage.draw()
    assert picture[200, 100].argmax() == 1 and picture[200, 800].argmax() == 0
    assert Coverage.of([], (1000, 600)).share == 0


def test_the_residual_picture_marks_an_outlier_where_it_is(stage):
    views = stage.views(4)
    views[0] = stage.shifted(views[0], 30, (3, 0))
    x, y = np.rint(views[0].image_points[30]).astype(int)
    assert sl.calibrate_camera(views, stage.board).draw_residuals()[y, x].tolist() == [255, 64, 255]
