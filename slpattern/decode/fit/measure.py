"""Find a corner near where it is expected, and read its marks, without knowing its ID."""

from __future__ import annotations

import math

import numpy as np

from slpattern.compute.kernels import inline, kernel
from slpattern.compute.simd import load, store
from slpattern.decode.detect.pyramid import level_image
from slpattern.decode.fit.corner import Corner, cross, in_cells, in_pixels, square
from slpattern.decode.fit.marks import CLEAR_MARK, cell_greys, cell_swing, note_marks, read_marks
from slpattern.decode.fit.model import LOOK_TERMS, PLACE_TERMS, nearest_template
from slpattern.decode.fit.photometric import (
    Bench,
    adopt_look,
    core_misfit,
    fit,
    fitted_shift,
    is_rough,
    refit_without_outliers,
    rough_variance,
    weakest_edge,
)
from slpattern.decode.fit.templates import SAMPLE_U, SAMPLE_V, TILES
from slpattern.decode.fit.window import QUICK, sample

MOST_STEPS = 4
SETTLED = 0.04  # cells: a smaller step is taken on trust, since the marks were read near enough
LONGEST_STEP = 0.25  # cells: the fit is linear, and says little about what lies further off
FARTHEST = 0.42  # cells from the expected place; at a half, another corner is as near
WORST_MISFIT = 0.75  # noise alone gives 2 and more
HOPELESS_MISFIT = 3.0  # at the first step; a half of it at the second, and a third from then on
PLAIN_MISFIT = 0.12  # under this, no edge can be missing
FAINTEST_CELLS, FAINTEST_EDGE = 0.1, 0.3  # of the contrast that is expected
THINNEST_CELL_PX = 1.5

# The rim of the window counts for little, since the warp is only a guess so far.
_TAPER = np.exp(-(((SAMPLE_U**2 + SAMPLE_V**2) / 0.62**2) ** 2))


@kernel
def measure(bench: Bench, corner: Corner, learning: float) -> bool:
    """Move `corner` onto the corner nearby; False if there is none.

    A clean fit also moves its blur and swell the share `learning` of the way to the image's.
    """
    expected = corner.point
    for step in range(MOST_STEPS):
        if not _is_measurable(bench, corner):
            return False
        if not _look(bench, corner):
            return False
        fit(bench, corner, LOOK_TERMS if learning else PLACE_TERMS)
        if not corner.misfit < HOPELESS_MISFIT / (1 + min(step, 2)):
            return False
        shift = fitted_shift(bench.system)
        if square(shift) < 4 * SETTLED**2 and is_rough(corner):
            refit_without_outliers(bench, corner, PLACE_TERMS, 1)
            shift, learning = fitted_shift(bench.system), 0.0
        length = math.sqrt(square(shift))
        if not (corner.contrast > 0 and length < 1):
            return False
        corner.point += in_pixels(corner, shift.real, shift.imag) * min(LONGEST_STEP / length, 1.0)
        corner.surprise = math.sqrt(square(in_cells(corner, corner.point - expected)))
        if corner.surprise > FARTHEST:
            return False
        if length < SETTLED * min(
            nearest_template(bench.templates, corner, bench.window).mark_level / CLEAR_MARK, 1.0
        ):
            return _conclude(bench, corner, learning)
    return False


@inline
def _is_measurable(bench: Bench, corner: Corner) -> bool:
    _, width, height = level_image(bench.pyramid, 0)
    longest = max(square(corner.step_u), square(corner.step_v))
    thick = cross(corner.step_u, corner.step_v) ** 2 > THINNEST_CELL_PX**2 * longest
    return thick and -0.5 < corner.point.real < width - 0.5 and -0.5 < corner.point.imag < height - 0.5


@inline
def _look(bench: Bench, corner: Corner) -> bool:
    """Sample the window and read its marks; False if it has no black and white cells where they should be."""
    sample(bench.pyramid, corner, QUICK, bench.window)
    if cell_swing(cell_greys(bench.window)) * corner.polarity < FAINTEST_CELLS * corner.contrast:
        return False
    for tile in range(TILES):
        store(bench.window.taper, tile, load(_TAPER, tile) * load(bench.window.seen, tile))
    read_marks(bench.templates, corner, bench.window)
    return True


@inline
def _conclude(bench: Bench, corner: Corner, learning: float) -> bool:
    if not corner.misfit < WORST_MISFIT:
        return False
    corner.weakest_edge = weakest_edge(bench, corner) if corner.misfit > PLAIN_MISFIT else 1.0
    if not corner.weakest_edge > FAINTEST_EDGE:
        return False
    note_marks(bench.templates, corner, bench.window, bench.system.residual)
    if learning:
        adopt_look(bench, corner, learning)
    corner.variance = rough_variance(corner)
    usual, corner.core_misfit = corner.usual_misfit, core_misfit(bench, corner)
    corner.usual_misfit += 0.25 * (min(corner.core_misfit, 1.4 * usual) - usual)
    return True
