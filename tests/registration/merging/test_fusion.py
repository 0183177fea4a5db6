"""From surfels to a closed mesh, against shapes with a formula and against trimesh."""

import numpy as np
import pytest
import trimesh
from pytest import approx

import slpattern as sl
from slpattern.registration.merging.fusion.field import Field
from slpattern.registration.merging.fusion.marching import surface_of
from slpattern.registration.merging.fusion.pipeline import fuse
from slpattern.registration.merging.model import Model
from slpattern.registration.merging.sides import evenly_round
from slpattern.registration.merging.surfels import Surfels, numbered

VOXEL_MM = 1.5
ROUND = evenly_round(25_000)


def surfels(xyz, normals, sigma_mm=0.05, colour=(10, 100, 200)):
    arrays = xyz, normals, np.full(len(xyz), sigma_mm**-2), np.tile(colour, (len(xyz), 1))
    return Surfels(*(np.array(each, np.float32) for each in arrays))


def fused(*parts, tables=(), clearance=lambda xyz: np.zeros(len(xyz))):
    mesh = fuse(Surfels.joined(parts), VOXEL_MM, clearance, tables, lambda done, total: None)
    solid = trimesh.Trimesh(mesh.points_mm.astype(np.float32), mesh.triangles)  # joined again, as from STL
    assert solid.is_volume and len(solid.vertices) == len(mesh)
    return mesh, solid


def ball(radius, chosen=slice(None), **more):
    return surfels(radius * ROUND[chosen], ROUND[chosen], **more)


def test_keys_are_numbered_as_numpy_would():
    keys = np.random.default_rng(0).integers(-50, 50, 1000) << 40
    numbers, first = numbered(keys)
    assert (keys[first][numbers] == keys).all()
    assert sorted(first) == sorted(np.unique(keys, return_index=True)[1])


@pytest.mark.parametrize("seed", range(3))
def test_any_field_gives_a_closed_manifold(seed):
    noise = np.pad(np.random.default_rng(seed).normal(size=(22, 22, 14)), 1, constant_values=1)
    solid = trimesh.Trimesh(*surface_of(Field.of(noise, 1.0)))
    assert solid.is_watertight and solid.is_winding_consistent
    crossings = sum(np.count_nonzero(np.diff(noise < 0, axis=axis)) for axis in range(3))
    assert len(solid.vertices) == crossings and solid.volume > 0


def test_a_ball_keeps_its_size_and_colour():
    mesh, solid = fused(ball(30))
    assert abs(np.linalg.norm(mesh.points_mm, axis=1) - 30).max() < 0.05
    assert solid.volume == approx(4 / 3 * np.pi * 30**3, rel=1e-3)
    assert mesh.measured.all() and (mesh.colours == (10, 100, 200)).all()
    assert Model(mesh).next_side is None


def test_surfels_count_by_their_sigma():
    mesh, _ = fused(ball(30, sigma_mm=0.05), ball(30.3, sigma_mm=0.15))
    assert np.linalg.norm(mesh.points_mm, axis=1).mean() == approx(30.03, abs=0.015)


def test_a_thin_part_keeps_its_thickness():
    radii = np.array([40, 30, 2.0])
    normals = ROUND / radii
    _, solid = fused(surfels(ROUND * radii, normals / np.linalg.norm(normals, axis=1, keepdims=True)))
    assert solid.body_count == 1 and solid.euler_number == 2
    assert solid.volume == approx(4 / 3 * np.pi * radii.prod(), rel=0.04)


def test_a_hole_gets_a_flat_lid_that_is_marked_and_is_the_side_to_scan():
    mesh, solid = fused(ball(30, ROUND[:, 0] < 0.6))
    assert solid.volume == approx(np.pi * 48**2 * (30 - 48 / 3), rel=0.02)
    assert abs(np.linalg.norm(mesh.points_mm[mesh.measured], axis=1) - 30).max() < VOXEL_MM
    assert not mesh.measured[np.linalg.norm(mesh.points_mm, axis=1) < 28].any()
    model = Model(mesh)
    assert model.next_side[0] > 0.9 and "from the right" in model.advice[0]
    red, _, blue = model.draw().astype(int).transpose(2, 0, 1)
    assert (red > blue + 50)[430:, 800:].mean() > 0.1 > (red > blue + 50)[430:, :400].mean()


def test_a_short_band_is_a_solid_disc():
    angles, heights = (each.ravel() for each in np.mgrid[0 : 2 * np.pi : 0.02, 0:40:0.7])
    normals = np.column_stack([np.cos(angles), np.sin(angles), 0 * angles])
    mesh, solid = fused(surfels(40 * normals + np.outer(heights, (0, 0, 1)), normals))
    assert solid.euler_number == 2
    assert sl.measure(mesh).section("z").area_mm2 == approx(1600 * np.pi, rel=2e-3)


def test_the_base_is_flat_on_its_table():
    mesh, solid = fused(ball(30, ROUND[:, 2] > 0.03), tables=[np.array([0, 0, 1.0, 0])])
    base = mesh.points_mm[(np.linalg.norm(mesh.points_mm, axis=1) < 26)]
    assert abs(base[:, 2]).max() < 0.05
    assert solid.volume == approx(2 / 3 * np.pi * 30**3, rel=0.01)


def test_what_was_seen_to_be_empty_is_not_filled():
    def through_a_bore(xyz):
        return 100.0 * (np.hypot(xyz[:, 0], xyz[:, 1]) < 10)

    _, solid = fused(ball(30, abs(ROUND[:, 2]) < 0.85), clearance=through_a_bore)
    assert solid.euler_number == 0
