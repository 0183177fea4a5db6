import cv2
import numpy as np
import pytest

import slpattern as sl
from slpattern import simulate
from slpattern.calibration.models import RigModel
from slpattern.geometry.camera import to_vector
from slpattern.geometry.corners import Corners, Kind

MATRIX = np.array([[900.0, 0, 480], [0, 905, 350], [0, 0, 1]])


@pytest.mark.parametrize("fisheye", [False, True])
def test_unproject_undoes_project_out_to_the_edges(fisheye):
    camera = simulate.example_camera(fisheye=fisheye)
    pixels = np.stack(np.meshgrid(np.linspace(0, 959, 9), np.linspace(0, 719, 7)), axis=-1)
    assert abs(camera.project(250 * camera.unproject(pixels)) - pixels).max() < 1e-6


def test_project_follows_the_textbook_formula():
    camera = sl.Camera((960, 720), MATRIX, [0.1, 0, 0, 0, 0])
    stretch = 1 + 0.1 * (0.2**2 + 0.1**2)
    assert camera.project([200, -100, 1000]) == pytest.approx([480 + 180 * stretch, 350 - 90.5 * stretch])


def test_there_is_no_pixel_behind_the_lens_and_no_ray_past_a_fold():
    camera = sl.Camera((960, 720), MATRIX, [-0.9, 0, 0, 0, 0])
    assert np.isnan(camera.project([0, 0, -1])).all()
    assert np.isnan(camera.unproject([0, 0])).all()


@pytest.mark.parametrize(
    ("arguments", "model", "cause"),
    [
        (((960, 0), MATRIX), "pinhole", "size"),
        (((960, 720), MATRIX.T), "pinhole", "transposed"),
        (((960, 720), MATRIX * np.nan), "pinhole", "not finite"),
        (((960, 720), MATRIX, np.zeros(6)), "pinhole", "not 6"),
        (((960, 720), MATRIX, np.zeros(5)), "fisheye", "not 5"),
        (((960, 720), MATRIX, np.zeros(5)), "wide", "unknown"),
    ],
)
def test_a_bad_camera_is_refused(arguments, model, cause):
    with pytest.raises(sl.InputError, match=cause):
        sl.Camera(*arguments, model=model)


def test_a_reflection_is_no_rig(stage):
    with pytest.raises(sl.InputError, match="not a rotation"):
        sl.Rig(stage.camera, stage.camera, np.diag([-1, 1, 1]), [200, 0, 0])


def test_the_derivatives_of_every_kind_of_corner_match_differences(stage):
    rig, sources = stage.rig, stage.random.uniform(100, 600, (8, 2))
    model = RigModel(rig.camera, rig.projector)
    pose = np.append(cv2.Rodrigues(rig.rotation.T)[0], rig.projector_in_camera)
    vector = np.concatenate(
        [to_vector(rig.camera), to_vector(rig.projector), pose, [0.3, -0.2, 0.4, -90, -120, 950]]
    )
    corners = Corners(sources, sources, np.ones(8), np.repeat([Kind.OWN, Kind.ON_PRINT], 4))
    pixels = model(vector[:-6], vector[-6:], corners).pixels
    corners = Corners(sources, pixels, np.ones(8), np.array([0, 0, 0, 0, 1, 2, 3, 3]))
    seen = model(vector[:-6], vector[-6:], corners)
    for column, step in enumerate(1e-6 * np.eye(len(vector))):
        ahead, behind = (model(v[:-6], v[-6:], corners).pixels for v in (vector + step, vector - step))
        derivative = np.dstack([seen.by_shared, seen.by_own])[..., column]
        assert (ahead - behind) / 2e-6 == pytest.approx(derivative, rel=1e-4, abs=1e-3)
