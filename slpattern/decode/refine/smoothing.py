"""Stage 7: hold each refined corner against the surface through its neighbours.

At a region's rim this is the second witness for an ID: a corner of another surface may have the right marks
by luck, but will rarely also lie just where this one goes on. And a corner that was hard to measure is drawn
towards that surface, as far as the surface is the more certain of the two.
"""

from __future__ import annotations

import math

import numpy as np

from slpattern.compute.kernels import entry, inline
from slpattern.decode.fit.corner import (
    ACCEPTED,
    NONE,
    PRECISE_PX,
    TINY_CELL_PX,
    Corner,
    cell_area,
    follow,
    scaled,
    square,
    squared_bend,
)
from slpattern.decode.fit.photometric import disturbance, is_rough
from slpattern.decode.refine.surface import Fit, Surface, coefficient, fit_surface, is_surrounded

LEAST_ROUGHNESS = 0.7  # so few neighbours can agree better than they should by chance
TINY_ROUGHNESS = 3.0  # what the pixel grid's moiré alone gives on tiny cells
ROUGH_SHARE = 0.7  # of the neighbours' unexplained scatter, which the corner itself is expected to share
FEWEST_TO_KEEP, FEWEST_TO_BLEND = 5, 8  # of the 24 corners within two cells
WORST_ERROR = 0.05  # cells
OUTLYING_PX, OUTLYING = 0.5, 6.0  # an error beyond both, the second over its neighbours', would mislead
FOLD_ERROR = 5.0  # times the bend and the disturbance: where both are large, the surface folds or turns away
CREASE_ERROR = 0.6  # times the misfit and the surface's own error, for a crease within the window

# Hidden corners have a disturbed core and faint edges. Deep inside a region, texture is the likelier cause.
MOST_DISTURBANCE, MOST_RIM_DISTURBANCE, FAINTEST_EDGE = 0.22, 0.15, 0.65
DEEP_INSIDE, DEEP_ALLOWANCE = 22, 0.08  # of the 24 corners within two cells; of disturbance and of edge

# Log likelihood ratios that a rim corner needs. Each clear mark gives 0.67, and a smooth surface about 4.
LEAST_MARK_EVIDENCE, LEAST_EVIDENCE = 0.4, 3.4
CLEAN_EVIDENCE = 1.3  # of a window in which no second surface shows, however bent the first
LINK_EVIDENCE = 0.5  # of each accepted neighbour after the second
MOST_OUTPOST_DOUBT = 4.0  # a corner that juts out among refuted ones is likely one of them
FAINT_ODDS = 1.9  # the mean log odds of marks that were barely read
SURE_EVIDENCE = 2.2  # more than three clear marks
DOUBT_SHARE, MOST_DOUBT = 0.4, 1.5  # of the evidence against refuted neighbours


@entry
def settle(surface: Surface, corners: np.ndarray, span: tuple[int, int]) -> None:
    """Fill in `kept`, `best_point` and `best_variance` of the records from `span[0]` up to `span[1]`."""
    for index in range(span[0], span[1]):
        corner = corners[index]
        corner.kept, corner.best_point, corner.best_variance = False, corner.point, corner.variance
        if corner.state != ACCEPTED:
            continue
        precise = corner.variance < PRECISE_PX**2 and cell_area(corner) > TINY_CELL_PX**2
        if precise and _is_plainly_inside(corner):
            corner.kept = True
            continue
        fit = fit_surface(corners, index, False, surface)
        miss = coefficient(surface, 0)
        expected = _surface_variance(corner, fit)
        if not precise and fit.corners >= FEWEST_TO_BLEND:
            share = corner.variance / (corner.variance + expected)
            corner.best_point += scaled(miss, share)
            corner.best_variance *= (1 - share) ** 1.2  # neighbours often err in opposite ways
        corner.best_variance += (FOLD_ERROR * disturbance(corner)) ** 2 * squared_bend(corner)
        corner.kept = _is_measured(corner, fit) and (
            is_surrounded(surface) or _holds_at_rim(corner, square(miss), corner.variance + expected)
        )
        corner.best_variance += (CREASE_ERROR * min(corner.misfit, 0.5)) ** 2 * expected


