"""COLMAP's cameras. It has the centre of the first pixel at (0.5, 0.5)."""

from __future__ import annotations

import re
import struct
from collections.abc import Iterable, Sequence

import numpy as np
from scipy.spatial.transform import Rotation

from slpattern.errors import InputError
from slpattern.files.calibrations.lenses import MM_PER_METRE, make_lens, require_plain, unknown_model
from slpattern.files.calibrations.ros import ros_names
from slpattern.files.calibrations.storage import blaming, parse_number
from slpattern.geometry.camera import COEFFICIENTS, Camera
from slpattern.geometry.group import CameraGroup

MOST_CAMERAS = 10_000  # a reconstruction can have one for each photograph

_FIRST_CENTRE = 0.5
# In the order of their numbers: how many focal lengths and coefficients each has, or None if we lack it.
_MODELS = {
    "SIMPLE_PINHOLE": (1, 0),
    "PINHOLE": (2, 0),
    "SIMPLE_RADIAL": (1, 1),
    "RADIAL": (1, 2),
    "OPENCV": (2, 4),
    "OPENCV_FISHEYE": (2, 4),
    "FULL_OPENCV": (2, 8),
    "FOV": None,
    "SIMPLE_RADIAL_FISHEYE": (1, 1),
    "RADIAL_FISHEYE": (1, 2),
    "THIN_PRISM_FISHEYE": None,
    "RAD_TAN_THIN_PRISM_FISHEYE": None,
}
_RECORD = re.compile(r"^[ \t]*+([^#\s].*)", re.MULTILINE)
_CAMERA = re.compile(r"\d++\s++[A-Z_]++\s++\d")
_COUNT, _HEAD = struct.Struct("<Q"), struct.Struct("<IiQQ")


def is_text(text: str) -> bool:
    first = _RECORD.search(text)
    return bool(first and _CAMERA.match(first[1]))


def is_binary(data: bytes) -> bool:
    return len(data) > _COUNT.size + _HEAD.size and any(data[:4]) and not any(data[4:8])


def read_text(text: str) -> CameraGroup:
    """cameras.txt."""
    cameras: dict[str, Camera] = {}
    for record in _RECORD.finditer(text):
        name, model, *fields = f"{record[1]} .".split(maxsplit=30)
        with blaming(f"camera {name:.20}: "):
            _add(cameras, name, model, [parse_number(field, "it") for field in fields[:-1]])
    return _group(cameras)


def read_binary(data: bytes) -> CameraGroup:
    """cameras.bin."""
    cameras, place, names = dict[str, Camera](), _COUNT.size, dict(enumerate(_MODELS))
    try:
        for _ in range(_COUNT.unpack_from(data)[0]):
            name, number, *size = _HEAD.unpack_from(data, place)
            model = names.get(number, f"number {number}")
            values = struct.unpack_from(f"<{2 + sum(_counts(model))}d", data, place + _HEAD.size)
            _add(cameras, str(name), model, [*size, *values])
            place += _HEAD.size + 8 * len(values)
    except struct.error:
        raise InputError("it starts as COLMAP's cameras.bin does, but is cut off") from None
    return _group(cameras)


def write_cameras(cameras: Iterable[Camera]) -> str:
    """Each in the smallest of COLMAP's models that holds it exactly."""
    lines = ["# CAMERA_ID, MODEL, WIDTH, HEIGHT, PARAMS[]"]
    for number, camera in enumerate(cameras, start=1):
        require_plain(camera, "COLMAP")
        fx, fy, cx, cy, *distortion = camera.parameters.values()
        if camera.model == "fisheye":
            model = "OPENCV_FISHEYE"
        elif any(distortion[4:]):
            model, distortion = (
                "FULL_OPENCV",
                distortion + [0.0] * (COEFFICIENTS["rational"] - len(distortion)),
            )
        else:
            model, distortion = "OPENCV", distortion[:4]
        fields = [number, model, *camera.size, fx, fy, cx + _FIRST_CENTRE, cy + _FIRST_CENTRE, *distortion]
        lines.append(" ".join(map(str, fields)))
    return "\n".join([*lines, ""])


def write_model(group: CameraGroup) -> dict[str, str]:
    """The files of a model with one image for each camera and no points.

    The first camera is the world, in metres.
    """
    images = ["# IMAGE_ID, QW, QX, QY, QZ, TX, TY, TZ, CAMERA_ID, NAME; lengths are in metres"]
    for number, (name, plain) in enumerate(zip(group.cameras, ros_names(group), strict=True), start=1):
        pose = group.camera_from_first[name]
        turn = np.roll(Rotation.from_matrix(pose[:3, :3].copy()).as_quat(), 1)
        fields = [number, *turn.tolist(), *(pose[:3, 3] / MM_PER_METRE).tolist(), number, f"{plain}.png"]
        images += [" ".join(map(str, fields)), ""]
    return {
        "cameras.txt": write_cameras(group.cameras.values()),
        "images.txt": "\n".join([*images, ""]),
        "points3D.txt": "",
    }


def _counts(model: str) -> tuple[int, int]:
    if not (counts := _MODELS.get(model)):
        raise unknown_model(f"the model is {model:.40}")
    return counts


def _add(cameras: dict[str, Camera], name: str, model: str, numbers: Sequence[float]) -> None:
    focals, coefficients = _counts(model)
    if len(numbers) != 4 + focals + coefficients:
        raise InputError(
            f"{model} has a size and {2 + focals + coefficients} parameters, not {len(numbers)} numbers"
        )
    if name in cameras or len(cameras) == MOST_CAMERAS:
        raise InputError(
            "it is given twice" if name in cameras else f"a file may have {MOST_CAMERAS:,} cameras at most"
        )
    size, focal, centre, distortion = np.split(np.array(numbers, float), np.cumsum([2, focals, 2]))
    intrinsics = np.append(np.resize(focal, 2), centre - _FIRST_CENTRE)
    distortion = np.pad(distortion, (0, max(0, 4 - coefficients)))
    cameras[name] = make_lens(size, intrinsics, distortion, "fisheye" if "FISHEYE" in model else "pinhole")


def _group(cameras: dict[str, Camera]) -> CameraGroup:
    return CameraGroup(cameras, {next(iter(cameras)): np.eye(4)})
