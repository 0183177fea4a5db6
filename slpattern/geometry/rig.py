"""A camera and a projector, fixed to one another."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from slpattern.errors import InputError
from slpattern.geometry.camera import Camera, finite_array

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

    def __post_init__(self) -> None:
        translation = finite_array(self.translation_mm, "the translation T").reshape(-1)
        if translation.shape != (3,):
            raise InputError(f"the translation T must have 3 numbers, not {translation.size}")
        object.__setattr__(self, "rotation", _checked_rotation(self.rotation))
        object.__setattr__(self, "translation_mm", translation)

    @property
    def baseline_mm(self) -> float:
        """The distance between the two lenses."""
        return float(np.linalg.norm(self.translation_mm))

    @property
    def projector_in_camera(self) -> np.ndarray:
        """(3,) where the projector's lens is, in millimetres in the camera's frame."""
        return -self.rotation.T @ self.translation_mm


def _checked_rotation(values: ArrayLike) -> np.ndarray:
    """The rotation nearest to `values`, which may differ from one by rounding only."""
    matrix = finite_array(values, "the rotation R")
    if matrix.shape != (3, 3):
        raise InputError(f"the rotation R must be 3×3, not of shape {matrix.shape}")
    left, stretch, right = np.linalg.svd(matrix)
    if abs(stretch - 1).max() > _ROTATION_TOLERANCE or np.linalg.det(matrix) < 0:
        raise InputError("R is not a rotation: its rows must be orthonormal and right-handed")
    return finite_array(left @ right, "the rotation R")
