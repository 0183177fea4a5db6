"""A camera, a group or a rig, in the one form that a check needs."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np

from slpattern.calibration.projection import LensUncertainty
from slpattern.calibration.results import Calibration, ProjectorCalibration
from slpattern.errors import InputError
from slpattern.geometry.camera import Camera, pixel_grid
from slpattern.geometry.group import CameraGroup
from slpattern.geometry.rig import Rig

Device = Camera | CameraGroup | Rig | Calibration

_ANCHORS = 9  # along each side of an image


@dataclass(frozen=True, eq=False)
class Setup:
    """Lenses by name, and for each its pose (4, 4) from the first one's frame."""

    lenses: dict[str, Camera]
    poses: dict[str, np.ndarray]
    has_projector: bool = False
    """Then it is the last lens."""
    uncertainties: dict[str, LensUncertainty] = field(default_factory=dict)
    """Of the lenses whose calibration states one."""

    @classmethod
    def of(cls, device: Device) -> Setup:
        if isinstance(device, ProjectorCalibration):
            device = device.rig
        if isinstance(device, Calibration):
            return cls({"camera": device.camera}, {"camera": np.eye(4)}, False, {"camera": device._lens})
        if isinstance(device, Camera):
            return cls({"camera": device}, {"camera": np.eye(4)})
        if isinstance(device, Rig):
            lenses = {"camera": device.camera, "projector": device.projector}
            poses = {"camera": np.eye(4), "projector": device.projector_from_camera}
            return cls(lenses, poses, True, _uncertainties(lenses, device.covariance))
        if not isinstance(device, CameraGroup):
            raise InputError(f"a Camera, a CameraGroup or a Rig can be checked, not {type(device).__name__}")
        for name in device.cameras.keys() - device.camera_from_first.keys():
            raise InputError(f"the place of the camera {name} is not known; check each camera alone")
        lenses = dict(device.cameras)
        return cls(lenses, dict(device.camera_from_first), False, _uncertainties(lenses, device.covariance))

    def only(self, names: list[str]) -> Setup:
        """These lenses, in the frame of the first of them."""
        from_first = np.linalg.inv(self.poses[names[0]])
        poses = {name: self.poses[name] @ from_first for name in names}
        lenses = {name: self.lenses[name] for name in names}
        return Setup(lenses, poses, self.has_projector and len(names) > 1, self.uncertainties)

    def title(self, name: str) -> str:
        """What a sentence calls a lens."""
        return f"the {name}" if self.has_projector or name == "camera" else f"camera {name}"


def _uncertainties(lenses: dict[str, Camera], covariance: np.ndarray | None) -> dict[str, LensUncertainty]:
    """A device's covariance starts with the parameters of each lens in turn."""
    if covariance is None:
        return {}
    ends = np.cumsum([0, *(len(lens.parameters) for lens in lenses.values())])
    return {
        name: LensUncertainty(lens, covariance[None, start:end, start:end], pixel_grid(lens.size, _ANCHORS))
        for (name, lens), start, end in zip(lenses.items(), ends, ends[1:], strict=False)
    }
