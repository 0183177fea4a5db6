"""Meshes before the virtual camera, against formulas."""

import numpy as np
import pytest
import trimesh
from pytest import approx

import slpattern as sl
from slpattern import simulate
from slpattern.geometry.motion import motion_about

BOX = sl.Mesh(trimesh.creation.box((100, 60, 40)).vertices, trimesh.creation.box().faces)


def test_rays_meet_a_box_where_its_slabs_say():
    pose = motion_about((0, 0, 0), (30, -20, 400), (25, 40, 10))
    origin = np.array([50.0, 0, 0])
    rays = np.vstack([np.random.default_rng(0).uniform(-0.3, 0.3, (2, 5000)), np.ones(5000)])
    solid = simulate.Solid(BOX, pose)
    ends = (np.array([[-50, -30, -20], [50, 30, 20]]) - solid.own_point(origin))[..., None] / (
        pose[:3, :3].T @ rays
    )
    enters, leaves = ends.min(axis=0).max(axis=0), ends.max(axis=0).min(axis=0)
    assert 0.05 < np.mean(enters < leaves) < 0.5
    assert solid.hit(origin, rays).reach == approx(np.where(enters < leaves, enters, np.inf), abs=1e-3)


def test_the_figure_is_one_closed_piece_and_is_shown_from_all_sides():
    figure = simulate.figure(height_mm=200, seed=3)
    solid = trimesh.Trimesh(figure.points_mm, figure.triangles)
    assert solid.is_volume and solid.body_count == 1 and solid.extents[1] == approx(200)
    eyes = np.array([each.own_point(np.zeros(3)) for each in simulate.from_all_sides(figure, 12)])
    assert (solid.face_normals @ eyes.T / 1000).max(axis=1).min() > np.cos(np.radians(50))


def test_a_solid_round_the_camera_is_refused():
    with pytest.raises(sl.InputError, match="farther away"):
        simulate.photograph(simulate.example_camera((64, 48)), simulate.Solid(BOX, np.eye(4)))
