"""A camera, a group or a rig, in the one form that a check needs."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from slpattern.calibration.results import Calibration, ProjectorCalibration
from slpattern.errors import InputError
from slpattern.geometry.camera import Camera
from slpattern.geometry.group import CameraGroup
from slpattern.geometry.rig import Rig

Device = Camera | CameraGroup | Rig | Calibration


@dataclass(frozen=True, eq=False)
class Setup:
    """Lenses by name, and for each its pose (4, 4) from the first one's frame."""

    lenses: dict[str, Camera]
    poses: dict[str, np.ndarray]
    has_projector: bool = False
    """Then it is the last lens."""

    @classmethod
    def of(cls, device: Device) -> Setup:
        if isinstance(device, Calibration):
            device = device.rig if isinstance(device, ProjectorCalibration) else device.camera
        if isinstance(device, Camera):
            return cls({"camera": device}, {"camera": np.eye(4)})
        if isinstance(device, Rig):
            lenses = {"camera": device.camera, "projector": device.projector}
            return cls(lenses, {"camera": np.eye(4), "projector": device.projector_from_camera}, True)
        if not isinstance(device, CameraGroup):
            raise InputError(f"a Camera, a CameraGroup or a Rig can be checked, not {type(device).__name__}")
        for name in device.cameras.keys() - device.camera_from_first.keys():
            raise InputError(f"the place of the camera {name} is not known; check each camera alone")
        return cls(dict(device.cameras), dict(device.camera_from_first))

    def only(self, names: list[str]) -> Setup:
        """These lenses, in the frame of the first of them."""
        from_first = np.linalg.inv(self.poses[names[0]])
        poses = {name: self.poses[name] @ from_first for name in names}
        return Setup(
            {name: self.lenses[name] for name in names}, poses, self.has_projector and len(names) > 1
        )

    def title(self, name: str) -> str:
        """What a sentence calls a lens."""
        return f"the {name}" if self.has_projector or name == "camera" else f"camera {name}"
