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
        assert frame.within_tolerance is None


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
