"""Corners by their place (u, v), and what the known ones say about the next."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from slpattern.compute.kernels import inline, kernel, unsigned
from slpattern.decode.fit.corner import ACCEPTED, NONE, STEPS, Corner, in_pixels, scaled


class Lattice(NamedTuple):
    codes: np.ndarray
    """[v, u] the marks that each corner should have, as in `Codebook.codes`."""
    slots: np.ndarray
    """[v, u] int32: 1 + the index of the latest record made for that place, or 0."""
    corners: np.ndarray
    """Of CORNER. Those of one region lie together."""


def new_lattice(codes: np.ndarray, corners: np.ndarray) -> Lattice:
    return Lattice(codes, np.zeros(codes.shape, np.int32), corners)


@inline
def record_at(lattice: Lattice, first: int, u: int, v: int) -> int:
    """The index of the record at (u, v) in the region whose records begin at `first`, or NONE."""
    index = lattice.slots[unsigned(v), unsigned(u)] - 1
    return index if index >= first else NONE


@inline
def accepted_at(lattice: Lattice, first: int, u: int, v: int) -> int:
    """As `record_at`, for an accepted corner."""
    index = record_at(lattice, first, u, v)
    return index if index != NONE and lattice.corners[unsigned(index)].state == ACCEPTED else NONE


@kernel
def predict(lattice: Lattice, first: int, corner: Corner) -> None:
    """Give a corner the place, warp and look that its neighbours suggest; the cleanest count most."""
    weight, point, step_u, step_v = 0.0, 0j, 0j, 0j
    uu, vv, uv, swell, usual_misfit, credit, contrast = 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, np.inf
    for du, dv in STEPS:
        index = accepted_at(lattice, first, corner.u - du, corner.v - dv)
        if index == NONE:
            continue
        parent = lattice.corners[index]
        along, across, trust = _steps_from(lattice, first, parent, du, dv)
        weight += trust
        point += scaled(parent.point + along, trust)
        step_u += scaled(scaled(along, du) - scaled(across, dv), trust)
        step_v += scaled(scaled(along, dv) + scaled(across, du), trust)
        uu, vv, uv = uu + trust * parent.blur_uu, vv + trust * parent.blur_vv, uv + trust * parent.blur_uv
        swell += trust * parent.swell
        usual_misfit += trust * parent.usual_misfit
        credit, contrast = max(credit, parent.credit), min(contrast, parent.contrast)
    share = 1 / weight
    corner.point, corner.step_u, corner.step_v = (
        scaled(point, share),
        scaled(step_u, share),
        scaled(step_v, share),
    )
    corner.blur_uu, corner.blur_vv, corner.blur_uv = uu * share, vv * share, uv * share
    corner.swell, corner.usual_misfit = swell * share, usual_misfit * share
    corner.credit, corner.contrast = credit, contrast


@inline
def _steps_from(
    lattice: Lattice, first: int, parent: Corner, du: int, dv: int
) -> tuple[complex, complex, float]:
    """The step (du, dv) from `parent`, the step a quarter turn from that, and the trust that they deserve.

    A step that the row beside has already taken is the best guide: it holds even on a cylinder.
    """
    corners = lattice.corners
    along, along_weight = scaled(in_pixels(parent, du, dv), 0.1), 0.1
    across, across_weight = scaled(in_pixels(parent, -dv, du), 0.3), 0.3
    for side in (-1, 1):
        u, v = parent.u - side * dv, parent.v + side * du
        beside = accepted_at(lattice, first, u, v)
        if beside == NONE:
            continue
        across += scaled(corners[beside].point - parent.point, side)
        across_weight += 1
        ahead = accepted_at(lattice, first, u + du, v + dv)
        if ahead != NONE:
            along += corners[ahead].point - corners[beside].point
            along_weight += 1
    behind = accepted_at(lattice, first, parent.u - du, parent.v - dv)
    if behind != NONE:
        along += scaled(parent.point - corners[behind].point, 0.2)
        along_weight += 0.2
    trust = along_weight / (parent.misfit**2 + 0.01)
    return scaled(along, 1 / along_weight), scaled(across, 1 / across_weight), trust
