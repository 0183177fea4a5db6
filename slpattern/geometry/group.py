"""Cameras that are fixed to one another."""

from __future__ import annotations

from dataclasses import KW_ONLY, dataclass

import numpy as np

from slpattern.errors import InputError, require_type
from slpattern.geometry.camera import Camera
from slpattern.geometry.immutable import Immutable
from slpattern.geometry.motion import POSE
from slpattern.geometry.rig import checked_covariance, checked_pose


@dataclass(frozen=True, eq=False)
class CameraGroup(Immutable):
    """Cameras by name, in order, and where each is."""

    cameras: dict[str, Camera]
    camera_from_first: dict[str, np.ndarray]
    """(4, 4) in millimetres, from the first camera's frame.

    A camera whose place a file does not give has none.
    """
    _: KW_ONLY
    warnings: tuple[str, ...] = ()
    """What its file or its calibration left in doubt. Those of slpattern are each a `Finding`."""
    covariance: np.ndarray | None = None
    """If it is known: of each camera's `parameters`, and then of the rotation vector and the translation of
    each `camera_from_first` but the first."""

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
        if self.covariance is not None:
            count = sum(len(lens.parameters) for lens in self.cameras.values()) + POSE * (
                len(self.cameras) - 1
            )
            object.__setattr__(self, "covariance", checked_covariance(self.covariance, count, "group"))

    def position_mm(self, name: str) -> np.ndarray:
        """(3,) where a camera's lens is, in the first camera's frame."""
        return np.linalg.inv(self.camera_from_first[name])[:3, 3]
