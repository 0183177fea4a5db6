"""Writing our own files, which are OpenCV's FileStorage."""

from __future__ import annotations

from typing import Any

import numpy as np

from slpattern.calibration.group.result import GroupCalibration
from slpattern.calibration.results import Calibration
from slpattern.errors import InputError
from slpattern.files.calibrations.writing import opencv_yaml
from slpattern.geometry.camera import Camera, model_of
from slpattern.geometry.findings import Finding
from slpattern.geometry.group import CameraGroup
from slpattern.geometry.rectification import rectify
from slpattern.geometry.rig import Rig

GROUP = "cameras"
VERSION_KEY = "slpattern_version"
VERSION = 2  # of a placed rig; all other files are of version 1, and state none

_CAMERA_KEYS = ("image_width", "image_height", "camera_matrix", "distortion_coefficients", "distortion_model")
_PROJECTOR_KEYS = tuple(f"projector_{key}" for key in ("width", "height", "matrix", "distortion", "model"))
# The first release looks at no version, and would scan in the wrong frame. It refuses this, and quotes it.
STOP_FOR_VERSION_1 = {"lensmodel": "upgrade slpattern to read a placed rig"}


def write(device: Camera | Rig, result: Calibration | None) -> str:
    """With the quality of the calibration that gave it, if one did."""
    quality = _quality(result) if result else {}
    if isinstance(device, Camera):
        return opencv_yaml(_lens_entries(device, _CAMERA_KEYS) | quality)
    entries = _lens_entries(device.camera, _CAMERA_KEYS) | _lens_entries(device.projector, _PROJECTOR_KEYS)
    entries |= _pose_entries(device.projector_from_camera)
    if device.room_from_camera is not None:
        entries = {VERSION_KEY: VERSION} | STOP_FOR_VERSION_1 | entries
        entries["room_from_camera"] = device.room_from_camera
    entries |= quality
    if device.covariance is not None:
        entries["covariance"] = device.covariance
    return opencv_yaml(entries)


def write_group(group: CameraGroup) -> tuple[str, list[Finding]]:
    """The text, and what is wrong with the rectification of a pair."""
    members = []
    for name, lens in group.cameras.items():
        member = {"name": name} | _lens_entries(lens, _CAMERA_KEYS)
        if name in group.camera_from_first:
            member |= _pose_entries(group.camera_from_first[name])
        if isinstance(group, GroupCalibration):
            member |= _quality(group.calibrations[name])
            member["sigma_turn_deg"] = group.rotation_sigma_deg[name]
            member["sigma_position_mm"] = group.position_sigma_mm[name]
        members.append(member)
    quality = _quality(group) if isinstance(group, GroupCalibration) else {}
    is_pair = len(group.cameras) == len(group.camera_from_first) == 2
    pair, warnings = _pair_entries(group) if is_pair else ({}, [])
    covariance = {} if group.covariance is None else {"covariance": group.covariance}
    return opencv_yaml(quality | pair | {GROUP: members} | covariance), warnings


def _pair_entries(group: CameraGroup) -> tuple[dict[str, Any], list[Finding]]:
    """As OpenCV's stereo sample has them."""
    first, second = group.cameras.values()
    first_pose, second_pose = group.camera_from_first.values()
    entries: dict[str, Any] = {"image_width": first.size[0], "image_height": first.size[1]}
    entries |= {"M1": first.matrix, "D1": first.distortion, "M2": second.matrix, "D2": second.distortion}
    if model_of(first).angular and model_of(second).angular:
        entries["distortion_model"] = first.model
    entries |= _pose_entries(second_pose @ np.linalg.inv(first_pose))
    try:
        pair = rectify(group)
    except InputError as error:
        return entries, [
            Finding("pair_not_rectified", f"The file has no R1, R2, P1, P2 and Q, since {error}.")
        ]
    return entries | {"R1": pair.R1, "R2": pair.R2, "P1": pair.P1, "P2": pair.P2, "Q": pair.Q}, list(
        pair.warnings
    )


def _lens_entries(camera: Camera, keys: tuple[str, ...]) -> dict[str, Any]:
    return dict(zip(keys, (*camera.size, camera.matrix, camera.distortion, camera.model), strict=True))


def _pose_entries(pose: np.ndarray) -> dict[str, Any]:
    return {"R": pose[:3, :3], "T": pose[:3, 3:]}


def _quality(result: Calibration | GroupCalibration) -> dict[str, Any]:
    sigmas = result.uncertainty if isinstance(result, Calibration) else {}
    entries = {
        "avg_reprojection_error": result.rms_px,
        "held_out_px": result.held_out_px,
        "verdict": result.verdict.grade,
    }
    return entries | {f"sigma_{name}": value for name, value in sigmas.items()}
