"""Cameras that are fixed to one another."""

from __future__ import annotations

from dataclasses import KW_ONLY, dataclass

import numpy as np

from slpattern.errors import InputError, require_type
from slpattern.geometry.camera import Camera
from slpattern.geometry.rig import checked_pose


@dataclass(frozen=True, eq=False)
class CameraGroup:
    """Cameras by name, in order, and where each is."""

    cameras: dict[str, Camera]
    camera_from_first: dict[str, np.ndarray]
    """(4, 4) in millimetres, from the first camera's frame.

    A camera whose place a file does not give has none.
    """
    _: KW_ONLY
    warnings: tuple[str, ...] = ()
    """What its file or its calibration left in doubt. Those of slpattern are each a `Finding`."""

    def __post_init__(self) -> None:
        if not self.cameras:
            raise InputError("a group needs a camera")
        require_type(Camera, **{f"the camera {name!r}": lens for name, lens in self.cameras.items()})
        for name in self.camera_from_first.keys() - self.cameras.keys():
            raise InputError(f"there is a pose for {name!r}, but no such camera")
        poses = {
            name: checked_pose(self.camera_from_first[name], f"the pose of {name}")
            for name in self.cameras
            if name in self.camera_from_first
        }
        object.__setattr__(self, "cameras", dict(self.cameras))
        object.__setattr__(self, "camera_from_first", poses)

    def position_mm(self, name: str) -> np.ndarray:
        """(3,) where a camera's lens is, in the first camera's frame."""
        return np.linalg.inv(self.camera_from_first[name])[:3, 3]
