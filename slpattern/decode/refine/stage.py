"""Stage 6: fit each confirmed corner exactly, now that its marks and its neighbours are known."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from slpattern.compute.kernels import entry, inline
from slpattern.decode.detect.pyramid import Pyramid
from slpattern.decode.fit.corner import ACCEPTED, CORNER, NONE, PRECISE_PX, Corner, cell_area, scaled, square
from slpattern.decode.fit.model import expect_marks
from slpattern.decode.fit.photometric import Bench, is_rough, new_bench
from slpattern.decode.fit.templates import build_templates
from slpattern.decode.refine.aliasing import is_aliased, new_sketch, unalias
from slpattern.decode.refine.exact import fit_exactly
from slpattern.decode.refine.surface import Surface, coefficient, fit_surface, new_surface

# A large, sharp, clean corner is fitted between its marks. That part is the same after a half turn
# whatever the ink, the tone curve and the sharpening do, and bends and shadows change it less.
ZOOM_PER_GAP = 1.2  # the window then ends where the marks begin
WHOLE_ERROR = 0.0005  # cells: what the whole window loses to such things, unseen in its misfit
LEAST_ZOOMED_PX, MOST_ZOOMED_BLUR, MOST_ZOOMED_MISFIT = 7.5, 0.13, 0.12


class Benches(NamedTuple):
    """What one thread needs to refine corners."""

    whole: Bench
    zoomed: Bench
    """With the templates of a plain chessboard."""
    sketch: Bench
    surface: Surface
    spare: np.ndarray
    """One record of CORNER."""


def new_benches(pyramid: Pyramid, templates: np.ndarray) -> Benches:
    whole, zoomed = new_bench(pyramid, templates), new_bench(pyramid, build_templates(0))
    return Benches(whole, zoomed, new_sketch(templates), new_surface(), np.zeros(1, CORNER))


@entry
def refine(
    benches: Benches, codes: np.ndarray, found: np.ndarray, span: tuple[int, int], refined: np.ndarray
) -> None:
    """Copy the records `found[span[0] : span[1]]` to `refined`, and fit the accepted ones there."""
    zoom = ZOOM_PER_GAP * (1 - benches.whole.templates[0].mark) / 2
    for index in range(span[0], span[1]):
        refined[index] = found[index]
        corner = refined[index]
        if corner.state != ACCEPTED:
            continue
        if not _warp_by_differences(found, corner):
            _warp_by_fitting(found, index, benches.surface, corner)
        expect_marks(codes, corner, benches.whole.window.signs)
        _fit(benches, codes, refined, index, zoom)


@inline
def _fit(benches: Benches, codes: np.ndarray, corners: np.ndarray, index: int, zoom: float) -> None:
    """Take the zoomed fit alone if it is clean and precise; else the whole window's, and improve on that."""
    corner, spare = corners[index], benches.spare
    if _suits_zoom(corner, zoom):
        spare[0] = corner
        _fit_zoomed(benches.zoomed, codes, spare[0], zoom)
        if spare[0].variance < PRECISE_PX**2 and not is_rough(spare[0]):
            corners[index] = spare[0]
            return
    fit_exactly(benches.whole, codes, corner)
    spare[0] = corner
    if _suits_zoom(corner, zoom):
        _fit_zoomed(benches.zoomed, codes, spare[0], zoom)
        variance = corner.variance + WHOLE_ERROR**2 * cell_area(corner)
        share = variance / (variance + spare[0].variance)
        corner.point += scaled(spare[0].point - corner.point, share)
        corner.variance = variance * (1 - share)
    elif is_aliased(corner):
        unalias(benches.whole, benches.sketch, corner, spare[0])


@inline
def _warp_by_differences(found: np.ndarray, corner: Corner) -> bool:
    """Take steps and bends from the eight neighbours; False unless they are all there, and clean."""
    twist = 0j
    for k in range(4):
        if corner.neighbours[k] == NONE or is_rough(found[corner.neighbours[k]]):
            return False
        diagonal = found[corner.neighbours[k]].neighbours[(k + 1) & 3]
        if diagonal == NONE or is_rough(found[diagonal]):
            return False
        twist += scaled(found[diagonal].point, 0.25 - 0.5 * (k & 1))
    if is_rough(corner):
        return False
    right, below = found[corner.neighbours[0]].point, found[corner.neighbours[1]].point
    left, above = found[corner.neighbours[2]].point, found[corner.neighbours[3]].point
    corner.step_u, corner.step_v = scaled(right - left, 0.5), scaled(below - above, 0.5)
    corner.bend_uu = scaled(right + left, 0.5) - corner.point
    corner.bend_vv = scaled(below + above, 0.5) - corner.point
    corner.bend_uv = twist
    return True


@inline
def _warp_by_fitting(found: np.ndarray, index: int, surface: Surface, corner: Corner) -> None:
    fit_surface(found, index, True, surface)
    corner.step_u += coefficient(surface, 1)
    corner.step_v += coefficient(surface, 2)
    corner.bend_uu, corner.bend_vv = coefficient(surface, 3), coefficient(surface, 4)
    corner.bend_uv = coefficient(surface, 5)


@inline
def _fit_zoomed(bench: Bench, codes: np.ndarray, corner: Corner, zoom: float) -> None:
    _zoom(corner, zoom)
    fit_exactly(bench, codes, corner)
    _zoom(corner, 1 / zoom)


@inline
def _suits_zoom(corner: Corner, zoom: float) -> bool:
    sharp = max(corner.blur_uu, corner.blur_vv) < (MOST_ZOOMED_BLUR * zoom) ** 2
    large = min(square(corner.step_u), square(corner.step_v)) * zoom**2 > LEAST_ZOOMED_PX**2
    return sharp and large and corner.usual_misfit < MOST_ZOOMED_MISFIT


@inline
def _zoom(corner: Corner, zoom: float) -> None:
    """Describe the corner as one of a chessboard whose cells are `zoom` times as large."""
    corner.step_u, corner.step_v = scaled(corner.step_u, zoom), scaled(corner.step_v, zoom)
    corner.bend_uu, corner.bend_vv = scaled(corner.bend_uu, zoom**2), scaled(corner.bend_vv, zoom**2)
    corner.bend_uv = scaled(corner.bend_uv, zoom**2)
    corner.blur_uu, corner.blur_vv = corner.blur_uu / zoom**2, corner.blur_vv / zoom**2
    corner.blur_uv /= zoom**2
