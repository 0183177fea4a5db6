"""Stage 5: fit each accepted corner exactly, now that its marks and its neighbours are known."""

from __future__ import annotations

from typing import Annotated, NamedTuple

import numpy as np

from slpattern.compute.kernels import ArrayOf, Floats2D, entry, inline, kernel
from slpattern.compute.plane import square
from slpattern.compute.threads import Span
from slpattern.decode.detect.pyramid import Pyramid
from slpattern.decode.fit.corner import (
    CORNER,
    OUTSIDE,
    PRECISE_PX,
    STEP_U,
    STEP_V,
    Corner,
    Corners,
    cell_area,
    is_disturbed,
)
from slpattern.decode.fit.exact import exact_fit
from slpattern.decode.fit.model import expect_marks
from slpattern.decode.fit.templates import build_templates
from slpattern.decode.fit.workspace import Workspace, own_workspace
from slpattern.decode.identify.lattice import ACCEPTED, Lattice
from slpattern.decode.refine.aliasing import is_aliased, own_drawing, remove_aliasing
from slpattern.decode.refine.surface import Surface, coefficient, fit_surface, own_surface

# A large, sharp, clean corner is fitted between its marks. That part is the same after a half turn
# whatever the ink, the tone curve and the sharpening do, and bends and shadows change it less.
ZOOM_PER_GAP = 1.2  # the window then ends where the marks begin
WHOLE_ERROR = 0.0005  # cells: what the whole window loses to such things, unseen in its misfit
LEAST_ZOOMED_PX, MOST_ZOOMED_BLUR = 7.5, 0.13


class Workspaces(NamedTuple):
    """What one thread needs to refine corners."""

    whole: Workspace
    zoomed: Workspace
    """With the templates of a plain chessboard."""
    drawing: Workspace
    surface: Surface
    spare: Annotated[np.ndarray, ArrayOf(CORNER)]
    """One record."""


def own_workspaces(pyramid: Pyramid, templates: np.ndarray) -> Workspaces:
    whole = own_workspace(pyramid, templates)
    zoomed = own_workspace(pyramid, build_templates(0))
    return Workspaces(whole, zoomed, own_drawing(templates), own_surface(), np.empty(1, CORNER))


@entry
def refine(work: Workspaces, lattice: Lattice, weights: Floats2D, rows: Span, refined: Corners) -> None:
    """Copy the accepted corners of some rows of a lattice to `refined`, and fit them there."""
    for v in range(rows[0], rows[1]):
        for u in range(lattice.sites.shape[1]):
            if lattice.sites[v, u].state != ACCEPTED:
                continue
            refined[v, u] = lattice.corners[v, u]
            if not _warp_by_differences(lattice, u, v, refined[v, u]):
                _warp_by_fitting(lattice, weights, u, v, work.surface, refined[v, u])
            expect_marks(lattice.codes, u, v, work.whole.windows[0])
            borders = 0
            for k in range(4):
                borders |= (lattice.codes[v + STEP_V[k], u + STEP_U[k]] == OUTSIDE) << k
            _fit(work, refined, u, v, borders)


@inline
def _fit(work: Workspaces, corners: np.ndarray, u: int, v: int, borders: int) -> None:
    """Take the zoomed fit alone if it is clean and precise; else the whole window's, and improve on that."""
    corner, spare, zoom = corners[v, u], work.spare, ZOOM_PER_GAP * (1 - work.whole.templates[0].mark) / 2
    if _suits_zoom(corner, zoom):
        spare[0] = corner
        _fit_zoomed(work.zoomed, spare[0], zoom)
        if spare[0].variance < PRECISE_PX**2 and not is_disturbed(spare[0]):
            corners[v, u] = spare[0]
            return
    exact_fit(work.whole, corner, borders)
    if _suits_zoom(corner, zoom):
        spare[0] = corner
        _fit_zoomed(work.zoomed, spare[0], zoom)
        variance = corner.variance + WHOLE_ERROR**2 * cell_area(corner)
        share = variance / (variance + spare[0].variance)
        corner.point += (spare[0].point - corner.point) * share
        corner.variance = variance * (1 - share)
    elif is_aliased(corner):
        spare[0] = corner
        remove_aliasing(work.whole, work.drawing, corner, spare[0])


@inline
def _warp_by_differences(lattice: Lattice, u: int, v: int, corner: Corner) -> bool:
    """Take steps and bends from the eight neighbours; False unless they are all there, and clean."""
    found, twist = lattice.corners, 0j
    for j in range(-1, 2):
        for i in range(-1, 2):
            if lattice.sites[v + j, u + i].state != ACCEPTED or is_disturbed(found[v + j, u + i]):
                return False
            twist += found[v + j, u + i].point * (i * j / 4)
    right, left = found[v, u + 1].point, found[v, u - 1].point
    below, above = found[v + 1, u].point, found[v - 1, u].point
    corner.step_u, corner.step_v, corner.bend_uv = (right - left) * 0.5, (below - above) * 0.5, twist
    corner.bend_uu, corner.bend_vv = (right + left) * 0.5 - corner.point, (below + above) * 0.5 - corner.point
    return True


@inline
def _warp_by_fitting(
    lattice: Lattice, weights: np.ndarray, u: int, v: int, surface: Surface, corner: Corner
) -> None:
    fit_surface(weights, lattice.corners, u, v, True, surface)
    corner.step_u += coefficient(surface, 1)
    corner.step_v += coefficient(surface, 2)
    corner.bend_uu, corner.bend_vv = coefficient(surface, 3), coefficient(surface, 4)
    corner.bend_uv = coefficient(surface, 5)


@kernel
def _fit_zoomed(work: Workspace, corner: Corner, zoom: float) -> None:
    _zoom(corner, zoom)
    exact_fit(work, corner, 0)
    _zoom(corner, 1 / zoom)


@inline
def _suits_zoom(corner: Corner, zoom: float) -> bool:
    sharp = max(corner.blur_uu, corner.blur_vv) < (MOST_ZOOMED_BLUR * zoom) ** 2
    large = min(square(corner.step_u), square(corner.step_v)) * zoom**2 > LEAST_ZOOMED_PX**2
    return sharp & large


@inline
def _zoom(corner: Corner, zoom: float) -> None:
    """Describe the corner as one of a chessboard whose cells are `zoom` times as large."""
    area = zoom * zoom
    corner.step_u, corner.step_v = corner.step_u * zoom, corner.step_v * zoom
    corner.bend_uu, corner.bend_vv, corner.bend_uv = (
        corner.bend_uu * area,
        corner.bend_vv * area,
        corner.bend_uv * area,
    )
    corner.blur_uu, corner.blur_vv, corner.blur_uv = (
        corner.blur_uu / area,
        corner.blur_vv / area,
        corner.blur_uv / area,
    )
