"""Scans from eight frames, against the virtual camera's true depth."""

from dataclasses import replace
from functools import cache

import cv2
import numpy as np
import pytest
from scipy.spatial.transform import Rotation

import slpattern as sl
from slpattern import simulate
from slpattern.simulate.depth import true_depth
from slpattern.simulate.relief import Relief

RIG = simulate.example_rig(camera_size=(400, 300), projector_size=(400, 240))
BEAM = sl.Spec.for_projector((400, 240), cell_px=10)
SCANNER = sl.Scanner(RIG, BEAM)
PIXEL_MM = 1000**2 / (RIG.camera.matrix[0, 0] * RIG.baseline_mm)  # the depth that moves the pattern by one


@cache
def scene(prop=simulate.blocks, **habits):
    prop = prop()
    images = simulate.photograph_frames(RIG, prop, projected=BEAM, habits=simulate.Habits(**habits))
    return images, true_depth(RIG, BEAM, prop)


def printed_blocks():
    return simulate.blocks(texture=0.7, seed=1)


def check(surface, truth, share, *, median_px=0.025, by_fringes=slice(None)):
    errors = truth.errors_mm(surface.depth_mm)
    assert np.mean(errors[truth.lit] < 0.15 * PIXEL_MM) > share
    assert np.nanmedian(errors) < median_px * PIXEL_MM
    assert truth.is_wrong(surface.depth_mm, PIXEL_MM).sum() < 0.003 * truth.lit.sum()
    wrong_period = cv2.erode(np.uint8(truth.is_wrong(surface.depth_mm, 4 * PIXEL_MM)), np.ones((2, 2)))
    assert not wrong_period[:, by_fringes].any()
    assert 0.85 < np.mean((errors < 2 * surface.sigma_mm)[surface.valid]) < 0.998


def codes(surface):
    return [each.code for each in surface.warnings]


@pytest.mark.parametrize("prop", [simulate.blocks, simulate.rods, printed_blocks])
def test_more_of_the_lit_surface_gets_its_depth_than_from_one_frame(prop):
    images, truth = scene(prop)
    surface = SCANNER.scan_frames(images)
    one = truth.errors_mm(SCANNER.scan(images[0]).depth_mm)
    check(surface, truth, max(0.88, np.mean(one[truth.lit] < 0.15 * PIXEL_MM)))
    assert surface.warnings == () and (np.isfinite(surface.sigma_mm) == surface.valid).all()


@pytest.mark.parametrize(
    "habits",
    [
        {"gamma": 1, "room_light": 0.5, "bounce": 0.3},
        {"bayer": True, "sharpen": 1, "jpeg_quality": 90},
        {"exposure": 1.3},
    ],
    ids=str,
)
def test_other_cameras_and_rooms_need_no_setting(habits):
    images, truth = scene(**habits)
    surface = SCANNER.scan_frames(images)
    check(surface, truth, 0.8, median_px=0.035)
    assert "frames_unsteady" not in codes(surface)


@pytest.mark.parametrize("gamma", [1.4, 3.0])
def test_nor_does_another_projector(gamma):
    frames = [np.uint8(np.rint(255 * (frame / 255) ** (gamma / 2.2))) for frame in BEAM.frames()]
    surface = SCANNER.scan_frames(
        simulate.photograph_frames(RIG, simulate.blocks(), projected=BEAM, frames=frames)
    )
    check(surface, scene()[1], 0.88)
    assert surface.warnings == ()


@pytest.mark.parametrize("position", [(0, -200, 0), (-160, -120, 50)], ids=["above", "along a wave"])
def test_the_projector_can_be_on_any_side(position):
    middle = RIG.projector.unproject(np.divide(RIG.projector.size, 2))
    rotation = Rotation.align_vectors(middle, np.subtract((0, 0, 1000), position))[0].as_matrix()
    projector = replace(RIG.projector, distortion=[-0.1, 0, 0.002, 0, 0])
    rig = replace(RIG, projector=projector, rotation=rotation, translation_mm=-rotation @ position)
    images = simulate.photograph_frames(rig, simulate.blocks(), projected=BEAM)
    check(sl.Scanner(rig, BEAM).scan_frames(images), true_depth(rig, BEAM, simulate.blocks()), 0.85)


def test_a_groove_as_wide_as_the_stated_resolution_keeps_about_half_of_its_depth():
    def kept(scan, width_mm):
        blocks, pitch_mm = simulate.blocks(), 0.5
        across = np.arange(round(len(blocks.heights_mm[0]) * blocks.pitch_mm / pitch_mm)) * pitch_mm
        groove = np.cos(np.pi * np.clip((across % 61 - 30) / width_mm, -0.5, 0.5)) ** 2
        heights = np.tile(np.float32(3 * (1 - groove)), (len(across), 1))
        plate = Relief(blocks.camera_from_surface, simulate.wall().texture, heights, pitch_mm)
        truth = true_depth(RIG, BEAM, plate).depth_mm
        depth = scan(simulate.photograph_frames(RIG, plate, projected=BEAM)).depth_mm
        deepest = truth > np.median(truth) + 2.7
        return 1 + np.nanmedian((depth - truth)[deepest]) / 3

    images = scene()[0]
    one, eight = SCANNER.scan(images[0]), SCANNER.scan_frames(images)
    assert eight.resolution_mm < one.resolution_mm / 2.5
    assert "lateral resolution" in str(eight)
    assert 0.35 < kept(lambda images: SCANNER.scan(images[0]), one.resolution_mm) < 0.65
    assert 0.35 < kept(SCANNER.scan_frames, eight.resolution_mm) < 0.65


