"""Triangles cover a polygon once if all face its way and their areas add up to its own."""

import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial.transform import Rotation

from slpattern.files.meshes.polygons import triangulate


def assert_covered(outlines, turn):
    """The outlines are complex, and run anticlockwise."""
    flat, sizes = np.concatenate(outlines), np.array([len(each) for each in outlines])
    points = turn.apply(np.column_stack([flat.real, flat.imag, np.full(len(flat), 7)]))
    a, b, c = flat[triangulate(points, np.arange(len(flat), dtype=np.int32), sizes).T]
    areas = ((b - a).conj() * (c - a)).imag
    assert len(areas) == (sizes - 2).sum() and areas.min() > -1e-3
    wanted = [(each.conj() * np.roll(each, -1)).imag.sum() for each in outlines]
    np.testing.assert_allclose(np.add.reduceat(areas, np.cumsum(sizes - 2) - (sizes - 2)), wanted)


@given(st.integers(0, 2**32))
def test_stars_in_any_plane(seed):
    random = np.random.default_rng(seed)
    angles = [(np.arange(n) + random.uniform(0, 0.4, n)) * 2 * np.pi / n for n in random.integers(3, 30, 6)]
    stars = [random.uniform(1, 9, len(each)) * np.exp(1j * each) for each in angles]
    assert_covered(stars, Rotation.from_quat(random.normal(size=4)))


@given(st.integers(0, 500), st.booleans())
def test_a_spiral_a_comb_and_a_hole_from_any_corner(start, is_turned):
    along = np.linspace(0, 20, 200)
    spiral = np.concatenate([(along + 4) * np.exp(1j * along), ((along + 2) * np.exp(1j * along))[::-1]])
    teeth = [x + step for x in range(18, -1, -2) for step in (1 + 1j, 1 + 5j, 5j, 1j)]
    comb = np.array([*range(20), *teeth])
    frame = np.array([0, 6, 6 + 6j, 6j, 0, 2 + 2j, 2 + 4j, 4 + 4j, 4 + 2j, 2 + 2j])
    turn = Rotation.from_rotvec([2, 1, 0] if is_turned else [0, 0, 0])
    assert_covered([np.roll(each, start) for each in (spiral, comb, frame)], turn)


def test_a_polygon_that_crosses_itself_still_gives_its_triangles():
    points = np.random.default_rng(0).normal(size=(60, 3))
    triangles = triangulate(points, np.arange(60, dtype=np.int32), np.array([60]))
    assert triangles.shape == (58, 3) and set(triangles.ravel()) == set(range(60))
