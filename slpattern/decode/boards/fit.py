"""The photometric fit of one corner: Gauss–Newton steps that bring the picture onto the window."""

from __future__ import annotations

import math
from typing import Annotated, Any, NamedTuple

import numpy as np

from slpattern.compute.kernels import ArrayOf, inline, kernel
from slpattern.compute.plane import clip, square
from slpattern.compute.simd import (
    LANES,
    broadcast,
    load,
    new_records,
    square_root,
    store,
    total,
    totals,
    vector_field,
)
from slpattern.compute.threads import per_thread
from slpattern.decode.boards.cholesky import cholesky, substitute
from slpattern.decode.boards.corner import Corner, Picture
from slpattern.decode.boards.window import (
    BLOCK,
    D_BLUR_U,
    D_BLUR_V,
    D_U,
    D_UV,
    D_V,
    LEVEL,
    MOST_SAMPLES,
    MOST_VECTORS,
    SLOPE,
    VALUE,
    WINDOW,
    Window,
    blurred_step,
    draw,
    lay_out,
    moments,
    row_v,
    sample,
    whole_blur,
)
from slpattern.decode.detect.pyramid import Pyramid

# The unknowns. U_BY_VV is a displacement along u that grows as v², and so on. A plain chessboard shows no
# displacement along its edges, so it has only the first PLAIN_TERMS.
SHIFT_U, SHIFT_V, OFFSET, CONTRAST, FLARE_U, FLARE_V, SHADE_U, SHADE_V = range(8)
RESPONSE, BLUR_U, BLUR_V, BLUR_UV, U_BY_V, V_BY_U, U_BY_VV, V_BY_UU = range(8, 16)
U_BY_U, V_BY_V, U_BY_UU, V_BY_VV, U_BY_UV, V_BY_UV = range(16, 22)
MARKER_SHIFTS = 22  # the first of four
PLAIN_TERMS, MARKED_TERMS, ALL_TERMS = 16, 22, 26
_ROOM = MARKED_TERMS + 20 + 2  # with the cuts of the largest marker, the residual and a spare term

_BATCH = 12  # vectors whose terms stay in the processor's first cache together
_MOST_STEP = 0.12  # squares: further than this, the slopes of the picture say little
_DAMPING = 4.0  # as a prior would that allows each step a size of ½
_MOST_RESPONSE = 0.45  # from ½ on, the response would no longer rise
_MOST_SKEW = 0.7
_MOST_MARKER_SHIFT = 0.025  # squares: the margin of the largest marker
_OUTLIER = 0.6  # a residual of this share of the contrast halves its sample's weight
_CORRELATED = 4.0  # pixels of a level that share an error, since cameras smooth, sharpen and compress
_FITTED_BLOCKS = 10  # pairs of blocks whose residuals the unknowns use up

