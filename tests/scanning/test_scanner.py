import pickle
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from functools import cache

import cv2
import numpy as np
import pytest
from scipy.spatial.transform import Rotation
from wrong_rigs import bumped

import slpattern as sl
from slpattern import simulate
from slpattern.simulate.depth import true_depth

RIG = simulate.example_rig(camera_size=(640, 480), projector_size=(640, 360))
BEAM = sl.Spec.for_projector((640, 360), cell_px=10)
PIXEL_MM = 1000**2 / (RIG.camera.matrix[0, 0] * RIG.baseline_mm)  # the depth that moves the pattern by one


@cache
def scene(prop, **habits):
    prop = prop()
    image = simulate.photograph(RIG, prop, projected=BEAM, habits=simulate.Habits(**habits)).image
    return image, true_depth(RIG, BEAM, prop)


@cache
def scanned(prop):
    return sl.Scanner(RIG, BEAM).scan(scene(prop)[0])


def check(surface, truth, share, *, pixel_mm=PIXEL_MM):
    errors = truth.errors_mm(surface.depth_mm)
    assert np.mean(errors[truth.lit] < 0.15 * pixel_mm) > share
    assert np.nanmedian(errors) < 0.03 * pixel_mm
    assert truth.is_wrong(surface.depth_mm, pixel_mm).sum() < 0.003 * truth.lit.sum()
    assert 0.85 < np.mean((errors < 2 * surface.sigma_mm)[surface.valid]) < 0.995
    assert not surface.valid[cv2.dilate(np.uint8(truth.lit), np.ones((13, 13))) == 0].any()


@pytest.mark.parametrize(
    ("prop", "share"), [(simulate.torso, 0.93), (simulate.blocks, 0.85), (simulate.rods, 0.85)]
)
def test_the_lit_surface_gets_its_depth_and_shadows_none(prop, share):
    surface = scanned(prop)
    check(surface, scene(prop)[1], share)
    assert surface.depth_mm.dtype == surface.sigma_mm.dtype == np.float32
    assert (np.isfinite(surface.sigma_mm) == surface.valid).all() and not surface.warnings


@pytest.mark.parametrize(
    "habits",
    [
        {"gamma": 1},
        {"bayer": True, "sharpen": 1, "jpeg_quality": 85},
        {"defocus_px": 1.3, "bounce": 0.2},
        {"exposure": 1.5},
    ],
    ids=str,
)
def test_other_cameras_and_projectors_need_no_setting(habits):
    image, truth = scene(simulate.blocks, **habits)
    check(sl.Scanner(RIG, BEAM).scan(image), truth, 0.8)


@pytest.mark.parametrize(
    ("position", "roll_deg"), [((0, -200, 0), 0), ((-140, 140, 50), 90), ((-200, 0, 0), 180)]
)
def test_the_projector_can_be_on_any_side_and_any_way_up(position, roll_deg):
    middle = RIG.projector.unproject(np.divide(RIG.projector.size, 2))
    aim = Rotation.align_vectors(middle, np.subtract((0, 0, 1000), position))[0]
    rotation = (aim * Rotation.from_euler("z", roll_deg, degrees=True)).as_matrix()
    rig = replace(RIG, rotation=rotation, translation_mm=-rotation @ position)
    image = simulate.photograph(rig, simulate.blocks(), projected=BEAM).image
    check(sl.Scanner(rig, BEAM).scan(image), true_depth(rig, BEAM, simulate.blocks()), 0.83)


def test_large_cells_in_an_image_of_odd_size_through_a_fisheye():
    camera = replace(
        simulate.example_camera((961, 723), fisheye=True), matrix=[[1300, 0, 470], [0, 1300, 370], [0, 0, 1]]
    )
    rig = replace(RIG, camera=camera)
    image = simulate.photograph(rig, simulate.torso(), projected=BEAM).image
    surface = sl.Scanner(rig, BEAM).scan(image.astype(np.uint16) * 16)
    check(surface, true_depth(rig, BEAM, simulate.torso()), 0.93)
    assert surface.texture.shape == (723, 961, 3)


