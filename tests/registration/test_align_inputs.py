"""`align` on surfaces as depth cameras and other programs give them."""

from dataclasses import replace

import numpy as np
import pytest
import subjects
from subjects import CENTRE, depth_camera_points, error, motion, placed, points_of, quick_scan, wall

import slpattern as sl
from slpattern import simulate
from slpattern.geometry.motion import transform

COARSE = simulate.example_rig(camera_size=(240, 180))
MOVE = motion((20, 5, -10), (3, 4, 8))


@pytest.fixture(scope="module")
def lumps():
    return quick_scan(placed("pebble"), rig=COARSE), quick_scan(placed("pebble", MOVE), seed=1, rig=COARSE)


def off_mm(found, name="pebble"):
    assert found and not found.undetermined, found
    return error(found.reference_from_moving, MOVE, points_of(name))[0]


def codes(found):
    return [each.code for each in found.warnings]


def test_a_room_whose_noise_grows_with_distance_is_rigid():
    def room(move, seed):
        places = {"face": (-200, 0, 0), "part": (250, 100, 900), "torso": (0, -100, 2000)}
        things = [placed(name, move @ motion(shift)) for name, shift in places.items()]
        return depth_camera_points(*things, wall(3600, 25, move), seed=seed)

    move = motion((40, -10, 30), (1, 3, -2))
    reference = room(np.eye(4), 0)
    found = sl.align(reference, room(move, 1))
    assert not found.undetermined and found.warnings == ()
    assert error(found.reference_from_moving, move, points_of("face"))[0] < 2


def test_a_coarse_and_noisy_face_does_not_slide_and_a_noisy_ball_does():
    def coarse(name, move, seed):
        points = quick_scan(placed(name, move), seed=seed, noise_mm=1.5).points_mm
        return np.random.default_rng(seed).permutation(points)[:700]

    assert off_mm(sl.align(coarse("face", np.eye(4), 0), coarse("face", MOVE, 1)), "face") < 1.5
    assert sl.align(coarse("sphere", np.eye(4), 0), coarse("sphere", MOVE, 1)).undetermined == (
        "rx",
        "ry",
        "rz",
    )


def test_a_noisy_relief_is_not_taken_for_the_plane_that_it_is_near():
    rough = subjects.relief(
        (abs(subjects.X_MM) < 120) * (abs(subjects.Y_MM) < 120) * subjects.shape("ripples").heights_mm / 3
    )
    pair = (quick_scan(placed(each), noise_mm=1.2, rig=COARSE).points_mm for each in ("plane", rough))
    assert not sl.align(*pair)


def test_a_far_fit_that_is_both_partial_and_loose_needs_a_guess():
    turn = motion(angles_deg=(0, 0, 100))
    points = quick_scan(placed("part"), noise_mm=0.01).points_mm
    x, y, _ = points.T
    warped = points + np.outer(np.sin(x / 15) * np.sin(y / 15), (0, 0, 0.6))
    pair = points[y < 45], transform(turn, warped[y > -45])
    assert sl.align(*pair).reason.code == "far_and_partial"
    assert sl.align(*pair, guess=np.linalg.inv(turn))


def test_gaps_may_be_stored_as_zeros(lumps):
    reference, moving = (np.nan_to_num(each.point_grid()).reshape(-1, 3) for each in lumps)
    found = sl.align(reference, moving)
    assert off_mm(found) < 0.08
    assert np.isnan(found.distances_mm[~moving.any(axis=1)]).all()


def test_normals_that_point_inwards_are_named_and_a_scan_still_knows_its_outside(lumps):
    depth = lumps[1].depth_mm.copy()
    depth[85:95, 120:130] -= 1
    found = sl.align(
        sl.Mesh(lumps[0].points_mm, normals=-lumps[0].normals), replace(lumps[1], depth_mm=depth)
    )
    assert off_mm(found) < 0.08 and codes(found) == ["normals_opposed"]
    assert np.nanpercentile(found.distances_mm, 99.5) == pytest.approx(1, abs=0.25)


def test_a_model_that_is_inside_out_is_turned():
    design = subjects.part_as_designed()
    scan = quick_scan(placed("part"), rig=COARSE).points_mm
    is_raised = np.hypot(scan[:, 0] + 70, scan[:, 1]) < 15
    moving = transform(MOVE, scan - np.outer(is_raised, (0, 0, 1)))
    found = sl.align(replace(design, triangles=design.triangles[:, ::-1]), moving)
    assert off_mm(found, "part") < 0.08 and codes(found) == ["inside_out"]
    assert np.median(found.distances_mm[is_raised]) == pytest.approx(1, abs=0.1)


@pytest.mark.parametrize("seen_side", ["front", "back"])
def test_a_bare_cloud_finds_its_side_of_a_thin_sheet(seen_side):
    exact = quick_scan(placed("face"), noise_mm=0).mesh()
    back = exact.points_mm - 2 * exact.normals
    both = np.vstack([exact.triangles, exact.triangles[:, ::-1] + len(back)])
    sheet = sl.Mesh(np.vstack([exact.points_mm, back]), both)
    cloud = exact.points_mm if seen_side == "front" else back
    cloud = cloud + np.random.default_rng(0).normal(0, 0.03, cloud.shape)
    assert off_mm(sl.align(sheet, transform(MOVE, cloud)), "face") < 0.15


@pytest.mark.parametrize("name", ["pebble", "face"])
def test_mirrored_axes_are_named_even_on_a_nearly_symmetric_thing(name):
    reference, moving = (quick_scan(placed(name), seed=seed, rig=COARSE).points_mm for seed in (0, 1))
    assert sl.align(reference, moving * (-1, 1, 1)).reason.code == "mirrored"


@pytest.mark.parametrize("scale", [1.004, 1.25])
def test_a_difference_of_scale_is_named(lumps, scale):
    found = sl.align(lumps[0], CENTRE + scale * (lumps[1].points_mm - CENTRE))
    (finding,) = (each for each in (found.reason, *found.warnings) if each and each.code == "scale_differs")
    assert finding.values["reference_over_moving"] == pytest.approx(1 / scale, abs=0.001)


def test_two_surfaces_in_metres_are_questioned_and_pass_no_tolerance(lumps):
    found = sl.align(*(each.points_mm / 1000 for each in lumps))
    assert codes(found) == ["units_in_doubt"] and found.within(tolerance_mm=1) is None
    assert found.within(tolerance_mm=0.05)
