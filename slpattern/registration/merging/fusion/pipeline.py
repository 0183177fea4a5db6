"""Fusing placed surfels into one closed mesh."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy.spatial import KDTree

from slpattern.compute.threads import usable_cores
from slpattern.geometry.mesh import Mesh
from slpattern.geometry.motion import transform
from slpattern.measuring.topology import shells_of
from slpattern.progress import Progress
from slpattern.registration.merging.fusion.detail import REACH, distances_at, draw_to
from slpattern.registration.merging.fusion.field import BLOCK, FIRST_STORED, Field
from slpattern.registration.merging.fusion.hull import Clearance, hull_of
from slpattern.registration.merging.fusion.marching import surface_of
from slpattern.registration.merging.surfels import Surfels

SURFEL_PITCH = 0.75
"""In voxels: the side of the cubes in which surfels are pooled before they are fused."""

_COARSE_NODES = 600_000  # at most, in the box round the surfels
_MARGIN = 5  # coarse voxels round that box
_SKIRT = 2.5  # coarse voxels: how far the subject is continued into its table, to be cut off flat there
_OUTLIER = 0.5  # voxels from the surface, at which a surfel has a quarter of its weight
_SEEN = 1.2  # voxels from a surfel, within which a point of the mesh counts as measured
_LEAST_SHELL = 0.01  # of the measured points: a separate piece with fewer is debris
_GREY = 200  # of what was filled in, or has no colour
_STAGES = 4


def fuse(
    surfels: Surfels, voxel_mm: float, clearance: Clearance, tables: Sequence[np.ndarray], progress: Progress
) -> Mesh:
    """The closed mesh, with normals, colours, sigma and `measured`; empty if the surfels enclose nothing.

    `tables` are planes (a, b, c, d) with unit normals. The subject lies where a·x + b·y + c·z + d > 0.
    """
    grid_from_model, shape, coarse_mm = _grid(surfels.xyz, voxel_mm)
    model_from_grid = np.linalg.inv(grid_from_model)
    surfels = surfels.moved(grid_from_model)
    planes = [table @ model_from_grid for table in tables]

    skirts = [_mirrored(surfels, plane, _SKIRT * coarse_mm) for plane in planes]
    field = hull_of(
        Surfels.joined([surfels, *skirts]),
        shape,
        coarse_mm,
        lambda xyz: clearance(transform(model_from_grid, xyz)),
    )
    progress(1, _STAGES)
    while field.voxel_mm > 3 * voxel_mm:
        coarse = surfels.pooled(SURFEL_PITCH * field.voxel_mm / 2)
        field = field.finer(coarse.xyz, REACH)
        draw_to(field, coarse)
        _cut(field, planes)
    field = field.finer(surfels.xyz, REACH)
    surfels = _fit(field, surfels)
    _cut(field, planes)
    progress(2, _STAGES)
    points, triangles = surface_of(field)
    progress(3, _STAGES)
    mesh = _without_debris(_described(points, triangles, surfels, voxel_mm))
    return mesh.moved(model_from_grid).with_normals()


def _grid(xyz: np.ndarray, voxel_mm: float) -> tuple[np.ndarray, tuple[int, ...], float]:
    """grid_from_model along the principal axes, the coarse grid's shape, and its voxel."""
    axes = np.linalg.eigh(np.cov(xyz.T))[1].T
    axes[0] *= np.linalg.det(axes)
    along = axes @ xyz.T
    extent = np.ptp(along, axis=1)
    coarse_mm = 2 * voxel_mm
    while np.prod(extent / coarse_mm + 2 * _MARGIN) > _COARSE_NODES:
        coarse_mm *= 2
    grid_from_model = np.eye(4)
    grid_from_model[:3, :3] = axes
    grid_from_model[:3, 3] = _MARGIN * coarse_mm - along.min(axis=1)
    blocks = np.ceil((extent / coarse_mm + 2 * _MARGIN) / BLOCK).astype(int)
    return grid_from_model, tuple(BLOCK * blocks), coarse_mm


def _mirrored(surfels: Surfels, plane: np.ndarray, height_mm: float) -> Surfels:
    """The mirror image of those within a height of a plane."""
    mirror = np.eye(4) - 2 * np.outer(np.append(plane[:3], 0), plane)
    return surfels[abs(surfels.xyz @ plane[:3] + plane[3]) < height_mm / 2].moved(mirror)


def _fit(field: Field, surfels: Surfels) -> Surfels:
    """Draw the field to the surfels, and once more to what it then misses them by. Gives those that it meets.

    The second pass takes out the swelling that a mean of tangent planes has where the surface is curved.
    """
    draw_to(field, surfels)
    misses = distances_at(field, surfels.xyz)
    trust = 1 / np.square(1 + np.square(misses / _OUTLIER))
    surfels = replace(surfels, weights=surfels.weights * trust)
    draw_to(field, surfels, -misses.clip(-_OUTLIER, _OUTLIER))
    return surfels[abs(distances_at(field, surfels.xyz)) < _OUTLIER]


def _cut(field: Field, planes: Sequence[np.ndarray]) -> None:
    """Empty what lies behind planes."""
    stored = field.blocks[FIRST_STORED:]
    within = np.moveaxis(np.indices(stored.shape[1:]), 0, -1) + 0.5
    for plane in planes:
        of_blocks = (BLOCK * field.stored @ plane[:3] + plane[3] / field.voxel_mm).astype(np.float32)
        heights = of_blocks[:, None, None, None] + (within @ plane[:3]).astype(np.float32)
        np.maximum(stored, -heights, out=stored)


def _described(points: np.ndarray, triangles: np.ndarray, surfels: Surfels, voxel_mm: float) -> Mesh:
    """With the colour and the sigma of each point's nearest surfel, if it has one."""
    tree = KDTree(surfels.xyz, balanced_tree=False, compact_nodes=False)
    gaps, nearest = tree.query(points, distance_upper_bound=_SEEN * voxel_mm, workers=usable_cores())
    measured = np.isfinite(gaps)
    near = surfels[nearest[measured]]
    heights = np.einsum("ni,ni->n", points[measured] - near.xyz, near.normals)
    measured[measured] = abs(heights) < _OUTLIER * voxel_mm
    colours = np.full(points.shape, _GREY, np.uint8)
    colours[measured] = np.rint(np.nan_to_num(surfels.colours[nearest[measured]], nan=_GREY))
    sigma = np.full(len(points), np.inf, np.float32)
    sigma[measured] = surfels.weights[nearest[measured]] ** -0.5
    return Mesh(points, triangles, colours=colours, sigma_mm=sigma, measured=measured)


def _without_debris(mesh: Mesh) -> Mesh:
    """Without specks, and without hollows, into which no camera can have looked."""
    if not len(mesh):
        return mesh
    assert mesh.measured is not None
    of_triangles = shells_of(mesh.triangles)
    shells = np.empty(len(mesh), np.intp)
    shells[mesh.triangles] = of_triangles[:, None]
    seen = np.bincount(shells, mesh.measured)
    first, second, third = mesh.points_mm[mesh.triangles.T]
    volumes = np.bincount(of_triangles, np.einsum("ni,ni->n", first, np.cross(second, third)))
    return mesh.selected(((seen > _LEAST_SHELL * seen.sum()) & (volumes > 0))[shells])
