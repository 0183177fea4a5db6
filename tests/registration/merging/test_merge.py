"""Whole models from range scans whose poses are known."""

import json
import pickle
from functools import cache

import numpy as np
import pytest
import trimesh
from pytest import approx
from ranging import DISTANCE_MM, RIG, figure, pose_error_mm, ranged, turned
from scipy.spatial import KDTree

import slpattern as sl
from slpattern import simulate
from slpattern.geometry.motion import motion_about, transform
from slpattern.registration.merging import pipeline
from slpattern.registration.merging.adjustment import adjust
from slpattern.registration.merging.pipeline import merge
from slpattern.registration.merging.placing import place
from slpattern.registration.merging.union import Union
from slpattern.registration.merging.videos import MOST_FRAMES, useful_frames
from slpattern.registration.merging.views import scene_of


def quietly(done, total):
    pass


def mesh_of(*parts):
    joined = trimesh.util.concatenate(parts)
    return sl.Mesh(np.array(joined.vertices), np.array(joined.faces))


@cache
def turn():
    """The things at each step, and their scans."""
    steps = turned(figure(), 7)
    return steps, [ranged(*things, seed=seed) for seed, things in enumerate(steps)]


def from_placed_rigs(count, error_mm=0):
    solids = [things[0] for things in turned(figure(), count)]
    errors = [motion_about((0, 0, 0), (error_mm * n, 0, error_mm * n), (0, 0, 0)) for n in range(count)]
    places = [
        error @ np.linalg.inv(each.camera_from_surface) for error, each in zip(errors, solids, strict=True)
    ]
    return [ranged(solid, rig=RIG.placed(place)) for solid, place in zip(solids, places, strict=True)]


def codes(findings):
    return [each.code for each in findings]


def test_scans_of_any_kind_in_any_order_and_those_that_do_not_belong():
    steps, scans = turn()
    solid, *backdrop = steps[1]
    points = solid.mesh.points_mm
    swelling = np.exp(-np.square(points - (30, 50, -50)).sum(axis=1) / 30**2)[:, None] * (2, 0, -3)
    swollen = simulate.Solid(sl.Mesh(points + swelling, solid.mesh.triangles), solid.camera_from_surface)
    order = [4, 0, 6, 2, 5, 1, 3]
    given = [scans[4], scans[0].mesh(), scans[6].points_mm, *(scans[n] for n in order[3:])]
    strangers = [ranged(swollen, *backdrop), ranged(*turned(figure(1), 3)[1]), np.zeros((5, 3))]
    reported = []
    model = merge([*given, *strangers], progress=lambda done, total: reported.append(done / total))

    assert {index: why.code for index, why in model.left_out.items()} == {
        7: "changed",
        8: "fits_nowhere",
        9: "empty_scan",
    }
    assert codes(model.warnings) == ["left_out"] * 3 and model.first_from_scan[7:] == (None,) * 3
    for pose, step in zip(model.first_from_scan, order, strict=False):
        assert pose_error_mm(pose, steps[4][0], steps[step][0]) < 0.15
    own = transform(np.linalg.inv(steps[4][0].camera_from_surface), model.mesh.points_mm[model.measured])
    assert KDTree(points).query(own)[0].max() < 2 * model.voxel_mm  # no wall, no table
    assert trimesh.Trimesh(model.mesh.points_mm, model.mesh.triangles).is_volume
    assert 0.1 < model.filled_share < 0.25 and "from below" in model.advice[0]
    assert reported == sorted(reported) and reported[-1] == 1


def test_one_fit_closes_a_loop_that_has_drifted():
    steps, scans = turn()
    views, _ = pipeline._views(scans, False, quietly)
    first = steps[0][0].camera_from_surface
    drift = motion_about((0, 0, DISTANCE_MM), (0.2, 0, 0.1), (0, 0.2, 0))
    poses = {
        n: np.linalg.matrix_power(drift, n) @ first @ np.linalg.inv(steps[n][0].camera_from_surface)
        for n in views
    }
    fitted = adjust(views, poses, [], quietly).poses
    assert pose_error_mm(poses[6], steps[0][0], steps[6][0]) > 1.5
    assert max(pose_error_mm(fitted[n], steps[0][0], steps[n][0]) for n in views) < 0.15


