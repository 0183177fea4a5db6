"""Saving a calibration, in our format or another program's, and saying what that format loses."""

from __future__ import annotations

import os
from collections.abc import Iterable
from pathlib import Path

import numpy as np

from slpattern.calibration.results import Calibration, ProjectorCalibration
from slpattern.errors import InputError
from slpattern.files.atomic import write_bytes
from slpattern.files.calibrations import anipose, colmap, kalibr, mrcal, opencv, ros
from slpattern.files.calibrations.writing import plain_names
from slpattern.files.outputs import make_folder
from slpattern.geometry.camera import Camera, pixel_grid
from slpattern.geometry.findings import Finding
from slpattern.geometry.group import CameraGroup
from slpattern.geometry.rig import Rig

FORMATS = {
    "opencv": ("OpenCV YAML", "camera.yaml"),
    "ros": ("ROS camera_info", "camera_info.yaml"),
    "colmap": ("COLMAP cameras", "cameras.txt"),
    "mrcal": ("mrcal corners", "corners.vnl"),
    "kalibr": ("Kalibr camchain", "camchain.yaml"),
    "anipose": ("Anipose", "calibration.toml"),
}
"""What each format is, and the usual name of its file."""
FOLDERS_FOR_GROUPS = ("ros", "colmap")

Saveable = Calibration | Camera | Rig | CameraGroup

# The programs that project only what is in front of the camera, and without skew.
_FRONT_ONLY = {"opencv": "OpenCV", "ros": "ROS", "colmap": "COLMAP", "anipose": "Anipose"}


def save_calibration(
    path: str | os.PathLike[str], calibration: Saveable, *, format: str = "opencv", name: str = "camera"
) -> tuple[Finding, ...]:
    """Save what a calibration gave, or a bare camera, rig or group.

    Gives warnings about what the format loses, or its program cannot use.

    The format "opencv" holds all of it. "ros", "colmap", "kalibr" and "anipose" hold the cameras; for a
    group, the first two write several files, and `path` is their folder. "mrcal" holds the printed corners of
    one camera. `name` is that of a single camera, in the formats that have one.
    """
    if not isinstance(calibration, Saveable):
        raise InputError(
            f"give the path and then a calibration, Camera or Rig, not {type(calibration).__name__}"
        )
    if format not in FORMATS:
        raise InputError(f"the format {format!r} is unknown; choose from {', '.join(FORMATS)}")
    if isinstance(calibration, CameraGroup):
        group = calibration
        texts, warnings = _group_texts(group, format)
        paths = saved_paths(path, format, group.cameras)
        if format in FOLDERS_FOR_GROUPS:
            make_folder(Path(path))
    else:
        camera = calibration if isinstance(calibration, Camera) else calibration.camera
        group = CameraGroup({name: camera}, {name: np.eye(4)})
        texts, warnings = _single_texts(calibration, group, format)
        paths = [Path(path)]
    for file, text in zip(paths, texts, strict=True):
        write_bytes(file, text.encode(errors="backslashreplace"))
    return (*warnings, *_lenses_not_followed(group, format))


def saved_paths(path: str | os.PathLike[str], format: str, camera_names: Iterable[str]) -> list[Path]:
    """The files that a group with these cameras is saved to."""
    if format == "ros":
        return [Path(path, f"{name}.yaml") for name in plain_names(camera_names)]
    return [Path(path, name) for name in colmap.MODEL_FILES] if format == "colmap" else [Path(path)]


def _group_texts(group: CameraGroup, format: str) -> tuple[list[str], list[Finding]]:
    if format == "opencv":
        text, warnings = opencv.write_group(group)
        return [text], warnings
    if len(group.camera_from_first) < len(group.cameras):
        raise InputError(f"{FORMATS[format][0]} needs the place of each camera, and this group lacks some")
    if format == "kalibr":
        text, warnings = kalibr.write(group)
        return [text], warnings
    if format == "ros":
        return ros.camera_infos(group)
    if format == "colmap":
        return colmap.write_model(group), []
    if format == "anipose":
        return [anipose.write(group)], []
    raise InputError("mrcal's file holds the corners of one calibrated camera, which this does not have")


def _single_texts(
    saved: Calibration | Camera | Rig, alone: CameraGroup, format: str
) -> tuple[list[str], list[Finding]]:
    """`alone` is its camera as a group of one."""
    ((name, camera),) = alone.cameras.items()
    result = saved if isinstance(saved, Calibration) else None
    rig = saved.rig if isinstance(saved, ProjectorCalibration) else saved if isinstance(saved, Rig) else None
    if format == "opencv":
        return [opencv.write(rig or camera, result)], []
    warnings = _rig_not_held(rig, format) if rig else []
    if format == "mrcal" and result:
        return [mrcal.write_corners(result.views)], warnings
    if format == "ros":
        return [ros.camera_info(camera, name)], warnings
    if format == "colmap":
        return [colmap.write_cameras([camera])], warnings
    texts, more = _group_texts(alone, format)
    return texts, warnings + more


def _rig_not_held(rig: Rig, format: str) -> list[Finding]:
    parts = {"projector_not_saved": "projector"}
    if rig.room_from_camera is not None:
        parts["place_not_saved"] = "place in the room"
    return [
        Finding(code, f"{FORMATS[format][0]} cannot hold the rig's {part}; OpenCV YAML does.", format=format)
        for code, part in parts.items()
    ]


def _lenses_not_followed(group: CameraGroup, format: str) -> list[Finding]:
    warnings = []
    program = _FRONT_ONLY.get(format)
    for name, lens in group.cameras.items() if program else ():
        middles_of_sides = pixel_grid(lens.size, 3)[1::2]
        if (lens.rays(middles_of_sides)[:, 2] < 0).any():
            text = (
                f"The lens of {name} sees past 90° from its axis. The file holds it whole, "
                f"but {program} cannot follow it there."
            )
            warnings.append(Finding("lens_past_90", text, camera=name))
        if lens.matrix[0, 1]:
            text = f"The lens of {name} has skew. The file holds it, but {program} projects without it."
            warnings.append(Finding("skew_ignored", text, camera=name))
    return warnings
