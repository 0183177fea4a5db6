"""`Tracker` and `History` against known motions."""

import gc
import weakref
from dataclasses import replace

import numpy as np
import pytest
import subjects
from subjects import CENTRE, RIG, STILL, motion, placed, quick_scan, wall

import slpattern as sl
from slpattern import simulate
from slpattern.registration import tracking
from slpattern.registration.history import History
from slpattern.registration.surfaces.alignment import Alignment
from slpattern.registration.tracking import TrackedFrame

SHARP_RIG = simulate.example_rig(camera_size=(640, 480))
BEAM = sl.Spec.for_projector(SHARP_RIG.projector.size, cell_px=20)


@pytest.fixture(scope="module")
def scanner():
    return sl.Scanner(RIG, sl.Spec.for_projector(RIG.projector.size, cell_px=32))


def six(frame):
    return [*frame.alignment.shift_mm, *frame.alignment.angles_deg]


def test_a_steady_motion_is_followed_without_a_search_and_judged(scanner, monkeypatch):
    monkeypatch.setattr(tracking, "search", None)
    tracker = sl.Tracker(
        scanner,
        quick_scan(placed("torso"), wall()),
        about_mm=CENTRE,
        tolerance_mm=(5, 9, 9),
        tolerance_deg=3.5,
    )
    for step, beyond in enumerate([(), (), (), ("x",), ("x", "rz")]):
        truth = np.array([2, 1, -1.5, 0.5, -0.7, 1]) * step
        frame = tracker.follow(
            quick_scan(placed("torso", motion(truth[:3], truth[3:])), wall(), seed=step + 1), time_s=step / 10
        )
        assert six(frame) == pytest.approx(truth, abs=0.04)
        assert (frame.time_s, frame.exceeded, frame.within_tolerance) == (step / 10, beyond, not beyond)


def test_bad_frames_have_no_numbers_and_the_subject_is_found_again_far_off(scanner):
    tracker = sl.Tracker(scanner, quick_scan(placed("face"), wall()), about_mm=CENTRE, tolerance_mm=1)
    assert tracker.follow(quick_scan(placed("face"), wall(), seed=1)).within_tolerance
    blank = tracker.track(np.zeros((300, 400), np.uint8))
    for frame in (
        blank,
        *(tracker.follow(quick_scan(*things, wall())) for things in ([], [placed("pebble")])),
    ):
        assert not frame and frame.reason in str(frame) and frame.within_tolerance is None
        assert np.isnan([*six(frame), frame.height_mm]).all()
    frame = tracker.follow(quick_scan(placed("face", motion((-90, 30, 20), (10, 20, -35))), wall(), seed=2))
    assert six(frame) == pytest.approx([-90, 30, 20, 10, 20, -35], abs=0.08)


def test_breathing_shows_in_the_height_and_not_in_the_axes(scanner):
    belly = [(-10, 90, 0), (10, 110, 1100)]
    tracker = sl.Tracker(scanner, quick_scan(placed(simulate.torso())), height_region=belly)
    for breath in (0, 2, 6, -3):
        frame = tracker.follow(quick_scan(placed(simulate.torso(breath_mm=breath)), seed=1))
        assert frame.height_mm == pytest.approx(breath, abs=0.15)
        assert six(frame) == pytest.approx(np.zeros(6), abs=0.06)
        assert frame.within_tolerance is None and frame.alignment.warnings == ()


def test_a_chest_that_breathes_quietly_all_over_is_no_alarm(scanner):
    rest = quick_scan(placed("torso"), seed=1)
    rows, cols = np.indices(rest.depth_mm.shape)
    swell = np.exp(-(((rows - 150) / 60) ** 2) - ((cols - 200) / 45) ** 2).astype(np.float32)
    tracker = sl.Tracker(scanner, quick_scan(placed("torso")), tolerance_mm=3, tolerance_deg=1)
    for breath in (0, 1, 2.5, 4):
        frame = tracker.follow(replace(rest, depth_mm=rest.depth_mm - np.float32(breath) * swell))
        assert frame.within_tolerance and frame.alignment.warnings == ()


