"""Loading a calibration, from whichever program."""

from __future__ import annotations

import gzip
import os
import re
import warnings
import zlib
from dataclasses import replace
from pathlib import Path

from slpattern.errors import InputError
from slpattern.files.calibrations import colmap
from slpattern.files.calibrations.devices import Device, read_device
from slpattern.files.calibrations.entries import Entry, blaming
from slpattern.files.calibrations.parsing import NO_CALIBRATION, Tree, from_npz, parse
from slpattern.files.calibrations.statements import BASED_ON, USE_CAMERA, Statements, length_mm
from slpattern.files.formats import file_format
from slpattern.files.text import decode_text, open_file, text_encoding
from slpattern.geometry.camera import Camera, checked_size
from slpattern.geometry.findings import Finding
from slpattern.geometry.group import CameraGroup
from slpattern.geometry.lenses import model_named
from slpattern.geometry.rig import Rig

MOST_BYTES = 16 << 20  # also when unpacked; mrcal keeps every corner in its models

_MOST_BASES = 100
_NOT_READ = (
    (
        rb"\x80[\x02-\x05]|\(dp\d",
        "a Python pickle, which is never loaded, since that can run code; use numpy.savez",
    ),
    (rb"\x93NUMPY", "one NumPy array; save the matrix and the distortion together, with numpy.savez"),
    (rb"MATLAB \d", "a MATLAB file"),
    (rb"\x89HDF", "an HDF5 file"),
    (rb"SQLite format", "a database"),
    (rb".{257}ustar", "a tar archive; unpack it, and name the calibration in it"),
    (rb"version https://git-lfs", "a pointer of Git LFS, whose file has not been fetched"),
    (rb"(?i)\s*<(!doctype )?html", "a web page"),
    (rb"\s*\[LEFT_CAM_", "a ZED camera's settings"),
    (rb"\s*P0: ", "KITTI's list of projections; its calib_cam_to_cam.txt has the cameras"),
)


def load_calibration(
    path: str | os.PathLike[str],
    *,
    model: str | None = None,
    unit: str | float | None = None,
    image_size: tuple[int, int] | None = None,
) -> Camera | Rig | CameraGroup:
    """The camera in a file; or its rig, if it has a projector; or its group, if it has several cameras.

    The file may be ours or another program's; docs/calibration-files.md lists them. The result has our pixel
    origin and millimetres. Raises `InputError` with the cause otherwise.

    The options tell what a file leaves open, and override it: the cameras' lens `model`; the `unit` of its
    lengths, as "mm", "cm", "m", "in" or a number of millimetres; and the cameras' (width, height).
    What had to be assumed or left out is a `Finding`: in a group's `warnings`, or else in a `UserWarning`.
    """
    stated = Statements(
        None if model is None else model_named(model),
        None if unit is None else length_mm(unit, "unit"),
        None if image_size is None else checked_size(image_size),
    )
    return _load(path, stated)


def load_camera(path: str | os.PathLike[str], name: str = "") -> Camera:
    """The camera in a file, which may be a rig's, or the one with this name in a group."""
    device = _load(path, Statements(camera=name))
    if isinstance(device, CameraGroup):
        raise InputError(
            f"{path} holds the cameras {', '.join(device.cameras):.200}, and one is needed; "
            f"add `{USE_CAMERA}: {next(iter(device.cameras)):.40}` to the file, or another's name"
        )
    return device.camera if isinstance(device, Rig) else device


def load_rig(path: str | os.PathLike[str]) -> Rig:
    """The rig in a file."""
    device = _load(path, Statements())
    if not isinstance(device, Rig):
        holds = "a camera" if isinstance(device, Camera) else "cameras"
        raise InputError(
            f"{path} holds {holds} but no projector; `slpattern calibrate projector` makes a rig"
        )
    return device


