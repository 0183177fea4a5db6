import numpy as np
import pytest
from scipy.spatial import Delaunay
from scipy.spatial.transform import Rotation

from slpattern.compute.raster import rasterise

FRONT, SIZE, WHITE = np.eye(3, 4), (40, 30), np.full(3, 255)
PIXELS = np.dstack(np.indices(SIZE[::-1])[::-1])
NO_TRIANGLES = np.zeros((0, 3), int)


def test_a_tilted_plane_is_covered_without_cracks_and_at_its_own_depth():
    xy = np.random.default_rng(0).uniform(-8, 36, (300, 2))
    hull = Delaunay(xy)
    raster = rasterise(np.column_stack([xy, xy @ (0.5, -2)]), hull.simplices, FRONT, SIZE, colours=WHITE)
    inside = hull.find_simplex(PIXELS) >= 0
    assert 0.5 < inside.mean() < 1
    assert np.array_equal(raster.vertex >= 0, inside) and np.array_equal(raster.argb == -1, inside)
    assert raster.depth[inside] == pytest.approx(PIXELS[inside] @ (0.5, -2), abs=1e-4)
    assert np.isinf(raster.depth[~inside]).all() and not raster.argb[~inside].any()
    assert (
        (hull.simplices[hull.find_simplex(PIXELS[inside])] == raster.vertex[inside, None]).any(axis=1).all()
    )


@pytest.mark.parametrize("order", [[0, 1], [1, 0]])
def test_the_nearer_hides_the_farther_in_any_order(order):
    corners = np.array([(-50, -50, 0), (200, -50, 0), (-50, 200, 0)])
    points, colours = (
        np.vstack([np.add(corners, (0, 0, 5)), corners]),
        np.repeat([(0, 0, 255), (255, 0, 0)], 3, 0),
    )
    faces = rasterise(points, np.arange(6).reshape(2, 3)[order], FRONT, SIZE, colours=colours)
    assert (faces.argb.view("u4") == 0xFFFF0000).all()
    pair = np.array([(20, 15, 5), (20, 15, 0)])[order]
    dots = rasterise(pair, NO_TRIANGLES, FRONT, SIZE, colours=WHITE, dot_px=4)
    assert np.array_equal(dots.depth == 0, np.linalg.norm(PIXELS - (20, 15), axis=2) <= 4)


def test_the_lamp_stays_at_the_upper_left_of_the_view_and_lights_both_sides():
    def brightness(normal, turn):
        view = np.column_stack([3 * turn, (5, 5, 0)])
        normals = np.array([normal]) / np.linalg.norm(normal) @ turn
        return (
            rasterise(np.zeros((1, 3)), NO_TRIANGLES, view, SIZE, colours=WHITE, normals=normals).argb[5, 5]
            & 255
        )

    for turn in (np.eye(3), Rotation.from_rotvec([1, 2, 0.5]).as_matrix()):
        assert brightness((-1, -1, -2), turn) == brightness((1, 1, 2), turn) > 250
        assert 50 < brightness((1, 1, -1), turn) < 100


def test_wild_coordinates_stay_inside_the_buffers_and_wild_indices_are_refused():
    points = np.array([(np.nan, 0, 0), (np.inf, -np.inf, 0), (1e30, 1e30, 0), (-1e30, 3, 0), (5, 5, np.nan)])
    triangles = np.random.default_rng(0).integers(0, 5, (200, 3))
    for faces in (triangles, NO_TRIANGLES):
        assert rasterise(points, faces, FRONT, SIZE, colours=WHITE).vertex.max() < len(points)
    with pytest.raises(IndexError):
        rasterise(points, triangles + 1, FRONT, SIZE, colours=WHITE)