@pytest.mark.parametrize("gap_mm", [15, 172])
def test_a_height_is_not_taken_from_what_stands_before_the_subject(scanner, gap_mm):
    tracker = sl.Tracker(
        scanner, quick_scan(placed(simulate.torso())), height_region=[(180, 165), (220, 205)]
    )
    later = quick_scan(placed(simulate.torso(breath_mm=3)), seed=1)

    def hidden_from(column):
        depth = later.depth_mm.copy()
        depth[155:215, column:230] -= gap_mm
        return tracker.follow(replace(later, depth_mm=depth))

    open_height = tracker.follow(later).height_mm
    assert 2 < open_height < 3
    assert hidden_from(212).height_mm == pytest.approx(open_height, abs=0.3)
    covered = hidden_from(170)
    assert covered and np.isnan(covered.height_mm)


def test_a_subject_that_leaves_is_not_replaced_by_a_small_thing(scanner):
    small = placed("face", motion((-290, 0, 60)))
    tracker = sl.Tracker(scanner, quick_scan(placed("torso"), small), tolerance_mm=3)
    assert tracker.follow(quick_scan(placed("torso"), small, seed=1)).within_tolerance
    nudged = placed("face", motion((-289, 0, 61)))
    for left in (small, nudged):
        assert tracker.follow(quick_scan(left, seed=2)).reason.code == "subject_gone"


def test_a_placed_rig_gives_the_move_and_the_height_in_the_room():
    tilt = motion(angles_deg=(25, 0, 0))  # the camera sees the subject from 25° off the vertical
    room_from_camera = (
        motion(angles_deg=(180, 0, 90), about=(0, 0, 0)) @ motion(-CENTRE) @ np.linalg.inv(tilt)
    )
    rig = RIG.placed(room_from_camera)
    planned = quick_scan(placed("torso", tilt), rig=rig).points_mm
    scanner = sl.Scanner(rig, sl.Spec.for_projector(RIG.projector.size, cell_px=32))
    tracker = sl.Tracker(scanner, planned, about_mm=(0, 0, 0), height_region=[(170, 120), (230, 180)])
    for truth in ([0, 0, 5, 0, 0, 0], [3, -2, 5, 1, 0, -2]):
        move = np.linalg.inv(room_from_camera) @ motion(truth[:3], truth[3:], (0, 0, 0)) @ room_from_camera
        scan = quick_scan(placed("torso", move @ tilt), rig=rig, seed=1)
        frame = tracker.follow(scan)
        assert six(frame) == pytest.approx(truth, abs=0.05)
        assert frame.height_mm == pytest.approx(5, abs=0.5 if truth[0] else 0.05)
    assert sl.align(planned, scan, about_mm=(0, 0, 0)).shift_mm == pytest.approx((3, -2, 5), abs=0.05)


def test_everything_moving_together_may_be_the_rig(scanner):
    tracker = sl.Tracker(scanner, quick_scan(placed("face"), wall()))
    bump = motion(angles_deg=(0, 0.3, 0), about=(0, 0, 0))
    frame = tracker.follow(quick_scan(placed("face", bump), wall(move=bump), seed=1))
    assert [each.code for each in frame.alignment.warnings] == ["all_moved"]


def photograph(*things, rig=SHARP_RIG, seed=0):
    return simulate.photograph(rig, *things, projected=BEAM, seed=seed).image


@pytest.fixture(scope="module")
def photographed():
    return sl.Scanner(SHARP_RIG, BEAM).scan(photograph(placed("torso"), wall()))


def test_the_corners_are_enough_until_distances_are_wanted(photographed, monkeypatch):
    scanner = sl.Scanner(SHARP_RIG, BEAM)
    tracker = sl.Tracker(scanner, photographed, about_mm=CENTRE)
    with monkeypatch.context() as patch:
        patch.setattr(sl.Scanner, "scan", None)
        for step in (1, 2):
            truth = np.array([3, -2, 2, 1, -1, 0.5]) * step
            image = photograph(placed("torso", motion(truth[:3], truth[3:])), wall(), seed=step)
            frame = tracker.track(image)
            assert six(frame) == pytest.approx(truth, abs=0.15)
    points = len(scanner.scan(image))
    image[:] = 0  # as a camera's buffer is used again
    assert frame.alignment.distances_mm.shape == (points,)
    assert np.nanmedian(abs(frame.alignment.distances_mm)) < 0.15


