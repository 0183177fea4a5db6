"""Any mesh as a thing that can be photographed."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Annotated

import numpy as np

from slpattern.compute.intrinsics import floor_within
from slpattern.compute.kernels import ArrayOf, Floats, Floats2D, Indices, entry, inline
from slpattern.errors import InputError, require_type
from slpattern.geometry.mesh import Mesh
from slpattern.geometry.rig import checked_pose
from slpattern.simulate.surface import Hit, Surface
from slpattern.simulate.texture import Texture

_REFLECTANCE = 0.85
_COAT = Texture.of(np.full((1, 1), _REFLECTANCE), (1, 1), _REFLECTANCE)
_CELLS = 192  # along the side of the grid into which the triangles are sorted, as the rays' origin sees them


@dataclass(frozen=True, eq=False)
class Solid(Surface):
    """A mesh in plain white, with a pose. All of it must lie ahead of the camera and the projector."""

    mesh: Mesh
    camera_from_surface: np.ndarray
    """(4, 4) from the mesh's frame to the camera's, in millimetres."""

    def __post_init__(self) -> None:
        require_type(Mesh, mesh=self.mesh)
        if not len(self.mesh.triangles) or not np.isfinite(self.mesh.points_mm).all():
            raise InputError("a solid needs a mesh with triangles, whose points are all finite")
        pose = checked_pose(self.camera_from_surface, "camera_from_surface")
        object.__setattr__(self, "camera_from_surface", pose)

    def meet(self, origin: np.ndarray, rays: np.ndarray) -> Hit:
        offsets = self.mesh.points_mm - origin.astype(float)
        to_grid = _grid_round(offsets)
        corners = (offsets @ to_grid.T)[self.mesh.triangles]
        # A ray meets a triangle if it is a sum of the three corners with no negative factor.
        duals = np.cross(np.roll(corners, -1, axis=1), np.roll(corners, -2, axis=1))
        duals /= np.einsum("ni,ni->n", duals[:, 0], corners[:, 0])[:, None, None]
        starts, members = _by_cell(corners[..., :2] / corners[..., 2:])
        reach = np.full(rays.shape[1:], np.inf, np.float32)
        flat = np.require(rays.reshape(3, -1), np.float32, ["C", "W"])
        _cast(flat, to_grid[None].copy(), duals, starts, members, reach.ravel())
        return Hit(reach, origin[0] + reach * rays[0], origin[1] + reach * rays[1])

    def coat(self, origin: np.ndarray) -> Texture:
        return _COAT


def _grid_round(offsets: np.ndarray) -> np.ndarray:
    """(3, 3) takes an offset from the rays' origin to (column, row, 1) times its depth."""
    ahead = (offsets.min(axis=0) + offsets.max(axis=0)) / 2
    axes = np.roll(np.linalg.svd(ahead[None])[2], -1, axis=0)
    axes[2] *= np.copysign(1, axes[2] @ ahead)
    x, y, depth = axes @ offsets.T
    if not depth.min() > 0:
        raise InputError(
            "a solid must lie wholly ahead of the camera and the projector; move it farther away"
        )
    slopes = np.array([x, y]) / depth
    scale = _CELLS / np.ptp(slopes, axis=1).max()
    left, top = scale * slopes.min(axis=1)
    return np.array([[scale, 0, -left], [0, scale, -top], [0, 0, 1]]) @ axes


def _by_cell(corners: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The triangles (M, 3, 2) whose boxes touch each cell: where each cell's list starts, and the lists."""
    low = corners.min(axis=1).clip(0, _CELLS - 1).astype(int)
    sides = corners.max(axis=1).clip(0, _CELLS - 1).astype(int) - low + 1
    counts = sides.prod(axis=1)
    triangles = np.arange(len(corners), dtype=np.int32).repeat(counts)
    ranks = np.arange(len(triangles)) - (np.cumsum(counts) - counts)[triangles]
    rows, cols = np.divmod(ranks, sides[triangles, 0])
    cells = ((low[triangles, 1] + rows) * _CELLS + low[triangles, 0] + cols).astype(np.uint16)
    starts = np.append(0, np.cumsum(np.bincount(cells, minlength=_CELLS**2)))
    return starts.astype(np.int32), triangles[np.argsort(cells, kind="stable")]


@entry
def _cast(
    rays: Floats2D,
    to_grid: Annotated[np.ndarray, ArrayOf(np.float64, 3)],
    duals: Annotated[np.ndarray, ArrayOf(np.float64, 3)],
    starts: Indices,
    members: Indices,
    reach: Floats,
) -> None:
    for ray in range(len(reach)):
        x, y, z = _times(to_grid, 0, rays[0, ray], rays[1, ray], rays[2, ray])
        if not (0 <= x < _CELLS * z and 0 <= y < _CELLS * z):
            continue
        cell = floor_within(y / z, 0, _CELLS - 1) * _CELLS + floor_within(x / z, 0, _CELLS - 1)
        for member in range(starts[cell], starts[cell + 1]):
            first, second, third = _times(duals, members[member], x, y, z)
            if first >= 0 and second >= 0 and third >= 0:
                reach[ray] = min(reach[ray], 1 / (first + second + third))


@inline
def _times(matrices: np.ndarray, index: int, x: float, y: float, z: float) -> tuple[float, float, float]:
    return (
        matrices[index, 0, 0] * x + matrices[index, 0, 1] * y + matrices[index, 0, 2] * z,
        matrices[index, 1, 0] * x + matrices[index, 1, 1] * y + matrices[index, 1, 2] * z,
        matrices[index, 2, 0] * x + matrices[index, 2, 1] * y + matrices[index, 2, 2] * z,
    )