def by_hand(step, solid, table, wall):
    shake = motion_about((0, 0, DISTANCE_MM), (5 * step, 0, 7 * step), (4 * step, 0, 3 * step))
    wide = sl.Mesh(table.mesh.points_mm * (1.3, 1, 1.3), table.mesh.triangles)
    return [simulate.Solid(mesh, shake @ solid.camera_from_surface) for mesh in (solid.mesh, wide)]


def before_a_curtain(step, solid, table, wall):
    folds = sl.Mesh(figure().points_mm * (9, 7, 3), figure().triangles)
    return solid, table, simulate.Solid(folds, motion_about((0, 0, 0), (0, 0, 1500), (0, 0, 0)))


def with_flat_faces(step, solid, table, wall):
    upright = trimesh.creation.box((40, 100, 90)).apply_translation((-40, 40, 15))
    part = mesh_of(trimesh.creation.box((200, 30, 140)).apply_translation((0, 100, 0)), upright)
    return simulate.Solid(part, solid.camera_from_surface), table, wall


@pytest.mark.parametrize("staged", [by_hand, before_a_curtain, with_flat_faces])
def test_the_backdrop_goes_and_the_subject_stays(staged):
    steps = [staged(step, *things) for step, things in enumerate(turned(figure(), 4))]
    scans = [ranged(*things, seed=seed) for seed, things in enumerate(steps)]
    views, _ = pipeline._views(scans, False, quietly)
    poses = {step: np.linalg.inv(things[0].camera_from_surface) for step, things in enumerate(steps)}
    kept = Union(views, poses).surfels(3.5).xyz
    shown = np.vstack([transform(poses[step], ranged(steps[step][0]).points_mm) for step in poses])
    assert np.mean(KDTree(shown).query(kept)[0] < 4) > 0.995
    assert np.mean(KDTree(kept).query(shown)[0] < 6) > 0.97


def test_a_bare_cloud_gets_its_outer_side_wherever_it_lies():
    scan = ranged(turn()[0][2][0]).mesh().moved(motion_about((0, 0, 0), (0, 0, 300), (170, 40, 0)))
    patches = scene_of(scan.points_mm, "").patches
    assert np.mean(np.sum(patches.normals * (scan.viewpoint.position_mm - patches.xyz), axis=1) > 0) > 0.98


@pytest.mark.parametrize(("stretch", "fits"), [(0.025, True), (0.07, False)])
def test_a_loose_fit_counts_only_as_far_as_a_rough_calibration_explains_it(stretch, fits):
    fine = simulate.example_rig(camera_size=(320, 256))
    first, second = (ranged(things[0], rig=fine, noise_mm=0.01) for things in turned(figure(), 12)[:2])
    stretched = sl.Mesh(second.points_mm * (1 + stretch, 1, 1), viewpoint=second.viewpoint)
    placement = place(pipeline._views([first, stretched], True, quietly)[0], [], quietly)
    assert codes(placement.left_out.values()) == ([] if fits else ["fits_loosely"])


def test_a_vase_is_refused():
    heights = np.linspace(-100, 100, 60)
    profile = np.vstack([(0, -100), np.column_stack([55 + 18 * np.sin(heights / 35), heights]), (0, 100)])
    vase = mesh_of(trimesh.creation.revolve(profile, sections=200))
    vase = vase.moved(motion_about((0, 0, 0), (0, 0, 0), (90, 0, 0)))
    model = merge([ranged(*things, seed=seed) for seed, things in enumerate(turned(vase, 2))])
    assert not model and model.reason.code == "slides" and "placed rigs" in model.reason
    assert model.first_from_scan == (None, None) and model.draw().any()


