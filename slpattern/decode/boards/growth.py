"""Growing a lattice from one corner: each further one is predicted by those nearby, and fitted coarsely."""

from __future__ import annotations

import math

import numpy as np

from slpattern.compute.kernels import entry, inline, kernel
from slpattern.compute.plane import cross, square
from slpattern.decode.boards.corner import CORNER, Corner, Picture, is_plain
from slpattern.decode.boards.fit import Workspace, fit_corner, note_likeness, own_workspace
from slpattern.decode.boards.lattice import (
    STEP_U,
    STEP_V,
    UNKNOWN_SLACK,
    WIDE,
    Lattice,
    Quadratics,
    fit_quadratic,
    own_quadratic,
    shape_windows,
)
from slpattern.decode.detect.pyramid import ORIGINAL, Pyramid

LEAST_LIKENESS = 0.65  # a board's rim gives about 0, and a corner under a shadow's edge 0.7
RIM_PX = 2.0  # a corner needs so much of the image on every side
_LEAST_SQUARE_PX = 2.5  # across its narrow way
_MOST_SURPRISE = 0.35  # squares between a corner and where it was expected
_LEAST_CONTRAST = 0.1  # of the neighbour's
_PLAIN_REACH = 0.45  # squares: little of the marks, if the lattice is one of our own patterns
_MARKER_REACH = 0.6


def grow(
    pyramid: Pyramid,
    picture: Picture,
    squares: tuple[int, int],
    place: tuple[int, int],
    frame: tuple[complex, complex, complex],
) -> Lattice:
    """All corners that can be reached from the one at `place` (u, v), on a board of (cols, rows) `squares`.

    `frame` is roughly its point and its two steps.
    """
    cols, rows = squares
    lattice = Lattice(np.empty(cols * rows, CORNER), np.zeros((rows + 1, cols + 1), np.int32))
    reach = _PLAIN_REACH if is_plain(picture) else _MARKER_REACH
    count = _grow(own_workspace(pyramid, picture), lattice, place, frame, reach, own_quadratic())
    lattice = Lattice(lattice.corners[:count].copy(), lattice.places)
    shape_windows(lattice)
    return lattice


@entry
def _grow(
    work: Workspace,
    lattice: Lattice,
    place: tuple[int, int],
    frame: tuple[complex, complex, complex],
    reach: float,
    quadratics: Quadratics,
) -> int:
    """Breadth first. A place that fails is tried again from each further neighbour."""
    corners, places = lattice
    _plant(corners[0], place, frame, reach)
    if not _is_borne_out(work, corners[0], 0.0):
        return 0
    places[place[1], place[0]] = 1
    count = 1
    done = 0
    while done < count:
        parent = corners[done]
        for k in range(4):
            u = parent.u + STEP_U[k]
            v = parent.v + STEP_V[k]
            if not (0 < u < places.shape[1] - 1 and 0 < v < places.shape[0] - 1) or places[v, u]:
                continue
            corners[count] = parent
            corner = corners[count]
            corner.u = u
            corner.v = v
            fit_quadratic(lattice, corner, WIDE, 3, 1e-2, quadratics[0])
            if _is_borne_out(work, corner, parent.contrast * _LEAST_CONTRAST):
                count += 1
                places[v, u] = count
        done += 1
    return count


@inline
def _plant(
    corner: Corner, place: tuple[int, int], frame: tuple[complex, complex, complex], reach: float
) -> None:
    corner.u, corner.v = place
    corner.point, corner.step_u, corner.step_v = frame
    corner.bend_uu = corner.bend_uv = corner.bend_vv = 0
    corner.blur_u = corner.blur_v = 0.05**2
    corner.blur_uv = corner.response = corner.variance = 0
    corner.marker_slack = 0
    corner.slack_u = corner.slack_v = UNKNOWN_SLACK
    for k in range(4):
        corner.reach[k] = reach
        corner.marker_shifts[k] = 0


@kernel
def _is_borne_out(work: Workspace, corner: Corner, least_contrast: float) -> bool:
    """Fit a predicted corner coarsely, and say whether it is there."""
    expected, a, b = corner.point, corner.step_u, corner.step_v
    longest = math.sqrt(max(square(a), square(b)))
    area = abs(cross(a, b))
    clearance = _clearance(work.pyramid, expected)
    if not (clearance > 0 and area > _LEAST_SQUARE_PX * longest):
        return False
    corner.contrast = 0
    fit_corner(work, corner, 16, 6, 0.1)
    if clearance < 0.25 * longest:  # the coarse level has too few pixels between the corner and the rim
        fit_corner(work, corner, 64, 4, 0.1)
    note_likeness(work, corner)
    moved = corner.point - expected
    return (
        corner.likeness > LEAST_LIKENESS
        and corner.contrast > least_contrast
        and math.hypot(cross(moved, a), cross(moved, b)) < _MOST_SURPRISE * area
        and _clearance(work.pyramid, corner.point) > RIM_PX
    )


@inline
def _clearance(pyramid: Pyramid, point: complex) -> float:
    """The distance to the image's rim; negative outside it."""
    image = pyramid.levels[ORIGINAL]
    return min(point.real, point.imag, image.width - 1 - point.real, image.height - 1 - point.imag)
