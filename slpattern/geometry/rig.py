"""A camera and a projector, fixed to one another."""

from __future__ import annotations

from dataclasses import KW_ONLY, dataclass

import numpy as np
from numpy.typing import ArrayLike

from slpattern.errors import InputError
from slpattern.geometry.camera import Camera, finite_array
from slpattern.geometry.motion import POSE

_LEAST_BASELINE_MM = 3.0  # an endoscope has 4 mm, and the largest rigs 3 m
_ROTATION_TOLERANCE = 2e-3  # admits a matrix that was typed with three decimals


@dataclass(frozen=True, eq=False)
class Rig:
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

    def __post_init__(self) -> None:
        translation = finite_array(self.translation_mm, "the translation T").reshape(-1)
        if translation.shape != (3,):
            raise InputError(f"the translation T must have 3 numbers, not {translation.size}")
        object.__setattr__(self, "rotation", checked_rotation(self.rotation))
        object.__setattr__(self, "translation_mm", translation)
        if self.covariance is not None:
            count = len(self.camera.parameters) + len(self.projector.parameters) + POSE
            object.__setattr__(self, "covariance", finite_array(self.covariance, "the covariance"))
            if self.covariance.shape != (count, count):
                raise InputError(
                    f"this rig's covariance must be {count}×{count}, not {self.covariance.shape}"
                )

    @property
    def projector_from_camera(self) -> np.ndarray:
        """(4, 4), in millimetres."""
        return np.vstack([np.column_stack([self.rotation, self.translation_mm]), [0, 0, 0, 1]])

    @property
    def warnings(self) -> tuple[str, ...]:
        """Sentences about what is implausible in it."""
        if not 0 < self.baseline_mm < _LEAST_BASELINE_MM:
            return ()
        return (
            f"The rig's baseline is {self.baseline_mm:.3g} mm, less than a lens is wide. "
            "If its T is in metres, so is "
            "every result: multiply T by 1000.",
        )

    @property
    def baseline_mm(self) -> float:
        """The distance between the two lenses."""
        return float(np.linalg.norm(self.translation_mm))

    @property
    def projector_in_camera(self) -> np.ndarray:
        """(3,) where the projector's lens is, in millimetres in the camera's frame."""
        return -self.rotation.T @ self.translation_mm


def checked_rotation(values: ArrayLike) -> np.ndarray:
    """The rotation nearest to `values`, which may differ from one by rounding only."""
    matrix = finite_array(values, "the rotation R")
    if matrix.shape != (3, 3):
        raise InputError(f"the rotation R must be 3×3, not of shape {matrix.shape}")
    left, stretch, right = np.linalg.svd(matrix)
    if abs(stretch - 1).max() > _ROTATION_TOLERANCE or np.linalg.det(matrix) < 0:
        raise InputError("R is not a rotation: its rows must be orthonormal and right-handed")
    return finite_array(left @ right, "the rotation R")
