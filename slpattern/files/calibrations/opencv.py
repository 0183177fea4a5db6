"""Our own files, which are OpenCV's FileStorage, and those of other programs that use it or its keys."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from slpattern.calibration.group.result import GroupCalibration
from slpattern.calibration.results import Calibration, ProjectorCalibration
from slpattern.errors import InputError
from slpattern.files.calibrations.lenses import lens_model, make_lens
from slpattern.files.calibrations.stereo import rectify
from slpattern.files.calibrations.storage import Storage, as_storage, blaming, opencv_yaml
from slpattern.geometry.camera import Camera
from slpattern.geometry.group import CameraGroup
from slpattern.geometry.rig import Rig

_GROUP, _COVARIANCE = "cameras", "covariance"


class _Keys(NamedTuple):
    """Of one lens.

    Ours comes first in each; the others are those of OpenCV's samples and of common scripts.
    """

    width: tuple[str, ...]
    height: tuple[str, ...]
    matrix: tuple[str, ...]
    distortion: tuple[str, ...]
    model: tuple[str, ...]


_CAMERA = _Keys(
    ("image_width", "width"),
    ("image_height", "height"),
    ("camera_matrix", "cam_int", "K", "mtx", "intrinsic_matrix"),
    ("distortion_coefficients", "cam_dist", "dist_coeffs", "dist_coeff", "distortion_coeffs", "D", "dist"),
    ("distortion_model",),
)
_PROJECTOR = _Keys(
    ("projector_width",),
    ("projector_height",),
    ("projector_matrix", "proj_int"),
    ("projector_distortion", "proj_dist"),
    ("projector_model",),
)
_SIZES = ("image_size", "camera_resolution", "resolution")
_ROWS_FIRST = "img_shape"
_ROTATION, _TRANSLATION = (
    ("R", "rotation", "roration"),
    ("T", "translation"),
)  # procam-calibration has the typo


def read(storage: Storage) -> Camera | Rig | CameraGroup:
    if isinstance(members := storage.entries.get(_GROUP), list):
        return _group([as_storage(member, f"each of {_GROUP}") for member in members])
    if storage.spelling("M1", "K1", "camera_matrix1") in storage:
        return _pair(storage)
    if "P1" in storage:
        raise InputError(
            "it holds a pair's extrinsics alone; add M1, D1, M2 and D2 from the file of intrinsics"
        )
    camera = _lens(storage, _CAMERA, "camera")
    if not any(storage.spelling(*keys) in storage for keys in _PROJECTOR):
        return camera
    projector, pose = _lens(storage, _PROJECTOR, "projector"), _pose(storage)
    numbers = storage.matrix(_COVARIANCE) if _COVARIANCE in storage else np.zeros(0)
    side = round(len(numbers) ** 0.5)
    covariance = np.resize(numbers, (side, side)) if side else None
    return Rig(camera, projector, pose[:3, :3], pose[:3, 3], covariance=covariance)


def write(device: Calibration | Camera | Rig | CameraGroup) -> str:
    if isinstance(device, CameraGroup):
        return opencv_yaml(_group_entries(device))
    entries = _lens_entries(device if isinstance(device, Camera) else device.camera, _CAMERA)
    if isinstance(rig := device.rig if isinstance(device, ProjectorCalibration) else device, Rig):
        entries |= _lens_entries(rig.projector, _PROJECTOR) | _pose_entries(rig.projector_from_camera)
    entries |= _quality(device) if isinstance(device, Calibration) else {}
    entries |= {_COVARIANCE: rig.covariance} if isinstance(rig, Rig) and rig.covariance is not None else {}
    return opencv_yaml(entries)


def _lens(storage: Storage, keys: _Keys, name: str) -> Camera:
    width, height, matrix, distortion, model = (storage.spelling(*each) for each in keys)
    numbers, kind = storage.matrix(matrix, 9), lens_model(storage, model, others=name != "projector")
    size: Any
    if width in storage or height in storage:
        size = storage.number(width), storage.number(height)
    elif name != "projector" and _ROWS_FIRST in storage:
        size = storage.matrix(_ROWS_FIRST, 2, 3)[1::-1]
    elif name != "projector" and storage.spelling(*_SIZES) in storage:
        size = storage.matrix(storage.spelling(*_SIZES), 2)
    else:
        raise InputError(f"{width} is missing; add it and {height}, which are the {name}'s size in pixels")
    coefficients = storage.matrix(distortion)
    with blaming(f"of the {name}, "):
        return make_lens(size, numbers, coefficients, kind)


def _pose(storage: Storage) -> np.ndarray:
    return storage.pose(storage.spelling(*_ROTATION), storage.spelling(*_TRANSLATION))


def _pair(storage: Storage) -> CameraGroup:
    cameras = {}
    for n, name in enumerate(("left", "right"), start=1):
        keys = _CAMERA._replace(
            matrix=(f"M{n}", f"K{n}", f"camera_matrix{n}"), distortion=(f"D{n}", f"dist_coeffs{n}")
        )
        cameras[name] = _lens(storage, keys, f"{name} camera")
    return CameraGroup(cameras, {"left": np.eye(4)} | ({"right": _pose(storage)} if "R" in storage else {}))


def _group(members: list[Storage]) -> CameraGroup:
    cameras, poses = dict[str, Camera](), dict[str, np.ndarray]()
    for number, member in enumerate(members):
        name = member.text("name") or f"cam{number}"
        if name in cameras:
            raise InputError(f"two cameras are called {name!r:.40}")
        with blaming(f"{name:.40}: "):
            cameras[name] = _lens(member, _CAMERA, "camera")
            poses |= {name: _pose(member)} if "R" in member or "T" in member else {}
    return CameraGroup(cameras, poses)


def _lens_entries(camera: Camera, keys: _Keys) -> dict[str, Any]:
    values = (*camera.size, camera.matrix, camera.distortion, camera.model)
    return {spellings[0]: value for spellings, value in zip(keys, values, strict=True)}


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


def _group_entries(group: CameraGroup) -> dict[str, Any]:
    members = []
    for name, lens in group.cameras.items():
        members.append({"name": name} | _lens_entries(lens, _CAMERA))
        members[-1] |= _pose_entries(group.camera_from_first[name]) if name in group.camera_from_first else {}
        if isinstance(group, GroupCalibration):
            members[-1] |= _quality(group.calibrations[name])
            members[-1] |= {
                "sigma_turn_deg": group.rotation_sigma_deg[name],
                "sigma_position_mm": group.position_sigma_mm[name],
            }
    entries = _quality(group) if isinstance(group, GroupCalibration) else {}
    if pair := rectify(group):
        first, second = group.cameras.values()
        entries |= {"image_width": first.size[0], "image_height": first.size[1]}
        entries |= {"M1": first.matrix, "D1": first.distortion, "M2": second.matrix, "D2": second.distortion}
        entries |= _pose_entries([*group.camera_from_first.values()][1]) | pair._asdict()
    return entries | {_GROUP: members}
