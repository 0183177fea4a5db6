import cv2
import numpy as np
import pytest

from slpattern.errors import InputError
from slpattern.geometry.motion import transform
from slpattern.geometry.target import Observations, Target, lattice, plane_from_target, renumberings


def grid(across, down):
    return np.array([(x, y, 0.0) for y in down for x in across])


def test_a_chessboard_lies_on_its_lattice_even_in_float32():
    target = Target(np.float32(grid(np.arange(9) * 24.3, np.arange(6) * 24.4)))
    assert lattice(target).pitch_mm == pytest.approx((24.3, 24.4))
    assert lattice(target).cells.tolist() == grid(range(1, 10), range(1, 7))[:, :2].tolist()


def test_other_points_get_about_as_many_nodes():
    tags = np.add.outer(np.arange(6) * 1.3, (0, 1)).ravel() * 88
    assert lattice(Target(grid(tags, tags))).cells.max(axis=0).tolist() == [12, 12]
    scattered = np.random.default_rng(0).uniform(0, (300, 100), (200, 2))
    assert lattice(Target(scattered)).cells.max(axis=0).prod() == pytest.approx(200, rel=0.1)


def test_the_turns_are_those_that_take_the_points_onto_one_another():
    square = Target(grid(range(4), range(4)))
    assert square.turns_deg == (90, 180, 270) and Target(square.points_mm[1:]).turns_deg == ()
    assert renumberings(square)[90].tolist() == np.rot90(np.arange(16).reshape(4, 4)).ravel().tolist()
    assert Target(square.points_mm, turns_deg=()).turns_deg == ()
    with pytest.raises(InputError, match="90°"):
        Target(grid(range(4), range(3)), turns_deg=(90,))


@pytest.mark.parametrize("turn", [(0, 0, 0), (np.pi / 2, 0, 0), (0, np.pi / 2, 0), (0.7, -0.4, 2)])
def test_a_board_may_lie_in_any_plane(turn):
    points = grid(range(0, 50, 10), range(0, 40, 10)) @ cv2.Rodrigues(np.array(turn, float))[0].T + 200
    matrix = plane_from_target(Target(points))
    assert abs(transform(matrix, points)[:, 2]).max() < 1e-9
    assert np.linalg.det(matrix) == pytest.approx(1)


@pytest.mark.parametrize(
    ("points", "cause"),
    [
        (np.zeros((3, 3)), "4 points"),
        (np.zeros((9, 4)), "shape"),
        (grid(range(9), [0]), "one line"),
        (np.indices((3, 3, 3)).reshape(3, -1).T, "flat"),
        (grid(range(3), [0, np.nan]), "not finite"),
    ],
)
def test_what_is_no_board_is_refused(points, cause):
    with pytest.raises(InputError, match=cause):
        Target(points)


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"ids": [3, 3]}, "id 3 is given twice"),
        ({"ids": [-1, 2]}, "whole numbers"),
        ({"ids": [1]}, "1 ids, 2 points"),
        ({"xy": [(1, 2), (700, 4)]}, r"\(700, 4\) is outside"),
        ({"sigma": 0}, "positive"),
    ],
)
def test_bad_observations_are_refused(change, cause):
    with pytest.raises(InputError, match=cause):
        Observations(**{"ids": [0, 1], "xy": [(1, 2), (3, 4)], "image_size": (640, 480)} | change)


def test_observations_take_opencvs_shapes_and_cannot_be_changed():
    seen = Observations([[4], [2]], [[(1, 2)], [(3, 4)]], image_size=(640, 480))
    assert seen.ids.tolist() == [4, 2] and seen.sigma.tolist() == [0.2, 0.2]
    assert not any(each.flags.writeable for each in (seen.ids, seen.xy, seen.sigma))
    assert not Observations([], [], image_size=(640, 480))
