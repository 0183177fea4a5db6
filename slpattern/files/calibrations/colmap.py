"""COLMAP's models, as text or binary. It has the centre of the first pixel at (0.5, 0.5)."""

from __future__ import annotations

import io
import re
import struct
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np
from scipy.spatial.transform import Rotation

from slpattern.errors import InputError
from slpattern.files.calibrations.entries import blaming, parse_number
from slpattern.files.calibrations.lenses import unknown_model
from slpattern.files.calibrations.parsing import Tree, as_words
from slpattern.files.calibrations.poses import ANY_SCALE, quaternion_pose
from slpattern.files.calibrations.sections import require_few_cameras
from slpattern.files.calibrations.statements import POSE_DIRECTION
from slpattern.files.calibrations.writing import plain_names, require_plain
from slpattern.files.text import open_file
from slpattern.files.units import MM_PER_METRE
from slpattern.geometry.camera import Camera, model_of
from slpattern.geometry.group import CameraGroup
from slpattern.geometry.lenses import RATIONAL

MODEL_FILES = ("cameras.txt", "images.txt", "points3D.txt")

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
    "SIMPLE_DIVISION": None,
    "DIVISION": None,
    "SIMPLE_FISHEYE": (1, 0),
    "FISHEYE": (2, 0),
    "EUCM": None,
    "EQUIRECTANGULAR": None,
}
_RECORD = re.compile(r"^[ \t]*+([^#\s].*)", re.MULTILINE)
_CAMERA = re.compile(r"\d++\s++[A-Z_]++\s++\d")
_IN_METRES = "lengths are in metres"  # our own note in images.txt; a reconstruction has no scale
_LEAST_BINARY_BYTES = 32  # a count, and a camera up to its parameters
_POINT_BYTES = 24  # of a keypoint in images.bin
_CAMERA_SENSOR = 0

Placed = tuple[str, np.ndarray]
"""A camera's ID and its pose."""


def is_text(text: str) -> bool:
    first = _RECORD.search(text)
    return bool(first and _CAMERA.match(first[1]))


def is_binary(data: bytes) -> bool:
    """By the count of cameras and the first one's model, which are small numbers in wide fields."""
    has_small_numbers = any(data[:2]) and not any(data[3:8] + data[13:16] + data[20:24])
    return len(data) >= _LEAST_BINARY_BYTES and has_small_numbers


def read_text(text: str, path: Path) -> Tree:
    """cameras.txt, with the poses in the files beside it."""
    cameras: dict[str, dict[str, Any]] = {}
    for record in _RECORD.finditer(text):
        name, model, *fields = f"{record[1]} .".split(maxsplit=30)
        with blaming(f"camera {name:.20}: "):
            _add(cameras, name, model, [parse_number(field, "it") for field in fields[:-1]])
    return _with_poses(cameras, path)


def read_binary(data: bytes, path: Path) -> Tree:
    """cameras.bin, with the poses in the files beside it."""
    cameras: dict[str, dict[str, Any]] = {}
    models = dict(enumerate(_MODELS))
    file = io.BytesIO(data)
    with blaming("it starts as COLMAP's cameras.bin does, but "):
        for _ in range(*_unpack(file, "Q")):
            name, number, *size = _unpack(file, "IiQQ")
            model = models.get(number, f"number {number}")
            _add(cameras, str(name), model, [*size, *_unpack(file, f"{2 + sum(_counts(model))}d")])
    return _with_poses(cameras, path)


def write_cameras(cameras: Iterable[Camera]) -> str:
    """Each in the smallest of COLMAP's models that holds it exactly."""
    lines = ["# CAMERA_ID, MODEL, WIDTH, HEIGHT, PARAMS[]"]
    for number, camera in enumerate(cameras, start=1):
        require_plain(camera, "COLMAP")
        fx, fy, cx, cy, *distortion = camera.parameters.values()
        if model_of(camera).angular:
            model = "OPENCV_FISHEYE"
        elif any(distortion[4:]):
            model = "FULL_OPENCV"
            distortion += [0.0] * (RATIONAL.count - len(distortion))
        else:
            model = "OPENCV"
            distortion = distortion[:4]
        fields = [number, model, *camera.size, fx, fy, cx + _FIRST_CENTRE, cy + _FIRST_CENTRE, *distortion]
        lines.append(" ".join(map(str, fields)))
    return "\n".join([*lines, ""])


def write_model(group: CameraGroup) -> list[str]:
    """The texts of `MODEL_FILES`, with one image for each camera and no points.

    The first camera is the world, in metres.
    """
    images = [f"# IMAGE_ID, QW, QX, QY, QZ, TX, TY, TZ, CAMERA_ID, NAME; {_IN_METRES}"]
    for number, (name, plain) in enumerate(
        zip(group.cameras, plain_names(group.cameras), strict=True), start=1
    ):
        pose = group.camera_from_first[name]
        turn = np.roll(Rotation.from_matrix(pose[:3, :3].copy()).as_quat(), 1)
        fields = [number, *turn.tolist(), *(pose[:3, 3] / MM_PER_METRE).tolist(), number, f"{plain}.png"]
        images += [" ".join(map(str, fields)), ""]
    return [write_cameras(group.cameras.values()), "\n".join([*images, ""]), ""]