SYSTEM = np.dtype(
    [
        vector_field("terms", MOST_VECTORS, _ROOM),  # weighted; the residual follows the last used
        vector_field("influence", 2),  # scratch
        ("pulls", np.complex128, (MOST_SAMPLES // BLOCK, MOST_SAMPLES // BLOCK)),
        ("normal", np.float64, (_ROOM, _ROOM)),  # its upper half, and then Cholesky's factor
        ("step", np.float64, (ALL_TERMS,)),
        ("moved", np.float64, (ALL_TERMS,)),  # the sum of the steps so far
        ("inverse_u", np.float64, (ALL_TERMS,)),  # the rows of the inverse matrix that give the shifts
        ("inverse_v", np.float64, (ALL_TERMS,)),
    ]
)
System = Annotated[Any, SYSTEM]


class Workspace(NamedTuple):
    """What one thread needs to fit corners."""

    pyramid: Pyramid
    picture: Picture
    windows: Annotated[np.ndarray, ArrayOf(WINDOW)]
    systems: Annotated[np.ndarray, ArrayOf(SYSTEM)]


@per_thread
def _own_room() -> tuple[np.ndarray, np.ndarray]:
    return new_records(WINDOW, 1), new_records(SYSTEM, 1)


def own_workspace(pyramid: Pyramid, picture: Picture) -> Workspace:
    """The calling thread's, for no other to use."""
    return Workspace(pyramid, picture, *_own_room())


@kernel
def fit_corner(work: Workspace, corner: Corner, samples: int, steps: int, settled_px: float) -> None:
    """Improve a corner on up to `samples` a side, until a step is under `settled_px` of their level.

    A corner without a contrast takes its greys from the window.
    """
    window, system = work.windows[0], work.systems[0]
    count = _term_count(work.picture, corner)
    lay_out(work.pyramid, corner, samples, window)
    scale = work.pyramid.levels[window.level].scale
    for term in range(ALL_TERMS):
        system.moved[term] = system.step[term] = 0
    for _ in range(steps):
        sample(work.pyramid, corner, window)
        draw(work.picture, corner, window)
        if not corner.contrast > 0:
            _guess_greys(window, corner)
        weight = write_terms(window, corner, count, system)
        if count == ALL_TERMS:
            _write_marker_terms(work.picture, window, corner, system)
        write_equations(window.rows * window.row_vectors, count, system)
        corner.misfit = math.sqrt(system.normal[count, count] / weight)
        add_priors(corner, noise_of(corner, window), count, system)
        cholesky(system.normal, count, count)
        for term in range(count):
            system.step[term] = system.normal[term, count]
        substitute(system.normal, count, system.step)
        if not _take_step(window, system, corner) > settled_px * scale:
            break


@inline
def _term_count(picture: Picture, corner: Corner) -> int:
    if picture.cuts.shape[1] == 1:
        return PLAIN_TERMS
    return ALL_TERMS if corner.marker_slack else MARKED_TERMS


@inline
def _guess_greys(window: Window, corner: Corner) -> None:
    """By the spread of the greys, which unlike a regression does not need the corner to be in place."""
    mean_drawn, mean_seen, variance_drawn, variance_seen, _ = moments(window, 0.0, 0.0)
    corner.contrast = math.sqrt(variance_seen / variance_drawn)
    bent = mean_drawn + corner.response * (variance_drawn + mean_drawn**2 - 1)
    corner.offset = mean_seen - corner.contrast * bent
    corner.flare_u = corner.flare_v = corner.shade_u = corner.shade_v = 0


@kernel
def write_terms(window: Window, corner: Corner, count: int, system: System) -> float:
    """The derivatives and the residual, in units of the contrast and times the root of the robust weight.

    Gives the sum of the weights.
    """
    terms = system.terms
    unit = 1 / corner.contrast
    weight = broadcast(0.0)
    for row in range(window.rows):
        v = row_v(window, row)
        for i in range(window.row_vectors):
            index = row * window.row_vectors + i
            u = load(window.u, i)
            value = load(window.drawn, (index, VALUE))
            bump = value * value - 1
            grey = value + bump * corner.response
            light = u * (corner.shade_u * unit) + (1 + corner.shade_v * unit * v)
            ground = u * corner.flare_u + (corner.offset + corner.flare_v * v)
            residual = (load(window.samples, index) - ground) * unit - grey * light
            w = square_root(load(window.weights, index) / (residual * residual * (1 / _OUTLIER**2) + 1))
            weight += w * w
            slope = (value * (2 * corner.response) + 1) * light * w
            along_u = 0 - load(window.drawn, (index, D_U)) * slope
            along_v = 0 - load(window.drawn, (index, D_V)) * slope
            store(terms, (index, SHIFT_U), along_u)
            store(terms, (index, SHIFT_V), along_v)
            store(terms, (index, OFFSET), w)
            store(terms, (index, CONTRAST), grey * w)
            store(terms, (index, FLARE_U), w * u)
            store(terms, (index, FLARE_V), w * v)
            store(terms, (index, SHADE_U), grey * w * u)
            store(terms, (index, SHADE_V), grey * w * v)
            store(terms, (index, RESPONSE), bump * light * w)
            store(terms, (index, BLUR_U), load(window.drawn, (index, D_BLUR_U)) * slope)
            store(terms, (index, BLUR_V), load(window.drawn, (index, D_BLUR_V)) * slope)
            store(terms, (index, BLUR_UV), load(window.drawn, (index, D_UV)) * slope)
            store(terms, (index, U_BY_V), along_u * v)
            store(terms, (index, V_BY_U), along_v * u)
            store(terms, (index, U_BY_VV), along_u * (v * v))
            store(terms, (index, V_BY_UU), along_v * u * u)
            if count > PLAIN_TERMS:
                store(terms, (index, U_BY_U), along_u * u)
                store(terms, (index, V_BY_V), along_v * v)
                store(terms, (index, U_BY_UU), along_u * u * u)
                store(terms, (index, V_BY_VV), along_v * (v * v))
                store(terms, (index, U_BY_UV), along_u * u * v)
                store(terms, (index, V_BY_UV), along_v * u * v)
            store(terms, (index, count), residual * w)
    return total(weight) + 1e-9


@inline
def _write_marker_terms(picture: Picture, window: Window, corner: Corner, system: System) -> None:
    """A marker's shift moves all edges on its side of the corner but those of the squares themselves."""
    terms = system.terms
    side = picture.cuts.shape[1]
    rise = 2 * picture.greys[corner.v * side, corner.u * side]
    for i in range(window.row_vectors):
        right, edge_u, _ = blurred_step(load(window.u, i), whole_blur(corner, window)[0])
        for row in range(window.rows):
            index = row * window.row_vectors + i
            below = window.edges[side, row // LANES, LEVEL, row % LANES]
            edge_v = window.edges[side, row // LANES, SLOPE, row % LANES]
            slope = load(window.drawn, (index, VALUE)) * (2 * corner.response) + 1
            slope *= load(terms, (index, OFFSET)) * rise
            along_u = load(terms, (index, SHIFT_U)) + slope * edge_u * (2 * below - 1)
            along_v = load(terms, (index, SHIFT_V)) + slope * edge_v * (right * 2 - 1)
            store(terms, (index, MARKER_SHIFTS), along_u * (1 - right))
            store(terms, (index, MARKER_SHIFTS + 1), along_u * right)
            store(terms, (index, MARKER_SHIFTS + 2), along_v * (1 - below))
            store(terms, (index, MARKER_SHIFTS + 3), along_v * below)


@kernel
def write_equations(vectors: int, count: int, system: System) -> None:
    """The products of all terms and the residual, in blocks of 2×2, which fit in the registers."""
    terms, normal = system.terms, system.normal
    for i in range(count + 2):
        for j in range(count + 2):
            normal[i, j] = 0
    for first in range(0, vectors, _BATCH):
        for i in range(0, count + 1, 2):
            for j in range(i, count + 1, 2):
                a = b = c = d = broadcast(0.0)
                for index in range(first, min(first + _BATCH, vectors)):
                    upper, lower = load(terms, (index, i)), load(terms, (index, i + 1))
                    left, right = load(terms, (index, j)), load(terms, (index, j + 1))
                    a += upper * left
                    b += upper * right
                    c += lower * left
                    d += lower * right
                sums = totals(a, b, c, d)
                normal[i, j] += sums[0]
                normal[i, j + 1] += sums[1]
                normal[i + 1, j] += sums[2]
                normal[i + 1, j + 1] += sums[3]


@inline
def noise_of(corner: Corner, window: Window) -> float:
    """The variance that each sample counts with."""
    return corner.misfit**2 * _CORRELATED * window.oversampling + 1e-6


@inline
def add_priors(corner: Corner, noise: float, count: int, system: System) -> None:
    """Hold the steps and bends near what the neighbours gave, and damp the rest."""
    for term in range(U_BY_V):
        system.normal[term, term] += noise * _DAMPING
    for term in range(MARKER_SHIFTS, count):
        stiffness = noise / corner.marker_slack**2
        system.normal[term, term] += stiffness
        system.normal[term, count] -= stiffness * corner.marker_shifts[term - MARKER_SHIFTS]
    for term in range(U_BY_V, min(count, MARKED_TERMS)):
        slack = corner.slack_u if term in (V_BY_U, V_BY_UU, U_BY_U, U_BY_UU) else corner.slack_v
        if term >= U_BY_UV:
            slack = max(corner.slack_u, corner.slack_v)
        stiffness = noise / slack**2
        system.normal[term, term] += stiffness
        system.normal[term, count] -= stiffness * system.moved[term]


@inline
def _take_step(window: Window, system: System, corner: Corner) -> float:
    """Gives the step's size in pixels: the point's move, or a share of the change in blur if that is more."""
    step = system.step
    for term in range(U_BY_V, ALL_TERMS):
        step[term] = clip(step[term], -_MOST_STEP, _MOST_STEP)
        system.moved[term] += step[term]
    a, b = corner.step_u, corner.step_v
    shift = a * clip(step[SHIFT_U], -_MOST_STEP, _MOST_STEP) + b * clip(
        step[SHIFT_V], -_MOST_STEP, _MOST_STEP
    )
    corner.point += shift
    corner.step_u += a * step[U_BY_U] + b * step[V_BY_U]
    corner.step_v += a * step[U_BY_V] + b * step[V_BY_V]
    corner.bend_uu += a * step[U_BY_UU] + b * step[V_BY_UU]
    corner.bend_uv += a * step[U_BY_UV] + b * step[V_BY_UV]
    corner.bend_vv += a * step[U_BY_VV] + b * step[V_BY_VV]
    for k in range(4):
        shifted = corner.marker_shifts[k] + step[MARKER_SHIFTS + k]
        corner.marker_shifts[k] = clip(shifted, -_MOST_MARKER_SHIFT, _MOST_MARKER_SHIFT)

    contrast = corner.contrast
    corner.offset += contrast * step[OFFSET]
    corner.flare_u += contrast * step[FLARE_U]
    corner.flare_v += contrast * step[FLARE_V]
    corner.shade_u += contrast * step[SHADE_U]
    corner.shade_v += contrast * step[SHADE_V]
    corner.contrast *= clip(1 + step[CONTRAST], 0.6, 1.6)
    corner.response = clip(corner.response + step[RESPONSE], -_MOST_RESPONSE, _MOST_RESPONSE)

    blur_u, blur_v = whole_blur(corner, window)
    corner.blur_u = (blur_u * clip(1 + step[BLUR_U], 0.6, 1.6)) ** 2 - window.added_u
    corner.blur_v = (blur_v * clip(1 + step[BLUR_V], 0.6, 1.6)) ** 2 - window.added_v
    corner.blur_uv = clip(corner.blur_uv + step[BLUR_UV], -_MOST_SKEW, _MOST_SKEW)
    new_u, new_v = whole_blur(corner, window)
    refocus = max(abs(new_u - blur_u) / window.pixel_u, abs(new_v - blur_v) / window.pixel_v)
    return max(math.sqrt(square(shift)), refocus / 4)


@kernel
def note_likeness(work: Workspace, corner: Corner) -> None:
    """After a fit: how well the worst half of the window correlates with the picture, or keeps its contrast.

    Each half holds one of the corner's four edges, and at a board's rim one of those is missing.
    """
    likeness = 1.0
    weakest = np.inf
    strongest = 1e-9
    for half in range(4):
        side = 2.0 * (half & 1) - 1
        _, _, drawn, seen, both = moments(work.windows[0], side * (half < 2), side * (half >= 2))
        likeness = min(likeness, both / math.sqrt(drawn * seen))
        weakest = min(weakest, both / drawn)
        strongest = max(strongest, both / drawn)
    corner.likeness = min(likeness, 2 * weakest / strongest)


@kernel
def note_variance(work: Workspace, corner: Corner) -> None:
    """After a fit: the sum of the squared moves that each block's residuals alone would cause.

    This holds for noise that is uneven or shared among pixels, and for flaws of the print. Blocks
    that face each other count as one, since what is the same after a half turn does not move the point.
    """
    window, system = work.windows[0], work.systems[0]
    count = _term_count(work.picture, corner)
    for term in range(count):
        system.inverse_u[term] = term == SHIFT_U
        system.inverse_v[term] = term == SHIFT_V
    substitute(system.normal, count, system.inverse_u)
    substitute(system.normal, count, system.inverse_v)
    for top in range(0, window.rows, BLOCK):
        for i in range(window.row_vectors):
            pull_u = pull_v = broadcast(0.0)
            for row in range(top, min(top + BLOCK, window.rows)):
                index = row * window.row_vectors + i
                residual = load(system.terms, (index, count))
                along_u = along_v = broadcast(0.0)
                for term in range(count):
                    derivative = load(system.terms, (index, term))
                    residual -= derivative * system.step[term]
                    along_u += derivative * system.inverse_u[term]
                    along_v += derivative * system.inverse_v[term]
                pull_u += along_u * residual
                pull_v += along_v * residual
            store(system.influence, 0, pull_u)
            store(system.influence, 1, pull_v)
            for left in range(0, LANES, BLOCK):
                pull = 0j
                for lane in range(left, left + BLOCK):
                    pull += (
                        corner.step_u * system.influence[0, lane] + corner.step_v * system.influence[1, lane]
                    )
                system.pulls[top // BLOCK, (i * LANES + left) // BLOCK] = pull
    rows, columns = window.rows // BLOCK, window.row_vectors * LANES // BLOCK
    variance = 0.0
    for j in range(rows):
        for i in range(columns):
            variance += square(system.pulls[j, i] + system.pulls[rows - 1 - j, columns - 1 - i]) / 2
    corner.variance = variance * (1 + _FITTED_BLOCKS / (rows * columns / 2))
