"""A registered view as JSON. docs/registration.md describes it."""

from __future__ import annotations

import json
import os

import numpy as np

from slpattern.decode.corners import correspondences
from slpattern.decode.detection import Detection
from slpattern.files.atomic import write_bytes
from slpattern.files.results.points import DECIMALS
from slpattern.registration.homography import Homography
from slpattern.registration.pose import Pose

FORMAT = "slpattern registration"
VERSION = 1

_OF_HOMOGRAPHY = ("image_from_pattern", "pattern_from_image", "rms_px", "outliers", "warnings")
_OF_POSE = ("camera_from_board", "rvec", "translation_mm", "rotation_sigma_deg", "translation_sigma_mm")
_OF_POSE_FIT = ("covariance", "rms_px", "outliers", "warnings")


def save_registration(
    path: str | os.PathLike[str], found: Detection, homography: Homography, pose: Pose | None
) -> None:
    """Save the homography, the pose if there is one, and the correspondences that they came from."""
    object_points, image_points = (
        each.astype(float).round(DECIMALS) for each in correspondences(found, homography.spec)
    )
    entries = {
        "format": FORMAT,
        "version": VERSION,
        "image_size": found.image_size,
        "unit": homography.spec.unit,
        "mirrored": found.mirrored,
        "undistorted": homography.camera is not None,
        "homography": {name: getattr(homography, name) for name in _OF_HOMOGRAPHY},
        "pose": pose and {name: getattr(pose, name) for name in _OF_POSE + _OF_POSE_FIT},
        "ids": found.ids,
        "object_points": object_points,
        "image_points": image_points,
        "sigma": found.sigma.astype(float).round(DECIMALS),
    }
    lines = (
        f'"{key}": {json.dumps(value, default=lambda v: np.asarray(v).tolist())}'
        for key, value in entries.items()
    )
    write_bytes(path, ("{\n" + ",\n".join(lines) + "\n}\n").encode())
