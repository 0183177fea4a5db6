"""Find a corner near where it is expected, and read its marks, without regard to its ID."""

from __future__ import annotations

import math

import numpy as np

from slpattern.compute.kernels import inline, kernel
from slpattern.compute.plane import cross, square
from slpattern.compute.simd import load, store
from slpattern.decode.detect.pyramid import ORIGINAL, Level
from slpattern.decode.fit.corner import Corner, in_cells, in_pixels, is_disturbed, rough_variance
from slpattern.decode.fit.marks import CLEAR_MARK, cell_greys, cell_swing, note_marks, read_marks
from slpattern.decode.fit.model import BLUR_TERMS, PLACE_TERMS, choose_template
from slpattern.decode.fit.photometric import (
    core_misfit,
    fit,
    fitted_shift,
    learn_imaging,
    refit_robustly,
)
from slpattern.decode.fit.templates import SAMPLE_U, SAMPLE_V, TILES
from slpattern.decode.fit.window import QUICK, sample
from slpattern.decode.fit.workspace import Workspace

MOST_STEPS = 4
CONVERGED = 0.04  # cells: a smaller step is taken on trust, since the marks were read near enough
FARTHEST = 0.42  # cells from the expected place; at a half, another corner is as near
WORST_MISFIT = 0.75  # noise alone gives 2 and more
HOPELESS_MISFIT = 3.0  # at the first step; a half of it at the second, and a third from then on
FAINTEST_CELLS = 0.1  # of the contrast that is expected
THINNEST_CELL_PX = 1.5

# The rim of the window counts for little, since the warp is only a guess so far.
_TAPER = np.exp(-(((SAMPLE_U**2 + SAMPLE_V**2) / 0.62**2) ** 2))


@kernel
def blind_fit(work: Workspace, corner: Corner, learning: float) -> bool:
    """Move `corner` onto the corner nearby; False if there is none.

    A clean fit also moves its blur and response the share `learning` of the way to the image's.
    """
    window, system, expected = work.windows[0], work.systems[0], corner.point
    for step in range(MOST_STEPS):
        if not (is_measurable(work.pyramid.levels[ORIGINAL], corner) and _look(work, corner)):
            return False
        template = work.templates[window.template]
        read_marks(template, corner, window)
        fit(template, window, system, corner, BLUR_TERMS if learning else PLACE_TERMS)
        if not corner.misfit < HOPELESS_MISFIT / (1 + min(step, 2)):
            return False
        if square(fitted_shift(system)) < 4 * CONVERGED**2 and is_disturbed(corner):
            refit_robustly(window, system, corner, PLACE_TERMS)
            learning = 0.0
        shift = fitted_shift(system)
        length = math.sqrt(square(shift))
        if not corner.contrast > 0:
            return False
        corner.point += in_pixels(corner, shift)
        if not square(in_cells(corner, corner.point - expected)) < FARTHEST**2:
            return False
        if length < CONVERGED * min(template.mark_level / CLEAR_MARK, 1.0):
            return _conclude(work, corner, learning)
    return False


@inline
def is_measurable(image: Level, corner: Corner) -> bool:
    """Whether the corner lies in the image, and its cells have some width."""
    longest = max(square(corner.step_u), square(corner.step_v))
    thick = cross(corner.step_u, corner.step_v) ** 2 > THINNEST_CELL_PX**2 * longest
    x, y = corner.point.real + 0.5, corner.point.imag + 0.5
    return thick & (x > 0) & (x < image.width) & (y > 0) & (y < image.height)


@inline
def _look(work: Workspace, corner: Corner) -> bool:
    """Sample the window; False if it has no black and white cells where they should be."""
    window = work.windows[0]
    sample(work.pyramid, corner, QUICK, window)
    if cell_swing(cell_greys(window)) * corner.polarity < FAINTEST_CELLS * corner.contrast:
        return False
    for tile in range(TILES):
        store(window.taper, tile, load(_TAPER, tile) * load(window.seen, tile))
    choose_template(corner, window)
    return True


@inline
def _conclude(work: Workspace, corner: Corner, learning: float) -> bool:
    window, system = work.windows[0], work.systems[0]
    if not corner.misfit < WORST_MISFIT:
        return False
    note_marks(work.templates[window.template], corner, window, system.residual)
    if learning:
        learn_imaging(window, system, corner, learning)
    corner.variance, corner.core_misfit = rough_variance(corner), core_misfit(window, system, corner)
    corner.noise += 0.25 * (min(corner.core_misfit, 1.4 * corner.noise) - corner.noise)
    return True
