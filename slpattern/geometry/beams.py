"""The beams of a projector's pixels in the camera's frame, with derivatives by its lens and then its pose."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from slpattern.geometry.camera import Camera, linearise
from slpattern.geometry.motion import moved, pose_matrix


@dataclass(frozen=True, eq=False)
class Beams:
    pose: np.ndarray
    """From the projector's frame to the camera's."""
    rays: np.ndarray
    """(N, 3) in the projector's frame."""
    directions: np.ndarray
    """(N, 3) in the camera's."""
    by_lens: np.ndarray
    """Of `directions`."""

    @classmethod
    def of(cls, projector: Camera, pose: np.ndarray, rays: np.ndarray) -> Beams:
        """From the rays that `projector.unproject` gives."""
        turn = pose_matrix(pose)[:3, :3]
        lens = linearise(projector, np.where(np.isfinite(rays), rays, (0, 0, 1)))
        by_lens = -turn[:, :2] @ np.linalg.solve(lens.by_point[..., :2], lens.by_lens)
        return cls(pose, rays, rays @ turn.T, by_lens)

    @property
    def origin(self) -> np.ndarray:
        return self.pose[3:]

    def at(self, reach: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The points at these multiples of the beams, with derivatives."""
        points, by_pose = moved(self.pose, self.rays * reach[:, None])
        return points, np.dstack([reach[:, None, None] * self.by_lens, by_pose])
