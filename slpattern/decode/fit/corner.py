"""The record that the compiled stages keep of each corner.

Points and steps in the image are complex numbers, x + iy.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from slpattern.compute.kernels import inline

# A corner's four marks and neighbours, in this order everywhere: right, down, left, up.
STEPS = ((1, 0), (0, 1), (-1, 0), (0, -1))
PRECISE_PX = 0.02  # a corner measured better than this is left as it is
TINY_CELL_PX = 5.5  # on smaller cells, errors come from the pixel grid more than from the surface
NONE = -1  # in place of a corner's index

# What is known of a corner.
UNSEEN = 0  # no fit: nothing there looks like a corner
REFUTED = 1  # a corner, but its marks belong to another ID
DOUBTED = 2  # a corner, but too little speaks for its ID
ACCEPTED = 3

CORNER = np.dtype(
    [
        # The warp: (u, v) cells from the corner lies at point + u·step_u + v·step_v + the bends' terms.
        ("point", np.complex128),
        ("step_u", np.complex128),
        ("step_v", np.complex128),
        ("bend_uu", np.complex64),
        ("bend_vv", np.complex64),
        ("bend_uv", np.complex64),
        # The look, which neighbours hand on.
        ("blur_uu", np.float32),  # the covariance of the image's own blur, in cells²
        ("blur_vv", np.float32),
        ("blur_uv", np.float32),
        ("swell", np.float32),  # grey = T + swell·T²: gamma, spread ink and clipping all act so
        ("usual_misfit", np.float32),  # of clean corners nearby
        # The fit.
        ("contrast", np.float32),  # half the step from black to white
        ("misfit", np.float32),  # the residual's RMS over the contrast
        ("weakest_edge", np.float32),  # the faintest of the four edges beside the corner, 1 if as expected
        ("core_misfit", np.float32),  # the same, close to the corner
        ("surprise", np.float32),  # how far it lay from where its neighbours expected it, in cells
        ("variance", np.float32),  # the expected square of the point's error, in pixels²
        ("marks", np.float32, 4),  # log odds that each is white
        # The identity.
        ("evidence", np.float32),  # log likelihood ratio of the marks: this ID against any other
        ("credit", np.float32),  # the evidence that growth has in hand here
        ("doubt", np.float32),  # the evidence against its refuted neighbours
        ("u", np.int32),
        ("v", np.int32),
        ("region", np.int32),
        ("neighbours", np.int32, 4),  # their indices, or NONE
        ("rival", np.int32),  # the corner of an earlier region that has the same ID, or NONE
        ("next_queued", np.int32),
        ("polarity", np.int8),  # +1 where the cell towards +u, +v is white, else −1
        ("state", np.int8),
        ("marks_read", np.int8),  # of those that no earlier neighbour counts
        ("marks_wrong", np.int8),
        ("tries", np.int8),
        ("queued", np.bool_),
        ("contested", np.bool_),  # another region has a corner at the same point
        # The result.
        ("kept", np.bool_),
        ("best_variance", np.float32),
        ("best_point", np.complex128),
    ],
    align=True,
)
Corner = Any  # for annotations: one record of an array of CORNER


def follow(corners: np.ndarray, indices: np.ndarray, k: int) -> np.ndarray:
    """The index of each corner's neighbour k; NONE leads to NONE."""
    return np.where(indices == NONE, NONE, corners["neighbours"][indices, k])


@inline
def square(step: complex) -> float:
    """The squared length of a step."""
    return step.real * step.real + step.imag * step.imag


@inline
def cross(first: complex, second: complex) -> float:
    """The signed area that two steps span."""
    return first.real * second.imag - first.imag * second.real


@inline
def cell_area(corner: Corner) -> float:
    """In pixels²."""
    return abs(cross(corner.step_u, corner.step_v))


@inline
def squared_bend(corner: Corner) -> float:
    """How far the next corners lie from a straight lattice, in pixels²."""
    return square(corner.bend_uu) + square(corner.bend_vv) + square(corner.bend_uv)


@inline
def scaled(step: complex, factor: float) -> complex:
    """`step * factor`, without the cost of a complex product."""
    return complex(step.real * factor, step.imag * factor)


@inline
def in_cells(corner: Corner, step: complex) -> complex:
    """A step in the image as u + iv, near a corner."""
    area = cross(corner.step_u, corner.step_v)
    return complex(cross(step, corner.step_v) / area, cross(corner.step_u, step) / area)


@inline
def in_pixels(corner: Corner, u: float, v: float) -> complex:
    """A step of (u, v) cells as one in the image, near a corner."""
    return scaled(corner.step_u, u) + scaled(corner.step_v, v)
