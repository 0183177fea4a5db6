"""Where a corner appears in the image, as a function of lenses and poses, with derivatives.

A pose is six numbers: a rotation vector and a translation, as OpenCV's rvec and tvec.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import lru_cache

import cv2
import numpy as np

from slpattern.calibration.adjustment import FREE, Prediction
from slpattern.geometry.camera import Camera, from_vector, linearise, to_vector
from slpattern.geometry.corners import Corners, Kind, on_plane
from slpattern.geometry.rig import Rig
from slpattern.geometry.triangulation import meet

POSE = 6
# Real lenses have smaller coefficients. This only holds those that the views leave open.
_DISTORTION_LEEWAY = 2.0


@dataclass(frozen=True, eq=False)
class PrintModel:
    """A printed board before a camera like this one. Shared: its lens. Own: the board's pose."""

    like: Camera

    def __call__(self, shared: np.ndarray, own: np.ndarray, corners: Corners) -> Prediction:
        points, by_pose = moved(own, on_plane(corners.sources))
        seen = linearise(_lens(self.like, shared.tobytes()), points)
        return Prediction(seen.pixels, seen.by_lens, seen.by_point @ by_pose)


@dataclass(frozen=True, eq=False)
class RigModel:
    """A board with printed and projected corners. Shared: both lenses, and where the projector is."""

    camera: Camera
    projector: Camera

    def rig(self, shared: np.ndarray) -> Rig:
        """The rig that these parameters describe."""
        camera, projector, pose = self._split(shared)
        projector_from_camera = np.linalg.inv(pose_matrix(pose))
        return Rig(camera, projector, projector_from_camera[:3, :3], projector_from_camera[:3, 3])

    def __call__(self, shared: np.ndarray, own: np.ndarray, corners: Corners) -> Prediction:
        camera, projector, pose = self._split(shared)
        lit, astray = np.isin(corners.kinds, (Kind.ON_PRINT, Kind.BESIDE_PRINT)), corners.kinds == Kind.ASTRAY
        points, by_own = moved(own, on_plane(corners.sources))
        by_rig = np.zeros((len(corners), 3, len(to_vector(projector)) + POSE))
        beams = _Beams.of(projector, pose, corners.sources[lit])
        points[lit], by_rig[lit], by_own[lit] = beams.landing(own)
        beams = _Beams.of(projector, pose, corners.sources[astray])
        met = meet(camera, pose[3:], beams.directions, corners.pixels[astray])
        (points[astray], by_rig[astray]), by_own[astray] = beams.at(met.reach), 0
        seen = linearise(camera, points)
        by_shared = np.dstack([seen.by_lens, seen.by_point @ by_rig])
        along = met.epipolar_line / np.hypot(*met.epipolar_line.T)[:, None]
        by_shared[astray] -= along[..., None] * (
            along[:, None] @ by_shared[astray]
        )  # depth takes up that part
        return Prediction(seen.pixels, by_shared, seen.by_point @ by_own)

    def _split(self, shared: np.ndarray) -> tuple[Camera, Camera, np.ndarray]:
        camera, projector, pose = np.split(shared, [len(to_vector(self.camera)), -POSE])
        return _lens(self.camera, camera.tobytes()), _lens(self.projector, projector.tobytes()), pose


@lru_cache(maxsize=2)
def _lens(like: Camera, vector: bytes) -> Camera:
    """Every view of a step asks for the same lenses, and checking one costs as much as projecting a view."""
    return from_vector(like, np.frombuffer(vector))


def lens_leeway(camera: Camera) -> np.ndarray:
    """`Problem.leeway` for a lens that is to be calibrated."""
    return np.array([FREE] * 4 + [_DISTORTION_LEEWAY] * len(camera.distortion))


def pose_matrix(pose: np.ndarray) -> np.ndarray:
    """A pose as a 4×4 matrix."""
    matrix = np.eye(4)
    matrix[:3] = np.column_stack([cv2.Rodrigues(pose[:3])[0], pose[3:]])
    return matrix


def moved(pose: np.ndarray, points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Points (N, 3) after a pose, and their derivatives (N, 3, 6) by it."""
    rotation, by_rvec = cv2.Rodrigues(pose[:3])
    by_pose = np.empty((len(points), 3, POSE))
    by_pose[..., :3] = (points @ by_rvec.reshape(9, 3).T).reshape(-1, 3, 3).transpose(0, 2, 1)
    by_pose[..., 3:] = np.eye(3)
    return points @ rotation.T + pose[3:], by_pose


def on_board(camera: Camera, pose: np.ndarray, pixels: np.ndarray) -> np.ndarray:
    """(N, 3) where the rays of pixels meet the plane of a board, in the camera's frame."""
    rays, normal = camera.unproject(pixels), pose_matrix(pose)[:3, 2]
    return rays * (normal @ pose[3:] / (rays @ normal))[:, None]


@dataclass(frozen=True, eq=False)
class _Beams:
    """The beams of a projector's pixels. Derivatives are by its lens and then its pose."""

    pose: np.ndarray
    rays: np.ndarray
    """(N, 3) in the projector's frame."""
    directions: np.ndarray
    """(N, 3) in the camera's."""
    by_lens: np.ndarray
    """Of `directions`."""

    @classmethod
    def of(cls, projector: Camera, pose: np.ndarray, pixels: np.ndarray) -> _Beams:
        rays, turn = projector.unproject(pixels), pose_matrix(pose)[:3, :3]
        lens = linearise(projector, np.where(np.isfinite(rays), rays, (0, 0, 1)))
        return cls(
            pose, rays, rays @ turn.T, -turn[:, :2] @ np.linalg.solve(lens.by_point[..., :2], lens.by_lens)
        )

    def at(self, reach: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The points at these multiples of the beams, with derivatives."""
        points, by_pose = moved(self.pose, self.rays * reach[:, None])
        return points, np.dstack([reach[:, None, None] * self.by_lens, by_pose])

    def landing(self, board_pose: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The points on a board, with derivatives by the projector and by the board's pose."""
        turn = pose_matrix(board_pose)[:3, :3]
        normal = turn[:, 2]
        slant = self.directions @ normal
        points, by_projector = self.at(normal @ (board_pose[3:] - self.pose[3:]) / slant)
        # Whatever moves across the board's plane, the point slides along its beam to stay on it.
        slide = (self.directions / slant[:, None])[..., None] * normal
        by_board = moved(board_pose, (points - board_pose[3:]) @ turn)[1]
        return points, by_projector - slide @ by_projector, slide @ by_board