def _counts(model: str) -> tuple[int, int]:
    if not (counts := _MODELS.get(model)):
        raise unknown_model(f"the model is {model:.40}")
    return counts


def _add(cameras: dict[str, dict[str, Any]], name: str, model: str, numbers: Sequence[float]) -> None:
    focals, coefficients = _counts(model)
    if len(numbers) != 4 + focals + coefficients:
        wanted = 2 + focals + coefficients
        raise InputError(f"{model} has a size and {wanted} parameters, not {len(numbers)} numbers")
    if name in cameras:
        raise InputError("it is given twice")
    require_few_cameras(len(cameras) + 1)
    size, focal, centre, distortion = np.split(np.array(numbers, float), np.cumsum([2, focals, 2]))
    cameras[name] = {
        "name": name,
        "image_width": size[0],
        "image_height": size[1],
        "intrinsics": np.append(np.resize(focal, 2), centre - _FIRST_CENTRE),
        "distortion": distortion,
        "distortion_model": "fisheye" if "FISHEYE" in model else "pinhole",
    }


def _with_poses(cameras: dict[str, dict[str, Any]], path: Path) -> Tree:
    """Cameras have fixed places if they form one of the model's rigs, or if each took only one image."""
    poses: dict[str, np.ndarray] = {}
    unit = ANY_SCALE
    for stem in ("rigs", "images"):
        beside = path.with_stem(stem)
        if path.stem == "cameras" and len(cameras) > 1 and len(poses) < 2 and beside.is_file():
            with open_file(beside) as file, blaming(f"{beside.name} beside it: "):
                if _IN_METRES.encode() in file.readline(200):
                    unit = "m"
                file.seek(0)
                poses = _poses_in(file, beside)
    for name in poses.keys() & cameras.keys():
        cameras[name] |= {"rotation": poses[name][:3, :3], "translation": poses[name][:3, 3]}
    return {"unit": unit, POSE_DIRECTION: "to_camera", "cameras": as_words(list(cameras.values()))}


def _poses_in(file: BinaryIO, path: Path) -> dict[str, np.ndarray]:
    is_binary_file = path.suffix == ".bin"
    try:
        if path.stem == "rigs":
            rigs = _binary_rigs(file) if is_binary_file else _text_rigs(file)
            largest: list[Placed] = max(rigs, key=len, default=[])
            return dict(largest)
        poses = {}
        for name, pose in (_binary_images if is_binary_file else _text_images)(file):
            if name in poses:
                return {}  # that camera has moved
            poses[name] = pose
    except InputError:
        raise
    except (ValueError, IndexError, OverflowError, OSError):
        raise InputError("it is damaged, or in a layout that slpattern does not read") from None
    return poses


def _pose(values: Sequence[Any]) -> np.ndarray:
    w, x, y, z, *translation = map(float, values)
    return quaternion_pose([x, y, z, w], translation)


def _text_images(file: BinaryIO) -> Iterator[Placed]:
    for line in file:
        fields = line.decode("utf-8-sig", errors="replace").split()
        if fields and not fields[0].startswith("#"):
            yield fields[8], _pose(fields[1:8])
            file.readline()  # its keypoints


def _binary_images(file: BinaryIO) -> Iterator[Placed]:
    for _ in range(*_unpack(file, "Q")):
        _, *pose, camera = _unpack(file, "I7dI")
        yield str(camera), _pose(pose)
        while _unpack(file, "B") != (0,):  # the image's name
            pass
        file.seek(_unpack(file, "Q")[0] * _POINT_BYTES, io.SEEK_CUR)


def _text_rigs(file: BinaryIO) -> Iterator[list[Placed]]:
    for line in file:
        fields = line.decode("utf-8-sig", errors="replace").split()
        if len(fields) > 2 and not fields[0].startswith("#"):
            rig = [(fields[3], np.eye(4))] if fields[2] == "CAMERA" else []
            rest = fields[4:]
            while rest:
                kind, name, has_pose = rest[:3]
                end = 10 if has_pose == "1" else 3
                if kind == "CAMERA" and has_pose == "1":
                    rig.append((name, _pose(rest[3:end])))
                del rest[:end]
            yield rig


def _binary_rigs(file: BinaryIO) -> Iterator[list[Placed]]:
    for _ in range(*_unpack(file, "Q")):
        rig = []
        for number in range(_unpack(file, "II")[1]):
            kind, name = _unpack(file, "iI")
            if number and not _unpack(file, "B")[0]:
                continue
            pose = _pose(_unpack(file, "7d")) if number else np.eye(4)
            if kind == _CAMERA_SENSOR:
                rig.append((str(name), pose))
        yield rig


def _unpack(file: BinaryIO, layout: str) -> tuple[Any, ...]:
    try:
        return struct.unpack(f"<{layout}", file.read(struct.calcsize(f"<{layout}")))
    except struct.error:
        raise InputError("it is cut off") from None
