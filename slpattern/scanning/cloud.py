"""What a scan gives."""

from __future__ import annotations

from dataclasses import dataclass, replace

import cv2
import numpy as np

from slpattern.decode.corners import on_plane
from slpattern.geometry.immutable import Immutable, unchangeable
from slpattern.geometry.mesh import Mesh, Viewpoint
from slpattern.geometry.rig import Rig
from slpattern.plots import drawing
from slpattern.scanning.lattice import triangulate_lattice

_DEPTH_PERCENTILES = (1, 99)  # a few stray points do not stretch the colours
_LEAST_DEPTH_RANGE_MM = 1.0
_PER_POINT = ("points_mm", "ids", "pattern_points", "image_points", "colours", "sigma_mm")


@dataclass(frozen=True, eq=False)
class Cloud(Immutable):
    """One point for each corner, in the order of their IDs. It is falsy when empty, and `reason` says why."""

    rig: Rig
    points_mm: np.ndarray
    """(N, 3) in the camera's frame: x right, y down, z ahead."""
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
        return Viewpoint(self.rig.camera)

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
        return triangulate_lattice(self.pattern_points, self.points_mm - self.rig.projector_in_camera)

    def __str__(self) -> str:
        """The scan in a sentence, as plain text. `warnings` are not part of it."""
        if not self:
            return f"No points: {self.reason}"
        depths = self.points_mm[:, 2]
        return (
            f"{len(self)} points from {depths.min():.0f} to {depths.max():.0f} mm away, with a median "
            f"expected error of {np.median(self.sigma_mm):.3f} mm. Corners left out: {self.dropped} that "
            f"missed the epipolar line, and {self.uncertain} uncertain."
        )

    def draw_depth(self) -> np.ndarray:
        """An RGB picture of the depth z as the camera sees it, from red (near) to blue (far)."""
        picture = drawing.blank(self.rig.camera.size)
        if not self:
            return drawing.captioned(picture, "No points.")
        places, depths = (
            drawing.scaled(self.image_points, self.rig.camera.size, picture),
            self.points_mm[:, 2],
        )
        near, far = _depth_range(self)
        triangles = self.triangles()
        alone = np.setdiff1d(np.arange(len(self)), triangles)
        drawing.dots(picture, places[alone], depth_colours(self, depths[alone]), radius=2.5)
        covered, surface = _interpolated(places, depths, triangles, picture.shape[:2])
        picture[covered] = depth_colours(self, surface)
        return drawing.captioned(picture, f"Depth: red {near:.0f} mm, blue {far:.0f} mm.")

    def __len__(self) -> int:
        return len(self.points_mm)


def depth_colours(cloud: Cloud, depths_mm: np.ndarray) -> np.ndarray:
    """RGB for each depth, from red at the cloud's near side to blue at its far side."""
    near, far = _depth_range(cloud)
    return drawing.heat((far - depths_mm) / (far - near))


def _depth_range(cloud: Cloud) -> tuple[float, float]:
    near, far = np.percentile(cloud.points_mm[:, 2], _DEPTH_PERCENTILES)
    return near, max(far, near + _LEAST_DEPTH_RANGE_MM)


def _interpolated(
    places: np.ndarray, values: np.ndarray, triangles: np.ndarray, shape: tuple[int, ...]
) -> tuple[np.ndarray, np.ndarray]:
    """Which pixels the triangles cover, and the value at each of those."""
    owner = np.full(shape, -1, np.int32)
    for number, corners in enumerate(np.rint(places).astype(np.int32)[triangles]):
        cv2.fillConvexPoly(owner, corners, (number,))
    planes = np.linalg.pinv(on_plane(places, 1)[triangles]) @ values[triangles][..., None]
    covered = owner >= 0
    pixels = on_plane(np.argwhere(covered)[:, ::-1], 1)
    return covered, (planes[owner[covered], :, 0] * pixels).sum(axis=1)
