"""`align` against known motions."""

import pickle
from dataclasses import replace

import numpy as np
import pytest
import subjects
from subjects import CENTRE, STILL, error, motion, placed, points_of, quick_scan, random_motion, relief, wall

import slpattern as sl
from slpattern import simulate
from slpattern.geometry.motion import transform
from slpattern.plots import drawing
from slpattern.plots.colours import diverging
from slpattern.registration.surfaces.shapes.points import points_of as as_points
from slpattern.registration.surfaces.shapes.region import within

MOVE = motion((20, 5, -10), (3, 4, 8))


def assert_near(found, move, name, mm=0.08, degrees=0.06):
    assert found and not found.undetermined, found
    off_mm, off_deg = error(found.reference_from_moving, move, points_of(name))
    assert off_mm < mm and off_deg < degrees


@pytest.fixture(scope="module")
def faces():
    return quick_scan(placed("face")), quick_scan(placed("face", MOVE), seed=1)


def test_the_six_axes_follow_the_stated_convention(faces):
    about = np.array([30.0, -20, 1100])
    found = sl.align(*faces, about_mm=about)
    (cx, cy, cz), (sx, sy, sz) = np.cos(np.radians(found.angles_deg)), np.sin(np.radians(found.angles_deg))
    rx, ry = (
        np.array([[1, 0, 0], [0, cx, -sx], [0, sx, cx]]),
        np.array([[cy, 0, sy], [0, 1, 0], [-sy, 0, cy]]),
    )
    turn = np.array([[cz, -sz, 0], [sz, cz, 0], [0, 0, 1]]) @ ry @ rx
    points = points_of("face")
    rebuilt = (points - about) @ turn.T + about + found.shift_mm
    assert rebuilt == pytest.approx(transform(MOVE, points), abs=0.1)
    assert transform(found.reference_from_moving, rebuilt) == pytest.approx(points, abs=1e-6)
    assert "(30.0, -20.0, 1100.0) mm" in str(found) and f"{found.shift_mm[0]:+.3f}" in str(found)
    assert found.overlap > 0.9 and found.warnings == ()
    copy = pickle.loads(pickle.dumps(found.without_distances()))
    for array in (found.shift_mm, found.covariance, found.distances_mm, copy.reference_from_moving):
        assert len(array) and not array.flags.writeable


@pytest.mark.parametrize(("seed", "name"), list(enumerate(["torso", "face", "part", "pebble"])))
def test_the_largest_motion_needs_no_guess_with_half_shared(seed, name):
    random = np.random.default_rng(seed)
    move = motion((-60, 50, 62), (17, -28, 27))
    pair = subjects.half_shared(
        quick_scan(placed(name)), quick_scan(placed(name, move), seed=1), move, random
    )
    found = sl.align(*pair)
    assert_near(found, move, name, 0.2, 0.1)
    assert 0.35 < found.overlap < 0.75


def test_blocks_that_fit_each_other_by_chance_yield_to_the_fit_of_the_whole_part():
    random = np.random.default_rng([14, 11])
    move = random_motion(random)
    scans = quick_scan(placed("part"), seed=28), quick_scan(placed("part", move), seed=29)
    assert_near(sl.align(*subjects.half_shared(*scans, move, random)), move, "part", 0.2, 0.1)


def with_a_third_lifted(name, lift_mm, move):
    reference, later = (quick_scan(placed(name), seed=seed).points_mm for seed in (0, 1))
    lifted = later[:, 0] > np.percentile(later[:, 0], 68)
    return reference, transform(move, later - np.outer(lifted, (0, 0, lift_mm)))


@pytest.mark.parametrize(("name", "lift_mm"), [("torso", 2), ("face", 5), ("part", 15), ("pebble", 1)])
def test_a_large_part_that_moved_by_a_little_does_not_tilt_the_whole(name, lift_mm):
    found = sl.align(*with_a_third_lifted(name, lift_mm, MOVE))
    assert_near(found, MOVE, name, 0.1, 0.05)
    assert "moved otherwise or changed its shape" in found.warnings[0]


def test_a_far_place_that_fits_in_part_needs_a_guess():
    move = motion((30, 0, 0), (0, 0, 90))
    reference, moving = with_a_third_lifted("face", 5, move)
    assert "may be chance; give a guess" in sl.align(reference, moving).reason
    assert_near(sl.align(reference, moving, guess=np.linalg.inv(move)), move, "face", 0.1, 0.05)


