"""A calibration as the text of other programs' files: ROS, COLMAP and mrcal."""

from __future__ import annotations

import re
from collections.abc import Sequence

import numpy as np

from slpattern.calibration.results import ViewFit
from slpattern.errors import InputError
from slpattern.files.calibrations.storage import ros_yaml
from slpattern.geometry.camera import COEFFICIENTS, Camera

ROS_MODELS = {"pinhole": "plumb_bob", "rational": "rational_polynomial", "fisheye": "equidistant"}

_COLMAP_FIRST_CENTRE = 0.5  # where COLMAP has the centre of the first pixel
_BREAKS_VNLOG = re.compile(r"[\s#]")  # a space ends a field, and # starts a comment


def ros_camera_info(camera: Camera) -> str:
    """The rectified image keeps the camera's own matrix."""
    _require_plain(camera, "ROS")
    return ros_yaml(
        {
            "image_width": camera.size[0],
            "image_height": camera.size[1],
            "camera_name": "camera",
            "camera_matrix": camera.matrix,
            "distortion_model": ROS_MODELS[camera.model],
            "distortion_coefficients": camera.distortion,
            "rectification_matrix": np.eye(3),
            "projection_matrix": camera.matrix @ np.eye(3, 4),
        }
    )


def colmap_cameras(camera: Camera) -> str:
    """One camera, in the smallest of COLMAP's models that holds it exactly."""
    _require_plain(camera, "COLMAP")
    fx, fy, cx, cy, *distortion = camera.parameters.values()
    if camera.model == "fisheye":
        model = "OPENCV_FISHEYE"
    elif any(distortion[4:]):
        model, distortion = "FULL_OPENCV", distortion + [0.0] * (COEFFICIENTS["rational"] - len(distortion))
    else:
        model, distortion = "OPENCV", distortion[:4]
    fields = [
        1,
        model,
        *camera.size,
        fx,
        fy,
        cx + _COLMAP_FIRST_CENTRE,
        cy + _COLMAP_FIRST_CENTRE,
        *distortion,
    ]
    return "# CAMERA_ID, MODEL, WIDTH, HEIGHT, PARAMS[]\n" + " ".join(map(str, fields)) + "\n"


def mrcal_corners(views: Sequence[ViewFit]) -> str:
    """A row for every inner corner of every view, by ID. mrcal weighs a corner by 2 ** −level."""
    pattern = views[0].found.pattern
    width, height = pattern.cols - 1, pattern.rows - 1
    usual = np.median(np.concatenate([view.found.sigma for view in views]))
    lines = [f"## --object-width-n {width} --object-height-n {height}", "# filename x y level"]
    for view, name in zip(views, _vnlog_names(views), strict=True):
        found, rows = view.found, [f"{name} - - -"] * (width * height)
        levels = np.rint(np.log2(np.maximum(found.sigma / (usual or 1), 1))).astype(int)
        for place in np.flatnonzero(view.inliers[: len(found)]):
            rows[found.ids[place]] = "{} {:.4f} {:.4f} {}".format(
                name, *found.image_points[place], levels[place]
            )
        lines += rows
    return "\n".join(lines) + "\n"


def _vnlog_names(views: Sequence[ViewFit]) -> list[str]:
    names = [_BREAKS_VNLOG.sub("_", view.name) or "_" for view in views]
    return (
        names
        if len(set(names)) == len(names)
        else [f"{n}_{v.index}" for n, v in zip(names, views, strict=True)]
    )


def _require_plain(camera: Camera, program: str) -> None:
    if len(camera.distortion) > COEFFICIENTS["rational"] or camera.matrix[0, 1]:
        raise InputError(f"{program} has no model for a lens with skew, or with more than 8 coefficients")