def test_fingers_too_narrow_for_the_decoder_are_found_along_epipolar_lines():
    rods, cell_mm = simulate.rods(), 10 * 1000 / RIG.projector.matrix[0, 0]
    bars = replace(rods, sections_mm=np.column_stack([rods.sections_mm[:, :2], [1.1 * cell_mm] * 4]))
    image, truth = simulate.photograph(RIG, bars, projected=BEAM).image, true_depth(RIG, BEAM, bars)
    wall = truth.depth_mm > 1100
    image[wall] = image[~truth.lit].mean()
    assert not sl.Decoder(BEAM.pattern).decode(image)
    surface = sl.Scanner(RIG, BEAM).scan(image)
    assert np.mean(truth.errors_mm(surface.depth_mm)[truth.lit & ~wall] < 0.3 * PIXEL_MM) > 0.5
    assert truth.is_wrong(surface.depth_mm, PIXEL_MM).sum() < 0.03 * len(surface)


@pytest.mark.parametrize("way", [-1, 1], ids=["one mirror", "two mirrors"])
def test_a_reflection_gets_no_depth_even_if_it_is_larger(way):
    image, truth = scene(simulate.torso)
    image = image.copy()
    image[:, :380] = np.roll(image, 25, axis=0)[:, :380][:, ::way]
    surface = sl.Scanner(RIG, BEAM).scan(image)
    assert surface.valid[:, :372].sum() == 0
    assert np.mean((truth.errors_mm(surface.depth_mm) < PIXEL_MM)[:, 390:][truth.lit[:, 390:]]) > 0.9


