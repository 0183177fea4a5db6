"""Structured-light registration patterns, and a decoder that reads any piece of one from one image.

The names in `__all__` are the public API. Each is imported on first use, so that `slpattern.codes` and
`slpattern --help` do not pay for OpenCV and numba.
"""

from importlib import import_module
from typing import Any

__version__ = "1.0.0"

_HOMES = {
    "InputError": "errors",
    "design": "pattern.design",
    "Pattern": "pattern.pattern",
    "family_pattern": "pattern.families",
    "certify": "pattern.certificate",
    "Spec": "pattern.spec",
    "export": "files.export",
    "load_spec": "files.specs",
    "read_image": "files.images",
    "Decoder": "decode.decoder",
    "Detection": "decode.detection",
    "Camera": "geometry.camera",
    "Rig": "geometry.rig",
    "calibrate_camera": "geometry.camera_calibration",
    "calibrate_projector": "geometry.projector_calibration",
    "correspondences": "geometry.corners",
    "find_pose": "geometry.pose",
    "find_homography": "geometry.homography",
    "scan": "geometry.scan",
    "load_calibration": "files.calibrations",
    "save_calibration": "files.calibrations",
    "save_cloud": "files.clouds",
}
_MODULES = ("codes", "simulate", "watermark")

__all__ = [*_HOMES, *_MODULES]


def __getattr__(name: str) -> Any:
    if name in _MODULES:
        return import_module(f"{__name__}.{name}")
    if name in _HOMES:
        return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
