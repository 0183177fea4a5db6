"""What is known of one corner of a chessboard or ChArUco board, and the picture that it is compared with."""

from __future__ import annotations

from typing import Annotated, Any, NamedTuple

import numpy as np

from slpattern.compute.kernels import ArrayOf, Floats2D
from slpattern.pattern.chessboards import Charuco, mosaic_of
from slpattern.pattern.look import WHITE

# The point (u, v) squares from the corner is seen at
#     point + step_u·u + step_v·v + bend_uu·u² + bend_uv·uv + bend_vv·v²
# and has the grey
#     offset + flare·(u, v) + (contrast + shade·(u, v)) · (m + response·(m² − 1))
# where m is the blurred picture, from −1 to 1. Greys are shares of the pyramid's white.
CORNER = np.dtype(
    [
        ("point", np.complex128),
        ("step_u", np.complex128),
        ("step_v", np.complex128),
        ("bend_uu", np.complex128),
        ("bend_uv", np.complex128),
        ("bend_vv", np.complex128),
        ("u", np.int64),  # its place on the lattice
        ("v", np.int64),
        ("offset", np.float64),
        ("flare_u", np.float64),
        ("flare_v", np.float64),
        ("contrast", np.float64),
        ("shade_u", np.float64),
        ("shade_v", np.float64),
        ("response", np.float64),
        ("blur_u", np.float64),  # the camera's, as a variance in squares²
        ("blur_v", np.float64),
        ("blur_uv", np.float64),  # the correlation of the two
        ("reach", np.float64, (4,)),  # of its window in squares, towards −u, +u, −v and +v
        ("slack_u", np.float64),  # how far, in squares, the steps and bends along u may be from the truth
        ("slack_v", np.float64),
        ("marker_shifts", np.float64, (4,)),  # in squares: along u of the left and right one, then along v
        ("marker_slack", np.float64),  # how large those may be; with 0 they are not fitted
        ("misfit", np.float64),  # the root mean square residual, over the contrast
        ("likeness", np.float64),  # to the picture, of the worst half of the window: 1 is perfect
        ("variance", np.float64),  # of the point, in pixels²
    ]
)
Corner = Annotated[Any, CORNER]
Corners = Annotated[np.ndarray, ArrayOf(CORNER)]


class Picture(NamedTuple):
    """A board's squares, each cut into the same tiles. It repeats beyond its last row and column."""

    cuts: Floats2D
    """Where each tile starts within its square: along u, and along v."""
    greys: Floats2D
    """Of each tile: −1 or 1."""


CHEQUERED = Picture(np.zeros((2, 1), np.float32), np.array([[1, -1], [-1, 1]], np.float32))
"""A plain chessboard without end, whose square (0, 0) is white."""


def is_plain(picture: Picture) -> bool:
    return picture.cuts.shape[1] == 1


def picture_of(board: Charuco, *, negative: bool = False) -> Picture:
    mosaic = mosaic_of(board)
    white = (mosaic.colours == WHITE) != negative
    cuts = mosaic.cuts_u[mosaic.cuts_u < 1]
    return Picture(np.array([cuts, cuts], np.float32), np.where(white, 1, -1).astype(np.float32))
