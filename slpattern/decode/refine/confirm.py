"""Stage 6: one test of evidence for each corner's ID.

Growth can step over a jump in depth, onto a corner of another surface whose marks agree by luck. So each
corner gets the log odds that it lies on its region's surface and not on such another. They are a sum of three
terms.

Marks. The other surface would hold the corner and, at the least, what lies towards one diagonal of it. So the
worst of the four quadrants counts.

Position. A jump shifts a projection along its epipolar line, to anywhere in the two cells after which a
chessboard repeats. So it counts how nearly the corner lies where the surface goes on, in that one direction.

Outline. The jump would have to pass between the corner and each confirmed neighbour, and leave no trace.

Where a jump is known to line up, the last two tell nothing, and are capped by the odds against that.

Only confirmed corners say where the surface goes on. Confirming spreads from a region's inside, where marks
alone suffice, and so wrong corners cannot vouch for one another.
"""

from __future__ import annotations

import math

import numpy as np

from slpattern.compute.kernels import Floats2D, Indices, entry, inline, kernel
from slpattern.compute.plane import square
from slpattern.decode.fit.corner import STEP_U, STEP_V, Corners, cell_area, disturbance, is_disturbed
from slpattern.decode.identify.lattice import ACCEPTED, REFUTED, UNSEEN, Site, Sites
from slpattern.decode.refine.surface import REACH, Surface, coefficient, fit_surface, prediction_variance

LEAST_LOG_ODDS = math.log(100)
DISTINCT_MARKS = 24 / 36  # 3×3 corners make 36 readings of 24 marks
# A corner that growth turned down shares a neighbour's surface with this probability if it lay just where it
# was expected, and less and less if it lay farther off than this many cells.
SEAMLESS, SEAM = 0.98, 0.12
ALIGNED_LOG_ODDS = 9.0  # against a jump that lines up exactly, where a few marks are wrong
FREEDOM = 5  # of Student's distribution, which a corner's distance from the surface follows
# Priors against an outline that parts a corner from so many of its four neighbours, and against a jump that
# the window does not show.
OUTLINE_LOG_ODDS, UNSEEN_JUMP_LOG_ODDS = np.array([-np.inf, 0.0, 1.7, 4.0, 6.0]), 1.5
# Where something hides a corner, the fit can make one up from what is left. Its core then misfits, or an edge
# is faint; for each unit by which either passes its limit, the corner loses so much.
MOST_DISTURBANCE, FAINTEST_EDGE, HIDDEN_LOG_ODDS = 0.15, 0.75, 55.0


@entry
def confirm(
    surface: Surface,
    sites: Sites,
    corners: Corners,
    scale: float,
    waiting: Indices,
    log_odds: Floats2D,
    weights: Floats2D,
) -> None:
    """Fill in the zeroed `log_odds` of a region, and `weights` for `fit_surface` of the corners that pass.

    The fits' variances are to be multiplied by `scale`. `waiting` is scratch, with a place for each corner.
    """
    count, width = 0, sites.shape[1]
    for v in range(sites.shape[0]):
        for u in range(width):
            if sites[v, u].state == ACCEPTED:
                log_odds[v, u] = marks_log_odds(sites, u, v)
                if log_odds[v, u] > LEAST_LOG_ODDS and not is_disturbed(corners[v, u]):
                    weights[v, u] = 1 / corners[v, u].variance
                else:
                    waiting[count], count = v * width + u, count + 1
    before = count + 1
    while count < before:
        before, count = count, 0
        for each in range(before):
            v, u = waiting[each] // width, waiting[each] % width
            shown = surface_log_odds(surface, weights, corners, u, v, scale)
            odds = log_odds[v, u] + min(shown, jumps_show_log_odds(sites, u, v))
            if odds > LEAST_LOG_ODDS:
                log_odds[v, u], weights[v, u] = odds, 1 / corners[v, u].variance
            else:
                waiting[count], count = waiting[each], count + 1


@kernel
def marks_log_odds(sites: np.ndarray, u: int, v: int) -> float:
    """The evidence of the worst quadrant: of its 2×2 corners or, if all those are accepted, of its 3×3."""
    least = np.inf
    for quadrant in range(4):
        du, dv = (quadrant & 2) - 1, 2 * (quadrant & 1) - 1
        near, far, accepted = 0.0, 0.0, 0
        for j in range(3):
            for i in range(3):
                site = sites[v + j * dv, u + i * du]
                if i < 2 and j < 2:
                    near, accepted = near + _evidence(site), accepted + (site.state == ACCEPTED)
                else:
                    far += _evidence(site)
        least = min(least, near + far * (accepted == 4))
    return DISTINCT_MARKS * least


@inline
def _evidence(site: Site) -> float:
    return site.evidence if site.state == ACCEPTED else _turned_down(site) if site.state > UNSEEN else 0.0


@kernel
def _turned_down(site: Site) -> float:
    """Wrong marks tell against a neighbour only as far as no jump shows between the two."""
    return math.log(_seamless(site) * (math.exp(site.evidence) - 1) + 1)


@inline
def _seamless(site: Site) -> float:
    return SEAMLESS * math.exp(-site.innovation / (2 * SEAM**2))


@kernel
def jumps_show_log_odds(sites: np.ndarray, u: int, v: int) -> float:
    """Against a jump nearby at which the lattice lines up.

    Clean, seamless corners with wrong marks betray one.
    """
    odds = ALIGNED_LOG_ODDS
    for j in range(v - REACH, v + REACH + 1):
        for i in range(u - REACH, u + REACH + 1):
            if sites[j, i].state == REFUTED and sites[j, i].clean:
                odds += _seamless(sites[j, i]) * sites[j, i].evidence
    return np.inf if odds == ALIGNED_LOG_ODDS else max(odds, 0.0)


@kernel
def surface_log_odds(
    surface: Surface, weights: np.ndarray, corners: np.ndarray, u: int, v: int, scale: float
) -> float:
    """The terms for position and outline; −∞ for a corner that has no confirmed neighbour."""
    corner, links = corners[v, u], 0
    for k in range(4):
        links += weights[v + STEP_V[k], u + STEP_U[k]] > 0
    if not links:
        return -np.inf
    fit = fit_surface(weights, corners, u, v, False, surface)
    variance = (scale * corner.variance + prediction_variance(corner, fit, scale)) / 2  # in one direction
    miss = square(coefficient(surface, 0)) / (FREEDOM * variance)
    # Student's density, 0.38/σ at its peak, over that of anywhere in two cells.
    position = math.log(0.76 * math.sqrt(cell_area(corner) / variance)) - (FREEDOM + 1) / 2 * math.log(
        1 + miss
    )
    hidden = max(disturbance(corner) - MOST_DISTURBANCE, FAINTEST_EDGE - corner.weakest_edge, 0.0)
    window = -HIDDEN_LOG_ODDS * hidden if is_disturbed(corner) else UNSEEN_JUMP_LOG_ODDS
    return position + OUTLINE_LOG_ODDS[links] + window
