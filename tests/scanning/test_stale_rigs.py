"""Every scan tests its rig. The corners are made with OpenCV from a rig that differs from the given one."""

from dataclasses import replace

import numpy as np
import pytest
import wrong_rigs as made

import slpattern as sl

BEAM = sl.Spec.for_projector((1280, 720), cell_px=24)


def trial(seed, change=lambda rig: rig, scene="hills", frame=None):
    """The rig in the file, what the changed one sees, and the true points."""
    random = np.random.default_rng(seed)
    rig = made.random_rig(random)
    return rig, *made.seen(change(rig), BEAM, scene, random, frame)


def error_mm(cloud, points):
    return np.median(np.linalg.norm(cloud.points_mm - points[cloud.ids], axis=1))


def codes(result):
    return [each.code for each in result.warnings]


@pytest.mark.parametrize("scene", made.SCENES)
def test_a_true_rig_is_left_alone(scene):
    for seed in range(5):
        rig, found, _ = trial(seed, scene=scene)
        cloud = sl.scan(found, BEAM, rig)
        assert cloud.rig is rig and not cloud.warnings and len(cloud) == len(found)


@pytest.mark.parametrize("device", ["camera", "projector"])
@pytest.mark.parametrize(("seed", "turn_deg"), [(0, (0, 0.1, 0)), (1, (0.2, -0.2, 0.1)), (2, (1, 1.5, -1))])
def test_a_turn_is_measured_and_mended(device, seed, turn_deg):
    rig, found, points = trial(seed, lambda rig: made.bumped(rig, device, turn_deg))
    cloud = sl.scan(found, BEAM, rig)
    [moved] = cloud.warnings
    assert moved.code == "rig_moved" and moved.values["device"] in (device, None)
    assert cloud.rig.camera is rig.camera and cloud.rig.projector is rig.projector
    assert moved.values["turn_deg"] == pytest.approx(np.linalg.norm(turn_deg), abs=0.01)
    assert error_mm(cloud, points) < min(0.4, 2 * np.median(cloud.sigma_mm))


def test_sigma_covers_a_baseline_that_changed_unseen_and_grows_with_the_knock():
    sigmas = []
    for size in (0, 0.1, 0.5, 2):
        turn, shift = size * np.array([[0.5, 0.7, 0.3], [1, 1, 1]])
        rig, found, points = trial(
            3, lambda rig, turn=turn, shift=shift: made.bumped(rig, "camera", turn, shift)
        )
        cloud = sl.scan(found, BEAM, rig)
        sigmas.append(np.median(cloud.sigma_mm))
        assert error_mm(cloud, points) < 2 * sigmas[-1]
    assert sigmas == sorted(sigmas) and error_mm(cloud, points) > 3


@pytest.mark.parametrize("device", ["camera", "projector"])
def test_a_change_of_focus_is_told_from_a_move(device):
    rig, found, points = trial(4, lambda rig: made.refocused(rig, device, 0.003))
    cloud = sl.scan(found, BEAM, rig)
    [focus] = cloud.warnings
    assert focus.code == "rig_refocused" and focus.values["device"] == device
    assert (
        focus.values["focal_change_percent"] == pytest.approx(0.3, abs=0.02) and error_mm(cloud, points) < 0.3
    )


@pytest.mark.parametrize("error_px", [0.3, 1])
def test_errors_of_the_lenses_are_not_taken_for_a_move(error_px):
    for seed in range(4):
        rig, found, points = trial(seed)
        rough = made.roughly_calibrated(rig, np.random.default_rng(seed), error_px)
        cloud = sl.scan(found, BEAM, rough)
        assert np.allclose(cloud.rig.rotation, rough.rotation) and set(codes(cloud)) <= {"calibration_rough"}
        assert len(cloud) > 0.99 * len(found) and error_mm(cloud, points) < 3 * np.median(cloud.sigma_mm)


def test_ripples_that_no_lens_model_has_hide_no_move():
    rig, found, _ = trial(1, lambda rig: made.bumped(rig, "camera", (0.3, 0.3, 0.3)))
    rippled = found.image_points + 0.15 * np.sin(found.image_points[:, ::-1] / 35)
    assert codes(sl.scan(replace(found, image_points=rippled), BEAM, rig))[0] == "rig_moved"


@pytest.mark.parametrize(
    ("frame", "code", "values"),
    [
        (np.diag([1.25, 1.25, 1]), "frame_scaled", {"scale": pytest.approx(1.25, abs=0.01), "cell_px": 30}),
        ([[0.9, 0, 64], [0, 0.9, 36], [0, 0, 1]], "frame_scaled", {"cell_px": None}),
        (made.keystone((1280, 720), 0.04), "keystone_changed", {}),
        ([[-1, 0, 1279], [0, -1, 719], [0, 0, 1]], "picture_turned", {"device": "projector"}),
    ],
)
def test_a_frame_that_is_shown_otherwise_gives_its_cause_and_no_points(frame, code, values):
    for seed in range(2):
        rig, found, _ = trial(seed, frame=frame)
        cloud = sl.scan(found, BEAM, rig)
        assert not cloud and cloud.reason.code == code
        assert {name: cloud.reason.values[name] for name in values} == values
    with pytest.raises(sl.InputError, match="cannot be mended"):
        sl.refit_rig(rig, BEAM, found)