def test_nothing_comes_of_an_image_without_the_pattern():
    image, scanner, random = scene(simulate.torso)[0], sl.Scanner(RIG, BEAM), np.random.default_rng(0)
    other = sl.Spec.for_projector((640, 360), cell_px=10, member=1)
    y, x = np.indices(image.shape)
    for blank in (
        np.zeros_like(image),
        np.full(image.shape, np.nan),
        random.integers(0, 256, image.shape),
        cv2.blur(np.uint8((x // 9 + y // 9) % 2 * 200), (3, 3)),
        image[:, ::-1],
        simulate.photograph(RIG, simulate.torso(), projected=other).image,
    ):
        surface = scanner.scan(blank)
        assert not surface and surface.reason in str(surface) and len(surface.reason) > 20
        assert np.isnan(surface.depth_mm).all() and surface.depth_mm.shape == image.shape
        assert len(surface.mesh()) == len(surface.triangles()) == 0 and surface.draw_depth().ndim == 3


@pytest.mark.parametrize("turn_deg", [(0.07, 0, 0), (0, 0.3, 0), (2, -1.5, 1)])
def test_a_rig_that_moved_is_named_and_loses_no_surface(turn_deg):
    image, truth = scene(simulate.torso)
    surface = sl.Scanner(bumped(RIG, "camera", turn_deg), BEAM).scan(image)
    [moved] = surface.warnings
    assert moved.code == "rig_moved" and len(surface) > 0.995 * len(scanned(simulate.torso))
    errors = truth.errors_mm(surface.depth_mm)
    assert (
        np.nanmedian(errors) < 0.1 * PIXEL_MM
        and np.mean((errors < 2 * surface.sigma_mm)[surface.valid]) > 0.9
    )


def test_a_calibration_that_misses_by_pixels_loses_no_surface():
    distortion = RIG.projector.distortion + np.array([0.12, -0.3, 0.004, 0, 0])
    rough = replace(RIG, projector=replace(RIG.projector, distortion=distortion))
    image, truth = scene(simulate.blocks)
    surface = sl.Scanner(rough, BEAM).scan(image)
    assert [each.code for each in surface.warnings] == ["calibration_rough"]
    assert len(surface) > 0.985 * len(scanned(simulate.blocks))
    assert np.nanmedian(truth.errors_mm(surface.depth_mm) / surface.sigma_mm) < 1.5


def test_sigma_includes_the_rigs_uncertainty():
    """A baseline that is uncertain by a thousandth makes every depth so."""
    covariance = np.zeros((24, 24))
    covariance[21, 21] = (RIG.baseline_mm / 1000) ** 2
    surface, exact = (
        sl.Scanner(replace(RIG, covariance=covariance), BEAM).scan(scene(simulate.torso)[0]),
        scanned(simulate.torso),
    )
    added = np.sqrt(surface.sigma_mm**2 - exact.sigma_mm**2) / (exact.depth_mm / 1000)
    assert np.nanpercentile(added, [1, 99]) == pytest.approx([1, 1], abs=0.03)


def test_a_range_of_depth_leaves_out_the_wall():
    image, whole = scene(simulate.torso)[0], scanned(simulate.torso)
    near = sl.Scanner(RIG, BEAM, depth_range_mm=(0, 1100)).scan(image)
    assert (near.valid == (whole.depth_mm <= 1100)).all() and 0 < len(near) < len(whole)
    assert "the surface is at" in whole.within(10, 20).reason
    for bad in ((5, 1), (-1, 5), (1,), "ab", (np.nan, 1)):
        with pytest.raises(sl.InputError, match="range of depth"):
            sl.Scanner(RIG, BEAM, depth_range_mm=bad)


def test_threads_and_pickling_change_nothing():
    scanner, props = (
        pickle.loads(pickle.dumps(sl.Scanner(RIG, BEAM, threads=1))),
        [simulate.torso, simulate.rods] * 2,
    )
    with ThreadPoolExecutor(4) as pool:
        surfaces = list(pool.map(scanner.scan, [scene(prop)[0] for prop in props]))
    for surface, prop in zip(surfaces, props, strict=True):
        assert np.array_equal(surface.depth_mm, scanned(prop).depth_mm, equal_nan=True)
    assert (pickle.loads(pickle.dumps(surfaces[0])).colours == scanned(props[0]).colours).all()


def test_sizes_that_differ_from_the_rigs_are_refused():
    with pytest.raises(sl.InputError, match="640×480"):
        sl.Scanner(RIG, BEAM).scan(np.zeros((100, 100)))
    with pytest.raises(sl.InputError, match="640×360"):
        sl.Scanner(RIG, sl.Spec.for_projector((800, 600)))


def test_the_mesh_faces_the_camera_and_bridges_no_jump():
    mesh = scanned(simulate.rods).mesh()
    corners = mesh.points_mm[mesh.triangles]
    assert len(corners) > 1.8 * len(mesh) and np.ptp(corners[..., 2], axis=1).max() < 30  # jumps are 100 mm
    facing = np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0])
    assert ((facing * corners[:, 0]).sum(axis=1) < 0).all()
    assert np.median(mesh.normals[mesh.points_mm[:, 2] > 1120], axis=0) == pytest.approx(
        [0, 0, -1], abs=0.005
    )
    pixels = np.argwhere(scanned(simulate.rods).valid)[:, ::-1]
    assert abs(RIG.camera.project(mesh.points_mm[::50]) - pixels[::50]).max() < 0.01


def test_the_colour_is_that_under_a_white_frame():
    wall, white = (
        simulate.wall(texture=0.6),
        simulate.Picture(np.full((360, 640), 255, np.uint8), cols=2, rows=2),
    )
    image, plain = (simulate.photograph(RIG, wall, projected=each).image for each in (BEAM, white))
    tint = np.array([1, 0.8, 0.6])
    surface = sl.Scanner(RIG, BEAM).scan(np.uint8(image[..., None] * tint))
    before = abs(image - plain * 1.0)[surface.valid].mean() * tint.mean()
    assert (
        abs(surface.colours - plain[surface.valid, None] * tint).mean() < before / 6
    )  # blotches finer than a cell blur


def test_a_placed_rig_gives_points_in_the_room_and_depth_along_its_axis(tmp_path):
    place = np.eye(4)
    place[:3] = np.column_stack([Rotation.from_rotvec([2, -0.4, 0.9]).as_matrix(), [300, -900, 1500]])
    scanner, image = sl.Scanner(RIG.placed(place), BEAM), scene(simulate.torso)[0]
    surface = scanner.scan(image)
    assert np.array_equal(surface.depth_mm, scanned(simulate.torso).depth_mm, equal_nan=True)
    assert np.allclose(surface.point_grid()[surface.valid], surface.points_mm, atol=1e-3)
    clouds = scanner._corners(image), sl.Scanner(RIG, BEAM)._corners(image)
    for placed, plain in ((surface, scanned(simulate.torso)), clouds):
        mesh, expected = placed.mesh(), plain.mesh().moved(place)
        assert np.allclose(placed.points_mm, expected.points_mm, atol=1e-3)
        assert np.allclose(mesh.points_mm, expected.points_mm, atol=1e-3)
        assert np.allclose([mesh.normals, placed.normals], expected.normals, atol=1e-4)
        assert np.array_equal(mesh.triangles, expected.triangles) and str(placed) == str(plain)
        assert np.allclose(mesh.viewpoint.position_mm, place[:3, 3])
        sl.save_cloud(tmp_path / "cloud.ply", placed)
        assert b"room's frame" in (tmp_path / "cloud.ply").read_bytes()[:200]
        assert np.allclose(sl.load_mesh(tmp_path / "cloud.ply").points_mm, mesh.points_mm, atol=1e-3)


def test_a_part_of_a_surface_has_the_colours_and_normals_that_it_has_in_the_whole():
    whole = scanned(simulate.torso)
    inside = np.zeros_like(whole.valid)
    inside[190:290, 250:400] = True
    part = replace(whole, depth_mm=np.where(inside, whole.depth_mm, np.float32(np.nan)))
    mesh = part.mesh()
    assert np.array_equal(mesh.triangles, part.triangles()) and np.array_equal(mesh.normals, part.normals)
    assert np.median(abs(mesh.colours.astype(int) - whole.texture[part.valid])) <= 1


def test_a_window_gives_the_corners_that_lie_in_it():
    scanner, image = sl.Scanner(RIG, BEAM), scene(simulate.torso)[0]
    whole, part = scanner._corners(image), scanner._corners(image, (200, 150, 420, 330))
    shared, in_whole, in_part = np.intersect1d(whole.ids, part.ids, return_indices=True)
    assert 250 < len(shared) < len(whole) / 3
    assert np.median(abs(whole.points_mm[in_whole] - part.points_mm[in_part])) < 0.02


@pytest.mark.parametrize("cause", ["stripes", "second_projector"])
def test_a_scan_that_misses_much_of_what_is_lit_says_why(cause):
    image = scene(simulate.torso)[0]
    light = (image / 255) ** 2.2
    y, x = np.indices(image.shape)
    if cause == "stripes":
        spoiled = light * (0.6 + 0.4 * np.sin((x + y / 3) / 2.2))
    else:
        spoiled = light + cv2.warpAffine(light, cv2.getRotationMatrix2D((320, 240), 12, 1.1), (640, 480))
    mixed = np.uint8(255 * (np.where(x > 280, spoiled, light) / 2) ** (1 / 2.2))
    cloud = sl.scan(sl.Decoder(BEAM.pattern).decode(mixed), BEAM, RIG, image=mixed)
    surface = sl.Scanner(RIG, BEAM).scan(mixed)
    [missed] = surface.warnings
    assert (missed.code, missed.values["cause"]) == ("surface_missed", cause)
    assert missed.values["share"] == pytest.approx(1 - len(surface) / len(scanned(simulate.torso)), abs=0.12)
    assert [each.values["cause"] for each in cloud.warnings] == [cause]
