"""camera.yaml and rig.yaml, in and out. docs/calibration.md describes them."""

from __future__ import annotations

import os
from dataclasses import replace

import cv2
import numpy as np

from slpattern.calibration.results import Calibration, ProjectorCalibration
from slpattern.errors import InputError
from slpattern.files.atomic import write_bytes
from slpattern.files.calibrations import foreign as foreign
from slpattern.files.calibrations.storage import Storage, opencv_yaml, read_storage
from slpattern.geometry.camera import Camera
from slpattern.geometry.rig import Rig

FORMATS = {
    "opencv": ("OpenCV YAML", "camera.yaml"),
    "ros": ("ROS camera_info", "camera_info.yaml"),
    "colmap": ("COLMAP cameras", "cameras.txt"),
    "mrcal": ("mrcal corners", "corners.vnl"),
}
"""What each format is, and the usual name of its file."""

# The keys of a lens: width, height, matrix, distortion and model.
_CAMERA = ("image_width", "image_height", "camera_matrix", "distortion_coefficients", "distortion_model")
_PROJECTOR = (
    "projector_width",
    "projector_height",
    "projector_matrix",
    "projector_distortion",
    "projector_model",
)
_MODELS = {"": "pinhole"} | {
    name: model for model, ros in foreign.ROS_MODELS.items() for name in (model, ros)
}


def load_calibration(path: str | os.PathLike[str]) -> Camera | Rig:
    """The rig in a file, or the camera if it has no projector.

    It may be OpenCV's YAML, XML or JSON, or ROS's camera_info. Raises `InputError` with the cause otherwise.
    """
    storage = read_storage(path)
    try:
        camera = _lens(storage, _CAMERA, "camera")
        if storage.text("fisheye_model") not in ("", "0"):  # as OpenCV's calibration sample writes it
            camera = replace(camera, model="fisheye", distortion=storage.matrix(_CAMERA[3]))
        if not any(key in storage for key in _PROJECTOR):
            return camera
        return Rig(camera, _lens(storage, _PROJECTOR, "projector"), _rotation(storage), storage.matrix("T"))
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def load_camera(path: str | os.PathLike[str]) -> Camera:
    """The camera in a file, which may be a rig's."""
    device = load_calibration(path)
    return device.camera if isinstance(device, Rig) else device


def load_rig(path: str | os.PathLike[str]) -> Rig:
    """The rig in a file."""
    device = load_calibration(path)
    if not isinstance(device, Rig):
        raise InputError(
            f"{path} holds a camera but no projector; `slpattern calibrate projector` makes a rig"
        )
    return device


def save_calibration(
    path: str | os.PathLike[str], calibration: Calibration | Camera | Rig, *, format: str = "opencv"
) -> None:
    """Save what `calibrate_camera` or `calibrate_projector` gave, or a bare camera or rig.

    The format "opencv" holds all of it. "ros" (camera_info) and "colmap" (cameras.txt) hold the camera, and
    "mrcal" (corners.vnl) the printed corners that it was calibrated from.
    """
    if not isinstance(calibration, Calibration | Camera | Rig):
        raise InputError(
            f"give the path and then a calibration, Camera or Rig, not {type(calibration).__name__}"
        )
    if format not in FORMATS:
        raise InputError(f"the format {format!r} is unknown; choose from {', '.join(FORMATS)}")
    camera = calibration if isinstance(calibration, Camera) else calibration.camera
    if format == "opencv":
        text = opencv_yaml(_lens_entries(camera, _CAMERA) | _rig_entries(calibration) | _quality(calibration))
    elif format != "mrcal":
        text = foreign.ros_camera_info(camera) if format == "ros" else foreign.colmap_cameras(camera)
    elif isinstance(calibration, Calibration):
        text = foreign.mrcal_corners(calibration.views)
    else:
        raise InputError("mrcal's file holds corners, which a bare camera or rig does not have")
    write_bytes(path, text.encode(errors="backslashreplace"))


def _lens(storage: Storage, keys: tuple[str, ...], name: str) -> Camera:
    width, height, matrix, distortion, model = keys
    numbers = storage.matrix(matrix)
    if len(numbers) != 9:
        raise InputError(f"{matrix} must have 9 numbers, not {len(numbers)}")
    kind = _MODELS.get(storage.text(model).lower())
    if kind is None:
        raise InputError(f"{model} is {storage.text(model)!r:.40}, and must be pinhole, rational or fisheye")
    size, coefficients = (storage.number(width), storage.number(height)), storage.matrix(distortion)
    try:
        return Camera(size, numbers.reshape(3, 3), coefficients, model=kind)  # type: ignore[arg-type]
    except InputError as error:
        raise InputError(f"of the {name}, {error}") from None


def _rotation(storage: Storage) -> np.ndarray:
    numbers = storage.matrix("R")
    if len(numbers) not in (3, 9):
        raise InputError(f"R must have 9 numbers, or the 3 of a rotation vector, not {len(numbers)}")
    return numbers.reshape(3, 3) if len(numbers) == 9 else cv2.Rodrigues(numbers)[0]


def _lens_entries(camera: Camera, keys: tuple[str, ...]) -> dict:
    return dict(zip(keys, (*camera.size, camera.matrix, camera.distortion, camera.model), strict=True))


def _rig_entries(calibration: Calibration | Camera | Rig) -> dict:
    rig = calibration.rig if isinstance(calibration, ProjectorCalibration) else calibration
    if not isinstance(rig, Rig):
        return {}
    return _lens_entries(rig.projector, _PROJECTOR) | {"R": rig.rotation, "T": rig.translation_mm[:, None]}


def _quality(calibration: Calibration | Camera | Rig) -> dict:
    if not isinstance(calibration, Calibration):
        return {}
    return {
        "avg_reprojection_error": calibration.rms_px,
        "held_out_px": calibration.held_out_px,
        "verdict": calibration.verdict.grade,
    } | {f"sigma_{name}": value for name, value in calibration.uncertainty.items()}
