"""A rig's place in a room, and the arrays of rigs and groups, which cannot be changed."""

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

import slpattern as sl

CAMERA = sl.Camera((640, 480), [[500, 0, 320], [0, 500, 240], [0, 0, 1]])
RIG = sl.Rig(CAMERA, CAMERA, np.eye(3), [-200, 0, 0])


def place():
    pose = np.eye(4)
    pose[:3, :3] = Rotation.from_rotvec([2.0, 0.3, -0.4]).as_matrix()
    pose[:3, 3] = 100, -900, 1200
    return pose


def test_a_placed_rig_keeps_its_own_copy_of_the_place():
    given = place()
    placed = RIG.placed(given)
    given[0, 3] = 0
    assert np.allclose(placed.room_from_camera, place())
    assert RIG.room_from_camera is None
    assert placed.placed(None).room_from_camera is None


def test_a_place_typed_with_three_decimals_is_made_rigid():
    turn = RIG.placed(place().round(3).tolist()).room_from_camera[:3, :3]
    assert np.allclose(turn @ turn.T, np.eye(3), atol=1e-12)


@pytest.mark.parametrize(
    "wrong", [np.eye(3), place().T, np.diag([1, 1, -1, 1]), np.diag([2, 2, 2, 1]), place() * np.nan, "here"]
)
def test_a_place_that_is_not_rigid_is_refused(wrong):
    with pytest.raises(sl.InputError, match="room_from_camera"):
        RIG.placed(wrong)


def test_the_arrays_cannot_be_changed():
    group = sl.CameraGroup({"a": CAMERA, "b": CAMERA}, {"a": np.eye(4), "b": place()})
    rig = RIG.placed(place())
    for array in (rig.rotation, rig.translation_mm, rig.room_from_camera, *group.camera_from_first.values()):
        with pytest.raises(ValueError, match="read-only"):
            array[0] = 0


def test_a_baseline_in_metres_is_a_finding():
    (warning,) = sl.Rig(CAMERA, CAMERA, np.eye(3), [-0.2, 0, 0]).warnings
    assert (warning.code, dict(warning.values)) == ("baseline_too_short", {"baseline_mm": 0.2})
