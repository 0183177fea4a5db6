from dataclasses import replace

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

import slpattern as sl
from slpattern import simulate


def scanned(stage, depths_mm, sigma=0.03, rig=None):
    points = stage.on_depths(depths_mm)
    found = stage.seen(stage.beam, stage.rig.camera, points, sigma)
    return sl.scan(found, stage.beam, rig or stage.rig), points, found


def hills(stage):
    u, v = stage.lattice(stage.beam).T
    return 1050 + 60 * np.sin(u / 4) * np.cos(v / 5)


def test_exact_corners_give_exact_points_through_both_lenses(stage):
    cloud, points, found = scanned(stage, hills(stage), sigma=0)
    assert len(cloud) == len(found) > 700
    assert abs(cloud.points_mm - points[cloud.ids]).max() < 1e-3


@pytest.mark.parametrize("claimed", [1, 0.3])
def test_the_expected_error_is_the_real_one(stage, claimed):
    _, points, found = scanned(stage, hills(stage), sigma=0.1)
    cloud = sl.scan(replace(found, sigma=claimed * found.sigma), stage.beam, stage.rig)
    errors = np.linalg.norm(cloud.points_mm - points[cloud.ids], axis=1)
    assert np.sqrt(np.mean((errors / cloud.sigma_mm) ** 2)) == pytest.approx(1, abs=0.15)
    assert not cloud.warnings and not cloud.dropped


def test_corners_off_their_line_and_uncertain_ones_are_dropped_and_counted(stage):
    found = stage.shifted(scanned(stage, hills(stage))[2], [10, 200, 400], (0, 0.6))
    found.sigma[300] = 0.6
    cloud = sl.scan(found, stage.beam, stage.rig)
    assert (cloud.dropped, cloud.uncertain) == (3, 1) and not cloud.warnings
    assert set(found.ids) - set(cloud.ids) == set(found.ids[[10, 200, 300, 400]])


@pytest.mark.parametrize(("axis", "degrees"), [("x", 0.03), ("z", 0.3), ("x", 2)])
def test_a_rig_that_moved_is_named_and_mended(stage, axis, degrees):
    turn = Rotation.from_euler(axis, degrees, degrees=True).as_matrix()
    stale = replace(
        stage.rig, rotation=turn @ stage.rig.rotation, translation_mm=turn @ stage.rig.translation_mm
    )
    cloud, points, found = scanned(stage, hills(stage), rig=stale)
    [moved] = cloud.warnings
    assert moved.code == "rig_moved" and moved.values["turn_deg"] == pytest.approx(degrees, abs=0.01)
    assert len(cloud) == len(found) and np.median(abs(cloud.points_mm - points[cloud.ids])[:, 2]) < 0.3


def test_nothing_is_placed_behind_the_rig_or_from_a_mirror(stage):
    found = scanned(stage, hills(stage))[2]
    assert not sl.scan(found, stage.beam, replace(stage.rig, translation_mm=-stage.rig.translation_mm))
    assert "mirrored" in sl.scan(replace(found, mirrored=True), stage.beam, stage.rig).reason


def test_an_empty_detection_gives_an_empty_cloud_with_its_reason(stage):
    cloud = sl.scan(sl.Detection(stage.beam.pattern, (1280, 960), reason="too dark"), stage.beam, stage.rig)
    assert not cloud and str(cloud) == "No points: too dark"
    assert cloud.triangles().shape == (0, 3) and cloud.draw_depth().shape[2] == 3


def test_a_rig_that_does_not_fit_is_refused(stage):
    found = scanned(stage, hills(stage))[2]
    for arguments, cause in [
        (
            (replace(found, image_size=(640, 480)), stage.beam, stage.rig),
            "1280×960 pixels, but the image has 640",
        ),
        (
            (found, sl.Spec.for_projector((1920, 1080)), stage.rig),
            "1280×720 pixels, but the pattern has 1920",
        ),
        ((found, stage.board, stage.rig), "projected pattern"),
        ((found, stage.beam, replace(stage.rig, translation_mm=np.zeros(3))), "no depth"),
    ]:
        with pytest.raises(sl.InputError, match=cause):
            sl.scan(*arguments)


def test_the_mesh_covers_a_smooth_surface_and_faces_the_camera(stage):
    cloud = scanned(stage, hills(stage))[0]
    a, b, c = cloud.points_mm[cloud.triangles()].transpose(1, 0, 2)
    cols, rows = stage.beam.cells
    assert len(cloud) == (cols - 1) * (rows - 1) and len(a) == 2 * (cols - 2) * (rows - 2)
    assert ((np.cross(b - a, c - a) * a).sum(axis=1) < 0).all()


@pytest.mark.parametrize("jump_mm", [20, 300])
def test_the_mesh_does_not_bridge_a_jump_but_follows_a_steep_slope(stage, jump_mm):
    u, v = stage.lattice(stage.beam).T
    near = np.hypot(u - 20, v - 11) < 6
    cloud = scanned(stage, 1100 + 25 * (v - 11) - jump_mm * near)[0]
    sides = near[cloud.ids][cloud.triangles()]
    assert (sides.all(axis=1) | ~sides.any(axis=1)).all()
    assert len(sides) > 1.6 * len(cloud) and sides.all(axis=1).sum() > 1.5 * near.sum()


def test_the_depth_picture_is_red_where_it_is_near(stage):
    cloud = scanned(stage, 900 + 8 * stage.lattice(stage.beam)[:, 0])[0]
    picture = cloud.draw_depth()
    assert picture[360, 120].argmax() == 0 and picture[360, 800].argmax() == 2


def test_a_photographed_torso_has_its_shape_and_the_colour_of_its_lit_cells():
    rig, beam = simulate.example_rig(), sl.Spec.for_projector((1280, 720), cell_px=16)
    photo = simulate.photograph(rig, simulate.torso(), projected=beam)
    tinted = (photo.image[..., None] * (1, 0.8, 0.5)).astype(np.uint8)
    cloud = sl.scan(sl.Decoder(beam.pattern).decode(photo.image), beam, rig, image=tinted)
    errors = np.linalg.norm(cloud.points_mm - photo.truth.points_mm_by_id[cloud.ids], axis=1)
    assert len(cloud) > 0.9 * len(photo.truth)
    assert np.median(errors) <= 0.1 and np.mean(~(errors <= 2)) <= 0.005
    white = np.percentile(photo.image[300:700], 75)
    assert np.median(cloud.colours, axis=0) == pytest.approx(white * np.array([1, 0.8, 0.5]), rel=0.08)