def test_order_type_and_threads_change_nothing():
    images = scene()[0]
    usual = SCANNER.scan_frames(images).depth_mm
    shuffled = (images[number] for number in (5, 2, 7, 0, 1, 6, 4, 3))
    np.testing.assert_array_equal(sl.Scanner(RIG, BEAM, threads=1).scan_frames(shuffled).depth_mm, usual)
    for others in ([np.uint16(each) * 16 for each in images], np.array(images) / 255):
        assert np.nanmedian(abs(SCANNER.scan_frames(others).depth_mm - usual)) < 0.002 * PIXEL_MM


def test_of_a_video_the_frames_that_blend_two_are_passed_over():
    images = scene()[0]
    video = [np.zeros_like(images[0])]
    for before, image in zip(images[2:] + images[:2], images[3:] + images[:3], strict=True):
        video += [cv2.addWeighted(before, 0.3, image, 0.7, 0), image, image]
    surface = SCANNER.scan_frames(video)
    np.testing.assert_array_equal(surface.depth_mm, SCANNER.scan_frames(images).depth_mm)
    assert surface.warnings == ()


def test_a_missing_a_repeated_and_a_foreign_frame_are_named_and_one_frame_answers():
    images = list(scene()[0])
    images[3] = images[2]
    images[6] = images[6][::-1]
    surface = SCANNER.scan_frames(images)
    assert {each.code: dict(each.values) for each in surface.warnings} == {
        "frames_missing": {"frames": (4, 7)},
        "frame_repeated": {"frame": 3, "photographs": ("photograph 3", "photograph 4")},
        "frames_foreign": {"photographs": ("photograph 7",)},
    }
    np.testing.assert_array_equal(surface.depth_mm, SCANNER.scan(images[0]).depth_mm)


def test_without_the_coded_frame_there_is_no_surface():
    surface = SCANNER.scan_frames(scene()[0][1:])
    assert not surface and (surface.reason.code, surface.reason.values["frames"]) == ("frames_missing", (1,))
    for photographs, cause in (([], "got none"), (scene()[0][0], "a list"), ([np.zeros((9, 9))], "400×300")):
        with pytest.raises(sl.InputError, match=cause):
            SCANNER.scan_frames(photographs)


@cache
def nearer(by_px):
    return simulate.photograph_frames(
        RIG, simulate.blocks(distance_mm=1000 - by_px * PIXEL_MM), projected=BEAM
    )


@pytest.mark.parametrize(("change", "first"), [(0.5, 4), (0.5, 7), (3, 1), (3, 5), ("lamp", 6)])
def test_where_the_subject_or_the_light_changed_the_answer_is_that_of_one_frame(change, first):
    images, truth = scene()
    later = [cv2.add(each, 15) for each in images] if change == "lamp" else nearer(change)
    left = np.arange(400) < 150
    mixed = images[:first] + [
        np.where(left, *pair) for pair in zip(later[first:], images[first:], strict=True)
    ]
    surface = SCANNER.scan_frames(mixed)
    assert codes(surface) == ["frames_unsteady"] and 0.2 < surface.warnings[0].values["share"] < 0.6
    check(surface, truth, 0.8, by_fringes=slice(surface.warnings[0].values["box_px"][2], None))
    assert (
        np.nanmedian(abs(surface.depth_mm - SCANNER.scan_frames(images).depth_mm)[:, 250:]) < 0.003 * PIXEL_MM
    )


def test_a_rig_that_was_bumped_is_mended_as_in_any_scan():
    images, truth = scene()
    turn = Rotation.from_rotvec((0.3, 0.1, 0.2), degrees=True).as_matrix()
    surface = sl.Scanner(replace(RIG, rotation=RIG.rotation @ turn), BEAM).scan_frames(images)
    errors = truth.errors_mm(surface.depth_mm)
    assert codes(surface) == ["rig_moved"] and np.mean(surface.valid[truth.lit]) > 0.9
    assert np.nanmedian(errors) < min(0.3 * PIXEL_MM, 3 * np.nanmedian(surface.sigma_mm))


def test_the_colours_show_no_pattern():
    surface = SCANNER.scan_frames(scene()[0])
    middle = surface.texture[20:280, 60:340, 0].astype(float)[surface.valid[20:280, 60:340]]
    assert np.median(abs(np.diff(middle))) <= 1 and middle.mean() > 150
