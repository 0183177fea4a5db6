"""What a dense scan gives."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from slpattern.geometry.immutable import Immutable, frozen, unchangeable
from slpattern.geometry.mesh import Mesh, Viewpoint
from slpattern.geometry.motion import transform
from slpattern.geometry.rays import pixel_rays
from slpattern.geometry.rig import Rig
from slpattern.pattern.placement import checked_count
from slpattern.plots import drawing
from slpattern.plots.depth import draw_depth_map
from slpattern.scanning.depth_map import bounding_box, grid_normals, grid_triangles
from slpattern.scanning.depth_range import in_range


@dataclass(frozen=True, eq=False)
class Surface(Immutable):
    """A depth for each pixel that shows the pattern. It is falsy when empty, and `reason` says why.

    Its N points are the pixels of `valid`, row by row, in the camera's frame: x right, y down, z ahead.
    If the rig is placed, points and normals are in the room's frame; depth stays along the camera's axis.
    """

    rig: Rig
    """The one that gave the depths: a mended one, if the image showed that the given one was off."""
    depth_mm: np.ndarray
    """(height, width) float32: z in the camera's own pixels, or NaN for no answer."""
    sigma_mm: np.ndarray
    """(height, width) float32: the expected error of z, with the rig's own uncertainty if that is known."""
    reason: str = ""
    warnings: tuple[str, ...] = ()
    _paint: Callable[[np.ndarray], np.ndarray] | None = field(default=None, repr=False)
    _resolution_px: float = field(default=math.nan, repr=False)

    def __post_init__(self) -> None:
        for name in ("depth_mm", "sigma_mm"):
            object.__setattr__(self, name, unchangeable(getattr(self, name)))

    @property
    def viewpoint(self) -> Viewpoint:
        """Where it was seen from."""
        return Viewpoint._of_rig(self.rig)

    @property
    def resolution_mm(self) -> float:
        """The lateral resolution, at the usual depth: a narrower groove loses more than half of its depth."""
        if not self:
            return math.nan
        pixel_mm = np.median(self.depth_mm[self.valid]) / self.rig.camera.matrix[0, 0]
        return float(self._resolution_px * pixel_mm)

    @cached_property
    def valid(self) -> np.ndarray:
        """(height, width) bool: the pixels that have a depth."""
        return frozen(np.isfinite(self.depth_mm))

    @cached_property
    def points_mm(self) -> np.ndarray:
        """(N, 3) float32."""
        return frozen(self._in_own_frame(self._grid_in_camera()[self.valid]))

    @cached_property
    def normals(self) -> np.ndarray:
        """(N, 3) unit vectors that face the camera."""
        return frozen(self._in_own_frame(grid_normals(self._grid_in_camera())[self.valid], directions=True))

    @property
    def colours(self) -> np.ndarray:
        """(N, 3) of `texture`."""
        return self.texture[self.valid]

    @cached_property
    def texture(self) -> np.ndarray:
        """(height, width, 3) RGB uint8: the photograph, with the pattern divided out where it has a depth."""
        if self._paint is None:
            return frozen(np.full((*self.depth_mm.shape, 3), 255, np.uint8))
        return frozen(self._paint(self.depth_mm))

    def point_grid(self, step: int = 1) -> np.ndarray:
        """(rows, cols, 3) float32: the point of every `step`-th pixel each way, or NaN."""
        return self._in_own_frame(self._grid_in_camera(step))

    def triangles(self) -> np.ndarray:
        """(M, 3) indices of `points_mm`: a mesh that faces the camera and bridges no jump in depth."""
        return grid_triangles(self._grid_in_camera())

    def mesh(self, step: int = 1, *, points_only: bool = False) -> Mesh:
        """All that is known of every `step`-th pixel each way; with `points_only`, its point and sigma."""
        grid = self._grid_in_camera(step)
        box = bounding_box(self.valid[::step, ::step], 1)
        grid = grid[box]
        valid = self.valid[::step, ::step][box]
        sigma = frozen(self.sigma_mm[::step, ::step][box][valid])
        points = Mesh(frozen(self._in_own_frame(grid[valid])), sigma_mm=sigma, viewpoint=self.viewpoint)
        if points_only:
            return points
        return replace(
            points,
            triangles=frozen(grid_triangles(grid)),
            normals=frozen(self._in_own_frame(grid_normals(grid)[valid], directions=True)),
            colours=frozen(self.texture[::step, ::step][box][valid]),
        )

    def within(self, near_mm: float, far_mm: float) -> Surface:
        """The part whose depth is in this range."""
        kept, reason = in_range(self.depth_mm, near_mm, far_mm)
        depth = frozen(np.where(kept, self.depth_mm, np.float32(np.nan)))
        sigma = frozen(np.where(kept, self.sigma_mm, np.float32(np.nan)))
        return replace(self, depth_mm=depth, sigma_mm=sigma, reason=reason or self.reason)

    def draw_depth(self) -> np.ndarray:
        """An RGB picture as the camera sees it: shaded, and coloured from red (near) to blue, with a bar."""
        grid = self._grid_in_camera(max(max(self.depth_mm.shape) // drawing.SIDE, 1))
        return draw_depth_map(grid[..., 2], grid_normals(grid), self.rig.camera.size)

    def _grid_in_camera(self, step: int = 1) -> np.ndarray:
        step = checked_count("step", step, (1, max(self.depth_mm.shape)))
        depth = self.depth_mm[::step, ::step, None]
        return np.concatenate([pixel_rays(self.rig.camera)[::step, ::step] * depth, depth], axis=2)

    def _in_own_frame(self, in_camera: np.ndarray, *, directions: bool = False) -> np.ndarray:
        """Points or directions (..., 3) as they are given: in the room's frame if the rig is placed."""
        if self.rig.room_from_camera is None:
            return in_camera
        place = self.rig.room_from_camera.astype(np.float32)
        return in_camera @ place[:3, :3].T if directions else transform(place, in_camera)

    def __str__(self) -> str:
        """The scan in a sentence, as plain text. `warnings` are not part of it."""
        if not self:
            return f"No surface: {self.reason}"
        depths = self.depth_mm[self.valid]
        resolution = self.resolution_mm
        lateral = f" and a lateral resolution of {resolution:.1f} mm" if math.isfinite(resolution) else ""
        return (
            f"{len(self):,} points from {depths.min():.0f} to {depths.max():.0f} mm away, with a median "
            f"expected error of {np.median(self.sigma_mm[self.valid]):.3f} mm{lateral}."
        )

    def __len__(self) -> int:
        return int(np.count_nonzero(self.valid))
