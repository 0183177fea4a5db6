"""Stage 7: hold each confirmed corner against the surface through its neighbours, and work out its error.

A corner that was hard to measure is drawn towards that surface, as far as the surface is the more certain.
"""

from __future__ import annotations

from typing import Annotated, Any

import numpy as np

from slpattern.compute.kernels import ArrayOf, Floats2D, entry
from slpattern.compute.threads import Span
from slpattern.decode.fit.corner import (
    PRECISE_PX,
    TINY_CELL_PX,
    Corners,
    cell_area,
    disturbance,
    is_disturbed,
    squared_bend,
)
from slpattern.decode.refine.scatter import Scales
from slpattern.decode.refine.surface import Surface, coefficient, fit_surface, prediction_variance

LEAST_ERROR_PX = 0.007  # what neighbours share, smoothing cannot take out
FOLD_ERROR = 3.7  # times the bend and the disturbance: where both are large, the surface folds or turns away
CREASE_ERROR = 0.6  # times the misfit and the surface's own error, for a crease within the window
WORST_ERROR, TINY_ERROR_PX = (
    0.033,
    0.2,
)  # the most that a reported corner may have: in cells, and on tiny ones
OUTLYING_PX, OUTLYING = 0.5, 5.0  # an error beyond both, the second over its neighbours', would mislead

ESTIMATE = np.dtype(
    [
        ("point", np.complex128),
        ("variance", np.float32),  # the expected square of its error, in pixels²
        ("usable", np.bool_),  # confirmed, and measured well enough to report
    ],
    align=True,
)
Estimate = Annotated[Any, ESTIMATE]
Estimates = Annotated[np.ndarray, ArrayOf(ESTIMATE, 2)]


@entry
def smooth(
    surface: Surface, weights: Floats2D, corners: Corners, scales: Scales, rows: Span, estimates: Estimates
) -> None:
    """Estimate the corners of some rows that have `weights`."""
    scale = scales.between_neighbours
    for v in range(rows[0], rows[1]):
        for u in range(weights.shape[1]):
            corner, estimate = corners[v, u], estimates[v, u]
            estimate.usable = weights[v, u] > 0
            if not estimate.usable:
                continue
            estimate.point, estimate.variance = corner.point, scale * corner.variance
            precise = estimate.variance < PRECISE_PX**2 and cell_area(corner) > TINY_CELL_PX**2
            if precise and not is_disturbed(corner):
                continue
            fit = fit_surface(weights, corners, u, v, False, surface)
            expected = prediction_variance(corner, fit, scale)
            if not precise:
                share = estimate.variance / (estimate.variance + expected)
                estimate.point += coefficient(surface, 0) * share
                # Neighbours often err in opposite ways; but scatter beyond the noise is texture, which they
                # share.
                estimate.variance *= (1 - share) ** (1.2 / max(scales.lasting, 1.0))
                estimate.variance *= scales.lasting / scale
            estimate.variance += (FOLD_ERROR * disturbance(corner)) ** 2 * squared_bend(
                corner
            ) + LEAST_ERROR_PX**2
            estimate.variance += (CREASE_ERROR * min(corner.misfit, 0.5)) ** 2 * expected
            outlying = max(OUTLYING_PX**2, OUTLYING**2 * scale * fit.usual_variance)
            estimate.usable = estimate.variance < min(
                outlying, WORST_ERROR**2 * cell_area(corner) + TINY_ERROR_PX**2
            )
