"""A camera and a projector, fixed to one another."""

from __future__ import annotations

from dataclasses import KW_ONLY, dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from slpattern.errors import InputError
from slpattern.geometry.camera import Camera, finite_array
from slpattern.geometry.findings import Finding
from slpattern.geometry.immutable import Immutable
from slpattern.geometry.motion import POSE

_LEAST_BASELINE_MM = 3.0  # an endoscope has 4 mm, and the largest rigs 3 m
_ROTATION_TOLERANCE = 2e-3  # admits a matrix that was typed with three decimals


@dataclass(frozen=True, eq=False)
class Rig(Immutable):
    """X_projector = rotation · X_camera + translation_mm."""

    camera: Camera
    projector: Camera
    rotation: np.ndarray
    """(3, 3), `R` in rig.yaml."""
    translation_mm: np.ndarray
    """(3,), `T` in rig.yaml."""
    _: KW_ONLY
    covariance: np.ndarray | None = None
    """If it is known: of the camera's `parameters`, the projector's, and the projector's rotation vector
    and position in the camera's frame."""
    room_from_camera: np.ndarray | None = None
    """(4, 4) in millimetres, if the rig is placed. Its scans are then in the room's frame."""

    def __post_init__(self) -> None:
        translation = finite_array(self.translation_mm, "the translation T").reshape(-1)
        if translation.shape != (3,):
            raise InputError(f"the translation T must have 3 numbers, not {translation.size}")
        object.__setattr__(self, "rotation", checked_rotation(self.rotation))
        object.__setattr__(self, "translation_mm", translation)
        if self.room_from_camera is not None:
            place = checked_pose(self.room_from_camera, "room_from_camera")
            object.__setattr__(self, "room_from_camera", place)
        if self.covariance is not None:
            count = len(self.camera.parameters) + len(self.projector.parameters) + POSE
            object.__setattr__(self, "covariance", checked_covariance(self.covariance, count, "rig"))

    def placed(self, room_from_camera: ArrayLike | None) -> Rig:
        """This rig at a place in a room, given as a rigid (4, 4) in millimetres; or, with None, at none."""
        place = None if room_from_camera is None else checked_pose(room_from_camera, "room_from_camera")
        return replace(self, room_from_camera=place)

    @property
    def projector_from_camera(self) -> np.ndarray:
        """(4, 4), in millimetres."""
        return np.vstack([np.column_stack([self.rotation, self.translation_mm]), [0, 0, 0, 1]])

    @property
    def warnings(self) -> tuple[Finding, ...]:
        """What is implausible in it."""
        if not 0 < self.baseline_mm < _LEAST_BASELINE_MM:
            return ()
        text = (
            f"The rig's baseline is {self.baseline_mm:.3g} mm, less than a lens is wide. "
            "If its T is in metres, so is every result: add `length_unit: m` to its file."
        )
        return (Finding("baseline_too_short", text, baseline_mm=self.baseline_mm),)

    @property
    def baseline_mm(self) -> float:
        """The distance between the two lenses."""
        return float(np.linalg.norm(self.translation_mm))

    @property
    def projector_in_camera(self) -> np.ndarray:
        """(3,) where the projector's lens is, in millimetres in the camera's frame."""
        return -self.rotation.T @ self.translation_mm


def checked_covariance(values: ArrayLike, count: int, owner: str) -> np.ndarray:
    covariance = finite_array(values, "the covariance")
    if covariance.shape != (count, count):
        raise InputError(f"this {owner}'s covariance must be {count}×{count}, not {covariance.shape}")
    return covariance


def checked_pose(values: ArrayLike, name: str) -> np.ndarray:
    """The read-only rigid (4, 4) nearest to `values`, which may differ from one by rounding only."""
    pose = finite_array(values, name).copy()
    if pose.shape != (4, 4) or not np.allclose(pose[3], (0, 0, 0, 1)):
        raise InputError(f"{name} must be 4×4, with a last row of 0 0 0 1")
    pose[:3, :3] = checked_rotation(pose[:3, :3], f"the upper left 3×3 of {name}")
    pose[3] = (0, 0, 0, 1)
    return finite_array(pose, name)


def checked_rotation(values: ArrayLike, name: str = "R") -> np.ndarray:
    """The rotation nearest to `values`, which may differ from one by rounding only."""
    matrix = finite_array(values, f"the rotation {name}")
    if matrix.shape != (3, 3):
        raise InputError(f"the rotation {name} must be 3×3, not of shape {matrix.shape}")
    left, stretch, right = np.linalg.svd(matrix)
    if abs(stretch - 1).max() > _ROTATION_TOLERANCE or np.linalg.det(matrix) < 0:
        raise InputError(f"{name} is not a rotation: its rows must be orthonormal and right-handed")
    return finite_array(left @ right, name)
