"""Which part of a scene `align` takes as the subject. Each test stands for a rule of `subject.py`."""

import numpy as np
import pytest
import subjects
from subjects import RIG, error, motion, placed, points_of, quick_scan, relief, wall

import slpattern as sl
from slpattern import simulate

COARSE = simulate.example_rig(camera_size=(240, 180))
MOVE = motion((10, 5, -10), (3, 4, 8))
BESIDE = motion((-290, 0, 60))


def scan(*things, seed=0):
    return quick_scan(*things, seed=seed, rig=COARSE)


def codes(found):
    return [each.code for each in found.warnings]


def test_a_subject_that_has_gone_is_not_replaced_by_a_small_thing_that_stayed():
    small = placed("face", BESIDE)
    found = sl.align(scan(placed("torso"), small, wall()), scan(small, wall(), seed=1))
    assert found.reason.code == "subject_gone" and found.within(tolerance_mm=3) is None


def test_nor_by_one_that_was_nudged():
    reference = scan(placed("torso"), placed("face", BESIDE), wall())
    found = sl.align(reference, scan(placed("face", motion((1, 0, 1)) @ BESIDE), wall(), seed=1))
    assert found.reason.code == "subject_gone"


def test_a_piece_of_the_reference_is_found_but_passes_no_tolerance():
    small = placed("face", BESIDE)
    found = sl.align(scan(placed("torso"), small), scan(small, seed=1))
    assert abs(found.shift_mm).max() < 0.1 and found.about_mm[0] == pytest.approx(-290, abs=20)
    assert codes(found) == ["main_body_missing"] and found.within(tolerance_mm=3) is None


def test_a_fixture_that_stayed_does_not_outvote_a_small_subject():
    knob = relief(subjects.dome(45, 60, 45, x=240) * (1 + subjects.bump(250, 15, 15, 20, 0.4)))
    move = motion((4, 3, -5), (0, 0, 3), about=(240, 0, 1030))
    fixture = placed("part", motion(angles_deg=(0, 10, 0)))
    found = sl.align(
        quick_scan(fixture, placed(knob), wall()),
        quick_scan(fixture, placed(knob, move), wall(), seed=1),
        about_mm=(240, 0, 1030),
    )
    assert found.shift_mm == pytest.approx((4, 3, -5), abs=0.1)


def test_a_curtain_does_not_hold_a_ball_that_lies_still():
    things = placed("sphere"), placed("curtain", motion((0, 0, 200)))
    assert sl.align(scan(*things), scan(*things, seed=1)).undetermined == ("rx", "ry", "rz")


def test_flat_things_that_all_stayed_hold_each_other():
    things = wall(1400, 35), wall(1400, -35), placed("plane", motion(angles_deg=(10, 0, 0)))
    found = sl.align(scan(*things), scan(*things, seed=1))
    assert found.undetermined == () and abs(found.shift_mm).max() < 0.05


@pytest.mark.parametrize("length_mm", [100, 200])
def test_a_body_that_slid_along_itself_has_not_stayed(length_mm):
    def things(move):
        rod = relief(subjects.dome(100, np.inf, 100) * (abs(subjects.Y_MM) < length_mm))
        return placed(rod, move), placed("face", move @ motion((-230, 0, 0)))

    move = motion((0, 14, 0))
    found = sl.align(scan(*things(np.eye(4))), scan(*things(move), seed=1))
    assert found.subject == "The subject is the whole surface."
    assert found.shift_mm == pytest.approx((0, 14, 0), abs=0.1)


def test_a_small_part_is_found_in_a_large_scene_of_a_depth_camera():
    others = placed("pebble", motion((-230, 0, 150))), placed("torso", motion((330, 0, 500))), wall(1900, 30)
    scene = subjects.depth_camera_points(placed("face"), *others, rig=RIG)
    part = subjects.depth_camera_points(placed("face", MOVE), seed=1, rig=RIG)
    found = sl.align(scene, part)
    assert not found.undetermined and error(found.reference_from_moving, MOVE, points_of("face"))[0] < 0.6
