"""Writing ROS's camera_info."""

from __future__ import annotations

import numpy as np

from slpattern.errors import InputError
from slpattern.files.calibrations.writing import plain_names, require_plain, ros_yaml
from slpattern.files.units import MM_PER_METRE
from slpattern.geometry.camera import Camera
from slpattern.geometry.findings import Finding
from slpattern.geometry.group import CameraGroup
from slpattern.geometry.rectification import rectify

_MODELS = {"pinhole": "plumb_bob", "rational": "rational_polynomial", "fisheye": "equidistant"}
_TO_METRES = (1, 1, 1, 1 / MM_PER_METRE)  # for the columns of a projection matrix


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


def camera_infos(group: CameraGroup) -> tuple[list[str], list[Finding]]:
    """The text for each camera, and what ROS cannot do with them. A pair is rectified, in metres."""
    members = list(zip(group.cameras.values(), plain_names(group.cameras), strict=True))
    try:
        if len(members) != 2:
            raise InputError("camera_info holds them only as the rectification of a pair")
        pair = rectify(group)
    except InputError as error:
        warning = Finding("poses_not_saved", f"The places of the cameras are not saved, since {error}.")
        return [camera_info(*member) for member in members], [warning] if len(members) > 1 else []
    warnings = list(pair.warnings)
    if pair.vertical:
        text = "The cameras are one above the other, and ROS's stereo_image_proc matches only along rows."
        warnings.append(Finding("pair_vertical", text))
    if len({lens.size for lens in group.cameras.values()}) > 1:
        text = (
            "The cameras differ in size. ROS rectifies each to its own size, so the second is cropped or "
            "padded, and stereo_image_proc refuses the pair."
        )
        warnings.append(Finding("pair_sizes_differ", text))
    first = camera_info(*members[0], pair.R1, pair.P1 * _TO_METRES)
    second = camera_info(*members[1], pair.R2, pair.P2 * _TO_METRES)
    return [first, second], warnings


def check_name(name: str) -> None:
    if plain_names([name]) != [name]:
        raise InputError(f"a ROS camera's name has only letters, digits and _, so it cannot be {name!r:.40}")
