"""Kalibr's camchain. Each camera's pose leads from the one before, in metres."""

from __future__ import annotations

import re
from itertools import count, takewhile

import numpy as np

from slpattern.calibration.projection import nearest_lens
from slpattern.errors import InputError
from slpattern.files.calibrations.lenses import MM_PER_METRE, lens_model, make_lens, require_plain
from slpattern.files.calibrations.ros import ros_names
from slpattern.files.calibrations.storage import Storage, blaming, inline
from slpattern.geometry.camera import Camera
from slpattern.geometry.group import CameraGroup
from slpattern.geometry.residuals import image_scale

_FROM_PREVIOUS, _FROM_IMU = "T_cn_cnm1", "T_cam_imu"
_TO_MM = np.array([[1, 1, 1, MM_PER_METRE]] * 3 + [[1, 1, 1, 1]])
_NOTABLE_PX, _MOST_PX = 0.05, 1.0  # that four coefficients are off


def is_camchain(storage: Storage) -> bool:
    return any(re.fullmatch(r"cam\d+", key) for key in storage.entries)


def read(storage: Storage) -> CameraGroup:
    names = [*takewhile(storage.__contains__, (f"cam{n}" for n in count()))]
    for name in sorted(key for key in storage.entries.keys() - names if re.fullmatch(r"cam\d+", key)):
        raise InputError(f"it has {name:.20}, but cam{len(names)} is missing from the chain")
    cameras, poses, first = {}, {names[0]: np.eye(4)}, storage.part(names[0])
    for before, name in zip(["", *names], names, strict=False):
        with blaming(f"{name}: "):
            own = storage.part(name)
            model = lens_model(own, "distortion_model")
            cameras[name] = make_lens(
                own.matrix("resolution", 2),
                own.matrix("intrinsics", 4),
                own.matrix("distortion_coeffs"),
                model,
            )
            if _FROM_PREVIOUS in own and before in poses:
                poses[name] = _pose(own, _FROM_PREVIOUS) @ poses[before]
            elif _FROM_IMU in own and _FROM_IMU in first:
                poses[name] = _pose(own, _FROM_IMU) @ np.linalg.pinv(_pose(first, _FROM_IMU))
    return CameraGroup(cameras, poses)


def write(group: CameraGroup) -> tuple[str, list[str]]:
    """The text, and a warning for each lens that it cannot hold exactly."""
    lines, warnings, poses = [], [], [group.camera_from_first[name] for name in group.cameras]
    for number, (name, topic) in enumerate(zip(group.cameras, ros_names(group), strict=True)):
        lens, miss_px = _with_four_coefficients(group.cameras[name], name)
        warnings += [
            f"Kalibr's models have four coefficients; the nearest lens to {name} is {miss_px:.2f} px off."
        ] * (miss_px > _NOTABLE_PX)
        lines += [
            f"cam{number}:",
            *[f"  # The nearest lens with four coefficients: {miss_px:.2g} px RMS."] * bool(miss_px),
        ]
        if number:
            step = poses[number] @ np.linalg.inv(poses[number - 1]) / _TO_MM
            lines += [f"  {_FROM_PREVIOUS}:", *(f"  - {inline(row)}" for row in (*step[:3], np.eye(4)[3]))]
        lines += [
            f"  cam_overlaps: {inline([n for n in range(len(poses)) if n != number])}",
            "  camera_model: pinhole",
            f"  distortion_coeffs: {inline(lens.distortion[:4])}",
            f"  distortion_model: {'equidistant' if lens.model == 'fisheye' else 'radtan'}",
            f"  intrinsics: {inline([*lens.parameters.values()][:4])}",
            f"  resolution: {inline(lens.size)}",
            f"  rostopic: /{topic}/image_raw",
        ]
    return "\n".join([*lines, ""]), warnings


def _pose(storage: Storage, key: str) -> np.ndarray:
    return storage.matrix(key, 16).reshape(4, 4) * _TO_MM


def _with_four_coefficients(camera: Camera, name: str) -> tuple[Camera, float]:
    require_plain(camera, "Kalibr")
    if not camera.distortion[4:].any():
        return camera, 0.0
    lens, miss_px = min(
        (nearest_lens(camera, model, 4) for model in ("pinhole", "fisheye")), key=lambda each: each[1]
    )
    if not miss_px <= _MOST_PX * image_scale(camera.size):
        raise InputError(
            f"Kalibr's models have four coefficients, and the nearest lens to {name} is {miss_px:.1f} px off"
        )
    return lens, miss_px
