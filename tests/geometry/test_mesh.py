"""The one shape, against a sphere whose normals and area are known."""

import copy
import pickle

import numpy as np
import pytest
from scipy.spatial import ConvexHull
from scipy.spatial.transform import Rotation

import slpattern as sl
from slpattern.geometry.mesh import Viewpoint, as_mesh, face_normals

CENTRE = np.array([5.0, -8.0, 300.0])
CAMERA = sl.Camera((640, 480), [[500, 0, 320], [0, 500, 240], [0, 0, 1]])
MOTION = np.eye(4)
MOTION[:3] = np.column_stack([Rotation.from_rotvec([0.3, -1.1, 0.7]).as_matrix(), [40, -700, 9]])


@pytest.fixture(scope="module")
def ball():
    outwards = Rotation.random(4000, 1).apply([0, 0, 1])
    triangles = ConvexHull(outwards).simplices
    inwards = (face_normals(outwards, triangles) * outwards[triangles[:, 0]]).sum(axis=1) < 0
    triangles[inwards] = triangles[inwards, ::-1]
    return sl.Mesh(CENTRE + 50 * outwards, triangles, sigma_mm=outwards[:, 0], viewpoint=Viewpoint(CAMERA))


def test_nothing_can_change_a_mesh_or_its_copies():
    points = np.eye(3)
    view = points.view()
    view.setflags(write=False)
    mesh = sl.Mesh(view, [[0, 1, 2]], normals=points, colours=[[1, 2, 3]] * 3, sigma_mm=[1, 2, 3])
    points[:] = 7
    assert np.array_equal(mesh.points_mm, np.eye(3)) and np.array_equal(mesh.normals, np.eye(3))
    for each in (mesh, copy.deepcopy(mesh), pickle.loads(pickle.dumps(mesh)), mesh.moved(MOTION)):
        for name in ("points_mm", "triangles", "normals", "colours", "sigma_mm"):
            with pytest.raises(ValueError, match="read-only"):
                getattr(each, name)[0] = 0


@pytest.mark.parametrize(
    ("make", "words"),
    [
        (lambda: sl.Mesh(np.zeros((3, 4))), r"shape \(N, 3\)"),
        (lambda: sl.Mesh([[1, 2, 3], [1]]), "differ in length"),
        (lambda: sl.Mesh(np.eye(3), [[0, 1, 3]]), "names a point"),
        (lambda: sl.Mesh(np.eye(3), [[0, 1, 1.5]]), "whole numbers"),
        (lambda: sl.Mesh(np.eye(3), colours=np.eye(3) / 2), "0 to 255"),
        (lambda: sl.Mesh(np.eye(3), sigma_mm=[1]), r"sigma_mm must have the shape \(3,\)"),
        (lambda: sl.Mesh(np.eye(3)).moved(np.diag([2, 2, 2, 1])), "not a rotation"),
        (lambda: sl.Mesh(np.eye(3)).moved(MOTION.T), "last row"),
        (lambda: sl.Mesh(np.eye(3)).selected([0, 1, 2]), "bools"),
        (lambda: as_mesh("a.ply"), "load_mesh"),
        (lambda: as_mesh(None, "moving"), "moving must be a Surface"),
    ],
)
def test_bad_input_is_refused(make, words):
    with pytest.raises(sl.InputError, match=words):
        make()


def test_a_crop_keeps_the_triangles_that_lie_inside(ball):
    half = ball.cropped([-np.inf, -np.inf, 0], [np.inf, np.inf, 300])
    corners = ball.points_mm[ball.triangles]
    assert np.array_equal(half.points_mm[half.triangles], corners[(corners[..., 2] <= 300).all(axis=1)])
    assert np.allclose(half.sigma_mm, (half.points_mm - CENTRE)[:, 0] / 50)
    assert np.allclose(ball.moved(MOTION).within(0, 300).points_mm, half.moved(MOTION).points_mm)


@pytest.mark.parametrize("most", [1, 300, 1000])
def test_a_thinned_mesh_keeps_its_area(ball, most):
    thin = ball.thinned(most)
    assert 0.6 * most <= len(thin) <= most == len(as_mesh(ball.points_mm).thinned(most))
    area = np.linalg.norm(face_normals(thin.points_mm, thin.triangles), axis=1).sum() / 2
    assert most == 1 or area == pytest.approx(4 * np.pi * 50**2, rel=0.15)


def test_normals_point_outwards_also_after_a_motion(ball):
    front = sl.Mesh(ball.within(0, 280).points_mm, viewpoint=ball.viewpoint)
    centre = MOTION[:3] @ [*CENTRE, 1]
    for mesh in (
        ball.with_normals().moved(MOTION),
        ball.faceted().moved(MOTION),
        front.moved(MOTION).with_normals(),
    ):
        assert (mesh.normals * (mesh.points_mm - centre) / 50).sum(axis=1).min() > 0.98
        assert np.allclose(mesh.viewpoint.position_mm, MOTION[:3, 3])
