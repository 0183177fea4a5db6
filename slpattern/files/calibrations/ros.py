"""ROS's camera_info. It is read as an OpenCV file, whose keys it shares."""

from __future__ import annotations

import re

import numpy as np

from slpattern.errors import InputError
from slpattern.files.calibrations.lenses import MM_PER_METRE, require_plain
from slpattern.files.calibrations.stereo import rectify
from slpattern.files.calibrations.storage import ros_yaml
from slpattern.geometry.camera import Camera
from slpattern.geometry.group import CameraGroup

_MODELS = {"pinhole": "plumb_bob", "rational": "rational_polynomial", "fisheye": "equidistant"}
_NOT_IN_A_NAME = re.compile(r"\W", re.ASCII)


def camera_info(
    camera: Camera, name: str, turn: np.ndarray | None = None, projection: np.ndarray | None = None
) -> str:
    """By default, the rectified image keeps the camera's own matrix."""
    require_plain(camera, "ROS")
    check_name(name)
    return ros_yaml(
        {
            "image_width": camera.size[0],
            "image_height": camera.size[1],
            "camera_name": name,
            "camera_matrix": camera.matrix,
            "distortion_model": _MODELS[camera.model],
            "distortion_coefficients": camera.distortion,
            "rectification_matrix": np.eye(3) if turn is None else turn,
            "projection_matrix": camera.matrix @ np.eye(3, 4) if projection is None else projection,
        }
    )


def camera_infos(group: CameraGroup) -> dict[str, str]:
    """The text of a file for each camera, by the file's name.

    A pair is rectified, with its baseline in metres.
    """
    names, pair = ros_names(group), rectify(group)
    metres = (1, 1, 1, 1 / MM_PER_METRE)
    rectified = [(pair.R1, pair.P1 * metres), (pair.R2, pair.P2 * metres)] if pair else [()] * len(names)
    members = zip(names, group.cameras.values(), rectified, strict=True)
    return {f"{name}.yaml": camera_info(lens, name, *each) for name, lens, each in members}


def ros_names(group: CameraGroup) -> list[str]:
    """Those of the cameras, in the letters that ROS allows, and numbered if that makes two alike."""
    names = [_NOT_IN_A_NAME.sub("_", name) or "_" for name in group.cameras]
    return (
        names
        if len({name.lower() for name in names}) == len(names)
        else [f"{name}_{n}" for n, name in enumerate(names)]
    )


def check_name(name: str) -> None:
    if not name or _NOT_IN_A_NAME.search(name):
        raise InputError(f"a ROS camera's name has only letters, digits and _, so it cannot be {name!r:.40}")
