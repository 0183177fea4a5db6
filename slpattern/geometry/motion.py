"""Rigid motions. A pose is six numbers: a rotation vector and a translation, as OpenCV's rvec and tvec."""

from __future__ import annotations

import cv2
import numpy as np
from numpy.typing import ArrayLike
from scipy.spatial.transform import Rotation

POSE = 6


def pose_matrix(pose: np.ndarray) -> np.ndarray:
    """A pose as a 4×4 matrix."""
    matrix = np.eye(4)
    matrix[:3, :3], matrix[:3, 3] = cv2.Rodrigues(pose[:3])[0], pose[3:]
    return matrix


def pose_vector(matrix: np.ndarray) -> np.ndarray:
    """A 4×4 matrix as a pose."""
    return np.append(Rotation.from_matrix(matrix[:3, :3].copy()).as_rotvec(), matrix[:3, 3])


def motion_about(about: ArrayLike, shift: ArrayLike, angles_deg: ArrayLike) -> np.ndarray:
    """(4, 4) turns about a point, by rx, then ry, then rz about fixed axes, and then shifts."""
    matrix = np.eye(4)
    matrix[:3, :3] = Rotation.from_euler("xyz", angles_deg, degrees=True).as_matrix()
    matrix[:3, 3] = np.add(about, shift) - matrix[:3, :3] @ np.asarray(about)
    return matrix


def transform(matrix: np.ndarray, points: np.ndarray) -> np.ndarray:
    """Points (..., 3) after a 4×4 matrix."""
    return points @ matrix[:3, :3].T + matrix[:3, 3]


def moved(pose: np.ndarray, points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Points (N, 3) after a pose, and their derivatives (N, 3, 6) by it."""
    rotation, by_rvec = cv2.Rodrigues(pose[:3])
    by_pose = np.empty((len(points), 3, POSE))
    by_pose[..., :3] = (points @ by_rvec.reshape(9, 3).T).reshape(-1, 3, 3).transpose(0, 2, 1)
    by_pose[..., 3:] = np.eye(3)
    return points @ rotation.T + pose[3:], by_pose


def turn_by_pose(pose: np.ndarray) -> np.ndarray:
    """(6, 6) from changes of a pose to a small turn about the outer frame's axes, and a shift."""
    rotation, by_rvec = cv2.Rodrigues(pose[:3])
    skews = by_rvec.reshape(3, 3, 3) @ rotation.T
    matrix = np.eye(POSE)
    matrix[:3, :3] = skews[:, [2, 0, 1], [1, 2, 0]].T
    return matrix


def turn_deg(matrix: np.ndarray) -> float:
    """The angle by which a 4×4 matrix turns."""
    return float(np.degrees(np.linalg.norm(pose_vector(matrix)[:3])))


def best_motion(sources: np.ndarray, targets: np.ndarray) -> np.ndarray:
    """The motion (4, 4) that takes points nearest to others."""
    left, _, right = np.linalg.svd((targets - targets.mean(axis=0)).T @ (sources - sources.mean(axis=0)))
    pose = np.eye(4)
    pose[:3, :3] = left * (1, 1, np.linalg.det(left @ right)) @ right
    pose[:3, 3] = targets.mean(axis=0) - pose[:3, :3] @ sources.mean(axis=0)
    return pose
