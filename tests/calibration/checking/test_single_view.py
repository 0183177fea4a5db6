from dataclasses import replace

import numpy as np
import pytest
from stage import Stage

import slpattern as sl
from slpattern import simulate
from slpattern.calibration.checking.single_view import focal_mismatch
from slpattern.geometry.motion import pose_vector


def shares(views, zoom):
    camera = replace(Stage.camera, matrix=Stage.camera.matrix @ np.diag([zoom, zoom, 1]))
    poses = (pose_vector(sl.find_pose(view, Stage.board, camera).camera_from_board) for view in views)
    findings = (
        focal_mismatch(camera, pose, Stage.board.points_mm(view.pattern_points), view.image_points)
        for view, pose in zip(views, poses, strict=True)
    )
    return [each.values["focal_share"] for each in findings if each]


def test_tilted_views_doubt_a_wrong_focal_length_and_none_doubts_a_right_one():
    views = Stage(1).views(8, sigma=0.1, flaws=simulate.Flaws.home_made(), seed=1)
    assert shares(views, 1) == []
    doubts = shares(views, 1.05)
    assert len(doubts) >= 3 and doubts == pytest.approx([-0.048] * len(doubts), abs=0.02)
