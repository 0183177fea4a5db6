"""Small motions. A twist is a rotation vector about a centre, and a shift, in the reference's frame."""

from __future__ import annotations

import numpy as np

from slpattern.geometry.motion import POSE

_LEAST_ANGLE = 1e-4  # below it, the factors of a screw motion are those of this angle, to eight digits
_SKEWS = -np.cross(np.eye(3)[:, None], np.eye(3)).reshape(3, 9)


def jacobian(offsets: np.ndarray, normals: np.ndarray) -> np.ndarray:
    """(..., 6) how distances along the normals change with a twist, at these offsets from its centre."""
    rows = np.empty((*offsets.shape[:-1], POSE))
    for axis, (first, second) in enumerate(((1, 2), (2, 0), (0, 1))):
        rows[..., axis] = offsets[..., first] * normals[..., second]
        rows[..., axis] -= offsets[..., second] * normals[..., first]
    rows[..., 3:] = normals
    return rows


def skew(vectors: np.ndarray) -> np.ndarray:
    """(..., 3, 3) takes the cross product of each vector with another."""
    return (vectors @ _SKEWS).reshape(*vectors.shape, 3)


def motion_of(twists: np.ndarray, centres: np.ndarray) -> np.ndarray:
    """(..., 4, 4) the screw motions, which keep a sphere or a cylinder on itself however far they go."""
    rates = skew(twists[..., :3])
    squared = rates @ rates
    angles = np.maximum(np.sqrt(np.square(twists[..., :3]).sum(axis=-1)), _LEAST_ANGLE)[..., None, None]
    first = np.sin(angles) / angles
    second = 2 * np.square(np.sin(angles / 2) / angles)
    third = (1 - first) / np.square(angles)
    turning = first * rates + second * squared
    shifts = twists[..., 3:, None]
    motions = np.zeros((*twists.shape[:-1], 4, 4)) + np.eye(4)
    motions[..., :3, :3] += turning
    motions[..., :3, 3:] = shifts + (second * rates + third * squared) @ shifts - turning @ centres[..., None]
    return motions


def recentred(offset: np.ndarray) -> np.ndarray:
    """(6, 6) takes a twist to the same about a centre that is `offset` farther on."""
    matrix = np.eye(POSE)
    matrix[3:, :3] = -skew(offset)
    return matrix


def per_millimetre(sizes: np.ndarray | float) -> np.ndarray:
    """(..., 6) the amount of each term of a twist that moves a surface of this size by about a millimetre."""
    amounts = np.ones((*np.shape(sizes), POSE))
    amounts[..., :3] /= np.asarray(sizes)[..., None]
    return amounts