def test_sigma_and_covariance_are_the_scatter_of_repeated_scans():
    rig = simulate.example_rig(camera_size=(240, 180))
    scores = []
    whitened = []
    for seed in range(10):
        move = random_motion(np.random.default_rng(seed), 10, 20)
        pair = (
            quick_scan(placed("pebble", each), seed=2 * seed + k, rig=rig)
            for k, each in enumerate((STILL, move))
        )
        found = sl.align(*pair, about_mm=(300, -200, 600))  # so far off, shifts and angles err together
        scores.append(subjects.scores(found, move))
        errors = scores[-1] * np.append(found.shift_sigma_mm, found.angle_sigma_deg)
        whitened.append(np.linalg.solve(np.linalg.cholesky(found.covariance), errors))
    assert 0.65 < np.sqrt(np.mean(np.square(scores))) < 1.45
    assert 0.65 < np.sqrt(np.mean(np.square(whitened))) < 1.45


def test_photographs_as_surfaces_clouds_meshes_and_arrays():
    rig = simulate.example_rig(camera_size=(800, 600))
    beam = sl.Spec.for_projector(rig.projector.size, cell_px=16)
    images = [
        simulate.photograph(rig, placed("torso", move), wall(), projected=beam, seed=seed).image
        for seed, move in enumerate((STILL, MOVE))
    ]
    before, after = map(sl.Scanner(rig, beam).scan, images)
    cloud = sl.scan(sl.Decoder(beam.pattern).decode(images[1]), beam, rig)
    for reference, moving in ((before, after), (before.mesh(2), cloud), (before.points_mm, after.mesh(2))):
        found = sl.align(reference, moving)
        assert_near(found, MOVE, "torso", 0.15, 0.04)
        assert "a wall or table" in found.subject
        assert found.distances_mm.shape == (len(moving),)


def test_the_errors_of_a_scan_that_repeat_with_the_pattern_do_not_hold_a_sphere():
    rig = simulate.example_rig(camera_size=(800, 600))
    beam = sl.Spec.for_projector(rig.projector.size, cell_px=16)
    images = (
        simulate.photograph(rig, placed("sphere"), wall(), projected=beam, seed=seed).image for seed in (0, 1)
    )
    assert sl.align(*map(sl.Scanner(rig, beam).scan, images)).undetermined == ("rx", "ry", "rz")


SURROUNDINGS = {
    "wall": lambda: [wall()],
    "table that it touches": lambda: [wall(1062)],
    "corner of a room": lambda: [wall(1400, 35), wall(1400, -35)],
    "curtain": lambda: [placed("curtain", motion((0, 0, 200)))],
    "larger neighbour": lambda: [placed("pebble", motion((-250, 0, 100))), wall()],
}


@pytest.mark.parametrize(
    ("around", "move"),
    [(name, MOVE) for name in SURROUNDINGS]
    + [(name, motion((0.3, 0, -0.3))) for name in ("wall", "curtain")],
)
def test_what_stays_does_not_pull_though_it_fills_the_picture(around, move):
    things = SURROUNDINGS[around]()
    found = sl.align(quick_scan(placed("face"), *things), quick_scan(placed("face", move), *things, seed=1))
    assert_near(found, move, "face")
    assert "stayed in place" in found.subject


def test_a_base_that_moves_with_its_bosses_is_part_of_the_subject():
    reference = quick_scan(placed("plate"), wall())
    found = sl.align(reference, quick_scan(placed("plate", MOVE), wall(), seed=1))
    assert_near(found, MOVE, "plate", 0.15)
    assert f"is {len(quick_scan(placed('plate'))) / len(reference):.0%} of the reference" in found.subject


def test_an_arm_that_moves_alone_is_named_and_can_be_chosen():
    arm = relief(subjects.dome(40, 140, 50, x=250) * (1 + subjects.bump(260, 40, 20, 40, 0.4)))
    pair = quick_scan(placed("torso"), placed(arm)), quick_scan(placed("torso"), placed(arm, MOVE), seed=1)
    found = sl.align(*pair)
    assert_near(found, STILL, "torso")
    assert "moved while the rest stayed" in found.warnings[0]
    chosen = sl.align(*pair, region=[(208, -200, 0), (400, 200, 2000)], about_mm=(250, 0, 1020))
    assert chosen.shift_mm == pytest.approx(subjects.true_axes(MOVE, chosen.about_mm)[:3], abs=0.1)