@inline
def _surface_variance(corner: Corner, fit: Fit) -> float:
    """How well the neighbours predict a corner: by their own errors, and by how rough their surface is."""
    excess = max(fit.roughness - (TINY_ROUGHNESS if cell_area(corner) < TINY_CELL_PX**2 else 1), 0)
    return (
        max(min(fit.roughness, 1 + excess), LEAST_ROUGHNESS) * fit.variance
        + ROUGH_SHARE * excess * fit.usual_variance
    )


@inline
def _is_plainly_inside(corner: Corner) -> bool:
    return _links(corner) == 4 and not corner.doubt and not is_rough(corner)


@inline
def _links(corner: Corner) -> int:
    links = 0
    for k in range(4):
        links += corner.neighbours[k] != NONE
    return links


@inline
def _is_measured(corner: Corner, fit: Fit) -> bool:
    worst = min(WORST_ERROR**2 * cell_area(corner), max(OUTLYING_PX**2, OUTLYING**2 * fit.usual_variance))
    allowance = DEEP_ALLOWANCE if fit.corners >= DEEP_INSIDE else 0.0
    visible = (
        disturbance(corner) - allowance < MOST_DISTURBANCE and corner.weakest_edge + allowance > FAINTEST_EDGE
    )
    return fit.corners >= FEWEST_TO_KEEP and visible and corner.best_variance < worst


@inline
def _holds_at_rim(corner: Corner, squared_miss: float, variance: float) -> bool:
    # Student's t with 4 degrees of freedom, against anywhere in the two cells after which a chessboard
    # repeats. It counts one direction only, since a depth jump shifts a projection along its epipolar line.
    smooth = math.log(0.8 * math.sqrt(cell_area(corner) / variance)) - 2.5 * math.log(
        1 + squared_miss / (4 * variance)
    )
    if not is_rough(corner):
        smooth = max(smooth, CLEAN_EVIDENCE)
    if _links(corner) < 3 and corner.doubt > MOST_OUTPOST_DOUBT:
        return False
    evidence = corner.evidence + smooth - min(DOUBT_SHARE * corner.doubt, MOST_DOUBT)
    evidence += LINK_EVIDENCE * max(_links(corner) - 2, 0)
    sound = disturbance(corner) < MOST_RIM_DISTURBANCE
    marked = corner.evidence > (LEAST_MARK_EVIDENCE if is_rough(corner) else -LEAST_MARK_EVIDENCE)
    return sound and marked and not corner.contested and evidence > LEAST_EVIDENCE


def drop_stranded(corners: np.ndarray) -> None:
    """Let go of each corner that lost a neighbour in `settle`, unless it is still well held.

    Wrong corners come in clusters that vouch for one another, and the luckiest can outlast the rest. A corner
    is held by a whole cell of kept corners, or by clear marks and two kept neighbours; at the rim, never by
    faint marks.
    """
    kept = np.append(corners["kept"], False)  # NONE is the last index
    bereft = corners["neighbours"][(corners["state"] == ACCEPTED) & ~corners["kept"]].ravel()
    bereft = bereft[kept[bereft]]
    held = (corners["evidence"][bereft] > SURE_EVIDENCE) & (
        kept[corners["neighbours"][bereft]].sum(axis=1) >= 2
    )
    for k in range(4):
        ahead, beside = follow(corners, bereft, k), follow(corners, bereft, (k + 1) % 4)
        held |= kept[ahead] & kept[beside] & kept[follow(corners, beside, k)]
    inside = (corners["neighbours"][bereft] != NONE).all(axis=1)
    held &= inside | (abs(corners["marks"][bereft]).mean(axis=1) > FAINT_ODDS)
    corners["kept"][bereft[~held]] = False
