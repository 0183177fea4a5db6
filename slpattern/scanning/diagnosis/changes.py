"""What can change in a rig, as one vector.

It holds the changes of the camera's `parameters` and of the projector's, a turn of each about its own lens,
and a shift of the projector. Turns are rotation vectors. They and the shift have the axes that the camera had
when it was calibrated. A lens's change moves its rays in proportion, so a zoom of any size is linear.
"""

from __future__ import annotations

from dataclasses import replace

import cv2
import numpy as np

from slpattern.geometry.camera import Camera, from_vector, to_vector
from slpattern.geometry.motion import POSE, pose_vector, turn_by_pose
from slpattern.geometry.rig import Rig

CAMERA, PROJECTOR = "camera", "projector"
FX, FY, CX, CY = range(4)


class Changes:
    """The places of the parts in the vector, and what it does to one rig."""

    def __init__(self, rig: Rig) -> None:
        self.rig = rig
        self.devices = {CAMERA: rig.camera, PROJECTOR: rig.projector}
        first = len(rig.camera.parameters)
        self.lens_count = first + len(rig.projector.parameters)
        self.lens = {CAMERA: np.arange(first), PROJECTOR: np.arange(first, self.lens_count)}
        camera_turn, projector_turn, self.shift = self.lens_count + np.arange(9).reshape(3, 3)
        self.turn = {CAMERA: camera_turn, PROJECTOR: projector_turn}
        self.count = self.lens_count + 9

    def applied(self, change: np.ndarray) -> Rig:
        """The changed rig, with no covariance. Its baseline keeps its length, which no image shows."""
        camera_from_projector, position = self.pose(change)
        return replace(
            self.rig,
            camera=_changed_lens(self.rig.camera, change[self.lens[CAMERA]]),
            projector=_changed_lens(self.rig.projector, change[self.lens[PROJECTOR]]),
            rotation=camera_from_projector.T,
            translation_mm=-camera_from_projector.T @ position,
            covariance=None,
        )

    def zoom(self, change: np.ndarray, device: str) -> float:
        """The lens's new focal length over its old one."""
        shares = change[self.lens[device][[FX, FY]]] / self.devices[device].matrix.diagonal()[:2]
        return float(1 / (1 - shares.mean()))

    def known_covariance(self) -> np.ndarray:
        """The rig's own, as that of the vector; zero if it has none."""
        if self.rig.covariance is None:
            return np.zeros((self.count, self.count))
        to_change = np.eye(self.count)[:, np.r_[: self.lens_count, self.turn[PROJECTOR], self.shift]]
        to_change = to_change @ self._local_by_parameters(self.rig)
        return to_change @ self.rig.covariance @ to_change.T

    def error_moment(
        self, used: np.ndarray, mean: np.ndarray, covariance: np.ndarray, rig: Rig
    ) -> np.ndarray:
        """As a `Rig.covariance`: the second moment of the error of `rig`, which the change `used` gave.

        The true change has this mean and covariance.
        """
        used_rotation, used_position = self.pose(used)
        rotation, position = self.pose(mean)
        turn = cv2.Rodrigues(rotation @ used_rotation.T)[0].ravel()
        bias = np.concatenate([(mean - used)[: self.lens_count], turn, position - used_position])
        by_change = self._local_by_change(mean)
        local = by_change @ covariance @ by_change.T + np.outer(bias, bias)
        to_parameters = np.linalg.inv(self._local_by_parameters(rig))
        return to_parameters @ local @ to_parameters.T

    def pose(self, change: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The projector's axes and position in the changed camera's frame."""
        back = rotation_of(change[self.turn[CAMERA]]).T
        position = back @ (self.rig.projector_in_camera + change[self.shift])
        axes = back @ rotation_of(change[self.turn[PROJECTOR]]) @ self.rig.rotation.T
        return axes, position * (self.rig.baseline_mm / np.linalg.norm(position))

    # Local terms: the lenses' parameters, and a small turn and shift of the projector in the camera's frame.

    def _local_by_parameters(self, rig: Rig) -> np.ndarray:
        matrix = np.eye(self.lens_count + POSE)
        matrix[-POSE:, -POSE:] = turn_by_pose(pose_vector(np.linalg.inv(rig.projector_from_camera)))
        return matrix

    def _local_by_change(self, change: np.ndarray) -> np.ndarray:
        back = rotation_of(change[self.turn[CAMERA]]).T
        camera_turn = small_turn_by(change[self.turn[CAMERA]])
        position = self.rig.projector_in_camera + change[self.shift]
        matrix = np.eye(self.lens_count + POSE, self.count)
        turn, shift = matrix[-POSE:].reshape(2, 3, -1)
        turn[:, self.turn[CAMERA]] = -back @ camera_turn
        turn[:, self.turn[PROJECTOR]] = back @ small_turn_by(change[self.turn[PROJECTOR]])
        shift[:, self.turn[CAMERA]] = back @ cross_matrix(position) @ camera_turn
        shift[:, self.turn[PROJECTOR]] = 0
        shift[:, self.shift] = back
        return matrix


def rotation_of(turn: np.ndarray) -> np.ndarray:
    return cv2.Rodrigues(turn)[0]


def cross_matrix(vector: np.ndarray) -> np.ndarray:
    """Its product with another vector is their cross product."""
    x, y, z = vector
    return np.array([[0, -z, y], [z, 0, -x], [-y, x, 0]])


def small_turn_by(turn: np.ndarray) -> np.ndarray:
    """(3, 3) from a change of a rotation vector to the small turn that follows it, to second order."""
    cross = cross_matrix(turn)
    return np.eye(3) + cross / 2 + cross @ cross / 6


def _changed_lens(lens: Camera, change: np.ndarray) -> Camera:
    """The same object if nothing changes, so that what was worked out for it is kept."""
    if not change.any():
        return lens
    vector = to_vector(lens)
    zoom = 1 / (1 - change[[FX, FY]] / vector[[FX, FY]])
    vector[[FX, FY]] *= zoom
    vector[[CX, CY]] += change[[CX, CY]] * zoom
    vector[CY + 1 :] += change[CY + 1 :]
    return from_vector(lens, vector)
