"""Plausible hardware, for when the particular numbers do not matter."""

from __future__ import annotations

import numpy as np
from scipy.spatial.transform import Rotation

from slpattern.geometry.camera import Camera
from slpattern.geometry.rig import Rig

# Focal lengths are in image widths. Nothing is square or centred, so that a swapped or lost number shows.
_CAMERA_FOCAL = 0.95
_FISHEYE_FOCAL = 0.45
_RIG_CAMERA_FOCAL = 1.25
_PROJECTOR_FOCAL = 1.4
_ASPECT = 1.002
_CAMERA_CENTRE = (0.506, 0.494)
# Lens shift puts a projector's principal point near the bottom of its frame.
_PROJECTOR_CENTRE = (0.497, 0.9)
_CAMERA_DISTORTION = (-0.12, 0.06, 0.0006, -0.0004, 0.0)
_FISHEYE_DISTORTION = (-0.02, 0.006, -0.002, 0.0003)
_PROJECTOR_DISTORTION = (0.03, -0.02, 0.0003, 0.0002, 0.0)


def example_camera(size: tuple[int, int] = (960, 720), *, fisheye: bool = False) -> Camera:
    """A camera with barrel distortion that sees about 57° across, or a fisheye that sees about 130°."""
    if fisheye:
        return _lens(size, _FISHEYE_FOCAL, _CAMERA_CENTRE, _FISHEYE_DISTORTION, "fisheye")
    return _lens(size, _CAMERA_FOCAL, _CAMERA_CENTRE, _CAMERA_DISTORTION)


def example_rig(
    *,
    camera_size: tuple[int, int] = (1280, 960),
    projector_size: tuple[int, int] = (1280, 720),
    baseline_mm: float = 200.0,
    distance_mm: float = 1000.0,
) -> Rig:
    """A projector to the right of a camera, aimed at the point of the camera's axis at `distance_mm`."""
    camera = _lens(camera_size, _RIG_CAMERA_FOCAL, _CAMERA_CENTRE, _CAMERA_DISTORTION)
    projector = _lens(projector_size, _PROJECTOR_FOCAL, _PROJECTOR_CENTRE, _PROJECTOR_DISTORTION)
    position = np.array([baseline_mm, 0, 0])
    middle = projector.unproject(np.divide(projector_size, 2))
    rotation = Rotation.align_vectors(middle, (0, 0, distance_mm) - position)[0].as_matrix()
    return Rig(camera, projector, rotation, -rotation @ position)


def _lens(
    size: tuple[int, int],
    focal: float,
    centre: tuple[float, float],
    distortion: tuple[float, ...],
    model: str = "pinhole",
) -> Camera:
    width, height = size
    matrix = [
        [focal * width, 0, centre[0] * width],
        [0, _ASPECT * focal * width, centre[1] * height],
        [0, 0, 1],
    ]
    return Camera(size, np.array(matrix), np.array(distortion), model=model)