def test_a_swelling_is_left_out_and_shows_in_the_distances_and_their_map():
    swollen = placed(simulate.torso(breath_mm=4), MOVE)
    moving = quick_scan(swollen, wall(), seed=1)
    found = sl.align(quick_scan(placed(simulate.torso()), wall()), moving)
    assert_near(found, MOVE, "torso")
    x, y, z = transform(np.linalg.inv(MOVE), moving.points_mm).T
    assert np.median(found.distances_mm[np.hypot(x, y - 100) < 12]) == pytest.approx(4, abs=0.2)
    assert abs(np.nanmedian(found.distances_mm[(y < -50) & (z < 1100)])) < 0.03
    assert np.isnan(found.distances_mm[moving.points_mm[:, 2] > 1299]).all()
    picture = found.draw_distances(limit_mm=3)
    belly = subjects.RIG.camera.project(transform(MOVE, np.array([0, 100, 985]))) * drawing.SIDE / 400
    assert picture[round(belly[1]), round(belly[0])].tolist() == diverging(1.0).tolist()


def test_each_form_of_region_chooses_the_same_part():
    left, right = motion((-150, 0, 0)), motion((150, 0, 0))
    reference = quick_scan(placed("face", left), placed("face", right))
    moving = quick_scan(
        placed("face", motion((0, 7, 0)) @ left), placed("pebble", motion((200, 0, 0))), seed=1
    )
    mask = np.zeros((300, 400), bool)
    mask[:, :200] = True
    forms = (
        mask,
        mask[reference.valid],
        [(0, 0), (199, 299)],
        [(0, 0), (199, 0), (199, 299), (0, 299)],
        [(0, 500, 0), (-500, -500, 2000)],
    )
    assert sl.align(reference, moving, region=mask).shift_mm == pytest.approx((0, 7, 0), abs=0.06)
    for surface in (reference, reference.mesh()):
        points = as_points(surface, "it")
        for form in forms:
            assert np.array_equal(within(form, surface, points).xyz, points.xyz[points.xyz[:, 0] < 0])


@pytest.mark.parametrize(
    ("name", "move", "free", "word"),
    [
        ("plane", motion((9, 5, 3), (0, 0, 4)), ("x", "y", "rz"), "a plane"),
        ("cylinder", motion((9, 5, 3)), ("y", "ry"), "a cylinder"),
        ("sphere", motion((9, 5, 3), (10, 5, 4)), ("rx", "ry", "rz"), "a sphere"),
    ],
)
def test_what_slides_is_undetermined_and_the_rest_is_right(name, move, free, word):
    found = sl.align(quick_scan(placed(name), wall()), quick_scan(placed(name, move), wall(), seed=1))
    assert found and found.undetermined == free and word in found.warnings[0]
    for (axis, value, sigma, _), truth in zip(
        found.axes(), subjects.true_axes(move, found.about_mm), strict=True
    ):
        assert (
            (np.isnan(value) and sigma == np.inf) if axis in free else value == pytest.approx(truth, abs=0.06)
        )
    assert str(found).count("undetermined") == len(free)
    assert np.isinf(found.covariance).sum() == len(free)
    assert np.isfinite(found.covariance).sum() == (6 - len(free)) ** 2
    assert found.within(tolerance_mm=50, tolerance_deg=50) is None
    assert found.within(tolerance_mm=1) is False


@pytest.mark.parametrize("other", ["pebble", "sphere", "plane"])
def test_another_thing_before_the_same_wall_is_a_failure(other):
    found = sl.align(quick_scan(placed("face"), wall()), quick_scan(placed(other), wall(), seed=1))
    assert not found and "do not match" in found.reason and str(found).startswith("No alignment")
    assert np.isnan([*found.shift_mm, *found.reference_from_moving.ravel()]).all()
    assert found.within(tolerance_mm=1) is None and found.draw_distances().ndim == 3


