from dataclasses import replace

import numpy as np
from stage import Stage

import slpattern as sl
from slpattern.geometry.motion import motion_about, transform
from slpattern.pattern.shape import Shape
from slpattern.registration.following import best_numbered


def test_the_first_view_of_a_measured_chessboard_is_numbered_as_its_shape_says():
    offsets = np.zeros((7, 9, 3))
    offsets[:3, :3, 2] = 0.05  # one corner is bent
    board = replace(sl.Spec.chessboard(8, 6, cell_mm=25), shape=Shape(offsets))
    pose = motion_about((0, 0, 0), (-100, -70, 400), (25, 10, 0))
    stage = Stage()
    true = stage.seen(board, stage.camera, transform(pose, board.points_mm(stage.lattice(board))))
    turned = replace(true, image_points=true.image_points[::-1])
    for given in (true, turned):
        assert np.array_equal(best_numbered(given, board, stage.camera, None).image_points, true.image_points)
