"""Rigs are put at known places in a room, and must find them from a board at its origin."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

import slpattern as sl
from slpattern import simulate
from slpattern.geometry.motion import transform
from slpattern.registration.placing import place_rig

RIG = simulate.example_rig()
BOARD = sl.Spec.for_paper("A3", cell_mm=20).measured((20.05, 19.95))
UV = np.indices(np.subtract(BOARD.cells, 1)).reshape(2, -1).T + 1
ACROSS, DOWN = (UV * (20.05, 19.95)).T
WIDTH, HEIGHT = np.multiply(BOARD.cells, (20.05, 19.95))
ON_A_TABLE = np.column_stack([ACROSS, -DOWN, 0 * DOWN])


def looking_at(target, eye):
    """room_from_camera."""
    ahead = (target - eye) / np.linalg.norm(target - eye)
    pose = np.eye(4)
    pose[:3, :3] = Rotation.align_vectors([ahead], [[0, 0, 1]])[0].as_matrix()
    pose[:3, 3] = eye
    return pose


def seen(points_in_room, room_from_camera, seed=0, sigma=0.05, uv=UV):
    pixels = RIG.camera.project(transform(np.linalg.inv(room_from_camera), points_in_room))
    pixels += np.random.default_rng(seed).normal(0, sigma / np.sqrt(2), pixels.shape)
    return sl.Detection(BOARD.pattern, RIG.camera.size, uv, pixels, np.full(len(pixels), sigma))


ABOVE = looking_at(ON_A_TABLE.mean(axis=0), np.array([300, -700, 900]))


@pytest.mark.parametrize(
    ("options", "points", "eye"),
    [
        ({}, ON_A_TABLE, (300, -700, 900)),
        (
            {"origin": "centre", "offset_mm": (5, 0, -12)},
            np.column_stack([ACROSS - WIDTH / 2 + 5, HEIGHT / 2 - DOWN, 0 * DOWN - 12]),
            (-500, 300, 1000),
        ),
        ({"axes": "right, in, up"}, np.column_stack([ACROSS, 0 * DOWN, -DOWN]), (500, -1000, 100)),
        ({"axes": "down right out"}, np.column_stack([DOWN, ACROSS, 0 * DOWN]), (700, 100, 1000)),
    ],
    ids=["on a table", "by its centre", "on a wall", "turned"],
)
def test_the_place_is_found(options, points, eye):
    truth = looking_at(points.mean(axis=0), np.array(eye))
    placement = place_rig(RIG.placed(ABOVE), seen(points, truth), BOARD, **options)
    in_camera = transform(np.linalg.inv(truth), points)
    assert transform(placement.rig.room_from_camera, in_camera) == pytest.approx(points, abs=0.1)
    assert placement.rig.room_from_camera[:3, 3] == pytest.approx(eye, abs=0.6)
    assert not placement.warnings


def test_the_stated_error_is_that_of_repeated_photographs():
    around = 300 * np.vstack([np.eye(3), -np.eye(3)])
    in_camera = transform(np.linalg.inv(ABOVE), around)
    placements = [place_rig(RIG, seen(ON_A_TABLE, ABOVE, seed, 0.2), BOARD) for seed in range(25)]
    errors = np.array([transform(each.rig.room_from_camera, in_camera) - around for each in placements])
    worst = np.sqrt((errors**2).sum(axis=2).mean(axis=0)).max()
    assert np.mean([each.sigma_mm for each in placements]) == pytest.approx(worst, rel=0.3)


def test_a_pitch_that_is_not_measured_and_a_small_piece_are_warned_of():
    piece = (UV < 6).all(axis=1)
    found = seen(ON_A_TABLE[piece], ABOVE, sigma=0.15, uv=UV[piece])
    warnings = place_rig(RIG, found, sl.Spec.for_paper("A3", cell_mm=20)).warnings
    assert [each.code for each in warnings] == ["pitch_not_measured", "place_uncertain"]


FOUND = seen(ON_A_TABLE, ABOVE)
BENT = ON_A_TABLE + np.outer((ACROSS / WIDTH - 0.5) ** 2, (0, 0, 60))


@pytest.mark.parametrize(
    ("found", "spec", "options", "cause"),
    [
        (FOUND, BOARD, {"axes": "right,down,out"}, "left-handed; with this x and y, z points in"),
        (FOUND, BOARD, {"axes": "right,left,out"}, "right angles"),
        (FOUND, BOARD, {"axes": "x,y,z"}, "three of right, left"),
        (FOUND, BOARD, {"origin": "middle"}, "corner or centre"),
        (FOUND, BOARD, {"offset_mm": (1, 2)}, "three numbers"),
        (FOUND, sl.Spec.for_projector((640, 360), cell_px=16), {}, "printed board"),
        (FOUND, sl.Spec.chessboard(8, 6, cell_mm=20), {}, "looks the same when it is turned"),
        (replace(FOUND, mirrored=True), BOARD, {}, "mirrored"),
        (seen(BENT, ABOVE), BOARD, {}, "fit badly"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_no_place_is_given_that_could_be_wrong(found, spec, options, cause):
    with pytest.raises(sl.InputError, match=cause):
        place_rig(RIG, found, spec, **options)