def test_similar_lumps_are_not_taken_for_each_other():
    assert not any(
        sl.align(*(quick_scan(placed(subjects.pebble(each)), seed=each) for each in (k, k + 50)))
        for k in (5, 12, 14)
    )


def test_a_subject_that_has_gone_is_not_replaced_by_its_wall():
    assert "not there" in sl.align(quick_scan(placed("face"), wall()), quick_scan(wall(), seed=1)).reason


def test_a_shape_that_repeats_needs_a_guess():
    move = motion((25, 10, 0), (0, 0, 3))
    pair = quick_scan(placed("ripples")), quick_scan(placed("ripples", move), seed=1)
    assert "give a guess" in sl.align(*pair).reason
    assert_near(sl.align(*pair, guess=np.linalg.inv(motion((21, 13, 2)))), move, "ripples")


def test_a_cad_part_of_few_triangles_in_a_frame_of_its_own():
    design, far = subjects.part_as_designed(), motion((500, -300, -1000), (100, 40, 170))
    scan = quick_scan(placed("part"), wall())
    found = sl.align(replace(design, points_mm=transform(far, design.points_mm)), scan)
    assert_near(found, np.linalg.inv(far), "part", np.inf)
    assert transform(found.reference_from_moving, points_of("part")) == pytest.approx(
        transform(far, points_of("part")), abs=0.06
    )
    on_part = found.distances_mm[scan.points_mm[:, 2] < 1100]
    assert np.isfinite(on_part).mean() > 0.99 and np.nanstd(on_part) < 1.2 * subjects.NOISE_MM


def test_points_in_any_order_with_strays_and_holes(faces):
    random = np.random.default_rng(0)
    strays = np.vstack(
        [CENTRE + random.uniform(-200, 200, (800, 3)), [(np.nan, 0, 0), (np.inf, 1, 1), (1e9, 0, 0)]]
    )
    reference, moving = (
        random.permutation(np.vstack([each.points_mm, strays + seed])) for seed, each in enumerate(faces)
    )
    found = sl.align(reference, moving)
    assert_near(found, MOVE, "face")
    assert len(found.distances_mm) == len(moving) and found.draw_distances().shape[1] == drawing.SIDE


def test_metres_are_a_mistake_and_inches_get_a_hint(faces):
    reference, moving = (each.points_mm for each in faces)
    with pytest.raises(sl.InputError, match=r"reference is (9\d\d|1,0\d\d) times as large.*mistake of units"):
        sl.align(reference, moving / 1000)
    assert "inches" in sl.align(reference / 25.4, moving).reason


@pytest.mark.parametrize(
    ("points", "reason"),
    [
        (np.zeros((0, 3)), "has 0 points"),
        (np.eye(3), "has 3 points, and needs"),
        (np.ones((500, 3)), "span no surface"),
        (np.linspace((0, 0, 0), (99, 99, 99), 500), "span no surface"),
        (np.random.default_rng(0).uniform(0, 99, (5000, 3)), "span no surface"),
    ],
)
def test_what_is_no_surface_fails_with_a_reason(faces, points, reason):
    assert reason in sl.align(points, faces[1]).reason and reason in sl.align(faces[0], points).reason


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"moving": "scan.ply"}, "load_mesh"),
        ({"moving": np.zeros((9, 2))}, r"shape \(N, 3\)"),
        ({"moving": {"x": 1}}, "not dict"),
        ({"guess": np.eye(3)}, "4×4"),
        ({"guess": np.diag([2, 2, 2, 1])}, "rigid"),
        ({"guess": np.diag([-1, 1, 1, 1])}, "rigid"),
        ({"about_mm": (1, 2)}, "three numbers"),
        ({"region": "chest"}, "a box of two corners"),
        ({"region": np.ones((7, 9), bool)}, r"shape \(7, 9\)"),
        ({"region": np.ones(7, bool)}, "7 entries"),
        ({"region": [(0, 0, 0), (1, 1, 1)]}, "holds no point"),
        ({"region": [(0, 0), (9, 9)], "reference": np.eye(3)}, "no camera"),
    ],
)
def test_bad_input_is_named(faces, options, words):
    with pytest.raises(sl.InputError, match=words):
        sl.align(**{"reference": faces[0], "moving": faces[1]} | options)
