"""Loading and saving a calibration, in whichever format."""

from __future__ import annotations

import gzip
import os
import zlib
from pathlib import Path

import numpy as np

from slpattern.calibration.results import Calibration
from slpattern.errors import InputError
from slpattern.files.atomic import write_bytes
from slpattern.files.calibrations import anipose, colmap, kalibr, mrcal, opencv, ros
from slpattern.files.calibrations.parsing import parse
from slpattern.files.calibrations.storage import Storage, blaming
from slpattern.files.outputs import make_folder
from slpattern.files.text import decode_text, open_file
from slpattern.geometry.camera import Camera, pixel_grid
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
MOST_BYTES = 16 << 20  # also when unpacked; mrcal keeps every corner in its models

Saveable = Calibration | Camera | Rig | CameraGroup


def load_calibration(path: str | os.PathLike[str]) -> Camera | Rig | CameraGroup:
    """The camera in a file; or its rig, if it has a projector; or its group, if it has several cameras.

    It may be ours, or from OpenCV, ROS, Kalibr, mrcal, COLMAP, Anipose, Caliscope or procam-calibration. The
    result has our pixel origin and millimetres. Raises `InputError` with the cause otherwise.
    """
    data = _contents(path)
    text = "" if colmap.is_binary(data) else decode_text(data, path)
    with blaming(f"{path}: "):
        device = _read(text) if text else colmap.read_binary(data)
    if isinstance(device, CameraGroup) and len(device.cameras) == 1:
        return next(iter(device.cameras.values()))
    return device


def load_camera(path: str | os.PathLike[str], name: str = "") -> Camera:
    """The camera in a file, which may be a rig's, or the one with this name in a group."""
    device = load_calibration(path)
    if not isinstance(device, CameraGroup):
        return device.camera if isinstance(device, Rig) else device
    if name not in device.cameras:
        wanted = f"none is called {name}" if name else "one is needed"
        raise InputError(f"{path} holds the cameras {', '.join(device.cameras):.200}, and {wanted}")
    return device.cameras[name]


def load_rig(path: str | os.PathLike[str]) -> Rig:
    """The rig in a file."""
    device = load_calibration(path)
    if not isinstance(device, Rig):
        holds = "a camera" if isinstance(device, Camera) else "cameras"
        raise InputError(
            f"{path} holds {holds} but no projector; `slpattern calibrate projector` makes a rig"
        )
    return device


def save_calibration(
    path: str | os.PathLike[str], calibration: Saveable, *, format: str = "opencv", name: str = "camera"
) -> tuple[str, ...]:
    """Save what a calibration gave, or a bare camera, rig or group. Gives warnings about what the format
    loses.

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
    group = _as_group(calibration, name)
    if format != "opencv" and len(group.camera_from_first) < len(group.cameras):
        raise InputError(f"{FORMATS[format][0]} needs the place of each camera, and this group lacks some")
    texts, warnings = _texts(calibration, group, format, name)
    if "" not in texts:
        make_folder(Path(path))
    for file, text in texts.items():
        write_bytes(Path(path, file) if file else path, text.encode(errors="backslashreplace"))
    return (*warnings, *_past_90(group, format))


def _contents(path: str | os.PathLike[str]) -> bytes:
    with open_file(path) as file:
        packed = file.read(2) == b"\x1f\x8b"
        file.seek(0)
        try:
            data = (gzip.GzipFile(fileobj=file) if packed else file).read(MOST_BYTES + 1)
        except (OSError, EOFError, zlib.error) as error:
            raise InputError(f"{path} is damaged, and cannot be unpacked: {error}") from None
    if len(data) > MOST_BYTES:
        raise InputError(
            f"{path} is too large: a calibration may have {MOST_BYTES >> 20} MB at "
            f"most{', unpacked' * packed}"
        )
    return data


def _read(text: str) -> Camera | Rig | CameraGroup:
    if colmap.is_text(text):
        return colmap.read_text(text)
    storage = Storage(parse(text))
    if "lensmodel" in storage:
        return mrcal.read(storage)
    if anipose.tables(storage):
        return anipose.read(storage)
    return kalibr.read(storage) if kalibr.is_camchain(storage) else opencv.read(storage)


def _as_group(device: Saveable, name: str) -> CameraGroup:
    if isinstance(device, CameraGroup):
        return device
    return CameraGroup({name: device if isinstance(device, Camera) else device.camera}, {name: np.eye(4)})


def _texts(device: Saveable, group: CameraGroup, format: str, name: str) -> tuple[dict[str, str], list[str]]:
    """By the name of each file in the folder, or by "" for the path itself; and any warnings."""
    several = isinstance(device, CameraGroup)
    if format == "kalibr":
        text, warnings = kalibr.write(group)
        return {"": text}, warnings
    if format == "ros":
        return ros.camera_infos(group) if several else {"": ros.camera_info(group.cameras[name], name)}, []
    if format == "colmap":
        return colmap.write_model(group) if several else {
            "": colmap.write_cameras(group.cameras.values())
        }, []
    if format != "mrcal":
        return {"": opencv.write(device) if format == "opencv" else anipose.write(group)}, []
    if not isinstance(device, Calibration):
        raise InputError("mrcal's file holds the corners of one calibrated camera, which this does not have")
    return {"": mrcal.write_corners(device.views)}, []


def _past_90(group: CameraGroup, format: str) -> list[str]:
    program = {"opencv": "OpenCV", "ros": "ROS", "colmap": "COLMAP", "anipose": "Anipose"}.get(format)
    return [
        f"The lens of {name} sees past 90° from its axis. The file holds it whole, "
        f"but {program} cannot follow it there."
        for name, lens in group.cameras.items()
        if program and (lens.rays(pixel_grid(lens.size, 3)[1::2])[:, 2] < 0).any()
    ]
