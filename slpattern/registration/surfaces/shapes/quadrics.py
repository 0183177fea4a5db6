"""The quadric through each point's neighbours, and the distance to it.

A quadric gives the height over a point's two tangents, by the factors of 1, u, v, u², uv and v².
"""

from __future__ import annotations

import math
from typing import Annotated

import numpy as np

from slpattern.compute.kernels import ArrayOf, entry

TERMS = 6
DEGREES = np.array([0, 1, 1, 2, 2, 2])

Doubles = Annotated[np.ndarray, ArrayOf(np.float64)]
Doubles2D = Annotated[np.ndarray, ArrayOf(np.float64, 2)]
Doubles3D = Annotated[np.ndarray, ArrayOf(np.float64, 3)]
Longs = Annotated[np.ndarray, ArrayOf(np.int64)]
Bools = Annotated[np.ndarray, ArrayOf(np.bool_)]

_REACH = 0.6  # of a patch's radius: the widest gap among points that fell by chance
_RIDGE = 1e-6  # keeps a quadric flat across points that lie on a line


def principal_frames(
    offsets: np.ndarray, weights: np.ndarray, outwards: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Of neighbourhoods (N, K, 3): rows of two tangents and a normal; the variance across over along."""
    shares = weights / np.maximum(weights.sum(axis=1, keepdims=True), 1)
    centred = offsets - shares[:, None] @ offsets
    spreads, axes = np.linalg.eigh((centred * shares[..., None]).transpose(0, 2, 1) @ centred)
    frames = np.ascontiguousarray(axes.transpose(0, 2, 1)[:, ::-1])
    frames[np.einsum("ni,ni->n", frames[:, 2], outwards) < 0, 2] *= -1
    return frames, spreads[:, 1] / np.maximum(spreads[:, 2], np.finfo(float).tiny)


def fit_quadrics(local: np.ndarray, weights: np.ndarray, radii: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Of neighbourhoods (N, K, 3) in their own frames: the factors, and the variance about the quadric."""
    u = local[..., 0] / radii[:, None]
    v = local[..., 1] / radii[:, None]
    heights = local[..., 2] * weights
    terms = np.stack([np.ones_like(u), u, v, u * u, u * v, v * v], axis=1) * weights[:, None]
    normal = terms @ terms.transpose(0, 2, 1) + _RIDGE * np.eye(TERMS)
    factors = np.linalg.solve(normal, terms @ heights[..., None])
    misses = heights - (factors.transpose(0, 2, 1) @ terms)[:, 0]
    scatter = np.square(misses).sum(axis=1) / np.maximum(weights.sum(axis=1) - TERMS, 1)
    return factors[..., 0] / radii[:, None] ** DEGREES, scatter


def central_normals(frames: np.ndarray, quadrics: np.ndarray) -> np.ndarray:
    """(N, 3) of each quadric at its own point."""
    normals = frames[:, 2] - quadrics[:, 1, None] * frames[:, 0] - quadrics[:, 2, None] * frames[:, 1]
    return normals / np.linalg.norm(normals, axis=1, keepdims=True)


@entry
def measure_distances(
    centres: Doubles2D,
    frames: Doubles3D,
    quadrics: Doubles2D,
    radii: Doubles,
    xyz: Doubles2D,
    patches: Longs,
    distances: Doubles,
    normals: Doubles2D,
    is_over: Bools,
) -> None:
    """For each point and the patch that is named for it. Beside the patch, its tangent plane stands in."""
    for index in range(len(xyz)):
        patch = patches[index]
        u = v = w = 0.0
        for axis in range(3):
            offset = xyz[index, axis] - centres[patch, axis]
            u += frames[patch, 0, axis] * offset
            v += frames[patch, 1, axis] * offset
            w += frames[patch, 2, axis] * offset
        is_over[index] = u * u + v * v < (_REACH * radii[patch]) ** 2
        if not is_over[index]:
            u = v = 0.0
        factors = quadrics[patch]
        height = factors[0] + u * (factors[1] + u * factors[3] + v * factors[4])
        height += v * (factors[2] + v * factors[5])
        by_u = factors[1] + 2 * u * factors[3] + v * factors[4]
        by_v = factors[2] + u * factors[4] + 2 * v * factors[5]
        cosine = 1 / math.sqrt(1 + by_u * by_u + by_v * by_v)
        distances[index] = (w - height) * cosine
        for axis in range(3):
            tilt = by_u * frames[patch, 0, axis] + by_v * frames[patch, 1, axis]
            normals[index, axis] = (frames[patch, 2, axis] - tilt) * cosine
