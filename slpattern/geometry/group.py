"""Cameras that are fixed to one another."""

from __future__ import annotations

from dataclasses import KW_ONLY, dataclass

import numpy as np

from slpattern.errors import InputError, require_type
from slpattern.geometry.camera import Camera, finite_array
from slpattern.geometry.rig import checked_rotation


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

    def __post_init__(self) -> None:
        if not self.cameras:
            raise InputError("a group needs a camera")
        require_type(Camera, **{f"the camera {name!r}": lens for name, lens in self.cameras.items()})
        for name in self.camera_from_first.keys() - self.cameras.keys():
            raise InputError(f"there is a pose for {name!r}, but no such camera")
        poses = {
            n: _checked_pose(self.camera_from_first[n], n)
            for n in self.cameras
            if n in self.camera_from_first
        }
        object.__setattr__(self, "camera_from_first", poses)

    def position_mm(self, name: str) -> np.ndarray:
        """(3,) where a camera's lens is, in the first camera's frame."""
        return np.linalg.inv(self.camera_from_first[name])[:3, 3]


def _checked_pose(values: np.ndarray, name: str) -> np.ndarray:
    pose = finite_array(values, f"the pose of {name}").copy()
    if pose.shape != (4, 4) or not np.allclose(pose[3], (0, 0, 0, 1)):
        raise InputError(f"the pose of {name} must be 4×4, with a last row of 0 0 0 1")
    pose[:3, :3] = checked_rotation(pose[:3, :3])
    return pose