def _load(path: str | os.PathLike[str], stated: Statements) -> Device:
    tree = _with_bases(_tree(path), Path(path))
    with blaming(f"{path}: "):
        stated = stated.with_those_of(tree)
        device, findings = read_device(tree, stated)
    if isinstance(device, CameraGroup):
        if not stated.camera and len(device.cameras) > 1:
            return replace(device, warnings=(*findings, *device.warnings))
        name = stated.camera if len(device.cameras) > 1 else next(iter(device.cameras))
        if name not in device.cameras:
            raise InputError(
                f"{path} holds the cameras {', '.join(device.cameras):.200}, and none is called {name}"
            )
        device = device.cameras[name]
        findings = [each for each in findings if each.values.get("camera", name) == name]
    for each in findings:
        warnings.warn(Finding(each.code, f"{path}: {each}", **each.values), stacklevel=3)
    return device


def _with_bases(tree: Tree, path: Path) -> Tree:
    """A file may add to others that it names: one, a list to be joined, or one for each camera."""
    bases = tree.get(BASED_ON, [])
    named = list(bases.items()) if isinstance(bases, dict) else []
    unnamed = [bases] if isinstance(bases, str) else bases if isinstance(bases, list) else []
    joined: Tree = {}
    with blaming(f"{path}: "):
        if len(named) + len(unnamed) > _MOST_BASES:
            raise InputError(f"{BASED_ON} may name {_MOST_BASES} files at most")
        for name, file in named:
            joined[name] = _tree(path.parent / Entry(BASED_ON, file).text()) | {"camera_name": name}
        for file in unnamed:
            base = _tree(path.parent / Entry(BASED_ON, file).text())
            for key in joined.keys() & base.keys() - tree.keys():
                if joined[key] != base[key] and not isinstance(base[key], str):
                    raise InputError(
                        f"the files of {BASED_ON} differ in {key:.40}; give each camera's under its name"
                    )
            joined |= base
    return joined | {key: value for key, value in tree.items() if key != BASED_ON}


def _tree(path: str | os.PathLike[str]) -> Tree:
    if os.path.isdir(path):  # a model of COLMAP, which prefers the binary files too
        files = (Path(path, name) for name in ("cameras.bin", "cameras.txt"))
        path = next((file for file in files if file.is_file()), path)
    if kind := file_format(path):
        raise InputError(f"{path} holds {kind}, not a calibration")
    data = _contents(path)
    with blaming(f"{path}: "):
        for signature, name in _NOT_READ:
            if re.match(signature, data, re.DOTALL):
                raise InputError(f"{NO_CALIBRATION}: it is {name}")
        if data.startswith(b"PK\x03\x04"):
            return from_npz(data)
        if colmap.is_binary(data):
            return colmap.read_binary(data, Path(path))
        if text_encoding(data) == "utf-8":
            if b"\0" in data:
                raise InputError(
                    NO_CALIBRATION if data.strip(b"\0") else "it is damaged: it holds only zeros"
                )
            data = data.decode(errors="replace").encode()  # comments may be in any code page
    text = decode_text(data, path)
    with blaming(f"{path}: "):
        return colmap.read_text(text, Path(path)) if colmap.is_text(text) else parse(text)


def _contents(path: str | os.PathLike[str]) -> bytes:
    with open_file(path) as file:
        is_packed = file.read(2) == b"\x1f\x8b"
        file.seek(0)
        try:
            data = (gzip.GzipFile(fileobj=file) if is_packed else file).read(MOST_BYTES + 1)
        except (OSError, EOFError, zlib.error) as error:
            raise InputError(f"{path} is damaged, and cannot be unpacked: {error}") from None
    is_named_later = any(re.match(signature, data, re.DOTALL) for signature, _ in _NOT_READ)
    if len(data) > MOST_BYTES and not is_named_later:
        form = ", unpacked" if is_packed else ""
        raise InputError(f"{path} is too large: a calibration may have {MOST_BYTES >> 20} MB at most{form}")
    return data