def test_a_move_of_the_rig_is_not_given_as_the_subjects(photographed):
    tracker = sl.Tracker(sl.Scanner(SHARP_RIG, BEAM), photographed, about_mm=CENTRE)
    turn = motion(angles_deg=(0.2, 0.2, 0), about=(0, 0, 0))
    camera_turned = replace(SHARP_RIG, rotation=SHARP_RIG.rotation @ turn[:3, :3].T)
    frame = tracker.track(photograph(placed("torso", turn), wall(move=turn), rig=camera_turned))
    assert frame.reason.code == "rig_moved"


def test_a_shoulder_that_rises_is_not_taken_for_a_roll(scanner):
    rest = quick_scan(placed("torso"))
    tracker, later = sl.Tracker(scanner, rest), quick_scan(placed("torso"), seed=1)
    columns = np.indices(later.depth_mm.shape)[1]
    side = columns > np.percentile(columns[np.isfinite(later.depth_mm)], 70)
    for lift in (0, 1, 3):
        frame = tracker.follow(replace(later, depth_mm=later.depth_mm - np.float32(lift) * side))
        assert six(frame) == pytest.approx(np.zeros(6), abs=0.06)


def test_a_subject_that_creeps_before_a_curtain(scanner):
    curtain = placed("curtain", motion((0, 0, 200)))
    tracker = sl.Tracker(scanner, quick_scan(placed("face"), curtain), about_mm=CENTRE)
    for z in (0, -0.3, -3):
        frame = tracker.follow(quick_scan(placed("face", motion((0, 0, z))), curtain, seed=1))
        assert six(frame) == pytest.approx([0, 0, z, 0, 0, 0], abs=0.05)


def test_a_cad_reference_and_a_ball(scanner):
    move = motion((3, 2, 1), (1, 0, 2))
    frame = sl.Tracker(scanner, subjects.part_as_designed(), about_mm=CENTRE).follow(
        quick_scan(placed("part", move), wall())
    )
    assert six(frame) == pytest.approx([3, 2, 1, 1, 0, 2], abs=0.04)
    frame = sl.Tracker(scanner, quick_scan(placed("sphere")), tolerance_deg=5).follow(
        quick_scan(placed("sphere", motion((3, 2, 1))), seed=1)
    )
    assert six(frame) == pytest.approx([3, 2, 1, np.nan, np.nan, np.nan], abs=0.04, nan_ok=True)
    assert frame and frame.within_tolerance is None


def test_no_frame_is_kept(scanner):
    tracker, history, scan = (
        sl.Tracker(scanner, quick_scan(placed("face"))),
        History(),
        quick_scan(placed("face", STILL), seed=1),
    )
    history.add(tracker.follow(scan))
    gone = weakref.ref(scan)
    del scan
    gc.collect()
    assert gone() is None and (history.frames, history.bad) == (1, 0)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"scanner": RIG}, "Scanner"),
        ({"reference": np.eye(3)}, "nothing can be tracked"),
        ({"tolerance_mm": -1}, "above 0"),
        ({"tolerance_deg": (1, 2)}, "or three"),
        ({"height_region": [(0, 0), (2, 2)]}, "height region holds no point"),
    ],
)
def test_bad_input_is_named(scanner, options, words):
    with pytest.raises(sl.InputError, match=words):
        sl.Tracker(**{"scanner": scanner, "reference": quick_scan(placed("face"))} | options)


def test_a_long_history_keeps_its_size_and_still_shows_one_spike_and_one_bad_frame():
    history, quiet = History(tolerance_mm=3), Alignment(shift_mm=np.zeros(3), angles_deg=np.zeros(3))
    size = history._lows.nbytes
    for number in range(10_000):
        found = (
            Alignment(shift_mm=np.array([0, -7.0, 0]), angles_deg=np.zeros(3)) if number == 2500 else quiet
        )
        frame = TrackedFrame(number / 10, found, 0, found.within(tolerance_mm=3) if number == 2500 else True)
        history.add(TrackedFrame.bad("lost") if number == 7500 else frame)
    assert str(history) == "10000 frames, 1 bad, 1 beyond tolerance. At most 7.00 mm in y and 0.00° in rx."
    assert history._lows.nbytes == size
    red, green, _ = history.draw()[175, 64:936].T.astype(int)  # a row near the foot of the shifts
    assert np.argmax(green - red) / 872 == pytest.approx(0.25, abs=0.01)
    assert np.argmax(red - green) / 872 == pytest.approx(0.75, abs=0.01)
    assert History().draw().shape == history.draw().shape
