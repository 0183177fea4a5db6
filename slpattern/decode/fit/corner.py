"""The model of the image around one corner, which the fits adjust, and how well it fits.

Points and steps in the image are complex numbers, x + iy.
"""

from __future__ import annotations

from typing import Annotated, Any

import numpy as np

from slpattern.compute.kernels import ArrayOf, inline
from slpattern.compute.plane import cross, square

# A corner's four marks and neighbours, in this order everywhere: right, down, left, up.
STEP_U, STEP_V = np.array([1, 0, -1, 0]), np.array([0, 1, 0, -1])
# A corner's code has bit k set when its mark k is white. Two more codes stand for no marks at all.
UNKNOWN, OUTSIDE = 16, 17

PRECISE_PX = 0.02  # a corner measured better than this is left as it is
TINY_CELL_PX = 5.5  # on smaller cells, errors come from the pixel grid more than from the surface
LEAST_MISFIT = 0.035  # the model's own error: no image fits much better
ERROR_PER_MISFIT = 0.1  # cells

CORNER = np.dtype(
    [
        # The warp: (u, v) cells from the corner lies at point + u·step_u + v·step_v + the bends' terms.
        ("point", np.complex128),
        ("step_u", np.complex128),
        ("step_v", np.complex128),
        ("bend_uu", np.complex64),
        ("bend_vv", np.complex64),
        ("bend_uv", np.complex64),
        # The imaging, which neighbours hand on.
        ("blur_uu", np.float32),  # the covariance of the image's own blur, in cells²
        ("blur_vv", np.float32),
        ("blur_uv", np.float32),
        ("response", np.float32),  # grey = T + response·T²: gamma, spread ink and clipping all act so
        ("noise", np.float32),  # the misfit of clean corners nearby
        ("contrast", np.float32),  # half the step from black to white
        ("polarity", np.float32),  # +1 where the cell towards +u, +v is white, else −1
        # The outcome of the last fit.
        ("misfit", np.float32),  # the residual's RMS over the contrast
        ("core_misfit", np.float32),  # the same, close to the corner
        ("weakest_edge", np.float32),  # the faintest of the four edges beside the corner, 1 if as expected
        ("variance", np.float32),  # the expected square of the point's error, in pixels²
        ("marks", np.float32, 4),  # log odds that each is white
    ],
    align=True,
)
Corner = Annotated[Any, CORNER]
Corners = Annotated[np.ndarray, ArrayOf(CORNER, 2)]
"""[v, u]"""


@inline
def cell_area(corner: Corner) -> float:
    """In pixels²."""
    return abs(cross(corner.step_u, corner.step_v))


@inline
def squared_bend(corner: Corner) -> float:
    """How far the next corners lie from a straight lattice, in pixels²."""
    return square(corner.bend_uu) + square(corner.bend_vv) + square(corner.bend_uv)


@inline
def in_cells(corner: Corner, step: complex) -> complex:
    """A step in the image as u + iv, near a corner."""
    area = cross(corner.step_u, corner.step_v)
    return complex(cross(step, corner.step_v), cross(corner.step_u, step)) * (1 / area)


@inline
def in_pixels(corner: Corner, step: complex) -> complex:
    """A step of u + iv cells as one in the image, near a corner."""
    return corner.step_u * step.real + corner.step_v * step.imag


@inline
def is_disturbed(corner: Corner) -> bool:
    """Whether something other than noise spoils the corner's fit."""
    return corner.misfit > 1.5 * corner.noise + LEAST_MISFIT


@inline
def disturbance(corner: Corner) -> float:
    """The part of the misfit close to the corner that noise does not explain."""
    return max(corner.core_misfit - 1.5 * corner.noise, 0.0)


@inline
def rough_variance(corner: Corner) -> float:
    """Good enough to weigh corners against each other until their final fit."""
    return (ERROR_PER_MISFIT * max(corner.misfit, 0.01)) ** 2 * cell_area(corner)
