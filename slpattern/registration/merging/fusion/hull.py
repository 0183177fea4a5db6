"""The coarse solid that closes what was never seen.

A point is inside if the surface wraps it at least half way round (the generalised winding number). That spans
a hole as a flat lid would. What any camera saw to be empty is then carved away.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
from scipy import fft, ndimage
from scipy.spatial import ConvexHull

from slpattern.compute.threads import usable_cores
from slpattern.registration.merging.fusion.field import FAR, Field
from slpattern.registration.merging.surfels import Surfels

Clearance = Callable[[np.ndarray], np.ndarray]
"""For points (N, 3), the farthest that any camera saw past each, in millimetres."""

_SMOOTHING = 0.6  # voxels
_OWN_POTENTIAL = 0.2527  # of a unit source at its own node, on a cubic lattice
_LEVELS = (0.3, 0.5)  # a band round a waist wraps its middle only a third of the way
_LIDS = 64  # of the convex hull's facets, the largest: the lids of open ends are among them
_AREA_PITCH = 0.5  # voxels


def hull_of(surfels: Surfels, shape: tuple[int, ...], voxel_mm: float, clearance: Clearance) -> Field:
    """On a grid of this shape. The surfels are no more than half a voxel apart."""
    even = surfels.pooled(_AREA_PITCH * voxel_mm)
    nodes = even.xyz / voxel_mm - 0.5
    winding = _winding_numbers(nodes, even.normals, shape)
    level = np.clip(np.median(ndimage.map_coordinates(winding, nodes.T, order=1)), *_LEVELS)
    slope = np.sqrt(sum(np.square(each) for each in np.gradient(winding)))
    distances = ((level - winding) / np.maximum(slope, np.finfo(np.float32).eps)).clip(-FAR, FAR)

    near = distances < FAR
    places = np.argwhere(near).astype(np.float32)
    distances[near] = np.maximum(distances[near], _beyond_lids(nodes, places))
    empty = np.zeros(shape, np.float32)
    empty[near] = clearance((places + 0.5) * voxel_mm) > voxel_mm
    distances = np.maximum(distances, 2 * FAR * (ndimage.gaussian_filter(empty, 1) - 0.5))
    inner = distances[2:-2, 2:-2, 2:-2]
    return Field.of(np.pad(inner, 2, constant_values=FAR), voxel_mm)


def _winding_numbers(nodes: np.ndarray, normals: np.ndarray, shape: tuple[int, ...]) -> np.ndarray:
    """The potential of a layer of dipoles, in unbounded space: 1 inside a closed surface and 0 outside."""
    areas = _AREA_PITCH**2 / np.maximum(abs(normals).sum(axis=1), 1)  # a slanted plane meets more cubes
    corner = np.floor(nodes).astype(np.intp)
    shares = np.array([1 - (nodes - corner), nodes - corner])
    flux = np.zeros((3, np.prod(shape)), np.float32)
    for x, y, z in np.ndindex(2, 2, 2):
        index = np.ravel_multi_index(tuple((corner + np.array([x, y, z])).T), shape)
        weights = areas * shares[x, :, 0] * shares[y, :, 1] * shares[z, :, 2]
        for axis in range(3):
            flux[axis] += np.bincount(index, weights * normals[:, axis], flux.shape[1])
    sources = sum(np.gradient(flux[axis].reshape(shape), axis=axis) for axis in range(3))

    padded = [fft.next_fast_len(2 * side, real=True) for side in shape]
    steps = np.ix_(*(np.square(fft.fftfreq(side, 1 / side), dtype=np.float32) for side in padded))
    green = 1 / np.maximum(4 * np.pi * np.sqrt(sum(steps)), 1 / _OWN_POTENTIAL)
    with fft.set_workers(usable_cores()):
        potential = fft.irfftn(fft.rfftn(sources, padded) * fft.rfftn(green), padded)
    return ndimage.gaussian_filter(potential[: shape[0], : shape[1], : shape[2]], _SMOOTHING)


def _beyond_lids(nodes: np.ndarray, places: np.ndarray) -> np.ndarray:
    """How far places lie outside the large facets of the nodes' convex hull, beyond which nothing bulges."""
    hull = ConvexHull(nodes, qhull_options="QJ")
    first, second, third = nodes[hull.simplices.T]
    areas = np.linalg.norm(np.cross(second - first, third - first), axis=1)
    beyond = np.full(len(places), -FAR, np.float32)
    for facet in hull.equations[np.argsort(-areas)[:_LIDS]].astype(np.float32):
        np.maximum(beyond, places @ facet[:3] + facet[3], out=beyond)
    return beyond