def test_a_keystone_on_a_plane_or_a_move_too_far_gives_no_points():
    rig, found, _ = trial(22, scene="plane", frame=made.keystone((1280, 720), 0.03))
    assert sl.scan(found, BEAM, rig).reason.code == "cause_uncertain"
    rig, found, _ = trial(0, lambda rig: made.bumped(rig, "projector", (3, 1, 1), (5, 30, 20)))
    assert sl.scan(found, BEAM, rig).reason.code == "rig_moved_too_far"


def test_an_image_that_is_upside_down_is_named():
    rig, found, _ = trial(0)
    turned = replace(found, image_points=np.subtract(found.image_size, 1) - found.image_points)
    reason = sl.scan(turned, BEAM, rig).reason
    assert (reason.code, reason.values["device"]) == ("picture_turned", "camera")


@pytest.mark.parametrize("inverted", [True, False], ids=["inverted", "T negated"])
def test_a_mistake_in_the_file_is_named_and_refit_puts_it_right(inverted):
    rig, found, _ = trial(5)
    wrong = replace(rig, translation_mm=-rig.translation_mm)
    if inverted:
        wrong = replace(rig, rotation=rig.rotation.T, translation_mm=rig.projector_in_camera)
    assert sl.scan(found, BEAM, wrong).reason.code == "rig_inverted"
    assert np.allclose(sl.refit_rig(wrong, BEAM, found).rig.projector_from_camera, rig.projector_from_camera)


def test_corners_that_nothing_explains_give_no_points():
    rig, found, _ = trial(0)
    scattered = found.image_points + np.random.default_rng(0).normal(0, 3, (len(found), 2))
    assert sl.scan(replace(found, image_points=scattered), BEAM, rig).reason.code == "rig_does_not_fit"
    for count in (1, 2, 5, 20):
        few = sl.Detection(
            BEAM.pattern,
            found.image_size,
            found.pattern_points[:count],
            found.image_points[:count],
            found.sigma[:count],
        )
        assert len(sl.scan(few, BEAM, rig)) == count
        assert not sl.scan(replace(few, image_points=few.image_points + 30), BEAM, rig)


def test_a_region_from_elsewhere_is_dropped_and_moves_no_rig():
    rig, found, _ = trial(0)
    elsewhere = found.pattern_points[:, 0] > 22
    pixels = found.image_points + 12 * elsewhere[:, None]
    cloud = sl.scan(replace(found, image_points=pixels, region_index=elsewhere.astype(int)), BEAM, rig)
    assert elsewhere.mean() > 0.5 and cloud.rig is rig
    assert codes(cloud) == ["corners_dropped"] and cloud.dropped == elsewhere.sum()


def test_a_stated_uncertainty_is_kept_and_not_counted_twice():
    rig, found, _ = trial(0, lambda rig: made.bumped(rig, "camera", (0.3, 0.2, 0)))
    along = np.append(np.zeros(21), rig.projector_in_camera / 200)  # a baseline that is 0.5% uncertain
    cloud = sl.scan(found, BEAM, replace(rig, covariance=np.outer(along, along)))
    shares = cloud.sigma_mm / np.linalg.norm(cloud.points_mm, axis=1)
    assert codes(cloud) == ["rig_moved"] and 0.005 <= np.median(shares) < 0.008


def test_a_placed_rig_that_moved_says_that_its_place_may_be_void():
    rig, found, _ = trial(0, lambda rig: made.bumped(rig, "camera", (0.3, 0.2, 0)))
    assert codes(sl.scan(found, BEAM, rig.placed(np.eye(4)))) == ["rig_moved", "place_void"]
    refit = sl.refit_rig(rig.placed(np.eye(4)), BEAM, found)
    assert refit.rig.room_from_camera is None and "place_void" in codes(refit)


def test_a_refitted_rig_scans_other_scenes_in_silence():
    random = np.random.default_rng(6)
    rig = made.random_rig(random)
    real = made.bumped(rig, "projector", (1, -1, 0.5))
    views = [made.seen(real, BEAM, scene, random)[0] for scene in ("plane", "two depths")]
    refit = sl.refit_rig(rig, BEAM, [*views, np.zeros((960, 1280))])
    assert [each.code for each in refit.changes] == ["rig_moved"] and refit.images == 2
    assert codes(refit) == ["image_left_out", "baseline_unseen"]
    assert refit.miss_after_px < 0.03 and refit.miss_before_px > 5
    found, points = made.seen(real, BEAM, "small", random)
    cloud = sl.scan(found, BEAM, refit.rig)
    assert not cloud.warnings and error_mm(cloud, points) < 0.25
    assert sl.refit_rig(real, BEAM, views).rig is real and "still holds" in str(
        sl.refit_rig(real, BEAM, views)
    )
    with pytest.raises(sl.InputError, match="moved between them"):
        sl.refit_rig(rig, BEAM, [made.seen(rig, BEAM, "hills", random)[0], *views])


def test_a_refit_takes_the_miss_out_of_a_rough_calibration():
    rig, found, _ = trial(2)
    refit = sl.refit_rig(made.roughly_calibrated(rig, np.random.default_rng(2), 1.5), BEAM, found)
    assert [each.code for each in refit.changes] == ["lenses_adjusted"]
    assert (
        refit.miss_after_px < 0.04 < refit.miss_before_px / 5 and not sl.scan(found, BEAM, refit.rig).warnings
    )