def test_placed_rigs_keep_their_places_unless_those_are_wrong(tmp_path):
    model = merge(from_placed_rigs(5))
    assert all((pose == np.eye(4)).all() for pose in model.first_from_scan)
    assert sl.measure(model).centre_mm == approx(sl.measure(figure()).centre_mm, abs=10)
    sl.save_mesh(tmp_path / "model.ply", pickle.loads(pickle.dumps(model)))
    assert (sl.load_mesh(tmp_path / "model.ply").measured == model.measured).all()
    assert merge(from_placed_rigs(5, error_mm=4)).reason.code == "scans_contradict"


def test_progress_can_cancel():
    def cancel(done, total):
        if done:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        merge(turn()[1], progress=cancel)


@pytest.mark.parametrize(
    ("scans", "options", "words"),
    [
        ([], {}, "no scans"),
        (np.zeros((9, 3)), {}, "a list of scans"),
        (["a.ply"], {}, "scan 0 .* load_mesh"),
        ([np.zeros((9, 2))], {}, "scan 0"),
        ([np.zeros((9, 3))], {"voxel_mm": -1}, "above 0"),
    ],
)
def test_bad_input(scans, options, words):
    with pytest.raises(sl.InputError, match=words):
        merge(scans, **options)


def test_points_that_span_no_surface():
    model = merge([np.random.default_rng(0).random((3000, 3)), np.full((99, 3), np.nan), np.zeros((0, 3))])
    assert not model and model.reason.code == "no_surface"


def test_a_pause_gives_one_frame_and_blur_none():
    pattern = sl.design(cols=12, rows=12)
    corners = np.argwhere(np.ones((11, 11))) + 1.0
    shifts = np.r_[np.zeros(50), np.arange(300.0), np.full(50, 300.0)]
    frames = [
        sl.Detection.from_points(
            pattern, corners, 9 * corners + (shift, 0), image_size=(640, 480), sigma=0.5 if n % 2 else 0.1
        )
        for n, shift in enumerate(shifts)
    ]
    chosen = useful_frames(frames)
    assert len(chosen) == MOST_FRAMES and not any(n % 2 for n in chosen)
    assert 4 <= np.diff(shifts[chosen]).min() <= np.diff(shifts[chosen]).max() <= 12


def test_the_command_goes_on_after_a_bad_file(cli, tmp_path):
    folder = tmp_path / "scans"
    folder.mkdir()
    for number, scan in enumerate(from_placed_rigs(4)):
        sl.save_mesh(folder / f"{number}.ply", scan)
    (folder / "notes.txt").write_text("four rigs", encoding="utf-8")
    (folder / "4.ply").write_bytes(b"ply\n")
    model, report, picture = (tmp_path / name for name in ("model.stl", "model.json", "model.png"))
    done = cli("merge", folder, "--placed", "-o", model, "--json", report, "--picture", picture)
    assert done.status == 2 and "4.ply" in done.err and "4 of 5 scans" in done.out
    assert trimesh.load(model).is_volume and picture.exists()
    saved = json.loads(report.read_bytes())
    assert [each["first_from_scan"] is None for each in saved["scans"]] == [False] * 4 + [True]
    assert sl.measure(sl.load_mesh(model)).filled_share == approx(saved["filled_share"], abs=0.005)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        (["-o", "a.ply"], "one of the inputs"),
        (["-o", "model.step"], ".stl"),
        (["--rig", "rig.yaml"], "--spec"),
        (["--unit", "ft"], "--unit"),
        (["missing.ply"], "missing.ply"),
    ],
)
def test_the_command_refuses_at_once(cli, tmp_path, monkeypatch, options, words):
    monkeypatch.chdir(tmp_path)
    sl.save_mesh("a.ply", sl.Mesh(np.eye(3)))
    done = cli("merge", "a.ply", *options)
    assert done.status == 2 and words in done.err
