import cv2
import numpy as np
import pytest

import slpattern as sl
from slpattern import simulate
from slpattern.simulate import Habits

CLEAN = {"noise": 0, "gamma": 1, "blur_px": 0.8}


@pytest.fixture(scope="module")
def beam():
    return sl.Spec.for_projector((640, 360), cell_px=36)


@pytest.fixture(scope="module")
def projected_errors(rig, corner_errors):
    """Projects a plain chessboard, and divides by an all-white frame so that shading moves no saddle."""
    squares = np.kron(np.indices((12, 20)).sum(axis=0) % 2 * 255, np.ones((30, 30))).astype(np.uint8)
    pictures = [simulate.Picture(image, cols=20, rows=12) for image in (squares, np.full_like(squares, 255))]

    def measure(prop, **extra):
        habits = Habits(**CLEAN, **extra, room_light=0.05)
        photo, white = (simulate.photograph(rig, prop, projected=shown, habits=habits) for shown in pictures)
        return corner_errors(photo.image / white.image, photo.truth), photo.truth

    return measure


@pytest.mark.parametrize("habits", [{}, {"pixel_grid": 0.2}, {"defocus_px": 1.2}])
def test_projected_corners_are_drawn_where_the_truth_says(projected_errors, habits):
    errors, _ = projected_errors(simulate.wall(tilt_deg=20), **habits)
    assert len(errors) > 120
    assert (
        abs(errors.mean(axis=0)).max() < 0.005
    )  # under perspective, blur itself moves a saddle by half this
    assert errors.std() < 0.008


@pytest.mark.parametrize("prop", [simulate.torso, simulate.blocks, simulate.rods])
def test_corners_on_props_are_drawn_where_the_truth_says(projected_errors, prop):
    errors, truth = projected_errors(prop())
    on_prop = truth.points_mm[:, 2] < 1050
    assert on_prop.sum() > 40
    assert np.median(np.hypot(*errors[on_prop].T)) < 0.06  # blur moves the saddle of a curved corner


@pytest.mark.parametrize("prop", [simulate.wall, simulate.torso, simulate.blocks, simulate.rods])
def test_true_points_lie_on_the_projectors_rays(rig, beam, prop):
    truth = simulate.photograph(rig, prop(), projected=beam, draft=True).truth
    lens = rig.projector
    pixels, _ = cv2.projectPoints(
        truth.points_mm, rig.rotation, rig.translation_mm, lens.matrix, lens.distortion
    )
    np.testing.assert_allclose(pixels.reshape(-1, 2), beam.to_units(truth.pattern_points), atol=1e-3)
    assert 900 < truth.points_mm[:, 2].min() <= truth.points_mm[:, 2].max() < 1131


def test_a_corner_that_a_depth_jump_tears_is_not_visible(rig):
    beam = sl.Spec.for_projector((640, 360), cell_px=10)
    truth = simulate.photograph(rig, simulate.rods(), projected=beam, draft=True).truth
    shifted = beam.to_units(truth.pattern_points[:, None] + [(-0.5, 0), (0.5, 0)])
    rays = rig.projector.unproject(shifted.reshape(-1, 2)) @ rig.rotation
    depths = simulate.rods().hit(rig.projector_in_camera, rays.T).reach.reshape(-1, 2)
    assert np.ptp(depths) > 150
    assert np.ptp(depths, axis=1).max() < 100


def test_a_picture_is_projected_as_its_spec_is(rig, beam):
    picture = simulate.Picture(
        beam.pattern.render(cell_px=36), cols=beam.pattern.cols, rows=beam.pattern.rows
    )
    ours, theirs = (simulate.photograph(rig, simulate.wall(), projected=shown) for shown in (beam, picture))
    np.testing.assert_array_equal(theirs.image, ours.image)
    np.testing.assert_array_equal(theirs.truth.image_points, ours.truth.image_points)


def test_a_board_casts_its_shadow_where_geometry_puts_it(rig, beam, chessboard):
    board = simulate.place(chessboard, rig.camera, cell_px=12, centre=(0.75, 0.5))
    wall = simulate.wall(distance_mm=1100)
    image = simulate.photograph(rig, board, wall, projected=beam, habits=Habits(**CLEAN)).image
    source = rig.projector_in_camera
    blocker = board.points_mm([(1, 5.5)])[0]
    x, y = rig.camera.project(source + (blocker - source) * 1100 / blocker[2]).round().astype(int)
    assert np.unique(image[y - 40 : y + 40, x]).tolist() == [round(255 * 0.8 * 0.85 * 0.25)]
    assert np.ptp(image[y - 40 : y + 40, x - 60]) > 40


def test_a_pair_differs_only_by_the_projectors_light(rig, beam, chessboard):
    board = simulate.place(chessboard, rig.camera, cell_px=12, tilt_deg=25)
    off, on = simulate.photograph_pair(rig, board, projected=beam, habits=Habits(**CLEAN))
    assert (on.image >= off.image).all()
    assert on.image.max() > 3 * off.image.max()
    assert (len(off.truths), len(on.truths), len(off.truth)) == (1, 2, 140)
    pose = board.camera_from_surface
    np.testing.assert_allclose((on.truth.points_mm - pose[:3, 3]) @ pose[:3, 2], 0, atol=1e-6)


@pytest.mark.parametrize("habit", [{"scatter_mm": 6}, {"bounce": 0.3}, {"defocus_px": 4}])
def test_stray_light_lowers_the_contrast(rig, beam, habit):
    def contrast(**extra):
        habits = Habits(**CLEAN, **extra)
        middle = simulate.photograph(rig, simulate.wall(), projected=beam, habits=habits).image[
            120:240, 160:320
        ]
        return middle.std() / middle.mean()

    assert contrast(**habit) < 0.9 * contrast()


def test_the_pixel_grid_shows_from_close_by_and_costs_no_light():
    rig = simulate.example_rig(camera_size=(640, 480), projector_size=(96, 72))
    beam = sl.Spec.for_projector((96, 72), cell_px=12)
    plain, lined = (
        simulate.photograph(
            rig,
            simulate.wall(),
            projected=beam,
            habits=Habits(noise=0, gamma=1, defocus_px=0, pixel_grid=grid),
        ).image.astype(float)
        for grid in (0, 0.2)
    )
    assert (lined - plain).std() > 5
    assert lined.mean() == pytest.approx(plain.mean(), rel=0.02)


def test_calibration_poses_for_a_rig_stand_in_the_beam_and_in_view(rig, beam):
    board = sl.Spec.for_paper("A4", cell_mm=20)
    poses = simulate.calibration_poses(board, rig, 4)
    photos = [simulate.photograph(rig, pose, projected=beam, draft=True) for pose in poses]
    assert min(len(photo.truths[1]) / len(photo.truths[1].image_points_by_id) for photo in photos) > 0.9
    reached = np.unique(np.concatenate([photo.truth.ids for photo in photos]))
    assert len(reached) > 0.8 * len(photos[0].truth.image_points_by_id)


def test_a_breath_raises_the_belly_and_nothing_else():
    rise = simulate.torso(breath_mm=6).heights_mm - simulate.torso().heights_mm
    assert rise.max() == pytest.approx(6, abs=0.01) and rise.min() == 0
    assert not rise[: len(rise) // 2 - 15].any() and 0.01 < (rise > 0).mean() < 0.05
    with pytest.raises(ValueError, match="breath_mm"):
        simulate.torso(breath_mm=float("nan"))
