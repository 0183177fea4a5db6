"""Each derivative of each kind of corner, against finite differences."""

from dataclasses import replace

import numpy as np
import pytest

from slpattern import simulate
from slpattern.calibration.adjustment.equations import Fields
from slpattern.calibration.adjustment.problem import Sighting, carry
from slpattern.calibration.corners import CornerKind, Corners
from slpattern.calibration.inputs import GivenBoard
from slpattern.calibration.model.board import BoardModel
from slpattern.calibration.model.drift import Drift
from slpattern.calibration.model.scene import PROJECTOR, Scene
from slpattern.geometry.motion import pose_vector

BOARD_POSE = np.array([[0.3, -0.2, 0.4, -60, -120, 950]])


def assert_derivatives(stage, model, state, sighting):
    plain = model.shared.size - Fields(model.bases).size
    shared = state.shared + np.append(
        1e-3 * np.ones(plain), stage.random.normal(0, 0.02, model.shared.size - plain)
    )
    own = state.own[0] + stage.random.normal(0, 0.2, model.own.size) * (np.arange(model.own.size) >= 6)
    pixels = model.at(shared)(own, sighting).pixels
    sighting = sighting._replace(corners=replace(sighting.corners, pixels=pixels))
    seen = model.at(shared)(own, sighting)
    assert np.isfinite(seen.pixels).all()
    steps = [
        *np.eye(len(shared))[:plain],
        *stage.random.normal(size=(3, len(shared))) * (np.arange(len(shared)) >= plain),
    ]
    for step, own_step in [*((s, 0 * own) for s in steps), *((0 * shared, s) for s in np.eye(len(own)))]:
        ahead, behind = (
            model.at(shared + h * step)(own + h * own_step, sighting).pixels for h in (1e-6, -1e-6)
        )
        at_nodes = Fields(model.bases).at_nodes(step[plain:])[seen.nodes]
        said = (
            seen.by_own @ own_step
            + seen.by_shared @ step[seen.columns]
            + (seen.by_nodes @ at_nodes[..., None])[..., 0]
        )
        assert (ahead - behind) / 2e-6 == pytest.approx(said, rel=2e-3, abs=2e-3 * abs(said).max() + 1e-5)


def printed(stage, camera=0):
    cells = stage.random.uniform(1, 11, (6, 2)).round(1)
    ids = stage.random.integers(100, size=6)
    return Sighting(0, Corners(ids, cells, cells, 400 + cells, np.ones(6), stage.camera.size), camera)


@pytest.fixture
def board(stage):
    return BoardModel(
        GivenBoard(stage.board).target, [stage.lattice(stage.board)], [np.array([(-4, -3), (19, 22)])]
    )


@pytest.mark.parametrize("camera", [0, 1, 2])
def test_printed_corners_in_each_camera_of_a_group(stage, board, camera):
    rational = replace(stage.camera, distortion=[0.3, 0.1, 0.001, 0.002, 0.01, 0.5, 0.1, 0.02])
    scene = Scene([stage.camera, rational, simulate.example_camera(fisheye=True)], board)
    poses = {1: np.array([0.1, 0.2, 0, -200, 5, 30]), 2: np.array([0, 1.7, 0.1, 10, 20, 30])}
    assert_derivatives(stage, scene, scene.start(BOARD_POSE, poses), printed(stage, camera))


@pytest.mark.parametrize("kind", [CornerKind.ON_PRINT, CornerKind.OFF_BOARD])
def test_projected_corners(stage, board, kind):
    rig, sources = stage.rig, stage.random.uniform(300, 600, (6, 2))
    scene = Scene([rig.camera], board, projector=rig.projector)
    state = scene.start(BOARD_POSE, {PROJECTOR: pose_vector(np.linalg.inv(rig.projector_from_camera))})
    lit = Sighting(
        0,
        Corners(np.arange(6), sources, sources, sources, np.ones(6), rig.camera.size),
        kind=CornerKind.ON_PRINT,
    )
    pixels = scene.at(state.shared)(state.own[0], lit).pixels
    assert_derivatives(stage, scene, state, Sighting(0, replace(lit.corners, pixels=pixels), kind=kind))


def test_a_camera_that_drifts(stage, board):
    scene = Scene([stage.camera], board)
    model = Drift(scene, warp=True)
    assert_derivatives(stage, model, carry(scene.start(BOARD_POSE), scene, model), printed(stage))
