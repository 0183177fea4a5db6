"""One object given for another gets an InputError that says so, and no AttributeError from inside."""

import numpy as np
import pytest

import slpattern as sl
from slpattern import simulate

RIG = simulate.example_rig()
BOARD, BEAM = sl.Spec.for_paper(), sl.Spec.for_projector(RIG.projector.size, member=1)
FOUND, IMAGE = sl.Detection(BOARD.pattern, RIG.camera.size), np.zeros((9, 9))


@pytest.mark.parametrize(
    ("call", "arguments", "message"),
    [
        (sl.find_pose, (FOUND, BOARD, RIG), "rig.camera"),
        (sl.find_pose, (FOUND, BOARD.pattern, RIG.camera), "Spec.for_paper"),
        (sl.find_pose, (IMAGE, BOARD, RIG.camera), "decode the image"),
        (sl.find_homography, (IMAGE, BOARD), "decode the image"),
        (sl.correspondences, (FOUND, BOARD.pattern), "Spec.for_paper"),
        (sl.scan, (FOUND, BEAM, RIG.camera), "calibrate_projector"),
        (sl.scan, (FOUND, RIG, BEAM), "rig must be of type Rig, not Spec$"),
        (sl.scan, (IMAGE, BEAM, RIG), "decode the image"),
        (sl.calibrate_camera, ([IMAGE] * 4, BOARD), "decode the image"),
        (sl.calibrate_projector, ([FOUND] * 4, BOARD, BEAM), "decode_pair"),
        (sl.decode_pair, ("off.png", "on.png", BOARD, BEAM), "read_image"),
        (sl.save_cloud, ("cloud.ply", FOUND), "scan makes one"),
        (sl.save_calibration, (RIG, "rig.yaml"), "the path and then"),
    ],
)
def test_the_error_names_the_remedy(call, arguments, message):
    with pytest.raises(sl.InputError, match=message):
        call(*arguments)
