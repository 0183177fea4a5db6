"""What a scan gives."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from slpattern.geometry.immutable import Immutable, unchangeable
from slpattern.geometry.mesh import Mesh, Viewpoint
from slpattern.geometry.rig import Rig
from slpattern.plots.depth import draw_depth_points
from slpattern.scanning.depth_range import in_range
from slpattern.scanning.lattice import triangulate_lattice

_PER_POINT = ("points_mm", "ids", "pattern_points", "image_points", "colours", "sigma_mm")


@dataclass(frozen=True, eq=False)
class Cloud(Immutable):
    """One point for each corner, in the order of their IDs. It is falsy when empty, and `reason` says why."""

    rig: Rig
    """The one that gave the points: a mended one, if the corners showed that the given one was off."""
    points_mm: np.ndarray
    """(N, 3) in the camera's frame: x right, y down, z ahead. If the rig is placed, in the room's."""
    ids: np.ndarray
    """(N,) as in `Detection.ids`."""
    pattern_points: np.ndarray
    """(N, 2) (u, v) in cells."""
    image_points: np.ndarray
    """(N, 2) (x, y) in pixels."""
    colours: np.ndarray
    """(N, 3) RGB uint8: the surface where the projector lights it, or white if no image was given."""
    sigma_mm: np.ndarray
    """(N,) the expected error of each point, with the rig's own uncertainty if that is known."""
    dropped: int
    """The number of corners that missed their epipolar line."""
    uncertain: int
    """The number of others that were left out because their sigma is many times the usual one."""
    reason: str
    warnings: tuple[str, ...]

    def __post_init__(self) -> None:
        for name in _PER_POINT:
            object.__setattr__(self, name, unchangeable(getattr(self, name)))

    @property
    def viewpoint(self) -> Viewpoint:
        """Where it was seen from."""
        return Viewpoint._of_rig(self.rig)

    @property
    def normals(self) -> np.ndarray:
        """(N, 3) unit vectors that face the rig."""
        normals = self.mesh().normals
        assert normals is not None
        return normals

    def mesh(self, *, points_only: bool = False) -> Mesh:
        """All that is known of each corner; with `points_only`, its point and sigma."""
        points = Mesh(self.points_mm, sigma_mm=self.sigma_mm, viewpoint=self.viewpoint)
        if points_only:
            return points
        return replace(points, triangles=self.triangles(), colours=self.colours).with_normals()

    def triangles(self) -> np.ndarray:
        """(M, 3) indices of `points_mm`: a mesh that faces the rig and does not bridge jumps in depth."""
        return triangulate_lattice(self.pattern_points, self._points_in_camera - self.rig.projector_in_camera)

    def within(self, near_mm: float, far_mm: float) -> Cloud:
        """The points whose depth is in this range."""
        kept, reason = in_range(self._points_in_camera[:, 2], near_mm, far_mm)
        parts = {name: getattr(self, name)[kept] for name in _PER_POINT}
        return replace(self, reason=reason or self.reason, **parts)

    def __str__(self) -> str:
        """The scan in a sentence, as plain text. `warnings` are not part of it."""
        if not self:
            return f"No points: {self.reason}"
        depths = self._points_in_camera[:, 2]
        return (
            f"{len(self)} points from {depths.min():.0f} to {depths.max():.0f} mm away, with a median "
            f"expected error of {np.median(self.sigma_mm):.3f} mm. Corners left out: {self.dropped} that "
            f"missed the epipolar line, and {self.uncertain} uncertain."
        )

    def draw_depth(self) -> np.ndarray:
        """An RGB picture of the depth as the camera sees it, from red (near) to blue (far)."""
        depths = self._points_in_camera[:, 2]
        return draw_depth_points(self.image_points, depths, self.triangles(), self.rig.camera.size)

    @property
    def _points_in_camera(self) -> np.ndarray:
        is_placed = self.rig.room_from_camera is not None
        return self.viewpoint.in_camera(self.points_mm) if is_placed else self.points_mm

    def __len__(self) -> int:
        return len(self.points_mm)
