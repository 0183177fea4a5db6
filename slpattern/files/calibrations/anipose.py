"""Anipose's calibration.toml, and Caliscope's files, which grew from it. Poses lead from a world frame."""

from __future__ import annotations

import re
from typing import Any

import numpy as np

from slpattern.errors import InputError
from slpattern.files.calibrations.lenses import MM_PER_METRE, lens_model, make_lens
from slpattern.files.calibrations.storage import Storage, blaming, inline
from slpattern.geometry.group import CameraGroup
from slpattern.geometry.motion import pose_vector

_TABLE = re.compile(r"cam_?\d{1,9}")
_MOST_METRES = (
    20.0  # Anipose has the unit of the user's board; no two cameras are as near as so many millimetres
)


def tables(storage: Storage) -> dict[str, Storage]:
    """Each camera's, in the order of their numbers; none if this is another kind of file."""
    if isinstance(storage.entries.get("cameras"), dict):
        return {key: storage.part("cameras").part(key) for key in storage.part("cameras").entries}
    keys = sorted(filter(_TABLE.fullmatch, storage.entries), key=lambda key: int(key.lstrip("cam_")))
    return {key: storage.part(key) for key in keys if "size" in storage.part(key)}


def read(storage: Storage) -> CameraGroup:
    cameras, poses, found = {}, {}, tables(storage)
    in_metres = any("rotation_count" in table for table in found.values())  # only Caliscope has that
    for key, table in found.items():
        if len(found) > 1 and (table.flag("ignore") or table.entries.get("matrix", "null") == "null"):
            continue
        name = table.text("name") or key
        with blaming(f"camera {name:.40}: "):
            if name in cameras:
                raise InputError("it is given twice")
            model = lens_model(table, "distortion_model")
            cameras[name] = make_lens(
                table.matrix("size", 2), table.matrix("matrix", 9), table.matrix("distortions"), model
            )
            if table.entries.get("translation", "null") != "null":
                poses[name] = table.pose("rotation", "translation")
    if not cameras:
        raise InputError("none of its cameras is calibrated")
    first = next(iter(cameras))
    world_from_first = np.linalg.inv(poses.get(first, np.eye(4)))
    poses = {first: np.eye(4)} | {
        n: pose @ world_from_first for n, pose in poses.items() if first in poses and n != first
    }
    widest = max(np.linalg.norm(pose[:3, 3]) for pose in poses.values())
    guessed = not in_metres and 0 < widest < _MOST_METRES
    for pose in poses.values():
        pose[:3, 3] *= MM_PER_METRE if in_metres or guessed else 1
    warning = (
        f"The file gives no unit, and its cameras are at most {widest:.3g} apart, so that is taken as metres."
    )
    return CameraGroup(cameras, poses, warnings=(warning,) * bool(guessed))


def write(group: CameraGroup) -> str:
    """In millimetres. Anipose sorts its tables as text, so their numbers have one length."""
    lines, digits = [], len(str(len(group.cameras) - 1))
    for number, (name, lens) in enumerate(group.cameras.items()):
        pose = pose_vector(group.camera_from_first[name])
        entries: dict[str, Any] = {
            "name": name,
            "size": lens.size,
            "matrix": lens.matrix,
            "distortions": lens.distortion,
        }
        lines += [
            f"[cam_{number:0{digits}}]",
            *(f"{key} = {inline(value)}" for key, value in entries.items()),
        ]
        lines += [f"rotation = {inline(pose[:3])}", f"translation = {inline(pose[3:])}"]
        lines += [*["fisheye = true"] * (lens.model == "fisheye"), ""]
    return "\n".join([*lines, "[metadata]", "adjusted = false", ""])
